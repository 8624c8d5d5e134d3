"""Eigenvalues and leading eigenvectors of a moment matrix, dense or given as an operator."""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import islice
from typing import Any

import numpy as np

from factorgrid.errors import ConvergenceWarning
from factorgrid.estimation._lanczos import SPARE_VECTORS, Operator, Pairs, lanczos
from factorgrid.estimation._subspace import column_signs
from factorgrid.support._numbers import Array
from factorgrid.support._progress import progress
from factorgrid.support._threads import one_blas_thread
from factorgrid.support._warnings import warn

DENSE_LIMIT = 2000  # no dense matrix is formed for a side longer than this and than the sample
SEARCHED_WHEN_LARGE = 20  # ranks that the ratio rule then searches, unless max_ranks says more

_MAX_PRODUCTS = 400
_ROUNDING = 1e-14
_SHORT_SIDE = 100  # below this, a partial decomposition is not worth importing SciPy
_LONG_SIDE = 1000  # below this, starting SciPy's BLAS threads costs more than they gain
_SIZE_PER_VECTOR = 8  # with fewer rows per eigenvector, a full decomposition is quicker
_FEWEST_PRODUCTS = 10  # Lanczos seldom needs fewer
_WARM_UP_PRODUCTS = 1  # before its error starts to fall
_SIZE_PER_PRODUCT = 150  # rows per eigenvector at which Lanczos costs as much as a dense matrix


def is_large(size: int, periods: int, leading_only: int | None = None) -> bool:
    """Say whether a side's moment is an `Operator`, and not dense. `Options` has `leading_only`."""
    if size > max(DENSE_LIMIT, periods):
        return True
    if leading_only is None:
        return False
    return size > max(_SIZE_PER_PRODUCT * (leading_only + SPARE_VECTORS), periods / 2)


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Eigenvalues, largest first, and the leading eigenvectors with positive sums.

    A dense matrix gives all its eigenvalues, an `Operator` only the leading ones.
    """

    values: Array
    vectors: Array
    converged: bool = True

    @property
    def size(self) -> int:
        """The order of the matrix."""
        return len(self.vectors)

    @property
    def rough_values(self) -> Array:
        """The eigenvalues, exact enough for the ratio rule."""
        return self.values

    def leading(self, count: int) -> Array:
        """Return the first `count` eigenvectors, of shape (size, count)."""
        return np.ascontiguousarray(self.vectors[:, :count])


class _DenseSpectrum(Spectrum):
    """A dense matrix's spectrum, computed lazily."""

    def __init__(self, matrix: Array, count: int) -> None:
        self._matrix, self._count, self._found = matrix, count, matrix[:, :0]

    @cached_property
    def values(self) -> Array:
        return _floored(np.linalg.eigvalsh(self._matrix)[::-1])

    @cached_property
    def vectors(self) -> Array:
        return self.leading(self._count)

    @property
    def size(self) -> int:
        return len(self._matrix)

    def leading(self, count: int) -> Array:
        if min(count, self.size) > (found := self._found).shape[1]:
            found = self._found = _eigenvectors(self._matrix, max(count, self._count))
        return np.ascontiguousarray(_signed(found[:, :count]))


class _RoughSpectrum(Spectrum):
    """An operator's spectrum, whose eigenvalues inside the noise are refined when first read."""

    def __init__(self, rough: Spectrum, finish: Callable[[], Spectrum]) -> None:
        vars(self).update(vectors=rough.vectors, converged=rough.converged)
        self._rough, self._finish = rough.values, finish

    @cached_property
    def values(self) -> Array:
        values = self._finish().values
        self._finish = partial(Spectrum, values, self.vectors)  # frees the operator's data
        return values

    @property
    def rough_values(self) -> Array:
        return self._rough

    def __reduce__(self) -> tuple[Any, ...]:
        return Spectrum, (self.values, self.vectors, self.converged)


def decompose(moment: Array | Operator, count: int, *, by_ratio: bool = False) -> Spectrum:
    """Return a spectrum with at least `count` eigenvectors; a dense matrix gives any number.

    `by_ratio` says that only as many will be used as the ratio rule picks. Those of an `Operator`
    are then exact only that far, which saves the slow work inside the noise.
    """
    if not isinstance(moment, Operator):
        return _DenseSpectrum(moment, count)
    count = min(max(count, 2), moment.size)
    if not by_ratio:
        return _search(moment, count, Pairs.vector_error)
    rough = _search(moment, count, Pairs.rank_error)
    return _RoughSpectrum(rough, lambda: _search(moment, count, Pairs.value_error, rough.vectors))


def _search(
    operator: Operator, count: int, error: Callable[[Pairs], float], start: Array | None = None
) -> Spectrum:
    """Run Lanczos until this measure of its `error` is down to rounding."""
    tolerance = max(1e-10, 30 * float(np.finfo(operator.dtype).eps))
    steps = islice(lanczos(operator, count, start), _MAX_PRODUCTS)
    for pairs in progress(steps, "Leading eigenvectors"):
        if converged := error(pairs) <= tolerance:
            break
    else:
        warn(
            f"The {count} leading eigenvectors still have a relative error of "
            f"{error(pairs):.1e} after {_MAX_PRODUCTS} products. Ask for lower ranks.",
            ConvergenceWarning,
        )
    vectors = _signed(pairs.vectors.astype(operator.dtype))
    return Spectrum(_floored(pairs.values), vectors, converged)


def _eigenvectors(matrix: Array, count: int) -> Array:
    """Find at least `count` leading eigenvectors, to rounding; by Lanczos if the gap is wide."""
    size = len(matrix)
    if size < max(_SHORT_SIDE, _SIZE_PER_VECTOR * count):
        return np.linalg.eigh(matrix)[1][:, ::-1]
    if (products := size // (_SIZE_PER_VECTOR * (count + SPARE_VECTORS))) >= _FEWEST_PRODUCTS:
        double = matrix.astype(np.float64, copy=False)
        steps = lanczos(Operator(size, double.dtype, double.__matmul__), count)
        for done, pairs in enumerate(steps, start=-_WARM_UP_PRODUCTS):
            if (error := pairs.vector_error()) <= _ROUNDING:
                return pairs.vectors.astype(matrix.dtype)
            if done > 0 and error > _ROUNDING ** (done / products):  # converging too slowly
                break
    from scipy.linalg import eigh

    with one_blas_thread() if size < _LONG_SIDE else nullcontext():
        vectors = eigh(matrix, subset_by_index=(size - count, size - 1), check_finite=False)[1]
    return vectors[:, ::-1]


def _floored(values: Array) -> Array:
    return np.maximum(values, 0).astype(np.float64)


def _signed(vectors: Array) -> Array:
    return vectors * column_signs(vectors)
