"""Any estimator with an A for each column, or with row loadings that are equal within groups."""

import numpy as np

from factorgrid.errors import InputError
from factorgrid.estimation._estimate import Estimate
from factorgrid.estimation._options import Options
from factorgrid.estimation._regression import complete_coefficients, subtract_known
from factorgrid.estimation._subspace import column_signs
from factorgrid.estimation._two_step import require_variation
from factorgrid.support._numbers import Array, magnitude


class Reduction:
    """Reduces a restricted model to an unrestricted one without known factors, and maps it back.

    A is least squares, for all columns or for each. With row groups, as in Chen, Tsay and Chen
    (2020), ``R = H R*`` for the groups' indicators H scaled to unit length, and ``H' W_t`` is a
    smaller series with the free loadings ``R*``.

    Attributes
    ----------
    series : ndarray of shape (T, p, q), or (T, groups, q)
    """

    def __init__(self, returns: Array, factors: Array, options: Options) -> None:
        self.coefficients = complete_coefficients(returns, factors, options)
        self.series = subtract_known(returns, factors, self.coefficients)
        if options.ranks != (0, 0):
            require_variation(magnitude(self.series), magnitude(returns), returns.dtype)
        self._basis = None
        if options.row_groups is not None:
            self._basis = group_basis(options.row_groups).astype(returns.dtype)
            self.series = self._basis.T @ self.series

    def restore(self, pure: Estimate) -> Estimate:
        """Turn an estimate for `series` into one for the returns."""
        whole = pure.replace(coefficients=self.coefficients, column_precision=None)
        if self._basis is None:
            return whole
        basis, signs = self._basis, column_signs(self._basis @ pure.row_loadings)
        return whole.replace(
            row_loadings=basis @ pure.row_loadings * signs,
            row_weights=basis @ pure.row_weights * signs,
        )


def group_basis(row_groups: tuple[int, ...] | str) -> Array:
    """Return the groups' indicators (p, groups), scaled to unit length."""
    groups = np.array(row_groups)
    members = groups[:, None] == np.arange(groups.max() + 1)
    return members / np.sqrt(members.sum(axis=0))


def is_restricted(options: Options, factors: Array) -> bool:
    """Say whether the fit has to go through a `Reduction`."""
    return options.row_groups is not None or (options.exposures == "column" and factors.size > 0)


def free_rows(options: Options, rows: int) -> int:
    """Return how many different row loadings there can be: the rows, or else their groups."""
    groups = options.row_groups
    if groups is None:
        return rows
    if isinstance(groups, str):
        raise InputError(
            "row_groups is 'industry', but the data name no industries. Give the study a "
            "`universe`, or pass each row's group."
        )
    if len(groups) != rows:
        raise InputError(f"There are {rows} rows but {len(groups)} row_groups. Give one a row.")
    return max(groups) + 1
