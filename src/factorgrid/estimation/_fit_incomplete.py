"""Estimation where some returns are missing (NaN).

A is each row's least squares on its observed cells. The loadings come from alternating between
the chosen method and filling the gaps in ``W = Y - A X`` with the latent signal. This assumes
that whether a return is missing does not depend on its value.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from factorgrid.errors import ConvergenceWarning, InputError
from factorgrid.estimation._arrays import cross_product, transposed
from factorgrid.estimation._estimate import Estimate
from factorgrid.estimation._fill_period import Mask, fill_gaps
from factorgrid.estimation._options import Options
from factorgrid.estimation._regression import least_squares, subtract_known, weighted_grams
from factorgrid.support._memory import require_memory
from factorgrid.support._numbers import Array, least_observations, magnitude, observed_mean
from factorgrid.support._progress import progress
from factorgrid.support._warnings import silenced, warn

Estimator = Callable[[Array, Array, Options], Estimate]
Refit = Callable[[Array, Options], Estimate]  # the estimator on filled residuals

_ROUGH = 8  # rounds of filling before the ranks are chosen again
_PATIENCE = 8  # rounds running in which the method itself may fail to converge
_MEMORY = 5  # earlier rounds that extrapolation draws on
_LEAST_TOLERANCE = 1e-6  # every round is a whole fit, and the sampling error is far larger


class UnobservedError(InputError):
    """A row or column has too few returns; `side` ("row" or "column") and `position` say which."""

    def __init__(self, side: str, position: int, count: int, name: object = None) -> None:
        self.side, self.position, self.count = side, position, count
        place = f"at position {position}" if name is None else repr(name)
        super().__init__(
            f"The {side} {place} has {count} observed returns, which cannot identify its "
            "parameters. Drop it, or widen the sample."
        )

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return InputError, (str(self),)


def estimate_with_gaps(
    returns: Array, factors: Array, options: Options, estimator: Estimator
) -> Estimate:
    """Run `estimator`, which needs complete data, on returns (T, p, q) that hold NaN.

    ``iterations`` counts the rounds of filling. Ranks that are not given are chosen by the
    method's own rule, on filled data.
    """
    gaps = np.isnan(returns)
    copies = 5 + 6 * _MEMORY * float(gaps.mean())
    require_memory(copies * returns.nbytes, "Filling the missing returns")
    require_observations(gaps, factors.shape[1], options.ranks or (1, 1))
    coefficients = observed_coefficients(returns, factors, options)
    residuals = subtract_known(returns, factors, coefficients)

    def run(filled: Array, settings: Options) -> Estimate:
        # Only the last round's convergence matters, and `converged` carries that.
        with silenced(ConvergenceWarning):
            return estimator(filled, factors[:, :0], settings)

    fit = run(np.where(gaps, 0, residuals), replace(options, ranks=options.ranks or (1, 1)))
    if options.ranks is None:
        fit = _grow_ranks(residuals, fit, options, run)
    searched = fit.searched_ranks
    if fit.ranks != (0, 0):
        fit = _alternate(residuals, fit, replace(options, ranks=fit.ranks), run)
    if not fit.converged:
        warn(
            f"The fit had not settled after {fit.iterations} rounds of filling the missing "
            "returns. Raise max_iter, lower the ranks, or drop the series with most gaps.",
            ConvergenceWarning,
        )
    return fit.replace(coefficients=coefficients, column_precision=None, searched_ranks=searched)


def _grow_ranks(residuals: Array, fit: Estimate, options: Options, run: Refit) -> Estimate:
    """Fill with one factor more at a time, until the method's rule asks for no more.

    The rule cannot be trusted on poorly filled data, where a long gap passes for a factor; and
    such a factor, once it takes part in the filling, can keep itself alive.
    """
    while True:
        k, r = fit.ranks
        rough = _alternate(residuals, fit, replace(options, ranks=(k, r), max_iter=_ROUGH), run)
        filled = fill_gaps(residuals, rough.row_loadings, rough.column_loadings)
        chosen = run(filled, options)
        if chosen.ranks[0] <= k and chosen.ranks[1] <= r:
            return chosen
        grown = k + (chosen.ranks[0] > k), r + (chosen.ranks[1] > r)
        fit = run(filled, replace(options, ranks=grown))


def _alternate(residuals: Array, fit: Estimate, options: Options, run: Refit) -> Estimate:
    """Fill and refit until the filled values stop moving, relative to the observed ones."""
    gaps = np.isnan(residuals)
    rounding = 100 * float(np.finfo(residuals.dtype).eps)
    tolerance = max(options.tol, _LEAST_TOLERANCE, rounding) * magnitude(residuals[~gaps])
    filled = fill_gaps(residuals, fit.row_loadings, fit.column_loadings)
    history: list[tuple[Array, Array]] = []
    failures = 0
    for count in progress(iter(range(1, options.max_iter + 1)), "Filling gaps"):
        fit = run(filled, options)
        proposed = fill_gaps(residuals, fit.row_loadings, fit.column_loadings)[gaps]
        step = proposed - filled[gaps]
        failures = 0 if fit.converged else failures + 1
        if magnitude(step) <= tolerance or failures == _PATIENCE:
            return fit.replace(iterations=count)
        if history and magnitude(step) > magnitude(history[-1][1]):
            history = []  # extrapolation went astray; take a plain step
        history = [*history[-_MEMORY:], (proposed, step)]
        filled[gaps] = _extrapolate(history)
    return fit.replace(iterations=options.max_iter, converged=False)


def _extrapolate(history: list[tuple[Array, Array]]) -> Array:
    """Mix the recent proposals so that their steps cancel as far as they can (Anderson's method).

    A plain round shrinks a row's error only to its share of gaps, which is slow for a late listing.
    """
    proposals, steps = (np.column_stack(part) for part in zip(*history, strict=True))
    weights = np.linalg.lstsq(np.diff(steps), steps[:, -1])[0]
    return proposals[:, -1] - np.diff(proposals) @ weights


def observed_coefficients(returns: Array, factors: Array, options: Options) -> Array:
    """Estimate A from the cells that are not NaN, with the exposures and constants of `options`."""
    by_column = options.exposures == "column" and factors.size
    regress = observed_by_column if by_column else observed_least_squares
    return regress(returns, factors, options.intercept, strict=options.missing != "pairwise")


def observed_least_squares(
    returns: Array, factors: Array, intercept: bool = False, *, strict: bool = True
) -> Array:
    """Estimate A, of shape (p, m), row by row from the cells that are not NaN.

    With `intercept`, each series has a constant of its own. A row whose returns cannot identify
    its coefficients is refused, or without `strict` gets the smallest that fit.
    """
    periods, known, columns = factors.shape
    if known == 0:
        return np.zeros((returns.shape[1], 0), returns.dtype)
    # Less their first values, factors that are constant show as zero, whatever the rounding.
    factors = factors - factors[0] if intercept else factors
    least_squares(np.zeros_like(returns[:, :1]), factors)  # refuses collinear factors
    basis, triangle = np.linalg.qr(transposed(factors).reshape(-1, known).astype(np.float64))
    design = transposed(basis.reshape(periods, columns, known))
    gaps = np.isnan(returns)
    observed, zeroed = (~gaps).astype(float), np.where(gaps, 0, returns).astype(float, copy=False)
    grams = weighted_grams(observed, design)
    products = cross_product(transposed(zeroed), transposed(design))
    floor = 1e-10 * np.linalg.trace(grams)[:, None]
    if intercept:
        sums = observed.transpose(2, 1, 0) @ design.transpose(2, 0, 1)  # (q, p, m)
        means = sums / np.maximum(observed.sum(axis=0).T[:, :, None], 1)
        grams -= np.einsum("jia,jib->iab", sums, means)
        products -= np.einsum("jia,ij->ia", means, zeroed.sum(axis=0))
    shares, vectors = np.linalg.eigh(grams)
    if strict and (singular := (shares <= floor).any(axis=1)).any():
        row = int(np.argmax(singular))
        raise UnobservedError("row", row, int(np.sum(~gaps[:, row])))
    inverses = vectors / np.where(shares > floor, shares, np.inf)[:, None] @ transposed(vectors)
    rotated = np.vecdot(inverses, products[:, None])
    return np.linalg.solve(triangle, rotated.T).T.astype(returns.dtype, order="C")


def observed_by_column(
    returns: Array, factors: Array, intercept: bool = False, *, strict: bool = True
) -> Array:
    """Estimate an A for each column, of shape (q, p, m), from the cells that are not NaN.

    A series with too few returns for coefficients of its own takes those of its whole row.
    """
    pooled = observed_least_squares(returns, factors, intercept, strict=strict)
    coefficients = np.repeat(pooled[None], returns.shape[2], 0)
    if returns.shape[2] == 1:
        return coefficients
    for column, own in enumerate(has_own_coefficients(returns, factors.shape[1] + intercept).T):
        if own.any():
            coefficients[column, own] = observed_least_squares(
                returns[:, own, column, None], factors[:, :, column, None], intercept, strict=strict
            )
    return coefficients


def observed_intercepts(returns: Array, factors: Array, options: Options) -> Array:
    """Estimate each series' constant (p, q) by least squares; 0 for a series with no return."""
    left = subtract_known(returns, factors, observed_coefficients(returns, factors, options))
    return observed_mean(left).astype(returns.dtype)


def has_own_coefficients(returns: Array, known: int) -> Mask:
    """Say which series (p, q) have enough returns for a regression on `known` factors."""
    counts = np.sum(~np.isnan(returns), axis=0)
    return counts >= max(known + 1, least_observations(counts))


def require_observations(gaps: Mask, known: int, ranks: tuple[int, int]) -> None:
    """Refuse a row or a column that has no more returns than parameters."""
    observed = np.sum(~gaps, axis=0)
    for side, counts, parameters in (
        ("row", observed.sum(axis=1), known + ranks[0]),
        ("column", observed.sum(axis=0), ranks[1]),
    ):
        if counts.min() <= parameters:
            raise UnobservedError(side, int(np.argmin(counts)), int(counts.min()))
