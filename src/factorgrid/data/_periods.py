"""How often a series is observed, and which of its dates lie in a window."""

import pandas as pd

from factorgrid.data._returns import holds_values
from factorgrid.data._timeline import FREQUENCIES, Timeline

_DAYS_TO_FRIDAY = {6: 5, 0: 4}  # from Sunday and from Monday


def frequency(frame: pd.DataFrame) -> str:
    """Name the frequency of the fullest column.

    The dates of all columns together would mislead: stocks end their months on different days.
    """
    dates = frame.index
    if not frame.columns.empty:
        observed = pd.notna(frame.to_numpy())
        dates = dates[observed[:, observed.sum(axis=0).argmax()]]
    name = Timeline.of(dates).frequency
    return name if name in FREQUENCIES else "daily"


def timing(frame: pd.DataFrame) -> str:
    """Name the frequency, and for weekly data the usual weekday.

    Some sources date a week by its Monday and others by its Friday, and a date does not say which.
    """
    name = frequency(frame)
    if name != "weekly":
        return name
    return f"weekly (dated {frame.dropna(how='all').index.day_name().value_counts().idxmax()})"


def weekly_hint(timings: str) -> str:
    """Name the setting that may reconcile the given results of `timing`, in a further sentence."""
    early = "Monday" in timings or "Sunday" in timings
    return " If a source dates each week by its first day, set `weekly_dates: start`." * early


def is_monthly(frame: pd.DataFrame) -> bool:
    """Say whether the observations are a month or more apart, and so are matched by month."""
    return frequency(frame) not in ("daily", "weekly")


def by_month_end(frame: pd.DataFrame) -> pd.DataFrame:
    """Date monthly data at the month's last day, whichever day their source uses."""
    if not is_monthly(frame):
        return frame
    return frame.groupby(frame.index + pd.offsets.MonthEnd(0)).last().rename_axis("date")


def usual_weekday(frame: pd.DataFrame) -> int | None:
    """Return the weekday (Monday is 0) that dates most weeks, or None if the data are not so."""
    if frequency(frame) != "weekly":
        return None
    shares = frame.dropna(how="all").index.day_of_week.value_counts(normalize=True)
    return int(shares.idxmax()) if shares.max() > 0.5 else None


def by_period_end(frame: pd.DataFrame, weekly_dates: str | None = None) -> pd.DataFrame:
    """Give the same week or month the same date in every source.

    A week that a holiday has moved goes back to its usual weekday. With `weekly_dates` "start",
    weeks dated Sunday or Monday are dated by the Friday that follows.
    """
    if (usual := usual_weekday(frame)) is None:
        return by_month_end(frame)
    # Up to two days after the usual one, a date is that week's; later, it is the next's. But a
    # week that is dated by its start owns the five days after that.
    by_start = weekly_dates == "start" and usual in _DAYS_TO_FRIDAY
    reach = 5 if by_start else 2
    moves = (usual - frame.index.day_of_week.to_numpy() + reach) % 7 - reach
    weeks = frame.index + pd.to_timedelta(moves, unit="D")
    stays = frame.notna().groupby(weeks).transform("sum").gt(1).any(axis=1).to_numpy(copy=True)
    stays[-1] |= moves[-1] > 1  # the file ends within this week
    dates = weeks.where(~stays, frame.index).as_unit(frame.index.unit)
    if by_start:
        dates = (weeks + pd.Timedelta(days=_DAYS_TO_FRIDAY[usual])).as_unit(frame.index.unit)
    return frame.groupby(dates).last().rename_axis("date")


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
    return (prices if holds_values(prices) else prices.where(prices > 0)).dropna(how="all")
