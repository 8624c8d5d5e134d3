"""Work that is shared between fits gives what each fit would give by itself."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import factorgrid as fg
from factorgrid.analysis._paired import fit_pair
from factorgrid.analysis._scores import left_out_sums, squared_errors
from factorgrid.analysis._training import Training
from factorgrid.analysis.groups._stability import bootstrap_loadings, bootstrap_pair
from factorgrid.data._standardization import standardize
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
    expected = [squared_errors(fit, returns, factors, ["left_out"], 3.0).sum() for fit in fits]
    sums = left_out_sums(fits, returns, factors, 3.0)
    np.testing.assert_allclose([sums[fit.ranks] for fit in fits], expected, 1e-11)
