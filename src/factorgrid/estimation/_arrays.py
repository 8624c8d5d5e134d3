"""Products over a matrix series of shape (T, a, b), arranged so that BLAS does the work."""

from collections.abc import Iterator

import numpy as np

from factorgrid.support._numbers import Array

_CHUNK = 2**17  # entries; a temporary of this size stays in the processor's cache
_LONG_LOOP = 20  # entries


def chunks(series: Array, entries: int = _CHUNK) -> Iterator[slice]:
    """Split the periods of `series` into chunks of about `entries` numbers."""
    step = max(1, entries // max(1, series[0].size))
    return (slice(start, start + step) for start in range(0, len(series), step))


def transposed(series: Array) -> Array:
    """Return a view in which every matrix is transposed."""
    return series.swapaxes(1, 2)


def cross_product(left: Array, right: Array) -> Array:
    """Return ``sum_t left_t' right_t`` for series (T, a, b) and (T, a, c), as (b, c)."""
    (periods, a, b), c = left.shape, right.shape[2]
    if left.flags.c_contiguous and right.flags.c_contiguous:
        return left.reshape(periods * a, b).T @ right.reshape(periods * a, c)
    total = np.zeros((b, c), left.dtype)
    # Stacking a transposed view copies it, so do that a chunk of periods at a time.
    for chunk in chunks(left, max(_CHUNK, 4 * b * c)):
        stacked = _stacked(left[chunk])
        total += stacked.T @ (stacked if right is left else _stacked(right[chunk]))
    return total


def _stacked(series: Array) -> Array:
    """Stack the matrices of (T, a, b) into (T a, b), by a copy with a long inner loop."""
    periods, a, b = series.shape
    if series.strides[1] < series.strides[2] and a >= _LONG_LOOP:
        return series.transpose(2, 0, 1).reshape(b, periods * a).T
    return series.reshape(periods * a, b)


def left_multiply(matrix: Array, series: Array) -> Array:
    """Return every ``matrix @ series_t``, in one product where the layout allows."""
    if not transposed(series).flags.c_contiguous:
        return matrix @ series
    periods, a, b = series.shape
    product = matrix @ transposed(series).reshape(-1, a).T
    return np.ascontiguousarray(product.reshape(len(matrix), periods, b).swapaxes(0, 1))


def times(series: Array, matrix: Array) -> Array:
    """Return every ``series_t @ matrix``, in one product where the layout allows."""
    # A product for each period reads the matrix each time, which for a large one is worse
    # than copying the series.
    if not series.flags.c_contiguous and matrix.size <= 4 * series[:1].size:
        return series @ matrix
    periods, a, b = series.shape
    return (series.reshape(periods * a, b) @ matrix).reshape(periods, a, matrix.shape[1])


def squared_norms(series: Array) -> Array:
    """Return each period's squared Frobenius norm, in float64."""
    flat = (series if series.flags.c_contiguous else transposed(series)).reshape(len(series), -1)
    return np.vecdot(flat, flat).astype(np.float64)


def row_products(matrix: Array) -> Array:
    """Return each row's outer product with itself, flattened: (n, k) becomes (n, k²)."""
    return (matrix[:, :, None] * matrix[:, None, :]).reshape(len(matrix), matrix.shape[1] ** 2)


def gram_matrices(weights: np.ndarray, design: Array) -> Array:
    """Return ``design' diag(w) design`` (a, k, k) for each row w of `weights` (a, n)."""
    count = design.shape[1]
    return (weights @ row_products(design)).reshape(len(weights), count, count)


def moving_sums(values: Array, length: int) -> Array:
    """Sum every window of `length` periods along the first axis."""
    totals = np.cumsum(np.insert(values, 0, 0, axis=0), axis=0)
    return totals[length:] - totals[:-length]


def principal_axes(factors: Array) -> tuple[Array, Array]:
    """Return the rotations that order the rows and the columns of factors (T, k, r) by variance."""
    rows, columns = (np.linalg.eigh(cross_product(v, v))[1] for v in (transposed(factors), factors))
    return rows[:, ::-1], columns[:, ::-1]
