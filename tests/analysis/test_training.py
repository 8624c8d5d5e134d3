import numpy as np
import pytest
from numpy.testing import assert_allclose
from planted import planted

import factorgrid as fg
from factorgrid.analysis._training import Training
from factorgrid.analysis.validation import compare_models, rolling_r_squared, score_forecasts
from factorgrid.estimation import Options


@pytest.mark.parametrize("before", [np.nan, 0.0])
def test_a_listing_just_before_a_refit_takes_mean_zero_and_the_median_spread(before):
    y, x = (0.01 * part for part in planted(shape=(200, 10, 3)))
    options = Options(missing="impute")
    y[:100, 0, 0] = before
    calm = rolling_r_squared(y, x, (2, 2), options, window=100, step=50)
    y[97:100, 0, 0] = 0.1, 0.1001, 0.0999
    scaling = Training(y, x, 100).scaling
    assert scaling.returns_mean[0, 0] == 0
    assert scaling.returns_sd[0, 0] == np.median(y[:100].std(axis=0, ddof=1).ravel()[1:])
    wild = rolling_r_squared(y, x, (2, 2), options, window=100, step=50)
    assert wild["total"][0] == pytest.approx(calm["total"][0], abs=0.01)


def test_a_short_sample_is_still_standardized_series_by_series():
    y, x = planted(shape=(12, 4, 2))
    assert_allclose(Training(y, x).returns, (y - y.mean(axis=0)) / y.std(axis=0, ddof=1))


@pytest.mark.filterwarnings("ignore::factorgrid.errors.ConvergenceWarning")
@pytest.mark.parametrize("unlisted", [np.s_[:85, 0], np.s_[:85, :, 0], np.s_[:85, 0, 0]])
def test_every_analysis_copes_with_series_that_start_after_the_training_periods(unlisted):
    y, x = planted((1, 1), (100, 16, 3), known=1)
    y[unlisted] = np.nan
    options = Options("projected", (1, 1), missing="impute", max_iter=5)
    assert compare_models(y, x, options)["holdout"].notna().all()
    assert np.isfinite(rolling_r_squared(y, x, (1, 1), options, step=30)["total"]).all()
    assert score_forecasts(y, x, options)["r_squared"].notna().all()
    assert min(fg.MatrixFactorModel(y, x).fit("validate", missing="impute").ranks) > 0


@pytest.mark.parametrize("fault", ["short", "pegged"])
def test_a_short_or_constant_series_among_levels_keeps_its_own_mean(fault):
    rng = np.random.default_rng(0)
    levels = rng.normal(size=(44, 6, 3)) + rng.normal(size=(44, 1, 1)) + np.array([0, 70, 0])
    levels[: 25 if fault == "short" else None, 0, 1] = np.nan if fault == "short" else 70
    model = fg.MatrixFactorModel(levels, standardize=True)
    assert model.sample.scaling.returns_mean[0, 1] == pytest.approx(np.nanmean(levels[:, 0, 1]))
    assert model.fit("validate", "projected", missing="impute").r_squared().left_out > 0.3


def test_series_in_very_different_units_are_each_standardized():
    y, x = planted(shape=(50, 4, 2))
    assert_allclose(Training(y * [1e12, 0.01], x).returns.std(axis=0, ddof=1), 1)


def test_a_constant_factor_is_refused_and_one_that_starts_late_is_explained():
    y, x = planted(shape=(100, 6, 3))
    x[:, 1] = 1e-4
    with pytest.raises(fg.InputError, match="is constant"):
        fg.MatrixFactorModel(y, x, standardize=True).fit("validate")
    x[90:, 1] = 1
    with pytest.raises(fg.InputError, match="first 80 of 100 periods"):
        fg.MatrixFactorModel(y, x, standardize=True).fit("validate")


def test_a_large_pairwise_refit_in_single_precision_scores_as_the_users_fit_does():
    data = fg.simulate_market(days=900, stocks=300)
    returns = data.prices.pct_change(fill_method=None).to_numpy(copy=True)[1:, :, None]
    returns[-5, 1:] = np.nan  # fewer returns than factors, so rounding decides the leverage
    training = Training(returns, data.factors.to_numpy()[1:, :3, None], 800)
    options = Options("projected", (6, 1), missing="pairwise", intercept=True)
    quick, exact = training.fit(options), training.fit(options, strict=True)
    assert (quick.row_loadings.dtype, exact.row_loadings.dtype) == (np.float32, np.float64)
    assert training.score(quick).left_out == pytest.approx(training.score(exact).left_out, abs=1e-5)
