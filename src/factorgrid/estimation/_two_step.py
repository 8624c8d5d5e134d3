"""The estimators' two shared steps: least squares for A, then loadings from the residuals."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np

from factorgrid.errors import InputError
from factorgrid.estimation._arrays import transposed
from factorgrid.estimation._cell_products import CellProducts
from factorgrid.estimation._estimate import Estimate
from factorgrid.estimation._moments import Moment, SecondMoment
from factorgrid.estimation._options import Options, Ranks, largest_ranks
from factorgrid.estimation._projection import (
    Spaces,
    column_start,
    iterate_projections,
    plain_spaces,
    project_once,
    projected_ranks,
)
from factorgrid.estimation._regression import least_squares, subtract_known
from factorgrid.estimation._spectrum import Spectrum, decompose, is_large
from factorgrid.support._numbers import Array, magnitude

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
    series = _Residuals(returns, factors, options)
    if refinement == "iterated":
        moment = CellProducts(series.values, options.lags).cached(moment)
    if refinement == "iterated" and options.ranks and options.ranks != (0, 0):
        spaces = column_start(series.values, moment, options.ranks)
    else:
        final = refinement == "none"
        spaces = plain_spaces(series.values, moment, options, factors.shape[1], final=final)
    if refinement != "none" and spaces.ranks != (0, 0):
        robust = refinement == "robust"
        spaces = projected_ranks(series.values, moment, spaces, options, robust=robust)
        if refinement == "once":
            spaces = project_once(series.values, moment, spaces)
        else:
            spaces = iterate_projections(series.values, moment, spaces, options, robust=robust)
    return series.estimate(spaces, moment)


def projected_grid(
    returns: Array, factors: Array, options: Options, grid: Sequence[Ranks]
) -> list[Estimate]:
    """Give the method "projected", without iteration, at every pair of ranks in `grid`.

    The row loadings depend only on r and the column loadings only on k, so a K × R grid takes
    K + R decompositions after the first.
    """
    most, moment = largest_ranks(grid), SecondMoment.of(options)
    options = replace(options, ranks=most)
    series = _Residuals(returns, factors, options)
    values = series.values
    start = plain_spaces(values, moment, options, known=factors.shape[1])

    def spectra(view: Array, other: Array, counts: set[int], rank: int) -> dict[int, Spectrum]:
        rising = sorted(counts - {0})
        matrices = moment.nested(view, other, rising)
        return {n: decompose(matrix, rank) for n, matrix in zip(rising, matrices, strict=True)}

    q = values.shape[2]  # projecting on all the columns changes nothing
    rows = spectra(transposed(values), start.loadings[1], {r for _, r in grid} - {q}, most[0])
    rows[q] = start.rows
    columns = spectra(values, start.loadings[0], {k for k, _ in grid}, most[1])
    spaces = (
        Spaces(rows[r], columns[k], (k, r), iterations=1) if k else replace(start, ranks=(0, 0))
        for k, r in grid
    )
    return [series.estimate(each, moment) for each in spaces]


class _Residuals:
    """A by least squares, and ``Y - A X``, rescaled to keep its moments in floating-point range."""

    def __init__(self, returns: Array, factors: Array, options: Options) -> None:
        periods, rows, _ = returns.shape
        self.coefficients = least_squares(returns, factors)
        rows_last = is_large(rows, periods, options.leading_only)
        values = subtract_known(returns, factors, self.coefficients, rows_last=rows_last)
        size = magnitude(values)
        if options.ranks != (0, 0):
            require_variation(size, size if values is returns else magnitude(returns), values.dtype)
        # Scaling by a power of two is exact, and keeps fourth powers of extreme units in range.
        exponent = int(np.frexp(size)[1])
        self.exponent = exponent if abs(exponent) > _SAFE_EXPONENT else 0
        if self.exponent:
            values = np.ldexp(values, -exponent, out=None if values is returns else values)
        self.values = values

    def estimate(self, spaces: Spaces, moment: Moment) -> Estimate:
        return estimate_of(spaces, self.coefficients, self.exponent * moment.degree)


def estimate_of(spaces: Spaces, coefficients: Array, exponent: int = 0) -> Estimate:
    """Put the two steps together; the spectra's eigenvalues count in units of ``2**exponent``."""
    row_loadings, column_loadings = spaces.loadings
    return Estimate(
        coefficients=coefficients,
        row_loadings=row_loadings,
        column_loadings=column_loadings,
        row_eigenvalues=partial(_eigenvalues, spaces.rows, exponent),
        column_eigenvalues=partial(_eigenvalues, spaces.columns, exponent),
        row_weights=row_loadings,
        column_weights=column_loadings,
        searched_ranks=spaces.searched,
        iterations=spaces.iterations,
        converged=spaces.converged and spaces.rows.converged and spaces.columns.converged,
    )


def _eigenvalues(spectrum: Spectrum, exponent: int) -> Array:
    with np.errstate(over="ignore", under="ignore"):
        return np.ldexp(spectrum.values, exponent)


def require_variation(left_over: float, total: float, dtype: np.dtype) -> None:
    """Refuse to look for latent factors in what is only rounding error."""
    if left_over <= 100 * float(np.finfo(dtype).eps) * total:
        cause = "The known factors explain the returns exactly" if total else "All returns are zero"
        raise InputError(
            f"{cause}, so there is no latent factor to estimate. Check the data, or use "
            "ranks=(0, 0)."
        )
