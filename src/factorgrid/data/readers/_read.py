"""The three readers, and the path that a file takes through the other modules."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from factorgrid.data.readers._bytes.containers import open_documents
from factorgrid.data.readers._cells.dates import UnclearDayOrderError
from factorgrid.data.readers._messages import NoRowsError, Reading, listing, quote
from factorgrid.data.readers._options import Options, check_options
from factorgrid.data.readers._series import units
from factorgrid.data.readers._series.assembly import Block, join
from factorgrid.data.readers._series.calendar import with_checked_dates
from factorgrid.data.readers._series.extraction import extract
from factorgrid.data.readers._series.factor_names import (
    canonical_columns,
    canonical_factor_name,
    is_known_factor,
    select_factors,
)
from factorgrid.data.readers._series.naming import merge_spellings, rename
from factorgrid.data.readers._table.parts import Part, find_parts
from factorgrid.errors import InputError
from factorgrid.support._files import PathLike


def read_prices(path: PathLike, **options: Any) -> pd.DataFrame:
    r"""Read prices from a file, an archive or a folder, adjusted ones where there is a choice.

    Parameters
    ----------
    path : path
        CSV or other delimited text, Excel, Parquet, Feather, Stata or SAS, possibly in a zip or
        gzip; or a folder of such files.
    **options
        Any of the following keywords.
    layout : {'wide', 'long', 'single'}, optional
        A column for each series, a row for each series and date, or one stock's fields.
        By default the headings decide.
    names : mapping, optional
        New names for some series, each under its heading (in a long table, its code).
    header : list of str, optional
        The headings of files that have none, such as ['date', 'open', 'high', 'low', 'close'].
    column : str, optional
        The heading of the values, such as 'Close'. It is read with no adjustment factor.
    date_column : str, optional
        The heading of the dates.
    name_column : str or list of str, optional
        The heading of the tickers in a long table. Several give names such as 'France | CPI'.
    where : mapping, optional
        Keep the rows that have these values (or one of a list) in these columns.
    dayfirst : bool, optional
        Whether 01/02/2024 is in February.
    timezone : str, optional
        The exchange's zone, for time stamps that are written in another.
    decimal : {'.', ','}, optional
        The decimal mark, where no number shows it.
    encoding : str, optional
        A Python codec such as 'gb18030', where the text does not show it.
    duplicates : {'error', 'first', 'last'}, default 'error'
        What to do when a series has two different values for one date.
    sheet, table : str or int, optional
        A workbook's sheet, and one of a file's stacked tables: by name, or counted from 1.
    member : str, optional
        The one file to read in a zip.
    units : {'percent', 'decimal'}, optional
        Of returns and factors; it has no effect on prices.
    log_returns : bool, optional
        Whether returns or factors are logarithmic, and so are to be turned into simple ones.
        By default only a heading such as 'log_return' says so.
    size_limit : int or str, default '4 GB'
        The most bytes to unpack.

    Returns
    -------
    DataFrame of shape (dates, names)
        Floats, on ascending naive dates. Zero and negative prices are kept.
        ``attrs["reading"]`` says how the file was read, and which columns were left ``unused``.

    Raises
    ------
    InputError
        If the file is damaged or ambiguous. The message names the place and the remedy.

    Examples
    --------
    >>> import factorgrid as fg
    >>> import pathlib, tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> path = pathlib.Path(folder.name, "ALFA.csv")
    >>> _ = path.write_text("Date;Close;Adj Close\n13.01.2023;51,2;48,5\n16.01.2023;52,0;49,3")
    >>> prices = fg.read_prices(path)
    >>> prices["ALFA"].tolist()
    [48.5, 49.3]
    >>> prices.attrs["reading"]["unused"]
    "'Close'"
    >>> folder.cleanup()
    """
    return _read(path, "prices", check_options(options))


def read_returns(path: PathLike, **options: Any) -> pd.DataFrame:
    r"""Read returns from a file, an archive or a folder, as simple returns in decimals.

    Parameters
    ----------
    path : path
        In any format and layout that `read_prices` takes.
    **options
        Those of `read_prices`. Most often needed are `units`, `column` and `log_returns`.

    Returns
    -------
    DataFrame of shape (dates, names)
        Percentages are divided by 100, and log returns become simple ones. ``attrs["reading"]``
        says how the file was read, and has the key ``excess`` if the heading says so.

    Raises
    ------
    InputError
        If the file is damaged or ambiguous, or holds prices.

    Examples
    --------
    >>> import factorgrid as fg
    >>> import pathlib, tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> path = pathlib.Path(folder.name, "returns.csv")
    >>> _ = path.write_text("ticker,month,Monthly Return\nALF,2023-01,1.5%\nBET,2023-01,-2%")
    >>> fg.read_returns(path).loc["2023-01-31"].to_dict()
    {'ALF': 0.015, 'BET': -0.02}
    >>> folder.cleanup()
    """
    return _read(path, "returns", check_options(options))


def read_factors(
    path: PathLike, names: Sequence[str] | Mapping[str, str] | None = None, **options: Any
) -> pd.DataFrame:
    r"""Read factor returns as decimals, under their usual names.

    Parameters
    ----------
    path : path
        In any format and layout that `read_prices` takes.
    names : list of str or mapping, optional
        A list selects and orders the factors, in any spelling. A mapping renames columns, so that
        any column can be a factor: ``{"JPN": "Mkt-RF"}``.
    **options
        Those of `read_prices`.

    Returns
    -------
    DataFrame of shape (dates, factors)
        Each source's spelling becomes Mkt-RF, SMB, HML, RMW, CMA, Mom or RF; other columns keep
        their names. ``attrs["reading"]`` says how the file was read.

    Raises
    ------
    InputError
        If the file is damaged or ambiguous, or lacks one of `names`.

    Examples
    --------
    >>> import factorgrid as fg
    >>> import pathlib, tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> path = pathlib.Path(folder.name, "factors.csv")
    >>> _ = path.write_text("date,mktrf,smb,umd\n202301,5.0,1.0,-4.0\n202302,-2.5,0.5,1.0")
    >>> fg.read_factors(path, ["WML", "Mkt-RF"]).loc["2023-01-31"].to_dict()
    {'Mom': -0.04, 'Mkt-RF': 0.05}
    >>> folder.cleanup()
    """
    if isinstance(names, Mapping):
        given = check_options({"names": names}).names
        options["names"] = {old: canonical_factor_name(new) for old, new in given.items()}
        names = None
    return _read(
        path, "factors", check_options(options), [names] if isinstance(names, str) else names
    )


def read_values(path: PathLike, **options: Any) -> pd.DataFrame:
    """Read any numbers as they are written, dates × names, with the options of `read_prices`."""
    return _read(path, "values", check_options(options))


def _read(
    path: PathLike, kind: str, options: Options, wanted: Sequence[str] | None = None
) -> pd.DataFrame:
    label, reading = str(path), Reading()
    blocks = rename(_read_blocks(path, kind, options, reading), options.names, label, reading)
    if kind in ("returns", "factors"):
        _to_decimals(blocks, kind, options.units, label, reading)
        _to_simple(blocks, options.log_returns, reading)
    frame = join(blocks, label, options, reading)
    if kind == "factors":
        spelled = list(frame.columns)
        frame.columns = canonical_columns(spelled, label)
        renamed = [f"{a} as {b}" for a, b in zip(spelled, frame.columns, strict=True) if a != b]
        reading.record(renamed=", ".join(renamed))
    frame = merge_spellings(frame, label, reading)
    empty = np.isnan(frame.to_numpy()).all(axis=0)
    if empty.all():
        raise InputError(
            f"{label} has dates but no {kind}: every value of {listing(frame)} is missing. If it "
            "is a workbook of formulas, open it in Excel and save it with their values."
        )
    if empty.any():
        reading.note(f"No values for {listing(frame.columns[empty])}.")
    if kind != "values":
        frame = with_checked_dates(frame, label, reading)
    if wanted is not None:
        frame = _selected(frame, wanted, label, reading)
    values, names = frame.to_numpy(), list(frame.columns)
    if kind == "prices":
        units.check_are_prices(values, names, label, reading)
    elif kind != "values" and (impossible := values < -1).any():
        i, j = np.argwhere(impossible)[0]
        reading.warn(
            f"{label}: {impossible.sum()} return(s) are below -100%, first {quote(names[j])} on "
            f"{frame.index[i]:%Y-%m-%d} ({values[i, j]:.0%}). Check `units` and the missing codes."
        )
    if kind == "factors" and "RF" in frame:
        units.check_rate(frame["RF"], label, reading)
    for name, doubt in reading.doubts.items():
        if name in frame or canonical_factor_name(name) in frame:
            reading.warn(doubt)
    frame.attrs["reading"] = reading.summary()
    reading.issue_warnings()
    return frame


def _selected(
    frame: pd.DataFrame, names: Sequence[str], label: str, reading: Reading
) -> pd.DataFrame:
    # A workbook may have a sheet for each factor and a column for each country, as AQR's do.
    if frame.shape[1] == len(names) == 1 and not is_known_factor(frame.columns[0]):
        wanted = canonical_factor_name(names[0])
        if wanted in map(canonical_factor_name, " ".join(reading.facts.get("sheet", ())).split()):
            frame.columns = [wanted]
    chosen = select_factors(frame, names, label)
    for name in frame.columns.difference(chosen, sort=False):
        reading.record(unused=quote(name))
    return frame[chosen]


def _read_blocks(path: PathLike, kind: str, options: Options, reading: Reading) -> list[Block]:
    """Read every part of a source. One too short to show its day order takes the others'."""
    results: list[Block | Part] = []
    empty: dict[str, NoRowsError] = {}
    for document in open_documents(path, options):
        try:
            parts = find_parts(document, options, reading)
        except NoRowsError as error:
            parts, empty[document.stem] = [], error
        for part in parts:
            try:
                results.append(extract(part, kind, options, reading))
            except UnclearDayOrderError:
                results.append(part)
    if empty and not results:
        raise next(iter(empty.values()))
    if empty:
        names = listing(empty, len(empty))
        reading.cautions.insert(0, f"{path}: skipped {len(empty)} file(s) with no data: {names}.")
        reading.note(reading.cautions[0])
    orders = list(reading.facts.get("dates", ()))
    if orders in (["day first"], ["month first"]):
        options = replace(options, dayfirst=orders == ["day first"])
    return [r if isinstance(r, Block) else extract(r, kind, options, reading) for r in results]


def _to_simple(blocks: list[Block], stated: bool | None, reading: Reading) -> None:
    """Turn log returns, already in decimals, into simple returns in place."""
    for block in blocks:
        logs = block.logs if stated is None else range(len(block.names) if stated else 0)
        if logs:
            block.values[:, logs] = np.expm1(block.values[:, logs])
            evidence = "as set" if stated else "by the heading"
            reading.note(f"Turned log returns ({evidence}) into simple returns.")


def _to_decimals(
    blocks: list[Block], kind: str, stated: str | None, label: str, reading: Reading
) -> None:
    """Rescale in place. Columns that declare no units are judged together, across all files."""
    # For each declaration (or None), the columns' typical sizes and names.
    groups: dict[units.Declared | None, tuple[list[float], list[str]]] = {None: ([], [])}
    for block in blocks:
        units.check_are_returns(block.values, block.names, kind, bool(stated), block.label, reading)
        sizes = units.typical_sizes(block.values, block.days)
        for declared, size, name in zip(block.units, sizes, block.names, strict=True):
            if declared is None or len(block.days) >= 20:
                group = groups.setdefault(declared, ([], []))
                group[0].append(size)
                group[1].append(name)
    for declared, (group_sizes, names) in groups.items():
        if declared is None:
            judged = units.settle_units(np.array(group_sizes), names, kind, stated, label, reading)
        elif stated is None:
            units.check_convention(declared, np.array(group_sizes), names, kind, label, reading)
    for block in blocks:
        found = [units.resolve(d, stated, label, reading) if d else judged for d in block.units]
        block.values[:] /= [100.0 if declared.units == "percent" else 1.0 for declared in found]
        for declared in dict.fromkeys(found):
            reading.record(units=declared.units, units_from=declared.evidence)
