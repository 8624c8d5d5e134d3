"""From a history to the covariance of the next period. docs/risk.md gives the reasons."""

from dataclasses import dataclass, replace

import numpy as np

from factorgrid.analysis.risk._components import column_components
from factorgrid.analysis.risk._factor_form import NULL, FactorForm, symmetric_power
from factorgrid.analysis.risk._history import History
from factorgrid.analysis.risk._recency import HalfLife, period_weights, update_momentum_and_market
from factorgrid.analysis.risk._shrinkage import block_shrinkage
from factorgrid.analysis.risk._spanning import restore_spanning
from factorgrid.support._numbers import Array

_T_DEGREES = 4  # the degrees of freedom of the periods' Student-t weights
_WINSORIZE_AT = 4  # standard deviations, at which a return is winsorized
_QUARTILE = 0.6745  # the median absolute value of a standard normal variable
_LEAST_SCALE = 0.5  # of a period: a holiday must not be scaled up to a usual day
_LEAST_RESIDUAL = 1e-2  # of a series' s.d.: an exact fit must not pass for no risk
_PRIOR_PERIODS = 60  # the weight of the prior, the average loadings, for a short history
# Both are divided by a series' number of returns, and allow for fat tails.
_LOG_VARIANCE_NOISE = 7  # the sampling variance of a log variance
_PREDICTIVE_MARGIN = 10  # the share by which estimation error raises the predictive variance


@dataclass(frozen=True, eq=False)
class _Target:
    """The shrinkage target, ``factors exposures' + residuals``: known factors, then components.

    Attributes
    ----------
    exposures : ndarray of shape (N, K)
    factors, active : ndarray of shape (T, K)
        The factors, and whether their column traded. They are 0 where it did not.
    scales : ndarray of shape (T, 1)
        Each period's volatility, relative to a usual one's.
    residuals, robust_residuals : ndarray of shape (T, N)
        With 0 in the gaps. The second are winsorized, and divided by their period's scale.
    specific : ndarray of shape (N,)
        The residual variances in a period of scale 1.
    """

    exposures: Array
    factors: Array
    active: np.ndarray
    scales: Array
    residuals: Array
    robust_residuals: Array
    specific: Array


def next_covariance(
    history: History, half_life: HalfLife = "auto", *, components: bool = True
) -> FactorForm:
    """Estimate the covariance of one period, in the units of the history."""
    weights, auto = period_weights(history, half_life), half_life == "auto"
    target = _target(history, components)
    known, robust = history.factors.shape[1], target.factors / target.scales
    sd, correlations = _correlations(robust, target.active, np.ones(len(robust)))
    root, remainders, level = _shrink(history, target, sd, symmetric_power(correlations, 0.5))

    # The factors get their recent volatilities, and go halfway to their recent correlations.
    sd, recent = _correlations(target.factors, target.active, weights)
    blend = symmetric_power((correlations + recent) / 2, 0.5)
    root = blend @ symmetric_power(correlations, -0.5) @ root
    root[:known] /= np.maximum(np.linalg.norm(root[:known], axis=1, keepdims=True), NULL)
    root *= sd[:, None]

    # Then the residuals get their recent variances, and at last each series as a whole.
    usual = history.shrink_to_median(np.sum(target.robust_residuals**2, axis=0), history.counts)
    ratios = _variance_ratios(target.residuals, usual, history, weights, winsorize=auto)
    loadings = target.exposures @ root
    loadings[:, : remainders.shape[1]] += remainders * np.sqrt(ratios)[:, None]
    # Exposures are estimated and drift, so no hedge removes all of the factors' variance.
    unhedged = np.vecdot(loadings, loadings) / len(robust)
    form = FactorForm(loadings, level * target.specific * ratios + unhedged, root[:known])
    ratios = _variance_ratios(history.returns, form.variances, history, weights, winsorize=auto)
    form = _shrink_short_histories(form.scaled(np.sqrt(ratios)), history)
    if auto:
        form = update_momentum_and_market(form, history)
    return restore_spanning(form, history, target.residuals, weights)


def _shrink_short_histories(form: FactorForm, history: History) -> FactorForm:
    """Shrink each series towards its column's average, as far as it is shorter than the longest.

    An optimizer would otherwise buy the new listings whose few returns happen to look safe.
    """
    variances = form.variances
    loadings, logs = form.loadings / np.sqrt(variances)[:, None], np.log(variances)
    for column in history.columns:
        counts = (history.counts + history.shortfall)[column]
        shares, missing = counts / counts.sum(), 1 / counts - 1 / counts.max()
        deviations = logs[column] - shares @ logs[column]
        # Empirical Bayes: the less the variances differ, the further a noisy one is shrunk.
        noise = _LOG_VARIANCE_NOISE * missing
        logs[column] -= deviations * noise / (noise + shares @ deviations**2 + NULL)
        logs[column] += np.log1p(_PREDICTIVE_MARGIN * missing)
        own = 1 / (1 + _PRIOR_PERIODS * missing[:, None])
        loadings[column] = own * loadings[column] + (1 - own) * (shares @ loadings[column])
    standardized = replace(form, loadings=loadings, specific=1 - np.vecdot(loadings, loadings))
    return standardized.scaled(np.exp(logs / 2))


def _shrink(
    history: History, target: _Target, sd: Array, root: Array
) -> tuple[Array, Array, float]:
    """Whiten what the known factors leave by the target, shrink it, and undo the whitening.

    `sd` and `root` are the robust factors' s.d. and a root of their correlations.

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

    # Gaps hold 0, so scale each factor and series by sqrt(T / n) to keep its variance unbiased.
    scores = target.factors / target.scales / np.sqrt(np.maximum(target.active.mean(axis=0), NULL))
    robust = target.robust_residuals * np.sqrt(periods / np.maximum(history.counts, 1))
    robust += scores[:, known:] @ latent.T
    level, found = block_shrinkage(whiten(robust / scale), history.observed, history.columns)
    remainders = whiten(found.T).T
    # The known factors are corrected only as far as the series span them.
    spanned = root[:known] @ axes.T * strengths / np.sqrt(1 + strengths**2)
    unspanned = (1 - level) * (root[:known] @ root[:known].T - spanned @ spanned.T)
    restored = np.eye(len(root), known) @ symmetric_power(unspanned, 0.5)
    root = np.hstack([root @ (loadings.T @ remainders), level**0.5 * root, restored])
    return root, remainders * scale[:, None], level


def _target(history: History, components: bool) -> _Target:
    observed, columns = history.observed, history.columns
    total = np.sqrt(history.variances)
    degrees = history.counts - 1 - len(history.places)

    def sd_of(values: Array, degrees: Array, unit: Array) -> Array:
        variances = history.shrink_to_median(np.sum(values**2, axis=0) / unit**2, degrees)
        return unit * np.maximum(np.sqrt(variances), _LEAST_RESIDUAL)

    residuals, robust = history.residuals.copy(), np.empty_like(history.residuals)
    sd, scales = sd_of(residuals, degrees, total), []
    for column in columns:
        winsorized = _winsorize(residuals[:, column] / sd[column], observed[:, column])
        scales.append(_student_t_scales(winsorized, observed[:, column]))
        robust[:, column] = winsorized / scales[-1] * sd[column]
    sd = sd_of(robust, history.counts, sd)

    exposures, factors = [history.betas], [history.factors]
    active, leverage = [np.ones(history.factors.shape, bool)], np.zeros(len(sd))
    seen = [observed[:, column] for column in columns]
    found = column_components([robust[:, c] / sd[c] for c in columns], seen) if components else []
    for column, traded, scale, component in zip(columns, seen, scales, found, strict=False):
        scores, loadings = component
        exposures.append(np.zeros((len(sd), scores.shape[1])))
        exposures[-1][column] = loadings * sd[column, None]
        factors.append(scores * scale)
        active.append(np.broadcast_to(traded.any(axis=1, keepdims=True), scores.shape))
        fitted = scores @ exposures[-1][column].T * traded
        robust[:, column] -= fitted
        residuals[:, column] -= fitted * scale
        leverage[column] = np.sum(loadings**2, axis=1)
    # A series enters its own column's scores, so its leverage costs it degrees of freedom.
    specific = sd_of(robust, degrees * np.maximum(1 - leverage, 0.2), sd) ** 2
    overall = np.sqrt(np.mean(np.square(scales), axis=0))
    stacked = np.hstack(exposures), np.hstack(factors), np.hstack(active)
    return _Target(*stacked, overall, residuals, robust, specific)


def _winsorize(standardized: Array, observed: np.ndarray) -> Array:
    """Clip single series' jumps (T, n). The limit widens in a period in which most series move."""
    sizes, limits = np.abs(standardized), np.full(len(observed), float(_WINSORIZE_AT))
    jumps = sizes.max(axis=1) > _WINSORIZE_AT
    ordered = np.sort(np.where(observed[jumps], sizes[jumps], np.inf), axis=1)
    medians = ordered[np.arange(len(ordered)), observed[jumps].sum(axis=1) // 2]
    limits[jumps] *= np.maximum(medians / _QUARTILE, 1)
    return np.clip(standardized, -limits[:, None], limits[:, None])


def _student_t_scales(standardized: Array, observed: np.ndarray) -> Array:
    """Return each period's scale (T, 1) under a multivariate t distribution."""
    squares = np.sum(standardized**2, axis=1, keepdims=True)
    scales = np.sqrt((_T_DEGREES + squares) / (_T_DEGREES + observed.sum(axis=1, keepdims=True)))
    return np.maximum(scales, _LEAST_SCALE)


def _correlations(values: Array, observed: np.ndarray, weights: Array) -> tuple[Array, Array]:
    """Return the s.d. and the correlations of centred values (T, K), on the periods they share."""
    tiny = np.finfo(float).tiny
    weighted = observed.T * weights
    squares = weighted @ values**2
    sd = np.sqrt(np.diag(squares) / (weighted.sum(axis=1) + tiny))
    norms = np.sqrt(squares)
    return sd, (values.T * weights) @ values / (norms * norms.T + tiny)


def _variance_ratios(
    values: Array, usual: Array, history: History, weights: Array, *, winsorize: bool
) -> Array:
    """Return each series' recent variance over its `usual` one.

    A ratio of 1 is a prior, worth 1 + `shortfall` recent periods. Winsorizing spreads each
    jump's excess over the whole sample, since a jump says little about the next days.
    """
    standardized = values / np.sqrt(usual)
    squares = (_winsorize(standardized, history.observed) if winsorize else standardized) ** 2
    unclipped = np.vecdot(standardized.T, standardized.T)
    excess = unclipped / (squares.sum(axis=0) + np.finfo(float).tiny)
    prior = weights[-1] * (1 + history.shortfall)
    return (weights @ squares * excess + prior) / (weights @ history.observed + prior)
