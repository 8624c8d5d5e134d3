"""Prices in US dollars, the currency of the French library's regional factors."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from factorgrid.data._periods import is_monthly
from factorgrid.errors import InputError

QUOTES = ("local_per_usd", "usd_per_local")
# The longest holiday of a currency market is about nine days. Beyond that a rate is missing.
MAX_RATE_AGE = pd.Timedelta(days=10)


def quote_of(source: Mapping[str, Any]) -> str:
    """Say which way an exchange rate is quoted: ``local_per_usd`` or ``usd_per_local``.

    FRED names its daily (``DEX``) and monthly (``EX``) rates numerator first: DEXJPUS is yen per
    dollar and DEXUSUK dollars per pound. Any other source must state its `quote`, since the
    numbers cannot tell 1.1 dollars per euro from 1.1 francs per dollar.
    """
    stated = source.get("quote")
    if stated is not None and stated not in QUOTES:
        raise InputError(f"fx: quote is {stated!r}; it must be one of {', '.join(QUOTES)}.")
    known = _fred_quote(str(source.get("fred", "")))
    if stated and known and stated != known:
        raise InputError(
            f"fx: FRED quotes {source['fred']} as {known}, but the study says {stated}. "
            "Remove `quote`."
        )
    quote = stated or known
    if quote is None:
        name = source.get("fred") or source.get("file") or source.get("url")
        raise InputError(
            f"fx: {name} does not say which way it is quoted. Add `quote: local_per_usd` "
            "(150 yen per dollar) or `quote: usd_per_local` (1.25 dollars per pound)."
        )
    return quote


def _fred_quote(series: str) -> str | None:
    pair = series.upper().removeprefix("D")
    if len(pair) != 6 or not pair.startswith("EX"):
        return None
    if pair.endswith("US"):
        return "local_per_usd"
    return "usd_per_local" if pair.startswith("EXUS") else None


def to_dollars(prices: pd.DataFrame, rates: pd.DataFrame | pd.Series, quote: str) -> pd.DataFrame:
    """Convert prices at the last exchange rate on or before each date.

    Parameters
    ----------
    prices : DataFrame of shape (dates, stocks)
        Prices or a return index in local currency. Missing prices stay missing.
    rates : Series, or DataFrame with one column
        Exchange rates by date. They must cover every date that has a price, so cut `prices` to
        the study's window first. Monthly rates serve monthly prices only, matched by month.
    quote : {"local_per_usd", "usd_per_local"}
    """
    quote = quote_of({"quote": quote})
    rate = _rates_on(pd.DatetimeIndex(prices.index), _one_series(rates))
    uncovered = prices.index[rate.isna().to_numpy() & prices.notna().any(axis=1).to_numpy()]
    if len(uncovered):
        raise InputError(
            f"The exchange rate {rate.name} is missing for {len(uncovered)} dates with prices, "
            f"from {uncovered[0]:%Y-%m-%d} to {uncovered[-1]:%Y-%m-%d}. Give an `fx` source that "
            "covers them at the prices' frequency, or narrow `start` and `end`."
        )
    dollars = prices.div(rate, axis=0) if quote == "local_per_usd" else prices.mul(rate, axis=0)
    dollars.attrs = dict(prices.attrs)
    return dollars


def _one_series(rates: pd.DataFrame | pd.Series) -> pd.Series:
    if isinstance(rates, pd.DataFrame):
        if rates.shape[1] != 1:
            raise InputError(
                f"The fx source holds {rates.shape[1]} series "
                f"({', '.join(map(str, rates.columns[:5]))}). Choose one with `column`."
            )
        rates = rates.iloc[:, 0]
    rates = rates.dropna().sort_index()
    if (rates <= 0).any():
        day = rates.index[rates <= 0][0]
        raise InputError(
            f"The exchange rate {rates.name} is {rates[day]:g} on {day:%Y-%m-%d}. Rates must be "
            "positive levels, not changes; leave a day without a rate empty."
        )
    return rates


def _rates_on(dates: pd.DatetimeIndex, rates: pd.Series) -> pd.Series:
    quoted = pd.DatetimeIndex(rates.index).as_unit(dates.unit)
    if is_monthly(dates.to_frame()) and is_monthly(rates.to_frame()):
        by_month = rates.groupby(quoted.to_period("M")).last()
        return by_month.reindex(dates.to_period("M")).set_axis(dates)
    return rates.set_axis(quoted).reindex(dates, method="ffill", tolerance=MAX_RATE_AGE)
