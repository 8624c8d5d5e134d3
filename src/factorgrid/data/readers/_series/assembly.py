"""Put values in their places, and settle dates that occur twice."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from factorgrid.data.readers._bytes.containers import check_size
from factorgrid.data.readers._cells.dates import typical_gap
from factorgrid.data.readers._messages import Reading, quote
from factorgrid.data.readers._options import Options
from factorgrid.data.readers._series.units import Declared
from factorgrid.errors import InputError


@dataclass(frozen=True, eq=False)
class Block:
    """The series of one table: `values` is (days, names), and `units` has an entry a name.

    `logs` holds the positions of the series whose headings say that they are log returns.
    `heading` is that of the values, if the table has a single series.
    """

    label: str
    days: np.ndarray
    names: list[str]
    values: np.ndarray
    units: list[Declared | None]
    logs: Sequence[int] = ()
    heading: str = ""


def fill_slots(
    slots: np.ndarray,
    values: np.ndarray,
    n_slots: int,
    duplicates: str,
    conflict: Callable[[int, int, int], InputError],
    reading: Reading,
) -> np.ndarray:
    """Put row i of `values` at row ``slots[i]`` of an array of NaN.

    Rows may share a slot if they agree, a missing value agreeing with anything. Otherwise
    `duplicates` chooses, or ``conflict(first_row, second_row, column)`` is raised.
    """
    filled = np.full((n_slots, values.shape[1]), np.nan)
    filled[slots] = values
    taken = np.zeros(n_slots, dtype=bool)
    taken[slots] = True
    n_repeats = len(slots) - int(taken.sum())
    if not n_repeats:
        return filled
    rows = np.flatnonzero(np.bincount(slots)[slots] > 1)
    groups = pd.DataFrame(values[rows]).groupby(slots[rows])
    kept = groups.last() if duplicates == "last" else groups.first()
    filled[kept.index] = kept.to_numpy()
    differing = (values[rows] != filled[slots[rows]]) & ~np.isnan(values[rows])
    if not differing.any():
        reading.note(f"Merged {n_repeats} repeated row(s) with the same values.")
    elif duplicates == "error":
        position, column = divmod(int(differing.argmax()), values.shape[1])
        second = int(rows[position])
        first = int(((slots == slots[second]) & ~np.isnan(values[:, column])).argmax())
        raise conflict(first, second, column)
    else:
        reading.note(f"Kept the {duplicates} value of dates that occur twice ({n_repeats} rows).")
    return filled


def join(blocks: list[Block], label: str, options: Options, reading: Reading) -> pd.DataFrame:
    """Join the blocks of a folder, an archive or a sheet of date/value pairs, by date and name."""
    days, names, values = blocks[0].days, blocks[0].names, blocks[0].values
    if len(blocks) > 1:
        _check_one_frequency(blocks)
        days = np.unique(np.concatenate([block.days for block in blocks]))
        names = list(dict.fromkeys(name for block in blocks for name in block.names))
        check_size(f"{label}, as dates × names,", 8 * len(days) * len(names), options.size_limit)
        values = np.full((len(days), len(names)), np.nan)
        positions = {name: j for j, name in enumerate(names)}
        for block in blocks:
            columns = np.array([positions[name] for name in block.names])
            at = np.ix_(np.searchsorted(days, block.days), columns)
            old, new = values[at], block.values
            if (np.abs(old - new) > 0).any():
                if options.duplicates == "error":
                    raise _two_values_error(block, old, blocks)
                reading.note(f"Kept the {options.duplicates} value where two parts share a date.")
            first, second = (new, old) if options.duplicates == "last" else (old, new)
            values[at] = np.where(np.isnan(first), second, first)
    index = pd.DatetimeIndex(days.astype("datetime64[us]"), name="date")
    return pd.DataFrame(values, index=index, columns=pd.Index(names, dtype="str"), copy=False)


def _check_one_frequency(blocks: list[Block]) -> None:
    spacings = {b.label: typical_gap(b.days) for b in blocks if len(b.days) > 2}
    daily = next((label for label, days in spacings.items() if days < 5), None)
    monthly = next((label for label, days in spacings.items() if 28 <= days <= 31.5), None)
    if daily and monthly:
        raise InputError(
            f"{daily} is daily and {monthly} is monthly, so they cannot be joined. Keep one kind, "
            "or choose a file of an archive with `member`."
        )


def _two_values_error(block: Block, old: np.ndarray, blocks: list[Block]) -> InputError:
    i, j = np.argwhere(np.abs(old - block.values) > 0)[0]
    name, day = block.names[j], block.days[i]
    earlier = next(other for other in blocks if name in other.names and day in other.days)
    return InputError(
        f"{quote(name)} has two values for {day}: {old[i, j]} in {earlier.label} and "
        f"{block.values[i, j]} in {block.label}. Remove one, choose a file of an archive with "
        "`member`, or set `duplicates` to first or last."
    )
