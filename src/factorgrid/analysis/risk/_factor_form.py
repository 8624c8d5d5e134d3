"""A covariance as factors plus a diagonal, and the sums that need no full matrix."""

from dataclasses import dataclass, replace

import numpy as np

from factorgrid.support._numbers import Array


@dataclass(frozen=True, eq=False)
class FactorForm:
    """The covariance ``X F X' + diag(specific)`` of N series, with ``F = root root'``.

    Attributes
    ----------
    exposures : ndarray of shape (N, K)
        X.
    root : ndarray of shape (K, K)
    specific : ndarray of shape (N,)
        Positive variances.
    """

    exposures: Array
    root: Array
    specific: Array

    def scaled(self, scales: Array) -> "FactorForm":
        """Return the covariance of the series, each multiplied by its entry of `scales`."""
        exposures, specific = self.exposures * scales[:, None], self.specific * scales**2
        return FactorForm(exposures, self.root, specific)

    def times(self, multiple: float) -> "FactorForm":
        """Return a multiple of the covariance, with the same exposures."""
        return FactorForm(self.exposures, self.root * multiple**0.5, self.specific * multiple)

    def of(self, chosen: np.ndarray) -> "FactorForm":
        """Return the covariance of some of the series."""
        return replace(self, exposures=self.exposures[chosen], specific=self.specific[chosen])

    def dense(self) -> Array:
        """Form the N × N matrix."""
        loadings = self.exposures @ self.root
        matrix = loadings @ loadings.T
        matrix[np.diag_indices_from(matrix)] += self.specific
        return matrix

    def multiply(self, vector: Array) -> Array:
        """Multiply a vector by the covariance."""
        common = self.root @ (vector @ self.exposures @ self.root)
        return self.exposures @ common + self.specific * vector

    def solve(self, vector: Array) -> Array:
        """Multiply a vector by the inverse, by Woodbury's identity."""
        sd = np.sqrt(self.specific)
        exposures, right = self.exposures / sd[:, None], vector / sd
        core = np.eye(len(self.root)) + self.root.T @ (exposures.T @ exposures) @ self.root
        common = self.root @ np.linalg.solve(core, right @ exposures @ self.root)
        return (right - exposures @ common) / sd


def covariance_root(centred: Array) -> Array:
    """Return a square root (K, K) of the covariance of centred data (T, K), singular or not."""
    sizes = np.linalg.norm(centred, axis=0)
    unit = centred / np.where(sizes > 0, sizes, 1)
    values, vectors = np.linalg.eigh(unit.T @ unit)
    return sizes[:, None] * vectors * np.sqrt(np.maximum(values, 0) / (len(centred) - 1))
