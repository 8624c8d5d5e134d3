"""What hangs on the model and on the fit."""

import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from layout import assert_tidy
from numpy.testing import assert_allclose
from planted import labelled, planted
from statsmodels.multivariate.factor_rotation import rotate_factors
from statsmodels.stats.multitest import multipletests

import factorgrid as fg
from factorgrid.analysis import groups, inference, validation
from factorgrid.report import figures

INDUSTRIES = np.repeat(["Oil", "Banks", "Cars"], 4)


@pytest.fixture(scope="module")
def data():
    return labelled(*planted((3, 2), (160, 12, 4)), INDUSTRIES)


@pytest.fixture(scope="module")
def fit(data):
    return fg.MatrixFactorModel(*data, standardize=True).fit((3, 2))


def test_standardizing_is_done_on_the_fitted_periods_and_undone_in_the_results(data):
    y, x = data
    fit = fg.MatrixFactorModel(y[:120], x[:120], standardize=True).fit((3, 2))
    (mean, sd), (x_mean, x_sd) = ((v[:120].mean("time"), v[:120].std("time", ddof=1)) for v in data)
    zy, zx = (y - mean) / sd, (x - x_mean) / x_sd
    plain = fg.MatrixFactorModel(zy[:120], zx[:120]).fit((3, 2))
    pairs = [
        (fit.coefficients, plain.coefficients),
        (fit.latent_factors, plain.latent_factors),
        (fit.returns, y[:120]),
        (fit.factors, x[:120]),
        (fit.fitted, plain.fitted * sd + mean),
        (fit.fitted + fit.residuals, y[:120]),
        (fit.predict(y[120:], x[120:]), plain.predict(zy[120:], zx[120:]) * sd + mean),
        (fit.forecast(2), plain.forecast(2) * sd + mean),
        (fit.forecast(2, x[120:122]), plain.forecast(2, zx[120:122]) * sd + mean),
        (fit.r_squared(y[120:], x[120:]).total, plain.r_squared(zy[120:], zx[120:]).total),
    ]
    for ours, expected in pairs:
        assert_allclose(ours, expected, atol=1e-10)


def test_own_betas_are_those_of_a_regression_in_the_callers_units(data):
    y, x = data
    betas = fg.MatrixFactorModel(y, x, standardize=True).fit((1, 1), exposures="column").betas
    peer = sm.OLS(y.values[:, 5, 2], sm.add_constant(x.values[:, :, 2])).fit()
    assert_allclose(betas.loc["R5", "C2"], peer.params[1:], atol=1e-10)
    assert betas.index[:2].tolist() == [("R0", "C0"), ("R0", "C1")]


def test_a_panel_is_standardized_on_its_own_periods_and_answers_in_decimals(fit, data):
    panel = fit.sample.to_panel()
    early = fg.MatrixFactorModel(panel.isel(time=slice(120))).fit((3, 2))
    same = fg.MatrixFactorModel(data[0][:120], data[1][:120], standardize=True).fit((3, 2))
    assert_allclose(early.predict(panel), same.predict(*data), atol=1e-12)
    with pytest.warns(fg.DataWarning, match="times as much"):
        early.predict(panel["returns"], panel["factors"])
    with pytest.raises(fg.InputError, match="its own factors"):
        fg.MatrixFactorModel(panel, data[1])


def test_one_table_of_factors_is_shared_by_all_columns_and_counted_once(data):
    y, table = data[0], data[1].isel(column=0, drop=True).to_pandas()
    repeated = np.repeat(table.to_numpy()[:, :, None], 4, axis=2)
    fit = fg.MatrixFactorModel(y, table[::-1]).fit((1, 1))
    assert_allclose(fit.coefficients, fg.MatrixFactorModel(y, repeated).fit((1, 1)).coefficients)
    assert fit.compare()["daily_factors"][0] == 2 + 1


def test_the_names_of_statsmodels(fit):
    table = fit.coefficient_table(0.9, adjust="holm")
    assert fit.params.equals(fit.coefficients)
    assert_allclose(fit.tvalues, fit.params / fit.std_errors)
    assert_allclose(fit.pvalues.to_numpy().ravel(), table["p_value"])
    assert_allclose(fit.conf_int(0.1).loc["R1", "F0"], table.loc[2, ["lower", "upper"]].tolist())
    assert_allclose(table["adjusted_p_value"], multipletests(table["p_value"], method="holm")[1])


@pytest.mark.parametrize("criterion", ["varimax", "quartimax", "oblimin", "promax"])
def test_a_rotation_keeps_the_latent_signal(fit, criterion):
    rotated = fit.rotate(criterion)
    signal = rotated.rows.to_numpy() @ rotated.factors.to_numpy() @ rotated.columns.to_numpy().T
    assert_allclose(signal, fit.latent_signal, atol=1e-10)
    assert rotated.columns.index.equals(fit.column_loadings.index)


@pytest.mark.parametrize("peer", [("quartimax",), ("oblimin", 0, "oblique")])
def test_a_rotation_reaches_statsmodels_optimum(fit, peer):
    theirs = rotate_factors(fit.row_loadings.to_numpy(), *peer, tol=1e-9, max_tries=9999)[0]
    ours = fit.rotate(peer[0], normalize=False).rows
    assert_allclose(np.sort(np.abs(ours), axis=1), np.sort(np.abs(theirs), axis=1), atol=1e-3)


def test_promax_is_the_oblique_fit_to_the_fourth_power(fit):
    start = fit.rotate().rows.to_numpy()
    turn = np.linalg.lstsq(start, np.sign(start) * start**4)[0]
    expected = start @ turn * np.linalg.norm(np.linalg.inv(turn), axis=1)
    ours = fit.rotate("promax").rows
    assert_allclose(np.sort(np.abs(ours), axis=1), np.sort(np.abs(expected), axis=1), atol=1e-10)


def test_diagnostics_single_out_a_planted_series():
    rng = np.random.default_rng(0)
    y = rng.normal(size=(600, 4, 2))
    y[1:, 1, 0] += 0.5 * y[:-1, 1, 0]
    y[:, 2, 1] *= np.repeat(rng.choice([0.3, 3], 20), 30)
    table = fg.MatrixFactorModel(y).fit((0, 0)).diagnostics()
    assert table["autocorrelation_p"].idxmin() == (1, 0)
    assert table["clustering_p"].idxmin() == table["normality_p"].idxmin() == (2, 1)
    assert (table.drop([(1, 0), (2, 1)]).iloc[:, :3] > 0.01).all(axis=None)


@pytest.mark.filterwarnings("ignore::factorgrid.errors.ConvergenceWarning")
@pytest.mark.parametrize("known", [True, False])
def test_the_analyses_take_a_fits_own_labelled_data(data, known):
    fit = fg.MatrixFactorModel(data[0], data[1] if known else None).fit((2, 1), "projected")
    shuffled = fit.factors[:, :, ::-1] if known else None
    arrays = fit.returns.values, fit.factors.values if known else None
    analyses = [
        lambda y, x: validation.compare_models(y, x, fit.options),
        lambda y, x: validation.rolling_r_squared(y, x, [(2, 1)], fit.options),
        lambda y, x: validation.r_squared_table(y, x),
        lambda y, x: validation.score_forecasts(y, x, fit.options).drop(columns="region"),
    ]
    for analysis in analyses:
        pd.testing.assert_frame_equal(analysis(fit.returns, shuffled), analysis(*arrays))
    pd.testing.assert_frame_equal(fit.compare(), analyses[0](*arrays))
    pd.testing.assert_frame_equal(fit.rolling_r_squared(), analyses[1](*arrays))
    assert inference.sign_flip_test(fit.residuals) == fit.test_latent()


def test_functions_take_what_other_functions_return(fit):
    rotated, found = fit.rotate(), fit.groups(3)
    for source in (fit, rotated, rotated.rows):
        assert fg.group_rows(source, 3).labels.equals(found.labels)
    assert found.counts(INDUSTRIES).equals(found.counts(fit.sample.industries))
    assert found.counts(fit.sample.to_panel()).to_numpy().sum() == 12
    assert "Group 3" in " ".join(assert_tidy(figures.plot_row_loadings(rotated, found)))
    draws = fit.bootstrap(20)
    assert draws.column_bands().equals(groups.column_bands(fit, draws))
    assert list(draws.group_stability(3)) == ["row", "industry", "group", "stability"]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::factorgrid.errors.ConvergenceWarning")
@pytest.mark.parametrize("kind", ["labelled", "plain arrays, no factors", "own exposures"])
def test_every_figure_of_a_fit_draws_and_is_marked_as_simulated(data, kind):
    y, x = data[0].assign_attrs(simulated=1), data[1]
    if kind.startswith("plain"):
        y, x = y.drop_vars(list(y.coords)), None
    exposures = "column" if kind == "own exposures" else "common"
    fit = fg.MatrixFactorModel(y, x, x is not None).fit((2, 1), exposures=exposures)
    settings = {"group_counts": {"industries": INDUSTRIES}}
    settings |= {name: {"draws": 20} for name in ("column_bands", "group_stability")}
    assert {"eigenvalues", "groups", "comparison", "rank_scores"} <= set(dir(fit.plot))
    for name in dir(fit.plot):
        labels = assert_tidy(getattr(fit.plot, name)(**settings.get(name, {})))
        assert "Simulated data" in labels, name


def test_a_figure_passes_each_setting_to_its_place(fit):
    assert "Group 2" in " ".join(assert_tidy(fit.plot.groups(fit.groups(2))))
    assert len(fit.plot.latent_factors(most=2).axes) == 2
    with pytest.raises(TypeError, match="count"):
        fit.plot.eigenvalues(count=3)
    with pytest.raises(AttributeError, match="eigenvalue"):
        fit.plot.eigenvalue  # noqa: B018


def test_latex_keeps_the_row_names(fit):
    first = f"R0 & {fit.coefficients.iloc[0, 0]:.3f}".replace("-", "$-$")
    assert first in fg.latex_table(fit.coefficients)
    assert first in fit.to_latex()
    assert "R0" not in fg.latex_table(fit.coefficients, index=False)
    assert fit.to_latex("group_centres", count=2).count(r"\\") == 1 + 2
    assert "R11" in fg.MatrixFactorModel(fit.returns).fit((2, 1)).to_latex()
    with pytest.raises(fg.InputError, match="no setting 'count'"):
        fit.to_latex(count=2)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"method": "projected", "lags": 5}, "lags=5"),
        ({"ranks": (3, 2), "max_ranks": 2}, "max_ranks"),
        ({"method": "projected", "iterate": "false"}, "taken for False"),
        ({"tol": 1e-3}, "tol"),
        ({"ranks": (0, 0), "row_groups": "industry"}, "row_groups"),
    ],
)
def test_a_setting_without_effect_is_named(data, settings, message):
    with pytest.warns(fg.SettingWarning, match=message):
        assert not fg.MatrixFactorModel(*data).fit(**settings).options.iterate


def test_levels_get_a_warning_and_returns_none(data):
    levels = 100 * data[0] + 20
    with pytest.warns(fg.DataWarning, match="standardize=True"):
        fg.MatrixFactorModel(levels).fit((1, 1))
    with warnings.catch_warnings(action="error"):
        fg.MatrixFactorModel(*data).fit((1, 1))
        fg.MatrixFactorModel(levels, standardize=True).fit((1, 1))
        fg.MatrixFactorModel(levels, np.ones(len(levels))).fit((1, 1))
