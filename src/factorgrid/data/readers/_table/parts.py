"""Split a file into the tables to read: one as a rule, or one for each date/value pair."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from factorgrid.data.readers._bytes.containers import Document
from factorgrid.data.readers._cells.dates import is_date
from factorgrid.data.readers._cells.formats import open_grid
from factorgrid.data.readers._cells.grid import Grid
from factorgrid.data.readers._messages import Reading
from factorgrid.data.readers._options import Options
from factorgrid.data.readers._table.date_parts import with_whole_dates
from factorgrid.data.readers._table.finding import (
    RawTable,
    check_calculated,
    find_start,
    find_table,
    no_dates_error,
    paired_date_columns,
)
from factorgrid.data.readers._table.headers import aligned, check_widths, with_name_over_values


@dataclass(frozen=True)
class Part:
    """A table. `stem` names its series if the header does not, and is None for a pair."""

    table: RawTable
    label: str
    stem: str | None


def find_parts(document: Document, options: Options, reading: Reading) -> list[Part]:
    """Open a file and find its tables."""

    def has_table(grid: Grid) -> bool:
        start = find_start(grid, options.date_column)
        return start is not None and bool(start.header)

    grid = open_grid(document, options, reading, is_date, has_table)
    start = find_start(grid, options.date_column)
    bare = options.header and find_start(grid)
    if bare and len(bare.prose) == len(bare.header):  # it has titles at most
        grid = grid.with_header(options.header, bare.rows[0])
        start = find_start(grid, options.date_column)
    check_calculated(grid, start)
    if start is None:
        raise no_dates_error(grid, options.date_column)
    start = with_whole_dates(start)
    grid, edges = start.grid, paired_date_columns(start)
    if not edges:
        return [Part(aligned(find_table(start, options, reading)), grid.label, document.stem)]
    parts = []
    for left, right in pairwise([*edges, int(grid.widths.max())]):
        pair, label = grid.columns(left, right), f"{grid.label}, column {left + 1}"
        if start := find_start(pair, options.date_column):
            table = with_name_over_values(aligned(find_table(start, options, reading)))
            _check_reached(grid, table)
            parts.append(Part(table, label, None))
        else:
            reading.warn(f"{label}: skipped a series that has no dates.")
    return parts


def _check_reached(grid: Grid, pair: RawTable) -> None:
    """Let a line stop short of a pair only once that pair's series has ended."""
    rows = np.arange(max(pair.header, default=-1) + 1, pair.rows[-1])
    short = rows[(pair.grid.widths[rows] == 0) & (grid.widths[rows] > 1)]
    if len(short):
        check_widths(grid, short, pair.grid.first_column + 2)
