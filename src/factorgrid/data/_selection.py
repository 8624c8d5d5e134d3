"""Which stock fills each row of the panel in each region."""

import re
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd

from factorgrid.data._grid import place_in_grid
from factorgrid.data._periods import usable, within
from factorgrid.data._settings import Grid, Settings, as_settings
from factorgrid.data.readers._series.naming import folded
from factorgrid.errors import DataWarning, InputError

COLUMNS = ["region", "ticker", "name", "industry", "market_cap", "missing_share"]
COLUMNS += ["status", "reason", "row"]

_ABSENT = "not in the price file"
_EXCLUDED = "listed under `exclude`"


def select_stocks(
    prices: Mapping[str, pd.DataFrame], universe: pd.DataFrame | None, study: Mapping[str, Any]
) -> pd.DataFrame:
    """Fill each industry's rows with its largest complete stocks, and say why the others are out.

    Without a universe, the rows are the names that all regions share. A grid takes every series.

    Parameters
    ----------
    prices : mapping of region to DataFrame of shape (dates, stocks)
    universe : DataFrame or None
    study : mapping
        Gives start, end, max_missing, stocks_per_industry, short_industry, exclude and grid.

    Returns
    -------
    DataFrame
        A line for each candidate, with `COLUMNS`. Within a region the selected come in the panel's
        order. A ticker is spelled as in the price file. A grid has a `column` and no region.
    """
    windows = {name: within(table, study["start"], study["end"]) for name, table in prices.items()}
    sessions = {name: usable(table) for name, table in windows.items()}
    return select_series(sessions, universe, as_settings(study))


def select_series(
    windows: Mapping[str, pd.DataFrame], universe: pd.DataFrame | None, study: Settings
) -> pd.DataFrame:
    """Select as `select_stocks` does, among any values that are already cut to their sessions."""
    candidates = pd.concat(
        [
            _candidates(name, table, universe, study["max_missing"])
            for name, table in windows.items()
        ],
        ignore_index=True,
    )
    candidates.loc[_excluded(candidates, study.get("exclude") or []), "reason"] = _EXCLUDED
    if grid := study.get("grid"):
        stocks = _by_position(candidates, grid)
    elif universe is None:
        stocks = _by_shared_name(candidates, list(windows))
    else:
        industries = list(universe["industry"].unique())
        stocks = _by_industry(candidates, list(windows), industries, study)
    selected = stocks["reason"] == ""
    further = [name for name in ("column", "currency") if name in stocks]
    return stocks.assign(
        status=np.where(selected, "selected", "dropped"), row=stocks["row"].where(selected, "")
    )[COLUMNS + further].reset_index(drop=True)


def _candidates(
    region: str, prices: pd.DataFrame, universe: pd.DataFrame | None, max_missing: float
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
    share = stocks["ticker"].map(prices.isna().mean())
    flat = stocks["ticker"].map(prices.min() == prices.max())
    reasons = []
    for lacking, constant in zip(share, flat, strict=True):
        if np.isnan(lacking):
            reasons.append(_ABSENT)
        elif lacking > max_missing or lacking == 1:
            reasons.append(f"lacks {lacking:.1%} of the sessions (max_missing is {max_missing:g})")
        else:
            reasons.append("its price never changes" if constant else "")
    return stocks.assign(missing_share=share, reason=reasons)


def _excluded(stocks: pd.DataFrame, exclude: list[str] | dict[str, list[str]]) -> np.ndarray:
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


def _by_position(stocks: pd.DataFrame, grid: Grid) -> pd.DataFrame:
    cells = stocks[stocks["reason"] != _EXCLUDED]
    rows, columns = place_in_grid(cells["ticker"].tolist(), grid["shape"], grid["sides"])
    if len(unfit := cells[cells["reason"] != ""]):
        listed = "; ".join(f"{s.ticker}: {s.reason}" for s in unfit.head(5).itertuples())
        raise InputError(
            f"grid: every cell needs its series, but {len(unfit)} cannot be used ({listed}). "
            "Narrow `start` and `end`, or raise `max_missing`."
        )
    places = pd.DataFrame({"row": rows, "column": columns}, cells.index)
    return stocks.join(places.reindex(stocks.index, fill_value=""))


def _by_shared_name(stocks: pd.DataFrame, regions: list[str]) -> pd.DataFrame:
    key = stocks["ticker"]
    if not stocks.assign(key=key.map(folded)).duplicated(["region", "key"]).any():
        key = key.map(folded)
    complete = stocks["reason"] == ""
    shared = complete.groupby(key).transform("sum") == len(regions)
    if not shared.any():
        examples = "; ".join(
            f"{region} has {', '.join(group[:3])}"
            for region, group in stocks.groupby("region", sort=False)["ticker"]
        )
        raise InputError(
            f"No name has a complete series in every region ({examples}). For different stocks "
            "in each region, give their industries (in a study, a `universe` file); for "
            " gaps, raise `max_missing`."
        )
    stocks.loc[complete & ~shared, "reason"] = "not complete in every region"
    asked = stocks["reason"].eq(_EXCLUDED).groupby(key).transform("any")
    if len(left_out := stocks["ticker"][~shared & ~asked].unique()):
        warnings.warn(
            f"{len(left_out)} names are not complete in every region and are left out: "
            f"{', '.join(left_out[:5])}{', ...' * (len(left_out) > 5)}. To keep those with gaps, "
            "raise `max_missing`.",
            DataWarning,
            stacklevel=3,
        )
    stocks["row"] = stocks["ticker"].groupby(key).transform("first")
    order = np.lexsort((pd.factorize(key)[0], pd.factorize(stocks["region"])[0]))
    return stocks.iloc[order]


def _by_industry(
    stocks: pd.DataFrame, regions: list[str], industries: list[str], study: Settings
) -> pd.DataFrame:
    order = np.lexsort(
        (
            -stocks["market_cap"].fillna(-np.inf),
            stocks["industry"].map(industries.index),
            stocks["region"].map(regions.index),
        )
    )
    stocks = stocks.iloc[order].copy()
    complete = stocks["reason"] == ""
    cells = complete.groupby([stocks["industry"], stocks["region"]])
    counts = cells.sum().unstack(fill_value=0).loc[industries, regions]
    wanted = study["stocks_per_industry"] or max(counts.min(axis=1).max(), 1)
    slots = counts.min(axis=1).clip(upper=wanted)
    if (slots < wanted).any() and (study["stocks_per_industry"] or not slots.all()):
        _report_short_cells(counts, wanted, study["short_industry"] == "trim" and slots.any())
    place = cells.cumsum()
    beyond = complete & (place > stocks["industry"].map(slots))
    stocks.loc[beyond, "reason"] = "another region has too few stocks in this industry"
    stocks.loc[beyond & (place > wanted), "reason"] = f"not among the {wanted} largest"
    slot = stocks["industry"] + " " + place.astype(str)
    return stocks.assign(row=slot if len(regions) > 1 else stocks["ticker"])


def _report_short_cells(counts: pd.DataFrame, wanted: int, trim: bool) -> None:
    cells = counts.stack()
    short = ", ".join(f"{i} in {r} ({n})" for (i, r), n in cells[cells < wanted].items())
    if not trim:
        raise InputError(
            f"Fewer than {wanted} usable stocks in: {short}. Add stocks to the universe, raise "
            "`max_missing`, lower `stocks_per_industry`, or set `short_industry: trim` to cut each "
            "industry to its smallest count."
        )
    warnings.warn(
        f"Industries were cut to their smallest count. Fewer than {wanted} stocks in: {short}.",
        DataWarning,
        stacklevel=4,
    )
