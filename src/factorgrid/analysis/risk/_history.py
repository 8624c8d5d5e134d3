"""Returns as one vector of series a period, and each series' regression on its known factors."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from factorgrid.analysis._sizes import distinct_factors
from factorgrid.analysis.risk._factor_form import NULL
from factorgrid.data._trading import Trading
from factorgrid.errors import DataWarning, InputError
from factorgrid.estimation._regression import RowRegressions
from factorgrid.support._memory import require_memory
from factorgrid.support._numbers import Array, least_observations, observed_mean
from factorgrid.support._warnings import warn

TRADING_DAYS = 252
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
    periods_per_year : float
        Periods without dates count as trading days.
    """

    given: Array
    given_factors: Array
    places: np.ndarray
    periods_per_year: float = TRADING_DAYS

    @classmethod
    def of(cls, returns: Array, factors: Array, trading: Trading | None = None) -> "History":
        """Arrange returns (T, p, q) and factors (T, m, q), with gaps where `trading` has them."""
        flat = returns.reshape(len(returns), -1).astype(float)
        require_memory(_COPIES * flat.nbytes, f"A risk model of {flat.shape[1]:,} series")
        history = cls(flat, *distinct_factors(factors.astype(float)))
        if trading is None:
            return history
        flat[~trading.traded.reshape(flat.shape)] = np.nan
        if trading.timeline.dates is None:
            return history
        return replace(history, periods_per_year=trading.timeline.periods_per_year)

    def during(self, periods: np.ndarray | slice) -> "History":
        """Return some of the periods."""
        return replace(self, given=self.given[periods], given_factors=self.given_factors[periods])

    def without_factors(self) -> "History":
        """Return the same series as one column, with no known factors."""
        return replace(self, given_factors=self.given_factors[:, :0], places=self.places[:0, :1])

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
    def shortfall(self) -> Array:
        """How many returns each series lacks of the minimum: the weight of its shrinkage prior."""
        return np.maximum(max(least_observations(self.counts), 2) - self.counts, 0)

    def warn_of_short_series(self, labels: pd.Index, chosen: np.ndarray) -> None:
        """Name the first of the `chosen` series that has a `shortfall`."""
        if len(short := labels[chosen][self.shortfall[chosen] > 0]):
            warn(
                f"{len(short)} of {len(labels[chosen])} series, first {short.tolist()[0]}, barely "
                "traded or never moved, so their risk is taken largely from the other series.",
                DataWarning,
            )

    @cached_property
    def means(self) -> Array:
        """Each series' mean."""
        return observed_mean(self.given)

    @cached_property
    def returns(self) -> Array:
        """The returns less their means, with 0 in the gaps."""
        return np.where(self.observed, self.given - self.means, 0)

    @cached_property
    def squares(self) -> Array:
        """The squares of `returns`."""
        return self.returns**2

    @cached_property
    def factors(self) -> Array:
        """The known factors less their means."""
        return self.given_factors - self.given_factors.mean(axis=0)

    @cached_property
    def variances(self) -> Array:
        """Each series' variance."""
        if not self.returns[:, self.shortfall == 0].any():
            raise InputError("No series' returns vary, so they have no covariance. Check the data.")
        return self.shrink_to_median(self.squares.sum(axis=0), self.counts - 1)

    def shrink_to_median(self, sum_of_squares: Array, degrees_of_freedom: Array) -> Array:
        """Estimate variances, with the median one as a prior worth each series' `shortfall`."""
        degrees = np.maximum(degrees_of_freedom, 0)
        enough = (self.shortfall == 0) & (sum_of_squares > 0) & (degrees > 0)
        median = np.median(sum_of_squares[enough] / degrees[enough]) if enough.any() else 1.0
        prior_degrees = np.where(enough, 0, np.maximum(self.shortfall, 1))
        return (sum_of_squares + prior_degrees * median) / (degrees + prior_degrees)

    @cached_property
    def betas(self) -> Array:
        """Regress each series on its column's factors and a constant, on its own periods: (N, m).

        The median betas are a ridge prior, worth each series' `shortfall` of periods.
        """
        betas = np.zeros((len(self.counts), self.factors.shape[1]))
        for column, places in zip(self.columns, self.places.T, strict=True):
            places = np.unique(places)
            sd = self.factors[:, places].std(axis=0)
            x = self.factors[:, places] / np.where(sd > 0, sd, np.inf)
            observed, shortfall = self.observed[:, column], self.shortfall[column, None]
            each = RowRegressions(observed, x, intercept=True, ridge=shortfall, cutoff=NULL)
            slopes = each.slopes(self.returns[:, column])
            if (own := shortfall[:, 0] == 0).any():
                slopes += shortfall * (each.inverses @ np.median(slopes[own], axis=0))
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
