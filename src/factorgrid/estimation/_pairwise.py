"""The quick way with gaps: loadings from pairwise-complete moments, polished on the observed cells.

Two series that never traded together have no moment, and those that met briefly a poor one. The
eigenvectors then split one factor into an early and a late copy. A few sweeps of alternating
regressions mend that, since a series that overlaps both links them.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from factorgrid.errors import ConvergenceWarning
from factorgrid.estimation._arrays import cross_product, times, transposed
from factorgrid.estimation._estimate import Estimate
from factorgrid.estimation._fill_period import batches, fill_gaps, gap_patterns, pattern_grams
from factorgrid.estimation._fit_incomplete import Estimator, observed_coefficients
from factorgrid.estimation._options import Options, Ranks
from factorgrid.estimation._ranks import ratio_ranks
from factorgrid.estimation._regression import subtract_known, weighted_grams
from factorgrid.estimation._spectrum import (
    SEARCHED_WHEN_LARGE,
    Operator,
    Spectrum,
    decompose,
    is_large,
)
from factorgrid.estimation._subspace import column_signs
from factorgrid.estimation._two_step import require_variation
from factorgrid.support._memory import require_memory
from factorgrid.support._numbers import Array, magnitude
from factorgrid.support._warnings import warn

# Added to each pair's number of common periods. A factor that explains 2% of a series' variance
# needs about this many before its loading is more signal than noise.
_PRIOR_PERIODS = 50
_LEAST_GAIN = 1e-3  # of the unexplained variance; a sweep that explains less is the last
_LEAST_NOISE = 1e-10  # of the variance, which keeps the regressions of an exact fit solvable


class PairwiseFits:
    """Fits to returns (T, p, q) with gaps, at any ranks, from one regression and one moment.

    `estimator` is the chosen method, for complete data. Unless it is the plain projection, which
    the sweeps already are, it runs once on returns whose gaps the sweeps' model has filled.
    """

    def __init__(
        self, returns: Array, factors: Array, options: Options, estimator: Estimator
    ) -> None:
        require_memory(5 * returns.nbytes + 12 * max(returns.shape[1:]) ** 2, "A fit with gaps")
        self._options, self._estimator, self._known = options, estimator, factors.shape[1]
        self._coefficients = observed_coefficients(returns, factors, options)
        self._residuals = subtract_known(returns, factors, self._coefficients)
        self._gaps = np.isnan(returns)
        zeroed = np.where(self._gaps, 0, self._residuals)
        self._unit = magnitude(zeroed)
        if options.ranks != (0, 0):
            require_variation(self._unit, magnitude(np.nan_to_num(returns)), returns.dtype)
        self._zeroed = zeroed / (self._unit or 1)
        self._observed = (~self._gaps).astype(returns.dtype)
        self._spectra: dict[int, Spectrum] = {}

    def __call__(self, ranks: Ranks | None) -> Estimate:
        """Fit at these ranks, or for None at those of the method's rule."""
        options, searched = replace(self._options, ranks=ranks), None
        if ranks is None:
            limits = options.max_ranks or (SEARCHED_WHEN_LARGE, SEARCHED_WHEN_LARGE)
            spectra = (self._spectrum(side, limit + 1) for side, limit in enumerate(limits))
            rows, columns = spectra
            ranks, searched = ratio_ranks(rows, columns, len(self._gaps), self._known, limits)
        fit = replace(self._polished(ranks), searched_ranks=searched)
        if options.method == "projected" and not options.iterate and options.row_groups is None:
            return fit
        filled = fill_gaps(self._residuals, fit.row_loadings, fit.column_loadings)
        own = self._estimator(filled, filled[:, :0], options)
        return replace(own, coefficients=self._coefficients, column_precision=None)

    @cached_property
    def _moments(self) -> list[Array]:
        sides = (
            (transposed(self._zeroed), transposed(self._observed)),
            (self._zeroed, self._observed),
        )
        return [pairwise_moment(*side) for side in sides]

    def _spectrum(self, side: int, count: int) -> Spectrum:
        """Decompose a side's moment, unless an earlier decomposition went far enough."""
        moment = self._moments[side]
        count = min(max(count, 1), len(moment))
        if side not in self._spectra or self._spectra[side].vectors.shape[1] < count:
            large = is_large(len(moment), len(self._gaps))
            matrix = Operator(len(moment), moment.dtype, moment.__matmul__) if large else moment
            self._spectra[side] = decompose(matrix, count)
        return self._spectra[side]

    def _polished(self, ranks: Ranks) -> Estimate:
        spectra = [self._spectrum(side, rank) for side, rank in enumerate(ranks)]
        rows, columns = (each.leading(rank) for each, rank in zip(spectra, ranks, strict=True))
        sweeps, converged = 0, True
        if ranks != (0, 0):
            rows, columns, sweeps, converged = self._sweep(rows, columns)
        if not converged:
            warn(
                f"The fit was still improving after {sweeps} sweeps. Raise max_iter.",
                ConvergenceWarning,
            )
        values = [each.values * self._unit**2 for each in spectra]
        loadings = rows, columns
        return Estimate(
            self._coefficients, *loadings, *values, *loadings, None, None, sweeps, converged
        )

    def _sweep(self, rows: Array, columns: Array) -> tuple[Array, Array, int, bool]:
        """Regress periods on the loadings, and each side on the periods, until little is gained.

        Every regression has the ridge of a normal prior as wide as the estimates themselves, so a
        series with few returns gets small loadings.
        """
        zeroed, observed = self._zeroed, self._observed
        total, count = float(np.vdot(zeroed, zeroed)), observed.sum(dtype=float)
        latent, left = times(rows.T @ zeroed, columns), np.inf
        noise = max(total - float(np.vdot(latent, latent)), _LEAST_NOISE * total) / count
        for sweep in range(self._options.max_iter + 1):
            latent, explained = self._latent(rows, columns, noise / float(np.mean(latent**2)))
            before, left = left, max(total - explained, _LEAST_NOISE * total)
            if (
                converged := before - left <= _LEAST_GAIN * left
            ) or sweep == self._options.max_iter:
                break
            noise = left / count
            rows, triangle = _side(zeroed, observed, times(latent, columns.T), noise)
            latent = triangle @ latent
            if len(columns) > columns.shape[1]:
                design = transposed(rows @ latent)
                columns, _ = _side(transposed(zeroed), transposed(observed), design, noise)
        return _principal(rows, transposed(latent)), _principal(columns, latent), sweep, converged

    def _latent(self, rows: Array, columns: Array, ridge: float) -> tuple[Array, float]:
        """Return each period's latent factors (T, k, r), and the squares that they explain."""
        moments = times(rows.T @ self._zeroed, columns)
        flat = moments.reshape(len(moments), -1, 1)
        latent = np.empty_like(flat)
        for days in batches(np.arange(len(flat)), rows, columns):
            first, pattern = gap_patterns(self._gaps[days])
            grams = pattern_grams(self._observed[days[first]], rows, columns)
            grams += ridge * np.eye(grams.shape[1], dtype=grams.dtype)
            latent[days] = np.linalg.solve(grams[pattern], flat[days])
        explained = float(np.vdot(latent, flat + ridge * latent))
        return latent.reshape(moments.shape), explained


def pairwise_moment(zeroed: Array, observed: Array) -> Array:
    """Return the mean of ``W_t' W_t`` for a series (T, a, b), each entry from its observed pairs.

    `zeroed` has zeros where `observed` has. An entry with few pairs is drawn towards zero, and
    without gaps this is the plain moment.
    """
    periods, others, _ = zeroed.shape
    moment, marks = cross_product(zeroed, zeroed), observed.astype(np.float32)
    common = cross_product(marks, marks)
    common += _PRIOR_PERIODS * others
    moment /= common
    moment *= others * (periods + _PRIOR_PERIODS) / periods
    return moment


def _side(zeroed: Array, observed: Array, design: Array, noise: float) -> tuple[Array, Array]:
    """Regress each row of a series (T, a, b) on `design` (T, n, b), and return the QR of that."""
    grams = weighted_grams(observed, design)
    grams += noise * len(grams) * np.eye(design.shape[1], dtype=grams.dtype)
    products = cross_product(transposed(zeroed), transposed(design))
    basis, triangle = np.linalg.qr(np.linalg.solve(grams, products[:, :, None])[:, :, 0])
    return basis, triangle


def _principal(loadings: Array, latent: Array) -> Array:
    """Turn the loadings of the last axis of `latent` so that the strongest factor comes first."""
    turned = loadings @ np.linalg.eigh(cross_product(latent, latent))[1][:, ::-1]
    return turned * column_signs(turned)
