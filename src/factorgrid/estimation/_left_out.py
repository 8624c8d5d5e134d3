"""Leave-one-out errors: each series predicted from the same period's other series."""

import numpy as np

from factorgrid.estimation._arrays import row_products, times
from factorgrid.estimation._fill_period import (
    batches,
    floored_inverse,
    latent_signal,
    observed_grams,
)
from factorgrid.support._numbers import Array


def left_out_errors(residuals: Array, row_loadings: Array, column_loadings: Array) -> Array:
    """Return each cell of ``W = Y - A X`` (T, p, q) less its prediction from the other cells.

    A period's latent factors are the least squares of its other observed cells on the orthonormal
    loadings. No refit is needed: the error is the ordinary residual divided by 1 minus the cell's
    leverage, which in a complete period is ``|R_i|^2 |C_j|^2``.

    As the leverage nears 1, the other cells say ever less about the cell's own factor and the
    error grows, as it would in an explicit refit. At 1, to rounding, they say nothing. The latent
    part is then predicted as zero, which leaves the known factors alone. NaN stays NaN.
    """
    loadings = row_loadings, column_loadings
    k, r = row_loadings.shape[1], column_loadings.shape[1]
    if k == 0:
        return residuals
    rounding = max(float(np.finfo(each.dtype).eps) for each in (residuals, row_loadings)) ** 0.5

    def errors(values: Array, signal: Array, leverage: Array) -> Array:
        unpredictable = leverage > 1 - rounding
        return (values - signal * ~unpredictable) / np.where(unpredictable, 1, 1 - leverage)

    signal = row_loadings @ times(row_loadings.T @ residuals, column_loadings @ column_loadings.T)
    result = errors(residuals, signal, np.outer(*(np.sum(side**2, axis=1) for side in loadings)))
    # A gap turns the whole of its period's signal into NaN.
    for days in batches(np.flatnonzero(np.isnan(signal[:, 0, 0])), *loadings):
        part = residuals[days]
        grams, pattern = observed_grams(np.isnan(part), *loadings)
        inverses = floored_inverse(grams, rounding, replacement=np.inf)
        by_sides = inverses.reshape(-1, k, r, k, r).swapaxes(2, 3).reshape(-1, k * k, r * r)
        leverage = row_products(row_loadings) @ (by_sides @ row_products(column_loadings).T)
        fitted = latent_signal(np.nan_to_num(part), inverses[pattern], *loadings)
        result[days] = errors(part, fitted, leverage[pattern])
    return result
