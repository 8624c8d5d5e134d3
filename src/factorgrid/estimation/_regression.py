"""The known-factor term: least squares for A, and what it leaves."""

import numpy as np

from factorgrid.errors import InputError
from factorgrid.estimation._arrays import chunks, cross_product, transposed
from factorgrid.support._numbers import Array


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
    parts = (cross_product(transposed(returns[run]), solver[run]) for run in chunks(returns))
    return np.asarray(sum(part.astype(float) for part in parts), dtype=returns.dtype)


def column_least_squares(returns: Array, factors: Array) -> Array:
    """Estimate an A for each column, of shape (q, p, m), from that column alone."""
    return np.stack(
        [
            least_squares(np.ascontiguousarray(returns[:, :, j : j + 1]), factors[:, :, j : j + 1])
            for j in range(returns.shape[2])
        ]
    )


def weighted_grams(weights: Array, design: Array) -> Array:
    """Return each row's ``sum_t X_t diag(w_t) X_t'``, (p, m, m), for weights (T, p, q)."""
    count = design.shape[1]
    first, second = np.triu_indices(count)
    sums = cross_product(transposed(weights), transposed(design[:, first] * design[:, second]))
    grams = np.empty((len(sums), count, count), sums.dtype)
    grams[:, first, second] = grams[:, second, first] = sums
    return grams


def known_part(coefficients: Array, factors: Array) -> Array:
    """Return ``A X_t`` (T, p, q), for one A (p, m) or for one a column (q, p, m)."""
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
    for run in chunks(returns):
        np.subtract(returns[run], known_part(coefficients, factors[run]), out=residuals[run])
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
