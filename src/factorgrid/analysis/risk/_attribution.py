"""A portfolio's return in each period split by its sources, and its latent risk by name."""

from typing import Any

import numpy as np
import pandas as pd

from factorgrid.analysis._fitted import Fitted
from factorgrid.analysis.groups._factor_names import OTHER
from factorgrid.analysis.risk._expected import other_periods
from factorgrid.analysis.risk._of_fit import LATENT, RESIDUAL, as_given, scales
from factorgrid.analysis.risk._weights import as_numbers, by_place, by_series, require_covered
from factorgrid.data._timeline import Timeline
from factorgrid.data.labelled._sample import Sample
from factorgrid.data.labelled._unpacking import show_label
from factorgrid.errors import InputError
from factorgrid.support._numbers import Array

_MINOR = 0.01  # of the variance
_CALENDAR_UNITS = {"monthly": "M", "quarterly": "Q", "annual": "Y"}
_MIDWEEK_UNITS = {1: "W-TUE", 2: "W-WED", 3: "W-THU"}  # other dates name a calendar week


def attribution(fit: Fitted, weights: Any, returns: Any, factors: Any) -> pd.DataFrame:
    """Split a portfolio's returns; see `MatrixFactorFit.attribution`."""
    if returns is None and factors is not None:
        raise InputError("Pass the returns of the same periods as these factors.")
    sample, history = fit.sample, as_given(fit.sample)
    periods = sample if returns is None else other_periods(fit, returns, factors)
    y, x = periods.in_units()
    present, shape = sample.present, y.shape[1:]
    if is_schedule(weights, sample):
        held = scheduled(weights, sample, periods.timeline)
    else:
        held = np.zeros(shape)
        held[present] = by_series(weights, sample, present.ravel(), "weights")
    held = held * ~np.isnan(y)

    # A factor that a column has twice shares its beta between the two.
    repeats = np.sum(history.places[:, None] == history.places, axis=0)
    betas = history.betas.reshape(*shape, history.factors.shape[1])
    betas = betas[:, np.arange(shape[1]), history.places] / repeats  # (p, m, q)
    known = np.einsum("tij,iaj,taj->ta", held, betas, x, optimize=True)
    usual = history.given_factors.mean(axis=0)[history.places]
    left = y - history.constants.reshape(shape)
    left -= np.einsum("iaj,taj->tij", betas, x - usual, optimize=True)
    sd = scales(sample).reshape(shape)
    signal = fit.estimate.signal(fit.estimate.latent_factors(np.where(present, left / sd, np.nan)))
    latent = np.sum(held * signal * sd, axis=(1, 2))
    rest = np.nansum(held * y, axis=(1, 2)) - known.sum(axis=1) - latent
    sources = pd.Index([*sample.factor_names, LATENT, RESIDUAL], name="source")
    return sample.table(np.column_stack([known, latent, rest]), periods.time, sources)


def by_name(fit: Fitted, exposures: Array, covariances: Array, variance: float) -> pd.Series:
    """Split the latent part of a portfolio's `variance` among the named row factors.

    The unrotated factors' `exposures` and `covariances` with the portfolio have k r entries. Their
    product is summed over the column factors, whose rotation therefore cancels.
    """
    rows = fit._named_factors.rows
    rotated = [rows.rotation.T @ each.reshape(fit.ranks) for each in (exposures, covariances)]
    parts = pd.Series(np.vecdot(*rotated), rows.names)
    mixed = np.array([each.kind == "mixed" for each in rows.meanings], bool)
    minor = mixed & (parts.abs() < _MINOR * variance)
    return pd.concat([parts[~minor], pd.Series({OTHER: parts[minor].sum()})]).rename_axis("source")


def is_schedule(weights: Any, sample: Sample) -> bool:
    """Tell a table of dates × series from one of rows × columns."""
    if not isinstance(weights, pd.DataFrame) or weights.index.nlevels > 1:
        return False
    is_dated = Timeline.of(weights.index).dates is not None
    names_series = not set(sample.series).isdisjoint(weights.columns)
    return (is_dated or names_series) and not weights.index.isin(sample.rows).all()


def scheduled(weights: pd.DataFrame, sample: Sample, timeline: Timeline) -> Array:
    """Hold each line of `weights` from the period after its date until the next line: (T, p, q)."""
    dates, periods = Timeline.of(weights.index).dates, timeline.dates
    ambiguous = weights.index.has_duplicates or weights.index.hasnans
    if ambiguous or (dates is None) != (periods is None):
        raise InputError(
            "Each line of weights needs a date of its own, of the same kind as the returns' "
            f"({show_label(timeline.labels[0])}). Check the index of the table."
        )
    if dates is None:
        dates, periods = weights.index, timeline.labels
    order = np.argsort(dates)
    # Weights chosen within a week, month, quarter or year must not earn its whole return.
    if unit := _calendar_unit(timeline):
        dates = dates.to_period(unit).end_time
    values = as_numbers(weights.fillna(0), sample, "weights")
    if np.isinf(values).any():
        raise InputError("weights holds an infinite number. Put 0 for no holding.")
    used = np.flatnonzero(values.any(axis=0))
    places = by_place(pd.Series(used, weights.columns[used]), sample, "weights")
    lines = np.zeros((1 + len(values), len(sample.series)))  # nothing is held before the first
    lines[1:, list(places)] = values[order][:, list(places.values())]
    require_covered(np.abs(lines).max(axis=0) > 0, sample, sample.present.ravel(), "weights")
    return lines[dates[order].searchsorted(periods)].reshape(-1, *sample.present.shape)


def _calendar_unit(timeline: Timeline) -> str | None:
    """Return pandas' name for the periods, if they are longer than a day."""
    if timeline.frequency == "weekly" and timeline.dates is not None:
        return _MIDWEEK_UNITS.get(int(np.bincount(timeline.dates.day_of_week).argmax()), "W")
    return _CALENDAR_UNITS.get(timeline.frequency or "")
