"""Kalman smoothers for the states: exact, or a steady-state approximation when they are many."""

from functools import cached_property

import numpy as np

from factorgrid.estimation._likelihood.parameters import Parameters
from factorgrid.estimation._likelihood.tridiagonal import Tridiagonal
from factorgrid.support._numbers import Array

_MOST_STEPS = 200
_ACCURACY = 1e-5


def _prior(model: Parameters, size: int) -> tuple[Array, Array, Array]:
    """Return the blocks that the VAR adds to the precision of `size` states a period.

    They are those of a period's own innovation, of the next period's, and of the two together.
    """
    n = len(model.transition)
    own, ahead, below = np.zeros((3, size, size))
    own[:n, :n] = np.linalg.inv(model.innovation)
    below[:n, :n] = -own[:n, :n] @ model.transition
    ahead[:n, :n] = -model.transition.T @ below[:n, :n]
    return own, ahead, below


class ExactSmoother:
    """The exact smoother, for periods that each have their own `information` (T, n, n) at weight 1.

    Attributes
    ----------
    log_determinant : float
        Of the precision of all the states.
    """

    def __init__(self, model: Parameters, information: Array) -> None:
        own, ahead, below = _prior(model, information.shape[1])
        diagonal = model.weights[:, None, None] * information
        diagonal += own + ahead
        diagonal[-1] -= ahead
        self._information = information
        self._precision = Tridiagonal(diagonal, np.broadcast_to(below, diagonal[1:].shape))
        self.log_determinant = self._precision.log_determinant

    def solve(self, values: Array) -> Array:
        """Return the covariance of all the states times `values` (T, n, any)."""
        return self._precision.solve(values)

    @cached_property
    def _blocks(self) -> tuple[Array, Array]:
        variances, lagged = self._precision.inverse_blocks()
        return variances, lagged.sum(axis=0)

    def traces(self) -> Array:
        """Return the trace of each period's information times its covariance."""
        return np.einsum("tab,tab->t", self._information, self._blocks[0])

    def total(self, weights: Array, periods: np.ndarray | slice = slice(None)) -> Array:
        """Sum the weighted covariances over the last axis of `periods`."""
        return np.einsum("...t,...tab->...ab", weights[periods], self._blocks[0][periods])

    def pairs(self) -> tuple[Array, Array, Array]:
        """Sum the covariances of all periods, of all but the last, and with the period before."""
        variances, lagged = self._blocks
        earlier = variances[:-1].sum(axis=0)
        return earlier + variances[-1], earlier, lagged


class SteadySmoother:
    """A steady-state smoother for periods that share one `information` (n, n): O(n²), not O(n³).

    The means are exact. For the covariances, a period has its own weight but lies in an infinite
    series of periods of weight 1. All periods' covariances then have the same eigenvectors.
    """

    def __init__(self, model: Parameters, information: Array) -> None:
        self._weights, self._information = model.weights[:, None], information
        own, self._ahead, self._below = _prior(model, len(information))
        self._prior = prior = own + self._ahead
        past, future = (
            _riccati_limit(information + prior, link) for link in (self._below, self._below.T)
        )
        self._axes, self._variances = self._inverses(prior - past - future)
        axes, variances = self._inverses(prior - future)
        self._given_past = axes * variances.mean(axis=0) @ axes.T
        volume = 2 * len(variances) * np.linalg.slogdet(axes)[1] + np.log(variances).sum()
        self.log_determinant = -float(volume)

    def _inverses(self, rest: Array) -> tuple[Array, Array]:
        """Write each ``inv(weight × information + rest)`` as ``axes diag(variances) axes'``."""
        from scipy.linalg import eigh

        values, axes = eigh(rest, self._information)
        return axes, 1 / (self._weights + np.maximum(values, 0))

    def solve(self, values: Array) -> Array:
        """Return the covariance of all the states times `values` (T, n, 1)."""
        from scipy.sparse.linalg import LinearOperator, cg

        def precision(flat: Array) -> Array:
            states = flat.reshape(self._variances.shape)
            product = self._weights * (states @ self._information) + states @ self._prior
            product[-1] -= states[-1] @ self._ahead
            product[:-1] += states[1:] @ self._below
            product[1:] += states[:-1] @ self._below.T
            return product.ravel()

        def approximate_inverse(flat: Array) -> Array:
            along = flat.reshape(self._variances.shape) @ self._axes
            return (along * self._variances @ self._axes.T).ravel()

        matrix, preconditioner = (
            LinearOperator((values.size, values.size), apply, dtype=float)
            for apply in (precision, approximate_inverse)
        )
        solved = cg(matrix, values.ravel(), rtol=_ACCURACY, maxiter=_MOST_STEPS, M=preconditioner)
        return solved[0].reshape(values.shape)

    def traces(self) -> Array:
        """Return the trace of the information times each period's covariance."""
        return self._variances.sum(axis=1)

    def total(self, weights: Array, periods: np.ndarray | slice = slice(None)) -> Array:
        """Sum the weighted covariances over the `periods`."""
        return self._axes * (weights[periods] @ self._variances[periods]) @ self._axes.T

    def pairs(self) -> tuple[Array, Array, Array]:
        """Sum the covariances of all periods, of all but the last, and with the period before.

        All follow from one regression on the period before, so that they are consistent.
        """
        periods = len(self._weights)
        earlier = self.total(np.ones(periods), slice(-1))
        slopes = -self._given_past @ self._below
        lagged = slopes @ earlier
        return periods * self._given_past + lagged @ slopes.T, earlier, lagged


def _riccati_limit(diagonal: Array, link: Array) -> Array:
    """Iterate the Riccati recursion ``X = link inv(diagonal - X) link'`` to its fixed point."""
    term = np.zeros_like(diagonal)
    for _ in range(_MOST_STEPS):
        before, term = term, link @ np.linalg.solve(diagonal - term, link.T)
        if np.abs(term - before).max() <= _ACCURACY * np.abs(term).max():
            break
    return term
