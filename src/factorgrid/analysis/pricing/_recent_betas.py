"""Betas that change over time: in rolling windows, and as forecast for the coming months."""

import numpy as np
import pandas as pd

from factorgrid.data.labelled._sample import Sample
from factorgrid.errors import InputError
from factorgrid.estimation._arrays import gram_matrices, moving_sums, row_products
from factorgrid.estimation._options import whole_number
from factorgrid.estimation._regression import RowRegressions
from factorgrid.support._numbers import Array, least_observations

_HALF_LIVES = 30, 120, 500  # returns; their mean does as well on daily data as on monthly
_WINSORIZE_AT = 3.5  # mean absolute residuals, or about 2.5 standard deviations
_WINSORIZING_ROUNDS = 5
_LEAST_TRUE_SHARE = 0.1  # of the betas' variance across the series that is not sampling error
_SINGULAR = 1e-12


def rolling_betas(sample: Sample, window: int, min_periods: int) -> pd.DataFrame:
    """Run each series' least squares in every window; see `MatrixFactorFit.rolling_betas`."""
    returns, factors = sample.in_units()
    periods, count = factors.shape[:2]
    window = whole_number("window", window, least=count + 2)
    least = min(window, max(whole_number("min_periods", min_periods, least=1), count + 1))
    if window > periods:
        raise InputError(f"window is {window}, and the fit has {periods} periods. Shorten it.")
    betas = np.full((periods, count, *returns.shape[1:]), np.nan)
    for column in range(returns.shape[2]):
        design, scales = _design(factors[..., column])
        products = row_products(design).reshape(periods, count + 1, count + 1)
        for row, values in enumerate(returns[..., column].T):
            grams = moving_sums(products * ~np.isnan(values)[:, None, None], window)
            moments = moving_sums(design * np.nan_to_num(values)[:, None], window)
            diagonals = grams.diagonal(0, 1, 2)
            usable = diagonals[:, 0] >= least
            usable &= np.linalg.det(grams) > _SINGULAR * diagonals.prod(axis=1)
            slopes = np.linalg.solve(grams[usable], moments[usable, :, None])[:, 1:, 0]
            betas[window - 1 + np.flatnonzero(usable), :, row, column] = slopes / scales
    sides = [sample.rows] if sample.by_ticker else [sample.rows, sample.columns]
    columns = pd.MultiIndex.from_product([sample.factor_names, *sides])
    return sample.table(betas.reshape(periods, len(columns)), sample.time, columns)


def recent_betas(sample: Sample) -> Array:
    """Forecast the betas (q, p, m); see `MatrixFactorFit.recent_betas`."""
    returns, factors = sample.in_units()
    returns = np.where(sample.trading.traded, returns, np.nan)
    counts = np.sum(~np.isnan(returns), axis=0)
    long_enough = counts >= max(least_observations(counts), factors.shape[1] + 2)
    betas = np.full((*counts.T.shape, factors.shape[1]), np.nan)
    for column in np.flatnonzero(long_enough.any(axis=0)):
        rows = long_enough[:, column]
        values = returns[:, rows, column].astype(float)
        design, scales = _design(factors[..., column])
        observed = ~np.isnan(values)
        age = observed.sum(axis=0) - observed.cumsum(axis=0)
        estimates = [
            _vasicek(*_winsorized_slopes(values, design, observed * 0.5 ** (age / half_life)))
            for half_life in _HALF_LIVES
        ]
        betas[column, rows] = np.mean(estimates, axis=0) / scales
    return betas


def _design(factors: Array) -> tuple[Array, Array]:
    """Put a constant before the standardized factors, and give their standard deviations."""
    factors = factors.astype(float)
    scales = np.where(factors.std(axis=0) > 0, factors.std(axis=0), np.inf)
    return np.column_stack([np.ones(len(factors)), (factors - factors.mean(0)) / scales]), scales


def _winsorized_slopes(returns: Array, design: Array, weights: Array) -> tuple[Array, Array]:
    """Return the slopes (n, m) of Huber's weighted regression, and their sampling variances."""
    weights = weights / weights.sum(axis=0)
    each = RowRegressions(weights, design)
    # Without a robust start, one price in pence would take dozens of rounds to lose its leverage.
    start = np.nanquantile(np.abs(returns), 0.95, axis=0, method="lower")
    returns = np.nan_to_num(returns)
    winsorized = np.clip(returns, -start, start)
    for _ in range(_WINSORIZING_ROUNDS):
        coefficients = each.slopes(weights * winsorized)
        fitted = design @ coefficients.T
        limit = _WINSORIZE_AT * np.sum(weights * np.abs(winsorized - fitted), axis=0)
        winsorized = np.clip(returns, fitted - limit, fitted + limit)
    sandwich = each.inverses @ gram_matrices(weights.T**2, design) @ each.inverses
    noise = np.sum(weights * (winsorized - fitted) ** 2, axis=0)
    return coefficients[:, 1:], noise[:, None] * sandwich.diagonal(0, 1, 2)[:, 1:]


def _vasicek(slopes: Array, sampling_variances: Array) -> Array:
    """Shrink each slope towards the median of all series, the more the noisier it is."""
    prior, dispersion = np.median(slopes, axis=0), slopes.var(axis=0)
    signal = dispersion - sampling_variances.mean(axis=0)
    signal = np.maximum(signal, _LEAST_TRUE_SHARE * dispersion)
    total = signal + sampling_variances
    return prior + (slopes - prior) * signal / np.where(total > 0, total, 1)
