"""Find the exchange's date of a time stamp that may be written in another zone."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from factorgrid.data.readers._messages import Reading
from factorgrid.errors import InputError

#: Names the cell of the i-th stamp, and quotes it, for a message.
Cite = Callable[[int], str]

_FRIDAY, _SATURDAY, _SUNDAY, _MONDAY = 4, 5, 6, 0


def local_days(
    days: np.ndarray,
    minutes: np.ndarray,
    offsets: np.ndarray,
    timezone: str | None,
    cite: Cite,
    reading: Reading,
) -> np.ndarray:
    """Keep each date as written, unless `timezone` says where the exchange is.

    Parameters
    ----------
    days : ndarray of datetime64[D]
    minutes, offsets : ndarray
        Each stamp's minutes from midnight, and from UTC (NaN if it does not say).
    """
    zoned = ~np.isnan(offsets)
    if timezone and minutes.any() and not zoned.any():
        # Stamps in UTC that have lost their mark are all midnight at the exchange.
        local = pd.DatetimeIndex(days + minutes.astype("m8[m]"), tz="UTC").tz_convert(timezone)
        if (local == local.normalize()).all():
            offsets, zoned = np.zeros(len(days)), ~zoned
    if timezone and zoned.any():
        return _converted(days, minutes, offsets, timezone, cite, reading)
    # Midnight in a zone to the east is a whole quarter of an hour, late on the day before.
    late = minutes >= 600
    if (i := _sunday_without_fridays(days, late & zoned)) is not None:
        raise InputError(
            f"{cite(i)} is a Sunday and no such stamp is a Friday, so the times seem not to be "
            "the exchange's. Set `timezone`, such as Asia/Tokyo."
        )
    evening = _sunday_without_fridays(days, minutes >= (1020 if timezone else 600))
    if (i := _shifted_weekend(days) if evening is None else evening) is not None:
        # Some markets trade from Sunday to Thursday, and a plain date gives no more cause to doubt.
        doubted = minutes[i] or _weekdays(days)[i] == _SATURDAY
        (reading.warn if doubted and (i == evening or not timezone) else reading.note)(
            f"{cite(i)} is a {days[i].item():%A}, and the weeks lack a weekday instead, so the "
            "dates may be a day off. Set `timezone` to the exchange's: that mends stamps that are "
            "its midnight in UTC, and confirms a market that trades on such days."
        )
    late &= minutes % 15 == 0
    if _precede_month_starts(days, late):
        remedy = (
            "Set `timezone`" if zoned.any() else "Add +00:00 to times in UTC and set `timezone`"
        )
        doubt = (
            f"{cite(int(late.argmax()))} may be midnight on the first of the next month at the "
            f"exchange, which would put every bar a month early. {remedy}, such as Asia/Tokyo."
        )
        # It may be a closing time instead, unless it falls on a weekend.
        in_utc, on_weekend = late & (offsets == 0), late & (_weekdays(days) >= _SATURDAY)
        if (in_utc & on_weekend).any():
            raise InputError(doubt)
        if (in_utc | on_weekend).any():
            reading.warn(doubt)
    return days


def _converted(
    days: np.ndarray,
    minutes: np.ndarray,
    offsets: np.ndarray,
    timezone: str,
    cite: Cite,
    reading: Reading,
) -> np.ndarray:
    moments = ~np.isnan(offsets)
    # Midnight marks a date with no time, unless the week runs from Tuesday to Saturday.
    midnight = moments & (minutes == 0)
    weekdays = _weekdays(days[midnight])
    evenings = _SATURDAY in weekdays and _MONDAY not in weekdays and not _is_monthly(days)
    if midnight.sum() > moments.sum() / 2 and not evenings:
        moments &= ~midnight
        reading.note("Stamps at midnight mark dates, so `timezone` did not move them.")
    utc = days[moments] + (minutes - offsets)[moments].astype("timedelta64[m]")
    local = days.copy()
    local[moments] = pd.DatetimeIndex(utc, tz="UTC").tz_convert(timezone).tz_localize(None)
    moved = local < days
    i = _sunday_without_fridays(local, moved)
    if i is None and _precede_month_starts(local, moved):
        on_weekend = moved & (_weekdays(local) >= _SATURDAY)
        i = int(on_weekend.argmax()) if on_weekend.any() else None
    if i is not None:
        raise InputError(
            f"{cite(i)} falls on a {local[i].item():%A} in {timezone}, which moves the dates back "
            "a day. Set `timezone` to the exchange's own zone, or remove it."
        )
    if shifted := (local != days).sum():
        reading.note(f"`timezone` changed the day of {shifted} stamp(s).")
    return local


def _weekdays(days: np.ndarray) -> np.ndarray:
    return (days.astype(int) + 3) % 7


def _sunday_without_fridays(days: np.ndarray, chosen: np.ndarray) -> int | None:
    """Find a Sunday among the chosen days, if none of them is a Friday."""
    weekdays = np.where(chosen, _weekdays(days), -1)
    early = _SUNDAY in weekdays and _FRIDAY not in weekdays and not _is_monthly(days)
    return int((weekdays == _SUNDAY).argmax()) if early else None


def _shifted_weekend(days: np.ndarray) -> int | None:
    """Find a Sunday or a Saturday, if many weeks begin with the one or end with the other."""
    ordered = np.unique(days)
    weekends = np.diff(ordered).astype(int) == 3
    ends, starts = ordered[:-1][weekends], ordered[1:][weekends]
    for odd in (starts[_weekdays(starts) == _SUNDAY], ends[_weekdays(ends) == _SATURDAY]):
        if len(odd) > max(1, len(ends) / 3):
            return int((days == odd[0]).argmax())
    return None


def _is_monthly(days: np.ndarray) -> bool:
    """Tell dates that lie a month or more apart, allowing for markets that differ by a day."""
    gaps = np.diff(np.unique(days)).astype(int)
    return bool(len(gaps) and (gaps >= 25).mean() > 0.25)


def _precede_month_starts(days: np.ndarray, chosen: np.ndarray) -> bool:
    """Tell whether monthly dates, where chosen, are the day before a month's first (session)."""
    next_days = pd.DatetimeIndex(days[chosen] + np.timedelta64(1, "D")).day
    return bool(_is_monthly(days) and 1 in next_days and (next_days <= 10).mean() >= 0.9)
