"""Read prices, returns and factors from files as vendors and spreadsheets write them.

A file passes through `containers` (folders, archives, the size limit), `formats` (text, Excel or
Parquet to a `grid` of cells), `tables` (where the data lie), `layouts` (which columns to read, by
the names in `vendors`), `extraction` (`dates` and `numbers`), `units` and `assembly`.
"""

from factorgrid.data.readers.factor_names import canonical_factor_name
from factorgrid.data.readers.options import OPTIONS
from factorgrid.data.readers.read import read_factors, read_prices, read_returns

__all__ = ["OPTIONS", "canonical_factor_name", "read_factors", "read_prices", "read_returns"]
