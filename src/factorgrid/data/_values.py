"""Series that are not returns, matched by their periods alone and never compounded or filled."""

from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from factorgrid.data._long import is_dated
from factorgrid.data._periods import by_month_end, is_monthly
from factorgrid.data._returns import RISK_FREE
from factorgrid.data._settings import Settings, Tables
from factorgrid.data.labelled._unpacking import show_label
from factorgrid.errors import DataWarning, InputError
from factorgrid.support._markets import title
from factorgrid.support._warnings import warn


def on_shared_periods(tables: Tables, study: Settings) -> Tables:
    """Cut each column's values to the window, and put them on the periods of the calendar."""
    if study["excess_returns"] or study["factor_alignment"] == "compound":
        raise InputError(
            '`excess_returns` and compounded factors need kind="returns" or "prices", but the '
            "numbers were taken as plain values."
        )
    tables = {name: _between(table, study["start"], study["end"]) for name, table in tables.items()}
    times = _shared_periods(tables, study["calendar"])
    shared = {name: table.reindex(times) for name, table in tables.items()}
    for table in shared.values():
        table.attrs = {"kind": "values"}
    return shared


def align_values(
    tables: Tables, known: Tables, selection: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Join the selected series of tables that share their periods, and match factors to them."""
    selected = selection[selection["status"] == "selected"]
    values, factors = {}, {}
    for name, table in tables.items():
        values[name] = table[selected["ticker"][selected["region"] == name].tolist()]
        factors[name] = _matched(known[name], table.index, name) if known else table.iloc[:, :0]
    joined = pd.concat(values, axis=1), pd.concat(factors, axis=1)
    for frame in joined:
        frame.attrs = {}
    return joined


def _between(table: pd.DataFrame, start: Any, end: Any) -> pd.DataFrame:
    try:
        if isinstance(table.index, pd.DatetimeIndex):
            return table.loc[start and str(start) : end and str(end)]
        if table.index.dtype.kind in "iuf":
            start, end = (bound if bound is None else float(bound) for bound in (start, end))
        inside = np.ones(len(table), bool)
        inside &= True if start is None else table.index >= start
        inside &= True if end is None else table.index <= end
    except (TypeError, ValueError):
        raise InputError(
            f"`start` and `end` must be periods like {show_label(table.index[0])}."
        ) from None
    return table[inside]


def _shared_periods(tables: Tables, calendar: str) -> pd.Index:
    indexes = {name: table.index for name, table in tables.items()}
    every = reduce(pd.Index.union, indexes.values())
    choices = {"common": reduce(pd.Index.intersection, indexes.values()), "union": every} | indexes
    if calendar not in choices:
        raise InputError(f"`calendar` is {calendar!r}, but must be one of {', '.join(choices)}.")
    times = choices[calendar].sort_values()
    if len(times) < 3:
        raise InputError(
            f"The calendar {calendar!r} has only {len(times)} periods. Widen `start` and `end`, or "
            'pass calendar="union".'
        )
    if len(lost := every.difference(times)):
        warn(
            f"{len(lost)} periods, first {show_label(lost[0])}, are not in every column and are "
            'left out. To keep them as gaps, pass calendar="union".',
            DataWarning,
        )
    return times


def _matched(factors: pd.DataFrame, times: pd.Index, name: str) -> pd.DataFrame:
    factors, keys = factors.drop(columns=RISK_FREE, errors="ignore"), times
    if all(is_dated(t) and is_monthly(t) for t in (factors, times.to_frame())):
        factors, keys = by_month_end(factors), times + pd.offsets.MonthEnd(0)
    matched = factors.reindex(keys).set_axis(times)
    if len(lacking := times[matched.isna().any(axis=1)]):
        raise InputError(
            f"The factors of {title(name)} lack {len(lacking)} of the periods, first "
            f"{show_label(lacking[0])}. Give factors for them, or narrow `start` and `end`."
        )
    return matched
