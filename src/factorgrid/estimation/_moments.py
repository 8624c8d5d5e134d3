"""The moment matrices whose leading eigenvectors the estimators take as loadings."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from factorgrid.estimation._arrays import cross_product, lagged_products, times, transposed
from factorgrid.estimation._autocovariance import autocovariance_moments, side_moments
from factorgrid.estimation._spectrum import Operator, is_large
from factorgrid.support._numbers import Array


class Moment(ABC):
    """A rule that turns a series (T, a, b) into a positive semi-definite matrix for a side."""

    degree: ClassVar[int]  # multiplying the series by c multiplies the matrix by c**degree

    @abstractmethod
    def columns(self, series: Array) -> Array | Operator:
        """Return the b × b matrix; pass the transposed series for the a × a one."""

    def both(self, series: Array) -> tuple[Array | Operator, Array | Operator]:
        """Return the row side's matrix and the column side's."""
        return self.columns(transposed(series)), self.columns(series)

    def projected(self, series: Array, loadings: Array) -> Array | Operator:
        """Return the b × b matrix of ``loadings' W_t``."""
        return self.columns(loadings.T @ series)


@dataclass(frozen=True)
class Autocovariance(Moment):
    """A moment that depends on the series only through its autocovariances up to `lags`."""

    degree = 4
    lags: int

    @abstractmethod
    def from_products(self, omegas: list[Array]) -> Array:
        """Return the b × b matrix from each lag's mean of ``W_t' ⊗ W_{t+h}'``, (b, a, b, a)."""


@dataclass(frozen=True)
class OuterAutocovariance(Autocovariance):
    """The paper's M1 and M2, known as TOPUP: every pair of rows is squared separately."""

    def columns(self, series: Array) -> Array | Operator:
        """Return M2."""
        return side_moments(series, self.lags, [1])[0]

    def both(self, series: Array) -> tuple[Array | Operator, Array | Operator]:
        """Return M1 and M2, which share their costly product."""
        return autocovariance_moments(series, self.lags)

    def from_products(self, omegas: list[Array]) -> Array:
        """Return M2."""
        blocks = np.hstack([omega.reshape(len(omega), -1) for omega in omegas])
        return blocks @ blocks.T


@dataclass(frozen=True)
class InnerAutocovariance(Autocovariance):
    """TIPUP: ``sum_h S(h) S(h)'``, with ``S(h)`` the mean of ``W_t' W_{t+h}``."""

    def columns(self, series: Array) -> Array | Operator:
        """Return the matrix of the last axis."""
        periods, _, size = series.shape
        if not is_large(size, periods):
            sums = enumerate(lagged_products(series, self.lags), start=1)
            means = np.hstack([total / (periods - lag) for lag, total in sums])
            return means @ means.T
        pairs = [(series[:-h], series[h:], periods - h) for h in range(1, self.lags + 1)]

        def apply(block: Array) -> Array:
            total = np.zeros_like(block)
            for early, late, n in pairs:
                inner = cross_product(late, times(early, block))
                total += cross_product(early, times(late, inner)) / n**2
            return total

        return Operator(size, series.dtype, apply)

    def from_products(self, omegas: list[Array]) -> Array:
        """Return the matrix of the last axis."""
        means = np.hstack([np.einsum("iaja->ij", omega) for omega in omegas])
        return means @ means.T


@dataclass(frozen=True)
class SecondMoment(Moment):
    """The mean of ``W_t' W_t``, plus `alpha` times that product for the mean matrix."""

    degree = 2
    alpha: float = 0.0

    def columns(self, series: Array) -> Array | Operator:
        """Return the matrix of the last axis."""
        periods, _, size = series.shape
        if self.alpha:
            # Rescaling the mean gives the same matrix without cancellation at alpha = -1.
            series = series + (float(np.sqrt(1 + self.alpha)) - 1) * series.mean(axis=0)
        if not is_large(size, periods):
            return cross_product(series, series) / periods
        return Operator(
            size, series.dtype, lambda block: cross_product(series, times(series, block)) / periods
        )
