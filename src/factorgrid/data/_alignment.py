"""Every region's returns and factors on the same days."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from factorgrid.data._calendars import calendar_days
from factorgrid.data._fx import to_dollars
from factorgrid.data._periods import FREQUENCIES, frequency, is_monthly, timing, usable
from factorgrid.errors import InputError

# A factor may be carried over a holiday that its source has and the stocks do not, but no further.
_MAX_FACTOR_AGE = pd.Timedelta(days=12)


def align(
    prices: Mapping[str, pd.DataFrame],
    factors: Mapping[str, pd.DataFrame],
    rates: Mapping[str, pd.DataFrame],
    selection: pd.DataFrame,
    study: Mapping[str, Any],
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Put the selected stocks' returns and the known factors on the study's calendar.

    `study` gives start, end, calendar, factor_alignment and model.missing.

    Returns
    -------
    returns, factors : DataFrame
        Decimals by date, with (region, ticker) and (region, factor) columns.
    """
    days = calendar_days(prices, study["calendar"], study["start"], study["end"])
    selected = selection[selection["status"] == "selected"]
    returns, known = {}, {}
    for region, table in prices.items():
        market = usable(table).loc[: days[-1]]
        stocks = market[selected["ticker"][selected["region"] == region].tolist()]
        if region in rates:
            stocks = _in_dollars(stocks, rates[region], days[0], region)
        returns[region] = returns_on(stocks, days, keep_gaps=study["model"]["missing"] == "impute")
        _check_factors(factors[region], market, days, study["factor_alignment"], region)
        if study["factor_alignment"] == "compound":
            known[region] = compounded_factors(factors[region], market.index, days)
        else:
            known[region] = _last_on_or_before(factors[region], days[1:]).fillna(0.0)
    for frame in (*returns.values(), *known.values()):
        frame.attrs = {}
    return pd.concat(returns, axis=1), pd.concat(known, axis=1)


def returns_on(
    prices: pd.DataFrame, days: pd.DatetimeIndex, *, keep_gaps: bool = False
) -> pd.DataFrame:
    """Return simple returns between consecutive `days`, from the last price on or before each.

    Prices are filled and returns never are: a repeated return would plant the very lag-1
    autocovariance that the estimator looks for. Before a stock's first price its return is 0.
    With `keep_gaps`, a return is NaN where the stock lacks a price on a day its market had.
    """
    levels = (prices if keep_gaps else prices.ffill()).reindex(days, method="ffill")
    returns = (levels / levels.shift() - 1).iloc[1:]
    return returns if keep_gaps else returns.fillna(0.0)


def compounded_factors(
    factors: pd.DataFrame, sessions: pd.Index, days: pd.DatetimeIndex
) -> pd.DataFrame:
    """Compound factor returns over each stock return's span, from session to session."""
    levels = (1 + factors.loc[sessions[0] :].fillna(0.0)).cumprod()
    return returns_on(_last_on_or_before(levels, sessions).fillna(1.0), days)


def _last_on_or_before(table: pd.DataFrame, days: pd.Index) -> pd.DataFrame:
    return table.ffill().reindex(days, method="ffill")


def _in_dollars(
    prices: pd.DataFrame, rates: pd.DataFrame, first_day: pd.Timestamp, region: str
) -> pd.DataFrame:
    quote = rates.attrs["quote"]
    with suppress(InputError):
        return to_dollars(prices, rates, quote)
    try:  # rates need not reach back to the prices before the calendar's first day
        return to_dollars(prices.loc[first_day:], rates, quote)
    except InputError as error:
        raise InputError(f"{region}: {error}") from None


def _check_factors(
    factors: pd.DataFrame, market: pd.DataFrame, days: pd.DatetimeIndex, alignment: str, region: str
) -> None:
    """Refuse factors at the wrong frequency, or that do not cover the region's sessions."""
    files = " and ".join(source["name"] for source in factors.attrs.get("sources", ()))
    place = f"{region}: in {files or 'the factors'}"
    needed = market.index[market.index > days[0]]
    theirs = timing(market)
    for name in factors:
        dates = factors[name].dropna().index
        ours = timing(factors[[name]])
        finer = FREQUENCIES.index(frequency(factors[[name]])) < FREQUENCIES.index(frequency(market))
        if ours != theirs and not (finer and alignment == "compound"):
            remedy = ", or set `factor_alignment: compound`" if finer else ""
            raise InputError(
                f"{place}, {name} is {ours} but the stocks are {theirs}. "
                f"Give {theirs} factors{remedy}."
            )
        if len(dates) == 0:
            raise InputError(f"{place}, {name} has no values. Give a file that has them.")
        age = needed - pd.Series(dates, dates).reindex(needed, method="ffill")
        # A month's last calendar day may fall on a weekend, after its last daily value.
        end = dates[-1] + pd.Timedelta(days=3 if finer and is_monthly(market) else 0)
        uncovered = needed[~np.asarray(age <= _MAX_FACTOR_AGE) | (needed > end)]
        if len(uncovered):
            raise InputError(
                f"{place}, {name} runs from {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d} and does "
                f"not cover {len(uncovered)} of the region's sessions, between "
                f"{uncovered[0]:%Y-%m-%d} and {uncovered[-1]:%Y-%m-%d}. Give a factor file that "
                "covers them (`factorgrid download STUDY --refresh` renews a download), or narrow "
                "`start` and `end`."
            )
