"""The days of the panel."""

from collections.abc import Mapping
from functools import reduce

import numpy as np
import pandas as pd

from factorgrid.data._periods import frequency, is_monthly, timing, usable, weekly_hint, within
from factorgrid.data._timeline import LONGEST_CLOSURE
from factorgrid.errors import DataWarning, InputError
from factorgrid.support._markets import title
from factorgrid.support._warnings import warn

_USUAL_HOLIDAY = 3  # days of the calendar
FEWEST_DAYS = 5


def calendar_days(
    prices: Mapping[str, pd.DataFrame], calendar: str, start: str | None, end: str | None
) -> pd.DatetimeIndex:
    """Return the calendar's days in the window. The first is only the base for returns.

    `calendar` is a region's name, an exchange code such as XSHG, "common" or "union".
    """
    windows = {region: usable(within(table, start, end)) for region, table in prices.items()}
    first = next(iter(windows.values()))
    if len(set(map(timing, windows.values()))) > 1:
        listed = ", ".join(f"{region} is {timing(table)}" for region, table in windows.items())
        raise InputError(
            f"The regions differ in frequency: {listed}. Give them all at one."
            + weekly_hint(listed)
        )
    sessions = {region: pd.DatetimeIndex(table.index) for region, table in windows.items()}
    union = reduce(pd.Index.union, sessions.values())
    if calendar in sessions:
        days = sessions[calendar]
    elif calendar == "common":
        days = reduce(pd.Index.intersection, sessions.values())
    elif calendar == "union":
        days = union
    else:
        daily = frequency(first) == "daily"
        days = exchange_sessions(calendar, start or union[0], union[-1]) if daily else union
    if len(days) < FEWEST_DAYS:
        raise InputError(
            f"The calendar {calendar!r} has only {len(days)} days in the window "
            f"({_spans(sessions)}). Widen `start` and `end`, or choose another `calendar`."
        )
    for region, own in sessions.items():
        _check_coverage(region, own, days)
    monthly = is_monthly(first)
    _warn_if_short(days, sessions, start, end, 2 * LONGEST_CLOSURE if monthly else LONGEST_CLOSURE)
    return pd.DatetimeIndex(days, freq=None, name="date")


def exchange_sessions(
    code: str, start: str | pd.Timestamp, end: pd.Timestamp, key: str = "calendar"
) -> pd.DatetimeIndex:
    """Return the days on which an exchange was open. `key` is the setting that named it."""
    import exchange_calendars

    try:
        return exchange_calendars.get_calendar(code.upper(), start=start, end=end).sessions
    except (ValueError, exchange_calendars.errors.CalendarError) as error:
        other = "common or a region's name" if key == "calendar" else "traded"
        remedy = "Narrow `start` and `end`"
        if "recorded to the year" in str(error):  # some holidays are announced a year at a time
            remedy = "Run `pip install --upgrade exchange-calendars`, or set an earlier `end`"
        raise InputError(
            f"The calendar {code} does not span the window: {error} {remedy}, or set `{key}` to "
            f"{other}."
        ) from None


def _check_coverage(region: str, sessions: pd.DatetimeIndex, days: pd.DatetimeIndex) -> None:
    """Refuse to fill more than a holiday at either end, and point out such a hole in between."""
    if sessions[0] - days[0] > LONGEST_CLOSURE or days[-1] - sessions[-1] > LONGEST_CLOSURE:
        raise InputError(
            f"{_spans({region: sessions})}, but the calendar runs from {days[0]:%Y-%m-%d} to "
            f"{days[-1]:%Y-%m-%d}: its returns would be zero for the rest. Narrow `start` and "
            "`end`, or use `calendar: common`."
        )
    if (unpriced := int(np.sum(days > sessions[-1]))) > _USUAL_HOLIDAY:
        warn(
            f"{_spans({region: sessions})}, so its returns are zero on the calendar's last "
            f"{unpriced} days. Unless that is a holiday, set `end` to its last day.",
            DataWarning,
        )
    gaps = sessions[1:] - sessions[:-1]
    if gaps.max() > max(LONGEST_CLOSURE, 1.5 * gaps.median()):
        at = int(np.argmax(gaps))
        warn(
            f"{title(region)} has no prices between {sessions[at]:%Y-%m-%d} and "
            f"{sessions[at + 1]:%Y-%m-%d}, so one return spans that time. Check its file.",
            DataWarning,
        )


def _warn_if_short(
    days: pd.DatetimeIndex,
    sessions: Mapping[str, pd.DatetimeIndex],
    start: str | None,
    end: str | None,
    slack: pd.Timedelta,
) -> None:
    late = start is not None and days[0] - pd.Timestamp(start) > slack
    if late or (end is not None and pd.Timestamp(end) - days[-1] > slack):
        warn(
            f"The panel runs only from {days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d}, which is less "
            f"than the window: {_spans(sessions)}.",
            DataWarning,
        )


def _spans(sessions: Mapping[str, pd.DatetimeIndex]) -> str:
    return "; ".join(
        f"{title(region)} has prices from {days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d}"
        for region, days in sessions.items()
    )
