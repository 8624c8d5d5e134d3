"""The one least squares for series with gaps, against a regression for each row by itself."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from factorgrid.estimation._regression import RowRegressions

ATOL = 1e-9  # normal equations against an SVD, on well-conditioned data


@given(st.integers(0, 99), st.integers(1, 3), st.booleans(), st.sampled_from([0.0, 2.0]))
def test_the_slopes_are_each_rows_weighted_ridge_regression(seed, columns, intercept, ridge):
    rng = np.random.default_rng(seed)
    y, x = rng.normal(size=(40, 4, columns)), 1 + rng.normal(size=(40, 2, columns))
    weights = rng.random(y.shape) * (rng.random(y.shape) < 0.7)
    found = RowRegressions(weights, x, intercept=intercept, ridge=ridge).slopes(weights * y)

    design = x.mT.reshape(-1, 2)
    if intercept:
        design = np.hstack([design, np.tile(np.eye(columns), (40, 1))])
    penalty = ridge**0.5 * np.eye(2, design.shape[1])
    for row, slopes in enumerate(found):
        root = np.sqrt(weights[:, row].ravel())
        stacked = np.vstack([design * root[:, None], penalty]), [*(y[:, row].ravel() * root), 0, 0]
        assert_allclose(slopes, np.linalg.lstsq(*stacked)[0][:2], rtol=0, atol=ATOL)


def test_a_row_with_too_few_periods_is_marked_and_gets_the_minimum_norm_slopes():
    x = np.array([[1.0, 2.0], [3.0, 1.0], [0.0, 1.0]])
    observed = np.array([[1, 1, 0], [1, 0, 0], [1, 0, 0]], bool)
    rows = RowRegressions(observed, x)
    assert rows.identified.tolist() == [True, False, False]
    assert_allclose(rows.slopes(5.0 * observed)[1:], [[1, 2], [0, 0]], rtol=0, atol=ATOL)
