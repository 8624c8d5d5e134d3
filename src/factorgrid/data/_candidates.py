"""The series that a study may use, and why their own data or its settings rule some out."""

import re
from collections import Counter
from collections.abc import Iterable
from difflib import get_close_matches

import numpy as np
import pandas as pd

from factorgrid.data._extremes import screen_market
from factorgrid.data._layout import UNCLASSIFIED
from factorgrid.data._padding import own_returns
from factorgrid.data._returns import holds_returns, holds_values
from factorgrid.data._screening import COPY
from factorgrid.data._settings import Settings
from factorgrid.data.readers._series.naming import folded
from factorgrid.errors import DataWarning, InputError
from factorgrid.support._lists import first_few
from factorgrid.support._markets import MARKET
from factorgrid.support._numbers import least_observations
from factorgrid.support._warnings import warn

Exclusions = list[str] | dict[str, list[str]]

_ABSENT = "not in the price file"
_NO_DATA = "has no data in the window"
_MOST_NAMED = 10
EXCLUDED = "listed under `exclude`"


def list_candidates(
    region: str, prices: pd.DataFrame, universe: pd.DataFrame | None, study: Settings
) -> pd.DataFrame:
    """List a region's stocks, with a reason beside those whose own data rule them out."""
    if universe is None:
        stocks = pd.DataFrame({"region": region, "ticker": prices.columns, "name": ""})
        stocks = stocks.assign(industry="", market_cap=np.nan)
    else:
        stocks = universe[universe["region"] == region].copy()
        stocks["ticker"] = _as_in_file(stocks["ticker"].tolist(), list(prices.columns))
        if not stocks["ticker"].isin(prices.columns).any():
            raise InputError(
                f"{region}: no ticker of the universe ({', '.join(stocks['ticker'][:3])}, ...) is "
                f"in the price file ({', '.join(prices.columns[:3])}, ...). Spell them alike."
            )
    reasons = stocks["ticker"].map(_faults(prices, study)).fillna(_ABSENT)
    if study.get("clean") and not (study.get("market") or study.get("grid")):
        usable = prices.loc[:, prices.columns.isin(stocks["ticker"][reasons == ""])]
        for ticker, reason in _copies(usable).items():
            reasons[stocks["ticker"] == ticker] = reason
    return stocks.assign(missing_share=stocks["ticker"].map(prices.isna().mean()), reason=reasons)


def is_pairwise(study: Settings) -> bool:
    """Say whether the model takes series for as long as they trade."""
    return study.get("model", {}).get("missing") == "pairwise"


def _faults(prices: pd.DataFrame, study: Settings) -> pd.Series:
    """Say for each series what rules it out, or ''. A later fault hides an earlier one."""
    observed, limit, values = prices.notna(), study["max_missing"], holds_values(prices)
    faults = pd.Series("", prices.columns, dtype=object)
    faults[prices.min() == prices.max()] = f"its {'value' if values else 'price'} never changes"
    if study.get("market") or (is_pairwise(study) and not (values or study.get("grid"))):
        # A return takes two prices in a row.
        usable = observed if holds_returns(prices) else observed & observed.shift(fill_value=False)
        counts = usable.sum()
        short = counts[counts < least_observations(counts.to_numpy())]
        faults[short.index] = [f"has too few returns ({count})" for count in short]
    shares = (~observed).mean()
    periods = "periods" if values else "sessions"
    for name, share in shares[(shares > limit) | (shares == 1)].items():
        lacks = f"lacks {share:.1%} of the {periods} (max_missing is {limit:g})"
        faults[name] = _NO_DATA if limit == 1 else lacks
    return faults


def _copies(prices: pd.DataFrame) -> dict[str, str]:
    """Say of each copy what it repeats, so that another stock can take its row."""
    if prices.empty or holds_values(prices):
        return {}
    suspects = screen_market("", own_returns(prices), {}).suspects
    copies = suspects[suspects["kind"] == COPY].itertuples()
    return {line.series[1]: f"is a copy of {line.original[1]}" for line in copies}


def with_prices(universe: pd.DataFrame, tickers: list[str], exclude: Exclusions) -> pd.DataFrame:
    """Keep a market's own stocks, since its universe may be a list of a whole exchange."""
    named = exclude[MARKET] if isinstance(exclude, dict) else exclude
    priced = pd.Index(_as_in_file(universe["ticker"].tolist(), tickers)).isin([*tickers, *named])
    return universe[priced] if priced.any() else universe


def with_unlisted(universe: pd.DataFrame, tickers: list[str], exclude: Exclusions) -> pd.DataFrame:
    """Add a market's stocks that its universe lacks, in an industry of their own."""
    listed = set(_as_in_file(universe["ticker"].tolist(), tickers))
    unlisted = [ticker for ticker in tickers if ticker not in listed]
    # `list_candidates` refuses a universe that matches nothing.
    if len(unlisted) in (0, len(tickers)):
        return universe
    unwanted = _as_in_file(exclude[MARKET] if isinstance(exclude, dict) else exclude, tickers)
    if kept := [ticker for ticker in unlisted if ticker not in unwanted]:
        warn(
            f"The universe lacks {len(kept)} of the market's series, which are kept as "
            f"{UNCLASSIFIED}: {first_few(kept, _MOST_NAMED)}. "
            "Add them to it, or list them under `exclude`.",
            DataWarning,
        )
    added = pd.DataFrame({"region": MARKET, "ticker": unlisted, "industry": UNCLASSIFIED})
    texts = dict.fromkeys(universe.columns.intersection(["name", "currency"]), "")
    return pd.concat([universe, added.assign(**texts)], ignore_index=True)


def excluded(stocks: pd.DataFrame, exclude: Exclusions) -> np.ndarray:
    """Mark the series that the study names, in every region or in the one that it gives."""
    marked = np.zeros(len(stocks), bool)
    for region, names in exclude.items() if isinstance(exclude, dict) else [(None, exclude)]:
        inside = stocks["region"].isin(stocks["region"] if region is None else [region])
        tickers = stocks["ticker"][inside].unique().tolist()
        for name, spelled in zip(names, _as_in_file(names, tickers), strict=True):
            if spelled not in tickers:
                close = get_close_matches(name, tickers, n=1)
                raise InputError(
                    f"`exclude` lists {name!r}, which is not among the series of "
                    f"{region or 'the study'}. "
                    + (f"Did you mean {close[0]!r}?" if close else "Take it off the list.")
                )
            marked |= (inside & (stocks["ticker"] == spelled)).to_numpy()
    return marked


def _as_in_file(tickers: list[str], columns: list[str]) -> list[str]:
    """Respell tickers that the file writes differently, where only one stock can be meant."""
    unclaimed = set(columns) - set(tickers)
    unmatched = set(tickers) - set(columns)
    renamed: dict[str, str] = {}
    for keep_exchange in (True, False):
        theirs = _unambiguous(unclaimed - set(renamed.values()), keep_exchange)
        for key, ticker in _unambiguous(unmatched - set(renamed), keep_exchange).items():
            # 000001.SH and 000001.SZ differ: an exchange may be left out, but not exchanged.
            if key in theirs and (keep_exchange or ticker.isdigit() or theirs[key].isdigit()):
                renamed[ticker] = theirs[key]
    return [renamed.get(ticker, ticker) for ticker in tickers]


def _unambiguous(tickers: Iterable[str], keep_exchange: bool) -> dict[str, str]:
    """Key tickers without their letter case, leading zeros and Shanghai's two suffixes."""
    keys = {}
    for ticker in tickers:
        key = re.sub(r"\.ss$", ".sh", folded(ticker).lstrip("0"))
        keys[ticker] = key if keep_exchange else re.sub(r"^(\d+)\.[a-z]+$", r"\1", key)
    counts = Counter(keys.values())
    return {key: ticker for ticker, key in keys.items() if counts[key] == 1}


def warn_of_unusable(stocks: pd.DataFrame, outcome: str) -> None:
    """Name the series whose own data rule them out."""
    own = stocks[stocks["reason"].str.match("has |its |is |lacks |not in ")]
    if len(own):
        reasons = [f"{stock.ticker} {_as_predicate(stock.reason)}" for stock in own.itertuples()]
        count = "1 series is" if len(own) == 1 else f"{len(own):,} series are"
        rest = " A run lists them all in tables/selection.csv." * (len(own) > _MOST_NAMED)
        warn(f"{count} {outcome}: {first_few(reasons, _MOST_NAMED, '; ')}.{rest}", DataWarning)


def _as_predicate(reason: str) -> str:
    return re.sub(r"^its \w+ ", "", reason).replace(_ABSENT, f"is {_ABSENT}")
