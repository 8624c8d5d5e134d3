"""Tell a header's rows apart: which names the series, which the fields, which neither."""

import re
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from factorgrid.data.readers import _vendors as vendors
from factorgrid.data.readers._cells.dates import is_date
from factorgrid.data.readers._cells.grid import Grid, flags
from factorgrid.data.readers._cells.numbers import is_missing, is_number
from factorgrid.data.readers._messages import quote
from factorgrid.data.readers._table.finding import RawTable, bad_date_error
from factorgrid.data.readers._vendors import FIELDS, field_key, key
from factorgrid.errors import InputError

_EXCHANGE_CODE = re.compile(r"[\w-]+\.[A-Z]{1,3}|.+ (Equity|Index|Curncy|Comdty)")
_LINE_BREAK = re.compile(r"\s*(?:_x000D_|[\r\n])\s*")
_DATASTREAM_CODE = re.compile(r"(.+)\(([A-Z][A-Z\d]{0,7})(?:#[ST])?\)(?:~\S+)?")


def aligned(table: RawTable) -> RawTable:
    """Pad the header to one width, and add the first cell that R omits above row names."""
    grid, column = table.grid, table.date_column
    width = max([int(grid.widths[table.rows[0]]), *map(len, table.header.values())])
    header = {
        row: [_LINE_BREAK.sub(" ", cell) for cell in cells] + [""] * (width - len(cells))
        for row, cells in table.header.items()
    }
    last = max(header, default=None)
    if last is not None and grid.delimiter and grid.widths[last] < grid.widths[table.rows].min():
        keys = [key(cell) for cell in header[last]]
        if keys[0] and (keys[column - 1] in vendors.DATES if column else _lacks_label(table, keys)):
            header[last] = ["", *header[last][:-1]]
    return replace(table, header=header)


def _lacks_label(table: RawTable, keys: list[str]) -> bool:
    labelled = keys[0] in (*vendors.DATES, *vendors.NAMES, *vendors.CODES)
    is_title = re.search(r"\w \w|\w,[a-z]{2}", ",".join(table.header[max(table.header)]))
    if labelled or (is_title and _follows_blank_line(table)):
        return False
    first = table.grid.row(table.rows[0])
    return bool(first[-1]) and len(first) == table.grid.widths[max(table.header)] + 1


def entries(table: RawTable, row: int) -> list[str]:
    """Give a header row's filled cells, but for the one above the dates."""
    return [cell for j, cell in enumerate(table.header[row]) if cell and j != table.date_column]


def label(table: RawTable, row: int) -> str:
    """Give the key of a header row's cell above the dates."""
    return key(table.header[row][table.date_column])


def holds_values(heading: str) -> bool:
    """Tell whether a heading is a vendor's name for a price or a return."""
    field = FIELDS.get(field_key(heading))
    return field is not None and field.role != "other"


def _candidates(table: RawTable) -> list[int]:
    """Leave out the rows of prose, which commas split into cells like any other."""
    last = max(table.header, default=None)
    width = int(table.grid.widths[table.rows].max())
    return [
        row
        for row, cells in table.header.items()
        if row == last or cells[0].count(" ") < (1 if any(cells[width:]) else 3)
    ]


def field_rows(table: RawTable) -> list[int]:
    """Find the header rows that name fields (Open, Close, ...), the best known first."""
    known = {}
    for row in _candidates(table):
        cells = entries(table, row)
        values = [cell for cell in cells if holds_values(cell)]
        count = sum(field_key(cell) in vendors.KNOWN for cell in cells)
        # RET and LAST could be tickers; Close and 收盘价 could not.
        certain = any(not re.fullmatch("[A-Za-z]{1,4}", cell) for cell in values)
        date_parts = sum(key(cell) in vendors.DATES for cell in cells)
        likely = count > len(cells) / 2 and (values or count - date_parts > 2)
        if (likely or certain) and label(table, row) not in vendors.CODES:
            known[row] = count
    return sorted(known, key=lambda row: (-known[row], label(table, row) not in vendors.DATES))


def fields_among_tickers(table: RawTable, row: int) -> list[str]:
    """Give headings such as PRICE that stand among so many tickers that they are tickers too."""
    cells = entries(table, row)
    known = [cell for cell in cells if field_key(cell) in vendors.KNOWN]
    tickers = [cell for cell in cells if re.fullmatch(r"[A-Z\d.^&-]+", cell)]
    values = [cell for cell in known if holds_values(cell)]
    is_rare = len(tickers) > max(10, 4 * len(known))
    return values if is_rare and set(known) <= set(tickers) else []


def _looks_like_data(table: RawTable, row: int) -> bool:
    cells = [cell for cell in entries(table, row) if is_number(cell)]
    own = table.header[row][table.date_column]
    fractions = any(re.search(r"[.,]\d*[1-9]", cell) for cell in cells)
    return bool(cells) and (fractions or bool(re.match(r"\d", own)))


def _holds_codes(table: RawTable, row: int) -> bool:
    """Tell a row of small codes under the names, such as FRED-MD's transformations, from data."""
    cells, own = entries(table, row), table.header[row][table.date_column]
    under_names = any(len(entries(table, i)) >= len(cells) for i in table.header if i < row)
    if not (under_names and re.fullmatch(r"\D+", own) and key(own) not in vendors.KNOWN):
        return False
    # A row of data with a damaged date would have as many digits as the next one.
    below = [cell for cell in table.grid.row(table.rows[0]) if is_number(cell)]
    unlike = own.endswith(":") or any(len(cell) > 3 for cell in below)
    return unlike and all(re.fullmatch(r"\d\d?(\.0+)?", cell) for cell in cells)


def names_row(table: RawTable, excluded: list[int]) -> int | None:
    """Find the header row that best names the series: codes before company names."""
    names = {
        row: {cell for cell in entries(table, row) if not _is_no_name(cell)}
        for row in _candidates(table)
        if row not in excluded
        and label(table, row) not in vendors.ANNOTATIONS
        and not (_looks_like_data(table, row) or _holds_codes(table, row))
    }
    if names and label(table, max(names)) in vendors.DATES and names[max(names)]:
        # Above a title, the rows belong to another table, such as a legend.
        titles = [row for row in table.header if row < max(names) and not entries(table, row)]
        names = {row: names[row] for row in names if row > max(titles, default=-1)}
    most = max(map(len, names.values()), default=0)

    def rank(row: int) -> tuple[bool, ...]:
        own = label(table, row)
        dated = own in vendors.DATES or own.endswith("date")
        coded = all(_EXCHANGE_CODE.fullmatch(name) for name in names[row])
        return own in vendors.CODES, coded, dated, own in vendors.NAMES, not own

    full = [row for row in names if len(names[row]) > most / 2]
    best = max(full, key=rank, default=None)
    # With no label to go by, the rows further up are titles.
    return best if best is None or any(rank(best)) else full[-1]


def _is_no_name(cell: str) -> bool:
    return cell.startswith(("#", "$$ER")) or (not is_number(cell) and is_date(cell))


def lone_name(table: RawTable, fields: int) -> str | None:
    """Find the name of the one stock in a table of fields, if the header gives it."""
    for row, cells in reversed(table.header.items()):
        names, own = set(entries(table, row)), label(table, row)
        if row == fields:
            continue
        if len(names) == 1 and (own in vendors.CODES or (not own and row < fields)):
            (name,) = names
            if not holds_values(name):
                return name
        elif not names and _EXCHANGE_CODE.fullmatch(cells[table.date_column]):
            name = cells[table.date_column]
            if not re.search(r"\.(CSV|TXT|XLS)$", name):
                return name
    return None


def split_compound(heading: str) -> tuple[str, str] | None:
    """Split 'AAPL.Close', 'Close_AAPL' or Datastream's 'U:IBM(RI)' into a name and a field."""
    code = _DATASTREAM_CODE.fullmatch(heading)
    if code and code[2] in vendors.DATASTREAM_TYPES:
        return code[1], vendors.DATASTREAM_TYPES[code[2]]
    if pair := re.fullmatch(r"\('(.+)', '(.+)'\)", heading):
        heading = f"{pair[1]} {pair[2]}"
    cuts = [(heading[: m.start()], heading[m.end() :]) for m in re.finditer("[ ._:-]+", heading)]
    for name, field in [*cuts, *(cut[::-1] for cut in reversed(cuts))]:
        if name and field_key(field) in FIELDS:
            return name, field
    return (code[1], code[2]) if code and " " not in heading else None


def has_failed(table: RawTable, column: int) -> bool:
    """Tell whether Datastream marked a column as a failed request."""
    return any(cells[column].upper() == "#ERROR" for cells in table.header.values())


def with_name_over_values(table: RawTable) -> RawTable:
    """Move a date/value pair's ticker from above its dates, unless the pair has another name."""
    fields = field_rows(table)
    if lone_name(table, fields[0]) if fields else names_row(table, []) is not None:
        return table
    for row, cells in reversed(table.header.items()):
        if cells[0] and not any(cells[1:]) and key(cells[0]) not in vendors.DATES:
            return replace(table, header={**table.header, row: ["", *cells[:-1]]})
    return table


def check_rows(table: RawTable, used: list[int]) -> None:
    """Refuse data rows that were taken for header rows, and rows of the wrong length."""
    first = table.grid.row(table.rows[0])[0]
    for row, cells in table.header.items():
        numbers = any(is_number(cell) for cell in entries(table, row))
        described = label(table, row) in (*vendors.ANNOTATIONS, *vendors.CODES, *vendors.NAMES)
        described = described or _holds_codes(table, row)
        if row > max(used) and ((numbers and not described) or cells[0] == first != ""):
            raise bad_date_error(table, row)
    filled = [j for row in used for j, cell in enumerate(table.header[row]) if cell]
    filled += [j for j in range(len(table.header[used[0]])) if has_failed(table, j)]
    width = max(*filled, table.date_column) + 1
    ends = [table.grid.row(row) for row in table.rows[[0, -1]]]
    spare = min(sum(map(is_number, cells[width:])) for cells in ends)
    unfit = spare > 0 or all(len(cells) < width for cells in ends) or _is_sentence(table, used[0])
    if len(table.rows) > 1 and (spare > 1 or (unfit and _follows_blank_line(table))):
        raise no_header_error(table)
    check_widths(table.grid, table.rows, width)


def _is_sentence(table: RawTable, row: int) -> bool:
    """Tell a title such as 'Prices, in dollars', which its commas happen to split like the data."""
    own, cells = table.header[row][table.date_column], entries(table, row)
    runs_on = all(cell[0].islower() for cell in cells) and any(" " in cell for cell in cells)
    return runs_on and own[:1].isupper() and key(own) not in (*vendors.DATES, *vendors.NAMES)


def _follows_blank_line(table: RawTable) -> bool:
    """Tell whether a blank line precedes the data, as it follows a title."""
    return not any(table.grid.row(table.rows[0] - 1))


def no_header_error(table: RawTable) -> InputError:
    """Word the error for data that have at most a title above them."""
    return InputError(
        f"{table.grid.place(table.rows[0])}: the data start without a header for all their "
        "columns. Add a line above that names the columns, such as 'date,AAPL,MSFT', or list "
        "them in the setting `header`."
    )


def check_same_width(grid: Grid, rows: np.ndarray) -> None:
    """Refuse a row unlike the rest, since empty cells at its end can hide a shift of the others.

    Spare tabs cannot be seen, so they are common at the end of a line, and no number holds one.
    """
    widths = grid.widths[rows]
    if grid.delimiter not in (None, "\t") and widths.min() < widths.max():
        usual = np.bincount(widths).argmax()
        row = rows[(widths != usual).argmax()]
        raise InputError(
            f"{grid.place(row)} has {grid.widths[row]} cells where the other rows have {usual}, so "
            "its values may be in the wrong columns. Add or remove a separator."
        )


def check_widths(grid: Grid, rows: np.ndarray, width: int) -> None:
    """Refuse a row that is cut short, or has cells to the right of the header."""
    widths = grid.widths[rows]
    if grid.delimiter and (short := widths < width).any():
        row = rows[short.argmax()]
        raise InputError(
            f"{grid.place(row)} has {grid.widths[row]} cells where the header has {width}. The "
            "row is cut off or lacks a separator: complete it or delete it."
        )
    longer, extra = rows[widths > width], np.arange(width, widths.max())
    cells = grid.block(longer, extra)
    for position in np.flatnonzero(flags(pc.not_equal(cells, ""))):
        text = cells[position].as_py()
        if grid.delimiter or not is_missing(text):
            row, column = divmod(int(position), len(extra))
            raise InputError(
                f"{grid.place(longer[row], width + column)}: {quote(text)} lies beyond the "
                f"header's {width} columns. Give its column a heading or delete it; a cell that "
                "holds the separator, such as 1,234.5, needs quotes."
            )
