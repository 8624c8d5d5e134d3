import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from factorgrid.analysis.inference import _sign_flip as latent_test
from factorgrid.analysis.inference._sign_flip import (
    day_classes,
    sign_flip_test,
    traces_by_class,
    traces_by_day,
)
from factorgrid.errors import InputError
from factorgrid.simulation._design import simulate


def trace_of_m(residuals, lags):
    """The paper's M1, term by term."""
    periods, _, columns = residuals.shape
    total = 0.0
    for h in range(1, lags + 1):
        for i in range(columns):
            for j in range(columns):
                omega = residuals[:-h, :, i].T @ residuals[h:, :, j] / (periods - h)
                total += np.trace(omega @ omega.T)
    return total


def clustered_noise(generator, periods=150):
    volatility = np.exp(np.convolve(generator.normal(size=periods + 19), np.full(20, 0.2), "valid"))
    return volatility[:, None, None] * generator.standard_t(4, size=(periods, 5, 3))


@given(periods=st.integers(6, 600), lags=st.integers(1, 4), seed=st.integers(0, 99))
def test_both_routes_give_the_trace_of_the_flipped_days(periods, lags, seed):
    generator = np.random.default_rng(seed)
    residuals = generator.normal(size=(periods, 3, 2))
    days, classes = residuals.reshape(periods, -1), day_classes(periods, lags)
    signs = generator.choice(np.int8([-1, 1]), size=(classes.max() + 1, 3))
    expected = [trace_of_m(residuals * flips[:, None, None], lags) for flips in signs[classes].T]
    assert_allclose(traces_by_day(days, lags, signs[classes]), expected, rtol=1e-10)
    assert_allclose(traces_by_class(days, lags, classes, signs), expected, rtol=1e-10)


@pytest.mark.parametrize("shared_signs", [False, True])
def test_holds_its_size_under_clustered_fat_tails(shared_signs, monkeypatch):
    monkeypatch.setattr(latent_test, "_classes_are_cheaper", lambda *_: shared_signs)
    monkeypatch.setattr(latent_test, "SHARED_SIGNS", 32)
    generator = np.random.default_rng(0)
    pvalues = [sign_flip_test(clustered_noise(generator), 1, 99, s).pvalue for s in range(400)]
    # Three binomial standard deviations around 5% and 50%.
    assert 0.017 < np.mean(np.less_equal(pvalues, 0.05)) < 0.083
    assert 0.425 < np.mean(np.less_equal(pvalues, 0.5)) < 0.575


def test_finds_a_latent_factor():
    result = sign_flip_test(simulate(200, 10, 10, known_factors=0).returns, draws=1999)
    assert result.pvalue == 1 / 2000
    assert result.statistic > 2


def test_shared_signs_find_a_factor_that_shows_only_at_lag_two(monkeypatch):
    monkeypatch.setattr(latent_test, "_classes_are_cheaper", lambda *_: True)
    shocks = np.random.default_rng(0).normal(size=(2002, 2, 2))
    assert sign_flip_test(shocks[2:] + 0.3 * shocks[:-2], lags=2).pvalue == 0.001


@pytest.mark.parametrize("units", [1e-150, 100, 1e150])
def test_is_free_of_units(units):
    noise = clustered_noise(np.random.default_rng(1))
    plain, scaled = sign_flip_test(noise), sign_flip_test(noise * units)
    assert scaled.pvalue == plain.pvalue
    assert scaled.statistic == pytest.approx(plain.statistic)


def test_missing_returns_count_as_zero_and_stay_in_the_input():
    noise = clustered_noise(np.random.default_rng(2))
    noise[:30, 0] = np.nan
    assert sign_flip_test(noise) == sign_flip_test(np.nan_to_num(noise))
    assert np.isnan(noise[0, 0, 0])


def test_nothing_left_over_is_no_evidence():
    assert sign_flip_test(np.zeros((20, 3, 2))).pvalue == 1


@pytest.mark.parametrize("shape", [(30_000, 4, 2), (30, 10_000, 3)])
def test_forms_no_square_matrix_of_the_long_side(shape):
    residuals = np.random.default_rng(0).normal(size=shape)
    tracemalloc.start()
    sign_flip_test(residuals)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6


@pytest.mark.parametrize("settings", [{"lags": 0}, {"lags": 19}, {"draws": 0}, {"draws": 9.5}])
def test_refuses_impossible_settings(settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        sign_flip_test(np.ones((20, 3, 2)), **settings)
