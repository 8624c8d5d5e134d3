"""Sphinx's settings for `make docs`.

The site is built from the project's root, so that a link works both here and on the pages as
files. Pages and exports are found, never listed: a new one appears without an edit to this file.
"""

import ast
import re
import shutil
from importlib import import_module
from pathlib import Path

from sphinx.application import Sphinx
from sphinx.ext.napoleon import Config, NumpyDocstring

import factorgrid

ROOT = Path(__file__).resolve().parents[1]
API = ROOT / "docs" / "api"  # written anew by every build

project = "factorgrid"
release = factorgrid.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc"]
root_doc = "README"
include_patterns = ["*.md", "*/README.md", "docs/**", "notebooks/*.ipynb"]
exclude_patterns = [".*"]

nb_execution_mode = "off"  # the tests run the tutorials
myst_heading_anchors = 4
default_role = "literal"  # docstrings use single backticks for code, as Markdown does
highlight_language = "text"
smartquotes = False  # a prime is a transpose

autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
add_module_names = False
python_use_unqualified_type_names = True
python_maximum_signature_line_length = 88
toc_object_entries_show_parents = "hide"

html_theme = "furo"  # it loads no font or script from elsewhere
html_title = f"factorgrid {release}"
html_show_copyright = False
html_copy_source = False


def exports(stub: Path) -> dict[str, str]:
    """Map each name that a stub exports to the module that defines it; subpackages are left out."""
    package = stub.parent.relative_to(ROOT / "src").parts
    names = {}
    for node in ast.parse(stub.read_text("utf-8")).body:
        if isinstance(node, ast.ImportFrom) and node.module:
            parents = package[: len(package) + 1 - node.level] if node.level else ()
            module = ".".join([*parents, node.module])
            names |= {alias.asname or alias.name: module for alias in node.names}
    return names


def entry(name: str, value: object, defined_in: str) -> str:
    """Return the markup that documents one exported name."""
    if isinstance(value, type):
        foreign = "BaseException, dict, str, tuple, DataFrame, NDFrame, OpsMixin, IndexingMixin"
        members = f"   :members:\n   :inherited-members: {foreign}\n"
        return f".. autoclass:: {name}\n{members}"
    if callable(value):
        return f".. autofunction:: {name}\n"
    # A constant has no docstring, so its module's first line says what it belongs to.
    about = (import_module(defined_in).__doc__ or "").partition("\n")[0]
    return f".. py:data:: {name}\n   :type: {type(value).__name__}\n\n   {about}\n"


def write_reference(app: Sphinx) -> None:
    """Write a page for each public package. A name is described where it is easiest to import."""
    shutil.rmtree(API, ignore_errors=True)
    API.mkdir()
    described: dict[tuple[str, str], str] = {}
    for stub in sorted(ROOT.glob("src/**/__init__.pyi"), key=lambda path: len(path.parts)):
        package = ".".join(stub.parent.relative_to(ROOT / "src").parts)
        if "._" in package or not (names := exports(stub)):
            continue
        module = import_module(package)
        parts = [f"{package}\n{'=' * len(package)}\n", f".. automodule:: {package}\n"]
        homes = {name: described.setdefault((name, at), package) for name, at in names.items()}
        own = sorted((name for name in names if homes[name] == package), key=str.lower)
        if links := [f":py:obj:`{home}.{name}`" for name, home in homes.items() if name not in own]:
            parts.append(f"This package also exports {', '.join(links)}.\n")
        parts += [entry(name, getattr(module, name), names[name]) for name in own]
        (API / f"{package}.rst").write_text("\n".join(parts), "utf-8")


def convert_docstring(
    app: Sphinx, kind: str, name: str, value: object, options: object, lines: list[str]
) -> None:
    """Turn NumPy's sections into markup, and keep the bars of ``|x|`` as they were written.

    Sphinx's own converter would take all before a colon in a property's summary for its type.
    """
    text = re.sub(r"(`+)[^`]+\1|\|", lambda hit: hit[0] if hit[1] else r"\|", "\n".join(lines))
    settings = Config(napoleon_use_ivar=True, napoleon_use_rtype=False)
    lines[:] = NumpyDocstring(text, settings, what="function").lines()


def add_contents(app: Sphinx, page: str, source: list[str]) -> None:
    """Give the front page its menu: the pages in the order of the README's index, then the rest."""
    if page != root_doc:
        return
    pages = sorted(name for name in app.env.found_docs if name != root_doc)
    reference = [name for name in pages if name.startswith("docs/api/")]
    indexed = re.findall(r"\]\(([^)#]+)\.(?:md|ipynb)\)", source[0].rpartition("\n## Docs\n")[2])
    manual = [name for name in dict.fromkeys(indexed + pages) if name in {*pages} - {*reference}]
    for caption, names in {"Manual": manual, "API reference": reference}.items():
        lines = ["", "```{toctree}", ":hidden:", f":caption: {caption}", "", *names, "```", ""]
        source[0] += "\n".join(lines)


def copy_front_page(app: Sphinx, error: Exception | None) -> None:
    """Put the front page where browsers and web servers look for it."""
    if error is None:
        shutil.copyfile(app.outdir / f"{root_doc}.html", app.outdir / "index.html")


def setup(app: Sphinx) -> None:
    """Connect the functions above to the stages of a build."""
    app.connect("builder-inited", write_reference)
    app.connect("autodoc-process-docstring", convert_docstring)
    app.connect("source-read", add_contents)
    app.connect("build-finished", copy_front_page)
