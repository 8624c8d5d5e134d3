"""How often a series is observed, and which of its dates lie in a window."""

import numpy as np
import pandas as pd

# The longest typical gap between two observations, in days.
_FREQUENCIES = {"daily": 4, "weekly": 16, "monthly": 45, "quarterly": 135, "annual": np.inf}
FREQUENCIES = tuple(_FREQUENCIES)


def frequency(frame: pd.DataFrame) -> str:
    """Name the frequency of the fullest column.

    The dates of all columns together would mislead: stocks end their months on different days.
    """
    dates = frame.index
    if frame.shape[1]:
        dates = dates[frame.iloc[:, int(np.argmax(frame.count()))].notna()]
    gap = np.median(np.diff(dates) / np.timedelta64(1, "D")) if len(dates) > 1 else 1
    return next(name for name, longest in _FREQUENCIES.items() if gap <= longest)


def timing(frame: pd.DataFrame) -> str:
    """Name the frequency, and for weekly data the usual weekday.

    Some sources date a week by its Monday and others by its Friday, and a date does not say which.
    """
    name = frequency(frame)
    if name != "weekly":
        return name
    return f"weekly (dated {frame.dropna(how='all').index.day_name().value_counts().idxmax()})"


def is_monthly(frame: pd.DataFrame) -> bool:
    """Say whether the observations are a month or more apart, and so are matched by month."""
    return frequency(frame) not in ("daily", "weekly")


def by_month_end(frame: pd.DataFrame) -> pd.DataFrame:
    """Date monthly data at the month's last day, whichever day their source uses."""
    if not is_monthly(frame):
        return frame
    return frame.groupby(frame.index + pd.offsets.MonthEnd(0)).last().rename_axis("date")


def period_before(frame: pd.DataFrame) -> pd.Timestamp:
    """Date the end of the period before the first."""
    name = frequency(frame)
    months = {"monthly": 1, "quarterly": 3, "annual": 12}.get(name)
    step = pd.offsets.MonthEnd(months) if months else pd.Timedelta(days=1 if name == "daily" else 7)
    return frame.index[0] - step


def within(frame: pd.DataFrame, start: str | None, end: str | None) -> pd.DataFrame:
    """Keep the dates from `start` to `end`, both included; monthly data keep whole months."""
    last = None if end is None else pd.Timestamp(end)
    if last is not None and is_monthly(frame):
        last += pd.offsets.MonthEnd(0)
    return frame.loc[None if start is None else pd.Timestamp(start) : last]


def usable(prices: pd.DataFrame) -> pd.DataFrame:
    """Keep the sessions, the days with any price; a price of zero or less counts as missing."""
    return prices.where(prices > 0).dropna(how="all")
