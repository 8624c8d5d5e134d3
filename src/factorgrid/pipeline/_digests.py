"""Hashes that make a rule run again when its library code or its input files change."""

import hashlib
import re
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

from factorgrid.pipeline._steps.declaration import Step
from factorgrid.pipeline._steps.storage import READERS, product
from factorgrid.support._files import PathLike, sha256
from factorgrid.support._location import PACKAGE, script_path

_IMPORT = re.compile(
    r"^[ \t]*(?:from (factorgrid[\w.]*) import (\([^)]*\)|.*)|import (factorgrid[\w.]*))",
    re.MULTILINE,
)
_EXPORT = re.compile(r"^from \.([\w.]+) import \(?\s*(\w+)", re.MULTILINE)
_METHOD = re.compile(r"^    def (\w+)\(.*\n(?:(?:    [ )].*)?\n)*", re.MULTILINE)
_STEP = re.compile(r"^@step\((?s:.*?)^(def (\w+)\(.*\n(?:(?:[ )].*)?\n)*)", re.MULTILINE)
_ATTRIBUTE = re.compile(r"(?<!input)(?<!output)\.(\w+)")
_PRIVATE_ATTRIBUTE = re.compile(r"\.(_\w+)")
_TYPE_CHECKING = re.compile(r"^if TYPE_CHECKING:\n(?:(?:[ \t]+.*)?\n)*", re.MULTILINE)
_ABOVE_THE_FIT = ("model", "pipeline", "_steps")
_HASHED_UP_TO = 200_000_000  # bytes; a larger file would slow every start


class _Part(NamedTuple):
    """Some code: the method that it is, if it is kept apart, its imports and the names it uses."""

    method: str | None
    imports: frozenset[Path]
    attributes: set[str]


def code_digest(script: str, *modules: str) -> str:
    """Hash a workflow script and the library modules that it imports, directly or not.

    `modules` are further ones that the script loads by name.
    """
    return _digest({script_path(script), *code_files(script_path(script), *modules)})


def step_files(step: Step) -> set[Path]:
    """Return the files on which a step depends: its own, and those that read and write for it."""
    readers = {READERS[product(name).kind] for name in (*step.inputs, *step.outputs)}
    module = step.function.__module__
    return code_files(_source(_place(module)), module, *readers, steps=[step.name, *step.runs])


def step_digest(step: Step) -> str:
    """Hash the code of a step."""
    return _digest(step_files(step))


def _digest(files: set[Path]) -> str:
    # Not in the order of the paths, which depends on where the package and its workflow lie.
    return hashlib.sha256(b"".join(sorted(map(_content, files)))).hexdigest()[:16]


def code_files(script: Path, *modules: str, steps: Sequence[str] = ()) -> set[Path]:
    """Return the package's files on which `script` depends.

    The front door reaches every analysis and figure, each through a method that imports it. Those
    imports count only if some code that is reached names the method. Of a module's steps, only
    those named in `steps` count.
    """
    found = {_source(_place(module)) for module in modules}
    waiting = [part for file in (script, *found) for part in _parts(file)]
    named = {f"step {name}" for name in steps}
    while ready := [part for part in waiting if part.method is None or part.method in named]:
        waiting = [part for part in waiting if not (part.method is None or part.method in named)]
        for part in ready:
            named |= part.attributes
            new = part.imports - found
            found |= new
            waiting += [each for file in new if file.suffix == ".py" for each in _parts(file)]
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
def _parts(file: Path) -> list[_Part]:
    """Split a file into its steps or the front door's methods, and all the rest."""
    text = _TYPE_CHECKING.sub("", _content(file).decode().replace("\r\n", "\n"))
    methods = {}
    if file.is_relative_to(PACKAGE / "model"):
        methods = {m[0]: m[1] for m in _METHOD.finditer(text) if not m[1].startswith("__")}
    if file.name == "_fitted.py":
        methods = {m[0]: m[1] for m in _METHOD.finditer(text) if _IMPORT.search(m[0])}
    if file.parent.name == "_steps":
        methods = {m[1]: f"step {m[2]}" for m in _STEP.finditer(text)}
        text = _STEP.sub("", text)
    for code in methods:
        text = text.replace(code, "")
    # Below the front door, a fit is known only as `Fitted`, whose methods that import are private.
    above = not file.is_relative_to(PACKAGE) or file.parent.name in _ABOVE_THE_FIT
    attribute = _ATTRIBUTE if above else _PRIVATE_ATTRIBUTE
    return [
        _Part(name, _imported(code, file), set(attribute.findall(_IMPORT.sub("", code))))
        for code, name in ((text, None), *methods.items())
    ]


def _imported(text: str, file: Path) -> frozenset[Path]:
    """Find the imports from the package in some code, and the other files that it names."""
    files = set()
    for parent, names, plain in _IMPORT.findall(text):
        module = _place(parent or plain)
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


def _place(module: str) -> Path:
    return PACKAGE.joinpath(*module.split(".")[1:])


def _source(module: Path) -> Path:
    return module / "__init__.py" if module.is_dir() else module.with_suffix(".py")


@cache
def _exports(package: Path) -> dict[str, Path]:
    """Find the file behind each name that a package exports."""
    stub = package / "__init__.pyi"
    lines = _EXPORT.findall(stub.read_text("utf-8")) if stub.is_file() else []
    return {name: _source(package.joinpath(*module.split("."))) for module, name in lines}
