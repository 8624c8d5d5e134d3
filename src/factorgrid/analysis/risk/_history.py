"""A fit's periods as one vector of series each: exposures, factors and residuals."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from factorgrid.analysis._sizes import distinct_factors
from factorgrid.data._standardization import observed_mean
from factorgrid.errors import InputError
from factorgrid.estimation._estimate import Estimate
from factorgrid.support._memory import require_memory
from factorgrid.support._numbers import Array, least_observations

_STALE = 10  # equal returns in a row, which mean that the series was not trading
_LEAST_SPECIFIC = 1e-4  # of a series' variance: an exact fit must not pass for no risk
_COPIES = 10  # of the returns, at the height of an estimate


@dataclass(frozen=True, eq=False)
class History:
    """``returns = factors exposures' + residuals``, for N = pq series, row by row.

    Attributes
    ----------
    returns : ndarray of shape (T, N)
        Centred, and NaN where a series did not trade.
    exposures : ndarray of shape (N, K)
    factors : ndarray of shape (T, K)
        Centred: the different known factors, then the latent ones, row factor by row factor.
    """

    returns: Array
    exposures: Array
    factors: Array

    @classmethod
    def of(cls, returns: Array, factors: Array, estimate: Estimate) -> "History":
        """Arrange returns (T, p, q), known factors (T, m, q) and their fit."""
        periods, rows, columns = returns.shape
        require_memory(_COPIES * 8 * returns.size, f"A risk model of {rows * columns:,} series")
        known, places = distinct_factors(factors)
        betas = np.zeros((rows, columns, known.shape[1]))
        coefficients = np.broadcast_to(estimate.coefficients, (columns, rows, len(places)))
        for (factor, column), place in np.ndenumerate(places):
            betas[:, column, place] += coefficients[column, :, factor]
        loadings = np.kron(estimate.row_loadings, estimate.column_loadings)
        exposures = np.hstack([betas.reshape(rows * columns, -1), loadings])
        latent = estimate.scores(returns, factors).reshape(periods, -1)
        values = np.hstack([known, latent], dtype=float)
        values -= values.mean(axis=0)
        flat = returns.reshape(periods, -1)
        stale = _is_stale(flat)
        traded = np.where(stale, np.nan, flat.astype(float))
        traded -= observed_mean(traded)
        # The fit took the stale zeros for returns, which drew those exposures towards zero.
        misled = stale.any(axis=0)
        slopes = _slopes(traded[:, misled], values @ exposures[misled].T)
        exposures[misled] *= slopes[:, None]
        return cls(traded, exposures, values)

    def without_factors(self) -> "History":
        """Return the same returns with nothing explained."""
        return replace(self, exposures=self.exposures[:, :0], factors=self.factors[:, :0])

    @cached_property
    def counts(self) -> np.ndarray:
        """How many returns each series has."""
        return np.sum(~np.isnan(self.returns), axis=0)

    @property
    def lacking(self) -> Array:
        """How many more returns each series would need for a variance of its own."""
        return np.maximum(least_observations(self.counts) - self.counts, 0)

    @cached_property
    def residuals(self) -> Array:
        """The centred residuals (T, N), NaN where the returns are."""
        residuals = self.returns - self.factors @ self.exposures.T
        return residuals - observed_mean(residuals)

    def specific_variances(self, sizes: Array | float = 1.0) -> Array:
        """Return the variance of each series' residuals, after dividing them by `sizes` (T, 1).

        The median series stands in for the returns that a series is `lacking`.
        """
        squares = np.nansum((self.residuals / sizes) ** 2, axis=0)
        squares = np.maximum(squares, _LEAST_SPECIFIC * np.nansum((self.returns / sizes) ** 2, 0))
        degrees = np.maximum(self.counts - 1, 0)
        own = (self.lacking == 0) & (squares > 0)
        if not own.any():
            raise InputError("No series' returns vary, so they have no covariance. Check the data.")
        lent = np.where(own, 0, np.maximum(self.lacking, 1))
        return (squares + lent * np.median(squares[own] / degrees[own])) / (degrees + lent)


def _is_stale(returns: Array) -> np.ndarray:
    """Mark the runs of equal returns (T, N): the zeros of a suspension, or before a listing."""
    run = min(_STALE, len(returns))
    repeats = sliding_window_view(returns[1:] == returns[:-1], run - 1, axis=0)
    starts, stale = np.asarray(repeats.all(axis=-1)), np.zeros(returns.shape, bool)
    for offset in range(run):
        stale[offset : offset + len(starts)] |= starts
    return stale


def _slopes(returns: Array, fitted: Array) -> Array:
    """Regress each series (T, n) on its fitted values, with a prior of 1 worth `_STALE` periods."""
    prior = _STALE * np.mean(fitted**2, axis=0) + np.finfo(float).tiny
    squares = np.sum(fitted**2, axis=0, where=~np.isnan(returns))
    return (np.nansum(returns * fitted, axis=0) + prior) / (squares + prior)
