"""One axis put in the order of another, by label where both have labels."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from factorgrid.data._timeline import Timeline
from factorgrid.data.labelled._unpacking import Axes, show_label, unpack, with_our_axes
from factorgrid.errors import InputError
from factorgrid.support._numbers import Array

RETURN_AXES = ("time", "row", "column")

_FEWEST_TO_TELL = 6  # evenly spaced dates, before they count as a frequency other than a fit's


def match(
    values: Array,
    axis: int,
    labels: pd.Index | None,
    size: int,
    target: pd.Index | None,
    words: tuple[str, str, str],
    *,
    loosely: bool = False,
) -> Array:
    """Order one axis like `target`, or check that it has `size` entries.

    `words` name the values, their axis and the owner of `target`. With `loosely`, labels that
    `target` lacks are dropped and those that only it has get NaN, so long as some are shared.
    """
    what, noun, other = words
    if labels is None or target is None:
        if values.shape[axis] != size:
            raise InputError(
                f"The shapes do not match: {what} has {values.shape[axis]} {noun} and {other} has "
                f"{size}. Returns are (T, p, q) and factors (T, m, q)."
            )
        return values
    if labels.equals(target):
        return values
    order = labels.get_indexer(target)
    if loosely and (order >= 0).any():
        return _taken(values, order, axis)
    if (order < 0).any() or len(labels) != len(target):
        lacking = (order < 0).any()
        odd = target[order < 0] if lacking else labels[~labels.isin(target)]
        has, lacks = (other, what) if lacking else (what, other)
        raise InputError(
            f"The labels do not match: {len(odd)} {noun} of {has} are not in {lacks}, first "
            f"{show_label(odd[0])}. {_remedy(labels, target)}"
        )
    return values.take(order, axis=axis)


def comparable_dates(
    factors: pd.Index | None, returns: pd.Index | None, fitted: Timeline | None, *, loosely: bool
) -> Axes:
    """Give the dates by which to pick factors for returns, whatever the type of their labels.

    With `loosely`, monthly data go by the month, since sources date it by its first day, its last
    or its last session; and a day's factors are refused for the return of a week or a month.
    A few or scattered dates have the frequency of the `fitted` periods, if those are given.
    """
    if factors is None or returns is None:
        return [factors, returns]
    theirs, ours = Timeline.of(factors), Timeline.of(returns)
    if theirs.dates is None or ours.dates is None:
        return [factors, returns]
    zoned = any(getattr(labels, "tz", None) for labels in (factors, returns))
    dates: list[Any] = [theirs.dates, ours.dates]
    if zoned or theirs.dates.has_duplicates or ours.dates.has_duplicates:
        dates = [factors, returns]
    if not loosely or dates[0].equals(dates[1]):
        return dates
    can_tell = min(len(factors), len(returns)) > 2
    months = [days.year * 100 + days.month for days in (theirs.dates, ours.dates)]
    if fitted is not None and fitted.frequency:
        theirs = theirs if len(factors) > 2 and not _is_irregular(theirs, fitted) else fitted
        ours, can_tell = fitted if _is_irregular(ours, fitted) else ours, True
    if can_tell and theirs.frequency != ours.frequency:
        raise InputError(
            f"The returns are {ours.frequency} and the factors {theirs.frequency}. Use factors of "
            "the same frequency, or compound the more frequent ones: "
            '(1 + daily).resample("ME").prod(min_count=1) - 1.'
        )
    return months if theirs.is_monthly and all(each.is_unique for each in months) else dates


def _is_irregular(new: Timeline, fitted: Timeline) -> bool:
    """Say whether new dates may be a choice among periods like the fitted ones, such as events."""
    if new.frequency is None:
        return True
    if new.periods_per_year > fitted.periods_per_year:
        return False
    return len(new.gaps) < _FEWEST_TO_TELL - 1 or new.gaps.std() > new.gaps.mean() / 4


def shaped_like(given: Any, values: Array, axes: Axes) -> Any:
    """Give `values` (T, p, q) the type, labels and order of `given`, with NaN for what they lack.

    `axes` are the labels of `values`, or None where an axis goes by position.
    """
    theirs = unpack(given, "returns", RETURN_AXES)[1]
    for axis, (own, wanted) in enumerate(zip(axes, theirs, strict=True)):
        if own is not None and wanted is not None and not own.equals(wanted):
            values = _taken(values, own.get_indexer(wanted), axis)
    if isinstance(given, xr.DataArray):
        ordered = with_our_axes(given, RETURN_AXES)
        return ordered.copy(data=values.reshape(ordered.shape)).transpose(*given.dims)
    flat = values.reshape(len(values), -1)
    if isinstance(given, pd.Series):
        return pd.Series(flat[:, 0], given.index, name=given.name)
    if not hasattr(given, "columns"):
        return values.reshape(np.shape(given))
    if not isinstance(given, pd.DataFrame):
        return pd.DataFrame(flat, theirs[0], theirs[1])
    if (keys := given.columns).nlevels == 2:
        keys = keys.swaplevel() if list(keys.names) == ["column", "row"] else keys
        flat = flat[:, pd.MultiIndex.from_product(theirs[1:]).get_indexer(keys)]
    return pd.DataFrame(flat, given.index, given.columns)


def _taken(values: Array, order: np.ndarray, axis: int) -> Array:
    """Take the positions in `order` along an axis, with NaN for -1."""
    taken = values.take(order, axis=axis).astype(np.result_type(values, np.float32), copy=False)
    taken.swapaxes(0, axis)[order < 0] = np.nan
    return taken


def _remedy(labels: pd.Index, target: pd.Index) -> str:
    if getattr(labels, "tz", None) != getattr(target, "tz", None):
        return "Their time zones differ: call .tz_localize(None) on both."
    if isinstance(labels, pd.DatetimeIndex) != isinstance(target, pd.DatetimeIndex):
        return "Only one of them holds dates: read both with parse_dates=True."
    return "Select the same labels in both."
