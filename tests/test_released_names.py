"""Every public name of a release still imports, and its examples give the same values."""

import json
import pickle
import re
import warnings
from functools import reduce
from importlib import import_module
from inspect import signature
from pathlib import Path

import pytest
from example_values import run

import factorgrid as fg
from factorgrid._moved import MOVED

STORED = Path(__file__).parent / "stored"
RELEASED = [
    (line.partition(":")[0], line.partition(":")[2].split())
    for listing in sorted(STORED.glob("names-*.txt"))
    for line in listing.read_text().splitlines()
]

EXAMPLES = dict(
    page.split("\n", 1)
    for listing in sorted(STORED.glob("examples-*.txt"))
    for page in listing.read_text("utf-8").split("#### ")[1:]
)

# What commit 982dd7f gave for every example, from tests/helpers/example_values.py.
VALUES = json.loads((STORED / "values-982dd7f.json").read_text("utf-8"))
# Results that have been corrected since, and so need only keep their shape.
CORRECTED = {
    "intervals from few blocks": r"gain_table.*\[\w*(lower|upper)\]",
    "components that missed part of a factor": r"premia\('three-pass'\)",
    "a responsive covariance": r"^README.* covariance$|^docs/risk.md(?!.*attribution)",
    "small-sample degrees of freedom": r"coefficient_table.*\[(p_value|lower|upper)\]|fit.pvalues",
}
# Of a value's norm. Iterative fits stop at other steps with other linear algebra libraries.
TOLERANCE = 1e-4


@pytest.mark.slow
@pytest.mark.parametrize("page", EXAMPLES)
def test_a_released_example_gives_the_same_values(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with warnings.catch_warnings(action="ignore"):
        found = run(EXAMPLES[page])

    changed = []
    for name, (size, norm, weighted) in VALUES[page].items():
        assert found[name][0] == size, name
        same = found[name][1:] == pytest.approx([norm, weighted], abs=TOLERANCE * norm + 1e-10)
        if not (same or any(re.search(rule, f"{page} {name}") for rule in CORRECTED.values())):
            changed.append(name)
    assert not changed, "\n".join(changed)


@pytest.mark.parametrize(("path", "names"), RELEASED, ids=[path for path, _ in RELEASED])
def test_a_released_module_has_all_its_names(path, names):
    if path == "factorgrid.adapters":
        pytest.importorskip("skfolio")
    module = import_module(path)
    assert [name for name in names if not hasattr(module, name)] == []


@pytest.mark.parametrize("release", ["e4235bd", "982dd7f"])
def test_released_functions_and_methods_keep_their_arguments(release):
    """A line of the listing has the positional arguments, a star, and those taken by name."""
    changed = []
    for line in (STORED / f"arguments-{release}.txt").read_text().splitlines():
        package, name, arguments = line.split(":")
        # The loader's own lookup, since importing an old module path hides a function of its name.
        export, *members = name.split(".")
        found = reduce(getattr, members, import_module(package).__getattr__(export))
        if not arguments:
            continue
        ordered, _, named = (part.split() for part in arguments.partition("*"))
        now = [argument for argument in signature(found).parameters if argument != "self"]
        if now[: len(ordered)] != ordered or not set(named) <= set(now):
            changed.append(f"{line} is now {' '.join(now)}")
    assert changed == []


def test_the_table_holds_only_released_paths():
    released = {path.removeprefix("factorgrid."): names for path, names in RELEASED}
    for key in MOVED:
        path, _, name = key.partition(":")
        assert not name or name in released[path], key
        assert path in released, key


def test_an_old_path_gives_the_same_objects():
    from factorgrid import files, resources
    from factorgrid.support import _files, _progress

    assert files is _files
    assert resources.progress is _progress.progress
    assert pickle.loads(b"cfactorgrid.fit\nMatrixFactorFit\n.") is fg.MatrixFactorFit


def test_new_modules_are_private(root):
    package = root / "src" / "factorgrid"
    paths = [file.relative_to(package) for file in package.rglob("*.py")]
    public = [p for p in paths if not any(part.startswith("_") for part in p.parts)]
    assert sorted(public) == [Path("adapters.py"), Path("errors.py")]
