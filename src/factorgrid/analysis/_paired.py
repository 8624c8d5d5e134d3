"""The model and the pure model of the same periods, for little more than the cost of one."""

import numpy as np

from factorgrid.analysis._carried_sums import FormedMoments
from factorgrid.analysis._training import Training
from factorgrid.estimation._autocovariance import choose_route, outer_squares
from factorgrid.estimation._estimate import Estimate
from factorgrid.estimation._methods import check_sizes
from factorgrid.estimation._options import Options
from factorgrid.estimation._regression import least_squares, subtract_known
from factorgrid.estimation._restrictions import is_restricted
from factorgrid.estimation._two_step import require_variation
from factorgrid.support._numbers import Array, magnitude

_MOST_CELLS = 2900  # one lag's products then take 64 MB


def fit_pair(
    training: Training, options: Options, *, strict: bool = False
) -> tuple[Estimate, Estimate]:
    """Give ``training.fit(options)`` and ``training.pure.fit(options)``."""
    returns, factors = training.returns[: training.periods], training.factors[: training.periods]
    if not factors.size:
        return (training.fit(options, strict=strict),) * 2
    if not (training.scaling and _shares_products(returns, factors, options)):
        return training.fit(options, strict=strict), training.pure.fit(options, strict=strict)
    check_sizes(returns.shape, options)
    coefficients = least_squares(returns, factors)
    left = subtract_known(returns, factors, coefficients)
    require_variation(magnitude(left), magnitude(returns), returns.dtype)
    known, pure = _moments(returns, factors, left, coefficients, options.lags)
    return (
        known.estimate(left, coefficients, options),
        pure.estimate(returns, coefficients[:, :0], options),
    )


def _shares_products(returns: Array, factors: Array, options: Options) -> bool:
    """Say whether these are the paper's plain fits, by the route that forms the lagged products."""
    return (
        options.method == "autocov"
        and options.ranks not in (None, (0, 0))
        and not options.allows_gaps
        and not is_restricted(options, factors)
        and returns[0].size <= _MOST_CELLS
        and choose_route(returns.shape, options.lags) == "direct"
    )


def _moments(
    returns: Array, factors: Array, left: Array, coefficients: Array, lags: int
) -> tuple[FormedMoments, FormedMoments]:
    """Return the matrices of ``W = Y - A X``, which is `left`, and of Y.

    With a period as a line, ``Y = W + X B'``. So Y's lagged products are W's and a term of low
    rank: ``Y' Y+ = W' W+ + B X' Y+ + W' X+ B'``.
    """
    periods, rows, columns = returns.shape
    y, x, w = (series.reshape(periods, -1) for series in (returns, factors, left))
    b = np.kron(coefficients, np.eye(columns, dtype=y.dtype))
    known, pure = [], []
    for lag in range(1, lags + 1):
        omega = w[:-lag].T @ w[lag:]
        omega /= periods - lag
        known.append(outer_squares(omega, rows))
        lifted = np.hstack([b, w[:-lag].T @ x[lag:]]) / (periods - lag)
        omega += lifted @ np.vstack([x[:-lag].T @ y[lag:], b.T])
        pure.append(outer_squares(omega, rows))
    return FormedMoments.summed(known), FormedMoments.summed(pure)
