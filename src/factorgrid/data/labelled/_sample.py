"""Returns and factors as one checked sample, matched by label."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from factorgrid.data._standardization import Scaling
from factorgrid.data.labelled._unpacking import Axes, as_dates, show_label, unpack, with_our_axes
from factorgrid.errors import InputError
from factorgrid.support._memory import require_memory
from factorgrid.support._numbers import Array, magnitude

RETURN_AXES = ("time", "row", "column")
FACTOR_AXES = ("time", "factor", "column")
# Attributes of the returns that name the two sides of a grid, such as "size".
SIDES = ("row_side", "column_side")


@dataclass(frozen=True, eq=False)
class Sample:
    """Returns (T, p, q) and known factors (T, m, q), with m = 0 for the pure model.

    With a `scaling` they are standardized, and `in_units` gives them as the caller did.
    """

    returns: Array
    factors: Array
    time: pd.Index
    rows: pd.Index
    columns: pd.Index
    factor_names: pd.Index
    labelled: frozenset[str]  # the axes whose labels came from the user, not from position
    simulated: bool = False
    scaling: Scaling | None = None
    industries: pd.Series | None = None  # by row
    sides: Mapping[str, str] = field(default_factory=dict)
    includes_risk_free: bool = False  # a risk-free rate came with the data and was not subtracted
    listings: bool = False  # series come and go, as in `MatrixFactorModel`
    by_ticker: bool = False  # one market's table, whose series are known by their row alone
    excluded: pd.Series = field(default_factory=lambda: pd.Series(dtype=str, name="reason"))

    @property
    def marks(self) -> dict[str, Any]:
        """The attributes that every result carries on to the figures."""
        return {**self.sides, **({"simulated": 1} if self.simulated else {})}

    @property
    def series(self) -> pd.Index:
        """Every series' key, row by row: (row, column), or the ticker alone."""
        if self.by_ticker:
            return self.rows
        return pd.MultiIndex.from_product([self.rows, self.columns])

    def in_units(self) -> tuple[Array, Array]:
        """Return the returns and the factors in the caller's units."""
        both = self.returns, self.factors
        return self.scaling.undo(*both) if self.scaling else both

    def table(self, *contents: Any) -> pd.DataFrame:
        """Make a DataFrame that carries the `marks`."""
        table = pd.DataFrame(*contents)
        table.attrs = self.marks
        return table

    def like_returns(self, values: Array, name: str) -> xr.DataArray:
        """Label an array of shape (T, p, q), read-only since a fit hands it out repeatedly."""
        values.flags.writeable = False
        return self.label(values, name, time=self.time, row=self.rows, column=self.columns)

    def label(self, values: Array, name: str, **axes: pd.Index) -> xr.DataArray:
        """Label an array with the given axes, in order, and mark it if it is simulated."""
        # Mere positions get no coordinate: they would pass for labels if the array came back in.
        positions = {*RETURN_AXES, *FACTOR_AXES} - self.labelled
        coords = {a: (a, index.rename(a)) for a, index in axes.items() if a not in positions}
        if self.industries is not None and "row" in axes:
            coords["industry"] = "row", pd.Index(self.industries)
        return xr.DataArray(values, coords, tuple(axes), name=name, attrs=self.marks)

    def to_panel(self) -> xr.Dataset:
        """Return the data as a standardized panel."""
        scaling = self.scaling or Scaling.of(self.returns, self.factors)
        y, x = scaling.apply(*self.in_units())
        variables = {"returns": (RETURN_AXES, y), "factors": (FACTOR_AXES, x)}
        variables |= {name: (scaling_axes(name), values) for name, values in vars(scaling).items()}
        axes = self.time, self.rows, self.columns, self.factor_names
        coords = {axis.name: (axis.name, axis) for axis in axes}
        if self.industries is not None:
            coords["industry"] = "row", pd.Index(self.industries)
        return xr.Dataset(variables, coords, self.marks)

    def require_complete(self) -> None:
        """Refuse missing returns, naming the first."""
        _require_finite(
            self.returns,
            "returns",
            (self.time, self.rows, self.columns),
            remedy='Fill or drop it, or fit with missing="impute".',
        )


def scaling_axes(name: str) -> Any:
    """Name the axes of a field of `Scaling`."""
    return (RETURN_AXES if name.startswith("returns") else FACTOR_AXES)[1:]


def make_sample(returns: Any, factors: Any, like: Sample | None = None) -> Sample:
    """Check and copy the inputs, matching labelled axes by label.

    With `like`, the result has that sample's rows, columns and factors, in its order. Returns may
    hold NaN here, since whether that is allowed is a setting of the fit. A panel stands for both
    inputs, before its standardization. Factors of shape (T, m) are shared by all columns.
    """
    has_rate = isinstance(returns, xr.Dataset) and "risk_free" in returns
    has_rate = has_rate and not returns.attrs.get("excess_returns")
    if isinstance(returns, xr.Dataset):
        returns, factors = _from_panel(returns, factors, like)
    simulated = any(getattr(data, "attrs", {}).get("simulated") for data in (returns, factors))
    y, y_axes = unpack(returns, "returns", RETURN_AXES)
    if 0 in y.shape:
        raise InputError(f"returns is empty: its shape is {y.shape}.")
    if like is not None:
        y, y_axes = _match_fit(y, y_axes, like, "returns", RETURN_AXES, (like.rows, like.columns))
    x: Array = np.empty((len(y), 0, y.shape[2]))
    x_axes: Axes = [None, None, None]
    if isinstance(factors, xr.DataArray):
        factors = with_our_axes(factors, FACTOR_AXES, partner=returns)
    if factors is not None:
        x, x_axes = unpack(factors, "factors", FACTOR_AXES)
        if _is_one_table(factors) and y.shape[2] > 1:
            x = np.broadcast_to(x, (*x.shape[:2], y.shape[2]))
        for position, noun in ((0, "periods"), (2, "columns")):
            size, target = y.shape[position], y_axes[position]
            x = _match(x, position, x_axes[position], size, target, "factors", noun, "returns")
            y_axes[position] = x_axes[position] if target is None else target
    if like is not None:
        if (x.shape[1] == 0) != (len(like.factor_names) == 0):
            had = f"{len(like.factor_names)} known factors"
            raise InputError(f"The model was fitted with {had}; pass the same ones for these days.")
        x_axes[2] = None  # already in the order of the returns
        x, x_axes = _match_fit(x, x_axes, like, "factors", FACTOR_AXES, (like.factor_names,))

    given = dict(zip((*RETURN_AXES, "factor"), (*y_axes, x_axes[1]), strict=True))
    sizes = (*y.shape, x.shape[1])
    time, rows, columns, names = (
        (pd.RangeIndex(size) if labels is None else labels).rename(axis)
        for (axis, labels), size in zip(given.items(), sizes, strict=True)
    )
    dtype = np.dtype(np.float32 if y.dtype == np.float32 else np.float64)
    require_memory(y.size * dtype.itemsize, f"Holding {' × '.join(map(str, y.shape))} returns")
    # A copy, because results are computed on demand and must not follow the caller's later edits.
    y, x = (np.array(values, dtype=dtype, order="C") for values in (y, x))
    y.flags.writeable = x.flags.writeable = False
    _require_finite(x, "factors", (time, names, columns), remedy="Fill it or drop that period.")
    labelled = frozenset(axis for axis, labels in given.items() if labels is not None)
    attributes = getattr(returns, "attrs", {})
    sides = {key: str(attributes[key]) for key in SIDES if key in attributes}
    industries = like.industries if like else _industries(returns, rows)
    axes = time, rows, columns, names
    return Sample(y, x, *axes, labelled, simulated, None, industries, sides, has_rate)


def checked_sample(returns: Any, factors: Any) -> Sample:
    """Make a sample that can be fitted: in the order of time, and with no infinite return."""
    sample = make_sample(returns, factors)
    require_time_order(sample.time)
    require_no_infinity(sample)
    return sample


def require_time_order(time: pd.Index) -> None:
    """Refuse dates that do not ascend: the lagged moments would pair the wrong periods."""
    if not time.is_monotonic_increasing and (dates := as_dates(time)) is not None:
        at = int(np.argmin(np.asarray(dates[1:] > dates[:-1])))
        raise InputError(
            f"The dates of returns do not ascend: {show_label(time[at + 1])} follows "
            f"{show_label(time[at])}. Sort them, oldest first."
        )


def require_no_infinity(sample: Sample) -> None:
    """Refuse infinite returns, naming the first; NaN may stay."""
    axes = (sample.time, sample.rows, sample.columns)
    _require_finite(sample.returns, "returns", axes, "Set it to NaN if it is missing.", gaps=True)


def _from_panel(panel: xr.Dataset, factors: Any, like: Sample | None) -> tuple[Any, Any]:
    if factors is not None:
        raise InputError("A panel holds its own factors. Pass the panel alone.")
    if "returns" not in panel:
        raise InputError(
            "The Dataset has no variable `returns`, so it is not a panel. Pass one of its "
            "variables, or make a panel with factorgrid.make_panel."
        )

    def in_units(name: str) -> xr.DataArray:
        values = panel[name]
        if f"{name}_sd" in panel:
            values = values * panel[f"{name}_sd"] + panel[f"{name}_mean"]
        return values.assign_attrs(panel.attrs)

    wanted = like is None or len(like.factor_names) > 0
    has_factors = "factors" in panel and panel["factors"].size > 0
    return in_units("returns"), in_units("factors") if wanted and has_factors else None


def _is_one_table(factors: Any) -> bool:
    """Say whether the factors have no axis of columns."""
    return np.ndim(factors) <= 2 and getattr(getattr(factors, "columns", None), "nlevels", 1) == 1


def _industries(returns: Any, rows: pd.Index) -> pd.Series | None:
    """Read the coordinate `industry` of a DataArray, if it runs along the rows."""
    if not (isinstance(returns, xr.DataArray) and "industry" in returns.coords):
        return None
    along_rows = returns["industry"].dims == with_our_axes(returns, RETURN_AXES).dims[1:2]
    return pd.Series(returns["industry"].values, rows, name="industry") if along_rows else None


def _match_fit(
    values: Array,
    axes: Axes,
    like: Sample,
    what: str,
    names: tuple[str, ...],
    targets: tuple[pd.Index, ...],
) -> tuple[Array, Axes]:
    """Put the axes after time in the order of a fitted sample."""
    axes = list(axes)
    for position, target in enumerate(targets, start=1):
        name = names[position]
        labels = target if name in like.labelled else None
        values = _match(
            values, position, axes[position], len(target), labels, what, f"{name}s", "the fit"
        )
        axes[position] = axes[position] if labels is None else labels
    return values, axes


def _match(
    values: Array,
    axis: int,
    labels: pd.Index | None,
    size: int,
    target: pd.Index | None,
    what: str,
    noun: str,
    other: str,
) -> Array:
    """Order one axis like `target`, by label if both sides have labels."""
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
    if (order < 0).any() or len(labels) != len(target):
        lacking = (order < 0).any()
        odd = target[order < 0] if lacking else labels[~labels.isin(target)]
        has, lacks = (other, what) if lacking else (what, other)
        hint = "Select the same labels in both."
        if isinstance(labels, pd.PeriodIndex) != isinstance(target, pd.PeriodIndex):
            hint = "One has a PeriodIndex, which matches no date: call .to_timestamp() on it."
        elif getattr(labels, "tz", None) != getattr(target, "tz", None):
            hint = "Their time zones differ: call .tz_localize(None) on both."
        raise InputError(
            f"The labels do not match: {len(odd)} {noun} of {has} are not in {lacks}, first "
            f"{show_label(odd[0])}. {hint}"
        )
    return values.take(order, axis=axis)


def _require_finite(
    values: Array, what: str, axes: tuple[pd.Index, ...], remedy: str, *, gaps: bool = False
) -> None:
    if values.size == 0 or np.isfinite(magnitude(values)):
        return
    bad = np.isinf(values) if gaps else ~np.isfinite(values)
    if not bad.any():
        return
    cell = np.unravel_index(np.argmax(bad), bad.shape)
    place = ", ".join(
        f"{axis.name} {show_label(axis[i])}" for axis, i in zip(axes, cell, strict=True)
    )
    found = "NaN" if np.isnan(values[cell]) else "infinite"
    if found == "infinite":
        remedy = "Correct it: a return from a zero price is the usual cause."
    raise InputError(
        f"{what} is {found} at {place} (position {tuple(map(int, cell))}); "
        f"{int(bad.sum())} of {bad.size} values are not finite. {remedy}"
    )
