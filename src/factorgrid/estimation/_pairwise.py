"""``missing="pairwise"``: pairwise-complete moments, refined by alternating least squares.

Two series that never traded together have no moment, and those that overlap briefly a noisy one.
The eigenvectors then split one factor into an early and a late copy. A few sweeps of alternating
least squares on the observed cells mend that, since a series that overlaps both links them.
"""

from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from factorgrid.errors import ConvergenceWarning
from factorgrid.estimation._arrays import cross_product, principal_axes, times, transposed
from factorgrid.estimation._estimate import Estimate
from factorgrid.estimation._fill_period import fill_gaps
from factorgrid.estimation._fit_incomplete import Estimator, observed_coefficients
from factorgrid.estimation._options import Options, Ranks
from factorgrid.estimation._regression import subtract_known
from factorgrid.estimation._spectrum import Operator, Spectrum, decompose, is_large
from factorgrid.estimation._subspace import column_signs
from factorgrid.estimation._two_step import require_variation
from factorgrid.support._memory import require_memory
from factorgrid.support._numbers import Array, magnitude, observed_mean
from factorgrid.support._warnings import warn

# Added to each pair's number of common periods. A factor that explains 2% of a series' variance
# needs about this many before its loading is more signal than noise.
_PRIOR_PERIODS = 50
_STARTING_RANK = 10  # factors a side, with which the gaps are first filled for a rank rule
_LEAST_GAIN = 1e-3  # of the unexplained variance; the sweeps stop once one gains less
_DOMINANT, _IMPUTATIONS = 0.98, 15  # a factor's share of the variance, and the rounds it then needs
_LEAST_NOISE = 1e-10  # of the variance, which keeps the regressions of an exact fit solvable


class PairwiseFits:
    """Fits to returns (T, p, q) with gaps, at any ranks, from one regression and one moment.

    `estimator` is the chosen method, for complete data. It runs once on returns whose gaps the
    alternating least squares have imputed, except for "projected", which they stand in for.
    """

    def __init__(
        self, returns: Array, factors: Array, options: Options, estimator: Estimator
    ) -> None:
        require_memory(5 * returns.nbytes + 12 * max(returns.shape[1:]) ** 2, "A fit with gaps")
        self._options, self._estimator = replace(options, intercept=False), estimator
        self._coefficients = observed_coefficients(returns, factors, options)
        self._residuals = subtract_known(returns, factors, self._coefficients)
        self._intercepts = None
        if options.intercept:
            self._intercepts = observed_mean(self._residuals).astype(returns.dtype)
            self._residuals = self._residuals - self._intercepts
        gaps = np.isnan(transposed(returns), order="C")
        zeroed = np.ascontiguousarray(np.where(gaps, 0, transposed(self._residuals)))
        self._unit = magnitude(zeroed)
        if options.ranks != (0, 0):
            require_variation(self._unit, magnitude(np.nan_to_num(returns)), returns.dtype)
        self._zeroed = zeroed / (self._unit or 1)
        self._observed = (~gaps).astype(returns.dtype)
        self._spectra: dict[int, Spectrum] = {}

    def __call__(self, ranks: Ranks | None) -> Estimate:
        """Fit at these ranks, or for None at those of the method's rule."""
        if ranks is None:
            chosen = self._choose_ranks()
            return self(chosen.ranks).replace(searched_ranks=chosen.searched_ranks)
        options, fit, intercepts = self._options, self._refined(ranks), self._intercepts
        if max(ranks) > 1 and not self._observed.all() and self._has_dominant_factor(fit):
            fit, intercepts = self._impute_dominant_first(ranks)
        elif options.method != "projected" or options.iterate or options.row_groups is not None:
            fit = self._fit_imputed(fit, ranks)
        return fit.replace(
            coefficients=self._coefficients, intercepts=intercepts, column_precision=None
        )

    def _has_dominant_factor(self, fit: Estimate) -> bool:
        rows, columns = fit.row_loadings[:, 0], fit.column_loadings[:, 0]
        observed_share = (self._observed @ rows**2) @ columns**2
        explained = ((self._zeroed @ rows) @ columns) ** 2 / np.maximum(observed_share, 1e-6)
        return bool(explained.sum() > _DOMINANT * self._zeroed.size)

    def _impute_dominant_first(self, ranks: Ranks) -> tuple[Estimate, Array | None]:
        """Fit by iterative imputation, first with the dominant factor alone and then with all.

        Its sampling error over each series' own periods, in the pairwise moment and in the means,
        would outweigh the other factors.
        """
        fit, residuals, intercepts = self._refined((1, 1)), self._residuals, self._intercepts
        for stage in [(1, 1)] * _IMPUTATIONS + [ranks] * _IMPUTATIONS:
            filled = fill_gaps(residuals, fit.row_loadings, fit.column_loadings)
            if intercepts is not None:
                means = filled.mean(axis=0)
                filled, residuals = filled - means, residuals - means
                intercepts = intercepts + means
            fit = self._estimator(filled, filled[:, :0], replace(self._options, ranks=stage))
        return fit, intercepts

    def _choose_ranks(self) -> Estimate:
        """Impute at high ranks, then at those that the method's rule finds, until they agree.

        On the pairwise moment the rule would count a factor's early and late copy, and on data
        filled at ranks that are too low it would confirm those.
        """
        _, columns, rows = self._zeroed.shape
        sizes = np.array([rows, columns])
        k, r = np.minimum(self._options.max_ranks or np.clip(sizes // 2, 1, _STARTING_RANK), sizes)
        while True:
            chosen = self._fit_imputed(self._refined((int(k), int(r))), None)
            if chosen.ranks[0] >= k and chosen.ranks[1] >= r:
                return chosen
            k, r = np.minimum(chosen.ranks, (k, r))

    def _fit_imputed(self, fit: Estimate, ranks: Ranks | None) -> Estimate:
        filled = fill_gaps(self._residuals, fit.row_loadings, fit.column_loadings)
        return self._estimator(filled, filled[:, :0], replace(self._options, ranks=ranks))

    @cached_property
    def _moments(self) -> list[Array]:
        zeroed, observed = self._zeroed, self._observed
        if is_large(zeroed.shape[2], len(zeroed)):  # twice as quick, and only a start is wanted
            zeroed = zeroed.astype(np.float32)
        rows = pairwise_moment(zeroed, observed)
        return [rows, pairwise_moment(transposed(zeroed), transposed(observed))]

    def _spectrum(self, side: int, count: int) -> Spectrum:
        """Decompose a side's moment, unless an earlier decomposition went far enough."""
        moment = self._moments[side]
        count = min(max(count, 1), len(moment))
        if side not in self._spectra or self._spectra[side].vectors.shape[1] < count:
            large = is_large(len(moment), len(self._zeroed))
            matrix = Operator(len(moment), moment.dtype, moment.__matmul__) if large else moment
            self._spectra[side] = decompose(matrix, count)
        return self._spectra[side]

    def _refined(self, ranks: Ranks) -> Estimate:
        spectra = [self._spectrum(side, rank) for side, rank in enumerate(ranks)]
        rows, columns = (
            each.leading(rank).astype(self._zeroed.dtype)
            for each, rank in zip(spectra, ranks, strict=True)
        )
        count, converged = 0, ranks == (0, 0)
        if not converged:
            sweeps = _AlternatingLeastSquares(self._zeroed, self._observed, rows, columns)
            while not converged and count < self._options.max_iter:
                before = sweeps.squared_errors
                sweeps.sweep()
                count += 1
                converged = before - sweeps.squared_errors <= _LEAST_GAIN * sweeps.squared_errors
            rows, columns = (side * column_signs(side) for side in (sweeps.rows, sweeps.columns))
        if not converged:
            warn(
                f"The fit was still improving after {count} sweeps. Raise max_iter.",
                ConvergenceWarning,
            )
        of_rows, of_columns = (partial(_eigenvalues, each, self._unit) for each in spectra)
        loadings, values = (rows, columns), (of_rows, of_columns)
        return Estimate(
            self._coefficients, *loadings, *values, *loadings, iterations=count, converged=converged
        )


def _eigenvalues(spectrum: Spectrum, unit: float) -> Array:
    return spectrum.values * unit**2


def pairwise_moment(zeroed: Array, observed: Array) -> Array:
    """Return the mean of ``W_t' W_t`` for a series (T, a, b), each entry from its observed pairs.

    `zeroed` has zeros where `observed` has. An entry with few pairs is shrunk towards zero, and
    without gaps this is the plain moment.
    """
    periods, others, _ = zeroed.shape
    moment, mask = cross_product(zeroed, zeroed), observed.astype(np.float32)
    common = cross_product(mask, mask)
    common += _PRIOR_PERIODS * others
    moment /= common
    moment *= others * (periods + _PRIOR_PERIODS) / periods
    return moment


class _AlternatingLeastSquares:
    """``W_t = R Z_t C'`` on the observed cells, improved a block at a time: Z, then R, then C.

    Each block is a ridge regression for every period, row or column, whose penalty comes from a
    normal prior with the variance of the estimates. So a series with few returns gets small
    loadings. On principal axes the Gram matrices are nearly diagonal, so one preconditioned
    gradient step with an exact line search nearly solves them, and none need be formed.

    Arrays have the shape (T, q, p), which makes the long side one matrix product.
    """

    def __init__(self, zeroed: Array, observed: Array, rows: Array, columns: Array) -> None:
        self.rows, self.columns, self._observed = rows, columns, observed
        self._latent = columns.T @ times(zeroed, rows)  # (T, r, k)
        self._errors = zeroed - observed * times(columns @ self._latent, rows.T)
        self._count = float(observed.sum(dtype=float))
        self._floor = _LEAST_NOISE * float(np.vdot(zeroed, zeroed))
        self._shares = observed.mean(axis=(0, 1)), observed.mean(axis=(0, 2))

    @property
    def squared_errors(self) -> float:
        """The sum of the squared errors."""
        return max(float(np.vdot(self._errors, self._errors)), self._floor)

    def sweep(self) -> None:
        """Take a step in each block, and end on principal axes."""
        noise = self.squared_errors / self._count
        rows, columns, latent = self.rows, self.columns, self._latent
        ridge = noise / float(np.mean(latent**2))
        gradient = columns.T @ times(self._errors, rows) - ridge * latent
        self._latent += self._line_search(
            gradient, gradient, times(columns @ gradient, rows.T), ridge, "tji,tji->t"
        )

        design: Array = self.columns @ self._latent
        ridge = noise * len(rows)
        gradient = cross_product(self._errors, design) - ridge * self.rows
        step = gradient / (np.outer(self._shares[0], np.sum(design**2, axis=(0, 1))) + ridge)
        self.rows += self._line_search(gradient, step, times(design, step.T), ridge, "tji,tji->i")
        if len(columns) > columns.shape[1]:
            design, ridge = times(self._latent, self.rows.T), noise * len(columns)
            gradient = np.sum(self._errors @ transposed(design), axis=0) - ridge * self.columns
            step = gradient / (np.outer(self._shares[1], np.sum(design**2, axis=(0, 2))) + ridge)
            self.columns += self._line_search(gradient, step, step @ design, ridge, "tji,tji->j")
        self._to_principal_axes()

    def _line_search(
        self, gradient: Array, step: Array, change: Array, ridge: float, sums: str
    ) -> Array:
        """Run an exact line search for each period, row or column, and update the errors.

        `change` is what `step` adds to the fit, and the einsum `sums` sums it for each of them.
        """
        change *= self._observed
        own = tuple(range(1, step.ndim))
        curvature = np.einsum(sums, change, change) + ridge * np.sum(step**2, axis=own)
        lengths = np.sum(gradient * step, axis=own) / np.where(curvature > 0, curvature, 1)
        change *= lengths.reshape([-1 if axis == sums[-1] else 1 for axis in "tji"])
        self._errors -= change
        return step * np.expand_dims(lengths, own)

    def _to_principal_axes(self) -> None:
        """Make the loadings orthonormal, the strongest factor first, and keep the fit."""
        (rows, row_part), (columns, column_part) = map(np.linalg.qr, (self.rows, self.columns))
        latent = column_part @ times(self._latent, row_part.T)
        column_rotation, row_rotation = principal_axes(latent)
        self.rows, self.columns = rows @ row_rotation, columns @ column_rotation
        self._latent = column_rotation.T @ times(latent, row_rotation)
