"""A study file as one checked mapping, with defaults filled in and paths made absolute."""

import re
from collections.abc import Iterator, Mapping
from copy import deepcopy
from datetime import date
from pathlib import Path
from typing import Any

from factorgrid.errors import InputError
from factorgrid.study._document import Document, Key, read_document
from factorgrid.study._schema import problems, study_schema, typed
from factorgrid.study._sources import (
    SettingError,
    Study,
    complete_factors,
    complete_sources,
    is_exchange,
    resolved,
)
from factorgrid.support._files import PathLike, expanded
from factorgrid.support._markets import BASELINE, bound_or_none, markets, sources_of, with_variants

DEMO_REGIONS = ("CNM", "HK", "US", "UK", "JP")

LAYOUTS = {"market", "regions", "grid"}
# What `market` stands for. The user's own keys replace these.
_MARKET_DEFAULTS = {
    "factor_names": "all",
    "stocks_per_industry": "all",
    "model": {"select": True, "intercept": True, "exposures": "column", "missing": "pairwise"},
}
# Defaults that can mislead, so that a study says what they have left out.
_WARNED_DEFAULTS = ("factor_names", "stocks_per_industry")


def load_study(*paths: PathLike, overrides: Mapping[str, Any] | None = None) -> Study:
    """Read and check a study file.

    Parameters
    ----------
    *paths : path
        The file, and any further ones that override its settings. Relative paths in them start
        from the folder of the first that has `market`, `regions` or `grid`.
    overrides : mapping, optional
        Settings that override all files.

    Returns
    -------
    dict
        Every key of docs/study-file.md. A region is ``{kind, series, factors, fx}``, and each
        source a mapping with one of file, french, url, yahoo or fred, and its reader's options.
        A `grid` is the same with `shape` and `sides`, and then `regions` is empty. A `market`
        becomes one region of that name, and ``study["market"]`` is True. ``study["model"]`` holds
        arguments of `MatrixFactorModel.fit`, so `model.select` is found as ``study["select"]``,
        and ``study["fixed"]`` holds the ranks and exposures that are not left to selection.
        ``study["variants"]`` holds, for each variant, those of these keys that differ in it.

    Raises
    ------
    InputError
        For each unknown key or impossible value, with its file and line.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import factorgrid as fg
    >>> path = pathlib.Path(tempfile.mkdtemp(), "members.yaml")
    >>> _ = path.write_text("market: {prices: prices.csv, factors: factors.csv}")
    >>> study = fg.load_study(path, overrides={"start": "2015-01-01"})
    >>> study["study"], study["start"], study["model"]["missing"]
    ('members', '2015-01-01', 'pairwise')
    """
    return settings_of({expanded(path): read_document(Path(path)) for path in paths}, overrides)


def settings_of(documents: Mapping[Path, Document], overrides: Mapping[str, Any] | None) -> Study:
    """Do the work of `load_study` on files that have been read."""
    homes = [path for path, d in documents.items() if d.values.keys() & LAYOUTS]
    home = next(iter(homes or documents), Path("study"))
    values: dict[str, Any] = {}
    places: dict[Key, str] = {(): "the settings"}
    for document in documents.values():
        values, places = merged(values, document.values), places | document.places
    for name in overrides or {}:  # a fault under an overridden key may lie in the override
        places = {key: place for key, place in places.items() if key[:1] != (name,)}
        places[name,] = f"--config {name}" + (f", or {home}" if name in values else "")
    given = merged(values, overrides or {})
    study = _checked(given, home, places)
    for name, changes in (study["variants"] or {}).items():
        variant = _checked(merged(given, {**changes, "variants": None}), home, places, name)
        differing = (key for key in variant if key != "variants" and variant[key] != study[key])
        study["variants"][name] = {key: variant[key] for key in differing}
    return study


def _checked(given: Study, home: Path, places: Mapping[Key, str], variant: str = "") -> Study:
    """Complete the settings of a study or of one of its variants, or refuse them."""
    values = typed(_with_implied(given), study_schema())
    try:
        if not (faults := list(problems(values))):
            return _complete({"study": home.stem} | values, given, home.absolute().parent)
    except SettingError as error:
        faults = [(error.args[0], error.args[1])]

    def located(key: Key, sentence: str) -> str:
        name = ".".join(part for part in key if isinstance(part, str))
        key = ("variants", variant, *key) if variant else key
        place = next(places[key[:n]] for n in range(len(key), -1, -1) if key[:n] in places)
        if variant and sentence.startswith("is empty"):
            sentence += " A null can remove only a key that the study has."
        return f"{place}: {f'in the variant {variant!r}, ' * bool(variant)}`{name}` {sentence}"

    raise InputError("\n".join(dict.fromkeys(located(*fault) for fault in faults)))


def results_folder(study: Mapping[str, Any]) -> str:
    """Return the folder of a study's outputs, relative to the working directory."""
    return f"results/{study['study']}"


def local_sources(study: Mapping[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield each source that is a file or folder, with its key in the study file."""
    sources = [("universe", study["universe"])]
    sources += [("factors", source) for source in study.get("factors") or ()]
    for name, role, source in sources_of(study):
        if (role, source) not in sources:
            sources.append((".".join([*_key_of(study, name), role]), source))
    return ((key, source) for key, source in sources if source and "file" in source)


def with_demo_in(folder: PathLike, study: Study) -> Study:
    """Return a copy of a demo's settings that finds its simulated files in `folder`."""
    moved = deepcopy(study)
    for _, source in local_sources(moved):
        inside = Path(source["file"]).relative_to(f"{results_folder(study)}/raw")
        source["file"] = str(Path(folder, inside))
    return moved


def require_files(study: Mapping[str, Any]) -> None:
    """Name every local file that is missing, before any work or download starts."""
    default = "Correct the path, which starts from the study file's folder."
    for name, own in with_variants(study).items():
        place = f"In the variant {name!r}, " * (name != BASELINE)
        missing = [
            f"{place}`{key}`: {source['file']} does not exist. {source.get('hint', default)}"
            for key, source in local_sources(own)
            if not study["demo"] and not Path(source["file"]).exists()
        ]
        if missing:
            raise InputError("\n".join(missing))


def merged(base: Mapping[str, Any], update: Mapping[str, Any], *, removing: bool = True) -> Study:
    """Lay settings over others, section by section. With `removing`, a null removes its key."""
    result = dict(base)
    for key, value in update.items():
        nested = isinstance(value, Mapping) and isinstance(base.get(key), Mapping)
        result[key] = merged(base[key], value, removing=removing) if nested else value
        if removing and value is None and key in base:
            del result[key]
    return result


def _key_of(study: Mapping[str, Any], market: str) -> tuple[str, ...]:
    """Give the key under which the study file describes a market."""
    return ("market",) if study.get("market") else ("regions", market) if market else ("grid",)


def _with_implied(given: Study) -> Study:
    """Add the settings that a `market` or a `grid` implies, under the user's own."""
    grid, model = given.get("grid"), given.get("model")
    implied: Study = {}
    if given.get("market"):
        implied = _MARKET_DEFAULTS
    elif isinstance(grid, Mapping):
        implied = {"model": {"missing": "impute"}}  # no cell can be dropped, and a gap is no zero
        implied |= {"factor_names": "all"} if "values" in grid else {}
    own = {key: value for key, value in given.items() if value is not None or key not in implied}
    if isinstance(model, Mapping):
        own["model"] = {key: value for key, value in model.items() if value is not None}
        if given.get("market") and str(model.get("ranks")).isdigit():
            own["model"]["ranks"] = [model["ranks"], min(int(model["ranks"]), 1)]
    return merged(implied, own)


def _complete(study: Study, given: Mapping[str, Any], folder: Path) -> Study:
    """Apply the rules that a schema cannot state, and bring the sources to one form."""
    if not re.fullmatch(r"\w([\w .+&()-]*[\w)])?", study["study"]):
        raise SettingError(
            ("study",), "names a folder, so give it a name of letters, digits, spaces, - and _."
        )
    if study["study"].lower() in ("simulation", "simulation-quick"):
        raise SettingError(("study",), "is the folder of the Monte Carlo tables. Rename it.")
    study["start"], study["end"] = _date(study, "start"), _date(study, "end")
    if study["start"] and study["end"] and study["start"] >= study["end"]:
        raise SettingError(("end",), f"must come after `start`, which is {study['start']}.")
    for key in ("start", "end"):
        day = study[key]
        study[key] = day and bound_or_none(day)
        if day and not study[key]:  # a year such as 9999 or 0001 may only stand for an open end
            open_end = "end" if date.fromisoformat(day).year > 2000 else "start"
            if key != open_end:
                raise SettingError((key,), f"is {day}, which leaves no dates. Correct the year.")
    if study["demo"]:
        study |= _demo_sources(study)
    else:
        study |= complete_sources(study, given, folder)
    study["market"] = "market" in study
    complete_factors(study, named=bool(given.get("factor_names")))
    cache = resolved(study["cache"], folder) if "cache" in study else Path("data/cache").absolute()
    study["cache"] = str(cache)
    keeps_all = study["market"] or study.get("grid", {}).get("kind") == "values"
    most_missing = 1.0 if keeps_all else 0.5
    study.setdefault("max_missing", 0.05 if study["model"]["missing"] == "raise" else most_missing)
    _check_together(study)
    _check_variants(study)
    derived = {
        "own_market": study["own_market"],
        "defaults": [key for key in _WARNED_DEFAULTS if given.get(key) is None],
    }
    return _with_selection(_with_absent_keys(study, study_schema()), given) | derived


def _with_selection(study: Study, given: Mapping[str, Any]) -> Study:
    """Move `select` out of `model`, which then holds only arguments of a fit.

    Whatever the user has set of the ranks, the method and the exposures is not left to selection.
    """
    model, own = study["model"], given.get("model") or {}
    if study["market"] and not study["factor_names"] and not own.get("exposures"):
        model["exposures"] = "common"  # there are none
    select, fixed = model.pop("select"), {}
    if select and own.get("method"):
        study["evaluation"]["candidates"] = study["evaluation"]["candidates"] or [model["method"]]
    if select and own.get("ranks") and not isinstance(model["ranks"], str):
        fixed["ranks"] = model["ranks"]
    if select and (study["market"] or own.get("exposures")):
        fixed["exposures"] = model["exposures"]
    return study | {"select": select, "fixed": fixed}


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
        raise SettingError(
            (key,), f"is {study[key]!r}, but must be a day written like 2018-01-31."
        ) from None


def _demo_sources(study: Study) -> Study:
    for key in ("regions", "market", "grid", "factors", "universe"):
        if key in study:
            raise SettingError((key,), "cannot go with `demo: true`, which simulates all data.")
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


def _check_variants(study: Study) -> None:
    taken = {BASELINE, ""}
    shared = {"study", "variants", "cache", "simulation", "simulated", "demo"}
    shared |= {"seed"} if study["demo"] else set()  # it draws the demo's files
    for name, changes in study.get("variants", {}).items():
        if name.casefold() in taken:
            raise SettingError(
                ("variants", name), "needs another name: this one is empty or taken."
            )
        taken.add(name.casefold())
        for key in sorted(shared & changes.keys()):
            raise SettingError(("variants", name, key), "is the same in all variants. Remove it.")


def _check_together(study: Study) -> None:
    regions = {name.casefold(): name for name in study["regions"]}
    if len(regions) < len(study["regions"]):
        raise SettingError(("regions",), "has names that differ only in case. Rename one.")
    calendar = study["calendar"].casefold()
    if calendar in regions or calendar in ("common", "union"):
        study["calendar"] = regions.get(calendar, calendar)
    elif not is_exchange(study["calendar"]):
        own = f"a region ({', '.join(study['regions'])}), " if regions else ""
        raise SettingError(
            ("calendar",),
            f"is {study['calendar']!r}, but must be {own}an exchange code such as XSHG, common or "
            "union.",
        )
    for name, market in markets(study).items():
        if "yahoo" in market["series"] and not name:
            raise SettingError(("grid",), "cannot come from Yahoo. Give a file, french or url.")
        if "yahoo" in market["series"] and not study["universe"]:
            raise SettingError(_key_of(study, name), "needs a `universe` for Yahoo's tickers.")
        for key in ("excess_returns", "extreme_returns", "own_market", "frequency"):
            if market["kind"] == "values" and study.get(key):
                raise SettingError(("grid", "values"), f"are no returns, so remove `{key}`.")
    for name in study["exclude"] if isinstance(study.get("exclude"), dict) else ():
        if name not in study["regions"]:
            raise SettingError(
                ("exclude", name), "is not a region. Spell it as there, or give a plain list."
            )
    if "extreme_returns" in study and not study["extreme_returns"].keys() & {"above", "below"}:
        raise SettingError(("extreme_returns",), "needs a bound, such as `above: 1` for +100%.")
    model = study["model"]
    for setting, method in (("alpha", "alpha_pca"), ("iterate", "projected")):
        if model[setting] and model["method"] != method:
            raise SettingError(("model", setting), f"goes only with `method: {method}`.")
    pairs = [(("evaluation", "ranks"), pair) for pair in study["evaluation"].get("ranks", ())]
    if "row_groups" in model and not study["universe"]:
        raise SettingError(("model", "row_groups"), "needs a `universe` with industries.")
    if not isinstance(model["ranks"], str):
        pairs.append((("model", "ranks"), model["ranks"]))
    grid = study.get("grid")
    if grid and not grid["shape"]:
        return  # only the file knows how many columns there are
    noun, most = ("columns", grid["shape"][1]) if grid else ("regions", len(regions))
    for place, (k, r) in pairs:
        if r > most or (k == 0) != (r == 0):
            raise SettingError(
                place,
                f"holds [{k}, {r}], which is impossible. The second rank is at most the number of "
                f"{noun}, {most}, and one rank can be 0 only if the other is.",
            )
