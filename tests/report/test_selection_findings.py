"""Each sentence about the selected model follows its numbers."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml

from factorgrid.report import _selection_text as words
from factorgrid.report._source import Source
from factorgrid.report._wording import explains


class Tables(Source):
    simulated = True

    def __init__(self, selected=(), study=(), pca=(), **tables):
        line = {"method": "projected", "exposures": "column", "row_groups": 0, "k": 3, "r": 2}
        line |= {"parameters": 100, "left_out": 0.3, "lower": 0.05, "upper": 0.15}
        models = {"selected": dict(selected), "study": {"k": 2} | dict(study), "pca": dict(pca)}
        lines = [line | {"model": name} | changes for name, changes in models.items()]
        self.tables = {"selected_comparison": lines, **tables}

    def table(self, name, labels=()):
        return pd.DataFrame(self.tables[name])

    def has(self, table):
        return table in self.tables

    def stored(self, name):
        if name == "provenance":
            return {"settings": {"model": {"missing": "impute", "lags": 2}}}
        return xr.Dataset(coords={"factor": ["Mkt"], "column": ["A", "B"], "row": ["x"]})


@pytest.mark.parametrize(
    ("changes", "phrase"),
    [
        ({}, "explains more than"),
        ({"study": {"lower": -0.01}}, "neither clearly more nor less than"),
        ({"study": {"lower": -0.1, "upper": -0.01}}, "less than"),
        ({"study": {"k": 3}}, "prefer the study's own model"),
        ({"selected": {"left_out": np.nan}}, "no hold-out"),
        ({"selected": {"k": 0, "r": 0}}, "with no latent factor"),
        (
            {"selected": {"left_out": -2.2}, "study": {"left_out": -3.5}},
            "explains nothing, and nor",
        ),
    ],
)
def test_the_verdict_follows_the_intervals(changes, phrase):
    finding = words.selected_model(Tables(**changes))
    assert phrase in f"{finding.verdict} {finding.evidence}"
    assert "nan" not in finding.verdict + finding.evidence


@pytest.mark.parametrize(("score", "advised"), [(0.5, True), (0.35, False)])
def test_the_covariance_is_advised_only_where_it_predicts_best(score, advised):
    results = Tables(pca={"left_out": 0.4})
    lines = results.tables["selected_comparison"]
    lines.append(lines[0] | {"model": "covariance", "left_out": score, "upper": -0.01})
    assert ("fit.expected" in words.against_rivals(results).evidence) == advised


def test_a_negative_score_is_no_share_of_the_variance():
    assert explains(0.205) == "explains 20.5%"
    assert explains(-3.479) == "explains none (R² −347.9%)"


@pytest.mark.parametrize(
    ("pca", "verdict", "evidence"),
    [
        ({}, "more than every simple rival", "is ahead of principal components"),
        ({"lower": -0.1}, "adds no accuracy over principal", "is level with principal"),
        ({"lower": -0.1, "upper": -0.01}, "adds no accuracy over", "is behind principal"),
        ({"lower": -0.1, "parameters": 900}, "adds no accuracy", "100 parameters, against"),
    ],
)
def test_the_structure_is_credited_only_with_what_it_adds(pca, verdict, evidence):
    finding = words.against_rivals(Tables(pca=pca))
    assert verdict in finding.verdict
    assert evidence in finding.evidence
    assert ("economy" in finding.evidence) == ("parameters" in pca)


@pytest.mark.parametrize(
    ("within", "across", "phrase"),
    [
        (0.299, 0.2, "the industry and little more"),
        (0.25, 0.2, "more than the industry"),
        (0.299, 0.298, "no clear difference"),
    ],
)
def test_the_placebo_is_read_by_what_each_shuffle_costs(within, across, phrase):
    scores = {"as_given": 0.3, "within_industries": within, "across_all": across}
    lines = [
        {"model": "selected", "rows": rows, "left_out": score, "highest": score + 0.003}
        for rows, score in scores.items()
    ]
    assert phrase in words.placebo(Tables(placebo=lines))


@pytest.mark.parametrize("row_groups", [0, 14])
def test_agreement_with_imposed_industries_is_not_reported_as_a_finding(row_groups):
    results = Tables(
        {"row_groups": row_groups},
        selected_group_checks=[{"count": 3, "adjusted_rand": 0.9, "halves_rand": 0.5}],
        selected_groups={"stability": [1, 1, 1, 0.2], "group": [1, 2, 3, 3]},
    )
    finding = words.selected_groups(results)
    assert "3 groups are only partly firm" in finding.verdict
    assert ("0.90 with the industries" in finding.evidence) == (row_groups == 0)


def test_the_lines_to_adopt_are_a_study_files():
    text = words.adoption(Tables({"row_groups": 14}, selected_group_checks=[{"count": 3}]))
    assert yaml.safe_load(text.partition("\n")[2]) == {
        "model": {
            "method": "projected",
            "ranks": [3, 2],
            "exposures": "column",
            "row_groups": "industry",
            "missing": "impute",
        },
        "groups": {"count": 3, "method": "ward"},
    }


def test_groups_that_only_the_bootstrap_repeats_are_not_called_firm():
    checks = {"count": 2, "adjusted_rand": np.nan, "halves_rand": -0.07}
    members = {"stability": [1, 1, 1, 1], "group": [1, 1, 2, 2]}
    results = Tables(selected_group_checks=[checks], selected_groups=members)
    assert "not the same in both halves" in words.selected_groups(results).verdict
