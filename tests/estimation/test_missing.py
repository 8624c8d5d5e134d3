from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import factorgrid as fg
from factorgrid.errors import ConvergenceWarning, InputError
from factorgrid.estimation._fill_period import fill_gaps
from factorgrid.estimation._fit_incomplete import estimate_with_gaps, observed_least_squares
from factorgrid.estimation._methods import METHODS
from factorgrid.estimation._options import Options

SAMPLE = fg.simulate(300, 14, 12, known_factors=2)


def punctured(values, share=0.1, seed=0):
    return np.where(np.random.default_rng(seed).random(values.shape) < share, np.nan, values)


def fit(returns, factors=SAMPLE.factors, ranks=(3, 3), **options):
    return fg.MatrixFactorModel(returns, factors).fit(ranks, missing="impute", **options)


@given(st.integers(0, 99), st.floats(0, 0.6))
def test_coefficients_are_each_rows_regression_on_its_observed_cells(seed, share):
    returns, factors = punctured(SAMPLE.returns[:20], share, seed), SAMPLE.factors[:20]
    design = factors.swapaxes(1, 2).reshape(-1, 2)
    for row, found in enumerate(observed_least_squares(returns, factors)):
        y = returns[:, row].ravel()
        assert_allclose(found, np.linalg.lstsq(design[~np.isnan(y)], y[~np.isnan(y)])[0])


@given(st.integers(0, 99))
def test_a_gap_is_filled_by_least_squares_on_its_own_day(seed):
    values = punctured(SAMPLE.returns[:4], seed=seed)
    rows, columns = SAMPLE.row_loadings, SAMPLE.column_loadings[:, :2]
    design = np.kron(rows, columns)
    for day, filled in zip(values, fill_gaps(values, rows, columns), strict=True):
        seen = ~np.isnan(day.ravel())
        signal = design @ np.linalg.lstsq(design[seen], day.ravel()[seen])[0]
        assert_allclose(filled.ravel(), np.where(seen, day.ravel(), signal), atol=1e-10)


def test_a_factor_seen_almost_nowhere_does_not_magnify_the_noise():
    rows, columns = np.full((4, 1), 0.5), np.array([[np.sqrt(1 - 1e-8)], [1e-4]])
    day = np.array([[[np.nan, 1.0]] * 4])
    assert np.abs(fill_gaps(day, rows, columns)).max() <= 1  # least squares would give 10,000


@pytest.mark.parametrize("method", METHODS)
def test_a_tenth_missing_costs_little(method):
    complete, gappy = (
        fit(returns, method=method) for returns in (SAMPLE.returns, punctured(SAMPLE.returns))
    )
    assert gappy.converged
    for side in ("row_loadings", "column_loadings"):
        base, found = (
            fg.subspace_distance(getattr(f, side), getattr(SAMPLE, side)) for f in (complete, gappy)
        )
        assert found < 1.5 * base


def test_noise_free_data_are_completed_exactly():
    signal = fg.simulate(100, 9, 8, ranks=(2, 2), known_factors=0).signal
    returns = punctured(signal)
    returns[:70, 0] = np.nan
    assert_allclose(fit(returns, None, (2, 2)).fitted, signal, atol=1e-4)  # stops at 1e-6 a round


def test_late_listings_do_not_pass_for_factors():
    returns = SAMPLE.returns.copy()
    returns[:150, :3] = np.nan
    returns[:200, 5, 2:6] = np.nan
    result = fit(returns, ranks=None, method="whitened")
    assert (result.ranks, result.searched_ranks) == ((3, 3), (7, 6))
    assert fg.subspace_distance(result.row_loadings, SAMPLE.row_loadings) < 0.1


def test_complete_data_give_the_ordinary_fit():
    plain = fg.MatrixFactorModel(SAMPLE.returns, SAMPLE.factors).fit((3, 3), "whitened")
    assert_array_equal(fit(SAMPLE.returns, method="whitened").fitted, plain.fitted)


@pytest.mark.parametrize("ranks", [(0, 0), (3, 3)])
@pytest.mark.parametrize("method", ["autocov", "whitened"])
def test_results_with_gaps(method, ranks):
    returns = punctured(SAMPLE.returns)
    returns[7] = np.nan
    before = returns.copy()
    result = fit(returns, ranks=ranks, method=method)
    assert_array_equal(returns, before)
    assert_array_equal(np.isnan(result.residuals), np.isnan(returns))
    assert np.isfinite(result.std_errors).all(axis=None)
    assert_allclose(result.fitted[7], result.coefficients.to_numpy() @ SAMPLE.factors[7])
    assert_allclose(result.predict(returns[:9], SAMPLE.factors[:9]), result.fitted[:9], atol=1e-10)
    left = np.nansum((returns - result.fitted.to_numpy()) ** 2)
    total = np.nansum((returns - np.nanmean(returns, axis=0)) ** 2)
    assert result.r_squared().total == pytest.approx(1 - left / total)


@pytest.mark.parametrize("unit", [1e-100, 1e100])
def test_units_do_not_matter(unit):
    returns = punctured(SAMPLE.returns)
    assert_allclose(fit(returns * unit).row_loadings, fit(returns).row_loadings, atol=1e-6)


def test_vector_model_in_single_precision():
    s = fg.simulate(400, 30, 1, ranks=(1, 1), noise="independent")
    result = fit(punctured(s.returns[..., 0]).astype("f4"), s.factors[..., 0].astype("f4"), None)
    assert result.converged
    assert result.fitted.dtype == np.float32
    assert fg.subspace_distance(result.row_loadings, s.row_loadings) < 0.3


@pytest.mark.parametrize(("where", "side"), [(np.s_[:, 4], "row"), (np.s_[:, :, 4], "column")])
def test_an_empty_row_or_column_is_named(where, side):
    returns = SAMPLE.returns.copy()
    returns[where] = np.nan
    with pytest.raises(InputError, match=f"{side} .*4.* has 0 observed"):
        fit(returns)


def test_a_factor_that_is_zero_while_a_row_is_listed():
    returns, factors = SAMPLE.returns.copy(), SAMPLE.factors.copy()
    returns[:100, 4], factors[100:, 0] = np.nan, 0
    with pytest.raises(InputError, match="cannot identify"):
        fit(returns, factors)


def test_stopping_early_warns():
    with pytest.warns(ConvergenceWarning, match="2 rounds"):
        assert not fit(punctured(SAMPLE.returns), max_iter=2).converged


def test_a_method_that_never_converges_is_not_run_for_every_round():
    generator = np.random.default_rng(0)

    def wandering(returns, factors, options):
        result = METHODS["autocov"].run(generator.normal(size=returns.shape), factors, options)
        return replace(result, converged=False)

    with pytest.warns(ConvergenceWarning, match="after 8 rounds"):
        estimate_with_gaps(
            punctured(SAMPLE.returns), SAMPLE.factors, Options(ranks=(2, 2)), wandering
        )
