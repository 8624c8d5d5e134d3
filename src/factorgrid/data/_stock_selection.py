"""Which stock fills each row of the panel in each region."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from factorgrid.data._candidates import (
    EXCLUDED,
    Exclusions,
    excluded,
    is_pairwise,
    list_candidates,
    warn_of_unusable,
    with_prices,
    with_unlisted,
)
from factorgrid.data._grid import in_grid_order, labelled_cells, place_in_grid
from factorgrid.data._periods import usable, within
from factorgrid.data._settings import Grid, Settings, as_settings
from factorgrid.data.readers._series.naming import folded
from factorgrid.errors import DataWarning, InputError
from factorgrid.support._markets import GRID, MARKET
from factorgrid.support._warnings import warn

COLUMNS = ["region", "ticker", "name", "industry", "market_cap", "missing_share"]
COLUMNS += ["status", "reason", "row"]

# The status of a cell that keeps its place in a grid, but has no series.
EMPTY = "empty"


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
        order. A ticker is spelled as in the price file. A grid has a `column` and no region,
        and a cell without a series has the status `EMPTY`.
    """
    windows = {name: within(table, study["start"], study["end"]) for name, table in prices.items()}
    sessions = {name: usable(table) for name, table in windows.items()}
    return select_series(sessions, universe, as_settings(study))


def select_series(
    windows: Mapping[str, pd.DataFrame], universe: pd.DataFrame | None, study: Settings
) -> pd.DataFrame:
    """Select as `select_stocks` does, among any values that are already cut to their sessions."""
    grid, exclude = study.get("grid"), study.get("exclude") or []
    if grid and not grid["shape"]:
        cells = labelled_cells(list(windows[GRID]))
        windows = {GRID: windows[GRID].reindex(columns=cells["ticker"].tolist())}
        exclude = _cells_named(cells, exclude)
    elif universe is not None and study.get("market"):
        universe = with_prices(universe, list(windows[MARKET]), exclude)
        if study["stocks_per_industry"] == "all":
            universe = with_unlisted(universe, list(windows[MARKET]), exclude)
    candidates = pd.concat(
        [list_candidates(name, table, universe, study) for name, table in windows.items()],
        ignore_index=True,
    )
    candidates.loc[excluded(candidates, exclude), "reason"] = EXCLUDED
    if grid and grid["shape"]:
        stocks = _by_position(candidates, grid, windows[GRID].attrs.get("order", "given"))
    elif grid:
        stocks = _with_empty_cells(candidates.join(cells[["row", "column"]]), "column", study)
    elif study.get("empty_cells"):
        stocks = _with_empty_cells(candidates.assign(row=candidates["ticker"]), "region", study)
    elif universe is None:
        stocks = _by_shared_name(candidates, list(windows), warns=not study.get("market"))
    else:
        industries = list(universe["industry"].unique())
        stocks = _by_industry(candidates, list(windows), industries, study)
    if study.get("market") or (universe is not None and is_pairwise(study)):
        warn_of_unusable(stocks, "left out")
    status = np.select(
        [stocks["reason"] == "", stocks.get("empty", pd.Series(False, stocks.index))],
        ["selected", EMPTY],
        "dropped",
    )
    further = [name for name in ("column", "currency") if name in stocks]
    stocks = stocks.assign(status=status, row=stocks["row"].where(status != "dropped", ""))
    return stocks[COLUMNS + further].reset_index(drop=True)


def _cells_named(cells: pd.DataFrame, exclude: Exclusions) -> list[str]:
    """Let a row's or a column's label stand for all of its cells."""
    named = cells[["row", "column"]]
    found = (cells["ticker"][named.eq(name).any(axis=1)].tolist() or [name] for name in exclude)
    return [ticker for tickers in found for ticker in tickers]


def _by_position(stocks: pd.DataFrame, grid: Grid, order: str) -> pd.DataFrame:
    cells = stocks[stocks["reason"] != EXCLUDED]
    assert grid["shape"] is not None
    names = in_grid_order(cells["ticker"].tolist(), grid["shape"], order)
    rows, columns = place_in_grid(names, grid["shape"], grid["sides"])
    cells = cells.iloc[pd.Index(cells["ticker"]).get_indexer(names)]
    _require_every_cell(cells, "Narrow `start` and `end`, or raise `max_missing`.")
    stocks = stocks.loc[cells.index.append(stocks.index.difference(cells.index))]
    places = pd.DataFrame({"row": rows, "column": columns}, cells.index)
    return stocks.join(places.reindex(stocks.index, fill_value=""))


def _require_every_cell(cells: pd.DataFrame, remedy: str) -> None:
    if len(unfit := cells[cells["reason"] != ""]):
        listed = "; ".join(f"{s.ticker}: {s.reason}" for s in unfit.head(5).itertuples())
        raise InputError(
            f"grid: every cell needs its series, but {len(unfit)} cannot be used ({listed}). "
            + remedy
        )


def _with_empty_cells(cells: pd.DataFrame, column: str, study: Settings) -> pd.DataFrame:
    """Keep every row and column that has a series, and mark their other cells as empty."""
    filled = cells["reason"] == ""
    if not filled.any():
        _require_every_cell(cells, "Widen `start` and `end`, or raise `max_missing`.")
    in_row, in_column = (filled.groupby(cells[side]).transform("any") for side in ("row", column))
    kept = in_row & in_column
    if study.get("model", {}).get("missing") == "raise":
        _require_every_cell(cells[kept], "Set `model.missing` to impute, which leaves them empty.")
    warn_of_unusable(cells[cells["missing_share"] < 1], "left empty")
    return cells.assign(empty=kept & ~filled)


def _by_shared_name(stocks: pd.DataFrame, regions: list[str], *, warns: bool) -> pd.DataFrame:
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
            "gaps, raise `max_missing`."
        )
    stocks.loc[complete & ~shared, "reason"] = "not complete in every region"
    asked = stocks["reason"].eq(EXCLUDED).groupby(key).transform("any")
    if warns and len(left_out := stocks["ticker"][~shared & ~asked].unique()):
        warn(
            f"{len(left_out)} names are not complete in every region and are left out: "
            f"{', '.join(left_out[:5])}{', ...' * (len(left_out) > 5)}. To keep those with gaps, "
            "raise `max_missing`.",
            DataWarning,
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
    asked, fillable = study["stocks_per_industry"], counts.min(axis=1)
    wanted = int(counts.max().max() if asked == "all" else asked or max(fillable.max(), 1))
    slots = fillable.clip(upper=wanted)
    if asked == "all":
        if not (slots.any() if len(regions) == 1 else slots.all()):
            _report_short_cells(counts, 1, slots.any())
    elif (slots < wanted).any() and (asked or not slots.all()):
        _report_short_cells(counts, wanted, study["short_industry"] == "trim" and slots.any())
    place = cells.cumsum()
    beyond = complete & (place > stocks["industry"].map(slots))
    stocks.loc[beyond, "reason"] = "another region has too few stocks in this industry"
    ranked = stocks["market_cap"].notna().groupby(stocks["region"]).transform("any")
    surplus = beyond & (place > wanted)
    stocks.loc[surplus, "reason"] = f"not among the {wanted} largest"
    stocks.loc[surplus & ~ranked, "reason"] = f"not among the first {wanted}, with no market caps"
    if "defaults" in study and (surplus & ~ranked).any():
        _warn_if_unranked(stocks[~ranked], wanted, "stocks_per_industry" in study["defaults"])
    slot = stocks["industry"] + " " + place.astype(str)
    return stocks.assign(row=slot if len(regions) > 1 else stocks["ticker"])


def _warn_if_unranked(stocks: pd.DataFrame, wanted: int, by_default: bool) -> None:
    """Say that the file's order chose the stocks, unless the user has asked for most of them."""
    kept, regions = stocks["reason"].eq("").sum(), stocks["region"].unique()
    if by_default or kept < len(stocks) / 2:
        warn(
            f"{', '.join(regions)}: the study keeps {kept:,} of {len(stocks):,} stocks. The "
            f"universe has no market caps, so they are the first {wanted} usable ones of each "
            "industry, which need not be the largest. Add a column market_cap, or set "
            "`stocks_per_industry: all`. To keep every stock of one market for as long as it "
            "trades, write `market` in place of `regions`.",
            DataWarning,
        )


def _report_short_cells(counts: pd.DataFrame, wanted: int, trim: bool) -> None:
    cells = counts.stack()
    short = ", ".join(f"{i} in {r} ({n})" for (i, r), n in cells[cells < wanted].items())
    if not trim:
        raise InputError(
            f"Fewer than {wanted} usable stocks in: {short}. Add stocks to the universe, raise "
            "`max_missing`, lower `stocks_per_industry`, or set `short_industry: trim` to cut each "
            "industry to its smallest count."
        )
    warn(
        f"Industries were cut to their smallest count. Fewer than {wanted} stocks in: {short}.",
        DataWarning,
    )
