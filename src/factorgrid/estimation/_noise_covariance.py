"""A separable (Kronecker) covariance for a matrix series, and whitening by it."""

from dataclasses import dataclass

import numpy as np

from factorgrid.estimation._arrays import cross_product, times, transposed
from factorgrid.estimation._subspace import column_signs
from factorgrid.support._numbers import Array

_PASSES = 2


@dataclass(frozen=True, eq=False)
class Whitener:
    """One side's covariance ``D L L' D``, with D the diagonal matrix of standard deviations.

    Attributes
    ----------
    scales : ndarray of shape (n,)
        The diagonal of D.
    root, inverse_root : ndarray of shape (n, n) or None
        L, a Cholesky factor of the correlations, and its inverse. None stands for the identity.
    """

    scales: Array
    root: Array | None = None
    inverse_root: Array | None = None

    def whiten(self, series: Array) -> Array:
        """Remove the covariance from the last axis of a series (T, a, n)."""
        if self.inverse_root is None:
            return np.divide(series, self.scales.astype(series.dtype), order="C")
        return times(series, (self.inverse_root / self.scales).T.astype(series.dtype))

    def precision(self) -> Array:
        """Return the inverse of the covariance."""
        if self.inverse_root is None:
            return np.diag(self.scales**-2)
        forward = self.inverse_root / self.scales
        return forward.T @ forward

    def restore(self, whitened: Array) -> tuple[Array, Array]:
        """Map orthonormal loadings (n, k) of the whitened series back to the data's units.

        Returns
        -------
        loadings : ndarray of shape (n, k)
            Orthonormal, with positive sums; the first j span the first j of `whitened`.
        weights : ndarray of shape (n, k)
            Those of generalized least squares on the loadings: ``weights' loadings = I``.
        """
        spanning = dual = whitened
        if self.root is not None and self.inverse_root is not None:
            spanning, dual = self.root @ whitened, self.inverse_root.T @ whitened
        loadings, triangle = np.linalg.qr(self.scales[:, None] * spanning)
        weights = dual / self.scales[:, None] @ triangle.T
        loadings, weights = loadings.astype(whitened.dtype), weights.astype(whitened.dtype)
        signs = column_signs(loadings)
        return loadings * signs, weights * signs


def flip_flop(series: Array) -> tuple[Whitener, Whitener]:
    """Run the flip-flop algorithm: estimate each side's covariance with the other's removed."""
    rows = shrunk_covariance(transposed(series))
    columns = shrunk_covariance(transposed(rows.whiten(transposed(series))))
    for _ in range(_PASSES - 1):
        rows = shrunk_covariance(transposed(columns.whiten(series)))
        columns = shrunk_covariance(transposed(rows.whiten(transposed(series))))
    return rows, columns


def shrunk_covariance(series: Array) -> Whitener:
    """Estimate the covariance of the last axis of a series (T, a, n), without centring.

    The correlations are shrunk towards zero by the share ``sqrt(n / Ta)``, the order of the
    relative error in a sample covariance's eigenvalues. From n = Ta on only variances remain.
    """
    periods, other, size = series.shape
    count = periods * other
    shrinkage = np.sqrt(size / count)
    if shrinkage >= 1:
        return Whitener(_scales(np.einsum("tai,tai->i", series, series) / count, series.dtype))
    covariance = cross_product(series, series).astype(np.float64) / count
    scales = _scales(np.diag(covariance), series.dtype)
    correlation = covariance * ((1 - shrinkage) / scales) / scales[:, None]
    np.fill_diagonal(correlation, 1)
    root = np.linalg.cholesky(correlation)
    return Whitener(scales, root, np.linalg.inv(root))


def _scales(variances: Array, dtype: np.dtype) -> Array:
    """Return standard deviations, with a floor that keeps rounding error from being blown up."""
    scales = np.sqrt(variances.astype(np.float64))
    return np.maximum(scales, 1e3 * float(np.finfo(dtype).eps) * scales.max())
