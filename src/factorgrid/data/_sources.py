"""A study's sources, local or downloaded, as tables by date."""

import hashlib
import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from factorgrid.data._fx import currency_code, currency_of, one_series, quote_of, refuse_averages
from factorgrid.data._grid import order_of
from factorgrid.data._padding import on_sessions
from factorgrid.data._periods import by_period_end, usable, within
from factorgrid.data._returns import RISK_FREE, as_index
from factorgrid.data._settings import Market, Settings, Source, as_settings
from factorgrid.data._universe import read_universe
from factorgrid.data.downloads._cache import Fetched
from factorgrid.data.downloads._fetch import fetch, reader_options
from factorgrid.data.readers import canonical_factor_name, read_factors, read_prices, read_returns
from factorgrid.data.readers._read import read_values
from factorgrid.data.readers._series.naming import folded
from factorgrid.errors import DataWarning, InputError
from factorgrid.support._markets import GRID, MARKET, by_currency, markets, title
from factorgrid.support._warnings import warn

_READERS = {"prices": read_prices, "returns": read_returns, "values": read_values}


@dataclass(frozen=True, eq=False)
class Inputs:
    """All that a study reads. Each mapping goes from a region (for a grid, '') to a table by date.

    Attributes
    ----------
    universe : DataFrame or None
    prices : mapping
        Prices or return indices in local currency: the window, and the last prices before it.
    factors : mapping
        The known factors and, in a last column, the risk-free rate if a source has one.
    rates : mapping
        Exchange rates, for the regions that have them, with the direction in ``attrs["quote"]``.
    """

    universe: pd.DataFrame | None
    prices: Mapping[str, pd.DataFrame]
    factors: Mapping[str, pd.DataFrame]
    rates: Mapping[str, pd.DataFrame]


def load_inputs(study: Mapping[str, Any]) -> Inputs:
    """Read everything that a study names, downloading what the cache lacks."""
    regions, study = markets(study), as_settings(study)
    universe = load_universe(study["universe"], list(regions))
    factors = {
        name: load_factors(name, r["factors"], study, risk_free=True)
        for name, r in regions.items()
        if r["factors"]
    }
    rates = {name: load_market_rates(r["fx"], study) for name, r in regions.items() if r["fx"]}
    prices = {name: load_market_series(name, r, study) for name, r in regions.items()}
    return Inputs(universe, prices, factors, rates)


def load_universe(source: Source | None, regions: Sequence[str]) -> pd.DataFrame | None:
    """Read the universe, keeping the study's regions and giving them the study's spelling."""
    if source is None:
        return None
    is_market = list(regions) == [MARKET]
    universe = read_universe(source["file"], unclassified=is_market, **reader_options(source))
    spelling = {folded(region): region for region in regions}
    matched = universe["region"].map(folded).map(spelling)
    if universe["region"].eq("").all() or (is_market and matched.isna().all()):
        _require_one_region(universe, regions, source["file"])
        matched = pd.Series(regions[0], universe.index)
    if absent := [region for region in regions if not matched.eq(region).any()]:
        raise InputError(
            f"{source['file']} lists no stock for {', '.join(absent)}. Its regions are "
            f"{', '.join(universe['region'].unique())}: use those names in the study file."
        )
    # Sorted first, so that the industries' order does not depend on which regions are studied.
    order = pd.factorize(universe["industry"])[0].argsort(kind="stable")
    return universe.assign(region=matched).iloc[order].dropna(subset="region", ignore_index=True)


def _require_one_region(universe: pd.DataFrame, regions: Sequence[str], file: str) -> None:
    if len(regions) > 1:
        raise InputError(
            f"{file} has no column `region`, which a study of several regions needs. Add one that "
            f"holds {', '.join(regions)}."
        )
    if len(twice := universe[universe["ticker"].duplicated()]):
        ticker, region = twice.iloc[0][["ticker", "region"]]
        raise InputError(
            f"{file} lists {ticker!r} in more than one region. Choose the market's own with "
            f"`where`, such as {{region: {region}}}."
        )


def load_tickers(universe: Source | None, region: str) -> list[str]:
    """List a region's tickers in the universe file, if there is one."""
    stocks = load_universe(universe, [region])
    return [] if stocks is None else stocks["ticker"].tolist()


def fetch_source(source: Source, study: Settings, tickers: Iterable[str] = ()) -> Fetched:
    """Return a source as a local file, through the study's cache if it is a download."""
    return fetch(
        source,
        tickers=tickers,
        cache=study["cache"],
        french_library=study["french_library"],
        start=study["start"],
        end=study["end"],
    )


def load_market_series(name: str, market: Market, study: Settings) -> pd.DataFrame:
    """Call `load_prices` with a market's settings. Only Yahoo needs the universe's tickers."""
    source, sessions = market["series"], market.get("sessions", ())
    tickers = load_tickers(study["universe"], name) if "yahoo" in source else ()
    return load_prices(name, market["kind"], source, study, tickers, sessions)


def load_prices(
    region: str,
    kind: str,
    source: Source,
    study: Settings,
    tickers: Iterable[str] = (),
    sessions: Sequence[str] = (),
) -> pd.DataFrame:
    """Read a region's prices, or compound its returns into an index, up to the window's end.

    Only the days of `sessions` are kept, so a return then spans the days left out before it.
    """
    if "row_labels" in source:
        source = dict(source)
        source["name_column"] = source.pop("row_labels"), source.pop("column_labels")
    table = _read(source, _READERS[kind], study, tickers, ordered=region == GRID)
    origin = table.attrs["sources"][0]
    place = f"{title(region)}: {origin['name']}"
    if kind == "returns" and (heading := origin["reading"].get("excess")):
        refuse_second_subtraction(f"{place}: {heading}", study)
    return in_window(table, kind, study, place, sessions)


def refuse_second_subtraction(heading: str, study: Settings) -> None:
    """Refuse `excess_returns` for numbers whose heading says that they are such already."""
    if study.get("excess_returns"):
        raise InputError(
            f"{heading} holds excess returns already, so `excess_returns` would subtract the "
            "risk-free rate a second time. Remove that setting, or give the total returns."
        )


def in_window(
    table: pd.DataFrame, kind: str, study: Settings, name: str, sessions: Sequence[str] = ()
) -> pd.DataFrame:
    """Cut prices to the window, or compound returns into an index over it.

    Of the history before the window, one row stays: each stock's last price, for a market that is
    shut on the calendar's first day.
    """
    window = within(table, study["start"], study["end"]).dropna(how="all")
    if len(window) < 2:
        raise InputError(
            f"{name} runs from {table.index[0]:%Y-%m-%d} to {table.index[-1]:%Y-%m-%d}, "
            f"and has {len(window)} dates in the window. Change `start` and `end`, or the data."
        )
    if kind == "values":
        window.attrs = {**table.attrs, "kind": kind}
        return window
    earlier = table[table.index < window.index[0]]
    earlier = (usable(earlier) if kind == "prices" else earlier.dropna(how="all")).ffill().tail(1)
    prices = pd.concat([earlier, window])
    prices.attrs = {**table.attrs, "cut": bool(table.index[-1] > window.index[-1])}
    prices = as_index(prices, name) if kind == "returns" else prices
    return on_sessions(prices, sessions, window.index[0])


def load_factors(
    region: str, sources: Sequence[Source], study: Settings, *, risk_free: bool = False
) -> pd.DataFrame:
    """Read a region's known factors, each from the first of its sources that has it.

    With `risk_free`, a last column holds the risk-free rate if a source has one.
    """
    tables = [_read(source, read_factors, study) for source in sources]
    offered = factors_in(tables)
    names = offered if study["factor_names"] == "all" else list(study["factor_names"])
    if region in study.get("own_market", ()):
        names = [name for name in names if canonical_factor_name(name) != "Mkt-RF"]
    factors = pick_factors(region, tables, names, risk_free=risk_free)
    used = {folded(canonical_factor_name(name)) for name in names}
    factors.attrs["unused"] = unused = [name for name in offered if folded(name) not in used]
    if unused and "factor_names" in study.get("defaults", ()) and study["factor_names"] != "all":
        files = " and ".join(source["name"] for source in factors.attrs["sources"])
        warn(
            f"The study leaves {', '.join(unused)} of {files} unused. Set `factor_names` to all, "
            f"or to [{', '.join(study['factor_names'])}] to confirm the default.",
            DataWarning,
        )
    return factors


def factors_in(tables: Iterable[pd.DataFrame]) -> list[str]:
    """List the factors of all tables but the risk-free rate. Another's spelling adds none."""
    names: list[str] = []
    for table in tables:
        seen = {"RF", *map(canonical_factor_name, names)}
        names += [name for name in table if canonical_factor_name(name) not in seen]
    return names


def pick_factors(
    region: str, tables: Sequence[pd.DataFrame], names: Sequence[str], *, risk_free: bool
) -> pd.DataFrame:
    """Take each factor, in any spelling, from the first table that has it."""
    origins = [source for table in tables for source in table.attrs.get("sources", ())]
    present = [(name, table[name]) for table in tables for name in table]

    def find(name: str) -> list[pd.Series]:
        wanted = folded(canonical_factor_name(name))
        found = [pair for pair in present if folded(canonical_factor_name(pair[0])) == wanted]
        # One table may hold two spellings, such as Mkt and Mkt-RF. A file's reader has settled
        # which is the factor; a user's table is taken at its word.
        exact = wanted if origins else folded(name)
        return [series for _, series in sorted(found, key=lambda pair: folded(pair[0]) != exact)]

    if absent := [name for name in names if not find(name)]:
        files = " and ".join(source["name"] for source in origins) or "the factors"
        raise InputError(
            f"{title(region)}: there is no factor {absent[0]!r} in {files}, only "
            f"{', '.join(name for name, _ in present)}. Change `factor_names`, or add it to the "
            "`factors`."
        )
    columns = {name: find(name)[0] for name in names}
    if risk_free and find("RF"):
        columns[RISK_FREE] = find("RF")[0]
    factors = pd.concat(columns, axis=1, sort=True) if columns else tables[0].iloc[:, :0]
    factors.attrs = {"sources": origins}
    return factors


def load_market_rates(fx: Mapping[str, Any], study: Settings) -> pd.DataFrame:
    """Read a market's one exchange rate, or its several as a column for each currency."""
    if "" in by_currency(fx):
        return load_rates(fx, study)
    columns, origins = {}, []
    for currency, source in by_currency(fx).items():
        if currency_of(source) not in ("", currency_code(currency)):
            raise InputError(
                f"fx: {source['fred']} is the rate of {currency_of(source)}, not of {currency}. "
                "Correct one of the two."
            )
        table = load_rates(source, study)
        power = 1 if table.attrs["quote"] == "local_per_usd" else -1
        columns[currency_code(currency)] = one_series(table) ** power
        origins += table.attrs["sources"]
    rates = pd.concat(columns, axis=1, sort=True)
    rates.attrs = {"sources": origins, "quote": "local_per_usd", "by_currency": True}
    return rates


def load_rates(source: Source, study: Settings) -> pd.DataFrame:
    """Read exchange rates, and note which way they are quoted."""
    quote = quote_of(source)
    refuse_averages(str(source.get("fred")))
    rates = _read(source, read_prices, study)
    rates.attrs |= {"quote": quote, "currency": currency_of(source)}
    return rates


def _read(
    source: Source,
    reader: Callable[..., pd.DataFrame],
    study: Settings,
    tickers: Iterable[str] = (),
    *,
    ordered: bool = False,
) -> pd.DataFrame:
    """Read a source, unless the study's `tables_read` hold it already."""
    tickers = list(tickers) if "yahoo" in source else []
    asked = [] if "file" in source else [study["start"], study["end"], study["french_library"]]
    described = json.dumps([source, reader.__name__, ordered, asked, tickers], default=str)
    read, key = study.get("tables_read", {}), hashlib.sha256(described.encode()).hexdigest()
    if key not in read:
        path, record = fetch_source(source, study, tickers)
        table = reader(path, **reader_options(source))
        origin = {"name": Path(path).name, **record, "reading": table.attrs["reading"]}
        order = {"order": order_of(table, Path(path))} if ordered else {}
        table.attrs, read[key] = {"sources": [origin], **order}, table
    table = by_period_end(read[key], study.get("weekly_dates")).copy(deep=False)
    table.attrs = dict(read[key].attrs)
    return table
