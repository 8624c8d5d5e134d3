"""Fits with and without the known factors that share their autocovariances, to halve the cost.

These are refits in the sense of `Training.refit`: their eigenvalues may be incomplete.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from factorgrid.analysis._carried_sums import FormedMoments
from factorgrid.analysis._training import Training, leading_only
from factorgrid.estimation._arrays import cross_product, times
from factorgrid.estimation._autocovariance import autocovariance_moments
from factorgrid.estimation._estimate import Estimate
from factorgrid.estimation._lanczos import Operator
from factorgrid.estimation._methods import check_fit
from factorgrid.estimation._options import Options, Ranks
from factorgrid.estimation._regression import least_squares, subtract_known
from factorgrid.estimation._restrictions import is_restricted
from factorgrid.estimation._two_step import require_variation
from factorgrid.support._numbers import Array, magnitude


def fit_pair(
    training: Training, options: Options, *, strict: bool = False
) -> tuple[Estimate, Estimate]:
    """Give ``training.refit(options)`` and ``training.pure.refit(options)``."""
    if not training.factors.size:
        return (training.refit(options, strict=strict),) * 2
    if not shares_products(training, options, [options.ranks]):
        return training.refit(options, strict=strict), training.pure.refit(options, strict=strict)
    (model,), (pure,) = fit_grids(training, options, [options.ranks])
    return model, pure


def fit_grids(
    training: Training, options: Options, grid: Sequence[Ranks | None]
) -> tuple[list[Estimate], list[Estimate]]:
    """Give ``fit_grid`` of the `training`, and of its `pure`."""
    options = leading_only(options, grid)
    if not shares_products(training, options, grid):
        return training.fit_grid(options, grid), training.pure.fit_grid(options, grid)
    returns, factors = (v[: training.periods] for v in (training.returns, training.factors))
    for ranks in grid:
        check_fit(returns, factors, replace(options, ranks=ranks))
    coefficients = least_squares(returns, factors)
    residuals = subtract_known(returns, factors, coefficients)
    require_variation(magnitude(residuals), magnitude(returns), returns.dtype)
    known = autocovariance_moments(residuals, options.lags, leading_only=options.leading_only)
    early, late = _low_rank_update(returns, factors, residuals, coefficients, options.lags)
    pure = _updated(known[0], early.mT, late.mT), _updated(known[1], early, late)
    return (
        FormedMoments(*known).fit_grid(residuals, coefficients, options, grid),
        FormedMoments(*pure).fit_grid(returns, coefficients[:, :0], options, grid),
    )


def shares_products(training: Training, options: Options, grid: Sequence[Ranks | None]) -> bool:
    """Say whether these are the paper's plain fits, with known factors, of standardized data."""
    return (
        options.method == "autocov"
        and bool(training.scaling and training.factors.size)
        and set(grid) != {(0, 0)}
        and not (options.allows_gaps or options.intercept or (options.validate and None in grid))
        and not is_restricted(options, training.factors)
    )


def _low_rank_update(
    returns: Array, factors: Array, residuals: Array, coefficients: Array, lags: int
) -> tuple[Array, Array]:
    """Return two short series, (n, p, q), that turn the moments of W into those of Y.

    With a row per period, ``Y = W + X B'``. Y's autocovariance is W's plus a term of low
    rank, ``Omega + L R'``. Its square is W's plus ``L N' + N L'``, for ``N = Omega R + L R'R / 2``.
    The two series are the columns of L and of N, for every lag.
    """
    periods, rows, columns = returns.shape
    y, x, w = (series.reshape(periods, -1) for series in (returns, factors, residuals))
    b = np.kron(coefficients, np.eye(columns, dtype=y.dtype)).T
    terms = []
    for lag in range(1, lags + 1):
        pairs = periods - lag
        early = np.vstack([b, x[lag:].T @ w[:-lag] / pairs])
        late = np.vstack([x[:-lag].T @ y[lag:] / pairs, b])
        terms.append((early, late @ w[lag:].T @ w[:-lag] / pairs + late @ late.T @ early / 2))
    first, second = (
        np.vstack(side).reshape(-1, rows, columns) for side in zip(*terms, strict=True)
    )
    return first, second


def _updated(moment: Array | Operator, first: Array, second: Array) -> Array | Operator:
    """Add ``sum_n first_n' second_n`` and its transpose to a moment."""
    both, swapped = np.concatenate([first, second]), np.concatenate([second, first])
    if not isinstance(moment, Operator):
        return moment + cross_product(both, swapped)
    apply = moment.apply
    return replace(moment, apply=lambda v: apply(v) + cross_product(both, times(swapped, v)))
