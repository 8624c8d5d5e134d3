import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from layout import assert_tidy
from pandas.testing import assert_frame_equal

import factorgrid as fg
from factorgrid.report._simulation import plot_error_rates, simulation_latex
from factorgrid.simulation import _published as published
from factorgrid.simulation._cells import Cell, grid_cells, study_cells
from factorgrid.simulation._monte_carlo import run_cell, score_method
from factorgrid.simulation._summary import TABLES, summary_table, theorem_rate
from factorgrid.support._csv import read_table

SMALL = Cell(0.0, 0.0, 10, 10, 50)


@pytest.fixture(scope="module")
def runs():
    return pd.concat(run_cell(cell, runs=40) for cell in grid_cells() if cell.rows == 10)


@pytest.mark.parametrize("method", ["autocov", "tipup", "projected", "whitened"])
@pytest.mark.parametrize("seed", range(3))
def test_shortcuts_agree_with_plain_double_precision_fits(method, seed):
    truth = fg.simulate(80, 12, 9, seed=seed)
    model = fg.MatrixFactorModel(truth.returns, truth.factors)
    fit, scores = model.fit((3, 3), method), score_method(truth, method)
    norms = [np.linalg.norm(error, 2) for error in fit.fitted.to_numpy() - truth.signal]
    overlap = np.sum((fit.row_loadings.to_numpy().T @ truth.row_loadings) ** 2)
    error = np.linalg.norm(fit.coefficients - truth.coefficients)
    assert scores["signal_error"] == pytest.approx(np.mean(norms) / np.sqrt(108), rel=1e-4)
    assert scores["row_distance"] == pytest.approx(np.sqrt(1 - overlap / 3), rel=1e-4)
    assert scores["coefficient_error"] == pytest.approx(error / np.sqrt(12), rel=1e-4)
    assert (scores["k"], scores["r"]) == model.fit(method=method).ranks


def test_a_run_depends_on_neither_the_other_runs_nor_the_other_methods():
    many = run_cell(SMALL, ["tipup", "autocov"], runs=4).query("method == 'autocov' and run <= 2")
    assert_frame_equal(many.reset_index(drop=True), run_cell(SMALL, runs=2), check_exact=True)
    assert run_cell(SMALL, runs=4)["row_distance"].nunique() == 4


def test_fixed_loadings_remove_their_share_of_the_spread():
    cell = Cell(0.0, 0.0, 10, 10, 1000)
    fixed, fresh = (
        run_cell(cell, runs=15, fixed_loadings=f)["row_distance"] for f in (True, False)
    )
    assert fixed.std() < fresh.std()


def test_error_of_a_is_within_15_percent_of_the_papers(runs):
    table = summary_table(runs, "coefficient_error")
    assert len(table) == 9
    assert (table["mean"] / table["published"]).between(0.85, 1.15).all()


def test_summary_holds_the_mean_and_sd_of_the_right_cell(runs):
    line = summary_table(runs, "loading_distance").iloc[-1]
    values = runs.query("row_strength == 0 and periods == 200")["column_distance"].to_numpy()
    assert (line["mean"], line["sd"]) == pytest.approx((values.mean(), values.std(ddof=1)))
    assert (line["runs"], line["published"], line["published_sd"]) == (40, 0.059, 0.016)


def test_published_distances_are_the_papers(shared):
    text = (shared / "paper.tex").read_text()
    printed = re.findall(r"(\d\.\d\d)\((\d\.\d\d)\)", text)
    cells = [(side, cell) for cell in grid_cells() for side in ("row_distance", "column_distance")]
    cells += [("signal_error", cell) for cell in published.MEANS["signal_error"]]
    ours = [(published.MEANS[m][c], published.STANDARD_DEVIATIONS[m][c]) for m, c in cells]
    np.testing.assert_allclose(ours, np.array(printed, float) / 10)


def test_cells_and_rates():
    assert len({cell.key for cell in study_cells().values()}) == 44
    assert theorem_rate("row_distance", Cell(0.5, 0.0, 16, 9, 100)) == pytest.approx(0.4)
    assert theorem_rate("signal_error", Cell(0.0, 0.0, 5, 5, 100)) == pytest.approx(0.3)


def test_latex_sets_our_figures_beside_the_papers(runs):
    table = summary_table(runs, "loading_distance")
    text = simulation_latex(table, "loading_distance", {"factors": 5, "fixed_loadings": False})
    last = table.iloc[-1]
    assert f"{10 * last['mean']:.2f} ({10 * last['sd']:.2f}) & 0.59 (0.16) \\\\" in text
    assert "Simulated data" in text
    assert "40 runs" in text


def test_figure_draws_the_means_and_the_rate(runs):
    table = pd.concat(summary_table(runs, name) for name in TABLES)
    figure = plot_error_rates(table)
    means, paper, rate = (line.get_ydata() for line in figure.axes[0].lines)
    np.testing.assert_allclose(means, table["mean"][:3])
    np.testing.assert_allclose(paper, [0.101, 0.073, 0.050])
    assert rate[0] / rate[2] == pytest.approx(2)  # four times the periods
    assert_tidy(figure)


@pytest.mark.slow
def test_workflow_gives_the_librarys_runs_and_resumes(root, tmp_path):
    def snakemake():
        command = [sys.executable, "-m", "snakemake", "-s", root / "Snakefile", "-c2", "simulation"]
        config = ["--config", "simulation={quick: true, runs: 2}"]
        subprocess.run([*command, *config], cwd=tmp_path, check=True, capture_output=True)

    snakemake()
    results = tmp_path / "results" / "simulation-quick"
    cells = sorted((results / "steps" / "autocov").iterdir())
    expected = run_cell(study_cells()[cells[0].stem], runs=2)
    assert_frame_equal(read_table(cells[0]), expected)
    assert all((results / "tables" / f"{name}.tex").is_file() for name in TABLES)
    assert (results / "figures" / "error_rates_autocov.pdf").is_file()

    written = [cell.stat().st_mtime_ns for cell in cells[1:]]
    cells[0].unlink()
    (results / "tables" / "runs.csv").unlink()
    snakemake()
    assert_frame_equal(read_table(cells[0]), expected)
    assert [cell.stat().st_mtime_ns for cell in cells[1:]] == written
