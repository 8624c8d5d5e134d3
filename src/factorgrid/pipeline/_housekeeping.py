"""Removing the results that no longer apply after a study has changed.

A file no longer applies if no rule can make it, or if it was made under other settings and the
whole study does without it. It is removed only if it is still as a run wrote it. A ledger in each
results folder says so, or else Snakemake's own records do. The two entry points are Snakemake's
handlers, which a dry run does not call.
"""

import hashlib
import json
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, field
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

from factorgrid.support._files import PathLike, sha256, write_text

FORMAT_VERSION = 1
LEDGER = ".written.json"

# Not raw/, which another study may read, nor logs/.
_PLACES = ("*", "tables/**/*", "figures/**/*", "steps/**/*")
_SIMULATED_MARK = "tables/SIMULATED.txt"
# Release 0.1.0 kept no ledger. These are the exhibits that it wrote for some studies only.
_OPTIONAL_IN_0_1 = (
    "figures/group_counts.pdf",
    "figures/group_counts.png",
    "tables/group_counts.tex",
    _SIMULATED_MARK,
)
_COPYING_TIME = 60  # seconds, within which the files of a copied folder get their new dates


@dataclass
class Ledger:
    """Which study file a folder belongs to, and each output's hash and settings."""

    study_file: str | None = None
    files: dict[str, dict[str, str]] = field(default_factory=dict)

    @classmethod
    def read(cls, folder: Path) -> "Ledger":
        """Read a folder's ledger. One that is absent, damaged or newer vouches for nothing."""
        try:
            stored = json.loads((folder / LEDGER).read_text("utf-8"))
            if stored["format_version"] == FORMAT_VERSION:
                files = {name: dict(entry) for name, entry in stored["files"].items()}
                return cls(stored["study_file"], files)
        except (OSError, ValueError, LookupError, TypeError, AttributeError):
            pass
        return cls()

    def write(self, folder: Path) -> None:
        """Store the ledger in its folder."""
        stored = {"format_version": FORMAT_VERSION, **asdict(self)}
        write_text(folder / LEDGER, json.dumps(stored, indent=1, sort_keys=True) + "\n")


def before_run(
    workflow: Any, study: Mapping[str, Any], results: PathLike, study_file: PathLike | None
) -> list[str]:
    """Tidy the results folders that a run works in, and return what the user should be told.

    `results` is the study's own folder, and `study_file` is None for the demo.
    """
    jobs = list(workflow.dag.jobs)
    in_use = {Path(file) for job in jobs for file in (*job.input, *job.output)}
    whole = any(job.rule.name == workflow.default_target for job in jobs)
    news = []
    for folder in _by_folder(jobs):
        ledger, own = Ledger.read(folder), folder == Path(results)
        _adopt(workflow, folder, ledger)
        if own:
            name = _name(study_file)
            if ledger.study_file not in (None, name):
                news.append(
                    f"warning: {folder} held the results of {ledger.study_file}, and {name} now "
                    "takes it over. To keep both, give each study a `study` name of its own."
                )
            ledger.study_file = name
        idle = [name for name in ledger.files if folder / name not in in_use]
        stale = {name for name in idle if not _can_make(workflow, folder / name)}
        if own and whole:
            stale |= {name for name in idle if ledger.files[name].get("settings") != _digest(study)}
        if _SIMULATED_MARK in stale:  # the tables that it speaks for must not outlive it
            stale |= {name for name in idle if fnmatch(name, "tables/*.csv")}
        news += _remove(folder, sorted(stale), ledger)
        ledger.write(folder)
    return news


def after_run(workflow: Any, study: Mapping[str, Any]) -> None:
    """Enter what a run has written, whether it succeeded or not."""
    for folder, files in _by_folder(workflow.dag.finished_jobs).items():
        ledger, settings = Ledger.read(folder), _digest(study)
        for name, file in _files(folder).items():
            if file in files:
                ledger.files[name] = {"sha256": sha256(file), "settings": settings}
        ledger.write(folder)


def _by_folder(jobs: Iterable[Any]) -> dict[Path, set[Path]]:
    """Sort jobs' outputs by their folder, results/<name>."""
    folders: dict[Path, set[Path]] = {}
    for file in (Path(output) for job in jobs for output in job.output):
        if file.parts[0] == "results" and len(file.parts) > 2:
            folders.setdefault(Path(*file.parts[:2]), set()).add(file)
    return folders


def _can_make(workflow: Any, file: Path) -> bool:
    return any(rule.is_producer(file.as_posix()) for rule in workflow.rules)


def _files(folder: Path) -> dict[str, Path]:
    found = (file for place in _PLACES for file in folder.glob(place) if file.is_file())
    return {file.relative_to(folder).as_posix(): file for file in sorted(found)}


def _adopt(workflow: Any, folder: Path, ledger: Ledger) -> None:
    """Bring the ledger up to date with the work of a killed run or of an earlier release."""
    from snakemake.io import IOFile

    files = _files(folder)
    ledger.files = {name: entry for name, entry in ledger.files.items() if name in files}
    last_entry = (folder / LEDGER).stat().st_mtime if ledger.files else 0
    ended = {}
    for name, file in files.items():
        unentered = name not in ledger.files or file.stat().st_mtime > last_entry
        if unentered and (record := workflow.persistence.metadata(IOFile(file.as_posix()))):
            ended[name] = record.get("endtime") or 0
    ours = [name for name, time in ended.items() if abs(files[name].stat().st_mtime - time) < 1e-3]
    logs = [log.stat().st_mtime for log in folder.glob("logs/*.log")]
    if logs and not ours and not (folder / LEDGER).exists():
        # Copying the folder has reset its dates, or left Snakemake's records behind.
        named = [name for name in files if name in ended or name in _OPTIONAL_IN_0_1]
        ours = [name for name in named if files[name].stat().st_mtime < max(logs) + _COPYING_TIME]
    ledger.files |= {name: {"sha256": sha256(files[name]), "settings": ""} for name in ours}


def _remove(folder: Path, stale: list[str], ledger: Ledger) -> Iterator[str]:
    removed = []
    for name in stale:
        if ledger.files.pop(name).get("sha256") == sha256(folder / name):
            (folder / name).unlink(missing_ok=True)
            removed.append(name)
        else:
            yield f"warning: {folder / name} no longer applies, but was edited, so it stays."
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


def _digest(study: Mapping[str, Any]) -> str:
    return hashlib.sha256(repr(study).encode()).hexdigest()[:16]
