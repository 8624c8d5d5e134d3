"""A positive definite block tridiagonal matrix, factorized by cyclic reduction.

The states' precision given the data is such a matrix, so this does a Kalman smoother's work.
Eliminating every other period at once takes log T batched steps, where a filter takes T.
"""

import numpy as np

from factorgrid.support._numbers import Array


class Tridiagonal:
    """The matrix with the blocks `diagonal` (T, n, n), and `below` (T - 1, n, n) under them.

    Attributes
    ----------
    log_determinant : float
    """

    def __init__(self, diagonal: Array, below: Array) -> None:
        self.log_determinant = 0.0
        # Each level holds the odd blocks' inverses, and their regressions on both neighbours.
        self._levels: list[tuple[Array, Array, Array]] = []
        while len(diagonal) > 1:
            inverse = self._invert(diagonal[1::2])
            left, right = below[0::2], below[1::2]
            inner = len(right)  # the last odd block may have no neighbour on its right
            on_left, on_right = inverse @ left, inverse[:inner] @ right.mT
            diagonal = diagonal[0::2].copy()
            diagonal[: len(left)] -= left.mT @ on_left
            diagonal[1:] -= right @ on_right
            below = -(right @ on_left[:inner])
            self._levels.append((inverse, on_left, on_right))
        self._last = self._invert(diagonal)

    def _invert(self, blocks: Array) -> Array:
        roots = np.linalg.cholesky(blocks)
        self.log_determinant += 2 * float(np.log(np.diagonal(roots, axis1=1, axis2=2)).sum())
        inverse_roots = np.linalg.inv(roots)
        return inverse_roots.mT @ inverse_roots

    def solve(self, values: Array) -> Array:
        """Return the inverse times `values`, of shape (T, n, any)."""
        solution = values.copy()
        views = [solution[:: 2**level] for level in range(len(self._levels))]
        for view, (_, on_left, on_right) in zip(views, self._levels, strict=True):
            even, odd = view[0::2], view[1::2]
            even[: len(odd)] -= on_left.mT @ odd
            even[1:] -= on_right.mT @ odd[: len(on_right)]
        solution[:1] = self._last @ solution[:1]
        for view, (inverse, on_left, on_right) in zip(views[::-1], self._levels[::-1], strict=True):
            even, odd = view[0::2], view[1::2]
            odd[:] = inverse @ odd - on_left @ even[: len(odd)]
            odd[: len(on_right)] -= on_right @ even[1:]
        return solution

    def inverse_blocks(self) -> tuple[Array, Array]:
        """Return the inverse's blocks on the diagonal and under it."""
        diagonal, below = self._last, self._last[:0]
        for inverse, on_left, on_right in self._levels[::-1]:
            odd, inner = len(inverse), len(on_right)
            with_left = on_left @ diagonal[:odd]
            with_left[:inner] += on_right @ below
            with_right = below @ on_left[:inner].mT + diagonal[1:] @ on_right.mT
            own = inverse + with_left @ on_left.mT
            own[:inner] += with_right.mT @ on_right.mT
            diagonal, below = _interleave(diagonal, own), _interleave(with_left, with_right)
            np.negative(below, out=below)
        return diagonal, below


def _interleave(even: Array, odd: Array) -> Array:
    both = np.empty((len(even) + len(odd), *even.shape[1:]))
    both[0::2], both[1::2] = even, odd
    return both
