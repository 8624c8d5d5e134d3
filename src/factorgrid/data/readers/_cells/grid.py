"""A sheet of text cells, whatever format it came from."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from factorgrid.data.readers._bytes.decoding import Encoding
from factorgrid.data.readers._messages import quote
from factorgrid.errors import InputError

#: Room for a whole market of 50,000 series, each with its own column of dates.
MAX_COLUMNS = 150_000


@dataclass(frozen=True, eq=False)
class Grid:
    """Rows of cells, possibly of unequal lengths, held in one Arrow array.

    Attributes
    ----------
    label : str
        The file, and the sheet if there are several, as messages name them.
    cells : Arrow string array
        Cell (i, j) is at ``starts[i] + j * stride``, if ``j < widths[i]``.
    starts, widths : ndarray of shape (rows,)
    delimiter : str or None
        None for a file that is not text, where a short row is no sign of damage.
    quoted : bool
        Whether cells still carry their CSV quotes.
    lines : ndarray of shape (rows,) or None
        Line numbers, where a cell with a line break makes them differ from row numbers.
    numeric : ndarray of bool, like `cells`, or None
        Cells that the file stores as numbers, which have a decimal point in any locale.
    first_column : int
        How many columns of the file lie to the left of this grid.
    """

    label: str
    format: str
    cells: pa.Array
    starts: np.ndarray
    widths: np.ndarray
    stride: int = 1
    delimiter: str | None = None
    encoding: Encoding | None = None
    quoted: bool = False
    lines: np.ndarray | None = None
    numeric: np.ndarray | None = None
    first_column: int = 0

    @classmethod
    def from_rows(cls, label: str, file_format: str, rows: Sequence[Sequence[str]]) -> "Grid":
        """Build a grid from lists of strings."""
        widths = np.array([len(row) for row in rows], dtype=np.int64)
        cells = pa.array([*chain.from_iterable(rows), ""], pa.large_string())
        return cls(label, file_format, cells, np.cumsum(widths) - widths, widths)

    def __len__(self) -> int:
        return len(self.starts)

    def block(self, rows: np.ndarray, columns: Sequence[int] | np.ndarray) -> pa.Array:
        """Give the trimmed cells of a rectangle, row by row; those beyond a row's end are ''."""
        positions, absent = self._positions(rows, columns)
        indices = pa.array(positions, mask=absent if absent.any() else None)
        cells = pc.utf8_trim_whitespace(self.cells.take(indices).fill_null(""))
        return _unquote(cells) if self.quoted else cells

    def stored_as_number(self, rows: np.ndarray, columns: Sequence[int]) -> np.ndarray | None:
        """Mark the cells of `block` that are numbers in the file itself."""
        if self.numeric is None:
            return None
        positions, absent = self._positions(rows, columns)
        return self.numeric[np.where(absent, 0, positions)] & ~absent

    def _positions(
        self, rows: np.ndarray, columns: Sequence[int] | np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        columns = np.asarray(columns, dtype=np.int64)
        positions = self.starts[rows, None] + columns * self.stride
        return positions.ravel(), (columns >= self.widths[rows, None]).ravel()

    def row(self, row: int, width: int = 0) -> list[str]:
        """Give one row's cells, padded to at least `width`."""
        return self.block(np.array([row]), np.arange(max(self.widths[row], width))).to_pylist()

    def columns(self, start: int, stop: int) -> "Grid":
        """View a range of columns as a grid of its own, whose rows may end early."""
        return replace(
            self,
            starts=self.starts + start * self.stride,
            widths=np.full(len(self), stop - start).clip(0, (self.widths - start).clip(0)),
            first_column=start,
        )

    def with_header(self, headings: Sequence[str], first: int) -> "Grid":
        """Put headings on top of the rows from `first` on, which keep their numbers in messages."""
        rows, width = np.arange(first, len(self)), max(int(self.widths.max()), len(headings))
        top = pa.array([*headings, *[""] * (width - len(headings))], pa.large_string())
        numeric = self.stored_as_number(rows, range(width))
        return replace(
            self,
            cells=pa.concat_arrays([top, self.block(rows, range(width)).cast(top.type)]),
            starts=width * np.arange(len(rows) + 1),
            widths=np.append(len(headings), self.widths[rows]),
            stride=1,
            quoted=False,
            lines=np.append(0, rows + 1 if self.lines is None else self.lines[rows]),
            numeric=None if numeric is None else np.append(np.zeros(width, bool), numeric),
        )

    def line(self, row: int) -> str:
        """Name a row as its user would find it: 'line 7' or 'row 7'."""
        number = row + 1 if self.lines is None else self.lines[row]
        return f"{'line' if self.delimiter else 'row'} {number}"

    def place(self, row: int, column: int | None = None, heading: str = "") -> str:
        """Name the file, the line and the column for a message."""
        place = f"{self.label}, {self.line(row)}"
        if column is not None:
            place += f", column {self.first_column + column + 1}"
        return f"{place} ({quote(heading)})" if heading else place


def check_columns(label: str, count: int) -> None:
    """Refuse a table of more than `MAX_COLUMNS` columns."""
    if count > MAX_COLUMNS:
        raise InputError(
            f"{label} has {count:,} columns, over the limit of {MAX_COLUMNS:,}. Export fewer "
            "series, or write a long table with a row for each series and date."
        )


def text_of(value: Any) -> str:
    """Spell a typed cell as text from which its value is recovered exactly."""
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    if isinstance(value, dt.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, bool):
        return str(value).upper()
    return "" if value is None else str(value)


def _unquote(cells: pa.Array) -> pa.Array:
    # ="0700" is how some exports stop a spreadsheet from dropping leading zeros.
    for opening in ('"', '="'):
        quoted = pc.starts_with(cells, opening)
        if quoted.true_count:
            inner = pc.utf8_slice_codeunits(cells, len(opening), -1)
            inner = pc.utf8_trim_whitespace(pc.replace_substring(inner, '""', '"'))
            cells = pc.if_else(pc.and_(quoted, pc.ends_with(cells, '"')), inner, cells)
    return cells


def distinct(cells: pa.Array) -> tuple[list[str], np.ndarray]:
    """Give the different texts in order of appearance, and each cell's position among them."""
    encoded = cells.dictionary_encode()
    return encoded.dictionary.to_pylist(), encoded.indices.to_numpy()


def flags(mask: pa.Array) -> np.ndarray:
    """Turn an Arrow mask into a NumPy one, with null as False."""
    return mask.fill_null(False).to_numpy(zero_copy_only=False)
