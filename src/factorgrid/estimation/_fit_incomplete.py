"""Estimation where some returns are missing (NaN).

A is each row's least squares on its observed cells. The loadings come from iterative imputation:
the chosen method alternates with filling the gaps in ``W = Y - A X`` by the latent signal. This
assumes that returns are missing at random.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from factorgrid.errors import ConvergenceWarning, InputError
from factorgrid.estimation._arrays import transposed
from factorgrid.estimation._estimate import Estimate
from factorgrid.estimation._fill_period import Mask, fill_gaps
from factorgrid.estimation._options import Options
from factorgrid.estimation._regression import RowRegressions, least_squares, subtract_known
from factorgrid.support._memory import require_memory
from factorgrid.support._numbers import Array, least_observations, magnitude, observed_mean
from factorgrid.support._progress import progress
from factorgrid.support._warnings import silenced, warn

Estimator = Callable[[Array, Array, Options], Estimate]
Refit = Callable[[Array, Options], Estimate]  # the estimator on filled residuals

_ROUNDS_PER_RANK = 8  # rounds of filling before the ranks are chosen again
_MOST_FAILURES = 8  # consecutive rounds in which the method itself may fail to converge
_ANDERSON_DEPTH = 5  # earlier rounds that extrapolation draws on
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
    copies = 5 + 6 * _ANDERSON_DEPTH * float(gaps.mean())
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
        fit = _impute_iteratively(residuals, fit, replace(options, ranks=fit.ranks), run)
    if not fit.converged:
        warn(
            f"The fit had not settled after {fit.iterations} rounds of filling the missing "
            "returns. Raise max_iter, lower the ranks, or drop the series with most gaps.",
            ConvergenceWarning,
        )
    return fit.replace(coefficients=coefficients, column_precision=None, searched_ranks=searched)


def _grow_ranks(residuals: Array, fit: Estimate, options: Options, run: Refit) -> Estimate:
    """Fill with one factor more at a time, until the method's rule asks for no more.

    On poorly imputed data the rule mistakes a long gap for a factor, and imputing with that
    spurious factor would then confirm it.
    """
    while True:
        k, r = fit.ranks
        briefly = replace(options, ranks=(k, r), max_iter=_ROUNDS_PER_RANK)
        rough = _impute_iteratively(residuals, fit, briefly, run)
        filled = fill_gaps(residuals, rough.row_loadings, rough.column_loadings)
        chosen = run(filled, options)
        if chosen.ranks[0] <= k and chosen.ranks[1] <= r:
            return chosen
        grown = k + (chosen.ranks[0] > k), r + (chosen.ranks[1] > r)
        fit = run(filled, replace(options, ranks=grown))


def _impute_iteratively(residuals: Array, fit: Estimate, options: Options, run: Refit) -> Estimate:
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
        if magnitude(step) <= tolerance or failures == _MOST_FAILURES:
            return fit.replace(iterations=count)
        if history and magnitude(step) > magnitude(history[-1][1]):
            history = []  # the step grew, so restart with a plain step
        history = [*history[-_ANDERSON_DEPTH:], (proposed, step)]
        filled[gaps] = _anderson_step(history)
    return fit.replace(iterations=options.max_iter, converged=False)


def _anderson_step(history: list[tuple[Array, Array]]) -> Array:
    """Mix the recent proposals so that their steps cancel as far as they can (Anderson mixing).

    A plain round shrinks a row's error only to its share of gaps, which is slow for a late listing.
    """
    proposals, steps = (np.column_stack(part) for part in zip(*history, strict=True))
    weights = np.linalg.lstsq(np.diff(steps), steps[:, -1])[0]
    return proposals[:, -1] - np.diff(proposals) @ weights


def observed_coefficients(returns: Array, factors: Array, options: Options) -> Array:
    """Estimate A from the cells that are not NaN, with the exposures and constants of `options`.

    With an A for each column, of shape (q, p, m), a series with too few returns for coefficients
    of its own takes the pooled ones of its row.
    """
    intercept, strict = options.intercept, options.missing != "pairwise"
    pooled = observed_least_squares(returns, factors, intercept, strict=strict)
    if options.exposures != "column" or not factors.size:
        return pooled
    coefficients = np.repeat(pooled[None], returns.shape[2], 0)
    if returns.shape[2] == 1:
        return coefficients
    for column, own in enumerate(has_own_coefficients(returns, factors.shape[1] + intercept).T):
        if own.any():
            y, x = returns[:, own, column, None], factors[:, :, column, None]
            coefficients[column, own] = observed_least_squares(y, x, intercept, strict=strict)
    return coefficients


def observed_least_squares(
    returns: Array, factors: Array, intercept: bool = False, *, strict: bool = True
) -> Array:
    """Estimate A, of shape (p, m), row by row from the cells that are not NaN.

    With `intercept`, each series has a constant of its own. A row whose returns cannot identify
    its coefficients is refused, or without `strict` gets the minimum-norm solution.
    """
    periods, known, columns = factors.shape
    if known == 0:
        return np.zeros((returns.shape[1], 0), returns.dtype)
    # Subtracting the first period makes a constant factor exactly zero, which a mean would not.
    factors = factors - factors[0] if intercept else factors
    least_squares(np.zeros_like(returns[:, :1]), factors)  # refuses collinear factors
    basis, triangle = np.linalg.qr(transposed(factors).reshape(-1, known).astype(np.float64))
    design = transposed(basis.reshape(periods, columns, known))
    gaps = np.isnan(returns)
    rows = RowRegressions(~gaps, design, intercept=intercept, cutoff=1e-10)
    if strict and not rows.identified.all():
        row = int(np.argmin(rows.identified))
        raise UnobservedError("row", row, int(np.sum(~gaps[:, row])))
    rotated = rows.slopes(np.where(gaps, 0, returns).astype(float, copy=False))
    return np.linalg.solve(triangle, rotated.T).T.astype(returns.dtype, order="C")


def observed_intercepts(returns: Array, factors: Array, options: Options) -> Array:
    """Estimate each series' constant (p, q) by least squares; 0 for a series with no return."""
    residuals = subtract_known(returns, factors, observed_coefficients(returns, factors, options))
    return observed_mean(residuals).astype(returns.dtype)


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
