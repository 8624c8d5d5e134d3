"""Known factors that are the mean of the series themselves, as from ``own_market: equal``.

Such a factor contains the return that a leave-one-out score predicts, so it leaks that return
to the prediction. Each series is therefore predicted from the mean of the other series instead.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from factorgrid.data._standardization import Scaling
from factorgrid.support._numbers import Array, observed_mean

_PERIODS_COMPARED = 100
_TOLERANCE = 0.02  # of the factor's typical change; it leaves room for changes of RF


@dataclass(frozen=True, eq=False)
class OwnMarket:
    """One such factor. Indexing it selects periods.

    Attributes
    ----------
    places : ndarray of shape (m, q)
        True where the factor is. It is the mean of the series in those columns.
    shifts : ndarray of shape (T, p, q)
        How far the factor moves when each series is left out of the mean, in the fit's units.
    """

    places: np.ndarray
    shifts: Array

    def __getitem__(self, periods: slice) -> "OwnMarket":
        return replace(self, shifts=self.shifts[periods])


def find_own_markets(returns: Array, factors: Array) -> list[tuple[np.ndarray, float]]:
    """Find the factors (T, m, q) that equal the mean of a column of returns (T, p, q), or of all.

    Both are in their own units. Each factor comes as its places (m, q), and the typical amount by
    which the mean exceeds it, which is the risk-free rate or zero. Changes are compared, since
    they all but remove that rate.
    """
    columns, found = returns.shape[2], []
    if len(returns) < 3 or returns[0].size < 2 or not factors.size:
        return []
    earlier = np.arange(0, len(returns) - 1, 1 + len(returns) // _PERIODS_COMPARED)
    y, x = returns[[earlier, earlier + 1],], factors[[earlier, earlier + 1],]
    changes = np.median(np.abs(x[1] - x[0]), axis=0)
    for members in np.unique(np.vstack([np.eye(columns), np.ones(columns)]) > 0, axis=0):
        means = observed_mean(y[..., members].reshape(2, len(earlier), -1).transpose(2, 0, 1))
        excess = means[..., None, None] - x
        places = members & (np.median(np.abs(excess[1] - excess[0]), axis=0) < _TOLERANCE * changes)
        if places.any(axis=0)[members].all():
            found.append((places, float(np.median(excess[..., places]))))
    return found


def outside_factors(returns: Array, factors: Array) -> np.ndarray:
    """Mark the factors (m, q) that are not an own market, and so add outside information."""
    outside = np.ones(factors.shape[1:], bool)
    for places, _ in find_own_markets(returns, factors):
        outside &= ~places
    return outside


def own_markets(
    training: tuple[Array, Array], returns: Array, factors: Array, scaling: Scaling | None
) -> list[OwnMarket]:
    """Find the own markets of the `training` data, and compute their shifts on other periods.

    `training` is in its own units, and `returns` and `factors` in those of `scaling`.
    """
    markets = []
    for places, rate in find_own_markets(*training):
        members = places.any(axis=0)
        y, x = scaling.undo(returns, factors) if scaling else (returns, factors)
        observed = ~np.isnan(y) & members
        y = np.where(observed, y, 0)
        others = np.maximum(observed.sum(axis=(1, 2), keepdims=True) - 1, 1)
        means = (y.sum(axis=(1, 2), keepdims=True) - y) / others
        sd = scaling.factors_sd[places][0] if scaling else 1
        shifts = (means - rate - x[:, places][:, :1, None]) / sd
        markets.append(OwnMarket(places, shifts * members))
    return markets


def without_own_return(
    errors: Callable[[Array], Array], factors: Array, markets: Sequence[OwnMarket]
) -> Array:
    """Return ``errors(factors)``, of shape (T, p, q), with each series left out of the `markets`.

    The errors must be linear in the factors, so that one more call gives their slope on each.
    """
    plain = errors(factors)
    moves = ((errors(factors + market.places) - plain) * market.shifts for market in markets)
    return sum(moves, plain)
