"""Take the numbers out of a table, as dates × names."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from factorgrid.data.readers import _vendors as vendors
from factorgrid.data.readers._bytes.containers import check_size
from factorgrid.data.readers._bytes.decoding import doubt_about
from factorgrid.data.readers._cells.dates import parse_dates, stamp_of
from factorgrid.data.readers._cells.grid import distinct
from factorgrid.data.readers._cells.numbers import read_numbers
from factorgrid.data.readers._messages import Reading, listing, quote
from factorgrid.data.readers._options import Options
from factorgrid.data.readers._series.adjustments import Rows, adjusted, formula
from factorgrid.data.readers._series.assembly import Block, fill_slots
from factorgrid.data.readers._series.headings import interpret_headings, record_unused
from factorgrid.data.readers._series.units import Declared, declared_units
from factorgrid.data.readers._table import headers
from factorgrid.data.readers._table.doubts import check_not_a_quote
from factorgrid.data.readers._table.filters import select_rows
from factorgrid.data.readers._table.finding import RawTable
from factorgrid.data.readers._table.layouts import Column, Layout, find_layout
from factorgrid.data.readers._table.parts import Part
from factorgrid.data.readers._vendors import field_key, key
from factorgrid.errors import InputError

_VINTAGE = re.compile(r"using the (\d{6} \w+) database")


def extract(part: Part, kind: str, options: Options, reading: Reading) -> Block:
    """Read a table's series, in the file's own units."""
    table = part.table
    layout = find_layout(table, kind, part.stem or "", options, reading)
    if part.stem is None and "" in layout.series:
        raise InputError(
            f"{part.label}: the series has no name. Write its ticker above the header."
        )
    headers.check_rows(table, layout.header_rows)
    if part.stem is not None:
        headers.check_same_width(table.grid, table.rows)
    grid, headings = table.grid, table.header[layout.header_rows[0]]
    table = replace(table, rows=select_rows(grid, table.rows, headings, options))
    if layout.date_column is not None:
        table = replace(table, date_column=layout.date_column)
    vendor = vendors.vendor_of(cell for cells in table.header.values() for cell in cells)
    reading.record(layout="date/value pairs" if part.stem is None else layout.shape, vendor=vendor)
    days, slots = _days(table, layout, options, reading)
    names, codes = list(layout.series), np.zeros(len(slots), dtype=np.int32)
    keyed_by = [key(headings[j]) for j in layout.name_columns]
    if keyed_by:
        names, codes = _names(table, layout.name_columns, headings, reading)
        check_size(
            f"{grid.label}, as dates × names,", 8 * len(days) * len(names), options.size_limit
        )
        quotes = {"open", "high", "low"} & set(map(key, headings))
        if quotes and len(names) == 1 and keyed_by == ["series"]:
            _warn_of_series_name(names[0], part, options, reading)
    rows = Rows(table, slots, codes)
    values, units, used = _values(rows, layout, kind, vendor, options, reading)
    record_unused(table, layout, used, options, reading)
    logs = interpret_headings(part, layout, used, kind, options, reading)
    if keyed_by:
        slots, units, logs = slots * len(names) + codes, units * len(names), logs * len(names)
    if warning := doubt_about(
        [name for name in names if name != part.stem], grid.encoding, grid.label
    ):
        reading.warn(warning)

    def conflict(first: int, second: int, column: int) -> InputError:
        day, code = divmod(int(slots[first]), len(names) // values.shape[1])
        return InputError(
            f"{grid.place(table.rows[second])}: {quote(names[code + column])} has a second value "
            f"for {days[day]}, {values[second, column]} after {values[first, column]} on "
            f"{grid.line(table.rows[first])}. {_remedy(table, layout, first, second)}"
        )

    n_slots = len(days) * len(names) // values.shape[1]
    filled = fill_slots(slots, values, n_slots, options.duplicates, conflict, reading)
    filled, heading = filled.reshape(len(days), len(names)), used[0].field * (len(names) == 1)
    # A PERMNO is one security for good, whichever company's key is linked to it.
    if layout.shape != "wide" and keyed_by != ["permno"]:
        _check_constant(rows, headings, names, reading)
    if layout.shape == "wide" and kind == "prices" and not (options.layout or used[0].field):
        check_not_a_quote(filled, names, grid.label)
    return Block(part.label, days, names, filled, units, np.flatnonzero(logs).tolist(), heading)


def _warn_of_series_name(name: str, part: Part, options: Options, reading: Reading) -> None:
    if name != part.stem and not (options.layout or options.name_column or options.names):
        reading.warn(
            f"{part.label}: the stock was named {quote(name)}, from the column `series`. Set "
            "`layout` to long to confirm this, or to single to name it after the file."
        )


def _check_constant(rows: Rows, headings: list[str], names: list[str], reading: Reading) -> None:
    """Report a name that covers two securities, as a reused ticker does, or two currencies."""
    grid = rows.table.grid
    for j, heading in enumerate(headings):
        if key(heading) not in vendors.CONSTANT_PER_SECURITY:
            continue
        texts, codes = distinct(grid.block(rows.table.rows, [j]))
        pairs = pd.DataFrame({"stock": rows.stocks, "code": codes}).drop_duplicates()
        pairs["code"] = [vendors.whole_code(texts[code]) for code in pairs["code"]]
        pairs = pairs[pairs["code"] != ""].drop_duplicates()
        if len(changed := pairs["stock"][pairs["stock"].duplicated()].unique()):
            joined = pairs["code"][pairs["stock"] == changed[0]]
            reading.warn(
                f"{grid.label}: {len(changed)} series join rows of more than one {heading}, first "
                f"{quote(names[changed[0]])} ({listing(joined)}). "
                "Keep them apart with `name_column` or `where`."
            )


def _remedy(table: RawTable, layout: Layout, first: int, second: int) -> str:
    """Suggest `where` if a label tells two rows of one date apart, and `duplicates` otherwise."""
    headings = table.header[layout.header_rows[0]]
    one, other = (table.grid.row(table.rows[i], len(headings)) for i in (first, second))
    read = {column.index for columns in layout.series.values() for column in columns}
    differing = [
        f"{heading}: {one[j]}"
        for j, heading in enumerate(headings)
        if j not in (*read, table.date_column)
        and one[j] != other[j]
        and (key(heading) in vendors.DESCRIPTORS or re.search(r"[^\W\d]{2}", one[j] + other[j]))
    ]
    if differing:
        return (
            f"Choose rows with `where`, such as {{{', '.join(differing[:4])}}}, or set "
            "`name_column` if they are different series."
        )
    other_series = "" if layout.name_columns else " (`name_column`, if it is another series)"
    return f"Delete one, or set `duplicates` to first or last{other_series}."


def _days(
    table: RawTable, layout: Layout, options: Options, reading: Reading
) -> tuple[np.ndarray, np.ndarray]:
    """Give the table's different days in ascending order, and each row's position among them."""
    texts, codes = distinct(table.grid.block(table.rows, [table.date_column]))
    if layout.shape != "long" and (first := stamp_of(texts[0])) and first.short:
        # Jul-26 may occur twice, a century apart.
        texts, codes = [texts[code] for code in codes], np.arange(len(codes))

    def place(i: int) -> str:
        return table.grid.place(table.rows[(codes == i).argmax()], table.date_column)

    days, positions = np.unique(parse_dates(texts, options, place, reading), return_inverse=True)
    return days, positions[codes]


def _names(
    table: RawTable, columns: list[int], headings: list[str], reading: Reading
) -> tuple[list[str], np.ndarray]:
    """Give a long table's names in order of appearance, and each row's position among them."""
    parts = []
    for j in columns:
        texts, codes = distinct(table.grid.block(table.rows, [j]))
        if "" in texts:
            row = table.rows[(codes == texts.index("")).argmax()]
            raise InputError(
                f"{table.grid.place(row, j, headings[j])}: the row does not say which series it "
                "belongs to. Fill in the cell, or set `name_column` to another column."
            )
        parts.append(pa.array([vendors.whole_code(t, headings[j]) for t in texts]).take(codes))
        reading.record(name_column=headings[j])
    return distinct(pc.binary_join_element_wise(*parts, " | "))


def _values(
    rows: Rows, layout: Layout, kind: str, vendor: str | None, options: Options, reading: Reading
) -> tuple[np.ndarray, list[Declared | None], list[Column]]:
    """Read each series from its best column that is not empty."""
    table = rows.table
    opening = table.grid.block(np.arange(min(5, len(table.grid))), [0]).to_pylist()
    vintage = _VINTAGE.search(" ".join(opening))
    french = bool(vintage or re.search("Weight(ed)? Returns", table.title))
    reading.record(vendor="French library" if french else None, vintage=vintage and vintage[1])
    names, choices = list(layout.series), list(layout.series.values())
    values = np.empty((len(table.rows), len(names)))
    units: list[Declared | None] = [None] * len(names)
    used = [columns[0] for columns in choices]
    for rank in range(max(map(len, choices))):
        wanted = [
            i
            for i, columns in enumerate(choices)
            if rank < len(columns) and (rank == 0 or np.isnan(values[:, i]).all())
        ]
        if not wanted:
            break
        columns = [choices[i][rank] for i in wanted]
        headings = [f"{names[i]} {choices[i][rank].field}".strip() for i in wanted]
        numbers, signed = _read(rows, columns, headings, kind, vendor, options, reading)
        for j, (i, column, percent) in enumerate(zip(wanted, columns, signed, strict=True)):
            values[:, i], column = adjusted(numbers[:, j], rows, column, kind, options, reading)
            units[i] = declared_units(column.field or names[i], percent, vendor, french)
            if rank and np.isnan(values[:, i]).all():
                continue
            if rank:
                reading.warn(
                    f"{table.grid.label}: {quote(used[i].field)} is empty, so {names[i]} "
                    f"{quote(column.field)} was read instead."
                )
            used[i] = column
    _describe(table, used, kind, options, reading)
    return values, units, used


def _read(
    rows: Rows,
    columns: list[Column],
    headings: list[str],
    kind: str,
    vendor: str | None,
    options: Options,
    reading: Reading,
) -> tuple[np.ndarray, np.ndarray]:
    """Read columns, and apply their vendor's missing codes and signs."""
    grid, lines, indices = rows.table.grid, rows.table.rows, [column.index for column in columns]
    crsp_returns = vendor == "CRSP" and kind != "prices"
    letters = vendors.CRSP_MISSING_LETTERS if crsp_returns else ()
    values, percent = read_numbers(
        grid, lines, indices, headings, options.decimal, reading, letters
    )
    if kind == "prices" and percent.any():
        j = int(percent.argmax())
        raise InputError(
            f"{grid.place(lines[0], indices[j], headings[j])}: the values have % signs, so they "
            "are not prices. Give the file as `returns` (read_returns), or set `column`."
        )
    codes = vendors.MISSING_NUMBERS + (vendors.CRSP_MISSING_NUMBERS if crsp_returns else ())
    codes += vendors.MISSING_FACTORS if kind == "factors" else ()
    signed = [j for j, c in enumerate(columns) if field_key(c.field) in vendors.CRSP_PRICES]
    values[:, signed] = np.abs(values[:, signed])
    if (coded := np.isin(values, codes)).any():
        reading.note(f"Read {listing(np.unique(values[coded]))} as missing.")
        values[coded] = np.nan
    return values, percent


def _describe(
    table: RawTable, used: list[Column], kind: str, options: Options, reading: Reading
) -> None:
    """Record the fields that were read, and warn of guesses and of unadjusted prices."""
    tushare = any("ts_code" in cell.lower() for cells in table.header.values() for cell in cells)
    for column in used:
        reading.record(column=formula(column, kind))
        if column.guessed:
            known = "misleading" if headers.holds_values(column.field) else "unknown"
            reading.warn(
                f"{table.grid.label}: the {known} heading {quote(column.field)} was read as "
                f"{kind}, since no other column could be. Set `column` to it to confirm."
            )
        name = field_key(column.field)
        raw = name in vendors.RAW_PRICES or (tushare and name == "close")
        if raw and kind == "prices" and options.column is None and not column.adjustment:
            reading.warn(
                f"{table.grid.label}: {quote(column.field)} is not adjusted for splits or "
                "dividends by its vendor. Export adjusted prices or returns, or set `column` to it "
                "to confirm."
            )
