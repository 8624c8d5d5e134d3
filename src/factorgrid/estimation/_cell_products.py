"""A cache of the lagged products of all pairs of cells, so that iterations need not read the data.

Projecting the series on one side's loadings projects its autocovariances on them too, and in a
long sample those are far fewer numbers.
"""

from dataclasses import dataclass
from functools import cached_property

from factorgrid.estimation._arrays import times
from factorgrid.estimation._autocovariance import choose_route
from factorgrid.estimation._moments import Autocovariance, Moment
from factorgrid.support._numbers import Array

_MOST_PRODUCTS = 2**23  # entries over all lags, or 64 MB


@dataclass(frozen=True, eq=False)
class CellProducts:
    """The autocovariances of a series (T, p, q) up to `lags`."""

    series: Array
    lags: int

    def cached(self, moment: Moment) -> Moment:
        """Return an equivalent of `moment` that reads the cache, if that saves time."""
        small = self.lags * self.series[0].size ** 2 <= _MOST_PRODUCTS
        if not (small and isinstance(moment, Autocovariance)):
            return moment
        route = choose_route(self.series.shape, self.lags, moment.leading_only)
        return _CachedMoment(moment, self) if route == "direct" else moment

    @cached_property
    def omegas(self) -> list[Array]:
        """Each lag's mean of ``W_t ⊗ W_{t+h}``, of shape (p, q, p, q)."""
        periods, *sides = self.series.shape
        flat = self.series.reshape(periods, -1)
        return [
            (flat[:-lag].T @ flat[lag:] / (periods - lag)).reshape(*sides, *sides)
            for lag in range(1, self.lags + 1)
        ]


@dataclass(frozen=True, eq=False)
class _CachedMoment(Moment):
    """A moment of ``products.series``, which must be passed as it is or transposed."""

    degree = 4
    moment: Autocovariance
    products: CellProducts

    def columns(self, series: Array) -> Array:
        order = (1, 0, 3, 2) if series is self.products.series else (0, 1, 2, 3)
        return self.moment.from_products([omega.transpose(order) for omega in self.products.omegas])

    def projected(self, series: Array, loadings: Array) -> Array:
        project = _on_rows if series is self.products.series else _on_columns
        return self.moment.from_products([project(each, loadings) for each in self.products.omegas])


def _on_rows(omega: Array, loadings: Array) -> Array:
    """Project (p, q, p, q) on row loadings (p, k), giving (q, k, q, k)."""
    (rows, columns), count = omega.shape[:2], loadings.shape[1]
    early = (loadings.T @ omega.reshape(rows, -1)).reshape(-1, rows, columns)
    return (loadings.T @ early).reshape(count, columns, count, columns).transpose(1, 0, 3, 2)


def _on_columns(omega: Array, loadings: Array) -> Array:
    """Project (p, q, p, q) on column loadings (q, r), giving (p, r, p, r)."""
    (rows, columns), count = omega.shape[:2], loadings.shape[1]
    early = (loadings.T @ omega.reshape(rows, columns, -1)).reshape(-1, rows, columns)
    return times(early, loadings).reshape(rows, count, rows, count)
