"""Each verdict must follow its numbers, whichever way they fall."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from report_cases import CASES

from factorgrid.report import _findings as findings

CASE = CASES["plain"]


def results(fit=CASE.fit, **tables):
    frames = {
        name: pd.DataFrame(rows[1:], columns=rows[0].split()) for name, rows in tables.items()
    }
    return SimpleNamespace(
        fit=fit, pure=CASE.pure, panel=CASE.panel, has=frames.__contains__, table=frames.__getitem__
    )


def said(finding):
    return f"{finding.verdict} {finding.evidence}".replace("\N{NO-BREAK SPACE}", " ")


def scores(k=2):
    return [
        "sample k r known total pure",
        ("in_sample", k, 1, 0.272, 0.305, 0.142),
        ("holdout", k, 1, -0.178, 0.209, 0.086),
    ]


def test_nothing_is_said_without_results():
    assert findings.findings(results()) == []


def test_a_short_sample_is_pointed_out():
    short = results()
    short.panel = CASE.panel.isel(time=slice(20))
    assert "The sample is short. It has 20 days" in said(findings.findings(short)[0])


@pytest.mark.parametrize(
    ("interval", "words"),
    [
        ((0.02, 0.01, 0.03), "ahead of the pure model, with a gain of 2.0 points"),
        ((-0.02, -0.03, -0.01), "behind the pure model, with a gain of −2.0 points"),
        ((0.02, -0.01, 0.03), "neither model is clearly better"),
    ],
)
def test_the_hold_out_leads_and_the_gain_follows_its_interval(interval, words):
    gain = ["k r gain lower upper", (5, 1, 0.9, 0.8, 1.0), (2, 1, *interval)]
    text = said(findings.fit(results(r_squared=scores(), r_squared_gain=gain)))
    assert text.startswith("At ranks (2, 1) the model's R² on the hold-out is 20.9%.")
    assert "alone give −17.8%, and the pure model at the same ranks 8.6%" in text
    assert words in text


def test_other_ranks_and_samples_are_named():
    text = said(findings.fit(results(r_squared=scores(k=5)[:2])))
    assert "(5, 1), which are not the fitted ones, the model's R² in sample is 30.5%" in text


def test_ranks_outside_the_grid_are_scored_from_the_comparison():
    comparison = [
        "family k r in_sample holdout",
        ("study", 2, 1, 0.4, 0.3),
        ("known", 0, 0, 0.25, 0.2),
        ("pure", 3, 5, 0.9, 0.9),
        ("pure", 2, 1, 0.15, 0.1),
    ]
    text = said(findings.fit(results(r_squared=scores(k=5), comparison=comparison)))
    assert "At ranks (2, 1) the model's R² on the hold-out is 30.0%" in text
    assert "alone give 20.0%, and the pure model at the same ranks 10.0%" in text


@pytest.mark.parametrize(
    ("rival", "verdict", "count"),
    [(0.318, "another model does better", "1 of 2"), (0.2, "No model", "none of 2")],
)
def test_a_better_matched_model_is_admitted(rival, verdict, count):
    comparison = [
        "family model k r daily_factors equal_count in_sample holdout",
        ("study", "This", 2, 1, 17, 0, 0.3, 0.209),
        ("pure", "Pure (3, 5)", 3, 5, 15, 1, 0.9, rival),
        ("estimator", "Other", 2, 1, 17, 1, 0.9, 0.1),
        ("vector_pca", "Unmatched", None, None, 90, 0, 0.9, 0.9),
    ]
    text = said(findings.fair_comparison(results(comparison=comparison)))
    assert verdict in text
    assert f"20.9%, against {rival:.1%} for “Pure (3, 5)”" in text
    assert count in text


@pytest.mark.parametrize(
    ("known", "left", "words"),
    [
        (0.001, 0.001, "some is left (p = 0.001)"),
        (0.01, 0.4, "none is found (p = 0.400)"),
        (0.3, 0.001, "no evidence of an autocorrelated latent factor"),
    ],
)
def test_the_latent_verdict_follows_the_test(known, left, words):
    tests = ["tested p_value", ("returns", 0.001), ("known", known), ("fit", left)]
    assert words in said(findings.latent_factors(results(latent_test=tests)))


@pytest.mark.parametrize(("firm", "words"), [(9, "are firm"), (6, "partly"), (1, "are not firm")])
def test_groups_are_firm_only_if_their_rows_stay(firm, words):
    rows = [(n % 2, 0.9 if n < firm else 0.5) for n in range(10)]
    text = said(findings.groups(results(group_stability=["group stability", *rows])))
    assert words in text
    assert f"Of 10 rows, {firm} stay" in text


@pytest.mark.parametrize(
    ("gain", "p", "own", "words", "timing"),
    [
        (-0.01, 0.01, -0.02, "do not beat", None),
        (0.02, 0.2, -0.01, "not significantly better", "all of the gain"),
        (0.02, np.nan, 0.03, "not significantly better", None),
        (0.02, 0.01, 0.005, "but mostly through other regions", "up to 75% of the gain"),
        (0.02, 0.01, 0.015, "ahead beat the training mean.", "up to 25% of the gain"),
    ],
)
def test_forecasts_are_praised_only_if_significant(gain, p, own, words, timing):
    table = [
        "information scope benchmark r_squared dm_p_value",
        ("all_regions", "all", "training_mean", gain, p),
        ("all_regions", "region", "training_mean", 0.5, 0.0),
        ("own_region", "all", "training_mean", own, 0.5),
    ]
    text = said(findings.forecasts(results(forecasts=table)))
    assert words in text
    assert timing in text if timing else "closing" not in text


@pytest.mark.parametrize(("distance", "words"), [(0.9, "differ widely"), (0.3, "move most")])
def test_robustness_names_the_run_that_moves_most(distance, words):
    table = [
        "dimension variant total holdout_total holdout_pure row_distance column_distance",
        ("baseline", "as is", 0.9, 0.9, 0.1, 0.0, 0.0),
        ("lags", "2", 0.25, 0.2, 0.1, 0.1, distance),
        ("calendar", "union", 0.35, 0.1, 0.2, 0.2, np.nan),
    ]
    text = said(findings.robustness(results(robustness=table)))
    for expected in ("In 2 runs", "25.0% to 35.0%", "1 of 2 hold-outs", "“Lags: 2”", words):
        assert expected in text


@pytest.mark.parametrize(
    ("loadings", "words"),
    [
        ([0.0, -0.8, 0.6, 0.0], "B and C carry 100%"),
        ([0.48, 0.48, 0.56, 0.476], "C has the largest share, 31%"),
    ],
)
def test_the_leading_regions_are_named(loadings, words):
    fit = SimpleNamespace(ranks=(1, 1), column_loadings=pd.DataFrame(loadings, list("ABCD")))
    assert words in findings.loading_summary(results(fit)).split("In the pure")[0]


def test_a_fit_that_did_not_converge_comes_first():
    fit = SimpleNamespace(converged=False, ranks=(2, 1))
    first, _ = findings.findings(results(fit, r_squared=scores()))
    assert first.verdict == "The estimate did not converge."
    assert "pure" not in first.evidence
