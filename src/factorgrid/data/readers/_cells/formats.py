"""Tell a file's format by its content, and turn it into grids of text cells."""

import io
import re
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from factorgrid.data.readers._bytes.containers import Document
from factorgrid.data.readers._cells.delimited import read_text
from factorgrid.data.readers._cells.frames import read_typed, typed_format
from factorgrid.data.readers._cells.grid import Grid, check_columns, text_of
from factorgrid.data.readers._messages import Reading, listing, quote
from factorgrid.data.readers._options import Options
from factorgrid.errors import InputError

Sheets = dict[str, list[list[Any]]]
_ABOUT_STYLES = "Workbook contains no|.* extension is not|Print area|Defined names|Cannot parse h"


def open_grid(
    document: Document,
    options: Options,
    reading: Reading,
    is_landmark: Callable[[str], bool],
    has_table: Callable[[Grid], bool],
) -> Grid:
    """Give the document's cells.

    `is_landmark` recognises a cell that the table must have, which settles the delimiter;
    `has_table` tells a workbook's data sheets from its notes.
    """
    content = document.content
    if typed := typed_format(content):
        grid = read_typed(document, typed, options, reading)
    elif content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        grid = _workbook(document, options.sheet, has_table, reading)
    else:
        grid = read_text(content, document.label, options.encoding, is_landmark)
    check_columns(grid.label, int(grid.widths.max(initial=0)))
    reading.record(
        format=" in ".join([grid.format, *reversed(document.packing)]),
        encoding=grid.encoding.name if grid.encoding else None,
    )
    return grid


def _workbook(
    document: Document,
    wanted: str | int | None,
    has_table: Callable[[Grid], bool],
    reading: Reading,
) -> Grid:
    label = document.label
    try:
        sheets = (_xlsx if document.content.startswith(b"PK") else _xls)(document.content)
    except Exception as error:  # Both libraries raise many unrelated types for a damaged file.
        raise InputError(
            f"{label} cannot be read as an Excel workbook ({error}). Save it again as .xlsx or "
            "CSV, without a password."
        ) from None
    grids = {
        name: _sheet_grid(f"{label}, sheet {quote(name)}" if len(sheets) > 1 else label, rows)
        for name, rows in sheets.items()
    }
    if wanted is None:
        names = [name for name in grids if len(grids) == 1 or has_table(grids[name])]
        problem = f"{len(names)} sheets with a table that could be read"
    else:
        names = [name for name in grids if name.strip().casefold() == str(wanted).casefold()]
        names = names or [name for number, name in enumerate(grids, 1) if number == wanted]
        problem = f"no sheet {quote(wanted)} (numbers count from 1)"
    if len(names) != 1:
        raise InputError(f"{label} has {problem}. Set `sheet` to one of {listing(names or grids)}.")
    reading.record(sheet=names[0])
    return grids[names[0]]


def _xlsx(content: bytes) -> Sheets:
    import openpyxl

    def value(cell: Any) -> Any:
        # A code stored as 700 and shown as 0700.
        if type(cell.value) is int and re.fullmatch("00+", cell.number_format or ""):
            return str(cell.value).zfill(len(cell.number_format))
        return cell.value

    # Vendors leave out styles, which we do not read. The filter stays, since putting the old
    # ones back would undo what another thread has set meanwhile.
    warnings.filterwarnings("ignore", _ABOUT_STYLES, UserWarning, "openpyxl")
    sheets = {}
    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # Exports often misstate their size.
        sheets[sheet.title] = [[value(cell) for cell in row] for row in sheet.iter_rows()]
    return sheets


def _xls(content: bytes) -> Sheets:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO())

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    return {
        sheet.name: [[value(cell) for cell in row] for row in sheet.get_rows()]
        for sheet in book.sheets()
    }


def _sheet_grid(label: str, rows: list[list[Any]]) -> Grid:
    grid = Grid.from_rows(label, "Excel", [[text_of(value) for value in row] for row in rows])
    numeric = [type(value) in (int, float) for row in rows for value in row]
    return replace(grid, numeric=np.array([*numeric, False]))
