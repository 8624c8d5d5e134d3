"""The moment matrices whose leading eigenvectors the estimators take as loadings."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from itertools import accumulate, pairwise
from typing import ClassVar, Self

import numpy as np

from factorgrid.estimation._arrays import cross_product, left_multiply, times, transposed
from factorgrid.estimation._autocovariance import autocovariance_moments
from factorgrid.estimation._options import Options
from factorgrid.estimation._spectrum import Operator, is_large
from factorgrid.support._numbers import Array


class Moment(ABC):
    """A rule that turns a series (T, a, b) into a positive semi-definite matrix for a side."""

    degree: ClassVar[int]  # multiplying the series by c multiplies the matrix by c**degree

    @classmethod
    def of(cls, options: Options) -> Self:
        """Make a moment, which must be a dataclass, from the options named like its fields."""
        names = [field.name for field in fields(cls)]  # type: ignore[arg-type]
        return cls(**{name: getattr(options, name) for name in names})

    @abstractmethod
    def columns(self, series: Array) -> Array | Operator:
        """Return the b × b matrix; pass the transposed series for the a × a one."""

    def both(self, series: Array) -> tuple[Array | Operator, Array | Operator]:
        """Return the row side's matrix and the column side's."""
        return self.columns(transposed(series)), self.columns(series)

    def projected(self, series: Array, loadings: Array) -> Array | Operator:
        """Return the b × b matrix of ``loadings' W_t``."""
        return self.columns(left_multiply(loadings.T, series))


@dataclass(frozen=True)
class Autocovariance(Moment):
    """A moment that is formed from all the cells' autocovariances up to `lags`."""

    degree = 4
    lags: int
    leading_only: int | None = None

    @abstractmethod
    def from_products(self, omegas: list[Array]) -> Array:
        """Return the b × b matrix from each lag's mean of ``W_t' ⊗ W_{t+h}'``, (b, a, b, a)."""


@dataclass(frozen=True)
class OuterAutocovariance(Autocovariance):
    """The paper's M1 and M2, known as TOPUP: every pair of rows is squared separately."""

    def columns(self, series: Array) -> Array | Operator:
        """Return M2."""
        return autocovariance_moments(series, self.lags, None, [1], self.leading_only)[0]

    def both(self, series: Array) -> tuple[Array | Operator, Array | Operator]:
        """Return M1 and M2, which share their costly product."""
        rows, columns = autocovariance_moments(series, self.lags, leading_only=self.leading_only)
        return rows, columns

    def from_products(self, omegas: list[Array]) -> Array:
        """Return M2."""
        blocks = (omega.reshape(len(omega), -1) for omega in omegas)
        return np.sum([block @ block.T for block in blocks], axis=0)


@dataclass(frozen=True)
class InnerAutocovariance(Moment):
    """TIPUP: ``sum_h S(h) S(h)'``, with ``S(h)`` the mean of ``W_t' W_{t+h}``."""

    degree = 4
    lags: int
    leading_only: int | None = None

    def columns(self, series: Array) -> Array | Operator:
        """Return the matrix of the last axis."""
        periods, _, size = series.shape
        pairs = [(series[:-h], series[h:], periods - h) for h in range(1, self.lags + 1)]
        if not is_large(size, periods, self.leading_only):
            means = np.hstack([cross_product(early, late) / n for early, late, n in pairs])
            return means @ means.T

        def apply(block: Array) -> Array:
            total = np.zeros_like(block)
            for early, late, n in pairs:
                inner = cross_product(late, times(early, block))
                total += cross_product(early, times(late, inner)) / n**2
            return total

        return Operator(size, series.dtype, apply)


@dataclass(frozen=True)
class SecondMoment(Moment):
    """The mean of ``W_t' W_t``, plus `alpha` times that product for the mean matrix."""

    degree = 2
    alpha: float = 0.0
    leading_only: int | None = None

    def columns(self, series: Array) -> Array | Operator:
        """Return the matrix of the last axis."""
        periods, _, size = series.shape
        if self.alpha:
            # Rescaling the mean gives the same matrix without cancellation at alpha = -1.
            series = series + (float(np.sqrt(1 + self.alpha)) - 1) * series.mean(axis=0)
        if not is_large(size, periods, self.leading_only):
            return cross_product(series, series) / periods
        return Operator(
            size, series.dtype, lambda block: cross_product(series, times(series, block)) / periods
        )

    def nested(self, series: Array, loadings: Array, counts: list[int]) -> list[Array | Operator]:
        """Return `projected` on each of these rising `counts` of the leading `loadings`."""
        if is_large(series.shape[2], len(series), self.leading_only):
            return [self.projected(series, loadings[:, :count]) for count in counts]
        # Each loading adds a term of its own, so a running sum gives them all.
        projected = left_multiply(loadings.T, series)
        terms = (self.columns(projected[:, a:b]) for a, b in pairwise([0, *counts]))
        return list(accumulate(map(np.asarray, terms)))
