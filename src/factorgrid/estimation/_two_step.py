"""The two steps that the estimators share: least squares for A, then loadings from what is left."""

from typing import Literal

import numpy as np

from factorgrid.errors import InputError
from factorgrid.estimation._arrays import Array, magnitude
from factorgrid.estimation._estimate import Estimate
from factorgrid.estimation._moments import Moment
from factorgrid.estimation._options import Options
from factorgrid.estimation._projection import (
    iterate_projections,
    plain_spaces,
    project_once,
    projected_ranks,
)
from factorgrid.estimation._regression import least_squares, subtract_known
from factorgrid.estimation._spectrum import is_large

Refinement = Literal["none", "once", "iterated", "robust"]

_SAFE_EXPONENT = 14  # fourth powers of data within 2**±14 fit in float32


def two_step(
    returns: Array,
    factors: Array,
    options: Options,
    moment: Moment,
    refinement: Refinement = "none",
) -> Estimate:
    """Regress out the known factors, then take loadings from `moment` and refine them."""
    periods, rows, _ = returns.shape
    coefficients = least_squares(returns, factors)
    series = subtract_known(returns, factors, coefficients, rows_last=is_large(rows, periods))
    size = magnitude(series)
    if options.ranks != (0, 0):
        _require_variation(size, size if series is returns else magnitude(returns), series.dtype)
    # A power of two changes no digit, and keeps fourth powers of extreme units in range.
    exponent = int(np.frexp(size)[1])
    if abs(exponent) > _SAFE_EXPONENT:
        series = np.ldexp(series, -exponent, out=None if series is returns else series)
    else:
        exponent = 0

    spaces = plain_spaces(series, moment, options, known=factors.shape[1])
    if refinement != "none" and spaces.ranks != (0, 0):
        robust = refinement == "robust"
        spaces = projected_ranks(series, moment, spaces, options, robust=robust)
        if refinement == "once":
            spaces = project_once(series, moment, spaces)
        else:
            spaces = iterate_projections(series, moment, spaces, options, robust=robust)

    row_loadings, column_loadings = spaces.loadings
    with np.errstate(over="ignore", under="ignore"):
        return Estimate(
            coefficients=coefficients,
            row_loadings=row_loadings,
            column_loadings=column_loadings,
            row_eigenvalues=np.ldexp(spaces.rows.values, exponent * moment.degree),
            column_eigenvalues=np.ldexp(spaces.columns.values, exponent * moment.degree),
            row_weights=row_loadings,
            column_weights=column_loadings,
            searched_ranks=spaces.searched,
            iterations=spaces.iterations,
            converged=spaces.converged and spaces.rows.converged and spaces.columns.converged,
        )


def _require_variation(left_over: float, total: float, dtype: np.dtype) -> None:
    if left_over <= 100 * float(np.finfo(dtype).eps) * total:
        cause = "The known factors explain the returns exactly" if total else "All returns are zero"
        raise InputError(
            f"{cause}, so there is no latent factor to estimate. Check the data, or use "
            "ranks=(0, 0)."
        )
