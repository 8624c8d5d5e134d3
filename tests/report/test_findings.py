"""Each sentence must follow its numbers, whichever way they fall."""

import re
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from planted import planted
from report_cases import CASES
from statsmodels.stats.multitest import multipletests

import factorgrid as fg
from factorgrid.analysis.validation._rolling import rolling_errors, rolling_windows
from factorgrid.analysis.validation._rolling_tables import gain_table
from factorgrid.data._layout import Layout
from factorgrid.estimation._options import Options
from factorgrid.report import findings
from factorgrid.report._premia import finding as premia_finding
from factorgrid.report._risk import METHODS, backtest_finding
from factorgrid.report._verdicts.estimates import autocorrelation_summary, rank_summary
from factorgrid.report._verdicts.finding import holm_rejects
from factorgrid.report._verdicts.opening import data_quality, explained, opening
from factorgrid.report._verdicts.scores import against_pure
from factorgrid.report._wording import is_the_studys_model, period_name

CASE = CASES["plain"]
NO_FACTORS, ONE_MARKET = CASE.panel.isel(factor=slice(0)), CASE.panel.isel(column=[0])
GRID = CASE.panel.assign_attrs(row_side="size", column_side="value")


def results(fit=CASE.fit, panel=CASE.panel, pure=CASE.pure, **tables):
    frames = {
        name: pd.DataFrame(rows[1:], columns=rows[0].split()) if isinstance(rows, list) else rows
        for name, rows in tables.items()
    }
    return SimpleNamespace(
        fit=fit,
        pure=pure,
        panel=panel,
        layout=Layout.of(panel),
        period=period_name(panel["time"].values),
        has=frames.__contains__,
        table=frames.__getitem__,
        has_file=lambda _: False,
    )


def fitted(ranks=(2, 1), converged=True, searched=None, **options):
    options = Options(**{"ranks": options.pop("asked", ranks)} | options)
    return SimpleNamespace(
        ranks=ranks, converged=converged, searched_ranks=searched, options=options
    )


def said(finding):
    text = finding if isinstance(finding, str) else f"{finding.verdict} {finding.evidence}"
    return text.replace("\N{NO-BREAK SPACE}", " ")


def scores(k=2):
    return [
        "sample k r known total pure left_out pure_left_out",
        ("in_sample", k, min(k, 1), 0.272, 0.305, 0.142, 0.301, 0.138),
        ("holdout", k, min(k, 1), -0.178, 0.209, 0.086, 0.205, 0.082),
    ]


def rivals(*lines):
    """Make a comparison of (family, model, factor values, R², left-out R²) on the hold-out."""
    lines = [("study", "This", 17, 0.209, 0.205), *lines]
    head = "family model daily_factors holdout holdout_left_out in_sample k r parameters"
    return [head, *((*line, 0.9, 2, 1, 620) for line in lines)]


def test_without_tables_only_the_data_and_the_fit_are_described():
    sections = [finding.section for finding in findings.findings(results())]
    assert sections == ["Data and quality", "Latent factors", "Known factors", "Latent factors"]


def test_a_short_sample_is_pointed_out_without_a_claim_about_scores():
    short = results(panel=CASE.panel.isel(time=slice(20)))
    expected = "The sample is short. It has 20 days, so read the findings as rough."
    assert said(findings.findings(short)[0]) == expected


def test_only_the_estimate_that_did_not_converge_is_said_not_to():
    stopped = fitted(converged=False)
    first, *_ = opening(results(fitted((0, 0), converged=False), r_squared=scores()))
    assert first.verdict == "The estimate did not converge."
    assert findings.convergence(results(pure=stopped)).verdict.startswith("The pure model's")


@pytest.mark.parametrize(
    ("interval", "words"),
    [
        ((0.02, 0.01, 0.03), "it trails by 2.0 points (95% interval 1.0 to 3.0)"),
        ((-0.02, -0.04, -0.01), "it leads by 2.0 points (95% interval 1.0 to 4.0)"),
        ((0.02, -0.01, 0.03), "neither is clearly better"),
        ((0.0003, 0.0002, 0.0004), "by 0.03 points (95% interval 0.02 to 0.04)"),
    ],
)
def test_the_left_out_score_leads_and_the_gain_follows_its_interval(interval, words):
    gain = [
        "k r gain lower upper left_out_gain left_out_lower left_out_upper",
        (5, 1, *[0.9] * 6),
        (2, 1, 0.9, 0.8, 1.0, *interval),
    ]
    study = results(r_squared=scores(), r_squared_gain=gain)
    assert "explains 20.5% of the variance of returns, against −17.8%" in said(findings.fit(study))
    text = said(against_pure(study))
    assert "explains 8.2% at the same ranks, against 20.5%" in text
    assert "they score 8.6% and 20.9%" in text
    assert words in text


def test_tables_of_the_first_release_are_judged_by_the_ordinary_score():
    new = results(r_squared=scores(), comparison=rivals(("pure", "Pure", 15, 0.3, 0.1)))
    names = ("r_squared", "comparison")
    old = results(**{name: new.table(name).filter(regex="^(?!.*left_out)") for name in names})
    assert re.search("explains 20.9%.*is the R² on the hold-out", said(findings.fit(old)))
    assert "has an R² of 30.0% on the hold-out, against 20.9%" in said(
        findings.fair_comparison(old)
    )


def test_other_ranks_and_samples_are_named():
    text = said(findings.fit(results(r_squared=scores(k=5)[:2])))
    assert re.search(r"ranks \(5, 1\).*not the fitted ranks.*others, in sample", text)


COMPARED = [
    "family k r in_sample holdout in_sample_left_out holdout_left_out",
    ("study", 3, 2, 0.4, 0.3, 0.39, 0.29),
    ("known", 0, 0, 0.25, 0.2, 0.25, 0.2),
    ("pure", 3, 5, 0.9, 0.9, 0.9, 0.9),
    ("pure", 3, 2, 0.15, 0.1, 0.14, 0.09),
]


def test_ranks_outside_the_grid_are_scored_from_the_comparison():
    study = results(fitted((3, 2)), r_squared=scores(), comparison=COMPARED)
    assert re.search(r"29.0%.*against 20.0%.*ranks \(3, 2\)", said(findings.fit(study)))
    assert "explains 9.0% at the same ranks" in said(against_pure(study))


def test_ranks_that_have_seen_the_hold_out_are_not_scored_on_it():
    fit = fitted((2, 1), asked="validate")
    text = said(findings.fit(results(fit, r_squared=scores(), comparison=COMPARED)))
    assert re.search(r"29.0%.*ranks \(3, 2\).*chosen on earlier periods", text)
    assert "chosen on all periods" in said(findings.fit(results(fit, r_squared=scores())))


def test_a_model_without_known_factors_is_not_said_to_have_them():
    for k in (0, 2):
        bare = results(fitted((k, min(k, 1))), NO_FACTORS, r_squared=scores(k))
        assert not {"known", "pure"} & set(said(findings.fit(bare)).split())


@pytest.mark.parametrize(
    ("rival", "better"),
    [
        (("pure", "Pure", 15, 0.1, 0.3), True),
        (("known", "Smaller and unmatched", 3, 0.3, 0.3), True),
        (("pure", "Better only at rebuilding itself", 15, 0.9, 0.2), False),
        (("pure", "A tie", 15, 0.9, 0.2052), False),
    ],
)
def test_rivals_are_judged_by_the_left_out_score(rival, better):
    table = rivals(rival, ("vector_pca", "Worse", 16, 0.1, 0.1), ("pure", "Larger", 90, 0.9, 0.9))
    text = said(findings.fair_comparison(results(comparison=table)))
    assert (
        text.startswith(f"“{rival[1]}” does better")
        == ("Of 2 rivals, 1 is ahead" in text)
        == better
    )
    assert (
        f"“{rival[1]}”, has a left-out R² of {rival[4]:.1%} on the hold-out, against 20.5%" in text
    )


def test_the_same_model_under_another_estimator_is_no_rival():
    table = rivals(("estimator", "huber", 17, 0.3, 0.3), ("pure", "Pure", 15, 0.1, 0.1))
    text = said(findings.fair_comparison(results(comparison=table)))
    assert text.startswith("None of the rival models tried does better")
    assert text.endswith("Under other estimators the study's model gives 30.0%.")


@pytest.mark.parametrize("columns", [1, 3])
def test_with_one_market_a_vector_model_is_the_same_model(columns):
    table = fg.MatrixFactorModel(*planted((2, 1), (80, 8, columns))).fit((2, 1)).compare()
    others = table[is_the_studys_model(table) & (table["family"] != "estimator")]
    assert list(others["model"][1:]) == ["Per-stock regressions + PCA (2)"] * (columns == 1)


def latent_finding(strength):
    """Fit returns whose latent factor, if any, has no autocorrelation."""
    returns, factors = planted((0, 0), (300, 10, 4))
    rng = np.random.default_rng(1)
    returns += strength * rng.normal(size=(300, 1, 1)) * rng.uniform(0.5, 1.5, (10, 1))
    fit = fitted((1, 1), method="projected")
    errors = rolling_errors(returns, factors, [(1, 1)], fit.options, rolling_windows(300))
    tests = ["tested p_value draws", ("known", 0.5, 999)]
    study = results(fit, r_squared_gain=gain_table(errors), latent_test=tests)
    return said(findings.latent_factors(study)), said(autocorrelation_summary(study))


def test_a_strong_factor_without_autocorrelation_is_not_called_noise():
    finding, test = latent_finding(1.0)
    assert "finds no autocorrelation in what the known factors leave" in test
    assert finding.startswith("The study's latent factors add to the known ones.")
    assert "noise" not in finding


def test_a_factor_fitted_to_noise_is():
    finding, _ = latent_finding(0.0)
    assert finding.startswith("The study's latent factors make the model worse.")
    assert "may describe noise" in finding


def test_chosen_ranks_are_judged_by_the_windows_that_chose_their_own():
    gain = [
        "k r known left_out latent_gain latent_lower latent_upper",
        (2, 1, 0.1, 0.3, 0.2, 0.1, 0.3),
        (np.nan, np.nan, 0.1, 0.11, 0.01, -0.01, 0.03),
    ]
    finding = findings.latent_factors(results(fitted(asked="auto"), r_squared_gain=gain))
    assert finding.verdict == "The study's latent factors bring no clear gain."


@pytest.mark.parametrize(
    ("panel", "known", "draws", "words"),
    [
        (CASE.panel, 0.01, 999, "is evidence of autocorrelation in what the known factors leave"),
        (CASE.panel, 0.3, 999, "It cannot see factors that have no autocorrelation"),
        (NO_FACTORS, 0.3, 999, "is evidence of autocorrelation in the series"),
        (CASE.panel, 0.1, 9, None),  # nine draws can never reject
    ],
)
def test_without_a_gain_the_sign_flips_speak_only_of_autocorrelation(panel, known, draws, words):
    tests = ["tested p_value draws", ("returns", 0.001, draws), ("known", known, draws)]
    finding = findings.latent_factors(results(panel=panel, latent_test=tests))
    assert words in said(finding) and "noise" not in said(finding) if words else finding is None


def test_a_rank_that_was_the_only_candidate_is_no_evidence():
    fit = fg.MatrixFactorModel(*planted((2, 2), (300, 12, 3))).fit()
    assert fit.ranks == (2, 1)
    assert "no candidate but r = 1" in rank_summary(results(fit))
    runs = ["dimension estimated_k estimated_r searched_k searched_r", ("baseline", 2, 1, 6, 1)]
    assert "no candidate but r = 1" in rank_summary(results(robustness=runs))
    assert "no candidate" not in rank_summary(results(panel=ONE_MARKET, robustness=runs))
    validated = fitted((3, 2), searched=(20, 5), asked="validate")
    assert rank_summary(results(validated)) == "Validation chose (3, 2) among ranks up to (20, 5)."


@pytest.mark.parametrize(("firm", "words"), [(9, "are firm"), (6, "partly"), (1, "are not firm")])
def test_groups_are_firm_only_if_their_rows_stay(firm, words):
    rows = [(n % 2, 0.9 if n < firm else 0.5) for n in range(10)]
    text = said(findings.groups(results(group_stability=["group stability", *rows])))
    assert words in text
    assert f"Of 10 rows, {firm} stay" in text


def test_one_large_group_does_not_make_the_small_ones_firm():
    table = ["group stability", *[(1, 1.0)] * 17, (2, 0.1), (3, 0.2), (4, 0.3)]
    text = said(findings.groups(results(group_stability=table)))
    assert "only partly firm" in text
    assert "In 3 groups, fewer than half do" in text
    assert findings.groups(results(group_stability=["group stability", (1, 1.0), (2, 1.0)])) is None


def test_industries_that_were_imposed_are_not_reported_as_found():
    tables = {
        "group_stability": ["group stability", *[(1, 1.0), (2, 1.0)] * 3],
        "silhouette": ["chosen adjusted_rand", (1, 1.0)],
    }
    assert "Agreement with the industries is 1.00" in said(findings.groups(results(**tables)))
    imposed = said(findings.groups(results(fitted(row_groups=[*"aabbcc"]), **tables)))
    assert "Agreement" not in imposed
    assert "equal loadings" in imposed
    assert findings.groups(results(fitted(row_groups=[*"ababab"]), **tables)) is None


def forecast(gain, p, own, zero=0.5, **study):
    table = [
        "information scope benchmark r_squared dm_p_value",
        ("all_regions", "all", "training_mean", gain, p),
        ("all_regions", "all", "zero", zero, p),
        ("all_regions", "region", "training_mean", 0.5, 0.0),
        ("own_region", "all", "training_mean", own, 0.5),
    ]
    return said(findings.forecasts(results(forecasts=table, **study)))


@pytest.mark.parametrize(
    ("gain", "p", "own", "words", "timing"),
    [
        (-0.01, 0.01, -0.02, "do not beat", None),
        (0.02, 0.2, -0.01, "not significantly better", "all of the gain"),
        (0.02, np.nan, 0.03, "not significantly better", None),
        (0.02, 0.01, 0.005, "but mostly through other regions", "up to 75% of the gain"),
        (0.02, 0.01, 0.015, "ahead beat the training mean.", "up to 25% of the gain"),
        (0.02, 0.01, 0.01999, "ahead beat the training mean.", None),
    ],
)
def test_forecasts_are_praised_only_if_significant(gain, p, own, words, timing):
    text = forecast(gain, p, own)
    assert words in text
    assert timing in text if timing else "closing" not in text


def test_forecasts_that_lose_to_zero_say_so():
    assert "beat the training mean, but not a forecast of zero." in forecast(0.02, 0.01, 0.02, -0.1)


@pytest.mark.parametrize("panel", [GRID, ONE_MARKET])
def test_closing_times_explain_nothing_within_one_market(panel):
    assert not {"closing", "region's"} & set(forecast(0.02, 0.01, 0.005, panel=panel).split())


def runs(distance, **study):
    table = [
        "dimension variant total holdout_total holdout_pure holdout_left_out holdout_pure_left_out "
        "row_distance column_distance",
        ("baseline", "as is", 0.9, 0.9, 0.1, 0.9, 0.1, 0.0, 0.0),
        ("lags", "2", 0.25, 0.9, 0.1, 0.2, 0.1, 0.0, distance),
        ("calendar", "union", 0.35, 0.9, 0.1, 0.1, 0.2, distance / 2, np.nan),
    ]
    return said(findings.robustness(results(robustness=table, **study)))


@pytest.mark.parametrize(("distance", "words"), [(0.9, "differ widely"), (0.3, "move most")])
def test_robustness_names_the_run_that_moves_most(distance, words):
    for expected in ("In 2 runs", "hold-out is 10.0% to 20.0%", "in 1 of them", "“Lags: 2”", words):
        assert expected in runs(distance)


def test_robustness_finds_no_movement_or_rival_where_there_is_none():
    assert "hardly move" in runs(0.0)
    assert "pure" not in runs(0.3, panel=NO_FACTORS)


@pytest.mark.parametrize(
    ("shares", "words"),
    [
        ([0, 64, 36, 0], "B and C carry 100%"),
        ([74, 25, 1], "run from 1% (C) to 74% (A)"),
        ([23, 23.5, 31, 22.5], "to 31% (C)"),
    ],
)
def test_the_regions_shares_are_given_as_they_are(shares, words):
    loadings = pd.DataFrame(np.sqrt(np.array(shares) / 100), list("ABCD")[: len(shares)])
    fit = SimpleNamespace(ranks=(1, 1), column_loadings=loadings)
    text = findings.loading_summary(results(fit)).split("In the pure")[0]
    assert words in text
    assert "spread" not in text


def test_coefficients_without_a_test_are_not_counted_as_insignificant():
    errors = CASE.fit.coefficient_table().assign(p_value=0.0001)
    errors.loc[errors["row"] == "Energy 1", "p_value"] = np.nan
    assert "23 of 23 tested differ" in findings.coefficient_summary(results(standard_errors=errors))


def test_one_small_p_among_many_coefficients_is_not_counted():
    errors = CASE.fit.coefficient_table().assign(p_value=0.5)
    errors.loc[errors["row"] == "Energy 1", "p_value"] = 0.01
    assert "1 of 24" not in findings.coefficient_summary(results(standard_errors=errors))


@given(st.lists(st.floats(0, 0.2), min_size=1, max_size=8))
def test_the_correction_is_holms(p_values):
    assume(not any(np.isclose(p * n, 0.05) for p in p_values for n in range(1, 9)))
    expected = multipletests(p_values, method="holm")[0]
    assert holm_rejects(pd.Series([*p_values, np.nan])).tolist() == [*expected, False]


@pytest.mark.parametrize(
    ("k", "lower", "words"),
    [
        (3, 0.1, "and latent factors raise that to 39.0%"),
        (3, -0.1, "and latent factors add nothing clear (39.0% with them)"),
        (0, 0.0, "and no latent factor adds to that"),
    ],
)
def test_the_opening_gives_the_selected_models_gain(k, lower, words):
    table = ["model k left_out lower", ("selected", k, 0.39, 0), ("known", 0, 0.2, lower)]
    text = said(explained(results(selected_comparison=table, r_squared=scores())))
    assert f"(Mkt-RF, SMB and HML) explain 20.0% of the variance of returns, {words}." in text


def test_the_opening_names_the_most_suspect_series_that_was_used():
    table = [
        "ticker status jump_rank jump_return jump_date longest_stale_run",
        ("Unused", "dropped", 1, 9.0, "2018-01-04", 99),
        ("Lesser", "selected", 3, 0.7, "2018-01-05", 30),
        ("Worst", "selected", 2, -0.5, "2018-01-08", 0),
    ]
    text = said(data_quality(results(data_quality=table)))
    assert "2 stocks made jumps worth checking (first Worst, −50% on 2018-01-08)" in text
    assert "1 stock stood still" in text


@pytest.mark.parametrize(
    ("p", "weak", "words"),
    [
        (0.001, 0.0, r"Mkt \(6.0% a year\) earns a risk premium.*own mean.*Mkt 3.0%"),
        (0.04, 0.0, "No known factor earns"),
        (0.001, 0.3, "No known factor earns.*to tell: Mkt"),
    ],
)
def test_a_premium_must_survive_the_correction_and_the_weak_factor_test(p, weak, words):
    table = [
        "method column factor p_value weak_p_value annual_premium annual_mean",
        ("two-pass", "", "HML", 0.0, 0.0, 0.09, 0.02),
        ("three-pass", "", "Mkt", p, weak, 0.06, 0.03),
        ("three-pass", "", "HML", 0.5, 0.0, 0.01, 0.02),
    ]
    for rate, claimed in ((np.nan, False), (1e-4, True)):
        text = said(premia_finding(results(panel=CASE.panel.assign(risk_free=rate), premia=table)))
        assert re.match(words if claimed else words.replace("risk premium", "clear return"), text)


@pytest.mark.parametrize(
    ("best", "other", "words"),
    [
        ((-0.02, -0.01), -0.1, "beats all"),
        ((-0.02, -0.01), 0.01, "beats its best rival, though not every other"),
        ((-0.01, 0.01), -0.1, "is not clearly better or worse"),
        ((0.001, 0.02), -0.1, "is not clearly better or worse"),  # the luckiest of several
        ((0.01, 0.02), -0.1, "loses to its best rival"),
    ],
)
def test_the_backtest_is_judged_by_its_best_rival(best, other, words):
    table = pd.DataFrame({"method": list(METHODS), "horizon": 1, "step": 50, "realized": 0.2})
    table = table.assign(predicted=0.05, lower=-0.2, upper=other, difference=-0.15)
    columns = ["realized", "lower", "upper", "difference"]
    table.loc[table["method"] == "nonlinear", columns] = 0.1, *best, np.mean(best)
    text = said(backtest_finding(results(backtest=table)))
    assert words in text
    assert re.search("every 50 days.*20.0%.*nonlinear shrinkage, had 10.0%.*was 5.0%", text)
