"""A covariance as factors plus a diagonal, and the sums that need no full matrix."""

from dataclasses import dataclass, replace

import numpy as np

from factorgrid.support._numbers import Array

NULL = 1e-10  # of the largest eigenvalue


@dataclass(frozen=True, eq=False)
class FactorForm:
    """N series and m known factors, as sums of K independent shocks of variance 1.

    The series' covariance is ``loadings loadings' + diag(specific)``.

    Attributes
    ----------
    loadings : ndarray of shape (N, K)
    specific : ndarray of shape (N,)
        Positive variances.
    known : ndarray of shape (m, K)
        The known factors' loadings. They have no variance beside these.
    specific_shocks : int
        The number of shocks, at the end, that are the specific risks of series that span another.
    """

    loadings: Array
    specific: Array
    known: Array
    specific_shocks: int = 0

    @property
    def variances(self) -> Array:
        """The diagonal of the covariance."""
        return np.vecdot(self.loadings, self.loadings) + self.specific

    @property
    def idiosyncratic(self) -> Array:
        """The specific variances, with those that are held as `specific_shocks`."""
        loadings = self.loadings[:, self.loadings.shape[1] - self.specific_shocks :]
        return self.specific + np.vecdot(loadings, loadings)

    def with_idiosyncratic_times(self, multiple: float) -> "FactorForm":
        """Return the covariance with a multiple of the `idiosyncratic` risks."""
        loadings = self.loadings.copy()
        loadings[:, loadings.shape[1] - self.specific_shocks :] *= multiple**0.5
        return replace(self, loadings=loadings, specific=multiple * self.specific)

    def scaled(self, scales: Array) -> "FactorForm":
        """Return the covariance of the series, each multiplied by its entry of `scales`."""
        return replace(
            self, loadings=self.loadings * scales[:, None], specific=self.specific * scales**2
        )

    def times(self, multiple: float) -> "FactorForm":
        """Return a multiple of the covariance."""
        root = multiple**0.5
        return replace(self.scaled(np.full(len(self.specific), root)), known=self.known * root)

    def of(self, chosen: np.ndarray) -> "FactorForm":
        """Return the covariance of some of the series."""
        return replace(self, loadings=self.loadings[chosen], specific=self.specific[chosen])

    def dense(self) -> Array:
        """Form the N × N matrix."""
        matrix = self.loadings @ self.loadings.T
        matrix[np.diag_indices_from(matrix)] += self.specific
        return matrix

    def multiply(self, vector: Array) -> Array:
        """Multiply a vector by the covariance."""
        return self.loadings @ (vector @ self.loadings) + self.specific * vector

    def solve(self, vector: Array) -> Array:
        """Multiply a vector by the inverse, by Woodbury's identity."""
        sd = np.sqrt(self.specific)
        loadings, right = self.loadings / sd[:, None], vector / sd
        core = np.eye(loadings.shape[1]) + loadings.T @ loadings
        return (right - loadings @ np.linalg.solve(core, right @ loadings)) / sd


def symmetric_power(matrix: Array, power: float) -> Array:
    """Raise a symmetric matrix to a power, dropping its null and negative eigenvalues."""
    values, vectors = np.linalg.eigh(matrix)
    kept = values > NULL * values.max(initial=0)
    return vectors[:, kept] * values[kept] ** power @ vectors[:, kept].T
