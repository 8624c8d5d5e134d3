"""The whitened estimator, for factors too weak to stand out from correlated noise.

The sampling error of a lagged covariance is largest where the noise is, so the paper's estimator
can take the noise's main direction for a loading. After whitening no such direction is left.
"""

from dataclasses import dataclass

import numpy as np

from factorgrid.estimation._arrays import squared_norms, transposed
from factorgrid.estimation._cell_products import CellProducts
from factorgrid.estimation._estimate import Estimate
from factorgrid.estimation._moments import Autocovariance, OuterAutocovariance
from factorgrid.estimation._noise_covariance import flip_flop
from factorgrid.estimation._noise_edge import edge_ranks
from factorgrid.estimation._options import Options
from factorgrid.estimation._projection import iterate_projections, plain_spaces
from factorgrid.estimation._regression import least_squares, subtract_known
from factorgrid.estimation._spectrum import Operator
from factorgrid.estimation._two_step import estimate_of, two_step
from factorgrid.support._memory import require_memory
from factorgrid.support._numbers import Array, magnitude


@dataclass(frozen=True)
class TwoWayAutocovariance(Autocovariance):
    """The paper's moment over leads as well as lags.

    A period's noise enters the lagged covariance with both the previous and the next period's
    factors. The two errors partly cancel, so their average gives closer loadings than either.
    """

    def columns(self, series: Array) -> Array | Operator:
        """Return M2 of the series plus M2 of the series in reverse."""
        one_way = OuterAutocovariance(self.lags, self.leading_only)
        forward, backward = one_way.columns(series), one_way.columns(series[::-1])
        if isinstance(forward, Operator) and isinstance(backward, Operator):
            first, second = forward.apply, backward.apply
            return Operator(forward.size, forward.dtype, lambda block: first(block) + second(block))
        return np.asarray(forward) + np.asarray(backward)

    def from_products(self, omegas: list[Array]) -> Array:
        """Return the same sum; reversing time transposes the autocovariances."""
        backward = [omega.transpose(2, 3, 0, 1) for omega in omegas]
        return OuterAutocovariance(self.lags).from_products(omegas + backward)


def whitened(returns: Array, factors: Array, options: Options) -> Estimate:
    """Fit A by generalized least squares, and the loadings on the whitened residuals.

    The eigenvalues are those of the whitened, projected series, and have no unit.
    """
    require_memory(_working_memory(returns), "The whitened estimator")
    residuals = subtract_known(returns, factors, least_squares(returns, factors))
    unit = magnitude(residuals)
    if unit <= 100 * float(np.finfo(returns.dtype).eps) * magnitude(returns):
        # There is nothing to whiten. This accepts ranks (0, 0) and explains why others fail.
        return two_step(returns, factors, options, OuterAutocovariance.of(options))
    rows, columns = flip_flop(residuals / unit)
    precision = columns.precision()
    coefficients = least_squares(returns, factors, precision)
    residuals = subtract_known(returns, factors, coefficients) / unit
    series = columns.whiten(transposed(rows.whiten(transposed(residuals))))
    del residuals
    series *= _outlier_weights(series)

    # The start need only be rough, and on unprojected data leads would double its cost.
    products = CellProducts(series, options.lags)
    start = products.cached(OuterAutocovariance.of(options))
    spaces = plain_spaces(series, start, options, factors.shape[1])
    if spaces.ranks != (0, 0):
        moment = products.cached(TwoWayAutocovariance.of(options))
        spaces = edge_ranks(series, moment, spaces, options.lags)
        spaces = iterate_projections(series, moment, spaces, options)
    row_loadings, row_weights = rows.restore(spaces.loadings[0])
    column_loadings, column_weights = columns.restore(spaces.loadings[1])
    return estimate_of(spaces, coefficients).replace(
        row_loadings=row_loadings,
        column_loadings=column_loadings,
        row_weights=row_weights,
        column_weights=column_weights,
        column_precision=precision,
    )


def _outlier_weights(series: Array) -> Array:
    """Return Huber multipliers, of shape (T, 1, 1), that cap each period's norm at the median.

    Under heavy tails a few periods would otherwise decide the lagged covariances. Scaling a
    whole period leaves the loading spaces as they are.
    """
    norms = squared_norms(series)
    median = np.median(norms[norms > 0])
    return np.sqrt(median / np.maximum(norms, median)).astype(series.dtype)[:, None, None]


def _working_memory(returns: Array) -> float:
    """Estimate the bytes for copies of the panel, and for the covariances that are not diagonal."""
    squares = sum(size**2 for size in returns.shape[1:] if size**2 < returns.size)
    return 4 * returns.nbytes + 8 * 7 * squares
