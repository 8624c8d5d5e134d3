"""A study as a replication package: one zip that reproduces its tables on another machine."""

import json
import platform
import re
import shlex
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from importlib.metadata import PackageNotFoundError, distribution
from pathlib import Path
from typing import Any

import jinja2
import yaml
from packaging.requirements import Requirement

from factorgrid.data._settings import as_settings
from factorgrid.data._sources import fetch_source, load_tickers
from factorgrid.data.downloads._cache import Entry, entry_of, ticker_entry
from factorgrid.data.readers._bytes.containers import folder_files
from factorgrid.errors import InputError
from factorgrid.pipeline._housekeeping import Ledger
from factorgrid.pipeline._provenance import bare_url
from factorgrid.pipeline._study import Study
from factorgrid.study._document import Key, read_document
from factorgrid.study._settings import load_study, local_sources
from factorgrid.study._sources import SOURCE_KEYS, resolved
from factorgrid.support._files import atomic_path, expanded, sha256
from factorgrid.support._markets import sources_of, with_variants

FORMAT_VERSION = 1
MANIFEST, PUBLISHED, RERUN = "manifest.json", "published", "verification"
TOLERANCE = 1e-5
_CACHE, _ELSEWHERE = "data/cache", "data/inputs"
_EXHIBIT = re.compile(r"tables/.*|figures/.*\.pdf|.*\.(tex|bib)|findings\.txt")
_TAKEN = re.compile(  # by the package itself, or by a run in it
    rf"({PUBLISHED}|{RERUN}|results|{_ELSEWHERE}|{MANIFEST}|README.md|requirements.txt)(/|$)",
    re.IGNORECASE,
)


@dataclass
class _Inputs:
    """A study's input files under their names in the package."""

    folder: Path
    files: dict[str, tuple[Path, str]] = field(default_factory=dict)  # with the origin of each
    records: dict[str, str] = field(default_factory=dict)  # what the cache knows of its files
    names: dict[Path | str, str] = field(default_factory=dict)  # by the file or URL in the study

    def add_study(self, study: Mapping[str, Any]) -> None:
        for _, source in () if study["demo"] else local_sources(study):
            self._add_local(Path(source["file"]))
        cache, library = study["cache"], study["french_library"]
        shared = [("", "factors", source) for source in study["factors"] or ()]
        for region, _, source in (*sources_of(study), *shared):
            if "url" in source:  # it becomes a file, since any part of a query may be a secret
                entry = Entry(fetch_source(source, as_settings(study)).path)  # even if unused
                name = self._new_name(source["url"], entry.path.name)
                self.files[name] = entry.path, _origin(entry)
            elif "yahoo" in source:
                repair = bool(source.get("repair"))
                for ticker in load_tickers(study["universe"], region):
                    self._add_cached(*(ticker_entry(ticker, at, repair) for at in (cache, _CACHE)))
            elif "file" not in source:
                packed = entry_of(source, _CACHE, library and bare_url(library))
                self._add_cached(entry_of(source, cache, library), packed)

    def relocated(self, value: Any, key: Key = ()) -> Any:
        """Point the settings of a study file at the package's own files."""
        if isinstance(value, list):
            return [self.relocated(item, key) for item in value]
        is_source = key and (key[-1] in ("file", *SOURCE_KEYS) or key[-2:-1] == ("fx",))
        if isinstance(value, dict):
            own = {k: self.relocated(v, (*key, k)) for k, v in value.items()}
            if is_source and "url" in own:  # a variant's null must now remove the file
                own["file"] = self.names.get(own.pop("url"), own.get("file"))
            return {k: v for k, v in own.items() if not (is_source and k == "hint")}
        if value and key[-1] == "french_library":
            return bare_url(value)
        return self.names.get(resolved(value, self.folder), value) if is_source and value else value

    def _add_local(self, path: Path) -> None:
        inside = path.relative_to(self.folder).as_posix() if self.folder in path.parents else ""
        if inside and not _TAKEN.match(inside):
            name = self.names[path] = inside
        else:
            name = self._new_name(path, path.name)
        for file in folder_files(path) if path.is_dir() else [path]:
            self.files[name if file == path else f"{name}/{file.name}"] = file, "the authors' file"

    def _new_name(self, source: Path | str, name: str) -> str:
        """Give a source a folder of its own, because the name of a file may be its ticker."""
        return self.names.setdefault(source, f"{_ELSEWHERE}/{len(self.names) + 1}/{name}")

    def _add_cached(self, entry: Entry, packed: Entry) -> None:
        if record := entry.record():
            record |= {"url": bare_url(record["url"])} if "url" in record else {}
            self.records[packed.record_path.as_posix()] = json.dumps(record, indent=2)
        if entry.path.is_file():
            self.files[packed.path.as_posix()] = entry.path, _origin(entry)


def pack(path: Path, target: Path, *, with_data: bool = True) -> str:
    """Bring a study's results up to date, write its package to `target`, and say what it holds."""
    study, path = load_study(path), expanded(path).absolute()
    inputs, studies = _Inputs(path.parent.resolve()), with_variants(study).values()
    if target.suffix.lower() != ".zip":
        raise InputError(f"{target} must end in .zip. Write: factorgrid pack STUDY package.zip")
    read = {Path(source["file"]) for each in studies for _, source in local_sources(each)}
    if read & {target.resolve(), target.resolve().parent}:
        raise InputError(f"{target} is an input of the study, or in one. Give it another place.")
    if _TAKEN.match(path.name):
        raise InputError(f"A package has a {path.name} of its own. Rename the study file.")
    results = Study(path).run()
    folder = Path(str(results.folder))
    for each in studies:
        inputs.add_study(each)
    settings = inputs.relocated(read_document(path).values) | {"cache": _CACHE}
    provenance = json.loads((folder / "provenance.json").read_text("utf-8"))
    # Only what the run wrote: the user's own files may be private, and no run could confirm them.
    exhibits = sorted(filter(_EXHIBIT.fullmatch, Ledger.read(folder).files))
    contents: dict[str, Path | str] = {f"{PUBLISHED}/{name}": folder / name for name in exhibits}
    manifest = {
        "format_version": FORMAT_VERSION,
        "study": path.name,
        "versions": provenance["versions"],
        "inputs": {
            name: {"sha256": sha256(file), "bytes": file.stat().st_size, "origin": origin}
            for name, (file, origin) in inputs.files.items()
        },
        "tables": [name for name in contents if re.search(r"/tables/.*\.(csv|tex)$", name)],
    }
    facts = manifest | {"run": provenance, "with_data": with_data, "exhibits": list(contents)}
    contents |= {
        "README.md": _readme(facts),
        path.name: yaml.dump(settings, None, _TextDumper, **_YAML_STYLE),
        "requirements.txt": "".join(sorted(set(_pins("factorgrid", set())), key=str.lower)),
        MANIFEST: json.dumps(manifest, indent=2, ensure_ascii=False) + "\n",
    }
    if with_data:
        contents |= {name: file for name, (file, _) in inputs.files.items()} | inputs.records
    _write_zip(target, contents)
    what = "inputs" if with_data else "hashes of inputs"
    return (
        f"Wrote {target}, with {len(inputs.files):,} {what} and {len(manifest['tables'])} tables. "
        "Complete the statement on rights in its README.md."
    )


def _origin(entry: Entry) -> str:
    record = entry.record()
    vintage = f", vintage {record['vintage']}" if record.get("vintage") else ""
    address = bare_url(record["url"]) if "url" in record else "Yahoo Finance"
    return f"{address}{vintage}, retrieved on {record['retrieved'][:10]}"


class _TextDumper(yaml.SafeDumper):
    """Leaves numbers and dates unquoted: in a study file, only null has a type of its own."""

    yaml_implicit_resolvers = {}  # noqa: RUF012


_TextDumper.add_implicit_resolver(
    "tag:yaml.org,2002:null", re.compile("^(~|null|Null|NULL|)$"), None
)
_YAML_STYLE: dict[str, Any] = {
    "sort_keys": False,
    "allow_unicode": True,
    "default_flow_style": None,
}


def _pins(name: str, seen: set[str], extras: frozenset[str] = frozenset()) -> Iterator[str]:
    """Yield "name==version" for all that an installed package needs, directly or not."""
    for text in distribution(name).requires or ():
        needed = Requirement(text)
        wanted = ("", *extras, *["yahoo"] * (name == "factorgrid"))
        applies = not needed.marker or any(needed.marker.evaluate({"extra": e}) for e in wanted)
        if applies and text not in seen:
            seen.add(text)
            with suppress(PackageNotFoundError):  # an extra that is not installed
                found = distribution(needed.name)
                yield f"{found.name}=={found.version}\n"
                yield from _pins(needed.name, seen, frozenset(needed.extras))


def _readme(facts: dict[str, Any]) -> str:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("factorgrid.report"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    templates.filters["text"] = lambda text: re.sub(r"[\\`*_\[\]<>|&]", r"\\\g<0>", text)
    templates.filters["shell"] = shlex.quote
    system = f"{platform.system()} ({platform.machine()})"
    return templates.get_template("package.md").render(facts, system=system, tolerance=TOLERANCE)


def _write_zip(target: Path, contents: Mapping[str, Path | str]) -> None:
    """Write the members without their dates, so that the same study gives the same zip."""
    with atomic_path(target) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        for name, content in contents.items():
            member = zipfile.ZipInfo(name)
            member.compress_type, member.external_attr = zipfile.ZIP_DEFLATED, 0o644 << 16
            archive.writestr(member, content if isinstance(content, str) else content.read_bytes())
