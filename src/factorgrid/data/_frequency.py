"""Daily data as weeks that end on Friday, or as calendar months: the study key `frequency`."""

import pandas as pd

from factorgrid.data._calendars import FEWEST_DAYS
from factorgrid.data._periods import frequency, usable, within
from factorgrid.data._returns import holds_returns
from factorgrid.data._settings import Settings
from factorgrid.errors import InputError

PERIODS = {"weekly": pd.offsets.Week(weekday=4), "monthly": pd.offsets.MonthEnd()}


def needs_compounding(table: pd.DataFrame, wanted: str | None, place: str) -> bool:
    """Say whether a table is daily and longer periods are wanted. Refuse any other change."""
    if not wanted or (own := frequency(table)) == wanted:
        return False
    if own != "daily":
        raise InputError(
            f"{place} is {own}, and its periods do not add up to {wanted} ones. Give daily "
            "data, or remove `frequency`."
        )
    return True


def period_ends(dates: pd.Index, wanted: str) -> pd.DatetimeIndex:
    """Give each date the last day of its week or month."""
    days = pd.DatetimeIndex(dates)
    return (days + PERIODS[wanted] * 0).as_unit(days.unit)


def whole_periods(table: pd.DataFrame, study: Settings) -> pd.DataFrame:
    """Give a daily market a line for each period that its data and the window cover to the end.

    Returns must cover the first period from its start too. Of prices, that one is only the base.
    """
    wanted, window = str(study["frequency"]), usable(within(table, study["start"], study["end"]))
    periods = window.groupby(period_ends(window.index, wanted)).last()
    weekdays = pd.DatetimeIndex(window.index).day_of_week.value_counts()
    weekdays = weekdays.index[weekdays > weekdays.max() / 2]

    def may_trade(after: pd.Timestamp, until: pd.Timestamp) -> bool:
        days = pd.date_range(after, until)[1:]
        return bool((days.day_of_week.isin(weekdays) & (days.day_of_year > 1)).any())

    # Where the file goes on, a day that it lacks at the window's end was a holiday.
    known_until = pd.Timestamp(str(study["end"])) if table.attrs.get("cut") else window.index[-1]
    stop = -1 if may_trade(known_until, periods.index[-1]) else None
    base, earlier = periods.index[0] - PERIODS[wanted], table.index[table.index < window.index[0]]
    eve = window.index[0] - pd.Timedelta(days=1)
    starts_late = earlier[-1] > base if len(earlier) else may_trade(base, eve)
    periods = periods.iloc[int(starts_late and holds_returns(table)) : stop]
    if len(periods) < FEWEST_DAYS:
        raise InputError(
            f"The data from {window.index[0]:%Y-%m-%d} to {window.index[-1]:%Y-%m-%d} are too "
            f"short for {wanted} returns. Widen `start` and `end`, or change `frequency`."
        )
    periods.attrs = table.attrs
    return periods


def filled_inside(prices: pd.DataFrame, days: pd.DatetimeIndex) -> pd.DataFrame:
    """Carry prices over the gaps inside a period, whose return needs only its two ends."""
    inside = pd.Index(days.searchsorted(prices.index)).duplicated(keep="last")
    return prices.fillna(prices.ffill(limit_area="inside")[inside])


def compound(returns: pd.DataFrame, days: pd.DatetimeIndex) -> pd.DataFrame:
    """Compound returns from each of `days` to the next. A missing return makes its period a gap.

    A series that ends for good keeps its last part of a period, so that a delisting's loss counts.
    """
    periods = days[days.searchsorted(returns.index)]
    gaps = returns.isna() & returns.bfill().notna()
    return (1 + returns).groupby(periods).prod(min_count=1).mask(gaps.groupby(periods).any()) - 1
