"""Decide which columns hold the series: wide, long, or the fields of one stock."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from factorgrid.data.readers import _vendors as vendors
from factorgrid.data.readers._messages import Reading, listing, quote
from factorgrid.data.readers._options import Options
from factorgrid.data.readers._series.factor_names import is_known_factor
from factorgrid.data.readers._table import headers
from factorgrid.data.readers._table.columns import (
    check_empty,
    counts_up,
    find_name_column,
    has_only_words,
    is_label,
    is_text,
    numbers_the_rows,
    without_numbers,
)
from factorgrid.data.readers._table.date_parts import other_dates, repeats_the_date
from factorgrid.data.readers._table.doubts import check_are_series
from factorgrid.data.readers._table.fields import (
    Column,
    are_a_quote,
    are_fields,
    choose_fields,
    is_mislabelled_return,
)
from factorgrid.data.readers._table.filters import find_heading
from factorgrid.data.readers._table.finding import RawTable
from factorgrid.data.readers._vendors import field_key, key
from factorgrid.data.readers._words import field_of
from factorgrid.errors import InputError

_LONG_COUNT = 10  # rows; no series rises by exactly 1 for so long


@dataclass(frozen=True)
class Layout:
    """How a table holds its series.

    Attributes
    ----------
    series : dict
        For each name, the columns that could supply it, best first. A long table has one entry.
    header_rows : list of int
        The header rows in use; the first is the one whose headings `where` refers to.
    name_columns : list of int
        In a long table, the columns that say which series a row belongs to; as a rule, one.
    date_column : int or None
        The column of dates, where there was a choice.
    """

    shape: str
    series: dict[str, list[Column]] = field(repr=False)
    header_rows: list[int]
    name_columns: list[int] = field(default_factory=list)
    date_column: int | None = None


def find_layout(
    table: RawTable, kind: str, stem: str, options: Options, reading: Reading
) -> Layout:
    """Lay out a table of `kind` 'prices', 'returns' or 'factors'. `stem` names a lone series."""
    field_rows = headers.field_rows(table)
    names = headers.names_row(table, field_rows)
    top = field_rows[0] if field_rows else names
    if top is None:
        raise headers.no_header_error(table)
    headings = table.header[top]
    stated, may_be_wide = options.layout, options.layout in (None, "wide")
    if kind == "factors" and may_be_wide:
        named = set(map(key, options.names))
        known = (j for j, h in enumerate(headings) if is_known_factor(h) or key(h) in named)
        if not all(is_text(table, j) for j in known):
            return _wide(table, top, kind, options, reading)
    if may_be_wide and field_rows and names is not None and _is_two_level(table, top, names):
        columns = _named_fields(table, top, names)
        return Layout("wide", _by_name(table, top, columns, kind, options, reading), [top, names])
    if stated == "wide":
        return _wide(table, top, kind, options, reading)
    keys = [] if stated == "single" else _keys(table, headings, bool(field_rows), options)
    skipped = (table.date_column, *keys, *where_columns(table, top, options))
    fields = [(j, heading) for j, heading in enumerate(headings) if heading and j not in skipped]
    if keys:
        return Layout("long", {"": choose_fields(table, top, fields, kind, options)}, [top], keys)
    if stated == "long":
        raise InputError(
            f"{table.grid.place(top)}: it is not clear which column names the series. Set "
            f"`name_column` to one of {listing(filter(None, headings), 30)}."
        )
    if stated == "single":
        chosen = choose_fields(table, top, fields, kind, options)
        return Layout("one series", {headers.lone_name(table, top) or stem: chosen}, [top])
    unchosen = kind in ("prices", "returns") and options.column is None
    is_quote = field_rows or (unchosen and are_a_quote(table, [j for j, _ in fields]))
    if not is_quote or (kind == "factors" and len(fields) != 1):
        return _wide(table, top, kind, options, reading)
    # Portfolios are named after what they are sorted on, such as 'Price'.
    valued = [(j, h) for j, h in fields if field_of(h) not in (None, vendors.Field("other"))]
    may_be_sorts = kind == "returns" and options.column is None and len(fields) > 1
    if (
        may_be_sorts
        and field_rows
        and all(is_mislabelled_return(table, j, heading) for j, heading in valued)
    ):
        return _wide(table, top, kind, options, reading)
    if options.column is None and (tickers := headers.fields_among_tickers(table, top)):
        reading.warn(
            f"{table.grid.label}: {listing(tickers)} was read as a ticker like the other headings. "
            "If the file holds one stock's fields, set `column`."
        )
        return _wide(table, top, kind, options, reading)
    chosen = choose_fields(table, top, fields, kind, options)
    if options.column is None and not (chosen[0].guessed or are_fields([h for _, h in fields])):
        reading.warn(
            f"{table.grid.label} was read as one series, from {quote(chosen[0].field)}. Set "
            "`column` to confirm this, or `layout` to wide if the others are series too."
        )
    return Layout("one series", {headers.lone_name(table, top) or stem: chosen}, [top])


def where_columns(table: RawTable, row: int, options: Options) -> list[int]:
    """Find the columns that `where` filters on."""
    place = table.grid.place(row)
    return [find_heading(place, table.header[row], name, "where") for name in options.where]


def _keys(table: RawTable, headings: list[str], has_fields: bool, options: Options) -> list[int]:
    if (stated := options.name_column) is None:
        found = find_name_column(table, headings, has_fields, options)
        return [] if found is None else [found]
    wanted = [stated] if isinstance(stated, str) else stated
    return [find_heading(table.grid.label, headings, name, "name_column") for name in wanted]


def _is_two_level(table: RawTable, fields: int, names: int) -> bool:
    """Tell whether one header row names the stocks and another their fields."""
    label = headers.label(table, names)
    if len(set(headers.entries(table, names))) < 2:
        return label in vendors.DATES and names > fields
    pairs = {
        (name, field_key(heading))
        for _, name, heading in _named_fields(table, fields, names)
        if headers.holds_values(heading)
    }
    return label in vendors.CODES or len({field for _, field in pairs}) < len(pairs)


def _named_fields(table: RawTable, fields: int, names: int) -> list[tuple[int, str, str]]:
    """Give (column, name, field) for each column under a header of two rows."""
    pairs = zip(_forward_filled(table, names), _forward_filled(table, fields), strict=True)
    return [
        (j, *pair)
        for j, pair in enumerate(pairs)
        if j != table.date_column and (table.header[names][j] or table.header[fields][j])
    ]


def _forward_filled(table: RawTable, row: int) -> list[str]:
    """Carry each heading right over the empty cells that merged cells leave."""
    spread, current = [], ""
    for j, cell in enumerate(table.header[row]):
        current = "" if j == table.date_column else cell or current
        spread.append(current)
    return spread


def _by_name(
    table: RawTable,
    row: int,
    columns: Iterable[tuple[int, str, str]],
    kind: str,
    options: Options,
    reading: Reading,
) -> dict[str, list[Column]]:
    """Group (column, name, field) by name, and choose among each name's fields."""
    groups: dict[str, list[tuple[int, str]]] = {}
    for j, name, heading in columns:
        if name:
            groups.setdefault(name, []).append((j, heading))
        elif key(heading) not in vendors.ROW_NUMBERS:
            raise InputError(f"{table.grid.place(row, j, heading)} has no stock's name. Add one.")
    if options.column is not None:
        # yfinance adds fields for failed tickers only, and so can lack one for some.
        wanted = field_key(options.column)
        having = {n: g for n, g in groups.items() if any(field_key(h) == wanted for _, h in g)}
        if having and (lacking := [name for name in groups if name not in having]):
            reading.warn(f"{table.grid.label} has no {options.column} for {listing(lacking)}.")
        groups = having or groups
    return {
        name: choose_fields(table, row, fields, kind, options) for name, fields in groups.items()
    }


def _wide(table: RawTable, row: int, kind: str, options: Options, reading: Reading) -> Layout:
    """Lay out a table with a column for each series."""
    grid, headings = table.grid, table.header[row]
    skipped = {table.date_column, *where_columns(table, row, options)}
    if kind == "factors":
        skipped |= _non_factor_columns(table, headings, options)
    date_column = table.date_column
    last = max((j for j, heading in enumerate(headings) if heading), default=0)
    doubtful = without_numbers(table, len(headings))
    columns, first = {}, grid.row(table.rows[0], len(headings))
    for j, heading in enumerate(headings):
        if j in skipped or (j < table.date_column and numbers_the_rows(table, j, heading)):
            continue
        dates = other_dates(table, j, first)
        if dates == "different" and options.date_column is None:
            raise InputError(
                f"{grid.place(row)} has two columns of dates, {quote(headings[date_column])} and "
                f"{quote(heading)}. Set `date_column` to one of them."
            )
        if dates == "ends" and options.date_column is None:
            date_column = j
        elif dates or repeats_the_date(table, j, heading):
            reading.note(f"Skipped {quote(heading)}, which holds dates or a part of them.")
        elif headers.has_failed(table, j):
            reading.warn(f"{grid.place(row, j)}: skipped a series that the vendor marked #ERROR.")
        elif heading and j in doubtful and has_only_words(table, j):
            reading.warn(f"{grid.place(row, j, heading)}: skipped a column of text.")
        elif heading:
            columns[j] = vendors.whole_code(heading)
        elif j < last:
            check_empty(table, row, j)
    parts = [] if kind == "factors" else [headers.split_compound(h) for h in columns.values()]
    split = [(j, *part) for j, part in zip(columns, parts, strict=False) if part]
    if len(split) == len(columns) and any(headers.holds_values(part[2]) for part in split):
        series = _by_name(table, row, split, kind, options, reading)
        return Layout("wide", series, [row], date_column=date_column)
    if options.column is not None:
        chosen = find_heading(grid.place(row), headings, options.column, "column")
        columns = {chosen: headings[chosen]}
    elif options.layout is None and kind in ("prices", "returns"):
        check_are_series(grid.place(row), list(columns.values()), parts, kind, reading)
        counters = [columns[j] for j in columns if first[j] in ("0", "1") and counts_up(table, j)]
        if counters and len(table.rows) >= _LONG_COUNT:
            reading.warn(
                f"{grid.place(row)}: {listing(counters)} was read as a series, though it counts "
                "the rows. Delete it, or set `layout` to wide to confirm."
            )
    return Layout("wide", _series_by_column(table, row, columns), [row], date_column=date_column)


def _non_factor_columns(table: RawTable, headings: list[str], options: Options) -> set[int]:
    """Find the labels in a table of factors and, if it is a file of stocks, the stocks' fields."""
    named = set(map(key, options.names))
    keys = {j: key(heading) for j, heading in enumerate(headings) if key(heading) not in named}
    described = (*vendors.DESCRIPTORS, *vendors.CODES, *vendors.NAMES)
    labels = {j for j in keys if keys[j] in described and is_label(table, j, headings[j])}
    of_stocks = named and any(keys[j] in vendors.CODES for j in labels)
    return labels | {j for j in keys if of_stocks and keys[j] in vendors.KNOWN}


def _series_by_column(
    table: RawTable, row: int, columns: dict[int, str]
) -> dict[str, list[Column]]:
    series: dict[str, list[Column]] = {}
    for j, name in columns.items():
        if name in series:
            raise InputError(
                f"{table.grid.place(row)}: columns {series[name][0].index + 1} and {j + 1} are "
                f"both named {quote(name)}. Rename or delete one."
            )
        series[name] = [Column(j)]
    if not series:
        raise InputError(f"{table.grid.place(row)}: there is no column of values beside the dates.")
    return series
