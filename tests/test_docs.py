"""The docs' examples run, their links lead somewhere, and the tutorials run."""

import json
import re
import runpy
import sys
from importlib.util import find_spec

import pytest
from runs import ROOT, call

import factorgrid as fg
from factorgrid.study._schema import study_schema

PAGES = [
    *sorted(ROOT.glob("*.md")),
    *sorted(ROOT.glob("[bd]*/README.md")),
    *sorted(ROOT.glob("docs/*.md")),
]
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def pages_with(language):
    found = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", found, ids=lambda page: page.name)


@pytest.mark.slow
@pages_with("python")
def test_python_examples_run(page, tmp_path):
    # The environment of `make floors` cannot hold skfolio.
    examples = [b for b in blocks(page, "python") if "skfolio" not in b or find_spec("skfolio")]
    (tmp_path / "example.py").write_text("\n".join(examples), "utf-8")
    assert "Traceback" not in call([sys.executable, "example.py"], tmp_path).stdout


def test_example_studies_load(tmp_path):
    studies = [text for page in PAGES for text in blocks(page, "yaml") if text.startswith("study:")]
    assert studies
    for text in studies:
        (tmp_path / "study.yaml").write_text(text, "utf-8")
        assert fg.load_study(tmp_path / "study.yaml")["study"] == text.split()[1]


def test_every_key_of_the_study_file_is_documented():
    page = (ROOT / "docs" / "study-file.md").read_text("utf-8")
    for name, part in study_schema()["properties"].items():
        for key in (name, *(part["properties"] if part.get("default") == {} else ())):
            assert re.search(rf"[`.]{key}[`.:]", page), key


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


@pytest.mark.slow
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_tutorial_runs_in_an_empty_folder_and_is_stored_with_its_output(path):
    stored = path.read_text("utf-8")
    assert not re.search(r"/(home|Users|root|tmp|work)/[\w.]+/", stored)
    fresh = runpy.run_path(ROOT / "docs" / "run_tutorials.py")["executed"](path)
    assert pictures(fresh) == pictures(stored) > 0
    assert re.search(r"Open results/\w+/report.html", fresh)


def pictures(notebook):
    return notebook.count('"image/png"')


def test_the_manual_stays_short():
    prose = [page.read_text("utf-8") for page in ROOT.glob("docs/*.md")]
    for path in NOTEBOOKS:
        prose += ["".join(cell["source"]) for cell in json.loads(path.read_text("utf-8"))["cells"]]
    assert len(" ".join(prose).split()) <= 20_000
