"""Products over a matrix series of shape (T, a, b), arranged so that BLAS does the work."""

from collections.abc import Callable, Iterator
from functools import reduce

import numpy as np

from factorgrid.support._numbers import Array
from factorgrid.support._threads import Result, shared_out

_CHUNK = 2**17  # entries; a temporary of this size stays in the processor's cache
_SHARE = 2**18  # entries; fewer are not worth a thread of their own
_WIDE = 600  # columns; BLAS shares a wider product well among its own threads
_LONG_LOOP = 20  # entries


def chunks(series: Array, entries: int = _CHUNK) -> Iterator[slice]:
    """Split the periods of `series` into runs of about `entries` numbers."""
    step = max(1, entries // max(1, series[0].size))
    return (slice(start, start + step) for start in range(0, len(series), step))


def transposed(series: Array) -> Array:
    """Return a view in which every matrix is transposed."""
    return series.swapaxes(1, 2)


def in_threads(work: Callable[[slice], Result], series: Array) -> list[Result]:
    """Do `work` on runs of the periods at once. BLAS does copies and thin products on one core."""
    return shared_out(work, len(series), series.size // _SHARE)


def cross_product(left: Array, right: Array) -> Array:
    """Return ``sum_t left_t' right_t`` for series (T, a, b) and (T, a, c), as (b, c)."""
    b, c = left.shape[2], right.shape[2]

    def summed(periods: slice) -> Array:
        first, second = left[periods], right[periods]
        if first.flags.c_contiguous and second.flags.c_contiguous:
            return first.reshape(-1, b).T @ second.reshape(-1, c)
        total = np.zeros((b, c), left.dtype)
        # Stacking a transposed view copies it, so do that a run of periods at a time.
        for run in chunks(first, max(_CHUNK, 4 * b * c)):
            stacked = _stacked(first[run])
            total += stacked.T @ (stacked if right is left else _stacked(second[run]))
        return total

    return summed(slice(None)) if min(b, c) > _WIDE else reduce(np.add, in_threads(summed, left))


def _stacked(series: Array) -> Array:
    """Stack the matrices of (T, a, b) into (T a, b), by a copy with a long inner loop."""
    if series.strides[1] < series.strides[2] and series.shape[1] >= _LONG_LOOP:
        return series.transpose(2, 0, 1).reshape(series.shape[2], -1).T
    return series.reshape(-1, series.shape[2])


def before(matrix: Array, series: Array) -> Array:
    """Return every ``matrix @ series_t``."""
    shape = len(series), len(matrix), series.shape[2]
    product = np.empty(shape, np.result_type(matrix, series))
    larger = max(series, product, key=np.size)
    in_threads(lambda run: np.matmul(matrix, series[run], out=product[run]), larger)
    return product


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
