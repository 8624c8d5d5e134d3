"""Whole runs: on real data against a separate implementation, and on the demo against its truth."""

import io
import json
import re
import zipfile
from html import escape

import numpy as np
import pandas as pd
import pytest
import yaml
from loopback import serve
from numpy.testing import assert_allclose
from one_process import write_results
from pandas.testing import assert_frame_equal
from runs import planned
from sklearn.metrics import adjusted_rand_score

import factorgrid as fg
from factorgrid.support._csv import read_table

pytestmark = pytest.mark.slow


def test_five_markets_gives_the_expected_results(shared, five_market_results):
    expected = json.loads((shared / "data/five-markets/expected.json").read_text())
    tables = five_market_results / "tables"
    panel = fg.load_panel(five_market_results / "panel.nc")
    assert list(panel["returns"].shape) == expected["shape"]
    assert panel["ticker"].to_pandas().to_dict("list") == expected["tickers"]

    eigenvalues = pd.read_csv(tables / "eigenvalues.csv").set_index("matrix")["eigenvalue"]
    loadings = pd.read_csv(tables / "column_loadings.csv").set_index("model")["Factor 1"]
    wanted = pd.DataFrame(expected["r_squared"]).set_index(["sample", "k", "r"])
    scores = pd.read_csv(tables / "r_squared.csv").set_index(["sample", "k", "r"])
    for found, value in [
        (pd.read_csv(tables / "coefficients.csv", index_col="row"), expected["coefficients"]),
        (eigenvalues["row"][:10], expected["row_eigenvalues"]),
        (eigenvalues["column"], expected["column_eigenvalues"]),
        (loadings["known"], expected["column_loading"]),
        (loadings["pure"], expected["pure_column_loading"]),
        (scores.loc[wanted.index, wanted.columns], wanted),
    ]:
        assert_allclose(found, value, rtol=0, atol=1e-8)


def test_a_study_without_a_universe_runs(portfolio_results):
    assert fg.load_panel(portfolio_results / "panel.nc")["returns"].shape[1:] == (25, 4)
    scores = read_table(portfolio_results / "tables" / "r_squared.csv")
    assert set(scores["k"]) == {2, 5, 10, 20}
    assert not (portfolio_results / "tables" / "group_counts.csv").exists()


def test_the_demo_recovers_what_was_planted(demo_results):
    panel = fg.load_panel(demo_results / "panel.nc")
    assert (panel["returns"].shape, panel["factors"].shape) == ((1435, 140, 5), (1435, 3, 5))
    assert panel.attrs["simulated"]
    assert "simulated" in (demo_results / "tables" / "SIMULATED.txt").read_text()
    truth, estimate, groups = (
        read_table(demo_results / name).set_index("row").loc[panel.indexes["row"]]
        for name in ("raw/truth.csv", "tables/coefficients.csv", "tables/groups.csv")
    )
    planted = truth[estimate.columns].to_numpy(float)
    assert np.corrcoef(planted.ravel(), estimate.to_numpy().ravel())[0, 1] > 0.95
    assert adjusted_rand_score(truth["group"], groups["group"]) > 0.8


def zipped(path):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.write(path, path.name)
    return packed.getvalue()


def test_the_size_and_value_grid_runs_from_a_mirror_to_its_report(shared, root, tmp_path):
    monthly = shared / "data" / "monthly"
    files = {
        "/ftp/100_Portfolios_10x10_CSV.zip": "100_Portfolios_10x10.csv",
        "/ftp/F-F_Research_Data_Factors_CSV.zip": "F-F_Research_Data_5_Factors_2x3.csv",
    }
    study = yaml.safe_load((root / "config" / "size-value.yaml").read_text("utf-8"))
    with serve({name: zipped(monthly / file) for name, file in files.items()}) as mirror:
        study |= {"french_library": mirror.url, "cache": "cache", "inference": {"bootstrap": 20}}
        (tmp_path / "study.yaml").write_text(yaml.safe_dump(study))
        results = write_results(tmp_path / "study.yaml", tmp_path)
    page = (results / "report.html").read_text("utf-8")
    assert "10 size rows by 10 book-to-market columns" in page
    assert "figure-side_loadings" in page
    assert not re.search("describe noise|closing time|universe file", page)
    assert "The study's latent factors add to the known ones." in (
        results / "findings.txt"
    ).read_text("utf-8")

    columns = read_table(results / "tables" / "rotated_column_loadings.csv").set_index("column")
    assert list(columns.index) == list(fg.load_panel(results / "panel.nc")["column"].values)
    assert_allclose(columns, fg.load(results / "fit.nc").rotate().columns, atol=1e-9)
    assert read_table(results / "tables" / "comparison.csv")["daily_factors"][0] == 1 + 2 * 2
    assert set(read_table(results / "tables" / "forecasts.csv")["information"]) == {"all_regions"}
    varied = set(read_table(results / "tables" / "robustness.csv")["dimension"])
    assert varied == {"baseline", "lags", "method", "period"}


def test_provenance_has_the_inputs_but_no_path_of_the_machine(demo_results):
    text = (demo_results / "provenance.json").read_text()
    assert len({entry["sha256"] for entry in json.loads(text)["inputs"]}) == 11
    assert str(demo_results.parents[1]) not in text


def test_a_second_run_does_nothing(demo_results):
    assert planned(demo_results.parents[1]) == set()
    assert planned(demo_results.parents[1], "referee", "exhibits") == set()


@pytest.mark.filterwarnings("ignore::factorgrid.DataWarning")
def test_a_study_in_memory_has_the_tables_and_findings_of_a_run(demo_results, root):
    study, finished = fg.Study(root / "config/demo.yaml"), fg.Study(demo_results)
    assert (study.tables, study.figures) == (finished.tables, finished.figures)
    assert len(study.tables) > 40
    for name in study.tables:
        # A job has one BLAS thread, and reads its arrays from files, so the last digits may differ.
        assert_frame_equal(study.table(name), finished.table(name), rtol=1e-9, atol=1e-12, obj=name)
    assert study.findings == finished.findings
    assert study.latex("r_squared") == (demo_results / "tables/r_squared.tex").read_text("utf-8")
    assert escape(study.findings[1]) in study._repr_html_()
    assert study.findings[1] in repr(finished)
