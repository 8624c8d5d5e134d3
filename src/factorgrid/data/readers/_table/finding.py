"""Find the table among a grid's titles, blank rows, footers and other tables."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pyarrow.compute as pc

from factorgrid.data.readers import _vendors as vendors
from factorgrid.data.readers._cells.dates import is_date, stamp_of
from factorgrid.data.readers._cells.grid import Grid, distinct, flags
from factorgrid.data.readers._cells.numbers import is_missing, is_number
from factorgrid.data.readers._messages import NoRowsError, Reading, listing, quote
from factorgrid.data.readers._options import Options
from factorgrid.data.readers._vendors import key
from factorgrid.errors import InputError

#: Non-empty rows above the data, by row number.
Header = dict[int, list[str]]

_HEAD_ROWS = 500
_HEAD_CELLS = 3_000_000
_UNCALCULATED = re.compile(r"#NAME\?|#N/A Req|#VALUE!|=@?[\w.]+\(")
_FRENCH_TITLE = re.compile(r"weight|annual|number of firms|average", re.IGNORECASE)


class NoDatesError(InputError):
    """Nothing in a file looks like a column of dates."""


@dataclass(frozen=True, eq=False)
class RawTable:
    """Where one table lies: its header and title rows, its data rows and its column of dates."""

    grid: Grid
    date_column: int
    header: Header
    rows: np.ndarray

    @property
    def dated_header(self) -> list[list[str]]:
        """The header's rows that have a word for 'date' above the dates."""
        return [row for row in self.header.values() if key(row[self.date_column]) in vendors.DATES]

    @property
    def title(self) -> str:
        """The last line of prose above the header."""
        return self.prose[-1] if self.prose else ""

    @property
    def prose(self) -> list[str]:
        """The lines of prose above the header; a title may take several."""
        return [cells[0] for cells in self.header.values() if cells[0] and not any(cells[1:])]


def find_start(grid: Grid, date_column: str | None = None) -> RawTable | None:
    """Find the first dated row: under a heading that means 'date', or else by the dates alone.

    The table runs from there to the end of the grid, until `find_table` has looked at its rows.
    """
    # Most tables start at once, and a wide one is slow to scan.
    tallest = _HEAD_CELLS // max(int(grid.widths[:_HEAD_ROWS].max(initial=0)), 1)
    for height in (12, 60, _HEAD_ROWS):
        head = [grid.row(row) for row in range(min(height, len(grid), tallest))]
        width = max(map(len, head), default=0)
        head = [cells + [""] * (width - len(cells)) for cells in head]
        found = _under_heading(head, date_column)
        if found is None and date_column is None and height > 12:
            found = _without_heading(head)
        if found:
            row, column = found
            header = {i: head[i] for i in range(row) if any(head[i])}
            return RawTable(grid, column, header, np.arange(row, len(grid)))
    return None


def _under_heading(head: list[list[str]], stated: str | None) -> tuple[int, int] | None:
    names = (key(stated),) if stated else vendors.DATES
    for row, cells in enumerate(head):
        if not stated and any(map(_is_plain_date, cells[:2])):
            continue  # "Date: 2024-01-31" in a title.
        named = [(names.index(key(c)), j) for j, c in enumerate(cells) if c and key(c) in names]
        for _, column in sorted(named):
            first = next((i for i in range(row + 1, len(head)) if is_date(head[i][column])), None)
            if first is None:
                continue
            # Beside an unnamed index of dates, numbers under 'year' or 'DATA' are not the dates.
            indexed = not stated and not cells[0] and _is_plain_date(head[first][0])
            if not indexed or _is_plain_date(head[first][column]):
                return first, column
    return None


def _is_plain_date(text: str) -> bool:
    stamp = stamp_of(text)
    return stamp is not None and not stamp.bare


def _without_heading(head: list[list[str]]) -> tuple[int, int] | None:
    columns = list(zip(*head, strict=True))
    # Only the outer columns of a wide table can be its dates.
    edges = [j for j in range(len(columns)) if j < 20 or j == len(columns) - 1]
    counts = {j: sum(map(_is_plain_date, columns[j])) for j in edges}
    most = max(counts.values(), default=0)
    candidates = [(j, _is_plain_date) for j in edges if counts[j] > most / 2]
    if columns and key(head[0][0]) not in vendors.CODES and not _is_transposed(head[0]):
        # Plain numbers (202401, 45292) count in the first column only.
        wins = sum(map(is_date, columns[0])) > max(2 * most, 1)
        candidates = [(0, is_date)] if wins else candidates
    for column, test in candidates[:1]:
        filled = [row for row, cells in enumerate(head) if any(cells)]
        for row, below in zip(filled, [*filled[1:], filled[-1]], strict=True):
            cells = head[row]
            # A date in a title has neither numbers beside it nor another date below it.
            is_data = _has_number(cells, beside=column) or test(head[below][column])
            if test(cells[column]) and is_data and not _is_row_of_dates(cells):
                return row, column
    return None


def _is_row_of_dates(cells: list[str]) -> bool:
    return sum(map(_is_plain_date, cells)) > max(2, sum(map(bool, cells)) / 2)


def _counts_periods(cells: list[str]) -> bool:
    """Tell a header such as NAME, 2020, 2021, 2022."""
    stamps = [stamp[:4] for cell in cells if (stamp := stamp_of(cell))]
    in_order = stamps in (sorted(set(stamps)), sorted(set(stamps), reverse=True))
    return len(stamps) > 1 and in_order and not is_number(cells[0])


def _is_transposed(cells: list[str]) -> bool:
    """Tell a header such as DSCD, 2020, 2021, under which codes could pass for serial dates."""
    years = [int(cell) for cell in cells if re.fullmatch(r"(19|20)\d\d", cell)]
    return bool(cells[0]) and len(years) > 2 and set(np.diff(years)) in ({1}, {-1})


def _below_heading(grid: Grid, names: Sequence[str], top: int = 0) -> Iterator[tuple[str, str]]:
    """Give the place and the text of each cell near the top that stands under one of `names`."""
    for row in range(top, min(len(grid) - 1, 30)):
        for column, heading in enumerate(grid.row(row)):
            if key(heading) in names and (text := grid.row(row + 1, column + 1)[column]):
                yield grid.place(row + 1, column, heading), text
                break


def check_calculated(grid: Grid, start: RawTable | None) -> None:
    """Refuse a sheet that was saved before an add-in's formulas had fetched their dates."""
    if start and start.dated_header:
        return
    for place, text in _below_heading(grid, vendors.DATES, start.rows[0] if start else 0):
        if _UNCALCULATED.match(text):
            raise InputError(
                f"{place}: {quote(text)} is a formula that was not calculated. Refresh the sheet "
                "where the vendor's add-in is installed, and save its values."
            )


def _has_number(cells: list[str], beside: int | None = None) -> bool:
    return any(is_number(cell) for j, cell in enumerate(cells) if j != beside)


def no_dates_error(grid: Grid, date_column: str | None) -> InputError:
    """Explain why no table was found."""
    rows = [cells for row in range(min(len(grid), 30)) if any(cells := grid.row(row))]
    if len(rows) == 1 and any(key(cell) in vendors.DATES for cell in rows[0]):
        return NoRowsError(f"{grid.label} has a header but no rows of data. Export it again.")
    if any(_is_row_of_dates(cells) or _counts_periods(cells) for cells in rows):
        return InputError(
            f"{grid.label} has its dates across a row. Transpose it, so they run down a column."
        )
    for place, text in _below_heading(grid, (key(date_column),) if date_column else vendors.DATES):
        return InputError(
            f"{place}: {quote(text)} is not a date. Write dates as YYYY-MM-DD, or set "
            "`date_column` if they are in another column."
        )
    under = f" under {quote(date_column)}" if date_column else ""
    return NoDatesError(
        f"{grid.label} has no rows with dates{under}; its first cells are "
        f"[{listing(rows[0] if rows else [], 6)}]. It needs a header and a column of dates such "
        "as 2024-01-31; `date_column` names that column."
    )


def paired_date_columns(start: RawTable) -> list[int]:
    """Give every column of dates if each series brings its own, as in Bloomberg's pairs."""
    first = start.date_column
    cells = start.grid.row(start.rows[0], max(map(len, start.header.values()), default=0))
    if labelled := start.dated_header:
        # pandas renames repeated headings to Date, Date.1, ...
        keys = [key(re.sub(r"\.\d+$", "", heading)) for heading in labelled[-1]]
        is_long = any(name in vendors.CODES for name in keys)
        columns = [] if is_long else [j for j, name in enumerate(keys) if name == keys[first]]
    elif start.header:
        # Without the word "date", a pair has one heading for its two columns.
        above = [*start.header[max(start.header)], ""]
        dated = _is_plain_date if _is_plain_date(cells[first]) else is_date
        columns = [
            j
            for j, cell in enumerate(cells[: len(above) - 1])
            if dated(cell) and bool(above[j]) != bool(above[j + 1])
        ]
        columns = [j for j in columns if first in columns and bool(above[j]) == bool(above[first])]
    else:
        return []
    apart = all(right - left > 1 for left, right in pairwise([*columns, len(cells)]))
    return columns if len(columns) > 1 and apart else []


def find_table(start: RawTable, options: Options, reading: Reading) -> RawTable:
    """Account for every row from `start` on, and give the table that `options` ask for."""
    grid, rows = start.grid, start.rows
    texts, codes = distinct(grid.block(rows, [start.date_column]))
    dated = np.array([is_date(text) for text in texts])[codes]
    others = _filled_rows(grid, rows[~dated])
    dated_rows = rows[dated]
    tables, firsts = [start], [0]
    # Rows that lie between the same two dated rows form one gap.
    positions, bounds = np.unique(np.searchsorted(dated_rows, others), return_index=True)
    for position, gap_rows in zip(positions, np.split(others, bounds[1:]), strict=False):
        width = max(map(len, start.header.values()), default=start.date_column + 1)
        gap = {int(row): grid.row(row, width) for row in gap_rows}
        gap = {row: cells for row, cells in gap.items() if not _is_filler(cells)}
        if position == len(dated_rows):
            _check_footer(tables[-1], gap, int(dated_rows[-1]), reading)
        elif _starts_table(tables[-1], gap, dated_rows[position]):
            tables.append(replace(start, header=gap))
            firsts.append(int(position))
    parts = np.split(dated_rows, firsts[1:])
    tables = [replace(table, rows=part) for table, part in zip(tables, parts, strict=True)]
    return _choose(tables, options.table, reading)


def _filled_rows(grid: Grid, rows: np.ndarray) -> np.ndarray:
    width = int(grid.widths[rows].max(initial=1))
    filled = flags(pc.not_equal(grid.block(rows, np.arange(width)), ""))
    return rows[filled.reshape(-1, width).any(axis=1)]


def _is_filler(cells: list[str]) -> bool:
    """Tell a row of missing codes, or a comment, from a row that says something."""
    comment = cells[0].startswith("#") and not is_missing(cells[0])
    return all(map(is_missing, cells)) or (comment and not _has_number(cells[1:]))


def bad_date_error(table: RawTable, row: int) -> InputError:
    """Word the error for a row of data whose date cannot be read."""
    text = table.grid.row(row, table.date_column + 1)[table.date_column]
    problem = f"{quote(text)} is not a date" if text else "the date is missing"
    place = table.grid.place(row, table.date_column)
    return InputError(f"{place}: {problem}. Correct it (YYYY-MM-DD is safest) or delete the row.")


def _starts_table(table: RawTable, gap: Header, following: int) -> bool:
    """Tell a new table from a repeated header. Any other text between dated rows is an error."""

    def filled(cells: list[str]) -> list[str]:
        return [cell for cell in cells if cell]

    known = [filled(cells) for cells in table.header.values()]
    new = {row: cells for row, cells in gap.items() if filled(cells) not in known}
    if not new:
        return False
    column, grid = table.date_column, table.grid
    # Where each row names its series, a title after a blank line only groups the rows.
    if all(len(filled(cells)) == 1 and not any(grid.row(row - 1)) for row, cells in new.items()):
        below = filled(grid.row(following))
        is_long = any(not (is_number(c) or is_missing(c) or is_date(c)) for c in below)
        if is_long and column and not any(cells[0] in below for cells in new.values()):
            return False
    for row, cells in new.items():
        if _has_number(cells, beside=column) and key(cells[column]) not in vendors.DATES:
            raise bad_date_error(table, row)
    last = gap[max(gap)]
    if any(last[column + 1 :]) and (not last[column] or key(last[column]) in vendors.DATES):
        return True
    raise bad_date_error(table, min(new))


def _check_footer(table: RawTable, gap: Header, last_row: int, reading: Reading) -> None:
    """Skip the notes under a table, but not a last row that is damaged or cut off."""
    column, last = table.date_column, table.grid.row(last_row)
    for row, cells in gap.items():
        filled = [cell for cell in cells if cell]
        is_header = len(filled) > 1 and not _has_number(cells) and row > last_row + 1
        if is_header and not any(set(filled) <= set(above) for above in table.header.values()):
            break  # Another table follows, which has no dates.
        if key(filled[0]) in vendors.SUMMARIES:
            continue
        prose = len(re.findall(r"[^\W\d]", cells[column])) > 3 and row > last_row + 1
        cut_date = re.fullmatch(r"\d[-\d/.: ]*", cells[column])
        cut_name = column > 0 and row == last_row + 1 and cells[0] and last[0].startswith(cells[0])
        if cut_date or cut_name or (_has_number(cells, beside=column) and not prose):
            raise bad_date_error(table, row)
    if gap:
        first = " ".join(filter(None, gap[min(gap)]))
        reading.note(f"Skipped a footer that starts {quote(first)}.")


def _choose(tables: list[RawTable], wanted: str | int | None, reading: Reading) -> RawTable:
    if wanted is None:
        # The French library's first table is the one meant: value-weighted, and not annual.
        french = all(_FRENCH_TITLE.search(" ".join(table.prose)) for table in tables[1:2])
        chosen = tables[:1] if french else tables
    elif isinstance(wanted, int):
        chosen = tables[wanted - 1 : wanted] if wanted > 0 else []
    else:
        chosen = [table for table in tables if key(wanted) in key(table.title)] or [
            table for table in tables if key(wanted) in key(" ".join(table.prose[-2:]))
        ]
    if len(chosen) != 1:
        titles = "; ".join(
            f"{number}: {quote(table.title)} from {table.grid.line(table.rows[0])}"
            for number, table in enumerate(tables[:12], 1)
        )
        match = "" if wanted is None else f", of which {len(chosen)} match {quote(wanted)}"
        raise InputError(
            f"{tables[0].grid.label} holds {len(tables)} table(s){match}. Set `table` to the "
            f"number of one, or to words of its title ({titles})."
        )
    if len(tables) > 1:
        title = f": {chosen[0].title}" if chosen[0].title else ""
        reading.record(table=f"{tables.index(chosen[0]) + 1} of {len(tables)}{title}")
    return chosen[0]
