"""Loading spaces: their sign convention and the distance between two of them."""

import numpy as np
from numpy.typing import ArrayLike

from factorgrid.errors import InputError
from factorgrid.support._numbers import Array


def column_signs(loadings: Array) -> Array:
    """Return the ±1 for each column that makes its sum positive (the paper's rule).

    Where the sum is zero to rounding, the first of its largest entries is made positive.
    """
    sizes = np.abs(loadings)
    rounding = 100 * np.finfo(loadings.dtype).eps * sizes.sum(axis=0)
    sums = loadings.sum(axis=0)
    if not (clear := np.abs(sums) > rounding).all():
        largest = np.argmax(sizes >= sizes.max(axis=0) - rounding, axis=0)
        sums = np.where(clear, sums, loadings[largest, range(len(sums))])
    return np.where(sums < 0, -1, 1).astype(loadings.dtype)


def orthonormal_distance(a: Array, b: Array) -> float:
    """Return the paper's D for two matrices that already have orthonormal columns."""
    if a.shape[1] < b.shape[1]:
        a, b = b, a
    if a.shape[1] == 0:
        return 0.0
    # The formula's 1 - trace loses half the digits near 0; the part of b outside a loses none.
    outside = np.sum((b - a @ (a.T @ b)) ** 2)
    return min(1.0, float(np.sqrt((a.shape[1] - b.shape[1] + outside) / a.shape[1])))


def subspace_distance(a: ArrayLike, b: ArrayLike) -> float:
    """Return the distance between two column spaces: 0 if equal, 1 if orthogonal.

    ``D = sqrt(1 - tr(P_a P_b) / max(k_a, k_b))``, with ``P`` the projector on each space.

    Parameters
    ----------
    a, b : array_like of shape (n, k_a) and (n, k_b)
        Bases, orthonormal or not. The rows of two pandas or xarray objects are matched by label.

    Returns
    -------
    float

    Examples
    --------
    >>> import factorgrid as fg
    >>> round(fg.subspace_distance([[1], [0]], [[1], [1]]), 3)
    0.707
    """
    import pandas as pd

    a, b = (getattr(side, "to_pandas", lambda side=side: side)() for side in (a, b))
    labelled = pd.DataFrame | pd.Series
    if isinstance(a, labelled) and isinstance(b, labelled) and not a.index.equals(b.index):
        if set(a.index) != set(b.index) or a.index.has_duplicates or b.index.has_duplicates:
            raise InputError(
                "The two loading matrices have different row labels. Give them the same labels, "
                "or pass arrays to match rows by position."
            )
        b = b.loc[a.index]
    first, second = _orthonormal_basis(a), _orthonormal_basis(b)
    if len(first) != len(second):
        raise InputError(
            f"Spaces in {len(first)} and {len(second)} dimensions cannot be compared. "
            "Pass two matrices with the same number of rows."
        )
    return orthonormal_distance(first, second)


def _orthonormal_basis(matrix: ArrayLike) -> Array:
    values = np.asarray(matrix, dtype=np.float64)
    if values.ndim == 1:
        values = values[:, None]
    if values.ndim != 2 or not np.isfinite(values).all():
        raise InputError("A basis must be a matrix of finite numbers, with a vector a column.")
    if values.shape[1] == 0:
        return values
    sizes = np.abs(values).max(axis=0)
    if not sizes.all() or np.linalg.matrix_rank(values / sizes) < values.shape[1]:
        raise InputError("The columns of a basis are linearly dependent. Drop the redundant ones.")
    return np.linalg.qr(values / sizes)[0]
