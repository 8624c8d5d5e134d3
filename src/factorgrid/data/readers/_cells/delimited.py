"""Split delimited text into a grid.

CSV libraries want one rectangular table, but exports have titles, footers and stacked tables, and
a message has to name the line of a ragged row. So the cell boundaries are found with NumPy, and
only the columns that are needed are ever copied out.
"""

import csv
import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pyarrow as pa

from factorgrid.data.readers._bytes.decoding import to_utf8
from factorgrid.data.readers._cells.aligned import with_tabs
from factorgrid.data.readers._cells.grid import Grid
from factorgrid.data.readers._messages import NoRowsError
from factorgrid.errors import InputError

_FORMATS = {
    "\t": "tab-separated text",
    ";": "semicolon-separated text",
    "|": "pipe-separated text",
    ",": "CSV",
    " ": "space-separated text",
}
_NEWLINE, _QUOTE = ord("\n"), ord('"')
_CHUNK = 1 << 22
_SAMPLE_LINES = 200


def read_text(
    content: bytes, label: str, encoding: str | None, is_landmark: Callable[[str], bool]
) -> Grid:
    """Decode and split a text file, at the delimiter that sets the most landmarks apart.

    A landmark is a cell that the caller expects to find, such as a date.
    """
    content, found = to_utf8(content, label, encoding)
    if re.match(rb"\s*<(!doctype|html|head|body|table|\?xml)", content[:200], re.IGNORECASE):
        raise InputError(
            f"{label} is a web page or XML, not a table. If it was downloaded, the service sent "
            "an error page: download it again. If Excel opens it, save it as .xlsx or CSV."
        )
    if not content or content.isspace():
        raise NoRowsError(f"{label} is empty. Export or download it again.")
    if b"\r" in content and content.count(b"\r") != content.count(b"\r\n"):
        content = re.sub(rb"\r+\n|\r", b"\n", content)
    delimiter = _find_delimiter(content, is_landmark)
    separator = delimiter
    if delimiter == " " and (tabbed := with_tabs(content)):
        content, separator = tabbed, "\t"
    elif delimiter == " ":
        content = re.sub(rb"(?m)^ +| +(?= |\r?$)", b"", content)
    grid = _split(content, label, separator) or _split_by_line(content, label, separator)
    return replace(grid, format=_FORMATS[delimiter], delimiter=delimiter, encoding=found)


def _cells(line: str, delimiter: str) -> list[str]:
    if '"' in line:
        try:
            return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True, strict=True))
        except csv.Error:
            pass  # The stray quote stays in its cell, and is reported if that cell is needed.
    return line.split(delimiter)


def _find_delimiter(content: bytes, is_landmark: Callable[[str], bool]) -> str:
    sample = content[: 1 << 20].decode(errors="ignore").split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES]
    if declared := re.match(r'"?sep=([\t;|,])', sample[0]):
        return declared[1]

    def score(delimiter: str) -> int:
        rows = (_cells(line.strip("\r "), delimiter) for line in sample if delimiter in line)
        return sum(
            len(row) > 1 and any(is_landmark(cell.strip()) for cell in row[:12] + row[-1:])
            for row in rows
        )

    scores = {delimiter: score(delimiter) for delimiter in "\t;|,"}
    # Commas in the prose above a table of spaced numbers do not make it a CSV file.
    spaced = (re.fullmatch(r"(\S+) +[-+.\d][-+.\d ]*", line.strip()) for line in sample)
    if sum(is_landmark(row[1]) for row in spaced if row) > max(scores.values()):
        return " "
    if any(scores.values()):
        return max(scores, key=lambda delimiter: scores[delimiter])
    counts = {delimiter: sum(delimiter in line for line in sample) for delimiter in scores}
    if max(counts.values()) < len(sample) / 4 and score(" "):
        return " "
    return max(counts, key=lambda delimiter: counts[delimiter])


def _split(content: bytes, label: str, delimiter: str) -> Grid | None:
    """Find every cell's end. Give None if the quotes do not pair up as CSV requires."""
    data = np.full(len(content) + (not content.endswith(b"\n")), _NEWLINE, dtype=np.uint8)
    data[: len(content)] = np.frombuffer(content, dtype=np.uint8)
    quoted = b'"' in content
    large = len(data) >= 2**31
    offsets = np.zeros(
        content.count(delimiter.encode()) + content.count(b"\n") + 2,
        dtype=np.int64 if large else np.int32,
    )
    row_ends, inner_breaks, n_cells, inside = [], [], 0, False
    for start in range(0, len(data), _CHUNK):
        chunk = data[start : start + _CHUNK]
        ends = np.flatnonzero((chunk == ord(delimiter)) | (chunk == _NEWLINE))
        if quoted:
            quotes = np.flatnonzero(chunk == _QUOTE)
            if not _quotes_enclose_cells(data, quotes + start, inside, delimiter):
                return None
            enclosed = (np.searchsorted(quotes, ends) + inside) % 2 == 1
            inner_breaks.append(ends[enclosed & (chunk[ends] == _NEWLINE)] + start)
            ends, inside = ends[~enclosed], bool((len(quotes) + inside) % 2)
        row_ends.append(np.flatnonzero(chunk[ends] == _NEWLINE) + n_cells + 1)
        offsets[n_cells + 1 : n_cells + 1 + len(ends)] = ends + start + 1
        n_cells += len(ends)
        # Each cell keeps the byte that ends it; as white space, trimming takes it off.
        chunk[ends] = _NEWLINE
    if inside:
        return None
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(data)]
    cells = pa.Array.from_buffers(pa.large_string() if large else pa.string(), n_cells, buffers)
    bounds = np.concatenate([[0], *row_ends])
    starts, lines = bounds[:-1], None
    if any(len(breaks) for breaks in inner_breaks):
        earlier = np.searchsorted(np.concatenate(inner_breaks), offsets[starts])
        lines = np.arange(1, len(starts) + 1) + earlier
    widths = np.diff(bounds).astype(np.int32)
    return Grid(label, _FORMATS[delimiter], cells, starts, widths, quoted=quoted, lines=lines)


def _quotes_enclose_cells(
    data: np.ndarray, quotes: np.ndarray, inside: bool, delimiter: str
) -> bool:
    opening, closing = quotes[int(inside) :: 2], quotes[1 - int(inside) :: 2]
    allowed = np.zeros(256, dtype=bool)
    allowed[list(f'{delimiter}\n\r\t "='.encode())] = True
    # The data end with a newline, so the byte "before" the first one is allowed too.
    return bool(allowed[data[opening - 1]].all() and allowed[data[closing + 1]].all())


def _split_by_line(content: bytes, label: str, delimiter: str) -> Grid:
    """Split each line by itself, so that a stray quote cannot swallow the lines after it."""
    rows = [_cells(line.rstrip("\r"), delimiter) for line in content.decode().split("\n")]
    return Grid.from_rows(label, _FORMATS[delimiter], rows)
