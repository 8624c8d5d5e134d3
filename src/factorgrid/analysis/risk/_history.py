"""Returns as one vector of series a period, and each series' regression on its known factors."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from factorgrid.analysis._sizes import distinct_factors
from factorgrid.analysis.risk._factor_form import NULL
from factorgrid.errors import InputError
from factorgrid.estimation._arrays import observed_moments
from factorgrid.support._memory import require_memory
from factorgrid.support._numbers import Array, least_observations, observed_mean

_STALE = 10  # equal returns in a row, which mean that the series was not trading
_COPIES = 12  # of the returns, at the height of an estimate


@dataclass(frozen=True, eq=False)
class History:
    """The periods from which a covariance is estimated, for N = pq series, row by row.

    Attributes
    ----------
    given : ndarray of shape (T, N)
        NaN where a series did not trade.
    given_factors : ndarray of shape (T, m)
        The different known factors: one that columns share is there once.
    places : ndarray of shape (factors a column, q)
        Where each column's factors are among those.
    """

    given: Array
    given_factors: Array
    places: np.ndarray

    @classmethod
    def of(cls, returns: Array, factors: Array, *, suspensions: bool = True) -> "History":
        """Arrange returns (T, p, q) and factors (T, m, q), with any `suspensions` as gaps."""
        flat = returns.reshape(len(returns), -1).astype(float)
        require_memory(_COPIES * flat.nbytes, f"A risk model of {flat.shape[1]:,} series")
        if suspensions:
            flat[_is_stale(flat)] = np.nan
        return cls(flat, *distinct_factors(factors.astype(float)))

    def during(self, periods: np.ndarray) -> "History":
        """Return some of the periods."""
        return replace(self, given=self.given[periods], given_factors=self.given_factors[periods])

    def without_factors(self) -> "History":
        """Return the same series as one column, with no known factors."""
        return History(self.given, self.given_factors[:, :0], self.places[:0, :1])

    @property
    def columns(self) -> list[slice]:
        """Where each column's series are."""
        count = self.places.shape[1]
        return [slice(column, None, count) for column in range(count)]

    @cached_property
    def observed(self) -> np.ndarray:
        """Where there is a return, (T, N)."""
        return ~np.isnan(self.given)

    @cached_property
    def counts(self) -> np.ndarray:
        """How many returns each series has."""
        return self.observed.sum(axis=0)

    @cached_property
    def lacking(self) -> Array:
        """How many more returns each series would need to be estimated by itself."""
        return np.maximum(max(least_observations(self.counts), 2) - self.counts, 0)

    @cached_property
    def means(self) -> Array:
        """Each series' mean."""
        return observed_mean(self.given)

    @cached_property
    def returns(self) -> Array:
        """The returns less their means, with 0 in the gaps."""
        return np.where(self.observed, self.given - self.means, 0)

    @cached_property
    def factors(self) -> Array:
        """The known factors less their means."""
        return self.given_factors - self.given_factors.mean(axis=0)

    @cached_property
    def variances(self) -> Array:
        """Each series' variance."""
        if not self.returns[:, self.lacking == 0].any():
            raise InputError("No series' returns vary, so they have no covariance. Check the data.")
        return self.lent(np.sum(self.returns**2, axis=0), self.counts - 1)

    def lent(self, squares: Array, degrees: Array) -> Array:
        """Divide each series' squares by its degrees; the median stands in for what it lacks."""
        degrees = np.maximum(degrees, 0)
        own = (self.lacking == 0) & (squares > 0) & (degrees > 0)
        usual = np.median(squares[own] / degrees[own]) if own.any() else 1.0
        lent = np.where(own, 0, np.maximum(self.lacking, 1))
        return (squares + lent * usual) / (degrees + lent)

    @cached_property
    def betas(self) -> Array:
        """Regress each series on its column's factors and a constant, on its own periods: (N, m).

        The median series stands in for the returns that a series is `lacking`.
        """
        betas = np.zeros((len(self.counts), self.factors.shape[1]))
        for column, places in zip(self.columns, self.places.T, strict=True):
            places = np.unique(places)
            sd = self.factors[:, places].std(axis=0)
            x = self.factors[:, places] / np.where(sd > 0, sd, np.inf)
            observed, lacking = self.observed[:, column], self.lacking[column, None]
            sums, counts = observed.T @ x, np.maximum(self.counts[column], 1)[:, None, None]
            moments = observed_moments(observed.T, x) - sums[:, None] * sums[..., None] / counts
            moments += lacking[..., None] * np.eye(len(places))
            inverses = np.linalg.pinv(moments, NULL, hermitian=True)
            slopes = np.vecdot(inverses, (self.returns[:, column].T @ x)[:, None])
            if (own := lacking[:, 0] == 0).any():
                slopes += lacking * (inverses @ np.median(slopes[own], axis=0))
            betas[column, places] = slopes / np.where(sd > 0, sd, np.inf)
        return betas

    @cached_property
    def constants(self) -> Array:
        """The regressions' constants: each series' mean where the factors are at theirs."""
        seen = np.vecdot(self.observed.T @ self.factors, self.betas)
        return self.means - seen / np.maximum(self.counts, 1)

    @cached_property
    def residuals(self) -> Array:
        """What the regressions leave, (T, N), with 0 in the gaps."""
        return np.where(self.observed, self.given - self.constants - self.factors @ self.betas.T, 0)


def _is_stale(returns: Array) -> np.ndarray:
    """Mark the runs of equal returns (T, N): the zeros of a suspension, or before a listing."""
    run = min(_STALE, len(returns))
    repeats = sliding_window_view(returns[1:] == returns[:-1], run - 1, axis=0)
    starts, stale = np.asarray(repeats.all(axis=-1)), np.zeros(returns.shape, bool)
    for offset in range(run):
        stale[offset : offset + len(starts)] |= starts
    return stale
