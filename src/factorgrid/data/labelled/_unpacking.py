"""One array, DataArray or DataFrame as three-way values and the labels of each axis."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from factorgrid.data._timeline import Timeline, holds_dates
from factorgrid.errors import InputError
from factorgrid.support._lists import first_few
from factorgrid.support._numbers import Array

Axes = list[pd.Index | None]
Names = tuple[str, str, str]

_DATE_NAMES = ("date", "dates", "time")
_PRICE_FIELDS = {"close", "high", "low"}


def unpack(data: Any, what: str, names: Names) -> tuple[Array, Axes]:
    """Return values in the order of `names`, and each axis's labels or None where it has none."""
    axes: Axes = []
    if isinstance(data, pd.Series):
        data = data.to_frame()
    if isinstance(data, pd.DataFrame):
        data, axes = _unpack_frame(data, what, names)
    elif isinstance(data, xr.DataArray):
        data = with_our_axes(data, names)
        data, axes = data.to_numpy(), [data.indexes.get(dim) for dim in data.dims]
    elif hasattr(data, "columns") and hasattr(data, "to_pandas"):
        data, axes = _unpack_indexless(data.to_pandas(), what, names)
    values = _numbers(data, what)
    if values.ndim == 1 and what == "factors":
        values = values[:, None]
    if values.ndim == 2:
        values = values[:, :, None]
    if values.ndim != 3:
        side = "p" if what == "returns" else "m"
        raise InputError(
            f"{what} has shape {values.shape}; it must be (T, {side}, q), or (T, {side}) for the "
            "vector model."
        )
    axes = [*axes, None, None, None][:3]
    if (j := _numeric_dates(values)) is not None:
        column = j if axes[1] is None else show_label(axes[1][j])
        raise InputError(
            f"Column {column} of {what} holds dates such as {np.max(values[0, j]):.0f}: make it "
            "the index, or drop it."
        )
    return values, [_checked(*axis, what) for axis in zip(axes, names, strict=True)]


def with_our_axes(data: xr.DataArray, names: Names, partner: Any = None) -> xr.DataArray:
    """Order dimensions by what is known of them; those of which nothing is keep their order.

    A dimension is known by our name for it, by holding dates, or by being the time or column
    dimension of `partner`, the returns that go with these factors.
    """
    if data.ndim > 3:
        return data
    places = {dim: names.index(str(dim)) for dim in data.dims if dim in names[: data.ndim]}
    hints = [(dim, 0) for dim, index in data.indexes.items() if holds_dates(index)]
    if isinstance(partner, xr.DataArray) and partner.ndim == data.ndim:
        theirs = with_our_axes(partner, ("time", "row", "column")).dims
        hints += [(dim, place) for place, dim in enumerate(theirs) if place != 1]
    for dim, place in hints:
        if dim in data.dims and dim not in places and place not in places.values():
            places[dim] = place
    others = iter(dim for dim in data.dims if dim not in places)
    by_place = {place: dim for dim, place in places.items()}
    return data.transpose(
        *(by_place[i] if i in by_place else next(others) for i in range(data.ndim))
    )


def as_dates(index: pd.Index) -> pd.Index | None:
    """Return an index's dates, or None if it holds none."""
    return Timeline.of(index).dates


def _numeric_dates(values: Array) -> int | None:
    """Find a series of (T, p, q) whose values are all dates: YYYYMMDD, YYYYMM or years in turn."""
    if len(values) < 2:
        return None
    for j, k in np.argwhere(
        (values[0] >= 1800) & (values[0] < 2100) & (values[0] == np.trunc(values[0]))
    ):
        steps = np.unique(np.diff(values[:, j, k].astype(float)))
        if len(values) > 2 and steps.tolist() in ([1], [-1]):
            return int(j)
    for j, k in np.argwhere((values[0] > 180_000) & (values[0] < 21_000_000)):
        series = values[:, j, k].astype(float)
        days = series * 100 + 1 if series[0] < 1e6 else series
        month, day = days // 100 % 100, days % 100
        in_calendar = (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
        if (in_calendar & (series % 1 == 0) & (days > 1.8e7) & (days < 2.1e7)).all():
            return int(j)
    return None


def show_label(label: Any) -> str:
    """Format a label for a message: a date without its midnight, text in quotes."""
    if isinstance(label, pd.Timestamp):
        return str(label).removesuffix(" 00:00:00")
    if isinstance(label, tuple):
        return f"({', '.join(map(show_label, label))})"
    return repr(label) if isinstance(label, str) else str(label)


def show_labels(labels: pd.Index, most: int = 10) -> str:
    """List the first few labels for a message, and count the rest."""
    return first_few([show_label(label) for label in labels.tolist()], most)


def _checked(labels: pd.Index | None, axis: str, what: str) -> pd.Index | None:
    if labels is None:
        return None
    if axis == "time" and labels.nlevels == 1 and labels.hasnans:
        raise InputError(
            f"{what} has no date at position {labels.isna().argmax()}. Correct it, or drop that "
            "line with table[table.index.notna()]."
        )
    if labels.has_duplicates:
        twice = show_label(labels[labels.duplicated()][0])
        raise InputError(f"{what} has the {axis} label {twice} twice. Keep one.")
    if isinstance(labels, pd.MultiIndex):
        if axis == "time":
            raise InputError(
                f"The index of {what} has {labels.nlevels} levels, but must hold the periods "
                "alone. Move the others to the columns with .unstack()."
            )
        return pd.Index([" ".join(map(str, label)) for label in labels])
    if labels.dtype.kind == "M" or labels.inferred_type == "datetime":
        return labels if isinstance(labels, pd.DatetimeIndex) else pd.DatetimeIndex(list(labels))
    return labels


def _unpack_indexless(frame: pd.DataFrame, what: str, names: Names) -> tuple[Array, Axes]:
    """Unpack a table of polars or Arrow, whose column of dates stands for an index."""
    dated = [name for name, column in frame.items() if _is_date_column(column)]
    if not dated:
        return _unpack_frame(frame, what, names)[0], []
    if len(dated) > 1:
        raise InputError(f"Columns {dated[0]!r} and {dated[1]!r} of {what} hold dates. Keep one.")
    dates = frame.pop(dated[0])
    dates = dates.astype("int64") if dates.dtype.kind == "f" else dates
    return _unpack_frame(frame.set_axis(pd.Index(dates)), what, names)


def _is_date_column(column: pd.Series) -> bool:
    if column.dtype.kind in "fiu":
        return _numeric_dates(column.to_numpy()[:, None, None]) is not None
    return as_dates(pd.Index(column)) is not None


def _unpack_frame(frame: pd.DataFrame, what: str, names: Names) -> tuple[Array, Axes]:
    if holds_dates(frame.columns) and not holds_dates(frame.index):
        remedy = "Transpose it with .T." if frame.shape[1] > 1 else "Pick one day with .loc[[day]]."
        raise InputError(f"{what} has its dates across the columns. {remedy}")
    if list(frame.columns.names) == [names[2], names[1]]:
        frame = frame.swaplevel(axis=1)
    for name, dtype in frame.dtypes.items():
        if str(name).lower() in _DATE_NAMES and as_dates(pd.Index(frame[name])) is not None:
            raise InputError(f"Column {name!r} of {what} holds dates: make it the index.")
        if dtype.kind not in "fiubO" or isinstance(dtype, pd.StringDtype):
            raise InputError(
                f"Column {name!r} of {what} holds {dtype}, not numbers. If it holds the dates, "
                "make it the index."
            )
    single = all(dtype == np.float32 for dtype in frame.dtypes)
    try:
        values = frame.to_numpy(dtype=np.float32 if single else np.float64, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must hold only numbers: {error}.") from None
    if frame.columns.nlevels == 1:
        return values, [frame.index, frame.columns]
    if frame.columns.nlevels != 2:
        raise InputError(f"The columns of {what} must have two levels, (row, column), or one.")
    if frame.columns.has_duplicates:
        twice = frame.columns[frame.columns.duplicated()][0]
        raise InputError(f"{what} has the column {twice!r} twice. Keep one.")
    first, second = (frame.columns.unique(level) for level in (0, 1))
    if any({str(name).lower() for name in side} >= _PRICE_FIELDS for side in (first, second)):
        raise InputError(
            f"{what} holds the fields of a price download, such as Close and High, and is no grid. "
            'Take one field and make returns of it: data["Close"].pct_change(fill_method=None).'
        )
    grid = pd.MultiIndex.from_product([first, second])
    order = frame.columns.get_indexer(grid)
    if (order < 0).any():
        raise InputError(
            f"{what} lacks the column {grid[int(np.argmin(order))]!r}: every row needs a series in "
            "every column. Add it, or drop that row."
        )
    shape = len(frame), len(first), len(second)
    return values[:, order].reshape(shape), [frame.index, first, second]


def _unmasked(data: Any) -> Any:
    """Turn masked values into NaN, in lists of arrays too, where NumPy would drop the masks."""
    if np.ma.isMaskedArray(data):
        return np.ma.filled(data.astype(np.result_type(data, np.float32)), np.nan)
    return [_unmasked(item) for item in data] if isinstance(data, list | tuple) else data


def _numbers(data: Any, what: str) -> Array:
    try:
        values = np.asarray(_unmasked(data))
        if values.dtype.kind == "O":
            values = values.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be an array of real numbers: {error}") from None
    if values.dtype.kind not in "fiub":
        raise InputError(f"{what} must hold real numbers, not {values.dtype}.")
    return values
