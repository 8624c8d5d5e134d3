"""Hashes that make a rule run again when its library code or its input files change."""

import hashlib
import re
from functools import cache
from pathlib import Path

from factorgrid.support._files import PathLike, sha256
from factorgrid.support._location import PACKAGE, workflow_root

_IMPORT = re.compile(
    r"^[ \t]*(?:from (factorgrid[\w.]*) import (\([^)]*\)|.*)|import (factorgrid[\w.]*))",
    re.MULTILINE,
)
_EXPORT = re.compile(r"^from \.([\w.]+) import \(?\s*(\w+)", re.MULTILINE)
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
    files = set()
    for parent, names, plain in _IMPORT.findall(text):
        module = PACKAGE.joinpath(*(parent or plain).split(".")[1:])
        if not module.is_dir() or module == PACKAGE:
            files.add(_source(module))
            continue
        exports = _exports(module)
        for name in re.findall(r"(\w+)(?: as \w+)?", names):
            inner = module / name
            # A whole subpackage stands for all that it exports.
            files |= {*_exports(inner).values(), exports.get(name, _source(inner))}
    if file.is_relative_to(PACKAGE) and re.search(r"[\"'/.]templates[\"'/]", text):
        files |= {f for f in (file.parent / "templates").glob("*") if f.is_file()}
    return frozenset(files)


def _source(module: Path) -> Path:
    return module / "__init__.py" if module.is_dir() else module.with_suffix(".py")


@cache
def _exports(package: Path) -> dict[str, Path]:
    """Find the file behind each name that a package exports."""
    stub = package / "__init__.pyi"
    lines = _EXPORT.findall(stub.read_text("utf-8")) if stub.is_file() else []
    return {name: _source(package.joinpath(*module.split("."))) for module, name in lines}
