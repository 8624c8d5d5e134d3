"""Tell percent from decimals, and prices from returns."""

import re
from collections.abc import Container
from typing import NamedTuple

import numpy as np
import pandas as pd

from factorgrid.data._timeline import Timeline
from factorgrid.data.readers._cells.dates import typical_gap
from factorgrid.data.readers._messages import Reading, listing, quote
from factorgrid.data.readers._series.factor_names import canonical_factor_name, is_known_factor
from factorgrid.data.readers._words import field_of, is_change
from factorgrid.errors import InputError

HIGHEST_RATE = 0.2  # a year; a higher risk-free rate is probably in other units
#: Bounds on the typical absolute daily return. Equities and factors move 0.1% to 5% a day, so
#: decimals lie below the first and percentages above the second. Between them, the user decides.
LARGEST_DECIMAL = 0.05
SMALLEST_PERCENT = 0.1
_SIGNS = "% signs"


class Declared(NamedTuple):
    """Units, and what shows them."""

    units: str
    evidence: str


def declared_units(heading: str, signed: bool, vendor: str | None, french: bool) -> Declared | None:
    """Give the units that a file states for a column, by signs, heading or vendor."""
    if signed:
        return Declared("percent", _SIGNS)
    field = field_of(heading)
    if re.search(r"[(（\[](in )?[%％][)）\]]", heading) or (
        "%" in heading and (field or is_change(heading))
    ):
        return Declared("percent", "the heading")
    if french:
        return Declared("percent", "the French library's convention")
    if vendor == "akshare" and field and field.role == "returns":
        return Declared("percent", "akshare's convention")
    if vendor in ("CRSP", "JKP") and field and field.role == "returns":
        return Declared("decimal", f"{vendor}'s convention")
    return Declared(field.units, f"the heading {heading}") if field and field.units else None


def typical_sizes(values: np.ndarray, days: np.ndarray) -> np.ndarray:
    """Give each column's mean absolute value, scaled to one trading day; NaN if it has none.

    Zeros are left out, as stale prices make them, and the largest 1% too, as faults make those.
    """
    spacing = typical_gap(days)
    sizes = np.full(values.shape[1], np.nan)
    for j, column in enumerate(values.T):
        moves = np.abs(column[np.abs(column) > 0])
        if len(moves):
            keep = len(moves) - len(moves) // 100
            sizes[j] = np.partition(moves, keep - 1)[:keep].mean()
    return sizes / np.sqrt(1.0 if spacing < 5 else spacing * 252 / 365)


def _guess(
    sizes: np.ndarray, names: list[str], kind: str, levels: Container[str]
) -> tuple[str | None, float, np.ndarray]:
    """Give the units that sizes suggest, the size behind that, and the columns that count.

    Among factors, `levels` count only if there is nothing else, and so do unknown names.
    """
    usable = np.isfinite(sizes)
    # A bill rate in percent is as small as a stock's return in decimals.
    usable &= np.array([canonical_factor_name(name) != "RF" for name in names], dtype=bool)
    if kind == "factors":
        for preferred in ([name not in levels for name in names], map(is_known_factor, names)):
            narrowed = usable & np.fromiter(preferred, dtype=bool)
            usable = narrowed if narrowed.any() else usable
    size = float(np.median(sizes[usable])) if usable.any() else np.nan
    found = "decimal" if size < LARGEST_DECIMAL else "percent" if size > SMALLEST_PERCENT else None
    return found, size, usable


def check_convention(
    declared: Declared, sizes: np.ndarray, names: list[str], kind: str, label: str, reading: Reading
) -> None:
    """Refuse values that contradict their heading, as when someone rescaled them and kept it."""
    found, size, _ = _guess(sizes, names, kind, reading.doubts)
    if found not in (None, declared.units) and declared.evidence != _SIGNS:
        raise InputError(
            f"{label}: going by {declared.evidence} the units are {declared.units}, but values of "
            f"about {size:.2g} a day look like {found}. Set `units` to percent or decimal."
        )
    if kind == "factors" and declared.units == "percent" and declared.evidence != _SIGNS:
        _doubt_decimals(sizes, names, label, reading)


def settle_units(
    sizes: np.ndarray, names: list[str], kind: str, stated: str | None, label: str, reading: Reading
) -> Declared:
    """Decide the units of columns that declare none, from `typical_sizes` or as stated."""
    found, size, usable = _guess(sizes, names, kind, reading.doubts)
    if stated:
        if found not in (None, stated):
            reading.warn(
                f"{label}: `units` is {stated}, but values of about {size:.2g} a day look like "
                f"{found}. They were read as stated."
            )
        return Declared(stated, "as set")
    if not np.isfinite(sizes).any():
        return Declared("decimal", "all values are zero or missing")
    if found is None:
        example = f"values of about {size:.2g} a day" if usable.any() else "a risk-free rate alone"
        raise InputError(
            f"{label}: {example} could be percent or decimals. Set `units` to percent or decimal."
        )
    odd = usable & ((sizes > 25 * size) | (sizes < size / 25))
    if odd.any():
        reading.warn(
            f"{label} was read as {found}, but {listing(np.array(names)[odd])} differ(s) in size "
            "from the other columns by a factor of 25 or more. Check that all have the same units."
        )
    if kind == "factors" and found == "percent":
        _doubt_decimals(np.where(odd, np.nan, sizes), names, label, reading)
    return Declared(found, "by the size of the values")


def _doubt_decimals(sizes: np.ndarray, names: list[str], label: str, reading: Reading) -> None:
    """Doubt the factors that are read as percent, but by themselves look like decimals."""
    for name, size in zip(names, sizes, strict=True):
        if size < LARGEST_DECIMAL and canonical_factor_name(name) != "RF":
            reading.doubts.setdefault(
                name,
                f"{label} was read as percent, but {quote(name)} moves about {size:.2g} a day, "
                "like decimals. Give all columns the same units, or set `units` to confirm.",
            )


def resolve(declared: Declared, stated: str | None, label: str, reading: Reading) -> Declared:
    """Let the user's setting override a convention, though not a % sign."""
    if stated in (None, declared.units):
        return declared
    if declared.evidence == _SIGNS:
        raise InputError(f"{label}: `units` is decimal, but values have % signs. Remove `units`.")
    reading.note(f"`units` overrides {declared.evidence} ({declared.units}).")
    return Declared(str(stated), "as set")


def _observed(values: np.ndarray, names: list[str], least: int) -> dict[str, np.ndarray]:
    """Give the columns with at least so many values."""
    columns = {name: c[~np.isnan(c)] for name, c in zip(names, values.T, strict=True)}
    return {name: column for name, column in columns.items() if len(column) >= least}


def check_are_prices(values: np.ndarray, names: list[str], label: str, reading: Reading) -> None:
    """Report series that keep changing sign. Adjusted prices can be negative, but stay so."""
    columns, changing = _observed(values, names, 2), []
    for name, column in columns.items():
        signs = np.sign(column[column != 0])
        small = np.abs(column).max() < 1 or np.count_nonzero(np.diff(signs)) > 2
        if small and np.count_nonzero(np.diff(signs)) > 0.2 * len(signs):
            changing.append(name)
    # A risk-free rate is no evidence of prices, but RF is a ticker too, and may hold returns.
    steady = [n for n in columns if n not in changing and canonical_factor_name(n) != "RF"]
    if len(changing) > len(steady):
        raise InputError(
            f"{label}: {quote(changing[0])} keeps changing sign, so the file holds returns, not "
            "prices. Give it as `returns` (read_returns), or set `column` to the prices."
        )
    if changing:
        reading.warn(
            f"{label}: {listing(changing)} keeps changing sign, like returns, not prices. Delete "
            "the column, or give the file as `returns` or `factors` if that is what it holds."
        )


def check_are_returns(
    values: np.ndarray, names: list[str], kind: str, stated: bool, label: str, reading: Reading
) -> None:
    """Refuse series that are always positive and barely move. Stated units excuse a short one."""
    columns = _observed(values, names, 20 if stated else 3)
    columns = {name: c for name, c in columns.items() if canonical_factor_name(name) != "RF"}
    levels = {}
    for name, column in columns.items():
        if column.min() >= 0:
            level, step = np.median(column), np.median(np.abs(np.diff(column)))
            if (level > 0.2 or len(column) >= 20) and step < 0.15 * level:
                levels[name] = level
    # Factors are chosen from their file, so any number of levels may stand beside them.
    has_factor = kind == "factors" and any(column.min() < 0 for column in columns.values())
    if len(levels) > len(columns) / 2 and not has_factor:
        name, level = next(iter(levels.items()))
        remedy = "Give the file as `prices` (read_prices)"
        remedy = "Factors must be returns" if kind == "factors" else remedy
        raise InputError(
            f"{label}: {quote(name)} is never negative and moves little around {level:.4g}, so it "
            f"holds prices or index levels, not returns. {remedy}; from gross returns, subtract 1."
        )
    # A factor is a gain or a loss. A count, a yield or a volatility is never negative.
    positive = {n: c for n, c in columns.items() if kind == "factors" and 0 <= c.min() < c.max()}
    counts = (n for n, c in positive.items() if len(c) >= 18 or not (c % 1).any())
    for name in (*levels, *counts):
        reading.doubts[name] = (
            f"{label}: {quote(name)} is never negative, and looks like prices or other levels, not "
            "returns. Delete the column, or choose the others with `names` (in a study, "
            "`factor_names` or `exclude`)."
        )


def yearly_rate(rate: np.ndarray, timeline: Timeline) -> float:
    """Annualize the ninth decile of a rate for one period, to hold it against `HIGHEST_RATE`."""
    return float(np.quantile(rate, 0.9)) * timeline.periods_per_year


def check_rate(rate: pd.Series, label: str, reading: Reading) -> None:
    """Report a risk-free rate, in decimals, that is implausible for its frequency."""
    rate = rate.dropna()
    timeline = Timeline.of(rate.index)
    if len(rate) < 2:
        return
    # Rounded to two decimals of a percent, a monthly rate above 0 is 0.12% a year or more.
    was_divided = "percent" in reading.facts["units"]
    too_small = was_divided and 0 < rate.max() * timeline.periods_per_year < 0.1 / 100
    # No real rate moves in steps of a whole percent a month. A low one in percent seems to.
    too_coarse = (
        timeline.periods_per_year > 9 and rate.nunique() > 1 and np.allclose(rate, rate.round(2))
    )
    high = yearly_rate(rate.to_numpy(), timeline)
    if high > HIGHEST_RATE or too_small or (too_coarse and len(rate) >= 12):
        reading.warn(
            f"{label}: the risk-free rate RF comes to {100 * high:.3g}% a year. It must be the "
            "rate for one period, in the other columns' units. Correct it, or read it by itself, "
            "with `column` and `units`."
        )
