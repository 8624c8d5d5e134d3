"""Days that a source has filled in or left almost empty."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from factorgrid.data._calendars import exchange_sessions
from factorgrid.data._periods import frequency, usable

TRADED, FULL = "traded", "full"
# On a holiday, series in dollars still move with the currency, but all alike.
_ALIKE = 0.15  # of the usual range between a day's highest and lowest return
_MANY_SERIES = 10
ROUNDING = 1e-12
# A thin day has prices for at most this share of the usual count in the sessions around it.
_THIN, _AROUND = 0.2, 21


def own_returns(prices: pd.DataFrame) -> pd.DataFrame:
    """Return the simple returns from each of a market's sessions to the next."""
    sessions = usable(prices)
    return (sessions / sessions.shift() - 1)[1:]


def padded_days(prices: pd.DataFrame) -> pd.Index:
    """Find the days on which no price changed, or on which many all changed alike."""
    returns = own_returns(prices)
    if frequency(prices) != "daily":
        return returns.index[:0]
    counts, spread = returns.count(axis=1), returns.max(axis=1) - returns.min(axis=1)
    still = (counts > 1) & (returns.abs().max(axis=1) < ROUNDING)
    return returns.index[still | ((counts >= _MANY_SERIES) & (spread < _ALIKE * spread.median()))]


def thin_days(prices: pd.DataFrame) -> pd.DataFrame:
    """Find the sessions with hardly any prices, and give their `count` and the `usual` one."""
    counts = usable(prices).count(axis=1)
    usual = counts.rolling(_AROUND, center=True, min_periods=1).median()
    return pd.DataFrame({"count": counts, "usual": usual})[counts <= _THIN * usual]


def on_sessions(prices: pd.DataFrame, sessions: Sequence[str], first: pd.Timestamp) -> pd.DataFrame:
    """Keep, from `first` on, the days on which all the named exchanges were open.

    The name "traded" stands for the days that are not padded, and "full" for those that are not
    thin. Only daily data have holidays.
    """
    if not sessions:
        return prices
    kept = np.ones(len(prices), bool)
    for code in sessions:
        if code.lower() == FULL:
            kept &= ~prices.index.isin(thin_days(prices).index)
        elif code.lower() == TRADED:
            kept &= ~prices.index.isin(padded_days(prices))
        elif frequency(prices) == "daily":
            kept &= prices.index.isin(exchange_sessions(code, first, prices.index[-1], "sessions"))
    return prices[kept | (prices.index < first)]
