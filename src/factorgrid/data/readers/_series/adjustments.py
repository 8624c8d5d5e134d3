"""Complete a vendor's raw values with its columns of splits, dividends and delisting returns."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from factorgrid.data.readers import _vendors as vendors
from factorgrid.data.readers._cells.numbers import read_numbers
from factorgrid.data.readers._messages import Reading, quote
from factorgrid.data.readers._options import Options
from factorgrid.data.readers._table.finding import RawTable
from factorgrid.data.readers._table.layouts import Column
from factorgrid.errors import InputError


@dataclass(frozen=True, eq=False)
class Rows:
    """A table's rows, with the position of each row's date and a number for its stock."""

    table: RawTable
    days: np.ndarray
    stocks: np.ndarray

    def place(self, marked: np.ndarray, column: Column) -> str:
        """Name a column's cell in the first marked row."""
        return self.table.grid.place(self.table.rows[marked.argmax()], column.index, column.field)


def formula(column: Column, kind: str) -> str:
    """Say how a column's values are put together, such as 'prccd / ajexdi × trfd'."""
    text = column.field
    if by := column.adjustment:
        text += f" {'×' if vendors.ADJUSTMENTS[vendors.key(by.field)] > 0 else '/'} {by.field}"
    if by := column.complement:
        text += f" {'×' if kind == 'prices' else 'compounded with'} {by.field}"
    return text


def adjusted(
    values: np.ndarray, rows: Rows, column: Column, kind: str, options: Options, reading: Reading
) -> tuple[np.ndarray, Column]:
    """Apply a column's `adjustment` and `complement`. Give the column as it was really read."""

    def numbers(by: Column) -> np.ndarray:
        grid, letters = rows.table.grid, vendors.CRSP_MISSING_LETTERS
        values, _ = read_numbers(
            grid, rows.table.rows, [by.index], [by.field], options.decimal, reading, letters
        )
        return values[:, 0]

    if by := column.adjustment:
        factor = numbers(by)
        factor = np.where(factor > 0, factor, np.nan)
        power = vendors.ADJUSTMENTS[vendors.key(by.field)]
        if _offsets_price_jumps(values, factor**power, rows, by, reading):
            if (lost := np.isnan(factor) & ~np.isnan(values)).any():
                reading.warn(
                    f"{rows.place(lost, by)}: {lost.sum()} price(s) have no positive adjustment "
                    "factor, and were read as missing."
                )
            values = values * factor if power > 0 else values / factor
        else:
            column = replace(column, adjustment=None)
    if not (by := column.complement):
        return values, column
    if kind == "prices":
        return values * _dividend_factor(numbers(by), ~np.isnan(values), rows, by, reading), column
    whole = 100.0 if options.units == "percent" else 1.0
    return _with_delistings(values, numbers(by), whole, rows, by, reading), column


def _offsets_price_jumps(
    prices: np.ndarray, factor: np.ndarray, rows: Rows, column: Column, reading: Reading
) -> bool:
    """Tell whether to apply a factor: where it steps up, raw prices step down by as much.

    Regressed on the steps, the log returns of raw prices have a slope of -1. Those of prices that
    are adjusted already, or that have nothing to do with the column, have a slope of 0.
    """
    order = np.lexsort((rows.days, rows.stocks))
    order = order[(prices * factor)[order] > 0]
    same_stock = np.diff(rows.stocks[order]) == 0
    moves, steps = (np.diff(np.log(values[order]))[same_stock] for values in (prices, factor))
    is_unsure = vendors.key(column.field) in vendors.UNSURE_ADJUSTMENTS
    if not steps.any():
        return not is_unsure
    slope = moves @ steps / (steps @ steps)
    noise = max(1.5 * np.median(np.minimum(np.abs(moves), np.abs(moves + steps))), 0.02)
    error = noise / np.sqrt(steps @ steps)
    if is_unsure:
        return slope < min(-0.6, -3 * error)
    if contradicted := slope > max(-0.6, 4 * error - 1):
        reading.warn(
            f"{rows.table.grid.label}: {quote(column.field)} was not applied, since the prices do "
            "not jump where it does. They may be adjusted already: set `column` to them to confirm."
        )
    return not contradicted


def _dividend_factor(
    factor: np.ndarray, priced: np.ndarray, rows: Rows, column: Column, reading: Reading
) -> np.ndarray:
    """Fill a factor's gaps so that they make no return. A stock that never paid has no factor."""
    known = pd.Series(np.where(factor > 0, factor, np.nan))
    filled = known.iloc[np.argsort(rows.days, kind="stable")]
    stocks = rows.stocks[filled.index]
    filled = filled.groupby(stocks).ffill().groupby(stocks).bfill().sort_index()
    if (gaps := (known.isna() & filled.notna()).to_numpy() & priced).any():
        reading.warn(
            f"{rows.place(gaps, column)}: {gaps.sum()} price(s) lack this factor, and took the "
            "stock's previous one (or its first). A dividend on those days may be missed."
        )
    if filled.isna().any():
        reading.note(f"A stock with no {column.field} at all was read without dividends.")
    return filled.fillna(1.0).to_numpy()


def _report_unknown_delistings(
    lacking: np.ndarray, rows: Rows, column: Column, reading: Reading
) -> None:
    """Warn of delistings `lacking` a return, known by CRSP's code for that or by their DLSTCD."""
    table = rows.table

    def texts(index: int) -> pd.Series:
        return table.grid.block(table.rows, [index]).to_pandas()

    delisted = texts(column.index).str.fullmatch(r"[PST]|-(55|66|99)(\.0*)?")
    for headings in table.header.values():
        for index in np.flatnonzero([vendors.key(heading) == "dlstcd" for heading in headings]):
            delisted |= pd.to_numeric(texts(int(index)), errors="coerce") >= 200  # 100 is active
    if (unknown := lacking & delisted.to_numpy(bool)).any():
        reading.warn(
            f"{rows.place(unknown, column)}: {len(set(rows.stocks[unknown]))} delisted stock(s) "
            "lack a delisting return, and none was assumed. Such returns are mostly losses, so "
            "mean returns may be too high. Fill in the value that your study assumes."
        )


def _with_delistings(
    returns: np.ndarray,
    delisting: np.ndarray,
    whole: float,
    rows: Rows,
    column: Column,
    reading: Reading,
) -> np.ndarray:
    """Compound each stock's last return with that of its delisting. `whole` stands for 100%."""
    delisted = ~np.isnan(delisting) & ~np.isin(delisting, vendors.CRSP_MISSING_NUMBERS)
    _report_unknown_delistings(~delisted, rows, column, reading)
    # Some users fill the column's gaps with zeros, which change nothing.
    delisted &= delisting != 0
    events = pd.DataFrame({"stock": rows.stocks, "day": rows.days, "value": delisting})[delisted]
    again = events.drop_duplicates().duplicated(["stock", "value"])
    if again.any():
        raise InputError(
            f"{rows.place(np.arange(len(returns)) == again.idxmax(), column)}: the stock has this "
            "delisting return on an earlier row too. Merge delistings by stock and date, or set "
            "`column` to read the returns without them."
        )
    reading.note(f"Included {len(again)} delisting return(s).")
    # A return that equals the delisting return has been filled in from it already.
    before = np.where(np.isnan(returns) | (returns == delisting), 0.0, returns)
    return np.where(delisted, before + delisting + before * delisting / whole, returns)
