"""The noise: a covariance for each side, a scale for each cell and a weight for each period."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from factorgrid.estimation._arrays import cross_product, times
from factorgrid.support._numbers import Array

LONGEST_FULL_SIDE = 500  # a full covariance costs its side's square for every vector, every sweep
LEAST_VARIANCE = 1e-10  # of the largest, so that a constant series gets a finite weight
MOST_DEGREES = 1e4  # of the Student t, which is then as good as Gaussian

_LEAST_SHRINKAGE = 1e-4  # keeps the covariance of repeated series invertible
_FEWEST_DEGREES = 2.0
_MOST_VARIANCE_RATIO = 10  # bounds a cell's scale, or a stale series would dictate the loadings
_PERIOD_FLOOR = 0.05  # on a period's variance, as a share of the median one


@dataclass(frozen=True, eq=False)
class Covariance:
    """One side's covariance.

    Attributes
    ----------
    values : ndarray of shape (n, n), or the variances (n,) if there are no correlations
    shrinkage : float
        The share by which the sample correlations were shrunk towards zero.
    """

    values: Array
    shrinkage: float = 1.0

    @property
    def is_diagonal(self) -> bool:
        """Whether it has variances alone."""
        return self.values.ndim == 1

    @property
    def variances(self) -> Array:
        """The diagonal."""
        return self.values if self.is_diagonal else np.diag(self.values)

    @property
    def parameters(self) -> float:
        """The variances, and the share of the correlations that shrinkage leaves free."""
        size = len(self.values)
        return size + (1 - self.shrinkage) * size * (size - 1) / 2

    @cached_property
    def root(self) -> Array:
        """The Cholesky factor, or the standard deviations."""
        return np.sqrt(self.values) if self.is_diagonal else np.linalg.cholesky(self.values)

    @property
    def log_determinant(self) -> float:
        """The logarithm of the determinant."""
        return 2 * float(np.log(self.root if self.is_diagonal else np.diag(self.root)).sum())

    @cached_property
    def _inverse(self) -> Array:
        return 1 / self.values if self.is_diagonal else np.linalg.inv(self.values)

    def times(self, matrix: Array) -> Array:
        """Return the covariance times `matrix` (n, any)."""
        return self.values[:, None] * matrix if self.is_diagonal else self.values @ matrix

    def solve_left(self, matrices: Array) -> Array:
        """Return the inverse times `matrices`, of shape (..., n, any)."""
        return self._inverse[:, None] * matrices if self.is_diagonal else self._inverse @ matrices

    def solve_right(self, series: Array) -> Array:
        """Return a series (T, any, n) times the inverse."""
        return series * self._inverse if self.is_diagonal else times(series, self._inverse)

    def gls_weights(self, loadings: Array) -> Array:
        """Return the weights (n, k) of generalized least squares on `loadings` (n, k)."""
        weighted = self.solve_left(loadings)
        return np.linalg.solve(loadings.T @ weighted, weighted.T).T

    def gls_projection(self, loadings: Array, basis: Array) -> Array:
        """Project `loadings` on the span of `basis`, by generalized least squares."""
        return basis @ (self.gls_weights(basis).T @ loadings)

    def whiten(self, series: Array) -> Array:
        """Remove the covariance from the last axis of a series (T, any, n)."""
        return series / self.root if self.is_diagonal else series @ np.linalg.inv(self.root).T

    def precision_among(self, places: np.ndarray) -> Array:
        """Return the inverse's entries (..., m, m) for every pair of `places` (..., m)."""
        first, second = places[..., :, None], places[..., None, :]
        if self.is_diagonal:
            return self._inverse[first] * (first == second)
        return self._inverse[first, second]

    def products(self, left: Array, right: Array) -> Array:
        """Return ``sum_t left_t' right_t`` in the shape of `values`."""
        if self.is_diagonal:
            return np.einsum("tai,tai->i", left, right)
        return cross_product(left, right)

    def scatter_add(self, places: np.ndarray, entries: Array) -> Array:
        """Add up `entries` (..., m, m) at the pairs of `places` (..., m), shaped like `values`."""
        first, second = np.broadcast_arrays(places[..., :, None], places[..., None, :])
        size = len(self.values)
        if self.is_diagonal:
            index, entries = first, entries * (first == second)
        else:
            index = first * size + second
        sums = np.bincount(index.ravel(), entries.ravel(), self.values.size)
        return np.asarray(sums, float).reshape(self.values.shape)

    def best_scale(self, moment: Array) -> float:
        """Return the maximum likelihood multiple of the covariance, given a second moment."""
        return float(np.vdot(self._inverse, moment)) / len(moment)


def unit_covariance(size: int, other: int, periods: int) -> Covariance:
    """Return the identity for a side, as a full matrix if it is to have correlations.

    If the `other` side has size 1, they could stand in for any factor without autocorrelation.
    """
    full = min(size, other) > 1 and size < periods * other and size <= LONGEST_FULL_SIDE
    return Covariance(np.eye(size) if full else np.ones(size))


def shrunk(moment: Array, vectors: float, before: Covariance) -> Covariance:
    """Shrink the second moment of so many `vectors`, with a likelihood no lower than `before`.

    The correlations shrink by the share of their sum of squares that sampling error accounts for
    (Schäfer and Strimmer, 2005), or by less if that would lower the likelihood. The whole is then
    rescaled by maximum likelihood.
    """
    from scipy.optimize import brentq

    variances = moment if moment.ndim == 1 else np.diag(moment)
    variances = np.maximum(variances, LEAST_VARIANCE * variances.max(initial=1))
    if moment.ndim == 1:
        return Covariance(variances)
    scales = np.outer(np.sqrt(variances), np.sqrt(variances))
    sample = (moment + moment.T) / (2 * scales)
    np.fill_diagonal(sample, 1)
    squares = sample[np.triu_indices(len(sample), 1)] ** 2
    error = np.sum((1 - squares) ** 2) / vectors
    share = 1.0 if error >= squares.sum() else max(error / squares.sum(), _LEAST_SHRINKAGE)
    values = np.linalg.eigvalsh(sample)
    to_beat = before.log_determinant / len(sample) + np.log(before.best_scale(sample * scales))

    def size(share: float) -> float:
        return float(np.mean(values / ((1 - share) * values + share)))

    def loss(share: float) -> float:
        volumes = size(share) * variances * ((1 - share) * values + share)
        return float(np.mean(np.log(volumes)) - to_beat)

    if loss(share) > 0:
        least = _LEAST_SHRINKAGE
        share = brentq(loss, least, share) if loss(least) < 0 else least
    correlation = (1 - share) * sample + share * np.eye(len(sample))
    return Covariance(size(share) * correlation * scales, float(share))


@dataclass(frozen=True, eq=False)
class Scales:
    """Each cell's s.d. as a multiple of what its row and its column imply.

    Attributes
    ----------
    values : ndarray of shape (p, q)
        Their product along any row or column is 1.
    shrinkage : float
        The share by which their logarithms were shrunk. At 1 they are all 1.
    """

    values: Array
    shrinkage: float = 1.0

    @property
    def parameters(self) -> float:
        """The share of the free values that shrinkage leaves."""
        rows, columns = self.values.shape
        return (1 - self.shrinkage) * (rows - 1) * (columns - 1)

    def remove(self, series: Array) -> Array:
        """Divide a series (T, p, q) by them."""
        return series if self.shrinkage == 1 else series / self.values

    def among(self, cells: np.ndarray) -> Array:
        """Return their products (..., m, m) for every pair of `cells` (..., m)."""
        own = self.values.ravel()[cells]
        return own[..., :, None] * own[..., None, :]


def shrunk_scales(ratios: Array, periods: float) -> Scales:
    """Estimate the scales from the cells' mean squares over those that the two sides imply.

    They shrink by twice the share of their spread that sampling error accounts for, so that none
    are left where the rows and the columns explain the variances.
    """
    logs = np.log(np.clip(ratios, 1 / _MOST_VARIANCE_RATIO, _MOST_VARIANCE_RATIO))
    logs -= logs.mean(axis=0)
    logs -= logs.mean(axis=1, keepdims=True)
    error, spread = 2 / periods * (len(logs) - 1) * (logs.shape[1] - 1), np.sum(logs**2)
    share = float(2 * error / spread) if 0 < 2 * error < spread else 1.0
    return Scales(np.exp((1 - share) * logs / 2), share)


def student_weights(squares: Array, counts: np.ndarray) -> tuple[Array, float]:
    """Return each period's Student-t weight, and the maximum likelihood degrees of freedom.

    `squares` are the periods' whitened sums of squares, over `counts` observed cells. Very quiet
    periods, such as holidays filled with zeros, get a bounded weight: otherwise a few of them
    would draw the covariance to zero.
    """
    from scipy.optimize import brentq
    from scipy.special import digamma

    seen = counts > 0
    variances = squares[seen] / counts[seen]
    if not variances.any():
        return np.ones(len(counts)), MOST_DEGREES
    squares = np.maximum(squares, _PERIOD_FLOOR * np.median(variances[variances > 0]) * counts)

    def score(log_degrees: float) -> float:
        degrees = np.exp(log_degrees)
        weights, half = (degrees + counts) / (degrees + squares), (degrees + counts) / 2
        own = np.mean(np.log(weights) - weights + digamma(half) - np.log(half))
        return float(own + 1 + np.log(degrees / 2) - digamma(degrees / 2))

    low, high = np.log([_FEWEST_DEGREES, MOST_DEGREES])
    best = low if score(low) <= 0 else high if score(high) >= 0 else brentq(score, low, high)
    degrees = float(np.exp(best))
    return (degrees + counts) / (degrees + squares), degrees


def weights_term(weights: Array, degrees: float, counts: np.ndarray) -> float:
    """Return the term that makes the Gaussian log density a lower bound of the Student t's."""
    from scipy.special import gammaln

    prior, posterior = degrees / 2, (degrees + counts) / 2
    terms = prior * (np.log(prior * weights) - weights) - gammaln(prior)
    return float(np.sum(terms + gammaln(posterior) - posterior * (np.log(posterior) - 1)))
