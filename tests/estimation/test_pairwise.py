"""The quick way with gaps, and constants."""

from itertools import product

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from planted import planted

from factorgrid.errors import ConvergenceWarning
from factorgrid.estimation._methods import METHODS, estimate, estimate_grid
from factorgrid.estimation._options import Options
from factorgrid.estimation._pairwise import pairwise_moment
from factorgrid.estimation._subspace import subspace_distance


def with_listings(returns, seed=0):
    """Hide the start or the end of two series in three."""
    rng = np.random.default_rng(seed)
    cut = rng.uniform(0.2, 0.8, returns.shape[1:]) * len(returns)
    kind = rng.integers(3, size=returns.shape[1:])
    before = np.arange(len(returns))[:, None, None] < cut
    return np.where(before & (kind == 1) | ~before & (kind == 2), np.nan, returns)


def test_the_moment_is_each_pairs_products_over_their_number_plus_fifty():
    series = with_listings(planted(shape=(40, 1, 4), ranks=(1, 1))[0])
    expected = np.empty((4, 4))
    for i, j in product(range(4), repeat=2):
        both = [a * b for a, b in series[:, 0, [i, j]] if not np.isnan(a * b)]
        expected[i, j] = sum(both) / (len(both) + 50) * (40 + 50) / 40
    found = pairwise_moment(np.nan_to_num(series), 1.0 * ~np.isnan(series))
    assert_allclose(found, expected, rtol=1e-12)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_finds_with_gaps_what_it_finds_without(method):
    returns, factors = planted(shape=(300, 20, 6))
    whole = estimate(returns, factors, Options(method, (2, 2)))
    fit = estimate(with_listings(returns), factors, Options(method, (2, 2), missing="pairwise"))
    assert fit.converged
    # A third of the returns are gone; unrelated spaces of this size would be nearly 1 apart.
    assert subspace_distance(fit.row_loadings, whole.row_loadings) < 0.15
    assert subspace_distance(fit.column_loadings, whole.column_loadings) < 0.15
    assert_allclose(fit.row_loadings.T @ fit.row_loadings, np.eye(2), atol=1e-10)


@pytest.mark.parametrize("method", METHODS)
def test_without_gaps_it_changes_nothing(method):
    returns, factors = planted()
    plain, pairwise = (
        estimate(returns, factors, Options(method, (2, 2), missing=missing))
        for missing in ("raise", "pairwise")
    )
    assert_allclose(pairwise.row_loadings, plain.row_loadings, rtol=0, atol=1e-12)


def test_the_sweeps_link_series_that_never_traded_together():
    rng = np.random.default_rng(0)
    truth = rng.normal(size=(200, 3))
    returns = rng.normal(size=(400, 3)) @ truth.T + rng.normal(size=(400, 200))
    start = np.linspace(-150, 350, 200)
    periods = np.arange(400)[:, None]
    returns[(periods < start) | (periods > start + 200)] = np.nan
    moment = pairwise_moment(np.nan_to_num(returns)[:, None], 1.0 * ~np.isnan(returns)[:, None])

    fit = estimate(returns[:, :, None], None, Options("projected", (3, 1), missing="pairwise"))

    unpolished = subspace_distance(np.linalg.eigh(moment)[1][:, -3:], truth)
    assert subspace_distance(fit.row_loadings, truth) < unpolished / 2


def test_the_rule_finds_the_ranks_with_gaps():
    returns, factors = planted(ranks=(3, 2), shape=(300, 30, 8))
    for method in ("projected", "autocov"):
        options = Options(method, missing="pairwise")
        assert estimate(with_listings(returns), factors, options).ranks == (3, 2)


def test_a_grid_of_ranks_equals_separate_fits():
    returns, factors = planted()
    returns, grid = with_listings(returns), [(3, 2), (0, 0), (1, 1)]
    settings = {"method": "projected", "missing": "pairwise", "intercept": True}
    for ranks, fit in zip(
        grid, estimate_grid(returns, factors, Options(**settings), grid), strict=True
    ):
        alone = estimate(returns, factors, Options(ranks=ranks, **settings))
        assert_allclose(
            fit.residuals(returns, factors), alone.residuals(returns, factors), atol=1e-8
        )


def test_too_few_sweeps_are_reported():
    returns, factors = planted()
    options = Options("projected", (2, 2), missing="pairwise", max_iter=1)
    with pytest.warns(ConvergenceWarning, match="max_iter"):
        assert not estimate(with_listings(returns), factors, options).converged


@given(st.integers(0, 100), st.sampled_from([1e-6, 1.0, 1e6]))
def test_units_and_the_order_of_the_rows_do_not_matter(seed, unit):
    returns = with_listings(planted(shape=(60, 8, 3), known=0, seed=seed)[0], seed)
    order = np.random.default_rng(seed).permutation(8)
    options = Options("projected", (2, 2), missing="pairwise")
    fit, other = estimate(returns, None, options), estimate(unit * returns[:, order], None, options)
    assert subspace_distance(fit.row_loadings[order], other.row_loadings) < 1e-6


@pytest.mark.parametrize("missing", ["raise", "impute", "pairwise"])
@pytest.mark.parametrize("exposures", ["common", "column"])
def test_constants_and_slopes_are_those_of_least_squares_with_dummies(missing, exposures):
    returns, factors = planted(shape=(120, 5, 3), spread=0.5)
    returns, factors = returns + np.arange(15).reshape(5, 3), factors + 3
    returns = returns if missing == "raise" else with_listings(returns)
    options = Options("projected", (1, 1), missing=missing, exposures=exposures, intercept=True)

    fit = estimate(returns, factors, options)

    dummies = np.tile(np.eye(3), (120, 1))
    slopes = factors.transpose(0, 2, 1).reshape(360, 2)
    if exposures == "column":
        slopes = (dummies[:, :, None] * slopes[:, None]).reshape(360, 6)
    for row in range(5):
        design = np.hstack([dummies, slopes])
        expected = sm.OLS(returns[:, row].ravel(), design, missing="drop").fit().params
        found = [*fit.intercepts[row], *fit.coefficients[..., row, :].ravel()]
        assert_allclose(found, expected, atol=1e-10)


@pytest.mark.parametrize("method", METHODS)
def test_with_constants_a_shift_of_each_series_changes_nothing_else(method):
    returns, factors = planted()
    shift = 100 * np.random.default_rng(0).normal(size=returns.shape[1:])
    options = Options(method, (2, 2), intercept=True)
    fit, shifted = (estimate(y, factors, options) for y in (returns, returns + shift))
    assert_allclose(shifted.intercepts, fit.intercepts + shift, atol=1e-9)
    assert_allclose(
        shifted.residuals(returns + shift, factors), fit.residuals(returns, factors), atol=1e-6
    )
