"""Work that is shared between fits gives what each fit would give by itself."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

import factorgrid as fg
from factorgrid.analysis._paired import fit_grids, fit_pair
from factorgrid.analysis._rank_search import best_ranks
from factorgrid.analysis._scores import left_out_sums, squared_errors
from factorgrid.analysis._training import Training
from factorgrid.analysis.groups._stability import bootstrap_loadings, bootstrap_pair
from factorgrid.data._standardization import standardize
from factorgrid.estimation import _autocovariance as autocovariance
from factorgrid.estimation import _spectrum as spectrum
from factorgrid.estimation._methods import METHODS
from factorgrid.estimation._options import Options


def sample(seed=0, shape=(150, 7, 3)):
    data = fg.simulate(*shape, seed=seed, known_factors=2, ranks=(2, 1))
    return np.array(data.returns), np.array(data.factors)


@pytest.mark.parametrize("lags", [1, 3])
def test_a_pair_equals_its_two_fits_without_making_them(lags, monkeypatch):
    training, options = Training(*sample(), 120), Options(ranks=(2, 2), lags=lags)
    apart = training.fit(options), training.pure.fit(options)
    monkeypatch.delattr(Training, "fit")
    for shared, alone in zip(fit_pair(training, options), apart, strict=True):
        for name in ("coefficients", "row_loadings", "column_loadings", "row_eigenvalues"):
            np.testing.assert_allclose(getattr(shared, name), getattr(alone, name), atol=1e-11)


@pytest.mark.parametrize("method", ["autocov", "projected"])
def test_paired_draws_equal_each_models_own(method):
    returns, factors = (standardize(values)[0] for values in sample())
    fits = [fg.MatrixFactorModel(returns, x).fit((2, 1), method=method) for x in (factors, None)]
    for fit, shared in zip(fits, bootstrap_pair(fits[0], range(3, 7), None, 1), strict=True):
        alone = bootstrap_loadings(fit, range(3, 7), None, 1, restandardize=True)
        np.testing.assert_allclose(shared.row_loadings, alone.row_loadings, atol=1e-11)


def test_a_draw_that_fails_one_model_still_counts_for_the_other():
    returns, factors = sample()
    factors[1:, 1] = 0  # a resample without the first period cannot identify this factor
    fit = fg.MatrixFactorModel(returns, factors).fit((2, 1))
    known, pure = bootstrap_pair(fit, 12, 1, 0)
    assert 0 < known.failed < 12
    assert (pure.failed, len(pure.row_loadings)) == (0, 12)


@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.integers(0, 99), st.sampled_from(["common", "column"]), st.booleans())
def test_left_out_sums_equal_the_sums_of_the_errors(seed, exposures, gaps):
    returns, factors = sample(seed)
    grid = [(0, 0), *product((1, 3, 7), (1, 2, 3))]  # up to a leverage of 1
    options = Options(method="projected", exposures=exposures)
    fits = Training(returns, factors, standardize=False).fit_grid(options, grid)
    if gaps:
        returns[3, 2, 1] = np.nan
    expected = [squared_errors(fit, returns, factors, ["left_out"]).sum() / 9 for fit in fits]
    sums = left_out_sums(fits, returns, factors, 3.0)
    np.testing.assert_allclose([sums[fit.ranks] for fit in fits], expected, 1e-11)


@pytest.fixture
def searched_rows(monkeypatch):
    """Let refits search a side of 40, and record the size of each matrix that they search."""
    sizes, search = [], spectrum._search
    monkeypatch.setattr(spectrum, "_SIZE_PER_PRODUCT", 5)
    monkeypatch.setattr(autocovariance, "_PERIODS_PER_SHORT_SIDE", 10)
    monkeypatch.setattr(
        spectrum, "_search", lambda m, *rest: sizes.append(m.size) or search(m, *rest)
    )
    return sizes


@pytest.mark.parametrize("lags", [1, 2])
@pytest.mark.parametrize("method", [name for name, each in METHODS.items() if not each.costly])
def test_a_refit_finds_the_fits_loadings_without_its_matrices(method, lags, searched_rows):
    training = Training(*sample(shape=(70, 40, 3)))
    options = Options(method=method, ranks=(2, 1), lags=lags)
    refit = training.refit(options)
    assert set(searched_rows) == {40}
    searched_rows.clear()
    fit = training.fit(options)
    assert not searched_rows
    assert len(fit.row_eigenvalues) == 40
    np.testing.assert_allclose(refit.row_loadings, fit.row_loadings, atol=1e-7)
    np.testing.assert_allclose(refit.column_loadings, fit.column_loadings, atol=1e-7)


@pytest.mark.parametrize("lags", [1, 2])
@pytest.mark.parametrize("shape", [(70, 40, 3), (70, 3, 40), (30, 12, 12)])
@pytest.mark.parametrize("grid", [[(1, 1), (0, 0), (2, 2)], [(2, 1), None]])
def test_paired_grids_equal_each_models_own_fits(grid, shape, lags, searched_rows):
    training, options = Training(*sample(shape=shape)), Options(lags=lags)
    together = fit_grids(training, options, grid)
    assert bool(searched_rows) == (40 in shape and None not in grid)
    for each, fits in zip((training, training.pure), together, strict=True):
        for ranks, shared in zip(grid, fits, strict=True):
            alone = each.fit(replace(options, ranks=ranks))
            assert shared.searched_ranks == alone.searched_ranks
            np.testing.assert_allclose(shared.row_loadings, alone.row_loadings, atol=1e-7)
            np.testing.assert_allclose(shared.column_loadings, alone.column_loadings, atol=1e-7)


def test_a_fit_after_a_failed_refit_has_all_its_eigenvalues(searched_rows):
    training = Training(*sample(shape=(70, 40, 3)))
    with pytest.raises(fg.InputError, match="impossible"):
        training.refit(Options(ranks=(1, 4)))
    assert len(training.fit(Options(ranks=(2, 1))).row_eigenvalues) == 40


def test_a_large_search_in_single_precision_makes_the_same_choice(monkeypatch):
    data = fg.simulate(300, 30, 2, seed=0, known_factors=2, ranks=(3, 2))
    model = fg.MatrixFactorModel(data.returns, data.factors, standardize=True)
    double = model.select()
    monkeypatch.setattr("factorgrid.analysis._training._SINGLE_PRECISION", 0)
    single = model.select()
    assert double.fit.ranks[1] == 2  # where `projected` and `alpha_pca` tie
    # Ranks far too high fit rounding error as readily as noise, so each model's best is compared.
    first, second = (
        each.scores.groupby(["method", "exposures"])["left_out"].max() for each in (single, double)
    )
    assert 0 < (first - second).abs().max() < 1e-5
    assert single.scores["chosen"].equals(double.scores["chosen"])
    np.testing.assert_array_equal(single.fit.row_loadings, double.fit.row_loadings)


@pytest.mark.parametrize(("second", "rounded"), [(0.5, True), (0.003, False)])
def test_large_draws_are_rounded_only_where_no_factor_would_drown(second, rounded, monkeypatch):
    rng = np.random.default_rng(0)
    latent = rng.standard_normal((200, 2, 1)).cumsum(axis=0) * [[1], [second]]
    returns = (
        rng.standard_normal((12, 2)) @ (latent - latent.mean(axis=0)) @ rng.uniform(1, 2, (1, 3))
    )
    returns += 1e-3 * rng.standard_normal(returns.shape)
    fit = fg.MatrixFactorModel(returns).fit((2, 1))
    double = bootstrap_loadings(fit, 5).row_loadings
    monkeypatch.setattr("factorgrid.analysis._training._SINGLE_PRECISION", 0)
    large = bootstrap_loadings(fit, 5).row_loadings
    assert large.dtype == np.float64
    assert np.array_equal(large, double) != rounded
    np.testing.assert_allclose(large, double, atol=1e-4)


def test_a_large_search_keeps_a_faint_factor_where_there_is_hardly_any_noise(monkeypatch):
    rng = np.random.default_rng(0)
    latent = lfilter([1], [1, -0.7], rng.standard_normal((400, 2, 1)), axis=0) * [[1], [0.003]]
    returns = np.c_[np.ones(60), rng.standard_normal(60)] @ latent @ np.ones((1, 3))
    training = Training(returns + 1e-3 * rng.standard_normal(returns.shape), np.empty((400, 0, 3)))
    double = training.rank_scores(Options())
    monkeypatch.setattr("factorgrid.analysis._training._SINGLE_PRECISION", 0)
    assert training.rank_scores(Options()) == double
    monkeypatch.setattr("factorgrid.analysis._training._NEARLY_ALL", 1)
    assert best_ranks(training.rank_scores(Options())) != best_ranks(double)
