"""Lagged products of all pairs of cells, kept so that a sweep need not read the series again.

Projecting the series on one side's loadings projects its autocovariances on them too, and in a
long sample those are far fewer numbers.
"""

from dataclasses import dataclass, field

import numpy as np

from factorgrid.estimation._arrays import times
from factorgrid.estimation._autocovariance import choose_route, outer_squares
from factorgrid.estimation._moments import Autocovariance, Moment, OuterAutocovariance
from factorgrid.estimation._spectrum import Operator
from factorgrid.support._numbers import Array

_MOST_PRODUCTS = 2**23  # entries over all lags, or 64 MB
_PASS = 50  # one pass over the series takes as long as this many operations an entry


@dataclass(eq=False)
class CellProducts:
    """The autocovariances of a series (T, p, q) up to `lags`, formed when they first pay."""

    series: Array
    lags: int
    omegas: list[Array] = field(default_factory=list)
    spent: float = 0  # operations on projections without them, for each entry of the series

    def serving(self, moment: Moment) -> Moment:
        """Return a moment that gives the same matrices for this series, sooner if asked often."""
        series = self.series
        small = self.lags * series[0].size ** 2 <= _MOST_PRODUCTS
        suits = small and choose_route(series.shape, self.lags) == "direct"
        return _Served(moment, self) if suits and isinstance(moment, Autocovariance) else moment

    def formed(self) -> list[Array]:
        """Return each lag's mean of ``W_t ⊗ W_{t+h}``, of shape (p, q, p, q)."""
        periods, *sides = self.series.shape
        for lag in range(len(self.omegas) + 1, self.lags + 1):
            flat = self.series.reshape(periods, -1)
            omega = flat[:-lag].T @ flat[lag:]
            omega /= periods - lag
            self.omegas.append(omega.reshape(*sides, *sides))
        return self.omegas


@dataclass(frozen=True, eq=False)
class _Served(Moment):
    """A moment of ``products.series``, which must be passed as it is or transposed."""

    degree = 4
    moment: Autocovariance
    products: CellProducts

    def columns(self, series: Array) -> Array | Operator:
        outer = isinstance(self.moment, OuterAutocovariance)
        return self.both(series)[1] if outer else self.moment.columns(series)

    def both(self, series: Array) -> tuple[Array | Operator, Array | Operator]:
        if not isinstance(self.moment, OuterAutocovariance):
            return self.moment.both(series)
        cells = series[0].size
        terms = [outer_squares(o.reshape(cells, cells), len(o)) for o in self.products.formed()]
        rows, columns = (np.sum(side, axis=0) for side in zip(*terms, strict=True))
        return rows, columns

    def projected(self, series: Array, loadings: Array) -> Array | Operator:
        products, (_, other, size) = self.products, series.shape
        # The number of sweeps is not known, so the products are formed once doing without them
        # has cost as much as they do.
        if not products.omegas and products.spent < 2 * products.lags * other * size:
            products.spent += _PASS + 2 * products.lags * loadings.shape[1] * size / other
            return self.moment.projected(series, loadings)
        project = _on_rows if series is products.series else _on_columns
        return self.moment.from_products([project(omega, loadings) for omega in products.formed()])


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
