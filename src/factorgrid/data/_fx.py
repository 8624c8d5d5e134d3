"""Prices in US dollars, the currency of the French library's regional factors."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import pandas as pd

from factorgrid.data._periods import frequency, is_monthly, timing, weekly_hint
from factorgrid.data._timeline import FREQUENCIES
from factorgrid.errors import InputError

QUOTES = ("local_per_usd", "usd_per_local")
# The longest holiday of a currency market is about nine days. Beyond that a rate is missing.
MAX_RATE_AGE = pd.Timedelta(days=10)

# FRED's monthly and annual rates, its own and the OECD's, are averages over the period.
_AVERAGES = re.compile(r"(?i)A?EX(US[A-Z]{2}|[A-Z]{2}US)|CCUSMA02\w+")
_FRED_RATE = re.compile(r"D?EX(?:(..)US|US(..))")  # the numerator comes first
_FRED_CURRENCIES = {
    **{"AL": "AUD", "BZ": "BRL", "CA": "CAD", "CH": "CNY", "DN": "DKK", "EU": "EUR", "HK": "HKD"},
    **{"IN": "INR", "JP": "JPY", "KO": "KRW", "MA": "MYR", "MX": "MXN", "NO": "NOK", "NZ": "NZD"},
    **{"SD": "SEK", "SF": "ZAR", "SI": "SGD", "SZ": "CHF", "TA": "TWD", "TH": "THB", "UK": "GBP"},
}
# A price in pence has the same returns as one in pounds.
_SAME_CURRENCY = {"GBX": "GBP", "ZAC": "ZAR", "ILA": "ILS", "RMB": "CNY", "CNH": "CNY"}


def quote_of(source: Mapping[str, Any]) -> str:
    """Say which way an exchange rate is quoted: ``local_per_usd`` or ``usd_per_local``.

    FRED names its daily (``DEX``) and monthly (``EX``) rates numerator first: DEXJPUS is yen per
    dollar and DEXUSUK dollars per pound. Any other source must state its `quote`, since the
    numbers cannot tell 1.1 dollars per euro from 1.1 francs per dollar.

    Parameters
    ----------
    source : mapping
        An `fx` source of a study file, such as ``{"fred": "DEXJPUS"}``.

    Returns
    -------
    str
    """
    stated = source.get("quote")
    if stated is not None and stated not in QUOTES:
        raise InputError(f"fx: quote is {stated!r}; it must be one of {', '.join(QUOTES)}.")
    pair = _FRED_RATE.fullmatch(str(source.get("fred", "")).upper())
    known = pair and ("local_per_usd" if pair[1] else "usd_per_local")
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


def currency_of(source: Mapping[str, Any]) -> str:
    """Name the currency of one of FRED's rates, or give '' if it is not known."""
    pair = _FRED_RATE.fullmatch(str(source.get("fred", "")).upper())
    return _FRED_CURRENCIES.get(pair[1] or pair[2], "") if pair else ""


def currency_code(text: str) -> str:
    """Give one code to the spellings of a currency and of its cents."""
    return _SAME_CURRENCY.get(text.upper(), text.upper())


def refuse_averages(name: str) -> None:
    """Refuse a series whose name says that it holds averages."""
    if _AVERAGES.fullmatch(name):
        daily = (
            f"D{name.upper().removeprefix('A')}" if len(name) < 8 else "one of FRED's DEX series"
        )
        raise InputError(
            f"The exchange rate {name} is an average over each period, not the rate at its end. It "
            "would carry each move into the next return, which looks like a latent factor. Use "
            f"the daily rate, {daily}: it serves monthly prices too."
        )


def to_dollars(prices: pd.DataFrame, rates: pd.DataFrame | pd.Series, quote: str) -> pd.DataFrame:
    """Convert prices at the last exchange rate on or before each date.

    Parameters
    ----------
    prices : DataFrame of shape (dates, stocks)
        Prices or a return index in local currency. Missing prices stay missing.
    rates : Series, or DataFrame with one column
        Exchange rates by date. They must cover every date that has a price, so cut `prices` to
        the study's window first. They must be at least as frequent as the prices, and not
        averages. Monthly rates are matched with monthly prices by month.
    quote : {"local_per_usd", "usd_per_local"}
        Which way the rates are quoted.

    Returns
    -------
    DataFrame of shape (dates, stocks)
        The prices in US dollars.
    """
    quote = quote_of({"quote": quote})
    rates = one_series(rates)
    _check_timing(prices, rates)
    rate = _rates_on(pd.DatetimeIndex(prices.index), rates)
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


def each_to_dollars(
    prices: pd.DataFrame, rates: pd.DataFrame, currencies: pd.Series, first_day: pd.Timestamp
) -> pd.DataFrame:
    """Convert each stock from its own currency, which is '' where the universe names none.

    The rates need not reach back to the prices before `first_day`.
    """
    currencies = currencies.map(currency_code)
    columns = _rate_columns(rates, currencies)

    def converted(part: pd.DataFrame) -> pd.DataFrame:
        groups = [
            part[tickers]
            if currency == "USD"
            else to_dollars(part[tickers], rates[columns[currency]], rates.attrs["quote"])
            for currency, tickers in currencies.groupby(currencies).groups.items()
        ]
        return pd.concat(groups, axis=1)[prices.columns]

    with suppress(InputError):
        return converted(prices)
    return converted(prices.loc[first_day:])


def _rate_columns(rates: pd.DataFrame, currencies: pd.Series) -> dict[str, Any]:
    """Say which of the rates serves each currency, or refuse."""
    needed = [currency for currency in currencies.unique() if currency != "USD"]
    if rates.attrs.get("by_currency"):
        columns = {currency: currency for currency in rates}
    else:
        if not needed:
            raise InputError(
                "the universe gives every stock's `currency` as USD, so `fx` has nothing to "
                "convert. Remove `fx`, or give the currencies of the prices."
            )
        # A lone rate serves its own currency; if that is unknown, the only one that there is.
        own = rates.attrs.get("currency")
        columns = dict.fromkeys([own, ""] if own else needed[:1], one_series(rates).name)
    if absent := [currency for currency in needed if currency not in columns]:
        tickers = ", ".join(currencies.index[currencies == absent[0]][:3])
        found = f"are in {absent[0]}" if absent[0] else "have no `currency` in the universe"
        raise InputError(
            f"`fx` has no rate for some stocks ({tickers}), which {found}. Give a rate for each "
            "currency, as in `fx: {GBP: {fred: DEXUSUK}, EUR: {fred: DEXUSEU}}`, and each stock's "
            "currency in the universe."
        )
    return columns


def _check_timing(prices: pd.DataFrame, rates: pd.Series) -> None:
    """Refuse rates that would be carried over several prices, or be some days old at every one."""
    during = rates.loc[prices.index.min() : prices.index.max()].to_frame()
    own = during if len(during) > 2 else rates.to_frame()
    if len(own) < 3 or len(prices) < 3:
        return
    finer = FREQUENCIES.index(frequency(own)) < FREQUENCIES.index(frequency(prices))
    if (finer and frequency(own) != "weekly") or timing(own) == timing(prices):
        return
    found = f"is {timing(own)} but the prices are {timing(prices)}"
    raise InputError(
        f"The exchange rate {rates.name} {found}. Give daily rates.{weekly_hint(found)}"
    )


def one_series(rates: pd.DataFrame | pd.Series) -> pd.Series:
    """Check that a source holds one series of positive rates, and return it."""
    if isinstance(rates, pd.DataFrame):
        if rates.shape[1] != 1:
            raise InputError(
                f"The fx source holds {rates.shape[1]} series "
                f"({', '.join(map(str, rates.columns[:5]))}). Choose one with `column`."
            )
        rates = rates.iloc[:, 0]
    refuse_averages(str(rates.name))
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
