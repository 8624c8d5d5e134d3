"""The known-factor term: least squares for A, with or without gaps, and its residuals."""

import numpy as np

from factorgrid.errors import InputError
from factorgrid.estimation._arrays import chunks, cross_product, transposed
from factorgrid.estimation._options import Options
from factorgrid.support._numbers import Array

_SINGULAR = 1e-12  # of a Gram matrix's trace; a smaller eigenvalue counts as zero


class CollinearFactorsError(InputError):
    """Some known factors are linear combinations of the others; `positions` says which."""

    def __init__(self, positions: list[int], names: list[str] | None = None) -> None:
        self.positions = positions
        listed = ", ".join(repr(names[i]) if names else str(i) for i in positions)
        fault = "is constant" if len(positions) == 1 else "are collinear"
        subject = "factor" if len(positions) == 1 else "factors"
        remedy = "Drop it." if len(positions) == 1 else "Drop one of them."
        super().__init__(f"The known {subject} {listed} {fault}, so A is not identified. {remedy}")

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return InputError, (str(self),)


def least_squares(returns: Array, factors: Array, column_precision: Array | None = None) -> Array:
    """Estimate ``A = (sum Y_t P X_t') (sum X_t P X_t')^-1``, with no intercept.

    Parameters
    ----------
    returns : ndarray of shape (T, p, q)
    factors : ndarray of shape (T, m, q)
    column_precision : ndarray of shape (q, q), optional
        P, for generalized least squares. The default, the identity, is the paper's estimator.

    Returns
    -------
    ndarray of shape (p, m)
    """
    periods, count, columns = factors.shape
    if count == 0:
        return np.zeros((returns.shape[1], 0), returns.dtype)
    if periods * columns <= count:
        raise InputError(
            f"{periods} periods of {columns} columns cannot identify the coefficients of {count} "
            "known factors. Widen the sample or use fewer factors."
        )
    design = transposed(factors).astype(np.float64)
    root = None if column_precision is None else np.linalg.cholesky(column_precision)
    if root is not None:
        design = root.T @ design
    # The pseudo-inverse of the scaled design keeps the digits that normal equations would lose.
    solver = _pseudo_inverse(design.reshape(-1, count), float(np.finfo(factors.dtype).eps))
    solver = solver.reshape(periods, columns, count)
    if root is not None:
        solver = root @ solver
    solver = solver.astype(returns.dtype)
    parts = (cross_product(transposed(returns[chunk]), solver[chunk]) for chunk in chunks(returns))
    return np.asarray(sum(part.astype(float) for part in parts), dtype=returns.dtype)


def complete_coefficients(returns: Array, factors: Array, options: Options) -> Array:
    """Estimate A on complete data: (p, m), or (q, p, m) if `options` give each column its own."""
    if options.exposures != "column" or not factors.size:
        return least_squares(returns, factors)
    columns = (np.s_[..., j : j + 1] for j in range(returns.shape[2]))
    return np.stack([least_squares(np.ascontiguousarray(returns[j]), factors[j]) for j in columns])


class RowRegressions:
    """Weighted least squares of each row on the same regressors. A weight of 0 marks a gap.

    Parameters
    ----------
    weights, design : ndarray of shape (T, p, q) and (T, m, q)
        For a single column, (T, p) and (T, m) will do.
    intercept : bool
        Whether each series has a constant of its own, which the within transformation removes.
    ridge : float or ndarray of shape (p, 1)
        Added to the diagonal of each row's Gram matrix.
    cutoff : float
        The share of that matrix's trace below which an eigenvalue counts as zero.

    Attributes
    ----------
    inverses : ndarray of shape (p, m, m)
        The pseudo-inverses of the Gram matrices.
    identified : ndarray of shape (p,)
        Whether each has full rank.
    means : ndarray of shape (p, q, m)
        The regressors' means over each series' periods; 0 without `intercept`.
    """

    def __init__(
        self,
        weights: np.ndarray,
        design: Array,
        *,
        intercept: bool = False,
        ridge: Array | float = 0.0,
        cutoff: float = _SINGULAR,
    ) -> None:
        weights = np.atleast_3d(weights).astype(float, copy=False)
        self._design = design = np.atleast_3d(design)
        rows, count = weights.shape[1], design.shape[1]
        first, second = np.triu_indices(count)
        products = transposed(design[:, first] * design[:, second])
        grams = np.empty((rows, count, count))
        grams[:, first, second] = cross_product(transposed(weights), products)
        grams[:, second, first] = grams[:, first, second]
        floor = cutoff * np.linalg.trace(grams)[:, None]
        self.means = np.zeros((*weights.shape[1:], count))
        if intercept:
            sums = (weights.transpose(2, 1, 0) @ design.transpose(2, 0, 1)).swapaxes(0, 1)
            totals = weights.sum(axis=0)[..., None]
            self.means = sums / np.where(totals > 0, totals, 1)
            grams -= sums.mT @ self.means
        values, vectors = np.linalg.eigh(grams)
        values += ridge
        self.identified = (values > floor).all(axis=1)
        self.inverses = vectors / np.where(values > floor, values, np.inf)[:, None] @ vectors.mT

    def slopes(self, weighted: Array) -> Array:
        """Return the slopes (p, m), given the responses times their weights, and so 0 in gaps."""
        weighted = np.atleast_3d(weighted)
        products = cross_product(transposed(weighted), transposed(self._design))
        products -= np.einsum("ija,ij->ia", self.means, weighted.sum(axis=0))
        return np.vecdot(self.inverses, products[:, None])


def known_part(coefficients: Array, factors: Array) -> Array:
    """Return ``A X_t`` (T, p, q), for one A (p, m) or for one per column (q, p, m)."""
    if coefficients.ndim == 2:
        return coefficients @ factors
    return (factors.transpose(2, 0, 1) @ transposed(coefficients)).transpose(1, 2, 0)


def subtract_known(
    returns: Array, factors: Array, coefficients: Array, *, rows_last: bool = False
) -> Array:
    """Return ``W_t = Y_t - A X_t``, of shape (T, p, q); without factors, `returns` itself.

    With `rows_last` the result is stored as (T, q, p), which suits products on a long row side.
    """
    periods, rows, columns = returns.shape
    if rows_last:
        residuals = transposed(np.empty((periods, columns, rows), returns.dtype))
    elif factors.shape[1] == 0:
        return returns
    else:
        residuals = np.empty_like(returns)
    for chunk in chunks(returns):
        np.subtract(returns[chunk], known_part(coefficients, factors[chunk]), out=residuals[chunk])
    return residuals


def _pseudo_inverse(design: Array, precision: float) -> Array:
    """Return the transposed pseudo-inverse of a design with full column rank."""
    sizes = np.abs(design).max(axis=0)
    if not sizes.all():
        raise CollinearFactorsError([int(np.argmin(sizes))])
    left, singular, right = np.linalg.svd(design / sizes, full_matrices=False)
    if singular[-1] < singular[0] * max(1e-10, 10 * precision):
        raise CollinearFactorsError(np.flatnonzero(np.abs(right[-1]) > 1e-4).tolist())
    return left @ (right / singular[:, None] / sizes)
