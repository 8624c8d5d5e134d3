"""Columns of years, months and days: in place of a date, or repeating one."""

import re
from dataclasses import replace
from itertools import product

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from factorgrid.data.readers._cells.dates import Stamp, stamp_of
from factorgrid.data.readers._cells.grid import flags
from factorgrid.data.readers._table.columns import sample
from factorgrid.data.readers._table.finding import RawTable
from factorgrid.data.readers._vendors import key

_PARTS = ("year", "quarter", "month", "day")


def with_whole_dates(start: RawTable) -> RawTable:
    """Join `year` with `month` and `day`, or with `quarter`, in the column of the year."""
    rows_of_keys = ([key(cell) for cell in cells] for cells in start.header.values())
    keys = next((row for row in rows_of_keys if row[start.date_column] == "year"), [])
    parts_named = ("year", "month", "day") if "month" in keys else ("year", "quarter")
    if parts_named[1] not in keys:
        return start
    grid, rows = start.grid, start.rows
    years = grid.block(rows, [start.date_column])
    rows = rows[flags(pc.match_substring_regex(years, r"^\d{4}(\.0)?$"))]
    parts = [
        pc.replace_substring_regex(grid.block(rows, [keys.index(part)]), r"\.0$", "")
        for part in parts_named
        if part in keys
    ]
    if "month" not in keys:
        parts[1] = pc.replace_substring_regex(parts[1], r"^[Qq]?(\d)$", r"q\1")
    dates = pc.binary_join_element_wise(*parts, pa.scalar("-", grid.cells.type))
    replaced = np.zeros(len(grid.cells), dtype=bool)
    replaced[grid.starts[rows] + start.date_column * grid.stride] = True
    cells = pc.replace_with_mask(grid.cells, pa.array(replaced), dates)
    return replace(start, grid=replace(grid, cells=cells))


def repeats_the_date(table: RawTable, column: int, heading: str) -> bool:
    """Tell a column that holds each date's year, month or day from a stock such as DAY."""
    if key(heading) not in _PARTS:
        return False
    if key(table.header[max(table.header)][table.date_column]) == "year" != key(heading):
        return key(heading) in ("month", "day", "quarter")
    dates, cells = (sample(table, j, filled=False) for j in (table.date_column, column))
    for stamp, cell in zip(map(stamp_of, dates), cells, strict=True):
        if stamp is None or not re.fullmatch(r"\d+(\.\d+)?", cell):
            return False
        # Which of 01/02 is the month may not be settled yet, and some users divide every column.
        parts = np.array([stamp.year, stamp.month, stamp.day, (stamp.month + 2) // 3])
        if not np.isclose(float(cell), [parts, parts / 100]).any():
            return False
    return True


def other_dates(table: RawTable, column: int, first_row: list[str]) -> str | None:
    """Say whether a second column of dates is the 'same', the periods' 'ends' or 'different'.

    A plain number, such as 202401, is a date only if it agrees with the first column.
    """
    own, other = stamp_of(first_row[table.date_column]), stamp_of(first_row[column])
    if not (own and other) or (other.bare and not _in_one_month(own, other)):
        return None
    dates, cells = (sample(table, j, filled=False) for j in (table.date_column, column))
    pairs = [(stamp_of(a), stamp_of(b)) for a, b in zip(dates, cells, strict=True) if b]
    dated = [_in_one_month(a, b) or (a, b) for a, b in pairs if a and b]
    if len(dated) < len(pairs):
        return None
    if all(a[1:3] == b[1:3] for a, b in dated):
        monthly = len({a[1:3] for a, _ in dated}) == len({a for a, _ in dated})
        if all(b.day == a.day or "month" in (a.kind, b.kind) or b.day == 1 for a, b in dated):
            return "same"
        if monthly:
            return "ends" if all(b.day >= a.day for a, b in dated) else "same"
    return None if other.bare else "different"


def _in_one_month(one: Stamp, other: Stamp) -> tuple[Stamp, Stamp] | None:
    """Read two dates as days of one month if possible, since 01/02 is not settled yet."""
    orders = [
        (s, s._replace(month=s.day, day=s.month)) if s.kind == "either" else (s,)
        for s in (one, other)
    ]
    return next(((a, b) for a, b in product(*orders) if a[1:3] == b[1:3] and a.month <= 12), None)
