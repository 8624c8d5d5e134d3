"""Filling the missing cells of a period from its observed ones, given the loadings."""

import numpy as np
from numpy.typing import NDArray

from factorgrid.estimation._arrays import Array, times, transposed

Mask = NDArray[np.bool_]

_LEAST_SHARE = 0.1  # of a factor's squared loadings; a day that shows less of it is damped
_GRAM_BLOCK = 2**22  # entries


def fill_gaps(residuals: Array, row_loadings: Array, column_loadings: Array) -> Array:
    """Replace each NaN in ``W = Y - A X``, of shape (T, p, q), by the latent signal.

    Each period's factors are the least squares of its own observed cells on the orthonormal
    loadings. A factor whose loadings lie almost wholly in the gaps is damped towards zero, since
    least squares would magnify the noise. Complete data come back as they are.
    """
    gaps = np.isnan(residuals)
    incomplete = np.flatnonzero(gaps.any(axis=(1, 2)))
    if len(incomplete) == 0:
        return residuals
    filled = np.where(gaps, 0, residuals)
    k, r = row_loadings.shape[1], column_loadings.shape[1]
    if k == 0:
        return filled
    step = max(1, _GRAM_BLOCK // max((k * r) ** 2, residuals[0].size * r))
    for start in range(0, len(incomplete), step):
        days = incomplete[start : start + step]
        part, holes = filled[days], gaps[days]
        moments = times(row_loadings.T @ part, column_loadings).reshape(len(days), -1, 1)
        latent = _damped_inverses(holes, row_loadings, column_loadings) @ moments
        latent = latent.reshape(len(days), k, r)
        filled[days] = np.where(holes, row_loadings @ times(latent, column_loadings.T), part)
    return filled


def _damped_inverses(gaps: Mask, row_loadings: Array, column_loadings: Array) -> Array:
    """Invert, for each period, the (kr × kr) Gram matrix of the observed cells' loadings."""
    k, r = row_loadings.shape[1], column_loadings.shape[1]
    # Late listings leave few distinct patterns of gaps, and each is decomposed once.
    packed = np.packbits(gaps.reshape(len(gaps), -1), axis=1)
    keys = np.ascontiguousarray(packed).view(f"V{packed.shape[1]}").ravel()
    _, first, pattern = np.unique(keys, return_index=True, return_inverse=True)
    observed = (~gaps[first]).astype(row_loadings.dtype)
    grams = row_products(row_loadings).T @ times(observed, row_products(column_loadings))
    grams = grams.reshape(-1, k, k, r, r).swapaxes(2, 3).reshape(-1, k * r, k * r)
    shares, vectors = np.linalg.eigh(grams)
    return (vectors / np.maximum(shares, _LEAST_SHARE)[:, None] @ transposed(vectors))[pattern]


def row_products(matrix: Array) -> Array:
    """Return each row's outer product with itself, flattened: (n, k) becomes (n, k²)."""
    return (matrix[:, :, None] * matrix[:, None, :]).reshape(len(matrix), -1)
