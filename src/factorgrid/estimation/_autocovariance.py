"""The paper's matrices M1 and M2, by whichever of two routes costs less.

With V the T × pq matrix whose rows are the W_t:

- the *direct* route forms ``Omega(h) = V[:-h]' V[h:] / (T - h)``, which serves both matrices;
- the *Gram* route uses ``M1 = sum_ts K_ts W_t W_s'``, where ``G = V V'`` and
  ``K_ts = sum_h G_{t+h,s+h} / (T - h)^2``.

Both work in blocks, so that neither holds the whole of Omega or of G. A large side's matrix is not
formed, and if it is wanted alone beside a short side, as in a projection, neither is K.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Literal

import numpy as np

from factorgrid.estimation._arrays import chunks, cross_product, times, transposed
from factorgrid.estimation._spectrum import Operator, is_large
from factorgrid.support._numbers import Array
from factorgrid.support._progress import Item, progress

Route = Literal["direct", "gram"]

_LONG_WORK = 1e11  # operations; about a second
_GRAM_SLOWDOWN = 1.15  # its products are thinner, so an operation takes this much longer
_PERIODS_PER_SHORT_SIDE = 200  # from this ratio on, Lanczos costs less than forming G


def operation_counts(shape: tuple[int, ...], lags: int) -> dict[Route, float]:
    """Count each route's floating-point operations for a series of this shape."""
    periods, rows, columns = (float(n) for n in shape)
    cells, sides = rows * columns, rows + columns
    return {
        "direct": lags * cells**2 * (2 * periods + sides),
        "gram": 2 * periods * cells * (periods + _kernel_block(shape[0]) + sides),
    }


def choose_route(shape: tuple[int, ...], lags: int, leading_only: int | None = None) -> Route:
    """Return the cheaper route; only the Gram route can do without a large side's matrix."""
    counts = operation_counts(shape, lags)
    large = is_large(max(shape[1:]), shape[0], leading_only)
    return "gram" if large or _GRAM_SLOWDOWN * counts["gram"] < counts["direct"] else "direct"


def autocovariance_moments(
    series: Array,
    lags: int,
    route: Route | None = None,
    sides: Sequence[int] = (0, 1),
    leading_only: int | None = None,
) -> list[Array | Operator]:
    """Return M1 (p × p) and M2 (q × q) of a series of shape (T, p, q), over lags 1 to `lags`.

    ``M1 = sum_h sum_ij Omega_ij(h) Omega_ij(h)'``, where ``Omega_ij(h)`` is the mean of
    ``w_{t,i} w_{t+h,j}'`` and ``w_{t,i}`` is column i of W_t; M2 is the same for the transposes.
    `sides` says which are wanted, 0 for M1 and 1 for M2. One that `is_large`, given `leading_only`,
    comes back as an `Operator`.
    """
    if not series.flags.c_contiguous and transposed(series).flags.c_contiguous:
        swapped = [1 - side for side in sides]
        return autocovariance_moments(transposed(series), lags, route, swapped, leading_only)
    series = np.ascontiguousarray(series)
    periods, *sizes = series.shape
    dense = [side for side in sides if not is_large(sizes[side], periods, leading_only)]
    is_long = periods > _PERIODS_PER_SHORT_SIDE * lags * sizes[1 - sides[0]]
    if len(sides) == 1 and not dense and is_long:
        return [_kernel_operator(_to_last(sides[0], series), partial(_kernel_times, series, lags))]
    if (route or choose_route(series.shape, lags, leading_only)) == "gram":
        return _gram_route(series, lags, sides, dense)
    both = _direct_route(series, lags)
    return [both[side] for side in sides]


def _direct_route(series: Array, lags: int) -> tuple[Array, Array]:
    periods, rows, columns = series.shape
    flat = series.reshape(periods, -1)
    cells = flat.shape[1]
    width = _omega_block(cells)
    row_moment = np.zeros((rows, rows), series.dtype)
    column_moment = np.zeros((columns, columns), series.dtype)
    parts = [(lag, start) for lag in range(1, lags + 1) for start in range(0, cells, width)]
    for lag, start in _with_progress(parts, operation_counts(series.shape, lags)["direct"]):
        by_row, by_column = outer_squares(flat[:-lag].T @ flat[lag:, start : start + width], rows)
        row_moment += by_row / (periods - lag) ** 2
        column_moment += by_column / (periods - lag) ** 2
    return row_moment, column_moment


def outer_squares(omega: Array, rows: int) -> tuple[Array, Array]:
    """Return the terms of M1 and M2 that come from some columns of one lag's Omega, (pq, n)."""
    blocks = np.ascontiguousarray(omega).reshape(rows, len(omega) // rows, -1)
    by_row = blocks.reshape(rows, -1)
    squares = [(blocks[part] @ blocks[part].mT).sum(0) for part in chunks(blocks, 2**15)]
    return by_row @ by_row.T, np.sum(squares, axis=0)


def _gram_route(
    series: Array, lags: int, sides: Sequence[int], dense: list[int]
) -> list[Array | Operator]:
    """Return a matrix for each of the `dense` sides, and an operator for the other `sides`."""
    periods, *sizes = series.shape
    flat = series.reshape(periods, -1)
    halves = {side: np.zeros((sizes[side],) * 2, series.dtype) for side in dense}
    keep_kernel = len(dense) < len(sides)
    kernel = np.zeros((periods, periods) if keep_kernel else (0, 0), series.dtype)
    scratch = np.empty_like(flat[: _kernel_block(periods)])
    piece = max([2**16, *(4 * half.size for half in halves.values())])
    # K is symmetric, so its lower triangle gives half of each M and the transpose gives the rest.
    for span, block in _lower_kernel(series, lags):
        mixed = np.matmul(block, flat[: span.stop], out=scratch[: len(block)]).reshape(-1, *sizes)
        for part in chunks(mixed, piece):  # both sides use a piece while it is in the cache
            for side, half in halves.items():
                half += cross_product(
                    _to_last(side, series[span][part]), _to_last(side, mixed[part])
                )
        if keep_kernel:
            kernel[span, : span.stop] = block
    kernel = kernel + kernel.T
    return [
        halves[side] + halves[side].T
        if side in halves
        else _kernel_operator(_to_last(side, series), kernel.__matmul__)
        for side in sides
    ]


def _to_last(side: int, series: Array) -> Array:
    """Return a view that has `side` as its last axis."""
    return series if side else transposed(series)


def _lower_kernel(series: Array, lags: int) -> Iterator[tuple[slice, Array]]:
    """Yield blocks of rows of K's lower triangle, with the diagonal halved."""
    periods = len(series)
    flat = series.reshape(periods, -1)
    height = _kernel_block(periods)
    starts = range(0, periods - 1, height)
    for start in _with_progress(starts, operation_counts(series.shape, lags)["gram"]):
        stop = min(start + height, periods - 1)
        days = flat[start + 1 : stop + lags]
        gram = np.hstack([days @ flat[1 : start + 1].T, days @ days.T])  # BLAS halves the second
        block = gram[: stop - start, :stop] / (periods - 1) ** 2
        for lag in range(2, lags + 1):
            part = gram[lag - 1 : lag - 1 + stop - start, lag - 1 : lag - 1 + stop]
            block[: part.shape[0], : part.shape[1]] += part / (periods - lag) ** 2
        size = stop - start
        block[:, start:] *= np.tri(size, dtype=block.dtype) - np.eye(size, dtype=block.dtype) / 2
        yield slice(start, stop), block


def _omega_block(cells: int) -> int:
    # About 64 MB of Omega's columns at a time.
    return max(256, 2**23 // cells)


def _kernel_block(periods: int) -> int:
    # Taller blocks multiply faster but waste more of their triangle on the diagonal.
    return int(np.clip(periods // 8, 96, 384))


def _kernel_times(series: Array, lags: int, block: Array) -> Array:
    """Multiply a block (T, n) by K, without forming K."""
    flat, product = series.reshape(len(series), -1), np.zeros_like(block)
    for lag in range(1, lags + 1):
        late = flat[lag:]
        product[:-lag] += late @ (block[:-lag].T @ late).T / len(late) ** 2
    return product


def _kernel_operator(series: Array, kernel_times: Callable[[Array], Array]) -> Operator:
    """Return ``sum_ts K_ts S_t' S_s`` as an operator."""
    series = np.ascontiguousarray(series)

    def apply(block: Array) -> Array:
        scores = times(series, block)
        mixed = kernel_times(scores.reshape(len(series), -1))
        return cross_product(series, mixed.reshape(scores.shape))

    return Operator(series.shape[2], series.dtype, apply)


def _with_progress(parts: Iterable[Item], operations: float) -> Iterable[Item]:
    return progress(parts, "Autocovariances") if operations > _LONG_WORK else parts
