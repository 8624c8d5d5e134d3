"""Result tables as CSV files in which labels stay text."""

from io import StringIO

import pandas as pd

from factorgrid.support._files import PathLike, write_text

# Columns that hold users' labels: `000001` and `NA` must not come back as a number or a gap.
LABEL_COLUMNS = frozenset({"row", "column", "region", "ticker", "name", "industry", "factor"})

# A spreadsheet runs a cell that starts with one of these as a formula. A leading apostrophe stops
# that; an apostrophe of the label's own gets one too, so that reading can undo it.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")

# Before 3.1, pandas drops a number's last digit unless asked; since then, asking is deprecated.
_OLD_PARSER = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
_EXACT_FLOATS = {"float_precision": "round_trip"} if _OLD_PARSER else {}


def write_table(frame: pd.DataFrame, path: PathLike) -> None:
    """Write a table as UTF-8 CSV, with its numbers at full precision.

    Parameters
    ----------
    frame : DataFrame
        Its index is not written.
    path : str or Path
    """
    write_text(path, csv_text(frame))


def csv_text(frame: pd.DataFrame) -> str:
    """Return the text that `write_table` writes."""
    guarded = frame.rename(columns=_guard)
    for position, dtype in enumerate(guarded.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            guarded.isetitem(position, guarded.iloc[:, position].map(_guard))
    text = guarded.to_csv(index=False, lineterminator="\n")
    # Without the mark, Excel reads Chinese or Japanese names in the local code page.
    return text if text.isascii() else "\ufeff" + text


def read_table(path: PathLike | StringIO, labels: tuple[str, ...] = ()) -> pd.DataFrame:
    """Read a table written by `write_table`.

    Parameters
    ----------
    path : str, Path or StringIO
    labels : tuple of str
        Further columns to keep as text.

    Returns
    -------
    DataFrame
    """
    text_columns = LABEL_COLUMNS | {"reason", *labels}  # which is often empty throughout
    head = pd.read_csv(path, nrows=100).rename(columns=_unguard)
    if isinstance(path, StringIO):
        path.seek(0)
    if list(head.columns[:1]) == ["row"] and "group" in head:
        # A table of members goes on with tickers, under the names that the user gave the regions.
        measured = {name for name in head.select_dtypes(float) if head[name].notna().any()}
        text_columns |= set(head.columns) - {"group", "stability"} - measured
    frame = pd.read_csv(
        path,
        dtype={_guard(name): str for name in text_columns},
        keep_default_na=False,
        na_values=[""],
        **_EXACT_FLOATS,
    ).rename(columns=_unguard)
    for name in frame.select_dtypes(exclude=["number", "bool"]):
        cells = frame[name].fillna("") if name in text_columns else frame[name]
        frame[name] = cells.map(_unguard)
    return frame


def _guard(cell: object) -> object:
    return "'" + cell if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell


def _unguard(cell: object) -> object:
    return cell.removeprefix("'") if isinstance(cell, str) else cell
