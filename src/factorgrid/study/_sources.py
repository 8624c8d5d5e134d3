"""The sources of a study file, each brought to one form."""

import re
from pathlib import Path
from typing import Any

from factorgrid.study._document import Key
from factorgrid.support._files import expanded
from factorgrid.support._markets import markets

Study = dict[str, Any]

_SERVICES = ("file", "french", "url", "yahoo", "fred")
_SERVICES_FOR = {
    "prices": ("file", "url", "yahoo", "french"),
    "returns": ("file", "url", "french"),
    "factors": ("file", "url", "french"),
    "fx": ("file", "url", "fred"),
    "universe": ("file",),
}


class SettingError(Exception):
    """A fault at a key, to be given its file and line."""


def complete_sources(study: Study, folder: Path) -> Study:
    """Bring the universe, the shared factors and the regions or the grid to one form."""
    shared = _factor_sources(study, (), folder)
    if "grid" not in study:
        if "regions" not in study:
            raise SettingError(
                ("regions",), "is missing. List each region's prices and factors, or give a `grid`."
            )
        if "" in study["regions"]:
            raise SettingError(("regions", ""), "has a region without a name. Give it one.")
        regions = {
            name: _market(region, ("regions", name), shared, folder)
            for name, region in study["regions"].items()
        }
        universe = study.get("universe") and _source(study["universe"], ("universe",), folder)
        return {"regions": regions, "universe": universe, "factors": shared or None}
    for key in ("regions", "universe"):
        if key in study:
            raise SettingError(
                (key,), "cannot go with `grid`, whose series fill the cells in order."
            )
    grid = study["grid"]
    if "shape" not in grid:
        raise SettingError(("grid",), "needs a `shape`: [rows, columns], such as [10, 10].")
    layout = {key: grid[key] for key in ("shape", "sides")}
    grid = _market(grid, ("grid",), shared, folder) | layout
    return {"grid": grid, "regions": {}, "universe": None, "factors": shared or None}


def check_factors(study: Study, *, named: bool) -> None:
    """Allow factors in every market or in none, and in the second case clear their names."""
    bare = [name for name, market in markets(study).items() if not market["factors"]]
    if len(bare) == len(markets(study)):
        for key, asked in (("factor_names", named), ("excess_returns", study["excess_returns"])):
            if asked:
                raise SettingError((key,), "needs a file of `factors`. Give one, or remove this.")
        study["factor_names"] = []
    elif bare:
        raise SettingError(
            ("regions", bare[0]),
            "needs `factors`, as the other regions have them. Give it its own, or give `factors` "
            "at the top for every region that has none.",
        )


def _factor_sources(settings: Study, key: Key, folder: Path) -> list[Study]:
    given = settings.get("factors", [])
    listed = given if isinstance(given, list) else [given]
    return [_source(source, (*key, "factors"), folder) for source in listed]


def _market(region: Study, key: Key, shared: list[Study], folder: Path) -> Study:
    kinds = [kind for kind in ("prices", "returns") if kind in region]
    if len(kinds) != 1:
        raise SettingError(key, "needs either `prices` or `returns`.")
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
            if code.lower() != "traded" and not is_exchange(code):
                raise SettingError(
                    (*key, "sessions"),
                    f"holds {code!r}, but takes exchange codes such as XTKS, or traded.",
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
