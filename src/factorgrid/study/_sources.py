"""The sources of a study file, each brought to one form."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from factorgrid.study._document import Key
from factorgrid.support._files import expanded
from factorgrid.support._markets import MARKET, markets

Study = dict[str, Any]

_SERVICES = ("file", "french", "url", "yahoo", "fred", "own_market")
_SERVICES_FOR = {
    "prices": ("file", "url", "yahoo", "french"),
    "returns": ("file", "url", "french"),
    "values": ("file", "url"),
    "factors": ("file", "url", "french", "own_market"),
    "fx": ("file", "url", "fred"),
    "universe": ("file",),
}
SOURCE_KEYS = tuple(_SERVICES_FOR)
_LABELS = ("row_labels", "column_labels")


class SettingError(Exception):
    """A fault at a key, to be given its file and line."""


def complete_sources(study: Study, given: Mapping[str, Any], folder: Path) -> Study:
    """Bring the universe, the shared factors and the regions, market or grid to one form."""
    layouts = [key for key in ("grid", "market", "regions") if key in study]
    if not layouts:
        raise SettingError(
            ("regions",),
            "is missing. List each region's prices and factors, or give one `market` or a `grid`.",
        )
    if len(layouts) > 1:
        raise SettingError((layouts[1],), f"cannot go with `{layouts[0]}`. Keep one of the two.")
    shared = _factor_sources(study, (), folder)
    found: Study = {"regions": {}, "universe": None, "factors": _without_own_market(shared) or None}
    if "grid" in study:
        if "universe" in study:
            raise SettingError(("universe",), "cannot go with `grid`, whose series fill the cells.")
        found["grid"] = _grid(study["grid"], shared, folder, bool(given["grid"].get("sides")))
    elif "market" in study:
        found["regions"] = {MARKET: _market(study["market"], ("market",), shared, folder)}
    elif "" in study["regions"]:
        raise SettingError(("regions", ""), "has a region without a name. Give it one.")
    else:
        found["regions"] = {
            name: _market(region, ("regions", name), shared, folder)
            for name, region in study["regions"].items()
        }
    if "universe" in study:
        found["universe"] = _source(study["universe"], ("universe",), folder)
    return found


def complete_factors(study: Study, *, named: bool) -> None:
    """Allow factors in every market or in none, and set apart the markets that make their own."""
    sources = {name: market["factors"] for name, market in markets(study).items()}
    bare = [name for name, own in sources.items() if not own]
    if len(bare) == len(sources):
        asked = {"factor_names": named, "excess_returns": study["excess_returns"]}
        for key in filter(asked.get, asked):
            raise SettingError((key,), "needs a file of `factors`. Give one, or remove this.")
        study["factor_names"] = []
    elif bare:
        raise SettingError(
            ("regions", bare[0]),
            "needs `factors`, as the other regions have them. Give it its own, or give `factors` "
            "at the top for every region that has none.",
        )
    study["own_market"] = [name for name, own in sources.items() if own != _without_own_market(own)]
    for name, market in markets(study).items():
        market["factors"] = _without_own_market(market["factors"])
        if name not in study["own_market"]:
            continue
        if not named and not market["factors"]:
            study["factor_names"] = ["Mkt-RF"]
        names = study["factor_names"]
        if names != "all" and ("Mkt-RF" not in names or (len(names) > 1 and not market["factors"])):
            raise SettingError(
                ("factor_names",),
                "must list Mkt-RF, which `own_market` makes. Any other needs a file of `factors`.",
            )


def _without_own_market(factors: list[Study]) -> list[Study]:
    return [source for source in factors if "own_market" not in source]


def _grid(grid: Study, shared: list[Study], folder: Path, has_sides: bool) -> Study:
    market = _market(grid, ("grid",), shared, folder)
    labels = [market["series"][key] for key in _LABELS if key in market["series"]]
    if not labels and "shape" not in grid:
        raise SettingError(
            ("grid",),
            "needs a `shape`: [rows, columns], such as [10, 10]. For a long file, give its source "
            "`row_labels` and `column_labels` instead.",
        )
    if labels and len(set(labels)) < len(_LABELS):
        raise SettingError(
            ("grid",), "needs both `row_labels` and `column_labels`, as two different headings."
        )
    if labels and "shape" in grid:
        raise SettingError(("grid", "shape"), "cannot go with `row_labels`, which give the shape.")
    for key in ("fx", "sessions", "units"):
        if key in grid and market["kind"] == "values":
            raise SettingError(("grid", key), "cannot go with `values`, which stay as they are.")
    sides = labels if labels and not has_sides else grid["sides"]
    return market | {"shape": grid.get("shape"), "sides": sides}


def _factor_sources(settings: Study, key: Key, folder: Path) -> list[Study]:
    given = settings.get("factors", [])
    listed = given if isinstance(given, list) else [given]
    return [_source(source, (*key, "factors"), folder) for source in listed]


def _market(region: Study, key: Key, shared: list[Study], folder: Path) -> Study:
    kinds = [kind for kind in ("prices", "returns", "values") if kind in region]
    if len(kinds) != 1:
        other = " For other numbers, give `values` alone." * (key == ("grid",))
        raise SettingError(key, f"needs either `prices` or `returns`.{other}")
    series = _source(region[kinds[0]], (*key, kinds[0]), folder)
    factors = _factor_sources(region, key, folder)
    kind = "returns" if "french" in series else kinds[0]  # the library has nothing else
    units = region.get("units", {})
    units = {"returns": units, "factors": units} if isinstance(units, str) else units
    if kind == "returns" and "returns" in units:
        series.setdefault("units", units["returns"])
    if "factors" in units:
        factors = [{"units": units["factors"]} | source for source in factors]
    fx = _rates(region["fx"], (*key, "fx"), folder) if "fx" in region else None
    market: Study = {"kind": kind, "series": series, "factors": factors or shared, "fx": fx}
    if sessions := region.get("sessions"):
        market["sessions"] = [sessions] if isinstance(sessions, str) else sessions
        for code in market["sessions"]:
            if code.lower() not in ("traded", "full") and not is_exchange(code):
                raise SettingError(
                    (*key, "sessions"),
                    f"holds {code!r}, but takes exchange codes such as XTKS, traded or full.",
                )
    return market


def _rates(given: str | Study, key: Key, folder: Path) -> Study:
    """Bring one source of exchange rates, or one for each currency, to its form."""
    if isinstance(given, str) or not any(map(str.isupper, given)):
        return _source(given, key, folder)
    if not all(map(str.isupper, given)):
        raise SettingError(key, "takes one source, or a source under each currency, but not both.")
    return {currency: _source(source, key, folder) for currency, source in given.items()}


def _source(given: str | Study, key: Key, folder: Path) -> Study:
    source = {"file": given} if isinstance(given, str) else dict(given)
    allowed = _SERVICES_FOR[str(key[-1])]
    named = [service for service in _SERVICES if service in source]
    if len(named) != 1 or named[0] not in allowed:
        raise SettingError(key, f"needs a path, or exactly one of {', '.join(allowed)}.")
    if "quote" in source and key[-1] != "fx":
        raise SettingError((*key, "quote"), "belongs to `fx`. Move it there.")
    for name in _LABELS:
        if name in source and (key[0] != "grid" or key[-1] in ("factors", "fx")):
            raise SettingError((*key, name), "goes only with the series of a `grid`.")
    if "file" in source:
        if re.match(r"https?://", source["file"]):
            raise SettingError(key, f"is an address, so write it as {{url: {source['file']}}}.")
        source["file"] = str(resolved(source["file"], folder))
    return source


def resolved(text: str, folder: Path) -> Path:
    """Resolve a path, also one written with Windows' backslashes."""
    path = folder / expanded(text)
    return (path if path.exists() else folder / str(path).replace("\\", "/")).resolve()


def is_exchange(code: str) -> bool:
    """Say whether exchange_calendars knows this code."""
    from exchange_calendars import get_calendar_names

    return code.upper() in get_calendar_names()
