"""A rule's hash holds the modules that it runs, and not all that the front door could reach."""

import pytest

from factorgrid.pipeline._digests import code_files, step_files
from factorgrid.pipeline._steps.plan import STEPS


def reached(tmp_path, code):
    script = tmp_path / f"script{len(code)}.py"  # a file is read once, so each needs its own name
    script.write_text(code)
    return {file.name for file in code_files(script)}


def test_a_method_of_the_fit_counts_only_where_it_is_called(tmp_path):
    loads = "from factorgrid.model._model import load\nfit = load(snakemake.input.groups)\n"
    assert not {"_rotation.py", "_comparison.py", "_style.py"} & reached(tmp_path, loads)
    assert "_rotation.py" in reached(tmp_path, loads + "fit.rotate()")
    assert "_standard_errors.py" in reached(tmp_path, loads + "fit.pvalues")  # by way of another


def test_an_export_stands_for_its_own_module(tmp_path):
    files = reached(tmp_path, "from factorgrid.analysis.groups import varimax")
    assert "_rotation.py" in files
    assert "_stability.py" not in files


def test_a_figure_depends_on_its_own_module_and_not_on_the_others(root):
    script = root / "workflow/scripts/plot_figures.py"
    files = {file.name for file in code_files(script, "factorgrid.report.figures._series")}
    assert {"_series.py", "_style.py", "_ticks.py"} <= files
    assert "_checks.py" not in files


@pytest.mark.parametrize("name", STEPS)
def test_no_step_depends_on_the_report(name):
    assert [file.name for file in step_files(STEPS[name]) if "report" in file.parts[-3:]] == []


def test_a_step_depends_on_its_own_imports_and_not_on_its_neighbours():
    errors, scores = (
        {file.name for file in step_files(STEPS[name])}
        for name in ("estimate_errors", "compare_r_squared")
    )
    assert "_latent_table.py" in errors - scores
    assert "_rolling_tables.py" in scores - errors
    assert "_csv.py" in errors & scores  # which writes their tables
