"""What is missing from each stock's prices and what looks wrong. Nothing here repairs them."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from factorgrid.data._jumps import suspect_jumps
from factorgrid.data._padding import ROUNDING, own_returns
from factorgrid.data._periods import usable
from factorgrid.data._returns import holds_values
from factorgrid.support._markets import GRID, MARKET

STALE_RUN = 5  # unchanged prices in a row
OUTSIDE = "outside universe"

_LABELS = ["region", "ticker", "name", "status", "reason", "row"]
_COUNTS = [
    "sessions",
    "missing_share",
    "days_filled",
    "days_before_first_price",
    "longest_gap",
    "longest_stale_run",
    "non_positive_prices",
]
_JUMPS = ["suspect_jumps", "jump_rank", "jump_date", "jump_return", "jump_score", "jump_hint"]
_LISTING = ["first_date", "last_date", "missing_while_listed"]
COLUMNS = [*_LABELS, *_COUNTS, *_JUMPS, "flags", "longest_repeated_return", *_LISTING]


def quality_table(
    prices: Mapping[str, pd.DataFrame],
    selection: pd.DataFrame | None = None,
    calendar: pd.DatetimeIndex | None = None,
) -> pd.DataFrame:
    """Describe the data of every stock, selected or not.

    Parameters
    ----------
    prices : mapping of region to DataFrame of shape (dates, stocks)
        Prices (or return indices) within the study's window, before any filling.
    selection : DataFrame, optional
        The universe's ``region``, ``ticker``, ``name``, ``status``, ``reason`` and ``row``.
    calendar : DatetimeIndex, optional
        The panel's days. By default, each region's own sessions.

    Returns
    -------
    DataFrame
        A row for each region and stock; docs/data.md explains the columns.
    """
    listed = pd.DataFrame(columns=_LABELS) if selection is None else selection
    listed = listed.reindex(columns=_LABELS).astype(object).fillna("").astype(str)
    regions = [
        _region_table(region, frame, listed[listed["region"] == region], calendar)
        for region, frame in prices.items()
    ]
    table = pd.concat(regions, ignore_index=True)
    if selection is None:
        table["status"] = ""
    table["jump_rank"] = table["jump_score"].rank(ascending=False, method="first").astype("Int64")
    table["flags"] = [_flags(stock) for stock in table.to_dict("records")]
    return table[COLUMNS]


def _region_table(
    region: str, prices: pd.DataFrame, listed: pd.DataFrame, calendar: pd.DatetimeIndex | None
) -> pd.DataFrame:
    tickers = pd.Index(list(dict.fromkeys([*listed["ticker"], *prices.columns])), name="ticker")
    prices = prices.reindex(columns=tickers)
    labels = listed.drop_duplicates("ticker").set_index("ticker").reindex(tickers)
    labels = labels.assign(region=region).fillna({"status": OUTSIDE}).fillna("")
    jumps = suspect_jumps(prices[:0] if holds_values(prices) else prices)
    worst = jumps.drop_duplicates("ticker").set_index("ticker").reindex(tickers)
    return (
        labels.join(_counts(prices, calendar, listings=region == MARKET))
        .assign(
            suspect_jumps=jumps["ticker"].value_counts().reindex(tickers, fill_value=0),
            jump_date=pd.to_datetime(worst["date"]).dt.strftime("%Y-%m-%d").fillna(""),
            jump_return=worst["return"],
            jump_score=worst["score"],
            jump_hint=worst["hint"].fillna(""),
        )
        .reset_index()
    )


def _counts(
    prices: pd.DataFrame, calendar: pd.DatetimeIndex | None, *, listings: bool
) -> pd.DataFrame:
    sessions = usable(prices)
    priced = sessions.notna()
    unchanged = sessions.ffill().diff().eq(0) & priced
    days = sessions.index if calendar is None else calendar
    on_the_day = priced.reindex(days, fill_value=False)
    begun, goes_on = priced.cummax(), priced[::-1].cummax()[::-1]
    started = begun.reindex(days, method="ffill", fill_value=False)
    dates = np.append(sessions.index.strftime("%Y-%m-%d"), "")
    values = holds_values(prices)  # which may well be negative, or grow at one rate
    return pd.DataFrame(
        {
            "sessions": len(sessions),
            "missing_share": (~priced).mean().fillna(1.0),
            "days_filled": (started & ~on_the_day).sum().astype(int) * (not listings),
            "days_before_first_price": (~started).sum().astype(int),
            "longest_gap": _longest_run(~priced & (begun & goes_on | (not listings)), priced),
            "longest_stale_run": _longest_run(unchanged, priced & ~unchanged),
            "non_positive_prices": np.nan if values else (prices <= 0).sum().astype(int),
            "longest_repeated_return": 0 if values else longest_repeats(prices),
            "first_date": dates[(~begun).sum().to_numpy(int)],
            "last_date": dates[goes_on.sum().to_numpy(int) - 1],
            "missing_while_listed": (begun & goes_on & ~priced).sum().astype(int),
        },
        index=prices.columns,
    )


def longest_repeats(prices: pd.DataFrame) -> pd.Series:
    """Count the most times in a row that each series repeats a return other than 0."""
    returns = own_returns(prices)
    repeated = (returns.diff().abs() < ROUNDING) & (returns.abs() > ROUNDING)
    return pd.Series(_longest_run(repeated, ~repeated), prices.columns)


def _longest_run(counted: pd.DataFrame, breaks: pd.DataFrame) -> np.ndarray:
    """Find, in each column, the most `counted` days with none of the `breaks` between them."""
    total = counted.to_numpy().cumsum(axis=0)
    at_last_break = np.maximum.accumulate(np.where(breaks, total, 0), axis=0)
    return (total - at_last_break).max(axis=0, initial=0)


def _flags(stock: dict) -> str:
    missing = round(stock["missing_share"] * stock["sessions"])
    if pd.isna(stock["non_positive_prices"]):
        return f"lacks {missing} of {stock['sessions']} periods" if missing else ""
    if stock["missing_share"] == 1 and not stock["non_positive_prices"]:
        return "no prices"
    listings, gaps = stock["region"] == MARKET, stock["missing_while_listed"]
    flags = {
        f"lacks {missing} of {stock['sessions']} sessions": missing and not listings,
        f"lacks {gaps} sessions while listed": gaps and listings,
        f"unchanged {stock['longest_stale_run']} times in a row": (
            stock["longest_stale_run"] >= STALE_RUN
        ),
        f"repeats a return {stock['longest_repeated_return']} times in a row": (
            stock["longest_repeated_return"] >= STALE_RUN
        ),
        f"non-positive prices: {stock['non_positive_prices']}": stock["non_positive_prices"],
        f"{stock['jump_return']:+.0%} on {stock['jump_date']}": stock["suspect_jumps"],
    }
    return "; ".join(text for text, applies in flags.items() if applies)


def unlisted_sessions(table: pd.DataFrame) -> pd.Series:
    """Count the sessions before each stock's first price or after its last, from its table."""
    missing = (table["missing_share"] * table["sessions"]).round().astype(int)
    return missing - table["missing_while_listed"]


def quality_warnings(table: pd.DataFrame) -> list[str]:
    """Sum up, in a sentence each, the kinds of problem among the stocks that enter the panel."""
    used = table[table["status"] == "selected"]
    if "missing_while_listed" not in used:  # a stored table may be older than that column
        used = used.assign(missing_while_listed=(used["missing_share"] * used["sessions"]).round())
    used = used.assign(
        gap=used[["longest_gap", "missing_while_listed"]].min(axis=1),
        unlisted=unlisted_sessions(used) * (used["region"] != MARKET),  # whose stocks come and go
    )
    values = table["non_positive_prices"].isna().all()
    periods, prices = ("periods", "values") if values else ("sessions", "prices")
    problems = [
        ("non_positive_prices", 1, "Zero or negative prices, treated as missing,"),
        ("unlisted", STALE_RUN, "A late start or an early end"),
        ("gap", STALE_RUN, f"Gaps of {STALE_RUN} or more {periods}"),
        ("longest_stale_run", STALE_RUN, f"Runs of {STALE_RUN} or more unchanged {prices}"),
        ("jump_score", 0, "Jumps worth a look (many will be real)"),
    ]
    sentences = []
    for column, least, problem in problems:
        severity = pd.to_numeric(used[column]).astype(float)
        worst = used.loc[
            severity[severity >= least].sort_values(ascending=False, kind="stable").index
        ]
        if len(worst):
            names = ", ".join(
                f"{s.ticker} ({s.region})" if s.region not in (GRID, MARKET) else s.ticker
                for s in worst.head(3).itertuples()
            )
            sentences.append(
                f"{problem} in {len(worst)} of the {len(used)} selected series; worst: {names}."
            )
    return sentences
