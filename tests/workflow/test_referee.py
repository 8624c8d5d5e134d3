"""A referee's checks, on whole studies."""

import pandas as pd
import pytest
from one_process import write_results
from small_study import tables, write_study

from factorgrid.analysis.validation._robustness import DIMENSIONS
from factorgrid.support._csv import read_table

pytestmark = pytest.mark.slow

TABLES = (
    *("standard_errors", "latent_test", "comparison", "forecasts", "forecast_timing"),
    *("r_squared_gain", "r_squared_splits", "r_squared_windows", "silhouette"),
    *("group_stability", "column_bands", "robustness", "robustness_loadings"),
)


def read(results, name):
    return read_table(results / "tables" / f"{name}.csv")


@pytest.mark.parametrize("study", ["demo_results", "five_market_results", "portfolio_results"])
def test_every_table_is_filled_and_agrees_with_the_main_results(study, request):
    results = request.getfixturevalue(study)
    assert [name for name in TABLES if read(results, name).empty] == []
    scores = read(results, "r_squared").query("k == 2 and r == 1").set_index("sample")["total"]
    own, baseline = read(results, "comparison").iloc[0], read(results, "robustness").iloc[0]
    expected = pytest.approx(scores[["in_sample", "holdout"]].tolist())
    assert [own["in_sample"], own["holdout"]] == expected
    assert [baseline["total"], baseline["holdout_total"]] == expected
    assert read(results, "r_squared_gain")["total"][0] == pytest.approx(scores["rolling"])
    assert read(results, "group_stability")["group"].equals(read(results, "groups")["group"])
    varied = set(read(results, "robustness")["dimension"])
    left_out = {part.split(":")[0] for part in read(results, "omissions")["part"]}
    assert {"lags", "method", "period"} <= varied
    assert set(DIMENSIONS) <= varied | left_out


def test_the_planted_groups_are_found_firm(demo_results):
    silhouette = read(demo_results, "silhouette").set_index("count")["silhouette"]
    assert silhouette.idxmax() == 4
    assert read(demo_results, "group_stability")["stability"].mean() > 0.8
    assert read(demo_results, "latent_test").set_index("tested").loc["known", "p_value"] < 0.01


def test_a_study_too_short_for_most_parts_still_finishes_and_says_why(tmp_path):
    months = pd.date_range("2022-01-31", periods=14, freq="ME", name="date")
    prices, factors = (
        {
            region: table[:14].set_axis(months).rename(columns=rename)
            for region, table in part.items()
        }
        for part, rename in zip(tables()[:2], (lambda ticker: f"00{ticker[1:]}", str), strict=True)
    )
    settings = {
        "model": {"ranks": [0, 0]},
        "evaluation": {"holdout": 0, "rolling": {"window": 250}},
        "inference": {"bandwidth": 20, "block": 20, "bootstrap": 20},
    }
    study = write_study(tmp_path, prices, factors, universe=False, **settings)
    results = write_results(study, tmp_path, exhibits=False)
    empty = {name for name in TABLES if read(results, name).empty}
    assert set(TABLES) - empty == {"latent_test", "comparison", "robustness"}
    assert empty <= set(read(results, "omissions")["table"])
    assert set(read(results, "r_squared")["sample"]) == {"in_sample"}
