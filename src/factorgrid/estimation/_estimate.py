"""What an estimator returns, as plain arrays."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from factorgrid.estimation._arrays import chunks, times
from factorgrid.estimation._fill_period import fill_gaps
from factorgrid.estimation._likelihood.parameters import Likelihood
from factorgrid.estimation._options import Ranks
from factorgrid.estimation._regression import known_part, subtract_known
from factorgrid.support._numbers import Array


class _LazyField:
    """A field that takes an array, or a function that gives it when it is first read."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __set__(self, instance: object, value: Array | Callable[[], Array]) -> None:
        vars(instance)[self._name] = value

    def __get__(self, instance: object, owner: type) -> Array:
        if instance is None:
            raise AttributeError(self._name)  # which tells `dataclass` that there is no default
        if callable(value := vars(instance)[self._name]):
            value = vars(instance)[self._name] = value()
        return value


@dataclass(frozen=True, eq=False)
class Estimate:
    """The parameters of one fit.

    Attributes
    ----------
    coefficients : ndarray of shape (p, m), or (q, p, m) if each column has its own
    row_loadings, column_loadings : ndarray of shape (p, k) and (q, r)
        Orthonormal columns with positive sums.
    row_eigenvalues, column_eigenvalues : ndarray
        Of the matrices that gave the loadings, largest first. With given ranks they are
        computed when first read.
    row_weights, column_weights : ndarray of shape (p, k) and (q, r)
        ``Z_t = row_weights' W_t column_weights``. The loadings themselves, unless the method
        weights the cells.
    column_precision : ndarray of shape (q, q) or None
        The weight of generalized least squares for A; None for least squares.
    searched_ranks : pair of int or None
        The largest ranks that the rank rule considered; None if the ranks were given.
    iterations : int
    converged : bool
    likelihood : Likelihood or None
        The rest of the model, if the method has a likelihood.
    intercepts : ndarray of shape (p, q) or None
        Each series' constant, which counts as a part of ``A X_t``.
    """

    coefficients: Array
    row_loadings: Array
    column_loadings: Array
    row_eigenvalues: _LazyField = _LazyField()
    column_eigenvalues: _LazyField = _LazyField()
    row_weights: Array  # type: ignore[misc]  # mypy takes the two fields above for defaults
    column_weights: Array  # type: ignore[misc]
    column_precision: Array | None = None
    searched_ranks: Ranks | None = None
    iterations: int = 0
    converged: bool = True
    likelihood: Likelihood | None = None
    intercepts: Array | None = None

    @property
    def ranks(self) -> Ranks:
        """The numbers of row and column factors."""
        return self.row_loadings.shape[1], self.column_loadings.shape[1]

    def replace(self, **changes: Any) -> "Estimate":
        """Return a copy with some fields changed; lazy eigenvalues are not computed.

        Parameters
        ----------
        **changes
            The new values, by field.

        Returns
        -------
        Estimate
        """
        return Estimate(**(vars(self) | changes))

    def truncated(self, ranks: Ranks) -> "Estimate":
        """Keep the leading factors: for a nested method, the fit at those lower ranks.

        Parameters
        ----------
        ranks : pair of int

        Returns
        -------
        Estimate
        """
        k, r = ranks
        return self.replace(
            row_loadings=self.row_loadings[:, :k],
            column_loadings=self.column_loadings[:, :r],
            row_weights=self.row_weights[:, :k],
            column_weights=self.column_weights[:, :r],
        )

    def latent_factors(self, residuals: Array) -> Array:
        """Return the latent factors Z of the residuals from the known factors.

        Parameters
        ----------
        residuals : ndarray of shape (T, p, q)
            ``W = Y - A X``, which may hold NaN.

        Returns
        -------
        ndarray of shape (T, k, r)
        """
        latent = times(self.row_weights.T @ residuals, self.column_weights)
        if np.isnan(latent).any():  # far smaller than W, and NaN wherever a period has a gap
            filled = fill_gaps(residuals, self.row_loadings, self.column_loadings)
            latent = times(self.row_weights.T @ filled, self.column_weights)
        return latent

    def scores(self, returns: Array, factors: Array) -> Array:
        """Return the latent factors Z of some periods, without holding all of W.

        Parameters
        ----------
        returns, factors : ndarray of shape (T, p, q) and (T, m, q)

        Returns
        -------
        ndarray of shape (T, k, r)
        """
        parts = (self.less_known(returns[chunk], factors[chunk]) for chunk in chunks(returns))
        return np.concatenate([self.latent_factors(part) for part in parts])

    def signal(self, latent_factors: Array, factors: Array | None = None) -> Array:
        """Return ``L_t = Q1 Z_t Q2'``, plus ``A X_t`` if `factors` are given.

        Parameters
        ----------
        latent_factors : ndarray of shape (T, k, r)
        factors : ndarray of shape (T, m, q), optional

        Returns
        -------
        ndarray of shape (T, p, q)
        """
        left = self.row_loadings
        right = times(latent_factors, np.ascontiguousarray(self.column_loadings.T))
        if factors is None or not factors.size:
            signal = left @ right
        elif self.coefficients.ndim == 3:
            signal = left @ right + known_part(self.coefficients, factors)
        else:
            signal = np.hstack([left, self.coefficients]) @ np.concatenate([right, factors], axis=1)
        if factors is not None and self.intercepts is not None:
            signal += self.intercepts
        return signal

    def less_known(self, returns: Array, factors: Array) -> Array:
        """Return ``W_t = Y_t - A X_t``; without factors or constants, `returns` itself.

        Parameters
        ----------
        returns, factors : ndarray of shape (T, p, q) and (T, m, q)

        Returns
        -------
        ndarray of shape (T, p, q)
        """
        residuals = subtract_known(returns, factors, self.coefficients)
        return residuals if self.intercepts is None else residuals - self.intercepts

    def residuals(self, returns: Array, factors: Array) -> Array:
        """Return ``Y_t - A X_t - L_t``.

        Parameters
        ----------
        returns, factors : ndarray of shape (T, p, q) and (T, m, q)

        Returns
        -------
        ndarray of shape (T, p, q)
        """
        signal = self.signal(self.scores(returns, factors), factors)
        return np.subtract(returns, signal, out=signal)
