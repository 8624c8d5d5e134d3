from ._options import OPTIONS as OPTIONS
from ._read import read_factors as read_factors
from ._read import read_prices as read_prices
from ._read import read_returns as read_returns
from ._series.factor_names import canonical_factor_name as canonical_factor_name
