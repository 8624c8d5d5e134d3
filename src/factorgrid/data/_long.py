"""A user's long table, and its factors, as one table by period for each column."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from factorgrid.data._timeline import holds_dates
from factorgrid.data.labelled._unpacking import show_label
from factorgrid.errors import InputError

_DAY = r"(1[89]|2\d)\d\d([-/]\d\d?[-/]\d\d?([ T].*)?|[-/]?(0[1-9]|1[0-2])([0-3]\d)?)"


def as_frame(table: Any, what: str) -> pd.DataFrame:
    """Take a table of pandas, polars or Arrow, or a Series."""
    if hasattr(table, "collect") and not isinstance(table, pd.DataFrame | pd.Series):
        table = table.collect()
    if hasattr(table, "to_pandas"):
        table = table.to_pandas()
    if isinstance(table, pd.Series):
        table = table.to_frame(what if table.name is None else table.name)
    if not isinstance(table, pd.DataFrame):
        raise InputError(
            f"`{what}` must be a pandas or polars DataFrame, not {type(table).__name__}."
        )
    if table.empty:
        raise InputError(f"`{what}` is empty. Check the step that made it.")
    return table


def fields(frame: Any, headings: Mapping[str, Hashable | None]) -> pd.DataFrame:
    """Pick the columns (or index levels) that the caller named, and name them by their roles."""
    table = as_frame(frame, "frame")
    picked = {}
    for role, heading in headings.items():
        if heading is None:
            continue
        if list(table.columns).count(heading) == 1:
            picked[role] = table[heading].reset_index(drop=True)
        elif heading in table.index.names and heading not in table:
            picked[role] = pd.Series(table.index.get_level_values(heading))
        else:
            present = [name for name in (*table.index.names, *table.columns) if name is not None]
            raise InputError(
                f"`{role}` is {heading!r}, but the frame has no single column of that name. It has "
                f"{', '.join(map(str, present[:20]))}. A wide table needs .melt() first."
            )
        if role in ("value", "market_cap"):
            picked[role] = numbers(picked[role], f"Column {heading!r}")
        elif (blank := picked[role].isna()).any():
            raise InputError(
                f"Column {heading!r} is empty on {blank.sum()} lines, first at position "
                f"{blank.idxmax()}. Fill it in, or drop those lines."
            )
    times = periods(picked["time"], f"Column {headings['time']!r}")
    picked["time"] = pd.Series(times.as_unit("us") if times.dtype.kind == "M" else times)
    long = pd.DataFrame(picked)
    keys = [role for role in ("time", "row", "column") if role in long]
    if (twice := long.duplicated(keys)).any():
        first = ", ".join(
            f"{headings[key]} {show_label(long[key].astype(object)[twice.idxmax()])}"
            for key in keys
        )
        raise InputError(
            f"The frame has more than one line for {first} ({twice.sum()} repeats in all). Keep "
            "one line for each" + ("." if "column" in long else ", or name a `column`.")
        )
    return long


def numbers(values: pd.Series, place: str) -> pd.Series:
    """Return finite floats, with NaN for a missing value."""
    try:
        if values.dtype.kind in "mMc":
            raise TypeError(f"it holds {values.dtype}")
        floats = pd.to_numeric(values).astype(float)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{place} must hold numbers: {error}. Convert it or leave it out."
        ) from None
    if np.isinf(floats).any():
        raise InputError(f"{place} has infinite values. Correct them, or make them NaN.")
    return floats


def periods(labels: Any, place: str) -> pd.Index:
    """Return times that sort in their order: dates without a zone wherever they are dates."""
    times = pd.Index(labels).rename(None)
    if isinstance(times, pd.CategoricalIndex):
        if times.ordered and times.categories.inferred_type == "string":
            return times
        times = times.astype(times.categories.dtype)
    if isinstance(times, pd.PeriodIndex):
        is_long = times.freqstr[0] in "YAQMW"
        return times.to_timestamp(how="end").normalize() if is_long else times.to_timestamp()
    if holds_dates(times):
        return pd.DatetimeIndex(times).tz_localize(None)
    codes, distinct = pd.factorize(times)
    text = pd.Index(distinct).astype(str).str.removesuffix(".0")
    if text.str.fullmatch(_DAY).all():
        days = text.str.replace(r"^(\d{4})[-/]?(\d\d)$", r"\1-\2-01", regex=True)
        try:
            return pd.DatetimeIndex([pd.Timestamp(day).tz_localize(None) for day in days])[codes]
        except ValueError as error:
            raise InputError(f"{place} has an impossible date: {error}. Correct it.") from None
    if times.dtype.kind in "iuf" or text.str.fullmatch(r"\d{4}(\W?[QHS]\d|\W?[MW]\d\d)?").all():
        return times
    raise InputError(
        f"{place} holds text such as {text[0]!r}, whose order in time is not certain. Convert it "
        "to dates (pd.to_datetime with a `format`) or to numbers."
    )


def is_dated(table: pd.DataFrame) -> bool:
    """Say whether a table's periods are dates, one a day at most."""
    return isinstance(table.index, pd.DatetimeIndex) and table.index.normalize().is_unique


def in_order(labels: pd.Series) -> dict[str, Any]:
    """Key labels by their text: categories in their order, numbers rising, others as they come."""
    distinct = labels.drop_duplicates()
    if isinstance(labels.dtype, pd.CategoricalDtype) or labels.dtype.kind in "iuf":
        distinct = distinct.sort_values()
    by_text = dict(zip(distinct.astype(str), distinct, strict=True))
    if len(by_text) < len(distinct) or "" in by_text:
        raise InputError(
            f"A {labels.name} label is blank, or is written both as text and as a number. Give "
            "each one name."
        )
    return by_text


def factor_tables(
    factors: Any, columns: Mapping[str, Any], time: Hashable, column: Hashable | None
) -> dict[str, pd.DataFrame]:
    """Give each column its factors by period, from one table, a long one or a mapping of tables."""
    if factors is None:
        return {}
    if not isinstance(factors, Mapping):
        table = as_frame(factors, "factors")
        if column is not None and column in table.index.names:
            table = table.reset_index(column)
        if column not in table:
            return dict.fromkeys(columns, _by_period(table, time, "`factors`"))
        factors = {k: part.drop(columns=column) for k, part in table.groupby(column, observed=True)}
    given = {str(label): table for label, table in factors.items()}
    if absent := [name for name in columns if name not in given]:
        raise InputError(
            f"`factors` has tables for {', '.join(given)}, but none for {', '.join(absent)}. Give "
            "one for each column, or a single table for all."
        )
    return {
        name: _by_period(as_frame(given[name], "factors"), time, f"The factors of {name}")
        for name in columns
    }


def _by_period(table: pd.DataFrame, time: Hashable, place: str) -> pd.DataFrame:
    dated = [name for name in table if name == time] or [
        name
        for name, values in table.items()
        if values.dtype.kind == "M" or str(name).lower() in ("date", str(time).lower())
    ]
    if dated:
        table = table.set_index(dated[0])
    elif table.index.nlevels > 1 or table.index.identical(pd.RangeIndex(len(table))):
        raise InputError(f"{place}: give the periods as the index, or in a column named {time!r}.")
    times = periods(table.index, f"The index of {place}")
    if times.has_duplicates or table.columns.has_duplicates:
        twice = [*times[times.duplicated()], *table.columns[table.columns.duplicated()]][0]
        raise InputError(f"{place}: {show_label(twice)} occurs twice. Keep one.")
    values = {str(name): numbers(v, f"The factor {name!r}").to_numpy() for name, v in table.items()}
    return pd.DataFrame(values, times).sort_index()
