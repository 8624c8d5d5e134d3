"""Removing the results that no longer apply after a study has changed.

A file no longer applies if the whole study does without it. It is removed only if it is still as a
job wrote it, which a ledger in each results folder tells.
"""

import json
import os
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from fnmatch import fnmatch
from pathlib import Path

from factorgrid.support._files import PathLike, exclusive, sha256, write_text

FORMAT_VERSION = 1
LEDGER = ".written.json"

_SIMULATED_MARK = "tables/SIMULATED.txt"
# The first release kept no ledger. These are the exhibits that it wrote for some studies only.
_OPTIONAL_IN_0_1 = (
    "figures/group_counts.pdf",
    "figures/group_counts.png",
    "tables/group_counts.tex",
    "tables/group_counts.csv",
    _SIMULATED_MARK,
)
_COPYING_TIME = 60  # seconds, within which the files of a copied folder get their new dates


@dataclass
class Ledger:
    """A folder's study file, each output's hash, and the `stamp` under which jobs last wrote."""

    study_file: str | None = None
    files: dict[str, dict[str, str]] = field(default_factory=dict)
    stamp: str | None = None

    @classmethod
    def read(cls, folder: Path) -> "Ledger":
        """Read a folder's ledger. One that is absent, damaged or newer vouches for nothing."""
        try:
            stored = json.loads((folder / LEDGER).read_text("utf-8"))
            if stored["format_version"] == FORMAT_VERSION:
                files = {name: dict(entry) for name, entry in stored["files"].items()}
                return cls(stored["study_file"], files, stored.get("stamp"))
        except (OSError, ValueError, LookupError, TypeError, AttributeError):
            pass
        return cls()


@contextmanager
def _editing(folder: Path) -> Iterator[Ledger]:
    with exclusive(folder / "logs" / ".ledger.lock"):  # jobs end at the same time
        ledger = Ledger.read(folder)
        yield ledger
        stored = {"format_version": FORMAT_VERSION, **asdict(ledger)}
        write_text(folder / LEDGER, json.dumps(stored, indent=1, sort_keys=True) + "\n")


def enter_outputs(outputs: Iterable[PathLike]) -> None:
    """Enter the files that a job has written in results/<name>."""
    # Not raw/, which another study may read.
    files = [file for file in map(Path, outputs) if _folder_of(file) / "raw" not in file.parents]
    if files:
        folder = _folder_of(files[0])
        entries = {f.relative_to(folder).as_posix(): {"sha256": sha256(f)} for f in files}
        with _editing(folder) as ledger:
            ledger.files |= entries
            ledger.stamp = _stamp_of(folder).read_text("utf-8")


def stamp(results: PathLike) -> Path:
    """Return a file that is newer than any results of which Snakemake has no record.

    Without its records, as in a copy, Snakemake goes by the dates alone and overlooks every changed
    setting. So the first rules depend on this file, which is lost together with those records.
    """
    folder = Path(results)
    file = _stamp_of(folder)
    if folder.is_dir() and Ledger.read(folder).stamp != file.read_text("utf-8"):
        file.touch()
    return file.absolute()


def remove_outdated(result: PathLike, exhibits: list[str], say: Callable[[str], None]) -> None:
    """Remove the exhibits of a result that has just changed: this run may not make them again."""
    folder = _folder_of(Path(result))
    with _editing(folder) as ledger:
        before = ledger.files.get(Path(result).relative_to(folder).as_posix(), {})
        if before.get("sha256") != sha256(result):
            for line in _remove(folder, [n for n in exhibits if n in ledger.files], ledger):
                say(line)


def before_run(
    results: PathLike, outputs: Iterable[PathLike], study_file: PathLike | None
) -> list[str]:
    """Tidy a study's folder, and return what the user should be told.

    `outputs` are all the files of the whole study, and `study_file` is None for the demo.
    """
    folder, name, news = Path(results), _name(study_file), []
    wanted = set(map(Path, outputs))
    with _editing(folder) as ledger:
        if not (folder / LEDGER).exists():
            _adopt(folder, ledger)
        if ledger.study_file not in (None, name):
            news.append(
                f"warning: {folder} held the results of {ledger.study_file}, and {name} now "
                "takes it over. To keep both, give each study a `study` name of its own."
            )
        ledger.study_file = name
        stale = {name for name in ledger.files if folder / name not in wanted}
        if _SIMULATED_MARK in stale:  # the tables that it speaks for must not outlive it
            stale |= {name for name in ledger.files if fnmatch(name, "tables/*.csv")}
        return [*news, *_remove(folder, sorted(stale), ledger)]


def remove_other_figures(figures: Sequence[PathLike]) -> list[str]:
    """Remove the earlier figures of a folder in which one job draws them all."""
    folder, wanted = Path(figures[0]).parents[1], set(map(Path, figures))
    with _editing(folder) as ledger:
        drawn = (name for name in ledger.files if name.startswith("figures/"))
        return list(_remove(folder, [n for n in drawn if folder / n not in wanted], ledger))


def _folder_of(file: Path) -> Path:
    """Find results/<name> above a file. A Snakemake module may have put a prefix before it."""
    found = (folder for folder in reversed(file.parents) if folder.parent.name == "results")
    return next(found, file.parent)


def _stamp_of(folder: Path) -> Path:
    if not (file := Path(".snakemake", f"{folder.name}.stamp")).exists():
        write_text(file, uuid.uuid4().hex)
    return file


def _adopt(folder: Path, ledger: Ledger) -> None:
    """Enter the first release's optional exhibits, unless they are newer than its last run."""
    logs = [log.stat().st_mtime for log in folder.glob("logs/*.log")]
    for name in _OPTIONAL_IN_0_1 if logs else ():
        file = folder / name
        if file.is_file() and file.stat().st_mtime < max(logs) + _COPYING_TIME:
            ledger.files[name] = {"sha256": sha256(file)}


def _remove(folder: Path, stale: list[str], ledger: Ledger) -> Iterator[str]:
    removed = []
    for name in stale:
        file, written = folder / name, ledger.files.pop(name).get("sha256")
        if not file.is_file() or not file.resolve().is_relative_to(folder.resolve()):
            continue
        if written == sha256(file):
            file.unlink()
            removed.append(name)
        else:
            yield f"warning: {file} no longer applies, but was edited, so it stays."
    if exhibits := [name for name in removed if not name.startswith("steps/")]:
        yield f"Removed from {folder}, since they no longer apply: {', '.join(exhibits)}"


def _name(study_file: PathLike | None) -> str:
    """Name a study file from the working folder, so that the project can be moved."""
    if study_file is None:
        return "the demo"
    try:
        return Path(os.path.relpath(Path(study_file).resolve())).as_posix()
    except ValueError:  # another drive
        return str(study_file)
