"""The exhibits of whole runs."""

import base64
import re

import pytest
from layout import assert_tidy
from report_cases import first_screen, open_part, text_of
from runs import run

import factorgrid as fg
from factorgrid.pipeline._results import Results
from factorgrid.report import figures
from factorgrid.report._captions import CAPTIONS
from factorgrid.report._drawing import FIGURES
from factorgrid.report._exhibits.catalogue import declared
from factorgrid.report._exhibits.declaration import Figure, Table
from factorgrid.report._findings import findings
from factorgrid.report._style import SIMULATED
from factorgrid.support._csv import read_table

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def exhibits(root):
    """Name the figures and the LaTeX tables that the demo has."""
    study = fg.load_study(root / "config" / "demo.yaml")
    return [[e.name for e in declared(kind, study) if e.batch] for kind in (Figure, Table)]


def test_the_demo_makes_every_exhibit_and_says_that_it_is_simulated(demo_results, exhibits):
    drawn, typeset = exhibits
    assert set(FIGURES) - set(drawn) == {"side_loadings"}  # a grid's
    made = {path.name for path in (demo_results / "figures").iterdir()}
    assert made == {f"{name}.{suffix}" for name in drawn for suffix in ("png", "pdf")}
    for name in typeset:
        assert "Simulated data" in (demo_results / f"tables/{name}.tex").read_text("utf-8")
    results = Results.in_folder(demo_results)
    for name in drawn:
        assert SIMULATED in assert_tidy(FIGURES[name](results)), name


def test_the_page_embeds_the_figures_and_no_path(demo_results, exhibits):
    page = (demo_results / "report.html").read_text("utf-8")
    images = re.findall(r'id="figure-(\w+)">\s*<img src="[^,]*,([^"]*)"', page)
    assert {name for name, _ in images} == set(exhibits[0]) - {"column_loadings"}  # with bands
    for name, image in images:
        assert base64.b64decode(image) == (demo_results / f"figures/{name}.png").read_bytes()
    assert str(demo_results.parents[1]) not in page


def test_snakemakes_own_report_has_the_captions(demo_results, exhibits, tmp_path):
    run(demo_results.parents[1], "--report", tmp_path / "workflow.html")
    page = (tmp_path / "workflow.html").read_text("utf-8")
    for name in exhibits[0]:
        assert re.match(r"[A-Za-z ]+", CAPTIONS[name].reading)[0] in page, name


def test_the_docs_list_every_file_column_and_figure(demo_results, root):
    lines = (root / "docs/outputs.md").read_text("utf-8").splitlines()
    cells = [(line.split(" | ")[0], line) for line in lines if line.startswith("| `")]
    described = {name: line for first, line in cells for name in re.findall("`(.*?)`", first)}
    panel = Results.in_folder(demo_results).panel
    by_study = {
        *panel["column"].values,
        *panel["factor"].values,
        *(f"{name}_std_error" for name in panel["factor"].values),
        *(f"correlation_{name}" for name in panel["factor"].values),
        *(f"Factor {n}" for n in range(2, 21)),
        *"1234",
    }
    for path in (demo_results / "tables").iterdir():
        line = described.get(path.name, "")
        assert line, path.name
        if path.suffix == ".csv" and path.stem != "factor_returns":  # whose columns are names
            assert [c for c in read_table(path) if c not in by_study and f"`{c}`" not in line] == []
    text = "\n".join(lines)
    assert [name for name in (*FIGURES, *figures.__all__) if name not in text] == []


def test_the_five_market_report_opens_with_its_industries_and_stays_short(five_market_results):
    page = (five_market_results / "report.html").read_text("utf-8")
    opening = first_screen(page)
    assert "620 stocks in 5 regions" in opening
    assert all(name in opening for name in ("Energy;", "Utilities;", "Financials;"))
    assert len(opening.split()) <= 200
    assert len(text_of(open_part(page)).split()) <= 1200
    assert open_part(page).count("<img") <= 8
    said = " ".join(" ".join(each[:2]) for each in findings(Results.in_folder(five_market_results)))
    assert "This model explains 20.5%" in said
    assert "“Vector PCA (17)” does better" in said
