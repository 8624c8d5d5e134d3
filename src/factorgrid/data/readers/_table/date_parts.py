"""Columns of years, months and days: in place of a date, or repeating one."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from factorgrid.data.readers._cells.dates import stamp_of
from factorgrid.data.readers._cells.grid import Grid, flags
from factorgrid.data.readers._table.finding import Start, Table
from factorgrid.data.readers._vendors import key


def with_whole_dates(grid: Grid, start: Start) -> Grid:
    """Join `year` with `month` and `day`, or with `quarter`, in the column of the year."""
    rows_of_keys = ([key(cell) for cell in cells] for cells in start.header.values())
    keys = next((row for row in rows_of_keys if row[start.date_column] == "year"), [])
    parts_named = ("year", "month", "day") if "month" in keys else ("year", "quarter")
    if parts_named[1] not in keys:
        return grid
    rows = np.arange(start.row, len(grid))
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
    return replace(grid, cells=pc.replace_with_mask(grid.cells, pa.array(replaced), dates))


def repeats_the_date(table: Table, column: int, heading: str) -> bool:
    """Tell a column that holds each date's year, month or day from a stock such as DAY."""
    part = key(heading)
    if part == "quarter":
        return key(table.header[max(table.header)][table.date_column]) == "year"
    if part not in ("year", "month", "day"):
        return False
    cells = table.grid.block(table.rows, [table.date_column, column]).to_pylist()
    for date, cell in zip(cells[::2], cells[1::2], strict=True):
        number = cell.removesuffix(".0")
        stamp = stamp_of(date)
        if stamp is None or not number.isdecimal():
            return False
        # Which of 01/02 is the month may not be settled yet.
        if int(number) not in ((stamp.year,) if part == "year" else (stamp.month, stamp.day)):
            return False
    return True
