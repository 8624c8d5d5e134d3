"""Read prices, returns and factors from files as vendors and spreadsheets write them.

A file passes through four stages, each a folder: `_bytes`, `_cells`, `_table` and `_series`.
The names that vendors give their columns are in `_vendors`, and single words in `_words`.
"""

import lazy_loader

# The exports are listed in __init__.pyi, and each loads on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
