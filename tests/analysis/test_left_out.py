import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from planted import planted

import factorgrid as fg
from factorgrid.estimation._left_out import left_out_errors
from factorgrid.estimation._methods import METHODS

ATOL = 1e-9  # both sides are least squares, solved in different ways


def by_loop(residuals, rows, columns):
    """Drop each cell in turn, refit that period's factors, and predict the cell."""
    design, errors = np.kron(rows, columns), np.full(residuals.shape, np.nan)
    for period, values in enumerate(residuals.reshape(len(residuals), -1)):
        for cell in np.flatnonzero(~np.isnan(values)):
            others = ~np.isnan(values) & (np.arange(len(values)) != cell)
            factors = np.linalg.lstsq(design[others], values[others])[0]
            errors[period].flat[cell] = values[cell] - design[cell] @ factors
    return errors


@given(st.integers(0, 999), st.integers(1, 3), st.integers(1, 3), st.sampled_from([0, 0.15]))
def test_the_closed_form_equals_leaving_each_cell_out(seed, k, r, gaps):
    rng = np.random.default_rng(seed)
    rows, columns = (np.linalg.qr(rng.normal(size=s))[0] for s in ((12, k), (3, r)))
    values = np.where(rng.random((4, 12, 3)) < gaps, np.nan, rng.normal(size=(4, 12, 3)))
    assert_allclose(left_out_errors(values, rows, columns), by_loop(values, rows, columns), 0, ATOL)


@pytest.mark.filterwarnings("ignore::factorgrid.errors.ConvergenceWarning")
@pytest.mark.parametrize("gaps", [0, 0.05])
@pytest.mark.parametrize("method", METHODS)
def test_a_fits_left_out_r_squared_equals_the_loop(method, gaps):
    y, x = planted(shape=(90, 8, 3), spread=0.3)
    y[np.random.default_rng(1).random(y.shape) < gaps] = np.nan
    fit = fg.MatrixFactorModel(y[:80], x[:80]).fit(
        (2, 2), method, exposures="column", missing="impute", max_iter=20
    )
    own = fit.coefficients.to_numpy().reshape(8, 3, 2)
    left = y[80:] - np.einsum("ija,taj->tij", own, x[80:])
    errors = by_loop(left, fit.row_loadings.to_numpy(), fit.column_loadings.to_numpy())
    expected = 1 - np.nansum(errors**2) / np.nansum((y[80:] - np.nanmean(y[80:], axis=0)) ** 2)
    assert fit.r_squared(y[80:], x[80:]).left_out == pytest.approx(expected, abs=ATOL)


def test_a_cell_that_alone_carries_its_factor_gets_the_known_factors_alone():
    y, x = planted(shape=(60, 4, 2))
    for ranks in ((4, 2), (0, 0)):
        score = fg.MatrixFactorModel(y, x).fit(ranks, "projected").r_squared()
        assert score.left_out == pytest.approx(score.known)
    y[:, 0, 0] = np.where(np.arange(60) % 3, y[:, 0, 0], np.nan)
    score = fg.MatrixFactorModel(y, x).fit((4, 2), "alpha_pca", missing="impute").r_squared()
    assert score.left_out == pytest.approx(score.known)


def test_idle_factors_raise_the_ordinary_score_and_lower_this_one():
    y, x = planted((1, 1))
    model = fg.MatrixFactorModel(y[:150], x[:150])
    right, more = (
        model.fit(kr, "projected").r_squared(y[150:], x[150:]) for kr in [(1, 1), (5, 3)]
    )
    assert more.total > right.total
    assert more.left_out < right.left_out
