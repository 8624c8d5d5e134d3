"""Series that are not returns, matched by their periods alone and never compounded or filled."""

import warnings
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from factorgrid.data._alignment import Aligned
from factorgrid.data._long import is_dated
from factorgrid.data._periods import by_month_end, is_monthly
from factorgrid.data._returns import RISK_FREE
from factorgrid.data._selection import select_series
from factorgrid.data._settings import Settings, Tables
from factorgrid.data.labelled._unpacking import show_label
from factorgrid.errors import DataWarning, InputError


def align_values(
    tables: Tables, known: Tables, universe: pd.DataFrame | None, study: Settings
) -> tuple[pd.DataFrame, Aligned]:
    """Select the series, and put them and the factors on the periods of the calendar."""
    if study["excess_returns"] or study["factor_alignment"] == "compound":
        raise InputError(
            '`excess_returns` and compounded factors need kind="returns" or "prices", but the '
            "numbers were taken as plain values."
        )
    tables = {name: _between(table, study["start"], study["end"]) for name, table in tables.items()}
    times = _shared_periods(tables, study["calendar"])
    selection = select_series({n: t.reindex(times) for n, t in tables.items()}, universe, study)
    values = pd.concat({name: table.reindex(times) for name, table in tables.items()}, axis=1)
    matched = {
        name: _matched(known[name], times, name) if known else pd.DataFrame(index=times)
        for name in tables
    }
    return selection, Aligned(values, pd.concat(matched, axis=1), pd.DataFrame())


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
        warnings.warn(
            f"{len(lost)} periods, first {show_label(lost[0])}, are not in every column and are "
            'left out. To keep them as gaps, pass calendar="union".',
            DataWarning,
            stacklevel=4,
        )
    return times


def _matched(factors: pd.DataFrame, times: pd.Index, name: str) -> pd.DataFrame:
    factors, keys = factors.drop(columns=RISK_FREE, errors="ignore"), times
    if all(is_dated(t) and is_monthly(t) for t in (factors, times.to_frame())):
        factors, keys = by_month_end(factors), times + pd.offsets.MonthEnd(0)
    matched = factors.reindex(keys).set_axis(times)
    if len(lacking := times[matched.isna().any(axis=1)]):
        raise InputError(
            f"The factors of {name} lack {len(lacking)} of the periods, first "
            f"{show_label(lacking[0])}. Give factors for them, or narrow `start` and `end`."
        )
    return matched
