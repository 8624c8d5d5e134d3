"""Returns and factors as one checked sample, matched by label."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from factorgrid.data._layout import Layout
from factorgrid.data._screening import recorded_suspects, screen, suspects_table
from factorgrid.data._standardization import Scaling
from factorgrid.data._timeline import Timeline
from factorgrid.data._trading import MISSING, Trading
from factorgrid.data.labelled._matching import RETURN_AXES, comparable_dates, match
from factorgrid.data.labelled._unpacking import (
    Axes,
    show_label,
    show_labels,
    unpack,
    with_our_axes,
)
from factorgrid.data.readers._series.factor_names import canonical_factor_name
from factorgrid.errors import DataWarning, InputError
from factorgrid.support._memory import require_memory
from factorgrid.support._numbers import Array, magnitude
from factorgrid.support._warnings import warn

FACTOR_AXES = ("time", "factor", "column")
# Attributes of the returns that name the two sides of a grid, such as "size".
SIDES = ("row_side", "column_side")


@dataclass(frozen=True, eq=False)
class Sample:
    """Returns (T, p, q) and known factors (T, m, q), with m = 0 for the pure model.

    With a `scaling` they are standardized, and `in_units` gives them as the caller did.

    Attributes
    ----------
    returns, factors : ndarray
    time, rows, columns, factor_names : Index
    scaling : Scaling or None
        The means and s.d.s that were taken out.
    industries : Series or None
    excluded : Series
        Why each series that is too short to fit, or a copy, was left out.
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
    excluded: pd.Series = field(default_factory=lambda: pd.Series(dtype=str, name="reason"))
    risk_free: Array | None = None  # (T, q): the rate that was subtracted here from the returns
    trading_states: np.ndarray | None = None  # of `trading`, if the returns no longer show them
    suspects: pd.DataFrame | None = None  # as in `Screening`, if the returns were screened
    units_lost: bool = False  # standardized without a `scaling`, as in a study's fit.nc

    @property
    def layout(self) -> Layout:
        """Whether these are regions, one market or a grid, and the words for their parts."""
        return Layout.marked(self.sides, len(self.columns), self.industries is not None)

    @property
    def by_ticker(self) -> bool:
        """Whether this is one market, whose series are known by their row alone."""
        return self.listings and len(self.columns) == 1

    @cached_property
    def present(self) -> np.ndarray:
        """Which series (p, q) have any value."""
        return ~np.isnan(np.fmax.reduce(self.returns))

    @cached_property
    def timeline(self) -> Timeline:
        """The dates of the periods, and their frequency."""
        return Timeline.of(self.time if "time" in self.labelled else pd.RangeIndex(len(self.time)))

    @cached_property
    def trading(self) -> Trading:
        """When each series traded, judged by the returns as they came."""
        if self.trading_states is None:
            return Trading.of(self.in_units()[0], self.timeline, self.risk_free)
        return Trading(np.where(self.present, self.trading_states, MISSING), self.timeline)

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
        """Return the returns and the factors in the caller's units.

        Returns
        -------
        returns, factors : ndarray
        """
        both = self.returns, self.factors
        return self.scaling.undo(*both) if self.scaling else both

    def table(self, *contents: Any) -> pd.DataFrame:
        """Make a DataFrame that carries the `marks`.

        Parameters
        ----------
        *contents
            The arguments of `pandas.DataFrame`.

        Returns
        -------
        DataFrame
        """
        table = pd.DataFrame(*contents)
        table.attrs = self.marks
        return table

    def like_returns(self, values: Array, name: str) -> Any:
        """Label an array of shape (T, p, q), read-only since a fit hands it out repeatedly.

        Parameters
        ----------
        values : ndarray
        name : str

        Returns
        -------
        DataArray, or for one market a DataFrame of dates × tickers
        """
        values.flags.writeable = False
        if self.by_ticker:
            return self.table(values[:, :, 0], self.time, self.rows)
        return self.label(values, name, time=self.time, row=self.rows, column=self.columns)

    def label(self, values: Array, name: str, **axes: pd.Index) -> xr.DataArray:
        """Label an array with the given axes, in order, and mark it if it is simulated.

        Parameters
        ----------
        values : ndarray
        name : str
        **axes : Index

        Returns
        -------
        DataArray
        """
        # Mere positions get no coordinate: they would pass for labels if the array came back in.
        positions = {*RETURN_AXES, *FACTOR_AXES} - self.labelled
        coords = {a: (a, index.rename(a)) for a, index in axes.items() if a not in positions}
        if self.industries is not None and "row" in axes:
            coords["industry"] = "row", pd.Index(self.industries)
        return xr.DataArray(values, coords, tuple(axes), name=name, attrs=self.marks)

    def to_panel(self) -> xr.Dataset:
        """Return the data as a standardized panel.

        Returns
        -------
        Dataset
        """
        scaling = self.scaling or Scaling.of(self.returns, self.factors)
        y, x = scaling.apply(*self.in_units())
        variables = {"returns": (RETURN_AXES, y), "factors": (FACTOR_AXES, x)}
        variables |= {name: (scaling_axes(name), values) for name, values in vars(scaling).items()}
        axes = self.time, self.rows, self.columns, self.factor_names
        coords = {axis.name: (axis.name, axis) for axis in axes}
        if self.industries is not None:
            coords["industry"] = "row", pd.Index(self.industries)
        return xr.Dataset(
            variables, coords, self.marks | ({"listings": 1} if self.listings else {})
        )

    def require_units(self) -> None:
        """Refuse results in the data's units where only the standardized series are known."""
        if self.units_lost:
            raise InputError(
                "This fit holds standardized returns, as a study's fit.nc does, so its alphas "
                "would be 0 and its risk in standard deviations. factorgrid.Study(folder).fit is "
                "the same model in the data's units."
            )

    def require_complete(self) -> None:
        """Refuse missing returns, naming the first."""
        _require_finite(
            self.returns,
            "returns",
            (self.time, self.rows, self.columns),
            remedy='Fill or drop it, or fit with missing="pairwise" or missing="impute".',
        )


def scaling_axes(name: str) -> Any:
    """Name the axes of a field of `Scaling`."""
    return (RETURN_AXES if name.startswith("returns") else FACTOR_AXES)[1:]


def make_sample(
    returns: Any,
    factors: Any,
    like: Sample | None = None,
    *,
    listings: bool | None = None,
    excess_returns: bool = False,
    loosely: bool = False,
    clean: bool = False,
) -> Sample:
    """Check and copy the inputs, matching labelled axes by label.

    With `like`, the result has that sample's rows, columns and factors, in its order; `loosely`
    lets the returns lack some of its series or hold others. Returns may hold NaN here, since
    whether that is allowed is a setting of the fit. A panel or a `Sample` stands for both inputs,
    before its standardization. Factors of shape (T, m) are shared by all columns.
    `MatrixFactorModel` describes `listings`, `excess_returns` and `clean`.
    """
    if isinstance(returns, Sample):
        y, x = returns.in_units()
        return replace(returns, returns=y, factors=x, scaling=None)
    attributes = getattr(returns, "attrs", {})
    if like is not None:
        listings, excess_returns = like.listings, like.risk_free is not None
    listings = bool(attributes.get("listings") if listings is None else listings)
    rate: Any = None
    screened = is_screened(returns)
    subtracted = isinstance(returns, xr.Dataset) and bool(attributes.get("excess_returns"))
    if isinstance(returns, xr.Dataset):
        if "risk_free" in returns:
            rate = returns["risk_free"].transpose("time", "column")
        returns, factors = _from_panel(returns, factors, like)
    simulated = any(getattr(data, "attrs", {}).get("simulated") for data in (returns, factors))
    y, y_axes = unpack(returns, "returns", RETURN_AXES)
    if 0 in y.shape:
        raise InputError(f"returns is empty: its shape is {y.shape}.")
    if like is not None:
        y, y_axes = _in_order_of_fit(y, y_axes, like, loosely)
    x, x_axes = _factors_of(returns, y, y_axes, factors, like, listings, loosely and listings)
    if rate is not None:
        words = "risk_free", "columns", "returns"
        rate = match(
            rate.data, 1, rate.indexes.get("column"), y.shape[2], y_axes[2], words, loosely=True
        )
    if (listings or excess_returns) and (at := risk_free_position(x_axes[1])) is not None:
        rate, x, x_axes[1] = x[:, at], np.delete(x, at, axis=1), pd.Index(x_axes[1]).delete(at)
    if like is not None:
        x, x_axes[1] = _factors_of_fit(x, x_axes[1], like)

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
    labelled = frozenset(axis for axis, labels in given.items() if labels is not None)
    sides = {key: str(attributes[key]) for key in SIDES if key in attributes}
    industries = like.industries if like else _industries(returns, rows)
    sample = Sample(y, x, time, rows, columns, names, labelled, simulated, None, industries, sides)
    sample = replace(sample, listings=listings, risk_free=rate)
    sample = replace(sample, includes_risk_free=rate is not None and not subtracted)
    if listings:
        sample = _on_days_with_returns(sample, keep_usable=like is not None)
    _require_finite(
        sample.factors, "factors", (sample.time, names, columns), "Fill it or drop that period."
    )
    if listings or rate is not None:
        sample = replace(sample, trading_states=sample.trading.states)
    if "suspects" in attributes:
        sample = _with_panel_suspects(sample, returns)
    if attributes.get("quantity") == "values":  # which are no returns, and may well stand still
        sample = replace(sample, suspects=suspects_table())
    elif clean or (listings and not screened):
        sample = _screened(sample, clean=clean, keep_usable=like is not None)
    if excess_returns and not subtracted:
        sample = _less_risk_free(sample, like)
    else:
        sample = replace(sample, risk_free=None)
    sample.returns.flags.writeable = sample.factors.flags.writeable = False
    return sample


def checked_sample(returns: Any, factors: Any, **options: Any) -> Sample:
    """Call `make_sample`, and require ascending dates and no infinite return, as a fit does."""
    sample = make_sample(returns, factors, **options)
    require_time_order(sample.time)
    require_no_infinity(sample)
    return sample


def is_screened(returns: Any) -> bool:
    """Say whether this is a market's panel or a panel's returns, which the study has screened."""
    if not isinstance(returns, xr.Dataset | xr.DataArray) or "suspects" not in returns.attrs:
        return False
    return isinstance(returns, xr.DataArray) or bool(returns.attrs.get("listings"))


def risk_free_position(names: pd.Index | None) -> int | None:
    """Find the risk-free rate among the factors, by any name that the readers know for it."""
    usual = [] if names is None else [canonical_factor_name(str(name)) for name in names]
    return usual.index("RF") if "RF" in usual else None


def require_time_order(time: pd.Index) -> None:
    """Refuse dates that do not ascend: the lagged moments would pair the wrong periods."""
    dates = time if isinstance(time, pd.DatetimeIndex) else Timeline.of(time).dates
    if dates is not None and not dates.is_monotonic_increasing:
        at = int(np.argmin(np.asarray(dates[1:] >= dates[:-1])))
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
    if hasattr(factors, "columns") and not isinstance(factors, xr.DataArray):
        return getattr(factors.columns, "nlevels", 1) == 1
    return np.ndim(factors) <= 2


def _industries(returns: Any, rows: pd.Index) -> pd.Series | None:
    """Read the coordinate `industry` of a DataArray, if it runs along the rows."""
    if not (isinstance(returns, xr.DataArray) and "industry" in returns.coords):
        return None
    along_rows = returns["industry"].dims == with_our_axes(returns, RETURN_AXES).dims[1:2]
    return pd.Series(returns["industry"].values, rows, name="industry") if along_rows else None


def _factors_of(
    returns: Any,
    y: Array,
    y_axes: Axes,
    factors: Any,
    like: Sample | None,
    listings: bool,
    other_columns: bool,
) -> tuple[Array, Axes]:
    """Unpack the factors for the periods and columns of `y`, and fill in absent `y_axes`."""
    if factors is None:
        return np.empty((len(y), 0, y.shape[2])), [None, None, None]
    if isinstance(factors, xr.DataArray):
        factors = with_our_axes(factors, FACTOR_AXES, partner=returns)
    x, axes = unpack(factors, "factors", FACTOR_AXES)
    if _is_one_table(factors) and y.shape[2] > 1:
        x = np.broadcast_to(x, (*x.shape[:2], y.shape[2]))
    dates = comparable_dates(axes[0], y_axes[0], like.timeline if like else None, loosely=listings)
    x = match(x, 0, dates[0], len(y), dates[1], ("factors", "periods", "returns"), loosely=listings)
    words = "factors", "columns", "returns"
    x = match(x, 2, axes[2], y.shape[2], y_axes[2], words, loosely=other_columns)
    for at in (0, 2):
        y_axes[at] = axes[at] if y_axes[at] is None else y_axes[at]
    if other_columns:  # one that has no returns here needs no factors
        x = np.where(np.isnan(x).all(axis=(0, 1)) & np.isnan(y).all(axis=(0, 1)), 0, x)
    return x, axes


def _in_order_of_fit(y: Array, axes: Axes, like: Sample, loosely: bool) -> tuple[Array, Axes]:
    """Put the rows and columns of returns in the order of a fitted sample, and name new ones."""
    axes = list(axes)
    new: list[Any] = []
    for at, target in enumerate((like.rows, like.columns), start=1):
        name, given = RETURN_AXES[at], axes[at]
        labels = target if name in like.labelled else None
        y = match(
            y, at, given, len(target), labels, ("returns", f"{name}s", "the fit"), loosely=loosely
        )
        if labels is not None:
            new += [] if given is None else given[labels.get_indexer(given) < 0].tolist()
            axes[at] = labels
    if new:
        names = show_labels(pd.Index(new, tupleize_cols=False))
        warn(
            f"The fit has no estimates for {names}, so there are no results for them. Fit again "
            "to include them.",
            DataWarning,
        )
    return y, axes


def _factors_of_fit(
    x: Array, names: pd.Index | None, like: Sample
) -> tuple[Array, pd.Index | None]:
    """Put the factors in the order of a fitted sample."""
    if (x.shape[1] == 0) != (len(like.factor_names) == 0):
        had = f"{len(like.factor_names)} known factors"
        raise InputError(f"The model was fitted with {had}; pass the same ones for these days.")
    target = like.factor_names if "factor" in like.labelled else None
    x = match(x, 1, names, len(like.factor_names), target, ("factors", "factors", "the fit"))
    return x, names if target is None else target


def _on_days_with_returns(sample: Sample, *, keep_usable: bool) -> Sample:
    """Drop the periods with no return at all; with `keep_usable`, only if they lack factors too."""
    traded = ~np.isnan(sample.returns).all(axis=(1, 2))
    if not (traded.any() or keep_usable):
        raise InputError("Every return is NaN. Check how the returns were made from the prices.")
    covered = ~np.isnan(sample.factors).any(axis=(1, 2))
    if len(lacking := sample.time[traded & ~covered]):
        raise InputError(
            f"The factors have no value on {len(lacking)} of the {traded.sum()} dates with "
            f"returns: {show_labels(lacking, 3)}. Keep the dates that they cover, with "
            "returns[returns.index.isin(factors.dropna().index)]."
        )
    kept = (covered | ("time" not in sample.labelled)) if keep_usable else traded
    if kept.all():
        return sample
    rate, states = sample.risk_free, sample.trading_states
    return replace(
        sample,
        returns=sample.returns[kept],
        factors=sample.factors[kept],
        time=sample.time[kept],
        risk_free=None if rate is None else rate[kept],
        trading_states=None if states is None else states[kept],
    )


def _screened(sample: Sample, *, clean: bool, keep_usable: bool) -> Sample:
    """List the suspect returns, and turn those that the screen removes into gaps."""
    suspects, removed = screen(
        sample.returns, sample.trading, sample.series, clean=clean, listings=sample.listings
    )
    if sample.suspects is not None:
        earlier = sample.suspects[sample.suspects["removed"]]
        suspects = pd.concat([earlier, suspects], ignore_index=True)
    sample = replace(sample, suspects=suspects)
    if not removed.any():
        return sample
    sample = replace(sample, returns=np.where(removed, np.nan, sample.returns))
    emptied = sample.listings and sample.present.any()
    return _on_days_with_returns(sample, keep_usable=keep_usable) if emptied else sample


def _with_panel_suspects(sample: Sample, returns: Any) -> Sample:
    """Read a panel's record of suspects, for the series that it still has."""
    suspects = recorded_suspects(returns)
    if sample.by_ticker:
        for name in ("series", "original"):
            suspects[name] = pd.Series([key and key[0] for key in suspects[name]], dtype=object)
    suspects = suspects[suspects["series"].isin(list(sample.series))]
    # In dollars, a price that has stopped still moves with the exchange rate.
    if len(stops := suspects[~suspects["removed"]].dropna(subset="stopped")):
        states = sample.trading.states.reshape(len(sample.time), -1).copy()
        for line in stops.itertuples():
            states[sample.time >= line.stopped, sample.series.get_loc(line.series)] = MISSING
        sample = replace(sample, trading_states=states.reshape(sample.returns.shape))
    return replace(sample, suspects=suspects)


def _less_risk_free(sample: Sample, like: Sample | None) -> Sample:
    """Subtract the risk-free rate. Other periods that bring none take the fit's, or its last."""
    rate = sample.risk_free
    if rate is None and like is not None and like.risk_free is not None:
        dated = "time" in sample.labelled & like.labelled
        rate = like.risk_free[
            like.time.get_indexer(sample.time) if dated else [-1] * len(sample.time)
        ]
    if rate is None:
        raise InputError(
            "excess_returns=True needs the risk-free rate, as a column RF among the factors. Add "
            "it, or subtract the rate yourself and leave this option out."
        )
    rate = np.array(rate, sample.returns.dtype)
    _require_finite(rate, "RF", (sample.time, sample.columns), "Fill it or drop that period.")
    excess = sample.returns - rate[:, None]
    return replace(sample, returns=excess, risk_free=rate, includes_risk_free=False)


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
