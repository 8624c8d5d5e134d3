"""The three readers, and the path that a file takes through the other modules."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from factorgrid.data.readers import units
from factorgrid.data.readers.assembly import Block, join
from factorgrid.data.readers.containers import Document, open_documents
from factorgrid.data.readers.dates import UnclearDayOrderError, is_date
from factorgrid.data.readers.extraction import extract
from factorgrid.data.readers.factor_names import canonical_columns, select_factors
from factorgrid.data.readers.formats import open_grid
from factorgrid.data.readers.grid import Grid
from factorgrid.data.readers.messages import Reading, listing, quote
from factorgrid.data.readers.options import Options, check_options
from factorgrid.data.readers.tables import (
    find_start,
    find_table,
    no_dates_error,
    paired_date_columns,
)
from factorgrid.errors import DataWarning, InputError
from factorgrid.files import PathLike


def read_prices(path: PathLike, **options: Any) -> pd.DataFrame:
    """Read prices from a file, an archive or a folder, adjusted ones where there is a choice.

    Parameters
    ----------
    path : path
        CSV or other delimited text, Excel or Parquet, possibly in a zip or gzip; or a folder of
        such files. The table may be wide, long, or one stock's fields.
    column : str, optional
        The heading of the values, such as 'Close'. It is read with no adjustment factor.
    date_column, name_column : str, optional
        The heading of the dates, and of the tickers in a long table.
    where : mapping, optional
        Keep the rows that have these values (or one of a list) in these columns.
    dayfirst : bool, optional
        Whether 01/02/2024 is in February.
    timezone : str, optional
        The exchange's zone, for time stamps that are written in another.
    decimal : {'.', ','}, optional
    encoding : str, optional
    duplicates : {'error', 'first', 'last'}, default 'error'
        What to do when a series has two different values for one date.
    sheet, table : str or int, optional
        A workbook's sheet, and one of a file's stacked tables: by name, or counted from 1.
    member : str, optional
        The one file to read in a zip.
    units : {'percent', 'decimal'}, optional
        Of returns and factors; it has no effect on prices.
    size_limit : int or str, default '4 GB'
        The most bytes to unpack.

    Returns
    -------
    DataFrame of shape (dates, names)
        Floats, on ascending naive dates. Zero and negative prices are kept.
        ``attrs["reading"]`` says how the file was read.

    Raises
    ------
    InputError
        If the file is damaged or ambiguous. The message names the place and the remedy.
    """
    return _read(path, "prices", check_options(options))


def read_returns(path: PathLike, **options: Any) -> pd.DataFrame:
    """Read simple returns as decimals, dates × names. The options are those of `read_prices`."""
    return _read(path, "returns", check_options(options))


def read_factors(
    path: PathLike, names: Sequence[str] | None = None, **options: Any
) -> pd.DataFrame:
    """Read factor returns as decimals, dates × factors. The options are those of `read_prices`.

    Each source's spelling becomes Mkt-RF, SMB, HML, RMW, CMA, Mom or RF; other columns keep their
    names. `names` selects and orders the factors, in any spelling.
    """
    frame = _read(path, "factors", check_options(options))
    spelled = list(frame.columns)
    frame.columns = canonical_columns(spelled, str(path))
    renamed = [f"{a} as {b}" for a, b in zip(spelled, frame.columns, strict=True) if a != b]
    if renamed:
        frame.attrs["reading"]["renamed"] = ", ".join(renamed)
    if names is None:
        return frame
    names = [names] if isinstance(names, str) else names
    return frame[select_factors(list(frame.columns), names, str(path))]


def _read(path: PathLike, kind: str, options: Options) -> pd.DataFrame:
    label, reading = str(path), Reading()
    blocks = [
        block
        for document in open_documents(path, options)
        for block in _read_document(document, kind, options, reading)
    ]
    if kind != "prices":
        _to_decimals(blocks, kind, options.units, label, reading)
    frame = join(blocks, label, options, reading)
    values, names = frame.to_numpy(), list(frame.columns)
    empty = np.isnan(values).all(axis=0)
    if empty.all():
        raise InputError(
            f"{label} has dates but no {kind}: every value of {listing(names)} is missing. If it "
            "is a workbook of formulas, open it in Excel and save it with their values."
        )
    if empty.any():
        reading.note(f"No values for {listing(frame.columns[empty])}.")
    if kind == "prices":
        units.check_are_prices(values, names, label)
    elif (impossible := values < -1).any():
        i, j = np.argwhere(impossible)[0]
        reading.warn(
            f"{label}: {impossible.sum()} return(s) are below -100%, first {quote(names[j])} on "
            f"{frame.index[i]:%Y-%m-%d} ({values[i, j]:.0%}). Check `units` and the missing codes."
        )
    frame.attrs["reading"] = reading.summary()
    issue_warnings(reading, stacklevel=4)
    return frame


def issue_warnings(reading: Reading, stacklevel: int) -> None:
    """Show the first few warnings; a folder may have one for each of its files."""
    texts = list(dict.fromkeys(reading.warnings))
    if len(texts) > 5:
        texts[5:] = [f"There are {len(texts) - 5} more warnings like these."]
    for text in texts:
        warnings.warn(text, DataWarning, stacklevel=stacklevel)


def _read_document(
    document: Document, kind: str, options: Options, reading: Reading
) -> list[Block]:
    def has_table(grid: Grid) -> bool:
        return find_start(grid, options.date_column) is not None

    grid = open_grid(document, options, reading, is_date, has_table)
    start = find_start(grid, options.date_column)
    if start is None:
        raise no_dates_error(grid, options.date_column)
    if edges := paired_date_columns(grid, start):
        width = int(grid.widths.max())
        pairs = [grid.columns(a, b) for a, b in zip(edges, [*edges[1:], width], strict=True)]
        return _read_pairs(pairs, kind, options, reading)
    table = find_table(grid, start, options, reading)
    return [extract(table, kind, document.stem, options, reading)]


def _read_pairs(pairs: list[Grid], kind: str, options: Options, reading: Reading) -> list[Block]:
    """Read series that each have their own dates, as tables side by side."""
    reading.record(layout="date/value pairs")

    def read(grid: Grid, options: Options) -> list[Block]:
        where = f"{grid.label}, column {grid.first_column + 1}"
        start = find_start(grid, options.date_column)
        if start is None:
            reading.warn(f"{where}: skipped a series that has no dates.")
            return []
        block = extract(find_table(grid, start, options, reading), kind, "", options, reading)
        if "" in block.names:
            raise InputError(f"{where}: the series has no name. Write its ticker above the header.")
        return [replace(block, label=where)]

    blocks: list[list[Block] | None] = []
    for grid in pairs:
        try:
            blocks.append(read(grid, options))
        except UnclearDayOrderError:
            blocks.append(None)
    # A short series takes the order of day and month from its neighbours.
    if len(orders := list(reading.facts.get("dates", ()))) == 1 and orders[0].endswith("first"):
        options = replace(options, dayfirst=orders[0] == "day first")
    done = (read(g, options) if b is None else b for g, b in zip(pairs, blocks, strict=True))
    reading.facts["layout"] = {"date/value pairs": None}
    return [block for part in done for block in part]


def _to_decimals(
    blocks: list[Block], kind: str, stated: str | None, label: str, reading: Reading
) -> None:
    """Rescale in place. Columns that declare no units are judged together, across all files."""
    sizes, names = [], []
    for block in blocks:
        units.check_are_returns(block.values, block.names, kind, bool(stated), block.label, reading)
        open_ = [j for j, declared in enumerate(block.units) if declared is None]
        sizes.append(units.typical_sizes(block.values[:, open_], block.days))
        names += [block.names[j] for j in open_]
    judged = units.settle_units(np.concatenate(sizes), names, kind, stated, label, reading)
    for block in blocks:
        found = [units.resolve(d, stated, label, reading) if d else judged for d in block.units]
        block.values[:] /= [100.0 if declared.units == "percent" else 1.0 for declared in found]
        for declared in dict.fromkeys(found):
            reading.record(units=declared.units, units_from=declared.evidence)
