"""Hashes that make a rule run again when its library code or its input files change."""

import hashlib
import re
from functools import cache
from pathlib import Path

from factorgrid.files import PathLike, sha256
from factorgrid.pipeline.location import PACKAGE, workflow_root

_IMPORT = re.compile(
    r"^[ \t]*(?:from (factorgrid[\w.]*) import (\([^)]*\)|.*)|import (factorgrid[\w.]*))",
    re.MULTILINE,
)
_TYPE_CHECKING = re.compile(r"^if TYPE_CHECKING:\n(?:(?:[ \t]+.*)?\n)*", re.MULTILINE)
_HASHED_UP_TO = 200_000_000  # bytes; a larger file would slow every start


def code_digest(script: str) -> str:
    """Hash the library modules that a workflow script imports, directly or not.

    Snakemake watches the script itself, but does not follow its imports.
    """
    digest = hashlib.sha256()
    for file in sorted(code_files(workflow_root() / "workflow" / "scripts" / script)):
        digest.update(_content(file))
    return digest.hexdigest()[:16]


def code_files(script: Path) -> set[Path]:
    """Return the package's files on which `script` depends."""
    found: set[Path] = set()
    waiting = [script]
    while waiting:
        new = _imported(waiting.pop()) - found
        found |= new
        waiting += [file for file in new if file.suffix == ".py"]
    return found


def input_digest(path: PathLike) -> str:
    """Identify the content of a file or folder.

    Snakemake goes by modification times, which miss a file replaced by an older one.
    """
    path = Path(path)
    files = sorted(path.iterdir()) if path.is_dir() else [path]
    if sum(file.stat().st_size for file in files) <= _HASHED_UP_TO:
        return sha256(path)[:16]
    stamps = [(file.name, file.stat().st_size, file.stat().st_mtime_ns) for file in files]
    return hashlib.sha256(repr(stamps).encode()).hexdigest()[:16]


@cache
def _content(file: Path) -> bytes:
    return file.read_bytes()


@cache
def _imported(file: Path) -> frozenset[Path]:
    """Find a file's imports from the package, and the package's other files that it names."""
    text = _TYPE_CHECKING.sub("", _content(file).decode().replace("\r\n", "\n"))
    modules = []
    for parent, names, plain in _IMPORT.findall(text):
        modules += [parent or plain, *(f"{parent}.{name}" for name in re.findall(r"\w+", names))]
    paths = [PACKAGE.joinpath(*module.split(".")[1:]) for module in modules]
    files = {f for p in paths for f in (p.with_suffix(".py"), p / "__init__.py") if f.is_file()}
    if file.is_relative_to(PACKAGE) and re.search(r"[\"'/.]templates[\"'/]", text):
        files |= {f for f in (file.parent / "templates").glob("*") if f.is_file()}
    return frozenset(files)
