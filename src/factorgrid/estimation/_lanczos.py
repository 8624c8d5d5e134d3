"""Block Lanczos: the leading eigenpairs of a matrix, from matrix-vector products alone."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from factorgrid.support._numbers import Array

SPARE_VECTORS = 3

_BLOCKS_PER_RESTART = 16
_EIGENVALUE_TOLERANCE = 1e-8  # as a share of the second, since the first may dwarf all others


@dataclass(frozen=True, eq=False)
class Operator:
    """A positive semi-definite `size` × `size` matrix, known by its product with a block."""

    size: int
    dtype: np.dtype
    apply: Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class Pairs:
    """Ritz pairs, the norms of their residuals, and a smaller Ritz value `below` them."""

    values: Array
    vectors: Array
    residuals: Array
    below: float

    def vector_error(self) -> float:
        """Return the largest residual, as a share of the largest eigenvalue."""
        return self._relative(self.residuals)

    def value_error(self) -> float:
        """Return `vector_error`, ignoring noise eigenvectors whose eigenvalues have converged."""
        # An eigenvalue's error is about its squared residual over the spectral gap, so it
        # converges in half the steps that its vector needs.
        gap = self.values - self.below
        converged = self.residuals**2 <= _EIGENVALUE_TOLERANCE * self.values[1] * gap
        converged[: largest_choice(self.values)] = False
        return self._relative(self.residuals[~converged])

    def rank_error(self) -> float:
        """Return `value_error`, ignoring the noise once it cannot change the ratio rule's rank."""
        rank = largest_choice(self.values)
        # Each eigenvalue lies above its Ritz value, by about its residual at most.
        low, high = self.values, self.values + self.residuals
        clear = high[rank] * high[:-1] < low[1:] * low[rank - 1]
        clear[rank - 1] = True
        return self._relative(self.residuals[:rank]) if clear.all() else self.value_error()

    def _relative(self, residuals: Array) -> float:
        return float(residuals.max() / self.values[0]) if residuals.any() else 0.0


def largest_choice(values: Array) -> int:
    """Return a rank that the ratio rule does not exceed on these leading eigenvalues."""
    floored = np.maximum(values, np.finfo(np.float64).tiny)
    return int(np.argmin(floored[1:] / floored[:-1])) + 1


def lanczos(operator: Operator, count: int, start: Array | None = None) -> Iterator[Pairs]:
    """Yield `count` leading eigenpairs after each product, until they are exact.

    This is block Lanczos with full reorthogonalization and restarts. A product reads all the data
    once however many vectors it carries, so blocks are much faster than ARPACK's single vectors.
    """
    width = min(count + SPARE_VECTORS, operator.size)
    basis = images = np.empty((operator.size, 0))
    block = np.random.default_rng(0).standard_normal((operator.size, width))
    if start is not None:
        block[:, :count] = start
    while block.size:
        for _ in range(2):  # one pass leaves rounding errors of the size of the new directions
            block = np.linalg.qr(block - basis @ (basis.T @ block))[0]
        basis = np.hstack([basis, block])
        images = np.hstack([images, operator.apply(block.astype(operator.dtype))])
        values, rotation = np.linalg.eigh(basis.T @ images)
        values, rotation = values[::-1], rotation[:, ::-1]
        vectors = basis @ rotation[:, :width]
        block = images @ rotation[:, :width] - vectors * values[:width]
        room = operator.size - basis.shape[1]
        residuals = np.linalg.norm(block[:, :count], axis=0) if room else np.zeros(count)
        yield Pairs(values[:count], vectors[:, :count], residuals, values[width - 1])
        if basis.shape[1] >= _BLOCKS_PER_RESTART * width:
            basis, images = basis @ rotation[:, : 4 * width], images @ rotation[:, : 4 * width]
        block = block[:, :room]
