"""Tell by its cells what a column is: codes, row numbers, remarks or nothing."""

import re

import numpy as np
import pyarrow.compute as pc

from factorgrid.data.readers import _vendors as vendors
from factorgrid.data.readers._cells.grid import distinct, flags
from factorgrid.data.readers._cells.numbers import is_missing, is_number
from factorgrid.data.readers._options import Options
from factorgrid.data.readers._table.finding import Table
from factorgrid.data.readers._vendors import key
from factorgrid.errors import InputError

_STARTS_A_NUMBER = r"^(US|HK|A|C|S)?[$]\W*\d|^\W*\d"
_CELLS_AT_ONCE = 1 << 20


def _sample(table: Table, column: int) -> list[str]:
    """Give the filled cells among the first and about 200 evenly spaced rows."""
    rows = np.union1d(table.rows[:50], table.rows[:: max(len(table.rows) // 200, 1)])
    return [cell for cell in table.grid.block(rows, [column]).to_pylist() if cell]


def is_text(table: Table, column: int) -> bool:
    """Tell whether most of a column's cells are not numbers."""
    cells = [cell for cell in _sample(table, column) if not is_missing(cell)]
    return sum(map(is_number, cells)) < len(cells) / 2


def find_name_column(
    table: Table, headings: list[str], has_fields: bool, options: Options
) -> int | None:
    """Find the column that says which series a row belongs to, if the table is long."""
    order = (*vendors.CODES, *vendors.NAMES)
    named = sorted((order.index(key(h)), j) for j, h in enumerate(headings) if key(h) in order)
    if not named and len(headings) > 30:
        return None
    dates, _ = distinct(table.grid.block(table.rows, [table.date_column]))
    repeated = options.layout == "long" or len(dates) <= 0.75 * len(table.rows)
    segments = [j for _, j in named if has_fields and _is_segment(table, j, headings[j], repeated)]
    for rank, j in (entry for entry in named if entry[1] not in segments):
        # CODE and ID are tickers too, and 'id' may merely count the rows of one stock.
        cells = [vendors.whole_code(cell, headings[j]) for cell in _sample(table, j)]
        has_fractions = any(is_number(c) and re.search(r"[.,]\d*[1-9]", c) for c in cells)
        recurs = len(set(cells)) <= len(cells) / 2 and not re.fullmatch("[A-Z]{1,4}", headings[j])
        expected = (
            repeated or recurs or (has_fields and order[rank] != "id")
        ) and not has_fractions
        if j != table.date_column and cells and (expected or is_text(table, j)):
            return j
    if repeated:
        texts = [j for j in range(len(headings)) if j != table.date_column and is_text(table, j)]
        texts = [
            j for j in texts if key(headings[j]) not in vendors.DESCRIPTORS and j not in segments
        ]
        if len(texts) == 1 and headings[texts[0]] not in options.where:
            return texts[0]
    return None


def _is_segment(table: Table, column: int, heading: str, repeated: bool) -> bool:
    """Tell a `series` that is the class in which one stock trades, such as EQ, from its name."""
    cells = set(_sample(table, column)) if key(heading) == "series" else set()
    return "EQ" in cells or (not repeated and 0 < max(map(len, cells), default=0) <= 2)


def numbers_the_rows(table: Table, column: int, heading: str) -> bool:
    """Tell a row number by its heading, or by its counting up from 0 or 1."""
    first = table.grid.block(table.rows[:50], [column]).to_pylist()
    counts = ([str(origin + i) for i in range(len(first))] for origin in (0, 1))
    return key(heading) in vendors.ROW_NUMBERS or (len(first) > 2 and first in counts)


def without_numbers(table: Table, width: int) -> set[int]:
    """Find, for all columns at once, those in which no cell starts like a number."""
    columns, start = np.arange(width), 0
    while len(columns) and start < len(table.rows):
        # Most columns are settled by the first row, so the steps start small.
        step = min(start + 1, max(_CELLS_AT_ONCE // len(columns), 1))
        cells = table.grid.block(table.rows[start : start + step], columns)
        numbers = flags(pc.match_substring_regex(cells, _STARTS_A_NUMBER))
        columns, start = columns[~numbers.reshape(-1, len(columns)).any(axis=0)], start + step
    return set(columns.tolist())


def has_only_words(table: Table, column: int) -> bool:
    """Tell a column of remarks, in which no cell starts like a number, from a damaged series."""
    cells = table.grid.block(table.rows, [column])
    if pc.match_substring_regex(cells, _STARTS_A_NUMBER).true_count:
        return False
    words = (text for text in distinct(cells)[0] if not is_missing(text))
    return any(re.search(r"[^\W\d]", text) for text in words)


def check_empty(table: Table, row: int, column: int) -> None:
    """Refuse values in a column that has no heading."""
    texts, _ = distinct(table.grid.block(table.rows, [column]))
    if not all(map(is_missing, texts)):
        raise InputError(
            f"{table.grid.place(row, column)} has values but no heading. Name or delete the column."
        )
