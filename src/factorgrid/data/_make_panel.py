"""From a long table to a panel, by the same steps as a study."""

import re
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from factorgrid.data._alarms import data_alarms, warn_of
from factorgrid.data._alignment import Aligned, align_markets
from factorgrid.data._long import factor_tables, fields, in_order, is_dated
from factorgrid.data._panel import assemble_panel, standardize_panel
from factorgrid.data._periods import by_period_end, frequency, within
from factorgrid.data._returns import RISK_FREE
from factorgrid.data._settings import Settings, Tables
from factorgrid.data._sources import factors_in, in_window, pick_factors, refuse_second_subtraction
from factorgrid.data._stock_selection import select_series, select_stocks
from factorgrid.data._values import on_shared_periods
from factorgrid.data.labelled._unpacking import show_label
from factorgrid.data.readers._words import says_excess, says_log
from factorgrid.errors import DataWarning, InputError
from factorgrid.support._markets import bound_or_none
from factorgrid.support._memory import require_memory
from factorgrid.support._warnings import warn

_CHOICES = {
    "kind": (None, "returns", "prices", "values"),
    "weekly_dates": (None, "start", "end"),
    "missing": (None, "raise", "impute", "pairwise"),
    "factor_alignment": ("ffill", "compound"),
    "excess_returns": (False, True),
}
_RETURN_HEADING = re.compile(r"(?i)(?!.*(log|ln))(.*[\W_]|[dm]|dly|mth)?ret(x|urns?)?([\W_].*)?")
_PRICE_HEADING = re.compile(r"(?i).*(price|close|prc).*")
_LARGEST_USUAL_RETURN = 0.25
_BYTES_PER_CELL = 8 * 12  # the steps hold about a dozen copies at their peak


def make_panel(
    frame: Any,
    factors: Any = None,
    *,
    time: Hashable = "date",
    row: Hashable = "ticker",
    column: Hashable | None = None,
    value: Hashable = "ret",
    industry: Hashable | None = None,
    market_cap: Hashable | None = None,
    kind: Literal["returns", "prices", "values"] | None = None,
    factor_names: Sequence[str] | None = None,
    excess_returns: bool = False,
    start: Any = None,
    end: Any = None,
    calendar: Hashable = "common",
    weekly_dates: Literal["start", "end"] | None = None,
    factor_alignment: Literal["ffill", "compound"] = "ffill",
    missing: Literal["raise", "impute", "pairwise"] | None = None,
    max_missing: float | None = None,
    stocks_per_industry: int | None = None,
    simulated: bool = False,
) -> xr.Dataset:
    """Select, align and standardize the series of a long table, as a study does with its files.

    Parameters
    ----------
    frame : pandas or polars DataFrame
        A line for each period and series.
    factors : DataFrame or mapping, optional
        One table for all columns, or a mapping from each column to its table. The periods are its
        index, or a column named as `time`. A column RF is the risk-free rate, not a factor.
    time, row, column, value : str
        The frame's columns that hold the period, the two labels and the number. Without `column`
        the panel has a single column.
    industry, market_cap : str, optional
        With `industry` the rows are slots, such as "Energy 2", which each column fills with its
        largest series by their last `market_cap`, or else with its first. Without it, the rows are
        the names that all columns share.
    kind : {"returns", "prices", "values"}, optional
        Returns are simple and in decimals, and are compounded over days that the calendar leaves
        out. Prices become returns. Values are never compounded or filled, and their periods need
        not be dates. By default, small numbers of both signs on daily to monthly dates are returns
        and all else is values; a warning says so if the guess changes the panel.
    factor_names : sequence of str, optional
        The factors to use; by default, all.
    excess_returns : bool
        Whether to subtract the risk-free rate.
    start, end : date, year or period, optional
        The window; both ends are included.
    calendar : str
        The panel's periods: "common", "union", a column's label or an exchange code.
    weekly_dates : {"start", "end"}, optional
        Which day of its week a Sunday or a Monday names.
    factor_alignment : {"ffill", "compound"}
        Whether a return meets its last day's factors, or those of all the days that it spans.
    missing : {"raise", "impute", "pairwise"}, optional
        With "impute" or "pairwise" a gap stays NaN, for a fit with that setting. With "raise" the
        last price is carried forward. As in a study, that is the default only with `industry`.
    max_missing : float, optional
        The largest share of periods that a series may lack: 0.5, or 0.05 with "raise". A row is
        dropped if one of its series lacks more. At 1 and without `industry`, a row stays even if
        some of its cells never exist, and those cells are NaN throughout.
    stocks_per_industry : int, optional
        The most rows for an industry. Each is cut to the count of its shortest column.
    simulated : bool
        Marks every result as coming from simulated data.

    Returns
    -------
    Dataset
        As `load_panel` gives it, ready for `MatrixFactorModel` or `auto_fit`.

    Examples
    --------
    Simulated trade between three countries, none of which trades with itself:

    >>> import pandas as pd
    >>> import factorgrid as fg
    >>> countries = ["DE", "FR", "JP"]
    >>> lines = pd.MultiIndex.from_product(
    ...     [range(1980, 2020), countries, countries], names=["year", "seller", "buyer"]
    ... ).to_frame(index=False)
    >>> lines["flow"] = fg.simulate(periods=40, rows=3, columns=3).returns.ravel()
    >>> trade = lines.query("seller != buyer")
    >>> panel = fg.make_panel(
    ...     trade, time="year", row="seller", column="buyer", value="flow", max_missing=1
    ... )
    >>> panel["returns"].shape
    (40, 3, 3)
    >>> int(panel["returns"].isnull().all("time").sum())
    3
    """
    _check_choices(
        kind=kind,
        weekly_dates=weekly_dates,
        missing=missing,
        factor_alignment=factor_alignment,
        excess_returns=excess_returns,
    )
    _check_sizes(industry, market_cap, stocks_per_industry, max_missing)
    labels = {"time": time, "row": row, "column": column, "industry": industry}
    long = fields(frame, labels | {"value": value, "market_cap": market_cap})
    long = long.assign(column=long.get("column", str(value)))
    rows, columns = in_order(long["row"]), in_order(long["column"])
    long = long.astype({"row": str, "column": str})
    missing = missing or ("impute" if industry is None else "raise")
    empty_cells = max_missing == 1 and missing != "raise" and industry is None
    if empty_cells and rows.keys() == columns.keys():
        columns = {name: columns[name] for name in rows}  # so that a diagonal is one
    tables = _tables(long, list(rows), list(columns), empty_cells=empty_cells)
    known = _known_factors(factor_tables(factors, columns, time, column), factor_names)
    universe = None if industry is None else _universe(long)
    usual_limit = 0.05 if missing == "raise" else 0.5
    study: Settings = {
        "study": str(value),
        "simulated": simulated,
        "start": start,
        "end": end,
        "calendar": str(calendar),
        "weekly_dates": weekly_dates,
        "factor_alignment": factor_alignment,
        "excess_returns": excess_returns,
        "model": {"missing": missing},
        "max_missing": usual_limit if max_missing is None else max_missing,
        "empty_cells": empty_cells,
        "stocks_per_industry": stocks_per_industry or 0,  # 0 is as many as every column has
        "short_industry": "trim",
    }
    guess = kind or _guess_kind(long, tables, value)
    if guess == "returns" and says_excess(str(value)):
        refuse_second_subtraction(f"Column {value!r}", study)
    if kind == "returns" and says_log(str(value), of_values=True):
        warn(
            f"The numbers in {value!r} were taken for simple returns, though the heading speaks of "
            'logs. Convert them with np.expm1, or pass kind="values" to keep them as they are.',
            DataWarning,
        )
    if guess == "values":
        shared = on_shared_periods(tables, study)
        selection = select_series(shared, universe, study)
        aligned = align_markets(shared, known, {}, selection, study)
    else:
        try:
            selection, aligned = _as_returns(guess, tables, known, universe, study)
        except InputError as error:
            if kind or _RETURN_HEADING.fullmatch(str(value)):
                raise
            hint = f'The numbers in {value!r} were taken for returns; if not, pass kind="values".'
            raise InputError(f"{error} {hint}") from None
    if kind is None and guess == "returns" and not _RETURN_HEADING.fullmatch(str(value)):
        _warn_if_changed(aligned.returns, tables, value, weekly_dates)

    returns, x, risk_free, _ = aligned
    panel = standardize_panel(assemble_panel(returns, x, selection, study, risk_free))
    own: dict[str, Any] = {
        "time": returns.index.rename("time"),
        "column": _labels("column", (columns[name] for name in panel.indexes["column"])),
    }
    if industry is None or len(columns) == 1:
        own["row"] = _labels("row", (rows[name] for name in panel.indexes["row"]))
    sides = {"row_side": str(row), "column_side": "column" if column is None else str(column)}
    sides |= {"quantity": "values"} if guess == "values" else {}
    panel = panel.assign_coords(own).assign_attrs(sides)
    panel["returns"].attrs.update(sides)
    return panel


def _labels(axis: str, labels: Iterable[Hashable]) -> tuple[str, pd.Index]:
    """Make a coordinate on which a tuple is one label."""
    return axis, pd.Index(list(labels), tupleize_cols=False)


def _check_choices(**given: Any) -> None:
    for name, choice in given.items():
        if choice not in _CHOICES[name]:
            allowed = ", ".join(map(repr, _CHOICES[name]))
            raise InputError(f"`{name}` is {choice!r}, but must be one of {allowed}.")


def _check_sizes(industry: Any, market_cap: Any, most: Any, max_missing: Any) -> None:
    if industry is None and (market_cap is not None or most is not None):
        raise InputError("`market_cap` and `stocks_per_industry` go only with `industry`.")
    if most is not None and not (isinstance(most, int | np.integer) and most > 0):
        raise InputError(f"`stocks_per_industry` is {most!r}, but must be a whole number from 1.")
    is_share = isinstance(max_missing, int | float) and 0 <= max_missing <= 1
    if max_missing is not None and not is_share:
        raise InputError(f"`max_missing` is {max_missing!r}, but must be a share from 0 to 1.")


def _tables(
    long: pd.DataFrame, rows: list[str], columns: list[str], *, empty_cells: bool
) -> Tables:
    """Give each column its table by period; with `empty_cells`, one that has every row."""
    periods = long["time"].nunique()
    series = len(rows) * len(columns) if empty_cells else long.groupby(["row", "column"]).ngroups
    require_memory(
        _BYTES_PER_CELL * periods * series, f"A panel of {periods:,} periods × {series:,} series"
    )
    tables = {}
    for name in columns:
        table = long[long["column"] == name].pivot(index="time", columns="row", values="value")
        labels = [label for label in rows if empty_cells or label in table]
        table = table.reindex(columns=labels).sort_index().dropna(how="all")
        if len(table) < 2:
            raise InputError(
                f"{name} has values in {len(table)} periods. Leave it out of the frame."
            )
        tables[name] = table.rename_axis(index=None, columns=None)
    return tables


def _known_factors(tables: Tables, names: Sequence[str] | None) -> Tables:
    if names is None:
        names = factors_in(tables.values())
    elif names and not tables:
        raise InputError("`factor_names` needs `factors`. Give them, or leave it out.")
    names = [names] if isinstance(names, str) else names
    return {c: pick_factors(c, [table], names, risk_free=True) for c, table in tables.items()}


def _universe(long: pd.DataFrame) -> pd.DataFrame:
    """List the series, each with its last industry and market cap."""
    industries = list(in_order(long["industry"]))
    lines = long.assign(
        industry=long["industry"].astype(str), market_cap=long.get("market_cap", np.nan)
    )
    by_series = (
        lines.assign(line=lines.index).sort_values("time", kind="stable").groupby(["column", "row"])
    )
    stocks = by_series.agg({"industry": "last", "market_cap": "last", "line": "min"}).reset_index()
    stocks = stocks.iloc[np.lexsort((stocks["line"], stocks["industry"].map(industries.index)))]
    return stocks.rename(columns={"column": "region", "row": "ticker"}).assign(name="")


def _guess_kind(long: pd.DataFrame, tables: Tables, heading: Hashable) -> str:
    values, named = long["value"].dropna(), _RETURN_HEADING.fullmatch(str(heading))
    small = -1 <= values.min() < 0 < values.max() and values.abs().median() < _LARGEST_USUAL_RETURN
    dated = all(map(is_dated, tables.values()))
    frequencies = {frequency(table) for table in tables.values()} if dated else set()
    if dated and small and (named or frequencies <= {"daily", "weekly", "monthly"}):
        return "returns"
    if dated and named:
        advice = "do not look like returns in decimals. If they are percent, divide them by 100"
    elif dated and values.min() >= 0 and _PRICE_HEADING.fullmatch(str(heading)):
        advice = 'may be prices. To study their returns, pass kind="prices"'
    else:
        return "values"
    warn(
        f"The numbers in {heading!r} were used as they are, but {advice}; otherwise "
        'pass kind="values".',
        DataWarning,
    )
    return "values"


def _warn_if_changed(
    returns: pd.DataFrame, tables: Tables, heading: Hashable, weekly_dates: str | None
) -> None:
    given = pd.concat(
        {name: _by_day(table, name, weekly_dates) for name, table in tables.items()},
        axis=1,
        sort=True,
    )
    if not np.allclose(returns, given.reindex_like(returns), rtol=0, atol=1e-10, equal_nan=True):
        warn(
            f"The numbers in {heading!r} were taken for returns, and so were compounded or filled "
            'to fit the calendar. Pass kind="returns" to confirm that, or kind="values" to keep '
            "them as they are.",
            DataWarning,
        )


def _by_day(table: pd.DataFrame, name: str, weekly_dates: str | None) -> pd.DataFrame:
    if not is_dated(table):
        raise InputError(
            f"{name}: returns, prices and their factors need dates, one a day at most, but there "
            f'is the period {show_label(table.index[0])}. Give dates, or pass kind="values".'
        )
    return by_period_end(table.set_axis(pd.DatetimeIndex(table.index).normalize()), weekly_dates)


def _as_returns(
    kind: str, tables: Tables, known: Tables, universe: pd.DataFrame | None, study: Settings
) -> tuple[pd.DataFrame, Aligned]:
    study = study | {"start": _day(study["start"], "start"), "end": _day(study["end"], "end")}
    weeks = study["weekly_dates"]
    prices = {
        name: in_window(_by_day(t, name, weeks), kind, study, name) for name, t in tables.items()
    }
    known = {name: _by_day(table, f"The factors of {name}", weeks) for name, table in known.items()}
    for name, table in known.items():
        is_compounded = RISK_FREE in table or study["factor_alignment"] == "compound"
        if is_compounded and table.min().min() < -1:
            raise InputError(
                f"The factors of {name} fall to {table.min().min():g}, so they are not returns in "
                "decimals. If they are percent, divide them by 100."
            )
    selection = select_stocks(prices, universe, study)
    aligned = align_markets(prices, known, {}, selection, study)
    _warn_if_cut(prices, aligned.returns.index, study)
    warn_of(data_alarms(prices, known, {}, selection, aligned.returns, study))
    return selection, aligned


def _warn_if_cut(prices: Tables, kept: pd.Index, study: Settings) -> None:
    """Say so if one column's short history has cost the others a tenth of theirs."""
    spans = {
        name: within(table, study["start"], study["end"]).index for name, table in prices.items()
    }
    longest, shortest = (pick(spans, key=lambda name: len(spans[name])) for pick in (max, min))
    periods = spans[longest][1:]  # of prices, the first is only a base
    if (lost := int(np.sum((periods < kept[0]) | (periods > kept[-1])))) > len(periods) / 10:
        warn(
            f"The panel runs only from {kept[0]:%Y-%m-%d} to {kept[-1]:%Y-%m-%d}, and leaves out "
            f"{lost} periods of {longest}, since {shortest} is shorter. To keep them, leave "
            f"{shortest} out of the frame.",
            DataWarning,
        )


def _day(bound: Any, side: str) -> str | None:
    """Return the first or the last day of a year, a month or a day."""
    if bound is None:
        return None
    try:
        return bound_or_none(pd.Period(str(bound)).asfreq("D", side).strftime("%Y-%m-%d"))
    except ValueError as error:
        raise InputError(f"`start` and `end` must be days such as 2018-01-31: {error}") from None
