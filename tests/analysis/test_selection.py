from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from planted import labelled, planted
from sklearn.linear_model import LinearRegression, Ridge

import factorgrid as fg
from factorgrid.analysis._inputs import prepared
from factorgrid.analysis.groups._assessment import assess_grouping
from factorgrid.analysis.validation._holdout import compare_on_holdout
from factorgrid.analysis.validation._placebo import placebo_table
from factorgrid.analysis.validation._regression_rivals import _PENALTIES
from factorgrid.estimation._methods import METHODS, estimate, estimate_grid
from factorgrid.estimation._options import Options

GROUPS = np.repeat(range(4), 5)


@pytest.mark.parametrize("ranks", [(0, 0), (1, 1), (3, 2), (2, 4)])
def test_validation_finds_planted_ranks(ranks):
    found = [
        fg.MatrixFactorModel(*planted(ranks, seed=seed)).fit("validate", "projected").ranks
        for seed in range(20)
    ]
    assert np.mean([each == ranks for each in found]) >= 0.85


@pytest.mark.parametrize("gaps", [0, 0.1])
@pytest.mark.parametrize("method", METHODS)
def test_every_method_validates_and_then_fits_all_periods(method, gaps):
    y, x = planted((2, 3), (250, 12, 3))
    y[np.random.default_rng(1).random(y.shape) < gaps] = np.nan
    model = fg.MatrixFactorModel(y, x)
    fit = model.fit("validate", method, missing="impute")
    assert fit.ranks == (2, 3)
    assert "validated" in fit.summary()
    assert_allclose(fit.fitted, model.fit((2, 3), method, missing="impute").fitted, atol=1e-12)


def test_the_search_widens_beyond_its_first_bounds_and_keeps_to_max_ranks():
    model = fg.MatrixFactorModel(planted((24, 1), (600, 120, 1), known=1)[0])
    assert model.fit("validate", "projected").ranks[0] >= 24
    assert model.fit("validate", "projected", max_ranks=(5, 1)).ranks == (5, 1)


@pytest.mark.parametrize("method", ["projected", "autocov"])
@pytest.mark.parametrize("extra", [{}, {"exposures": "column", "row_groups": GROUPS}])
def test_a_grid_from_shared_work_equals_separate_fits(method, extra):
    y, x = planted(shape=(100, 20, 4))
    options, grid = Options(method, **extra), [(0, 0), (1, 3), (3, 1), (4, 4)]
    for ranks, fit in zip(grid, estimate_grid(y, x, options, grid), strict=True):
        alone = estimate(y, x, replace(options, ranks=ranks))
        assert_allclose(fit.residuals(y, x), alone.residuals(y, x), atol=1e-10)


def test_the_scores_are_those_of_a_fit_to_the_first_four_fifths():
    y, x = labelled(*planted())
    selection = fg.MatrixFactorModel(y, x, standardize=True).select()
    early = fg.MatrixFactorModel(y[:160], x[:160], standardize=True)
    for line in selection.scores.sample(6, random_state=0).itertuples():
        fit = early.fit((line.k, line.r), line.method, exposures=line.exposures)
        assert line.left_out == pytest.approx(fit.r_squared(y[160:], x[160:]).left_out, abs=1e-10)
    assert selection.table["left_out"].iloc[0] == pytest.approx(selection.scores["left_out"].max())


@pytest.mark.parametrize(("spread", "exposures"), [(0, "common"), (0.5, "column")])
def test_select_finds_the_exposures(spread, exposures):
    fit = fg.MatrixFactorModel(*planted(spread=spread, shape=(200, 30, 4))).select().fit
    assert (fit.options.exposures, fit.ranks) == (exposures, (2, 2))


@pytest.mark.parametrize("grouped", [True, False])
def test_select_takes_grouped_loadings_only_where_they_are_true(grouped):
    groups = np.repeat(range(4), 20)
    y, x = planted(shape=(80, 80, 3), groups=groups if grouped else None)
    fit = fg.MatrixFactorModel(y, x).select(row_groups=groups).fit
    assert (fit.options.row_groups is not None) == grouped


def test_nothing_in_the_hold_out_influences_the_choice():
    y, x = labelled(*planted(shape=(200, 20, 4), groups=GROUPS), GROUPS)
    other_y, other_x = y.copy(), x.copy()
    other_y[160:], other_x[160:] = planted((5, 1), (40, 20, 4), seed=9)
    first, second = (
        compare_on_holdout(*prepared(*data, Options(ranks="validate")))
        for data in ((y, x), (other_y, other_x))
    )
    pd.testing.assert_frame_equal(first.ranking.scores, second.ranking.scores, check_exact=True)
    pd.testing.assert_frame_equal(first.table.iloc[:, :7], second.table.iloc[:, :7])
    assert not np.allclose(first.table["left_out"], second.table["left_out"])


def test_the_contest_scores_each_model_as_a_user_would():
    y, x = labelled(*planted(spread=0.5))
    table = compare_on_holdout(*prepared(y, x, Options(ranks=(1, 1)))).table.set_index("model")
    users = {
        "selected": (y, x, lambda model: model.select().fit),
        "study": (y, x, lambda model: model.fit((1, 1))),
        "pure": (y, None, lambda model: model.select().fit),
    }
    for name, (returns, factors, choose) in users.items():
        early, late = (
            (returns[s], None if factors is None else factors[s]) for s in np.s_[:160, 160:]
        )
        score = choose(fg.MatrixFactorModel(*early, standardize=True)).r_squared(*late)
        assert table.loc[name, ["total", "left_out"]].tolist() == pytest.approx(
            [score.total, score.left_out]
        )
    assert (
        0 < table.loc["study", "lower"] < table.loc["study", "lead"] < table.loc["study", "upper"]
    )


def test_the_contests_other_rivals_are_plain_regressions():
    y, x = planted(spread=0.5)
    table = compare_on_holdout(*prepared(y, x, Options(ranks=(1, 1)))).table.set_index("model")
    scaled = (y - y[:160].mean(axis=0)) / y[:160].std(axis=0, ddof=1)
    late = scaled[160:].reshape(40, -1)
    spread = np.sum((late - late.mean(axis=0)) ** 2, axis=0)

    def ridge(seen, unseen, penalty):
        total = 0
        for own, others in enumerate(~np.eye(seen.shape[1], dtype=bool)):
            line = Ridge(penalty * (len(seen) - 1), fit_intercept=False)
            line.fit(seen[:, others], seen[:, own])
            total += np.sum((unseen[:, own] - line.predict(unseen[:, others])) ** 2)
        return total

    def validated(values):
        seen, unseen = np.split(values.reshape(200, -1), [160])
        best = min(_PENALTIES, key=lambda penalty: ridge(seen[:128], seen[128:], penalty))
        return ridge(seen, unseen, best)

    fitted = [
        LinearRegression().fit(x[:160, :, j], scaled[:160, :, j]).predict(x[:, :, j])
        for j in range(y.shape[2])
    ]
    left = (scaled - np.stack(fitted, axis=2)).reshape(200, -1)
    pca = fg.MatrixFactorModel(left[:160]).fit("validate", "alpha_pca")
    of_pca = (1 - pca.r_squared(left[160:]).left_out) * 40 * left[160:].var(axis=0).sum()
    separate = 0
    for column, shares in enumerate(spread.reshape(y.shape[1:]).T / spread.sum()):
        model = fg.MatrixFactorModel(y[:160, :, column], x[:160, :, column], standardize=True)
        score = model.fit("validate", "alpha_pca").r_squared(y[160:, :, column], x[160:, :, column])
        separate += shares.sum() * score.left_out
    expected = fg.auto_fit(y[:160], x[:160], (1, 1)).expected(y[160:], x[160:])
    expected = (expected - y[:160].mean(axis=0)) / y[:160].std(axis=0, ddof=1)
    errors = of_pca, validated(left), np.sum((scaled[160:] - expected) ** 2)
    assert table["left_out"][["separate", "pca", "ridge", "covariance"]].tolist() == pytest.approx(
        [separate, *(1 - error / spread.sum() for error in errors)]
    )


def test_without_a_hold_out_there_is_a_choice_but_no_score():
    table = compare_on_holdout(*prepared(*planted(), Options(ranks=(1, 1))), holdout=0).table
    assert table["left_out"].isna().all()
    assert table.loc[0, ["k", "r"]].tolist() == [2, 2]


@pytest.mark.parametrize("grouped", [True, False])
def test_the_placebo_shows_whether_rows_carry_more_than_their_industry(grouped):
    y, x = planted(shape=(200, 20, 4), known=0, groups=GROUPS if grouped else None)
    sample, options = prepared(labelled(y, x, GROUPS)[0], None, Options("projected", (2, 2)))
    scores = placebo_table(sample, {"ours": options}).set_index("rows")["left_out"]
    assert scores["across_all"] < scores["as_given"] - 0.1
    assert (abs(scores["within_industries"] - scores["as_given"]) < 0.01) == grouped


def test_grouped_loadings_are_those_of_the_groups_means():
    y, x = planted(shape=(150, 20, 4), groups=GROUPS)
    groups = pd.Series(np.array(list("abcd"))[GROUPS]).sample(frac=1, random_state=0)
    fit = fg.MatrixFactorModel(y, x).fit((2, 2), row_groups=groups)
    left = y - fit.coefficients.to_numpy() @ x
    means = fg.MatrixFactorModel(left.reshape(150, 4, 5, 4).mean(axis=2)).fit((2, 2))
    assert_allclose(fit.row_loadings, means.row_loadings.to_numpy()[GROUPS] / 5**0.5, atol=1e-10)
    with pytest.raises(fg.InputError, match="4 groups of rows"):
        fg.MatrixFactorModel(y, x).fit((5, 1), row_groups=GROUPS)
    with pytest.raises(fg.InputError, match="name no industries"):
        fg.MatrixFactorModel(y, x).fit((1, 1), row_groups="industry")


def test_the_number_of_groups_comes_from_the_data():
    y, x = labelled(*planted((4, 2), (400, 20, 4), groups=GROUPS), GROUPS)
    fit = fg.MatrixFactorModel(y, x, standardize=True).fit((4, 2), "projected")
    checks = assess_grouping(fit)[1].iloc[0]
    assert checks[["count", "adjusted_rand", "halves_rand"]].tolist() == [4, 1, 1]
    assert len(fit.groups("auto").centres) == 4


@pytest.mark.parametrize(("days", "least"), [(1148, 0.385), (252, 0.365)])
@pytest.mark.slow
def test_the_selected_model_on_five_markets(shared, days, least):
    with pytest.warns(fg.DataWarning, match="smallest count"):
        panel = fg.build_panel(fg.load_study(shared / "data/five-markets/study.yaml"))
    fit = fg.MatrixFactorModel(panel.isel(time=slice(1148 - days, 1148))).select().fit
    assert fit.r_squared(panel.isel(time=slice(1148, None))).left_out >= least
