"""Tell by its cells what a column is: codes, row numbers, remarks or nothing."""

import re
from itertools import chain

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from factorgrid.data.readers import _vendors as vendors
from factorgrid.data.readers._cells.grid import distinct, flags
from factorgrid.data.readers._cells.numbers import is_missing, is_number
from factorgrid.data.readers._options import Options
from factorgrid.data.readers._table.finding import RawTable
from factorgrid.data.readers._vendors import key
from factorgrid.errors import InputError

_STARTS_A_NUMBER = r"^(US|HK|A|C|S)?[$]\W*\d|^\W*\d"
_CELLS_AT_ONCE = 1 << 20


def sample(table: RawTable, column: int, *, filled: bool = True) -> list[str]:
    """Give the cells of the first and about 200 evenly spaced rows, by default the filled ones."""
    rows = np.union1d(table.rows[:50], table.rows[:: max(len(table.rows) // 200, 1)])
    cells = table.grid.block(rows, [column]).to_pylist()
    return [cell for cell in cells if cell] if filled else cells


def is_text(table: RawTable, column: int) -> bool:
    """Tell whether most of a column's cells are not numbers."""
    cells = [cell for cell in sample(table, column) if not is_missing(cell)]
    return sum(map(is_number, cells)) < len(cells) / 2


def is_label(table: RawTable, column: int, heading: str = "") -> bool:
    """Tell codes, names and counts from measurements, which have fractions or signs."""
    cells = (vendors.whole_code(cell, heading) for cell in sample(table, column))
    return not any(is_number(cell) and re.search(r"[.,]\d*[1-9]|^-", cell) for cell in cells)


def has_signs(table: RawTable, column: int) -> bool:
    """Tell whether a column has the signs that returns have and prices lack."""
    cells = [cell for cell in sample(table, column) if is_number(cell)]
    return sum(cell[0] in "+-−(" for cell in cells) > len(cells) / 10


def find_name_column(
    table: RawTable, headings: list[str], has_fields: bool, options: Options
) -> int | None:
    """Find the column that says which series a row belongs to, if the table is long.

    A heading suggests it, but its cells must be labels. Where dates repeat, a column that tells
    the rows of each date apart will do under any heading.
    """
    dates, days = distinct(table.grid.block(table.rows, [table.date_column]))
    repeated = options.layout == "long" or len(dates) <= 0.75 * len(table.rows)
    order = (*vendors.CODES, *vendors.NAMES)
    labels = [
        j
        for j, heading in enumerate(headings)
        if j != table.date_column
        and (key(heading) in order or (repeated and (has_fields or len(headings) <= 30)))
        and not (has_fields and _is_segment(table, j, heading, repeated))
        and sample(table, j)
        and (is_label(table, j, heading) or is_text(table, j))
    ]
    named = {j: order.index(key(headings[j])) for j in labels if key(headings[j]) in order}
    for j in sorted(named, key=named.__getitem__):
        # CODE and ID are tickers too, 'id' may merely count rows, and 'factor' may adjust prices.
        cells, name = sample(table, j), key(headings[j])
        recurs = len(set(cells)) <= len(cells) / 2 and not re.fullmatch("[A-Z]{1,4}", headings[j])
        expected = repeated or recurs or (has_fields and name != "id")
        vague = name in (vendors.VAGUE_CODES if repeated else vendors.ADJUSTMENTS)
        if is_text(table, j) or (expected and not vague):
            return j
    labels = [
        j
        for j in labels
        if repeated
        and key(headings[j]) not in (*vendors.DESCRIPTORS, *vendors.FIELDS, *vendors.CLOCKS)
        and headings[j] not in options.where
    ]
    texts = [j for j in labels if is_text(table, j)]
    only_text = texts if len(texts) == 1 else []
    keys = (j for j in only_text + labels if _is_key(table, j, days))
    return next(chain(keys, only_text, (j for j in labels if j in named)), None)


def _is_key(table: RawTable, column: int, days: np.ndarray) -> bool:
    """Tell whether a column's labels recur over the dates, but hardly ever on one date."""
    labels, codes = distinct(table.grid.block(table.rows, [column]))
    pairs = len(pd.unique(days.astype(np.int64) * len(labels) + codes))
    return "" not in labels and 1 < len(labels) <= 0.75 * len(days) and pairs > 0.95 * len(days)


def _is_segment(table: RawTable, column: int, heading: str, repeated: bool) -> bool:
    """Tell a `series` that is the class in which one stock trades, such as EQ, from its name."""
    cells = set(sample(table, column)) if key(heading) == "series" else set()
    return "EQ" in cells or (not repeated and 0 < max(map(len, cells), default=0) <= 2)


def numbers_the_rows(table: RawTable, column: int, heading: str) -> bool:
    """Tell a row number by its heading, or by its counting up from 0 or 1."""
    named = key(heading) in vendors.ROW_NUMBERS and is_label(table, column)
    return named or (len(table.rows) > 2 and counts_up(table, column))


def counts_up(table: RawTable, column: int) -> bool:
    """Tell whether a column's first cells are 0, 1, 2 and so on, or the same from 1."""
    first = table.grid.block(table.rows[:50], [column]).to_pylist()
    return first in ([str(origin + i) for i in range(len(first))] for origin in (0, 1))


def without_numbers(table: RawTable, width: int) -> set[int]:
    """Find, for all columns at once, those in which no cell starts like a number."""
    columns, start = np.arange(width), 0
    while len(columns) and start < len(table.rows):
        # Most columns are settled by the first row, so the steps start small.
        step = min(start + 1, max(_CELLS_AT_ONCE // len(columns), 1))
        cells = table.grid.block(table.rows[start : start + step], columns)
        numbers = flags(pc.match_substring_regex(cells, _STARTS_A_NUMBER))
        columns, start = columns[~numbers.reshape(-1, len(columns)).any(axis=0)], start + step
    return set(columns.tolist())


def has_only_words(table: RawTable, column: int) -> bool:
    """Tell, among the columns `without_numbers`, one of remarks from one that is empty."""
    cells = table.grid.block(table.rows, [column])
    words = (text for text in distinct(cells)[0] if not is_missing(text))
    return any(re.search(r"[^\W\d]", text) for text in words)


def check_empty(table: RawTable, row: int, column: int) -> None:
    """Refuse values in a column that has no heading."""
    texts, _ = distinct(table.grid.block(table.rows, [column]))
    if not all(map(is_missing, texts)):
        raise InputError(
            f"{table.grid.place(row, column)} has values but no heading. Name or delete the column."
        )
