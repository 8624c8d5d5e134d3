"""A study's markets: each is one source of series, with its factors and exchange rates.

A study of regions has a market for each region. A grid has one market, which has no name,
and a study of a `market` has one region, which is named after that key.
"""

from collections.abc import Iterator, Mapping
from typing import Any

GRID, MARKET = "", "market"
BASELINE = "baseline"


def markets(study: Mapping[str, Any]) -> dict[str, Any]:
    """Return each market's settings, by its name."""
    return {GRID: study["grid"]} if study.get("grid") else study["regions"]


def with_variants(study: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """Return the study under `BASELINE`, and each of its variants as a whole study."""
    changes = {BASELINE: {}, **(study.get("variants") or {})}
    return {name: {**study, **changed, "variants": None} for name, changed in changes.items()}


def title(market: str) -> str:
    """Name a market in a message."""
    return market or "grid"


def sources_of(study: Mapping[str, Any]) -> Iterator[tuple[str, str, Any]]:
    """Yield each source as (market, role, source): the series, the factors, then fx."""
    for name, market in markets(study).items():
        yield name, market["kind"], market["series"]
        for source in market["factors"]:
            yield name, "factors", source
        for source in by_currency(market.get("fx")).values():
            yield name, "fx", source


def by_currency(fx: Mapping[str, Any] | None) -> dict[str, Any]:
    """Return a market's exchange rates by currency. A lone source that names none is under ''."""
    if not fx:
        return {}
    return dict(fx) if all(map(str.isupper, fx)) else {"": fx}


def bound_or_none(day: str) -> str | None:
    """Take a day such as 9999-12-31, which dates cannot be reckoned with, for an open end."""
    return day if 1700 <= int(day.partition("-")[0]) < 2200 else None
