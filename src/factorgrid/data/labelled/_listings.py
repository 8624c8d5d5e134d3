"""Series that come and go: which still trade."""

import numpy as np
import pandas as pd

from factorgrid.support._numbers import Array

_MONTH = pd.Timedelta(days=31)
_MONTH_OF_SESSIONS = 21  # periods, where they have no dates
_STALE = 10  # equal returns in a row, which mean a price that was only carried forward


def still_trading(returns: Array, time: pd.Index) -> np.ndarray:
    """Say which series of `returns` (T, p, q) have a return in about the last month."""
    dates = time.to_timestamp() if isinstance(time, pd.PeriodIndex) else time
    if isinstance(dates, pd.DatetimeIndex):
        recent = returns[dates > dates[-1] - _MONTH]
    else:
        recent = returns[-_MONTH_OF_SESSIONS:]
    counts = np.sum(~np.isnan(recent), axis=0)
    moved = np.fmax.reduce(recent) > np.fmin.reduce(recent)
    return (counts > 0) & (moved | (counts < _STALE))
