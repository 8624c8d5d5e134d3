"""A study's sources, local or downloaded, as tables by date."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from factorgrid.data._fx import quote_of
from factorgrid.data._periods import by_month_end, usable, within
from factorgrid.data._universe import read_universe
from factorgrid.data.downloads._cache import Fetched
from factorgrid.data.downloads._fetch import fetch, reader_options
from factorgrid.data.readers import canonical_factor_name, read_factors, read_prices, read_returns
from factorgrid.errors import InputError

Settings = Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Inputs:
    """All that a study reads. Each mapping goes from a region to a table by date.

    Attributes
    ----------
    universe : DataFrame or None
    prices : mapping
        Prices or return indices in local currency: the window, and the last prices before it.
    factors : mapping
    rates : mapping
        Exchange rates, for the regions that have them, with the direction in ``attrs["quote"]``.
    """

    universe: pd.DataFrame | None
    prices: Mapping[str, pd.DataFrame]
    factors: Mapping[str, pd.DataFrame]
    rates: Mapping[str, pd.DataFrame]


def load_inputs(study: Settings) -> Inputs:
    """Read everything that a study names, downloading what the cache lacks."""
    regions = study["regions"]
    universe = load_universe(study["universe"], list(regions))
    factors = {name: load_factors(name, regions[name]["factors"], study) for name in regions}
    rates = {name: load_rates(r["fx"], study) for name, r in regions.items() if r["fx"]}
    prices = {
        name: load_prices(
            name, r["kind"], r["series"], study, load_tickers(study["universe"], name)
        )
        for name, r in regions.items()
    }
    return Inputs(universe, prices, factors, rates)


def load_universe(source: Settings | None, regions: Sequence[str]) -> pd.DataFrame | None:
    """Read the universe, keeping the study's regions and giving them the study's spelling."""
    if source is None:
        return None
    universe = read_universe(source["file"], **reader_options(source))
    spelling = {region.casefold(): region for region in regions}
    matched = universe["region"].str.casefold().map(spelling)
    if absent := [region for region in regions if not matched.eq(region).any()]:
        raise InputError(
            f"{source['file']} lists no stock for {', '.join(absent)}. Its regions are "
            f"{', '.join(universe['region'].unique())}: use those names in the study file."
        )
    # Sorted first, so that the industries' order does not depend on which regions are studied.
    order = pd.factorize(universe["industry"])[0].argsort(kind="stable")
    return universe.assign(region=matched).iloc[order].dropna(subset="region", ignore_index=True)


def load_tickers(universe: Settings | None, region: str) -> list[str]:
    """List a region's tickers in the universe file, if there is one."""
    stocks = load_universe(universe, [region])
    return [] if stocks is None else stocks["ticker"].tolist()


def fetch_source(source: Settings, study: Settings, tickers: Iterable[str] = ()) -> Fetched:
    """Return a source as a local file, through the study's cache if it is a download."""
    access = {key: study[key] for key in ("cache", "french_library", "start", "end")}
    return fetch(source, tickers=tickers, **access)


def load_prices(
    region: str, kind: str, source: Settings, study: Settings, tickers: Iterable[str] = ()
) -> pd.DataFrame:
    """Read a region's prices, or compound its returns into an index, up to the window's end.

    Of the history before the window, one row stays: each stock's last price, for a market that is
    shut on the calendar's first day.
    """
    table = _read(source, read_prices if kind == "prices" else read_returns, study, tickers)
    name = table.attrs["sources"][0]["name"]
    window = within(table, study["start"], study["end"]).dropna(how="all")
    if len(window) < 2:
        raise InputError(
            f"{region}: {name} runs from {table.index[0]:%Y-%m-%d} to {table.index[-1]:%Y-%m-%d}, "
            f"and has {len(window)} dates in the window. Change `start` and `end`, or the file."
        )
    earlier = table[table.index < window.index[0]]
    earlier = (usable(earlier) if kind == "prices" else earlier.dropna(how="all")).ffill().tail(1)
    prices = pd.concat([earlier, window])
    if kind == "returns":
        prices = _compound(prices, f"{region}: {name}")
    prices.attrs = table.attrs
    return prices


def load_factors(region: str, sources: Sequence[Settings], study: Settings) -> pd.DataFrame:
    """Read a region's known factors, each from the first of its sources that has it."""
    tables = [_read(source, read_factors, study) for source in sources]
    columns = {}
    for name in study["factor_names"]:
        wanted = canonical_factor_name(name).casefold()
        found = [t[column] for t in tables for column in t if column.casefold() == wanted]
        if not found:
            files = " and ".join(table.attrs["sources"][0]["name"] for table in tables)
            present = ", ".join(column for table in tables for column in table)
            raise InputError(
                f"{region}: there is no factor {name!r} in {files}, only {present}. Change "
                "`factor_names`, or list a further file under this region's `factors`."
            )
        columns[name] = found[0]
    factors = pd.concat(columns, axis=1, sort=True)
    factors.attrs = {"sources": [table.attrs["sources"][0] for table in tables]}
    return factors


def load_rates(source: Settings, study: Settings) -> pd.DataFrame:
    """Read exchange rates, and note which way they are quoted."""
    quote = quote_of(source)
    rates = _read(source, read_prices, study)
    rates.attrs["quote"] = quote
    return rates


def _read(
    source: Settings,
    reader: Callable[..., pd.DataFrame],
    study: Settings,
    tickers: Iterable[str] = (),
) -> pd.DataFrame:
    path, record = fetch_source(source, study, tickers)
    table = reader(path, **reader_options(source))
    origin = {"name": Path(path).name, **record, "reading": table.attrs["reading"]}
    table = by_month_end(table)
    table.attrs = {"sources": [origin]}
    return table


def _compound(returns: pd.DataFrame, place: str) -> pd.DataFrame:
    """Turn returns into an index that is 1 on the session before each series starts."""
    impossible = (returns < -1).stack()
    if impossible.any():
        day, ticker = impossible.idxmax()
        raise InputError(
            f"{place}: {ticker} has a return of {returns.at[day, ticker]:.0%} on {day:%Y-%m-%d}. "
            "If the file is in percent, set `units: percent`; otherwise correct that value."
        )
    growth = (1 + returns).clip(lower=1e-15)  # an index of 0 would pass for a missing price
    started = returns.notna().cummax()
    return growth.cumprod().mask(~started & started.shift(-1, fill_value=False), 1.0)
