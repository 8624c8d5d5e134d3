"""A study file as one checked mapping, with defaults filled in and paths made absolute."""

import re
from collections.abc import Iterator, Mapping
from datetime import date
from pathlib import Path
from typing import Any

from factorgrid.errors import InputError
from factorgrid.study._document import Key, read_document
from factorgrid.study._schema import problems, study_schema, typed
from factorgrid.support._files import PathLike, expanded
from factorgrid.support._markets import markets, sources_of

Study = dict[str, Any]

DEMO_REGIONS = ("CNM", "HK", "US", "UK", "JP")

_SERVICES = ("file", "french", "url", "yahoo", "fred")
_SERVICES_FOR = {
    "prices": ("file", "url", "yahoo", "french"),
    "returns": ("file", "url", "french"),
    "factors": ("file", "url", "french"),
    "fx": ("file", "url", "fred"),
    "universe": ("file",),
}


class _SettingError(Exception):
    """A fault at a key, to be given its file and line."""


def load_study(*paths: PathLike, overrides: Mapping[str, Any] | None = None) -> Study:
    """Read and check a study file.

    Parameters
    ----------
    *paths : path
        The file, and any further ones that override its settings. Relative paths in them start
        from the folder of the first that has `regions` or `grid`.
    overrides : mapping, optional
        Settings that override all files.

    Returns
    -------
    dict
        Every key of docs/study-file.md. A region is ``{kind, series, factors, fx}``, and each
        source a mapping with one of file, french, url, yahoo or fred, and its reader's options.
        A `grid` is the same with `shape` and `sides`, and then `regions` is empty.
    """
    documents = {expanded(path): read_document(Path(path)) for path in paths}
    homes = [path for path, d in documents.items() if d.values.keys() & {"regions", "grid"}]
    home = next(iter(homes or documents))
    values: dict[str, Any] = {}
    places: dict[Key, str] = {}
    for document in documents.values():
        values, places = _merged(values, document.values), places | document.places
    for name in overrides or {}:  # a fault under an overridden key may lie in the override
        places = {key: place for key, place in places.items() if key[:1] != (name,)}
        places[name,] = f"--config {name}" + (f", or {home}" if name in values else "")
    given = _merged(values, overrides or {})
    values = typed(given, study_schema())
    try:
        if not (faults := list(problems(values))):
            return _complete({"study": home.stem} | values, given, home.absolute().parent)
    except _SettingError as error:
        faults = [(error.args[0], error.args[1])]

    def located(key: Key, sentence: str) -> str:
        place = next(places[key[:n]] for n in range(len(key), -1, -1) if key[:n] in places)
        name = ".".join(part for part in key if isinstance(part, str))
        return f"{place}: `{name}` {sentence}"

    raise InputError("\n".join(dict.fromkeys(located(*fault) for fault in faults)))


def results_folder(study: Mapping[str, Any]) -> str:
    """Return the folder of a study's outputs, relative to the working directory."""
    return f"results/{study['study']}"


def local_sources(study: Mapping[str, Any]) -> Iterator[tuple[str, Mapping[str, Any]]]:
    """Yield each source that is a file or folder, with its key in the study file."""
    sources = [("universe", study["universe"])]
    sources += [("factors", source) for source in study.get("factors") or ()]
    for name, role, source in sources_of(study):
        if (role, source) not in sources:
            sources.append((f"regions.{name}.{role}" if name else f"grid.{role}", source))
    return ((key, source) for key, source in sources if source and "file" in source)


def require_files(study: Mapping[str, Any]) -> None:
    """Name every local file that is missing, before any work or download starts."""
    default = "Correct the path, which starts from the study file's folder."
    missing = [
        f"`{key}`: {source['file']} does not exist. {source.get('hint', default)}"
        for key, source in local_sources(study)
        if not study["demo"] and not Path(source["file"]).exists()
    ]
    if missing:
        raise InputError("\n".join(missing))


def _merged(base: Mapping[str, Any], update: Mapping[str, Any]) -> dict[str, Any]:
    result = dict(base)
    for key, value in update.items():
        nested = isinstance(value, Mapping) and isinstance(base.get(key), Mapping)
        result[key] = _merged(base[key], value) if nested else value
    return result


def _complete(study: Study, given: Mapping[str, Any], folder: Path) -> Study:
    """Apply the rules that a schema cannot state, and bring the sources to one form."""
    if not re.fullmatch(r"\w([\w .+&()-]*[\w)])?", study["study"]):
        raise _SettingError(
            ("study",), "names a folder, so give it a name of letters, digits, spaces, - and _."
        )
    if study["study"].lower() in ("simulation", "simulation-quick"):
        raise _SettingError(("study",), "is the folder of the Monte Carlo tables. Rename it.")
    study["start"], study["end"] = _date(study, "start"), _date(study, "end")
    if study["start"] and study["end"] and study["start"] >= study["end"]:
        raise _SettingError(("end",), f"must come after `start`, which is {study['start']}.")
    if study["demo"]:
        study |= _demo_sources(study)
    else:
        study |= _sources(study, folder)
    _check_factors(study, named=bool(given.get("factor_names")))
    if study.get("grid") and not (given.get("model") or {}).get("missing"):
        study["model"]["missing"] = "impute"  # no cell can be dropped, and a gap is not a zero
    cache = _path(study["cache"], folder) if "cache" in study else Path("data/cache").absolute()
    study["cache"] = str(cache)
    imputes = study["model"]["missing"] == "impute"
    study.setdefault("max_missing", 0.5 if imputes else 0.05)
    _check_together(study)
    return _with_absent_keys(study, study_schema())


def _with_absent_keys(values: Study, schema: Mapping[str, Any]) -> Study:
    """Put the keys in the schema's order, with None for those that have no default."""
    return {
        name: _with_absent_keys(values[name], part)
        if part.get("default") == {}
        else values.get(name)
        for name, part in schema["properties"].items()
    }


def _date(study: Study, key: str) -> str | None:
    if key not in study:
        return None
    parts = re.fullmatch(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?:[ T][0:]+Z?)?", study[key])
    parts = parts or re.fullmatch(r"(\d{4})(\d\d)(\d\d)", study[key])
    try:
        return date(*map(int, parts.groups() if parts else (0, 0, 0))).isoformat()
    except ValueError:
        raise _SettingError(
            (key,), f"is {study[key]!r}, but must be a day written like 2018-01-31."
        ) from None


def _demo_sources(study: Study) -> Study:
    for key in ("regions", "grid", "factors", "universe"):
        if key in study:
            raise _SettingError((key,), "cannot go with `demo: true`, which simulates all data.")
    raw = f"{results_folder(study)}/raw"
    regions = {
        name: {
            "kind": "prices",
            "series": {"file": f"{raw}/prices/{name}.csv"},
            "factors": [{"file": f"{raw}/factors/{name}.csv"}],
            "fx": None,
        }
        for name in DEMO_REGIONS
    }
    return {"regions": regions, "universe": {"file": f"{raw}/universe.csv"}, "simulated": True}


def _sources(study: Study, folder: Path) -> Study:
    """Bring the universe, the shared factors and the regions or the grid to one form."""
    shared = _factor_sources(study, (), folder)
    if "grid" not in study:
        if "regions" not in study:
            raise _SettingError(
                ("regions",), "is missing. List each region's prices and factors, or give a `grid`."
            )
        if "" in study["regions"]:
            raise _SettingError(("regions", ""), "has a region without a name. Give it one.")
        regions = {
            name: _market(region, ("regions", name), shared, folder)
            for name, region in study["regions"].items()
        }
        universe = study.get("universe") and _source(study["universe"], ("universe",), folder)
        return {"regions": regions, "universe": universe, "factors": shared or None}
    for key in ("regions", "universe"):
        if key in study:
            raise _SettingError(
                (key,), "cannot go with `grid`, whose series fill the cells in order."
            )
    grid = study["grid"]
    if "shape" not in grid:
        raise _SettingError(("grid",), "needs a `shape`: [rows, columns], such as [10, 10].")
    layout = {key: grid[key] for key in ("shape", "sides")}
    grid = _market(grid, ("grid",), shared, folder) | layout
    return {"grid": grid, "regions": {}, "universe": None, "factors": shared or None}


def _check_factors(study: Study, *, named: bool) -> None:
    """Allow factors in every market or in none, and in the second case clear their names."""
    bare = [name for name, market in markets(study).items() if not market["factors"]]
    if len(bare) == len(markets(study)):
        for key, asked in (("factor_names", named), ("excess_returns", study["excess_returns"])):
            if asked:
                raise _SettingError((key,), "needs a file of `factors`. Give one, or remove this.")
        study["factor_names"] = []
    elif bare:
        raise _SettingError(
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
        raise _SettingError(key, "needs either `prices` or `returns`.")
    series = _source(region[kinds[0]], (*key, kinds[0]), folder)
    factors = _factor_sources(region, key, folder)
    kind = "returns" if "french" in series else kinds[0]  # the library has nothing else
    units = region.get("units", {})
    units = {"returns": units, "factors": units} if isinstance(units, str) else units
    if kind == "returns" and "returns" in units:
        series.setdefault("units", units["returns"])
    if "factors" in units:
        factors = [{"units": units["factors"]} | source for source in factors]
    fx = _source(region["fx"], (*key, "fx"), folder) if "fx" in region else None
    return {"kind": kind, "series": series, "factors": factors or shared, "fx": fx}


def _source(given: str | Study, key: Key, folder: Path) -> Study:
    source = {"file": given} if isinstance(given, str) else dict(given)
    allowed = _SERVICES_FOR[str(key[-1])]
    named = [service for service in _SERVICES if service in source]
    if len(named) != 1 or named[0] not in allowed:
        raise _SettingError(key, f"needs a path, or exactly one of {', '.join(allowed)}.")
    if "quote" in source and key[-1] != "fx":
        raise _SettingError((*key, "quote"), "belongs to `fx`. Move it there.")
    if "file" in source:
        if re.match(r"https?://", source["file"]):
            raise _SettingError(key, f"is an address, so write it as {{url: {source['file']}}}.")
        source["file"] = str(_path(source["file"], folder))
    return source


def _path(text: str, folder: Path) -> Path:
    """Resolve a path, also one written with Windows' backslashes."""
    path = folder / expanded(text)
    return (path if path.exists() else folder / str(path).replace("\\", "/")).resolve()


def _check_together(study: Study) -> None:
    regions = {name.casefold(): name for name in study["regions"]}
    if len(regions) < len(study["regions"]):
        raise _SettingError(("regions",), "has names that differ only in case. Rename one.")
    calendar = study["calendar"].casefold()
    if calendar in regions or calendar in ("common", "union"):
        study["calendar"] = regions.get(calendar, calendar)
    elif not _is_exchange(study["calendar"]):
        own = f"a region ({', '.join(study['regions'])}), " if regions else ""
        raise _SettingError(
            ("calendar",),
            f"is {study['calendar']!r}, but must be {own}an exchange code such as XSHG, common or "
            "union.",
        )
    for name, market in markets(study).items():
        if "yahoo" in market["series"] and not name:
            raise _SettingError(("grid",), "cannot come from Yahoo. Give a file, french or url.")
        if "yahoo" in market["series"] and not study["universe"]:
            raise _SettingError(("regions", name), "needs a `universe` for Yahoo's tickers.")
    model = study["model"]
    for setting, method in (("alpha", "alpha_pca"), ("iterate", "projected")):
        if model[setting] and model["method"] != method:
            raise _SettingError(("model", setting), f"goes only with `method: {method}`.")
    pairs = [(("evaluation", "ranks"), pair) for pair in study["evaluation"].get("ranks", ())]
    if "row_groups" in model and not study["universe"]:
        raise _SettingError(("model", "row_groups"), "needs a `universe` with industries.")
    if not isinstance(model["ranks"], str):
        pairs.append((("model", "ranks"), model["ranks"]))
    grid = study.get("grid")
    noun, most = ("columns", grid["shape"][1]) if grid else ("regions", len(regions))
    for key, (k, r) in pairs:
        if r > most or (k == 0) != (r == 0):
            raise _SettingError(
                key,
                f"holds [{k}, {r}], which is impossible. The second rank is at most the number of "
                f"{noun}, {most}, and one rank can be 0 only if the other is.",
            )


def _is_exchange(code: str) -> bool:
    from exchange_calendars import get_calendar_names

    return code.upper() in get_calendar_names()
