from dataclasses import asdict

import numpy as np
import pytest
from numpy.testing import assert_equal
from panels import draw

import factorgrid as fg
from factorgrid.analysis._training import training_periods
from factorgrid.analysis.validation._r_squared import (
    r_squared_table,
    rank_grid,
    train,
)
from factorgrid.estimation._methods import METHODS
from factorgrid.estimation._options import Options

Y, X, _ = draw(periods=100)
GRID = [(1, 1), (2, 2)]


@pytest.mark.parametrize("method", METHODS)
def test_the_holdout_days_change_nothing_fitted_or_standardized(method):
    training = slice(training_periods(100, 0.2))
    other_y, other_x = Y.copy(), X.copy()
    other_y[80:], other_x[80:] = 50 * Y[:20] + 3, -7 * X[:20]
    first = train(Y, X, training, GRID, Options(method))
    second = train(other_y, other_x, training, GRID, Options(method))

    assert_equal(first.returns[:80], second.returns[:80])
    assert_equal(first.factors[:80], second.factors[:80])
    for a, b in zip(first.with_known + first.pure, second.with_known + second.pure, strict=True):
        assert_equal(asdict(a), asdict(b))
    assert not np.allclose(first.returns[80:], second.returns[80:])


def test_the_table_equals_separate_fits():
    table = r_squared_table(Y, X, GRID, Options()).set_index(["sample", "k"])
    y, x = ((v - v[:80].mean(axis=0)) / v[:80].std(axis=0, ddof=1) for v in (Y, X))
    fit = fg.MatrixFactorModel(y[:80], x[:80]).fit((1, 1)).r_squared(y[80:], x[80:])
    pure = fg.MatrixFactorModel(y[:80]).fit((1, 1)).r_squared(y[80:])
    expected = [1, fit.known, fit.latent, fit.total, pure.total, fit.total - fit.known]
    assert table.loc["holdout", 1].tolist()[:6] == pytest.approx(expected, abs=1e-12)


def test_the_default_grid_drops_ranks_that_do_not_fit():
    assert rank_grid((1000, 25, 4)) == [(2, 1), (5, 1), (10, 1), (20, 1)]


def test_a_holdout_of_one_day_is_refused():
    with pytest.raises(fg.InputError, match=r"evaluation\.holdout"):
        training_periods(100, 0.01)
