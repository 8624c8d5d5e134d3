"""Eigenvalues and leading eigenvectors of a moment matrix, stored or known only by its products."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from factorgrid.errors import ConvergenceWarning
from factorgrid.estimation._subspace import column_signs
from factorgrid.support._numbers import Array, magnitude
from factorgrid.support._progress import progress
from factorgrid.support._warnings import warn

DENSE_LIMIT = 2000  # a side longer than this, and than the sample, gets no square matrix
SEARCHED_WHEN_LARGE = 20  # ranks that the ratio rule then searches, unless max_ranks says more

_SPARE_VECTORS = 3
_BLOCKS_PER_RESTART = 16
_MAX_PRODUCTS = 400
_EIGENVALUE_TOLERANCE = 1e-8  # as a share of the second, since the first may dwarf all others
_ROUNDING = 1e-14
_TINY_SIDE = 48  # below this, LAPACK finds all eigenvectors before any iteration finds one
_CLEAR_LEAD = 0.3  # the most that the other squared eigenvalues may be of the last wanted one
_SHORT_SIDE = 400  # below this, LAPACK finds all eigenvectors as soon as Lanczos finds a few
_SIZE_PER_VECTOR = 5  # Lanczos gives way to LAPACK after one vector for every so many rows


def is_large(size: int, periods: int) -> bool:
    """Say whether a side of this size is handled through products alone."""
    return size > max(DENSE_LIMIT, periods)


@dataclass(frozen=True, eq=False)
class Operator:
    """A positive semi-definite `size` × `size` matrix, known by its product with a block."""

    size: int
    dtype: np.dtype
    apply: Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Eigenvalues, largest first, and the leading eigenvectors with positive sums.

    A stored matrix gives all its eigenvalues, an `Operator` only the leading ones.
    """

    values: Array
    vectors: Array
    converged: bool = True

    @property
    def size(self) -> int:
        """The order of the matrix."""
        return len(self.vectors)

    def leading(self, count: int) -> Array:
        """Return the first `count` eigenvectors, of shape (size, count)."""
        return np.ascontiguousarray(self.vectors[:, :count])


class _VectorsFirst(Spectrum):
    """A spectrum whose eigenvalues are found on first use: a start or a sweep never needs them."""

    def __init__(self, matrix: Array, vectors: Array) -> None:
        vars(self).update(matrix=matrix, vectors=vectors)

    @cached_property
    def values(self) -> Array:
        return _floored(np.linalg.eigvalsh(vars(self)["matrix"])[::-1])


def decompose(
    moment: Array | Operator, count: int, used: Callable[[Array], int] | None = None
) -> Spectrum:
    """Return a spectrum with at least `count` eigenvectors.

    `used` tells from the leading eigenvalues how many of the eigenvectors will be used. Those of
    an `Operator` are then exact only that far, which saves the slow work inside the noise.
    """
    if isinstance(moment, Operator):
        count = min(max(count, 2), moment.size)
        tolerance = max(1e-10, 30 * float(np.finfo(moment.dtype).eps))
        steps = progress(iter(range(_MAX_PRODUCTS)), "Leading eigenvectors")
        values, vectors, error = _block_lanczos(moment, count, tolerance, steps, used)
        if error > tolerance:
            warn(
                f"The {count} leading eigenvectors still have a relative error of "
                f"{error:.1e} after {_MAX_PRODUCTS} products. Ask for lower ranks.",
                ConvergenceWarning,
            )
        return Spectrum(_floored(values), _signed(vectors), error <= tolerance)
    if (leading := _few_eigenvectors(moment, count)) is not None:
        return _VectorsFirst(moment, _signed(leading))
    values, vectors = np.linalg.eigh(moment)
    return Spectrum(_floored(values[::-1]), _signed(vectors[:, ::-1][:, :count]))


def _few_eigenvectors(matrix: Array, count: int) -> Array | None:
    """Find a few leading eigenvectors to rounding, if that beats finding all."""
    size = len(matrix)
    products = size // (_SIZE_PER_VECTOR * (count + _SPARE_VECTORS))
    if size < _TINY_SIDE or count == 0 or products == 0:
        return None
    double = matrix.astype(np.float64, copy=False)
    if size < _SHORT_SIDE or products < 5:
        vectors = _clear_eigenvectors(double, count)
        return None if vectors is None else vectors.astype(matrix.dtype)
    operator = Operator(size, double.dtype, double.__matmul__)
    _, vectors, error = _block_lanczos(operator, count, _ROUNDING, range(products))
    return vectors.astype(matrix.dtype) if error <= _ROUNDING else None


def _clear_eigenvectors(matrix: Array, count: int) -> Array | None:
    """Find the leading eigenvectors by subspace iteration, if their lead is proved to be clear.

    The iteration is on the matrix's square. What the vectors leave of its Frobenius norm bounds
    every other eigenvalue, which shows that they lead and how many steps take them to rounding.
    """
    if not (norm := magnitude(matrix) * len(matrix)) > 0:
        return None
    matrix = matrix / norm
    square = matrix @ matrix.T

    def iterate(vectors: Array, steps: list[Array]) -> tuple[Array, Array]:
        for step in steps:
            vectors = np.linalg.qr(step @ vectors)[0]
        values, rotation = np.linalg.eigh(vectors.T @ matrix @ vectors)
        return values[::-1], vectors @ rotation[:, ::-1]

    values, vectors = iterate(_random_block(len(matrix), count), [square] * 2)
    rest = np.sqrt(max(float(np.vdot(square, square) - np.sum(values**4)), _ROUNDING))
    if rest >= _CLEAR_LEAD * values[-1] ** 2:
        return None
    steps = int(np.log(_ROUNDING) / np.log(rest / values[-1] ** 2))
    # A last step on the matrix itself restores the digits that squaring lost.
    values, vectors = iterate(vectors, [square] * (steps - 1) + [matrix])
    return vectors if np.abs(matrix @ vectors - vectors * values).max() <= _ROUNDING else None


def _random_block(size: int, width: int) -> Array:
    return np.random.default_rng(0).standard_normal((size, width))


def _floored(values: Array) -> Array:
    return np.maximum(values, 0).astype(np.float64)


def _signed(vectors: Array) -> Array:
    return vectors * column_signs(vectors)


def _block_lanczos(
    operator: Operator,
    count: int,
    tolerance: float,
    steps: Iterable[int],
    used: Callable[[Array], int] | None = None,
) -> tuple[Array, Array, float]:
    """Find leading eigenpairs by block Lanczos with full reorthogonalization and restarts.

    A product reads all the data once however many vectors it carries, so blocks are much faster
    than ARPACK's single vectors. The error is the largest residual over the largest eigenvalue.
    """
    width = min(count + _SPARE_VECTORS, operator.size)
    basis = images = np.empty((operator.size, 0))
    block = _random_block(operator.size, width)
    for _ in steps:
        for _ in range(2):  # one pass leaves rounding errors of the size of the new directions
            block = np.linalg.qr(block - basis @ (basis.T @ block))[0]
        basis = np.hstack([basis, block])
        images = np.hstack([images, operator.apply(block.astype(operator.dtype))])
        values, rotation = np.linalg.eigh(basis.T @ images)
        values, rotation = values[::-1], rotation[:, ::-1]
        vectors = basis @ rotation[:, :width]
        block = images @ rotation[:, :width] - vectors * values[:width]
        errors = np.linalg.norm(block[:, :count], axis=0)
        if used is not None:
            # An eigenvalue's error is about its residual squared over its lead on the rest, so it
            # settles in half the steps that its vector needs.
            lead = values[:count] - values[width - 1]
            settled = errors**2 <= _EIGENVALUE_TOLERANCE * values[1] * lead
            settled[: used(values[:count])] = False
            errors[settled] = 0
        exact = basis.shape[1] == operator.size or not errors.any()
        error = 0.0 if exact else float(errors.max() / values[0])
        if error <= tolerance:
            break
        if basis.shape[1] >= _BLOCKS_PER_RESTART * width:
            basis, images = basis @ rotation[:, : 4 * width], images @ rotation[:, : 4 * width]
        block = block[:, : operator.size - basis.shape[1]]
    return values[:count], vectors[:, :count].astype(operator.dtype), error
