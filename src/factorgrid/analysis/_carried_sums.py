"""The paper's estimator on a moving window, by updating running sums of lagged products.

Standardizing and subtracting A X are both linear, so they can be applied to the sums of raw
products instead of to the days. A new window then costs only the days that enter and leave it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from factorgrid.analysis._training import Training, fill_grid
from factorgrid.estimation._autocovariance import operation_counts, outer_squares
from factorgrid.estimation._estimate import Estimate
from factorgrid.estimation._lanczos import Operator
from factorgrid.estimation._moments import Moment
from factorgrid.estimation._options import Options, Ranks, largest_ranks
from factorgrid.estimation._projection import plain_spaces
from factorgrid.estimation._regression import least_squares
from factorgrid.estimation._two_step import estimate_of
from factorgrid.support._numbers import Array

_MOST_SUMS = 2**24  # entries held over all lags; a few copies of one lag's are made
_PASSES = 150  # centring, scaling and subtracting cost about this many operations a sum


def carrying_pays(shape: tuple[int, ...], known: int, step: int, lags: int) -> bool:
    """Say whether running sums beat refitting both models to windows of `shape` (T, p, q)."""
    _, rows, columns = shape
    sums = lags * ((rows + known) * columns) ** 2
    carried = sums * (4 * step + 2 * (rows + columns) + _PASSES)
    return sums <= _MOST_SUMS and carried < 2 * min(operation_counts(shape, lags).values())


@dataclass(frozen=True, eq=False)
class FormedMoments(Moment):
    """M1 and M2, already formed."""

    degree = 4
    row_moment: Array | Operator
    column_moment: Array | Operator

    @classmethod
    def summed(cls, terms: list[tuple[Array, Array]]) -> "FormedMoments":
        """Add up each lag's terms of the two matrices."""
        rows, columns = (np.sum(side, axis=0) for side in zip(*terms, strict=True))
        return cls(rows, columns)

    def columns(self, series: Array) -> Array | Operator:
        """Return M2."""
        return self.column_moment

    def both(self, series: Array) -> tuple[Array | Operator, Array | Operator]:
        """Return M1 and M2."""
        return self.row_moment, self.column_moment

    def estimate(self, series: Array, coefficients: Array, options: Options) -> Estimate:
        """Decompose both matrices; `series` gives only the shape behind them."""
        spaces = plain_spaces(series, self, options, coefficients.shape[1], final=True)
        return estimate_of(spaces, coefficients)

    def fit_grid(
        self, series: Array, coefficients: Array, options: Options, grid: Sequence[Ranks | None]
    ) -> list[Estimate]:
        """Give `estimate` at every entry of `grid`; the given ranks share one decomposition."""

        def at(ranks: Ranks | None) -> Estimate:
            return self.estimate(series, coefficients, replace(options, ranks=ranks))

        def together(given: list[Ranks]) -> list[Estimate]:
            return list(map(at(largest_ranks(given)).truncated, given))

        return fill_grid(grid, together, lambda: at(None))


class CarriedSums:
    """Sums of z_t z_(t+h)' over a window that moves forward; z_t stacks Y_t on X_t.

    Parameters
    ----------
    stacked : ndarray of shape (T, p + m, q)
        Complete and unstandardized.
    lags : int
    origin : ndarray of shape (p + m, q)
        Any value near the series' means. Sums are taken around it, so that centring loses no
        digits.
    """

    def __init__(self, stacked: Array, lags: int, origin: Array) -> None:
        self._origin = origin.ravel().astype(np.float64)
        self._days = stacked.reshape(len(stacked), -1) - self._origin
        self._sums = np.zeros((lags, origin.size, origin.size))
        self._start = self._stop = 0

    def move_to(self, window: slice) -> None:
        """Add the pairs of days that enter the window, and take off those that leave."""
        for lag, sums in enumerate(self._sums, start=1):
            if window.start >= self._stop - lag:
                sums[:] = self._products(window.start, window.stop - lag, lag)
                continue
            sums += self._products(self._stop - lag, window.stop - lag, lag)
            if window.start > self._start:
                sums -= self._products(self._start, window.start, lag)
        self._start, self._stop = window.start, window.stop

    def fit_grids(
        self, training: Training, options: Options, grid: Sequence[Ranks | None]
    ) -> tuple[list[Estimate], list[Estimate]]:
        """Give what ``fit_grid`` would for the current window's `training`, and for its `pure`."""
        scaling, seen = training.scaling, training.returns[: training.periods]
        assert scaling is not None
        coefficients = least_squares(seen, training.factors[: training.periods])
        mean = np.vstack([scaling.returns_mean, scaling.factors_mean])
        sd = np.vstack([scaling.returns_sd, scaling.factors_sd])
        known, pure = self.moments(mean, sd, coefficients)
        return (
            known.fit_grid(seen, coefficients, options, grid),
            pure.fit_grid(seen, coefficients[:, :0], options, grid),
        )

    def moments(
        self, mean: Array, sd: Array, coefficients: Array
    ) -> tuple[FormedMoments, FormedMoments]:
        """Return the matrices of Y - A X and of Y, once each series is standardized.

        `mean` and `sd` have shape (p + m, q).
        """
        rows, (height, columns) = len(coefficients), mean.shape
        known, pure = [], []
        for lag in range(1, len(self._sums) + 1):
            omega = self._autocovariance(lag, mean.ravel() - self._origin, sd.ravel())
            pure.append(outer_squares(omega[: rows * columns, : rows * columns], rows))
            left = _less_known(omega.reshape(height, -1), coefficients).reshape(rows * columns, -1)
            both = _less_known(left.T.reshape(height, -1), coefficients)
            known.append(outer_squares(both.reshape(rows * columns, -1).T, rows))
        return FormedMoments.summed(known), FormedMoments.summed(pure)

    def _products(self, start: int, stop: int, lag: int) -> Array:
        return self._days[start:stop].T @ self._days[start + lag : stop + lag]

    def _autocovariance(self, lag: int, centre: Array, sd: Array) -> Array:
        days = self._days[self._start : self._stop]
        pairs = len(days) - lag
        total = days.sum(axis=0)
        early = total - days[-lag:].sum(axis=0)
        late = total - days[:lag].sum(axis=0) - pairs * centre
        omega = self._sums[lag - 1] - np.stack([early, centre], 1) @ np.stack([centre, late])
        omega /= sd[:, None] * pairs
        omega /= sd
        return omega


def _less_known(stacked: Array, coefficients: Array) -> Array:
    rows = len(coefficients)
    return stacked[:rows] - coefficients @ stacked[rows:]
