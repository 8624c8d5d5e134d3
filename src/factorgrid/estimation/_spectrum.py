"""Eigenvalues and leading eigenvectors of a moment matrix, stored or known only by its products."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from factorgrid.errors import ConvergenceWarning
from factorgrid.estimation._subspace import column_signs
from factorgrid.support._numbers import Array
from factorgrid.support._progress import progress

DENSE_LIMIT = 2000  # a side longer than this, and than the sample, gets no square matrix
SEARCHED_WHEN_LARGE = 20  # ranks that the ratio rule then searches, unless max_ranks says more

_SPARE_VECTORS = 3
_BLOCKS_PER_RESTART = 16
_MAX_PRODUCTS = 400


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


def decompose(moment: Array | Operator, count: int) -> Spectrum:
    """Return a spectrum with at least `count` eigenvectors."""
    converged = True
    if isinstance(moment, Operator):
        values, vectors, converged = _block_lanczos(moment, min(max(count, 2), moment.size))
    else:
        values, vectors = np.linalg.eigh(moment)
        values, vectors = values[::-1], vectors[:, ::-1][:, :count]
    values = np.maximum(values, 0).astype(np.float64)
    return Spectrum(values, vectors * column_signs(vectors), converged)


def _block_lanczos(operator: Operator, count: int) -> tuple[Array, Array, bool]:
    """Find leading eigenpairs by block Lanczos with full reorthogonalization and restarts.

    A product reads all the data once however many vectors it carries, so blocks are much faster
    than ARPACK's single vectors.
    """
    width = min(count + _SPARE_VECTORS, operator.size)
    tolerance = max(1e-10, 30 * float(np.finfo(operator.dtype).eps))
    basis = images = np.empty((operator.size, 0))
    block = np.random.default_rng(0).standard_normal((operator.size, width))
    converged = False
    for _ in progress(iter(range(_MAX_PRODUCTS)), "Leading eigenvectors"):
        for _ in range(2):  # one pass leaves rounding errors of the size of the new directions
            block = np.linalg.qr(block - basis @ (basis.T @ block))[0]
        basis = np.hstack([basis, block])
        images = np.hstack([images, operator.apply(block.astype(operator.dtype))])
        values, rotation = np.linalg.eigh(basis.T @ images)
        values, rotation = values[::-1], rotation[:, ::-1]
        vectors = basis @ rotation[:, :width]
        block = images @ rotation[:, :width] - vectors * values[:width]
        error = np.linalg.norm(block[:, :count], axis=0).max()
        if error <= tolerance * values[0] or basis.shape[1] == operator.size:
            converged = True
            break
        if basis.shape[1] >= _BLOCKS_PER_RESTART * width:
            basis, images = basis @ rotation[:, : 4 * width], images @ rotation[:, : 4 * width]
        block = block[:, : operator.size - basis.shape[1]]
    else:
        warnings.warn(
            f"The {count} leading eigenvectors still have a relative error of "
            f"{error / values[0]:.1e} after {_MAX_PRODUCTS} products. Ask for lower ranks.",
            ConvergenceWarning,
            stacklevel=2,
        )
    return values[:count], vectors[:, :count].astype(operator.dtype), converged
