"""Filling the missing cells of a period from its observed ones, given the loadings."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from factorgrid.estimation._arrays import row_products, times
from factorgrid.support._numbers import Array

Mask = NDArray[np.bool_]

_LEAST_SHARE = 0.1  # of a factor's squared loadings; if less is observed, its score is shrunk
_GRAM_BLOCK = 2**22  # entries


def fill_gaps(residuals: Array, row_loadings: Array, column_loadings: Array) -> Array:
    """Replace each NaN in ``W = Y - A X``, of shape (T, p, q), by the latent signal.

    Each period's factors are the least squares of its own observed cells on the orthonormal
    loadings. A factor whose loadings lie almost wholly in the gaps is shrunk towards zero, since
    least squares would magnify the noise. Complete data come back as they are.
    """
    gaps = np.isnan(residuals)
    incomplete = np.flatnonzero(gaps.any(axis=(1, 2)))
    if len(incomplete) == 0:
        return residuals
    filled = np.where(gaps, 0, residuals)
    if row_loadings.shape[1] == 0:
        return filled
    loadings = row_loadings, column_loadings
    for days in batches(incomplete, *loadings):
        grams, pattern = observed_grams(gaps[days], *loadings)
        inverses = floored_inverse(grams, _LEAST_SHARE, replacement=_LEAST_SHARE)
        signal = latent_signal(filled[days], inverses[pattern], *loadings)
        filled[days] = np.where(gaps[days], signal, filled[days])
    return filled


def batches(days: np.ndarray, row_loadings: Array, column_loadings: Array) -> Iterator[np.ndarray]:
    """Split periods into batches whose Gram matrices fit in memory together."""
    (rows, k), (columns, r) = row_loadings.shape, column_loadings.shape
    step = max(1, _GRAM_BLOCK // max((k * r) ** 2, rows * columns * r))
    return (days[start : start + step] for start in range(0, len(days), step))


def observed_grams(
    gaps: Mask, row_loadings: Array, column_loadings: Array
) -> tuple[Array, np.ndarray]:
    """Form the (kr × kr) Gram matrix of the observed cells' loadings.

    Late listings leave few distinct patterns of gaps, so each is formed once. Returns the
    patterns' matrices, and each period's pattern.
    """
    k, r = row_loadings.shape[1], column_loadings.shape[1]
    packed = np.packbits(gaps.reshape(len(gaps), -1), axis=1)
    keys = np.ascontiguousarray(packed).view(f"V{packed.shape[1]}").ravel()
    _, first, pattern = np.unique(keys, return_index=True, return_inverse=True)
    observed = (~gaps[first]).astype(row_loadings.dtype)
    grams = row_products(row_loadings).T @ times(observed, row_products(column_loadings))
    return grams.reshape(-1, k, k, r, r).swapaxes(2, 3).reshape(-1, k * r, k * r), pattern


def floored_inverse(grams: Array, least: float, replacement: float) -> Array:
    """Invert Gram matrices, with `replacement` for any eigenvalue that does not exceed `least`."""
    try:  # Cholesky fails only if there is such an eigenvalue, and is far cheaper than eigh
        np.linalg.cholesky(grams - least * np.eye(grams.shape[1], dtype=grams.dtype))
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(grams)
        return vectors / np.where(values > least, values, replacement)[:, None] @ vectors.mT
    return np.linalg.inv(grams)


def latent_signal(
    zeroed: Array, inverses: Array, row_loadings: Array, column_loadings: Array
) -> Array:
    """Fit periods that have zeros in their gaps, given each one's inverse Gram matrix."""
    moments = times(row_loadings.T @ zeroed, column_loadings)
    latent = (inverses @ moments.reshape(len(zeroed), -1, 1)).reshape(moments.shape)
    return row_loadings @ times(latent, column_loadings.T)
