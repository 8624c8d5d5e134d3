"""Forecasts of the factors from a vector autoregression."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from factorgrid.analysis._fitted import Fitted
from factorgrid.analysis._sizes import distinct_factors
from factorgrid.data._timeline import Timeline
from factorgrid.errors import DataWarning, InputError, SettingWarning
from factorgrid.estimation._options import whole_number
from factorgrid.support._warnings import warn


@dataclass(frozen=True, eq=False)
class Autoregression:
    """A VAR with an intercept.

    Attributes
    ----------
    intercept : ndarray of shape (n,)
    slopes : ndarray of shape (order, n, n)
        The next value is the intercept plus the sum over h of (value h + 1 days ago) @ slopes[h].
    """

    intercept: np.ndarray
    slopes: np.ndarray

    def paths(self, recent: np.ndarray, steps: int) -> np.ndarray:
        """Continue the last values (..., order, n), oldest first, to give (..., steps, n)."""
        values = list(np.moveaxis(recent, -2, 0))
        for _ in range(steps):
            terms = (values[-1 - lag] @ slope for lag, slope in enumerate(self.slopes))
            values.append(self.intercept + sum(terms))
        return np.stack(values[-steps:], axis=-2)

    @property
    def largest_root(self) -> float:
        """The largest modulus among the companion matrix's eigenvalues; below 1 if stable."""
        order, count, _ = self.slopes.shape
        companion = np.eye(order * count, k=count)
        companion[:, :count] = self.slopes.reshape(order * count, count)
        return float(np.abs(np.linalg.eigvals(companion)).max(initial=0.0))


def fit_autoregression(series: np.ndarray, order: int = 1) -> Autoregression:
    """Fit a VAR with an intercept to `series` (T, n) by least squares.

    Unlike statsmodels' VAR, this takes a single series or none, and constant or collinear ones.
    """
    order = whole_number("order", order, least=1)
    periods, count = series.shape
    needed = order * (count + 1) + 2
    if periods < needed:
        raise InputError(
            f"An autoregression of order {order} in {count} factor series needs at least {needed} "
            f"periods, and there are {periods}. Use a lower order or lower ranks, or supply the "
            "future known factors."
        )
    past = np.hstack([series[order - lag : periods - lag] for lag in range(1, order + 1)])
    intercept, slopes = regress(past, series[order:])
    return Autoregression(intercept, slopes.reshape(order, count, count))


def regress(predictors: np.ndarray, targets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the least squares intercept (b,) and slopes (a, b) of targets (T, b) on (T, a)."""
    mean, target_mean = (part.mean(axis=0, dtype=np.float64) for part in (predictors, targets))
    # A common scale keeps series in small units from being cut off as collinear.
    scale = np.abs(predictors).max(axis=0)
    scale[scale == 0] = 1.0
    solution = np.linalg.lstsq((predictors - mean) / scale, targets - target_mean, rcond=1e-10)[0]
    slopes = solution / scale[:, None]
    return target_mean - mean @ slopes, slopes


def forecast_signal(fit: Fitted, steps: int, order: int, future: np.ndarray | None) -> np.ndarray:
    """Forecast ``A X + L`` (steps, p, q) in the fit's own units, given any future known factors.

    A fit by likelihood carries its own last state forward, and `order` is for the known factors.
    """
    past = fit.sample.factors if fit.sample.factors.size else None
    latent = fit.latent_factors.to_numpy()
    no_factors = np.empty((steps, 0, len(fit.sample.columns)))
    if (likelihood := fit.estimate.likelihood) is None:
        path, future = forecast_paths(latent, past, steps, order, future)
        return fit.estimate.signal(path, no_factors if future is None else future)
    if order != 1 and (past is None or future is not None):
        warn(
            f"order={order} has no effect, since the latent factors follow the fit's own VAR(1) "
            "and there are no known factors to forecast.",
            SettingWarning,
        )
    future = forecast_paths(latent[:, :0], past, steps, order, future)[1]
    process = Autoregression(np.zeros_like(likelihood.state), likelihood.model.transition.T[None])
    path = _path(process, likelihood.state[None], steps).reshape(steps, *fit.ranks)
    return fit.estimate.signal(path, no_factors if future is None else future)


def future_periods(time: pd.Index, steps: int) -> pd.Index | None:
    """Continue dates, periods or evenly spaced years; None for labels that cannot be continued.

    Daily dates go on over the weekdays that the sample has. Future holidays are not known.
    """
    if isinstance(time, pd.PeriodIndex):
        return pd.period_range(time[-1], periods=steps + 1, freq=time.freq)[1:]
    dates = time if isinstance(time, pd.DatetimeIndex) else Timeline.of(time).dates
    if dates is None or time.dtype.kind in "iu":
        gaps: Any = np.unique(np.diff(time)) if time.dtype.kind in "iu" else []
        years = len(gaps) == 1 and time[-1] < 10_000  # 202412 is not followed by 202413
        return pd.Index(time[-1] + gaps[0] * np.arange(1, steps + 1)) if years else None
    if len(dates) < 2:
        return None
    gap = (dates[1:] - dates[:-1]).median()
    if gap >= pd.Timedelta(days=28):
        months = round(gap.days / 30.44) * np.arange(1, steps + 1)
        end = pd.offsets.MonthEnd(0) if dates.day.min() > 20 else pd.Timedelta(0)
        return pd.DatetimeIndex([dates[-1] + pd.DateOffset(months=int(n)) + end for n in months])
    if gap == pd.Timedelta(days=1):
        counts = np.bincount(dates.day_of_week, minlength=7)
        gap = pd.offsets.CustomBusinessDay(weekmask=(counts > counts.max() / 4).tolist())
    return pd.DatetimeIndex([dates[-1] + step * gap for step in range(1, steps + 1)])


def forecast_paths(
    latent: np.ndarray,
    factors: np.ndarray | None,
    steps: int,
    order: int = 1,
    future_factors: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray | None]:
    """Forecast the latent and known factors for the days after the sample.

    One VAR holds the latent and the known factors. If the future known factors are given, it holds
    the latent ones alone.

    Parameters
    ----------
    latent : ndarray of shape (T, k, r)
    factors : ndarray of shape (T, m, q), or None
    steps : int
    order : int
        Number of lags in the VAR.
    future_factors : ndarray of shape (steps, m, q), optional

    Returns
    -------
    latent : ndarray of shape (steps, k, r)
    factors : ndarray of shape (steps, m, q), or None
    """
    steps = whole_number("steps", steps, least=1)
    if future_factors is not None:
        _check_future(future_factors, factors, steps)
    periods, k, r = latent.shape
    series = latent.reshape(periods, k * r)
    if factors is not None and future_factors is None:
        known, places = distinct_factors(factors)
        series = np.hstack([series, known])
    path = _path(fit_autoregression(series, order), series[-order:], steps)
    if factors is not None and future_factors is None:
        future_factors = path[:, k * r + places]
    return path[:, : k * r].reshape(steps, k, r), future_factors


def _path(process: Autoregression, recent: np.ndarray, steps: int) -> np.ndarray:
    if (root := process.largest_root) > 1:
        warn(
            f"The fitted autoregression is explosive (largest root {root:.3f}), so distant "
            "forecasts diverge. Use returns rather than levels, a lower order or more periods.",
            DataWarning,
        )
    return process.paths(recent, steps)


def _check_future(future: np.ndarray, factors: np.ndarray | None, steps: int) -> None:
    if factors is None:
        raise InputError("This model has no known factors. Leave out the future factors.")
    shape = (steps, *factors.shape[1:])
    if future.shape != shape:
        raise InputError(
            f"The future factors have shape {future.shape}. Give steps × factors × columns, "
            f"which is {shape}."
        )
    if not np.isfinite(future).all():
        raise InputError("The future factors hold NaN or infinity. Give a value for every step.")
