"""Check that a table's dates make sense as a calendar."""

import numpy as np
import pandas as pd

from factorgrid.data.readers._cells.dates import typical_gap
from factorgrid.data.readers._messages import Reading, listing

#: Each kind of period: its name, its code in pandas, and the least and most days between two.
_PERIODS = (("week", "W-SAT", 6, 8), ("month", "M", 28, 32), ("quarter", "Q", 88, 93))
_DAY, _HALF_YEAR = np.timedelta64(1, "D"), np.timedelta64(182, "D")


def with_checked_dates(frame: pd.DataFrame, label: str, reading: Reading) -> pd.DataFrame:
    """Name the dates that do not belong, and drop a last row that is certainly one too many."""
    observed = frame.notna().to_numpy()
    all_days = frame.index.to_numpy("datetime64[D]")
    days, fullest = all_days[observed.any(axis=1)], all_days[observed[:, observed.sum(0).argmax()]]
    gap = typical_gap(fullest)
    # A period that has begun may be dated by its end.
    latest = np.datetime64("today") + (1 + int(gap if len(days) > 1 else 365)) * _DAY
    if len(future := days[days > latest]):
        reading.warn(
            f"{label}: {len(future)} date(s) lie in the future, from {future[0]}. Check the years, "
            "which are safest with four digits, and `dayfirst`."
        )
    if gap < 4 and len(stray := _rare_weekends(days)):
        reading.warn(
            f"{label} has values on a Saturday or Sunday, though hardly ever otherwise: "
            f"{listing(stray, 5)}. Unless the market was open, delete the row, or set a study's "
            "`sessions`."
        )
    return _without_latest_quote(frame, fullest, label, reading)


def _without_latest_quote(
    frame: pd.DataFrame, days: np.ndarray, label: str, reading: Reading
) -> pd.DataFrame:
    """Report a last row in the same period as the one before, and drop it if it is a copy."""
    gap = typical_gap(days)
    found = next((period for period in _PERIODS if period[2] <= gap <= period[3]), None)
    if found is None or len(days) < 4:
        return frame
    periods = pd.DatetimeIndex(days).to_period(found[1])
    if periods[-1] != periods[-2] and typical_gap(days[-2:]) < 0.6 * gap:
        reading.note(f"The last row, {days[-1]}, covers only a part of a {found[0]}.")
    if periods[-1] != periods[-2] or not periods[:-1].is_unique:
        return frame
    extra = f"{label}: the extra row for {days[-1]} is in the same {found[0]} as {days[-2]}"
    last = frame.loc[days[-1]].dropna()
    if last.equals(frame.loc[days[-2], last.index]):
        reading.warn(f"{extra} and repeats its values, so it was dropped.")
        return frame.drop(days[-1])
    reading.warn(f"{extra}, as a vendor's latest quote would be. Delete one of the two.")
    return frame


def _rare_weekends(days: np.ndarray) -> np.ndarray:
    """Find the Saturdays and Sundays that are rare in their own year: habits change over time."""
    stray = []
    for weekday in ("Sat", "Sun"):
        present = days[np.is_busday(days, weekmask=weekday)]
        first = np.maximum(present - _HALF_YEAR, days[0])
        stop = np.minimum(present + _HALF_YEAR, days[-1]) + _DAY
        count = np.searchsorted(present, stop) - np.searchsorted(present, first)
        possible = np.busday_count(first, stop, weekmask=weekday)
        stray.append(present[(count <= np.maximum(possible / 4, 1)) & (count < possible)])
    return np.sort(np.concatenate(stray))
