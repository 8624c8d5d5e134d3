"""Products over a matrix series of shape (T, a, b), arranged so that BLAS does the work."""

from collections.abc import Iterator
from contextlib import nullcontext

import numpy as np

from factorgrid.support._numbers import Array
from factorgrid.support._threads import one_blas_thread

_CHUNK = 2**17  # entries; a temporary of this size stays in the processor's cache
_LONG_LOOP = 32  # entries
_NARROW = 8  # columns
_ONE_THREAD = 160  # columns; threads that share a smaller symmetric product wait for each other


def chunks(series: Array, entries: int = _CHUNK) -> Iterator[slice]:
    """Split the periods of `series` into runs of about `entries` numbers."""
    step = max(1, entries // max(1, series[0].size))
    return (slice(start, start + step) for start in range(0, len(series), step))


def transposed(series: Array) -> Array:
    """Return a view in which every matrix is transposed."""
    return series.swapaxes(1, 2)


def cross_product(left: Array, right: Array) -> Array:
    """Return ``sum_t left_t' right_t`` for series (T, a, b) and (T, a, c), as (b, c)."""
    (_, a, b), c = left.shape, right.shape[2]
    if max(b, c) <= _NARROW and a >= 2 * _LONG_LOOP:
        # BLAS has a quicker routine for small products than for one that is long and thin. NumPy
        # passes it over if both factors are the same array, so the last column goes apart.
        parts = (right[:, :, :-1], right[:, :, -1:]) if right is left else (right,)
        sums = [(transposed(left) @ part).sum(axis=0, dtype=float) for part in parts]
        return np.hstack(sums, dtype=left.dtype)
    alone = right is left and b <= _ONE_THREAD and left.size > _CHUNK
    with one_blas_thread() if alone else nullcontext():
        if left.flags.c_contiguous and right.flags.c_contiguous:
            return left.reshape(-1, b).T @ right.reshape(-1, c)
        total = np.zeros((b, c), left.dtype)
        # Stacking a transposed view copies it, so do that a run of periods at a time.
        for run in chunks(left, max(_CHUNK, 4 * b * c)):
            stacked = _stacked(left[run])
            total += stacked.T @ (stacked if right is left else _stacked(right[run]))
        return total


def lagged_products(series: Array, lags: int) -> Array:
    """Return ``sum_t series_t' series_{t+h}`` for h from 1 to `lags`, as (lags, b, b)."""
    _, a, b = series.shape
    if series.flags.c_contiguous or b <= _NARROW:
        return np.stack([cross_product(series[:-h], series[h:]) for h in range(1, lags + 1)])
    totals = np.zeros((lags, b, b), series.dtype)
    # One stacked copy of a run serves as both the earlier and the later periods.
    for run in chunks(series, max(_CHUNK, 4 * b * b)):
        stacked = _stacked(series[run.start : run.stop + lags])
        for lag, total in enumerate(totals, start=1):
            late = stacked[lag * a :][: (run.stop - run.start) * a]
            total += stacked[: len(late)].T @ late
    return totals


def _stacked(series: Array) -> Array:
    """Stack the matrices of (T, a, b) into (T a, b), by a copy with a long inner loop."""
    if series.strides[1] < series.strides[2] and series.shape[1] >= _LONG_LOOP:
        return series.transpose(2, 0, 1).reshape(series.shape[2], -1).T
    return series.reshape(-1, series.shape[2])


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
