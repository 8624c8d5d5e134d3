"""Read cells as numbers, exactly as `float` would read their plain spelling."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from factorgrid.data.readers._cells.grid import Grid, flags
from factorgrid.data.readers._messages import Reading, quote
from factorgrid.errors import InputError

_MISSING = (
    r"|\.|\.\.\.?|-+|[–—−]|n\.?/?a\.?|nan|nat|null|none|nil|<na>|\\n|missing|nd|n\.d\.|停牌|无"
    r"|#n/?a.*|#nv|#(value|div/0|ref|num|null)!|#name\?|#error|\$\$er.*"
)
_USUAL_MISSING = pa.array(["", "NA", "null", "."])
_CURRENCY = r"(?:(?:US|HK|A|C|S)?[$€£¥])"
_GROUPING = " '’"
_NUMBER = re.compile(rf"[-+−(]?(?:{_CURRENCY}|%)? ?-?[.,]?\d[\d.,'’\s]*(e[-+]?\d+)? ?[%€)]?", re.I)
_CELLS_AT_ONCE = 1 << 20


class Numbers(NamedTuple):
    """Values of shape (rows, columns), NaN where missing, and which columns had a % sign."""

    values: np.ndarray
    percent: np.ndarray


def is_missing(text: str) -> bool:
    """Tell whether a cell is empty or one of the vendors' codes for a missing value."""
    return bool(re.fullmatch(_MISSING, text, re.IGNORECASE))


def is_number(text: str) -> bool:
    """Tell whether a cell looks like a number in any locale."""
    return bool(_NUMBER.fullmatch(text))


def read_numbers(
    grid: Grid,
    rows: np.ndarray,
    columns: Sequence[int],
    headings: Sequence[str],
    decimal: str | None,
    reading: Reading,
    also_missing: Sequence[str] = (),
) -> Numbers:
    """Read a rectangle of cells. One that is neither a number nor a missing code is an error.

    `headings` name the `columns` in messages; `decimal` is the stated decimal mark, if any.
    """
    width = len(columns)
    decimal = decimal or _decimal_mark(grid, rows, columns, headings)
    if decimal == ",":
        reading.record(decimal="comma")
    values = np.empty((len(rows), width))
    signed = np.zeros(values.shape, dtype=bool)

    def refuse(row: int, column: int, problem: str) -> InputError:
        text = grid.block(rows[row : row + 1], [columns[column]])[0].as_py()
        place = grid.place(rows[row], columns[column], headings[column])
        return InputError(f"{place}: {quote(text)} {problem}")

    step = max(_CELLS_AT_ONCE // width, 1)
    for start in range(0, len(rows), step):
        part = slice(start, start + step)
        cells, stored = grid.block(rows[part], columns), grid.stored_as_number(rows[part], columns)
        numbers, percent, bad = _convert(cells, decimal, stored, also_missing)
        if bad.any():
            row, column = divmod(int(bad.argmax()), width)
            raise refuse(start + row, column, _remedy(cells[bad.argmax()].as_py(), decimal))
        values[part], signed[part] = numbers.reshape(-1, width), percent.reshape(-1, width)
    percent = np.asarray(signed.any(axis=0))
    if percent.any() and (unsigned := percent & ~signed & (np.abs(values) > 0)).any():
        raise refuse(
            *divmod(int(unsigned.argmax()), width),
            "has no % sign, though other values in its column do. Write them all in one way.",
        )
    return Numbers(values, percent)


def _remedy(text: str, decimal: str) -> str:
    if is_number(text) and re.search("[.,]", text):
        return (
            f"is not a number with {decimal!r} as the decimal mark. Correct it, or set `decimal` "
            "if the whole file uses the other mark."
        )
    return "is not a finite number. Correct it, or empty the cell if the value is missing."


def _convert(
    cells: pa.Array, decimal: str, stored: np.ndarray | None, also_missing: Sequence[str]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Give the values, which of them had a % sign, and which cells cannot be read."""
    if decimal == ".":
        try:
            plain = pc.if_else(pc.is_in(cells, _USUAL_MISSING.cast(cells.type)), None, cells)
            values = plain.cast(pa.float64()).to_numpy(zero_copy_only=False)
            return values, np.zeros(len(values), dtype=bool), np.isinf(values)
        except pa.ArrowInvalid:
            pass
    pattern = "|".join([_MISSING, *also_missing])
    missing = pc.match_substring_regex(cells, f"^({pattern})$", ignore_case=True)
    text = _strip_signs(cells)
    percent = pc.ends_with(text, "%")
    text = pc.utf8_rtrim_whitespace(pc.replace_substring(text, "%", "", max_replacements=1))
    marks = _GROUPING + ("," if decimal == "." else ".")
    lakhs = r"|[1-9]\d?(,\d\d)+,\d{3}" if decimal == "." else ""
    whole = rf"(\d+|[1-9]\d{{0,2}}([{marks}]\d{{3}})+{lakhs})"
    number = rf"^[-+]?({whole}([{decimal}]\d*)?|[{decimal}]\d+)([eE][-+]?\d+)?$"
    valid = pc.match_substring_regex(text, number)
    valid = pc.and_(valid, pc.equal(percent, pc.match_substring(cells, "%")))
    for mark in marks:
        text = pc.replace_substring(text, mark, "")
    text = pc.replace_substring(text, ",", ".")
    if stored is not None:
        use = pc.and_not(pa.array(stored), missing)
        text, valid = pc.if_else(use, cells, text), pc.or_(use, valid)
    values = pc.if_else(valid, text, None).cast(pa.float64()).to_numpy(zero_copy_only=False)
    return values, flags(percent), ~flags(pc.or_(valid, missing)) | np.isinf(values)


def _strip_signs(cells: pa.Array) -> pa.Array:
    """Bring minus, currency and % signs and accountants' brackets to their plain form."""
    if not pc.match_substring_regex(cells, r"[^ -~]|[$(']|%.|\d-$").true_count:
        return cells
    cells = pc.utf8_normalize(cells, "NFKC")
    for pattern, plain in (
        ("^'", ""),
        ("^[−–]", "-"),
        (r"^([\d.,]*[.,]\d+)-$", r"-\1"),
        ("^([-+]?)%(.+)$", r"\1\2%"),
        (rf"^([-+(]?){_CURRENCY} ?| ?{_CURRENCY}$", r"\1"),
        (r"^\(([^-+].*)\)$", r"-\1"),
    ):
        cells = pc.replace_substring_regex(cells, pattern, plain)
    return cells


def _count_unambiguous(cells: pa.Array, mark: str) -> int:
    """Count the cells in which `mark` can only be the decimal mark."""
    other = "," if mark == "." else "."
    decimals = (
        rf"\d*[{mark}](\d{{1,2}}|\d{{4,}})(e\d+)?|(0?|\d{{4,}})[{mark}]\d+"
        rf"|\d*[{mark}]\d+(E|[eE][-+])\d+|\d+([{other}{_GROUPING}]\d{{2,3}})+[{mark}]\d+"
        rf"|\d{{1,3}}([{other}]\d{{3}}){{2,}}"
    )
    return pc.match_substring_regex(cells, rf"^[-+]?({decimals}) ?%?$").true_count


def _decimal_mark(
    grid: Grid, rows: np.ndarray, columns: Sequence[int], headings: Sequence[str]
) -> str:
    """Find the decimal mark from a sample of these columns, of all columns, then from every row."""

    def text_cells(rows: np.ndarray, columns: Sequence[int]) -> pa.Array:
        cells, stored = grid.block(rows, columns), grid.stored_as_number(rows, columns)
        return _strip_signs(cells if stored is None else pc.if_else(stored, "", cells))

    sample = rows[:: max(len(rows) // 50, 1)]
    everything = range(int(grid.widths[sample].max()))
    for some_rows, some_columns in ((sample, columns), (sample, everything), (rows, columns)):
        cells = text_cells(some_rows, some_columns)
        points, commas = _count_unambiguous(cells, "."), _count_unambiguous(cells, ",")
        if points or commas:
            return "." if points >= commas else ","
    # 1.234 is taken at face value unless semicolons, or whole numbers beside it, suggest a
    # locale that groups digits with a point.
    beside_whole = pc.match_substring_regex(cells, r"^[1-9]\d{0,2}$").true_count > 0
    marks = ".," if grid.delimiter == ";" or (grid.delimiter != "," and beside_whole) else ","
    unclear = flags(
        pc.match_substring_regex(cells, rf"^[-+]?\d{{1,3}}[{marks}]\d{{3}}(e\d+| ?%)?$")
    )
    if unclear.any():
        text = cells[int(unclear.argmax())].as_py()
        row, column = divmod(int(unclear.argmax()), len(columns))
        place = grid.place(rows[row], columns[column], headings[column])
        raise InputError(
            f"{place}: {quote(text)} could have three decimals or be "
            f"{re.sub('[.,]', '', text)}, and no other number settles it. Set `decimal` to the "
            "file's decimal mark, '.' or ','."
        )
    return "."
