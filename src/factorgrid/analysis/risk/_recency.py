"""Exponential weights on the periods, and what `half_life="auto"` adds to them."""

from dataclasses import replace
from numbers import Real
from typing import Any, Literal

import numpy as np

from factorgrid.analysis.risk._factor_form import NULL, FactorForm
from factorgrid.analysis.risk._history import TRADING_DAYS, History
from factorgrid.errors import InputError
from factorgrid.support._numbers import Array

HalfLife = float | Literal["auto"] | None

# Half-lives in trading days.
_VOLATILITY_DAYS, _BETA_DAYS = (5, 25, 250), (60,)
_SHORTEST_FOR_SERIES = 5  # periods: a single series' variance is noisier than a portfolio's
_BETA_NOISE = 0.5  # of a recent beta's sampling variance; the modelled beta shares the rest
_LEAST_COMMON = 0.25  # of a portfolio's common variance, which remains however calm it has been


def period_weights(history: History, half_life: Any) -> Array:
    """Return each period's weight in the volatilities; they add up to 1."""
    if half_life is None:
        return _exponential(len(history.given), np.inf)
    if isinstance(half_life, str) and half_life == "auto":
        return _mixture(history, _VOLATILITY_DAYS, shortest=_SHORTEST_FOR_SERIES)
    if isinstance(half_life, bool) or not isinstance(half_life, Real) or not float(half_life) >= 1:
        raise InputError(
            'half_life must be "auto", a number of periods of at least 1, or None to weight all '
            f"periods alike, not {half_life!r}."
        )
    return _exponential(len(history.given), float(half_life))


def _exponential(periods: int, half_life: float) -> Array:
    weights = 0.5 ** (np.arange(periods)[::-1] / half_life)
    return weights / weights.sum()


def _mixture(history: History, days: tuple[int, ...], shortest: float = 1) -> Array:
    """Average the exponential weights of several half-lives, adapted to the frequency.

    Longer periods are fewer, so the balance of noise and lag moves: a half-life, counted in
    periods, goes with the square root of the periods in a year.
    """
    scale = (history.periods_per_year / TRADING_DAYS) ** 0.5
    half_lives = np.maximum(scale * np.array(days), shortest)
    return np.mean([_exponential(len(history.given), each) for each in half_lives], axis=0)


def update_momentum_and_market(form: FactorForm, history: History) -> FactorForm:
    """Give a momentum portfolio, and then the market, their recent variances and betas.

    Both are weighted by inverse volatility, so that no series' units matter. Momentum is long the
    last year's winners and short its losers.
    """
    market = (history.shortfall == 0) / np.sqrt(history.variances)
    last_year = history.given[-max(round(history.periods_per_year), 1) :]
    traded = ~np.isnan(last_year).all(axis=0)
    gains = np.nansum(last_year, axis=0) * market
    ranks = np.searchsorted(np.sort(gains), gains)
    for weights in (ranks - ranks.mean()) * market, market:
        form = _update_along(form, history, weights * traded)
    return form


def _update_along(form: FactorForm, history: History, weights: Array) -> FactorForm:
    """Update the loadings on the one combination of shocks that moves a portfolio."""
    returns, exposure = history.returns @ weights, weights @ form.loadings
    common, specific = exposure @ exposure, weights**2 @ form.specific
    if not (common > 0 and returns.any()):
        return form
    shock, variance = exposure / common**0.5, common + specific
    recent = _mixture(history, _VOLATILITY_DAYS) @ returns**2
    stretch = np.sqrt(np.maximum((recent - specific) / common, _LEAST_COMMON))
    weighted = _mixture(history, _BETA_DAYS) * returns

    def beta_changes(covariances: Array, values: Array, observed: np.ndarray) -> Array:
        """Return the recent betas less the modelled ones. A gap leaves a beta as it is."""
        modelled = covariances / variance * (weighted * returns @ observed)
        return (weighted @ values - modelled) / (weighted @ returns)

    covariances, always = form.multiply(weights), np.ones(history.factors.shape, bool)
    of_series = beta_changes(covariances, history.returns, history.observed)
    of_factors = beta_changes(form.known @ exposure, history.factors, always)
    # James-Stein shrinkage: the betas move only as far as their changes exceed noise.
    residual = np.maximum(form.variances - covariances**2 / variance, NULL * form.variances)
    noise = _BETA_NOISE * (weighted @ weighted) / (weighted @ returns) ** 2
    step = (1 - noise / max(np.mean(of_series**2 / residual), noise)) * common**0.5

    def updated(loadings: Array, changes: Array) -> Array:
        on_shock = loadings @ shock
        return loadings + np.outer(stretch * (on_shock + step * changes) - on_shock, shock)

    # The known factors are updated like the series, so that the series' betas on them still hold.
    return replace(
        form, loadings=updated(form.loadings, of_series), known=updated(form.known, of_factors)
    )
