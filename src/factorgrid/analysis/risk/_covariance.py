"""From a fit's history to the covariance of the next period. docs/risk.md gives the reasons."""

from numbers import Real
from typing import Any

import numpy as np

from factorgrid.analysis.risk._factor_form import FactorForm, covariance_root
from factorgrid.analysis.risk._history import History
from factorgrid.analysis.risk._shrinkage import guarded, nonlinear_shrinkage, sample_spectrum
from factorgrid.data._standardization import observed_mean
from factorgrid.errors import InputError
from factorgrid.support._numbers import Array

HALF_LIFE = 60  # periods

_TAILS = 4  # the degrees of freedom of the t distribution whose weights damp turbulent periods


def next_covariance(history: History, half_life: float | None = HALF_LIFE) -> FactorForm:
    """Estimate the covariance of one period, in the units of the history.

    Its factors are the history's, followed by the statistical ones that the shrinkage finds.
    """
    recency = _recency(len(history.returns), half_life)
    sizes = _period_sizes(history)
    factors = history.factors / sizes
    factors -= factors.mean(axis=0)
    target = FactorForm(
        history.exposures, covariance_root(factors), history.specific_variances(sizes)
    )
    common = factors @ history.exposures.T
    residuals = _filled(history.residuals / sizes, target.specific)
    calm = common + residuals - residuals.mean(axis=0)
    form, variances = _shrunk(calm, target), np.mean(calm**2, axis=0)

    def undamping(part: Array) -> float:
        weights = recency * (part**2 @ (1 / variances))
        return float(weights @ sizes[:, 0] ** 2 / weights.sum()) if weights.any() else 1.0

    # Turbulent periods owe more to the factors, so their damping is undone by itself.
    levels = np.full(len(form.root), rest := undamping(residuals))
    levels[: len(target.root)] = undamping(common)
    form = FactorForm(form.exposures, np.sqrt(levels)[:, None] * form.root, rest * form.specific)
    return form.scaled(np.sqrt(recency @ calm**2 / variances))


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


def _period_sizes(history: History) -> Array:
    """Measure how turbulent each period was (T, 1), by its residuals; a usual one gets about 1.

    A factor that the fit has left in them counts for no more than noise could. Otherwise its large
    moves would be damped, and its variance understated.
    """
    residuals = np.nan_to_num(history.residuals) / np.sqrt(history.specific_variances())
    periods, count = residuals.shape
    observed = np.sum(~np.isnan(history.residuals), axis=1)
    squares = np.sum(residuals**2, axis=1)
    # Damped once already, so that a single wild period does not pass for a factor.
    damping = np.sqrt((_TAILS + observed) / (_TAILS + squares))
    spectrum = sample_spectrum(residuals * damping[:, None])
    edge = (1 + (count / periods) ** 0.5) ** 2
    strong = spectrum.values > edge
    if strong.any():
        scores = residuals @ spectrum.vectors[:, strong]
        capped = squares - scores**2 @ (1 - edge / spectrum.values[strong])
        squares = capped * squares.sum() / capped.sum()
    return np.sqrt((_TAILS + squares) / (_TAILS + observed))[:, None]


def _filled(residuals: Array, variances: Array) -> Array:
    """Put independent noise of the series' own variance in the gaps, the same on every call.

    With zeros there, a late listing would look nearly free of risk.
    """
    gaps = np.isnan(residuals)
    filled = residuals - observed_mean(residuals)
    signs = np.random.default_rng(0).choice([-1.0, 1.0], gaps.sum())
    filled[gaps] = signs * np.sqrt(variances)[np.nonzero(gaps)[1]]
    return filled


def _shrunk(centred: Array, target: FactorForm) -> FactorForm:
    """Whiten returns (T, N) by `target`, shrink their covariance, and undo the whitening.

    The result is ``rest * target + V V'``. Each column of V is split into what the target's
    factors carry and a remainder, which is the exposure to a statistical factor.
    """
    sd = np.sqrt(target.specific)
    loadings = target.exposures @ target.root / sd[:, None]
    basis, strengths, _ = np.linalg.svd(loadings, full_matrices=False)
    steps = 1 / np.sqrt(1 + strengths**2) - 1

    def whiten(rows: Array) -> Array:
        return rows + (rows @ basis * steps) @ basis.T

    shrunk = guarded(nonlinear_shrinkage(sample_spectrum(whiten(centred / sd))))
    remainders = whiten(shrunk.vectors.T * np.sqrt(shrunk.values - shrunk.rest)[:, None]).T
    own, added = loadings.shape[1], remainders.shape[1]
    root = np.eye(own + added)
    root[:own] = target.root @ np.hstack([shrunk.rest**0.5 * np.eye(own), loadings.T @ remainders])
    exposures = np.hstack([target.exposures, remainders * sd[:, None]])
    return FactorForm(exposures, root, shrunk.rest * target.specific)
