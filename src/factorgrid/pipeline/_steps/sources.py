"""The steps that download and read a study's series, factors and exchange rates."""

from typing import Any

from factorgrid.pipeline._steps.declaration import Job, Outputs, Settings, step
from factorgrid.support._markets import by_currency, markets, title

_FETCHING = ["start", "end", "cache", "french_library"]
_READING = [*_FETCHING, "weekly_dates"]


def by_region(study: Settings, role: str, *own: str) -> dict[str, Any]:
    """Give each region's sources in one role, if it has any, and its settings named in `own`."""
    found = {}
    for name, market in markets(study).items():
        given = by_currency(market[role]).values() if role == "fx" else market[role]
        if sources := [given] if role == "series" else list(given):
            from_yahoo = any("yahoo" in source for source in sources)
            found[name] = {key: market.get(key) for key in own} | {
                "sources": sources,
                "universe": study["universe"] if from_yahoo else None,  # it names the tickers
            }
    return found


def remote_roles(study: Settings) -> dict[str, Settings]:
    roles = {role: by_region(study, role) for role in ("series", "factors", "fx")}
    return {
        role: {"regions": regions}
        for role, regions in roles.items()
        if any("file" not in source for region in regions.values() for source in region["sources"])
    }


def cache_revisions(study: Settings, role: str) -> list[int | str]:
    """Give each source in one role a value that changes when a refresh replaces its cached file."""
    from factorgrid.data._sources import load_tickers
    from factorgrid.data.downloads._cache import revision

    place, revisions = {key: study[key] for key in ("cache", "french_library")}, []
    for name, region in by_region(study, role).items():
        tickers = load_tickers(region["universe"], name)
        revisions += [revision(source, tickers=tickers, **place) for source in region["sources"]]
    return revisions


@step(outputs=["downloads"], settings=_FETCHING, parts=remote_roles)
def download(job: Job) -> Outputs:
    """Download: fill the cache with the sources that are not local files."""
    from factorgrid.data._sources import fetch_source, load_tickers
    from factorgrid.data.downloads._study import describe

    records = []
    for name, region in job.settings["regions"].items():
        tickers = load_tickers(region["universe"], name)
        for source in (source for source in region["sources"] if "file" not in source):
            fetched = fetch_source(source, job.settings, tickers)
            records.append(fetched.record)
            job.say(f"{title(name)}: {describe(source, fetched)}")
    return {"downloads": records}


@step(
    outputs=["prices", "tables_read"],
    settings=[*_READING, "simulated", "excess_returns"],
    derived=lambda study: {"regions": by_region(study, "series", "kind", "sessions")},
)
def load_prices(job: Job) -> Outputs:
    """Load: read each region's prices or returns."""
    from factorgrid.data._sources import load_prices, load_tickers

    prices = {}
    for name, region in job.settings["regions"].items():
        tickers, (source,) = load_tickers(region["universe"], name), region["sources"]
        table = load_prices(name, region["kind"], source, job.settings, tickers, region["sessions"])
        job.say(f"{title(name)}: {table.shape[1]} series up to {table.index[-1]:%Y-%m-%d}")
        prices[name] = table
    return {"prices": prices}


@step(
    outputs=["factors", "tables_read"],
    settings=[*_READING, "factor_names", "own_market", "defaults"],
    derived=lambda study: {"regions": by_region(study, "factors")},
)
def load_factors(job: Job) -> Outputs:
    """Load: read each region's known factors."""
    from factorgrid.data._sources import load_factors

    factors = {}
    for name, region in job.settings["regions"].items():
        table = factors[name] = load_factors(name, region["sources"], job.settings, risk_free=True)
        found = ", ".join(table.columns) or "no factor"
        job.say(f"{title(name)}: {found} up to {table.index[-1]:%Y-%m-%d}")
    return {"factors": factors}


@step(
    outputs=["rates", "tables_read"],
    settings=_READING,
    derived=lambda study: {"regions": by_region(study, "fx", "fx")},
)
def load_rates(job: Job) -> Outputs:
    """Load: read the exchange rates of the regions that have them."""
    from factorgrid.data._sources import load_market_rates

    rates = {}
    for name, region in job.settings["regions"].items():
        table = rates[name] = load_market_rates(region["fx"], job.settings)
        job.say(f"{title(name)}: {table.attrs['quote']} up to {table.index[-1]:%Y-%m-%d}")
    return {"rates": rates}
