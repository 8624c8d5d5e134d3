"""Errors, tests and the bootstrap for series that come and go, and have constants of their own."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats

import factorgrid as fg
from factorgrid.analysis.inference import latent_table, sign_flip_test

HAC = {"maxlags": 3, "use_correction": False}


def draw(rows=6, columns=3):
    """Draw series with large constants, on factors with large means."""
    rng = np.random.default_rng(0)
    x = rng.normal(3, 1, (200, 2, columns))
    latent = rng.normal(size=(200, 1, 1)) * np.resize([1, -1], rows)[:, None]
    y = rng.normal(0, 5, (rows, columns)) + rng.normal(size=(rows, 2)) @ x + latent
    return y + rng.normal(size=y.shape), x


@pytest.mark.parametrize("gaps", [False, True])
def test_each_series_errors_are_statsmodels_with_a_constant(gaps):
    y, x = draw()
    y[: 120 * gaps, 1, 0], y[: 200 * gaps, 2, 1] = np.nan, np.nan
    fit = fg.MatrixFactorModel(y, x).fit(
        (1, 1), "projected", exposures="column", intercept=True, missing="pairwise"
    )
    errors = fit.coefficient_table(bandwidth=3).set_index(["row", "column", "factor"])["std_error"]
    assert errors.loc[2, 1].isna().all() == gaps
    for i, j in (0, 0), (1, 0), (5, 2):
        theirs = sm.OLS(y[:, i, j], sm.add_constant(x[..., j]), "drop").fit("pinv", "HAC", HAC)
        assert_allclose(errors.loc[i, j], theirs.bse[1:], rtol=1e-8)


def test_a_rows_errors_are_those_of_a_regression_with_a_constant_for_each_series():
    y, x = draw()
    y[:120, 1, 0], y[:, 1, 2] = np.nan, np.nan
    fit = fg.MatrixFactorModel(y, x).fit((1, 1), "projected", intercept=True, missing="pairwise")
    time, column = np.nonzero(~np.isnan(y[:, 1]))
    design = np.hstack([x[time, :, column], np.eye(2)[column]])
    theirs = sm.OLS(y[time, 1, column], design).fit("pinv", "hac-groupsum", HAC | {"time": time})
    ours = fit.coefficient_table(bandwidth=3).query("row == 1")
    assert_allclose(ours["std_error"], theirs.bse[:2], rtol=1e-8)


@pytest.mark.filterwarnings("ignore::factorgrid.DataWarning")
def test_a_row_that_is_too_short_stops_no_test():
    y, x = draw()
    y[10:, 3] = np.nan
    fit = fg.auto_fit(y, x, ranks=(1, 1))
    assert (fit.std_errors.isna().all(axis=1) == fit.std_errors.index.isin([3], "row")).all()
    assert fit.diagnostics()["kurtosis"].count() == 15
    rest = fg.MatrixFactorModel(np.delete(y, 3, axis=1), x, standardize=True)
    assert fit.model.test_exposures().pvalue == rest.test_exposures().pvalue


@pytest.mark.parametrize("gaps", [False, True])
def test_centring_many_series_is_not_taken_for_a_latent_factor(gaps):
    def rejections(seed):
        rng = np.random.default_rng(seed)
        noise = rng.normal(size=(40, 300)) * np.repeat([1, 2], 20)[:, None]
        noise[: 15 * gaps, :100] = np.nan
        fit = fg.MatrixFactorModel(noise, standardize=True).fit((0, 0), missing="pairwise")
        plain = sign_flip_test(fit.sample.returns, draws=19, seed=seed).pvalue
        return latent_table(fit, 19, seed)["p_value"].item() <= 0.05, plain <= 0.05

    ours, plain = np.sum([rejections(seed) for seed in range(60)], axis=0)
    assert ours <= stats.binom.ppf(0.999, 60, 0.05) < plain


def test_the_bootstrap_goes_on_without_the_short_listings_that_a_resample_misses():
    y, x = draw(30, 1)
    returns = pd.DataFrame(y[..., 0]).add_prefix("S")
    for n in range(6):
        returns.iloc[np.arange(200) // 30 != n, n] = np.nan
    draws = fg.auto_fit(returns, x[..., 0], ranks=1).bootstrap(40, block=30)
    assert draws.failed == 0
    assert (np.abs(draws.row_loadings[:, 0]) < 1e-9).any()
    stability = draws.group_stability(2).set_index("row")["stability"]
    assert stability[6:].min() == 1
    assert stability[:6].min() > 0.9
