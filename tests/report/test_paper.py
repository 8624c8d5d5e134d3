import re
import shutil
import subprocess
from dataclasses import replace

import pytest
from report_cases import AWKWARD, CASES, GRID, MARKET, Case, text_of

from factorgrid.estimation._methods import METHODS
from factorgrid.pipeline._results import Results
from factorgrid.report._exhibits.catalogue import declared
from factorgrid.report._exhibits.declaration import Table
from factorgrid.report._paper import paper_files
from factorgrid.report._references import REFERENCES, cited_in
from factorgrid.report._typesetting import save_latex
from factorgrid.report._wording import ESTIMATORS

YEAR = re.compile(r"\((?:19|20)\d\d\)")


def compiled(folder):
    """Compile paper.tex as its first line says, and return its text."""
    if not all(map(shutil.which, ("pdflatex", "bibtex", "pdftotext"))):
        pytest.skip("needs pdflatex, bibtex and pdftotext")
    latex = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape"]
    for command in (latex, ["bibtex"], latex):
        run = subprocess.run([*command, "paper"], cwd=folder, capture_output=True)
        assert run.returncode == 0, run.stdout[-2000:]
    assert not re.search(rb"Overfull|Float too large|undefined", run.stdout)
    return subprocess.check_output(["pdftotext", "paper.pdf", "-"], cwd=folder).decode()


def uncited(text):
    """Find the years in brackets that belong to no entry of references.bib."""
    text = " ".join(text.split()).replace("'s (", " (")
    for reference in REFERENCES:
        text = text.replace(reference.citation, "")
    return [text[max(0, year.start() - 30) : year.end()] for year in YEAR.finditer(text)]


@pytest.mark.slow
@pytest.mark.parametrize(
    "case",
    [
        Case(
            regions=("50% of $x_1 & #{", "能源 Ωж ħ 😀"), industries=AWKWARD, factors=("R&D", "[a]")
        ),
        replace(CASES[MARKET], simulated=True),
        CASES[GRID],
    ],
    ids=["awkward text", "one market", "a grid"],
)
def test_the_paper_compiles_with_any_names(tmp_path, case):
    results = Results.in_folder(case.write(tmp_path))
    tables = [table for table in declared(Table) if table.batch and table.is_shown(results)]
    save_latex(results, [tmp_path / "tables" / f"{table.name}.tex" for table in tables])
    paper, references = paper_files(Results.in_folder(tmp_path))
    (tmp_path / "paper.tex").write_text(paper, "utf-8")
    (tmp_path / "references.bib").write_text(references, "utf-8")
    text = compiled(tmp_path)
    assert f"Table {len(tables)}." in text
    assert text.startswith(case.regions[0])
    assert ("Simulated data" in text) == case.simulated


@pytest.mark.slow
def test_the_demos_paper_compiles_and_every_page_is_marked(demo_results, tmp_path):
    shutil.copytree(demo_results, tmp_path, dirs_exist_ok=True, ignore=lambda *_: ["steps", "raw"])
    text = compiled(tmp_path)
    assert all("simulated data" in page.lower() for page in text.split("\f")[:-1])
    assert "Table 1. Summary statistics" in text
    assert "Figure 8." in text
    assert "daily returns in the currency" in " ".join(text.split())
    report = text_of((demo_results / "report.html").read_text("utf-8"))
    for source in (text, report):
        assert "spatially dependent panel data" in " ".join(source.split())
    assert uncited(report.rpartition("References")[0]) == []


def test_every_estimator_has_a_source():
    assert ESTIMATORS.keys() == METHODS.keys()
    assert all(cited_in(source) for _, source in ESTIMATORS.values())


def test_the_manual_cites_every_estimator_and_nothing_that_the_references_lack(root):
    pages = [root / "README.md", *(root / "docs").glob("*.md")]
    text = " ".join(" ".join(page.read_text("utf-8").split()) for page in pages)
    assert uncited(text) == []
    assert all(cited_in(source)[0] in cited_in(text) for _, source in ESTIMATORS.values())
