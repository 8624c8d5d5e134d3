"""From a history to the covariance of the next period. docs/risk.md gives the reasons."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from factorgrid.analysis.risk._components import column_components
from factorgrid.analysis.risk._factor_form import NULL, FactorForm, symmetric_power
from factorgrid.analysis.risk._history import History
from factorgrid.analysis.risk._shrinkage import block_shrinkage
from factorgrid.errors import InputError
from factorgrid.support._numbers import Array

HALF_LIFE = 60  # periods

_TAILS = 4  # the degrees of freedom of the t distribution whose weights damp turbulent periods
_JUMP = 4  # standard deviations, beyond which a move is taken for the series' own
_QUARTILE = 0.6745  # the median size of a standard normal variable
_LEAST_SIZE = 0.5  # of a period: a holiday must not be blown up to a usual day
_LEAST_LEFT = 1e-2  # of a series' s.d.: an exact fit must not pass for no risk


@dataclass(frozen=True, eq=False)
class _Target:
    """``returns = factors exposures' + rest``: the known factors, then each column's components.

    Attributes
    ----------
    exposures : ndarray of shape (N, K)
    factors, active : ndarray of shape (T, K)
        The factors, and whether their column traded. They are 0 where it did not.
    sizes : ndarray of shape (T, 1)
        How turbulent each period was; a usual one has about 1.
    rest, calm_rest : ndarray of shape (T, N)
        With 0 in the gaps. The second is damped and has no jumps.
    specific : ndarray of shape (N,)
        The variance, in a calm period, that the factors leave.
    """

    exposures: Array
    factors: Array
    active: np.ndarray
    sizes: Array
    rest: Array
    calm_rest: Array
    specific: Array


def next_covariance(
    history: History, half_life: float | None = HALF_LIFE, *, components: bool = True
) -> FactorForm:
    """Estimate the covariance of one period, in the units of the history."""
    recency = _recency(len(history.given), half_life)
    target = _target(history, components)
    known, calm = history.factors.shape[1], target.factors / target.sizes
    sd, correlations = _pairwise(calm, target.active, np.ones(len(calm)))
    root, remainders, level = _corrected(history, target, sd, symmetric_power(correlations, 0.5))

    # The factors get their recent volatilities, and go halfway to their recent correlations.
    sd, recent = _pairwise(target.factors, target.active, recency)
    blend = symmetric_power((correlations + recent) / 2, 0.5)
    root = blend @ symmetric_power(correlations, -0.5) @ root
    root[:known] /= np.maximum(np.linalg.norm(root[:known], axis=1, keepdims=True), NULL)
    root *= sd[:, None]

    # Then the rest is brought up to date, and at last each series as a whole.
    usual = history.lent(np.sum(target.calm_rest**2, axis=0), history.counts)
    growth = _recent(target.rest, usual, history, recency) / usual
    loadings = target.exposures @ root
    loadings[:, : remainders.shape[1]] += remainders * np.sqrt(growth)[:, None]
    # Exposures are estimated and drift, so no hedge removes all of the factors' variance.
    unhedged = np.vecdot(loadings, loadings) / len(calm)
    form = FactorForm(loadings, level * target.specific * growth + unhedged, root[:known])
    modelled = form.variances
    return form.scaled(np.sqrt(_recent(history.returns, modelled, history, recency) / modelled))


def _corrected(
    history: History, target: _Target, sd: Array, root: Array
) -> tuple[Array, Array, float]:
    """Whiten what the known factors leave by the target, shrink it, and undo the whitening.

    `sd` and `root` are the calm factors' s.d. and a root of their correlations.

    Returns
    -------
    root : ndarray of shape (K, shocks)
        The corrected root.
    remainders : ndarray of shape (N, n)
        The series' loadings on the first n shocks, beside what the factors carry of them.
    level : float
        The multiple of the specific variances that remains.
    """
    periods, known = history.factors.shape
    latent, scale = target.exposures[:, known:], np.sqrt(target.specific)
    loadings = (latent * sd[known:]) @ root[known:] / scale[:, None]
    basis, strengths, axes = np.linalg.svd(loadings, full_matrices=False)

    def whiten(rows: Array) -> Array:
        return rows + (rows @ basis * (1 / np.sqrt(1 + strengths**2) - 1)) @ basis.T

    # What has gaps is widened to keep its variance.
    scores = target.factors / target.sizes / np.sqrt(np.maximum(target.active.mean(axis=0), NULL))
    calm = target.calm_rest * np.sqrt(periods / np.maximum(history.counts, 1))
    calm += scores[:, known:] @ latent.T
    level, found = block_shrinkage(whiten(calm / scale), history.observed, history.columns)
    remainders = whiten(found.T).T
    # The known factors are corrected only as far as the series reveal them.
    revealed = root[:known] @ axes.T * strengths / np.sqrt(1 + strengths**2)
    hidden = (1 - level) * (root[:known] @ root[:known].T - revealed @ revealed.T)
    restored = np.eye(len(root), known) @ symmetric_power(hidden, 0.5)
    root = np.hstack([root @ (loadings.T @ remainders), level**0.5 * root, restored])
    return root, remainders * scale[:, None], level


def _target(history: History, components: bool) -> _Target:
    observed, columns = history.observed, history.columns
    total = np.sqrt(history.variances)
    degrees = history.counts - 1 - len(history.places)

    def spread(values: Array, degrees: Array, unit: Array) -> Array:
        variances = history.lent(np.sum(values**2, axis=0) / unit**2, degrees)
        return unit * np.maximum(np.sqrt(variances), _LEAST_LEFT)

    rest, calm = history.residuals.copy(), np.empty_like(history.residuals)
    sd, sizes = spread(rest, degrees, total), []
    for column in columns:
        damped, size = _damped(rest[:, column] / sd[column], observed[:, column])
        calm[:, column] = damped * sd[column]
        sizes.append(size)
    sd = spread(calm, history.counts, sd)

    exposures, factors = [history.betas], [history.factors]
    active, leverage = [np.ones(history.factors.shape, bool)], np.zeros(len(sd))
    seen = [observed[:, column] for column in columns]
    found = column_components([calm[:, c] / sd[c] for c in columns], seen) if components else []
    for column, traded, size, (scores, loadings) in zip(columns, seen, sizes, found, strict=False):
        exposures.append(np.zeros((len(sd), scores.shape[1])))
        exposures[-1][column] = loadings * sd[column, None]
        factors.append(scores * size)
        active.append(np.broadcast_to(traded.any(axis=1, keepdims=True), scores.shape))
        fitted = scores @ exposures[-1][column].T * traded
        calm[:, column] -= fitted
        rest[:, column] -= fitted * size
        leverage[column] = np.sum(loadings**2, axis=1)
    # A series helps to make its own column's scores, which hides that share of its variance.
    specific = spread(calm, degrees * np.maximum(1 - leverage, 0.2), sd) ** 2
    overall = np.sqrt(np.mean(np.square(sizes), axis=0))
    stacked = np.hstack(exposures), np.hstack(factors), np.hstack(active)
    return _Target(*stacked, overall, rest, calm, specific)


def _damped(residuals: Array, observed: np.ndarray) -> tuple[Array, Array]:
    """Trim the jumps of a column's residuals (T, p), and divide each period by its size (T, 1)."""
    counts = observed.sum(axis=1, keepdims=True)
    ordered = np.sort(np.where(observed, np.abs(residuals), np.inf), axis=1)
    limit = _JUMP * np.maximum(np.take_along_axis(ordered, counts // 2, axis=1) / _QUARTILE, 1)
    trimmed = np.clip(residuals, -limit, limit)
    sizes = np.sqrt((_TAILS + np.sum(trimmed**2, axis=1, keepdims=True)) / (_TAILS + counts))
    sizes = np.maximum(sizes, _LEAST_SIZE)
    return trimmed / sizes, sizes


def _pairwise(values: Array, observed: np.ndarray, weights: Array) -> tuple[Array, Array]:
    """Return the s.d. and the correlations of centred values (T, K), on the periods they share."""
    tiny = np.finfo(float).tiny
    weighted = observed.T * weights
    squares = weighted @ values**2
    sd = np.sqrt(np.diag(squares) / (weighted.sum(axis=1) + tiny))
    norms = np.sqrt(squares)
    return sd, (values.T * weights) @ values / (norms * norms.T + tiny)


def _recent(values: Array, usual: Array, history: History, recency: Array) -> Array:
    """Return each series' recent variance. `usual` counts as one period, and for those lacking."""
    prior = recency[-1] * (1 + history.lacking)
    return (recency @ values**2 + prior * usual) / (recency @ history.observed + prior)


def _recency(periods: int, half_life: Any) -> Array:
    """Return each period's weight; they add up to 1."""
    if half_life is None:
        half_life = np.inf
    if isinstance(half_life, bool) or not isinstance(half_life, Real) or not float(half_life) >= 1:
        raise InputError(
            "half_life must be a number of periods, at least 1, or None to weight all periods "
            f"alike, not {half_life!r}."
        )
    weights = 0.5 ** (np.arange(periods)[::-1] / float(half_life))
    return weights / weights.sum()
