import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from factorgrid.errors import InputError
from factorgrid.simulation._design import simulate
from factorgrid.simulation._noise import NOISES


def equicorrelated(size):
    return 0.8 * np.eye(size) + 0.2


def noise_of(sample):
    return (sample.returns - sample.signal).reshape(len(sample.returns), -1)


@given(st.integers(1, 9), st.integers(1, 6), st.integers(1, 6), st.integers(0, 20))
def test_signal_is_the_model_without_noise(periods, rows, columns, known):
    s = simulate(periods, rows, columns, known_factors=known)
    for t in range(periods):
        latent = s.row_loadings @ s.latent_factors[t] @ s.column_loadings.T
        assert_allclose(s.signal[t], s.coefficients @ s.factors[t] + latent, atol=1e-12)
    assert_allclose(s.row_loadings.T @ s.row_loadings, np.eye(min(3, rows)), atol=1e-12)


@pytest.mark.parametrize(("known", "diagonal"), [(3, 5 / 8), (5, 3 / 8)])
def test_known_factors_follow_the_var(known, diagonal):
    x = simulate(2000, 1, 30, known_factors=known).factors.swapaxes(1, 2)
    before, after = x[:-1].reshape(-1, known), x[1:].reshape(-1, known)
    transition = np.linalg.lstsq(before, after)[0]
    # 60,000 observations: standard errors near 0.004 and 0.006.
    assert_allclose(transition, 1 / 8 + (diagonal - 1 / 8) * np.eye(known), atol=0.02)
    assert_allclose(np.cov((after - before @ transition).T), np.eye(known), atol=0.03)


def test_latent_factors_have_the_papers_persistence():
    z = simulate(30000, 3, 3).latent_factors.reshape(-1, 9)
    roots = np.linalg.eigvals(np.linalg.lstsq(z[:-1], z[1:])[0])
    expected = sorted([-0.5, 0.6, 0.5, 0.8, -0.4, 0.6, 0.7, 0.3, 0.4])
    assert_allclose(np.sort(roots.real), expected, atol=0.03)  # standard errors near 0.005


def test_factors_start_from_their_stationary_distribution():
    first = simulate(1, 1, 20000).factors[0].sum(axis=0) / np.sqrt(5)
    assert first.var() == pytest.approx(1 / (1 - (7 / 8) ** 2), rel=0.05)


def test_strength_scales_the_loadings():
    strong, weak = (simulate(5, 16, 81, strength) for strength in [(0, 0), (0.5, 1)])
    assert_allclose(weak.latent_factors, strong.latent_factors / (2 * 9))


def test_the_papers_noise_is_matrix_normal():
    covariance = np.cov(noise_of(simulate(40000, 3, 4)).T)
    assert_allclose(covariance, np.kron(equicorrelated(3), equicorrelated(4)), atol=0.03)


@pytest.mark.parametrize("noise", NOISES)
def test_noise_is_white_with_variance_one(noise):
    values = noise_of(simulate(20000, 4, 3, noise=noise))
    # A t with three degrees has no fourth moment, so its sample variance settles slowly.
    assert values.var() == pytest.approx(1, rel=0.3 if noise == "heavy_tailed" else 0.03)
    assert np.abs(values[1:].T @ values[:-1] / len(values)).max() < 0.1


@pytest.mark.parametrize("noise", ["correlated", "unequal_variance", "non_separable"])
def test_only_non_separable_noise_is_far_from_a_kronecker_product(noise):
    covariance = np.cov(noise_of(simulate(20000, 4, 3, noise=noise)).T)
    singular = np.linalg.svdvals(covariance.reshape(4, 3, 4, 3).swapaxes(1, 2).reshape(16, 9))
    assert (singular[1] / singular[0] > 0.1) == (noise == "non_separable")


def test_seeds():
    assert_array_equal(simulate(9, 4, 3, seed=1).returns, simulate(9, 4, 3, seed=1).returns)
    first, second = (simulate(9, 4, 3, seed=seed, loading_seed=7) for seed in (1, 2))
    assert_array_equal(first.row_loadings, second.row_loadings)
    assert_array_equal(first.coefficients, second.coefficients)
    assert not np.allclose(first.returns, second.returns)
    assert not np.allclose(*(simulate(9, 4, 3, seed=seed).row_loadings for seed in (1, 2)))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"periods": 0}, "periods"),
        ({"rows": 2.5}, "rows"),
        ({"strength": 0.5}, "strength"),
        ({"strength": (0, 2)}, "strength"),
        ({"ranks": (5, 1)}, "do not fit"),
        ({"ranks": (0, 1)}, "do not fit"),
        ({"noise": "pink"}, "independent"),
    ],
)
def test_bad_settings_are_named(change, message):
    with pytest.raises(InputError, match=message):
        simulate(**{"periods": 9, "rows": 4, "columns": 3} | change)
