"""Faults of a whole market that could void a study's results, such as shifted dates or padding."""

from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pandas as pd

from factorgrid.data._alignment import compounded_factors
from factorgrid.data._padding import own_returns, padded_days, thin_days
from factorgrid.data._periods import frequency, is_monthly, usual_weekday
from factorgrid.data._quality import STALE_RUN, longest_repeats
from factorgrid.data._returns import RISK_FREE, holds_returns, holds_values
from factorgrid.data._settings import Settings, Tables
from factorgrid.data.readers import canonical_factor_name
from factorgrid.errors import DataWarning
from factorgrid.support._markets import GRID, MARKET
from factorgrid.support._warnings import warn

ALARM_COLUMNS = ["region", "kind", "message"]

_SHIFTS = (-2, -1, 1, 2)
_FEWEST_PERIODS, _PERIODS_IN_A_BLOCK = 10, 36
# A shift counts if its correlation is this large, also once the same period's factor is allowed
# for; this many standard errors from 0; and this share of the correlation without a shift. The
# share is below 1 because a wrong time zone may move only the days of summer time.
_LEAST_CORRELATION, _LEAST_SCORE, _LEAST_SHARE = 0.4, 4, 0.75
# The variance of a series' changes, over that of its levels, at an autocorrelation of 0.9.
_WANDERING = 0.2
_PERIOD_NAMES = {"daily": "session", "weekly": "week", "monthly": "month"}
_SUNDAY, _MONDAY, _FRIDAY = 6, 0, 4


class Block(NamedTuple):
    """One or more years, with the correlation at each shift, and the shift that they suffer."""

    first: int
    last: int
    correlations: Mapping[int, float]
    shift: int


def data_alarms(
    prices: Tables,
    factors: Tables,
    rates: Tables,
    selection: pd.DataFrame,
    days: pd.Index,
    study: Settings,
) -> pd.DataFrame:
    """List what is wrong with each market on the panel's `days`, in a sentence with its remedy."""
    selected = selection[selection["status"] == "selected"]
    found = []
    for name, table in prices.items():
        if holds_values(table):
            series = table[selected["ticker"].tolist()]
            found += [(name, "trends", message) for message in _trending(series)]
            continue
        market = table.iloc[max(table.index.searchsorted(days[0]) - 1, 0) :].loc[: days[-1]]
        stocks = market[selected["ticker"][selected["region"] == name].tolist()]
        known = factors.get(name, pd.DataFrame()).drop(columns=RISK_FREE, errors="ignore")
        messages = {
            "shifted dates": list(_shifted(stocks, known)),
            "weekly dates": []
            if study.get("weekly_dates")
            else _unclear_weeks(stocks, [known, rates.get(name, pd.DataFrame())]),
            "padding": [*_padded(market, days), *_repeated(stocks)],
            "thin days": _thin(market, days),
        }
        named = name not in (GRID, MARKET)
        found += [
            (name, kind, f"{name}: {message}" if named else message[0].upper() + message[1:])
            for kind, said in messages.items()
            for message in said
        ]
    return pd.DataFrame(found, columns=ALARM_COLUMNS)


def warn_of(alarms: pd.DataFrame) -> None:
    """Issue each alarm as a warning."""
    for message in alarms["message"]:
        warn(message, DataWarning)


def lead_lag(prices: pd.DataFrame, factors: pd.DataFrame) -> list[Block]:
    """Correlate a market's mean return with its market factor at leads and lags, year by year.

    At shift 1 a return meets the next period's factor. Years with few periods are joined. The
    list is empty if there is no market factor.
    """
    names = [name for name in factors if canonical_factor_name(name) == "Mkt-RF"]
    # Clipped, so that one bad price cannot decide a year.
    mean = own_returns(prices).clip(-0.5, 0.5).mean(axis=1)
    if not names or len(mean) < _FEWEST_PERIODS:
        return []
    sessions = pd.DatetimeIndex(mean.index)
    factor = compounded_factors(factors[names[:1]], sessions, sessions)[names[0]]
    table = pd.DataFrame({shift: factor.shift(-shift) for shift in (0, *_SHIFTS)})
    return [_block(part) for part in _by_years(table.assign(mean=mean).dropna(subset=["mean", 0]))]


def _by_years(table: pd.DataFrame) -> list[pd.DataFrame]:
    parts: list[pd.DataFrame] = []
    for _, year in table.groupby(table.index.year):
        short = parts and len(parts[-1]) < _PERIODS_IN_A_BLOCK
        parts.append(pd.concat([parts.pop(), year]) if short else year)
    if len(parts) > 1 and len(parts[-1]) < _PERIODS_IN_A_BLOCK:
        parts[-2:] = [pd.concat(parts[-2:])]
    return parts


def _block(table: pd.DataFrame) -> Block:
    r = table.corr().fillna(0.0).clip(-0.9999, 0.9999)
    with_mean = r["mean"].drop("mean")
    best = with_mean.drop(0).idxmax()
    same, other, own = with_mean[0], with_mean[best], r.at[0, best]
    partial = (other - same * own) / np.sqrt((1 - same**2) * (1 - own**2))
    score = np.arctanh(np.clip(partial, 0, 0.9999)) * np.sqrt(max(len(table) - 6, 0))
    large = min(other, partial) > _LEAST_CORRELATION and other > _LEAST_SHARE * same
    shift = best if large and score > _LEAST_SCORE else 0
    return Block(table.index[0].year, table.index[-1].year, with_mean.to_dict(), shift)


def skips_fridays(prices: pd.DataFrame) -> bool:
    """Say whether daily prices fall on Sundays rather than Fridays, as in Riyadh or Cairo."""
    weekdays = pd.DatetimeIndex(prices.dropna(how="all").index).day_of_week
    return frequency(prices) == "daily" and sum(weekdays == _SUNDAY) > sum(weekdays == _FRIDAY)


def _shifted(prices: pd.DataFrame, factors: pd.DataFrame) -> Iterator[str]:
    period = _PERIOD_NAMES.get(frequency(prices), "period")
    for shift, run in groupby(lead_lag(prices, factors), key=lambda block: block.shift):
        if not shift:
            continue
        blocks = list(run)
        first, last = blocks[0].first, blocks[-1].last
        at, without = (np.mean([block.correlations[s] for block in blocks]) for s in (shift, 0))
        size = f"one {period}" if abs(shift) == 1 else f"two {period}s"
        sundays = " The dates run from Sunday to Thursday." if skips_fridays(prices) else ""
        if is_monthly(prices):
            remedy = "Correct the dates: a month's value must be dated in that month"
        elif period == "week":
            remedy = "If each week is dated by its first day, set `weekly_dates: start`"
        else:
            remedy = (
                "Correct the dates or the source's `timezone`, and use this market's own factors"
            )
        yield (
            f"{f'in {first}' if first == last else f'from {first} to {last}'} the returns seem to "
            f"be dated {size} too {'early' if shift > 0 else 'late'}. Their mean has a correlation "
            f"of {at:.2f} with the market factor {size} {'later' if shift > 0 else 'earlier'}, and "
            f"of {without:.2f} with that of the same {period}.{sundays} {remedy}."
        )


def _unclear_weeks(prices: pd.DataFrame, others: list[pd.DataFrame]) -> list[str]:
    """Doubt weeks that may be dated by their first day, if they are matched with daily data."""
    daily = any(not other.empty and frequency(other) == "daily" for other in others)
    if not daily or (weekday := usual_weekday(prices)) not in (_SUNDAY, _MONDAY):
        return []
    day = "Sunday" if weekday == _SUNDAY else "Monday"
    return [
        f"the weeks are dated {day}, and were taken to end on that day. Many sources date a week "
        "by its first day, and then every return has met the factors and exchange rates of the "
        "week before. Set `weekly_dates` to start or end, to say which day the dates name."
    ]


def _padded(market: pd.DataFrame, days: pd.Index) -> list[str]:
    padded = padded_days(market).intersection(days)
    if padded.empty:
        return []
    first = ", ".join(f"{day:%Y-%m-%d}" for day in padded[:3]) + ", ..." * (len(padded) > 3)
    return [
        f"on {len(padded):,} of the panel's {len(days):,} days ({first}) no price changed, or all "
        "changed alike, so the source seems to have padded its holidays. Set `sessions` to the "
        "exchange's code, or to traded, to leave such days out."
    ]


def _thin(market: pd.DataFrame, days: pd.Index) -> list[str]:
    thin = thin_days(market).loc[lambda found: found.index.isin(days)]
    if thin.empty:
        return []
    day, count, usual = next(thin.itertuples())
    others = f", and {len(thin) - 1:,} more dates are as thin" * (len(thin) > 1)
    found = f"on {day:%Y-%m-%d} only {count:,} of about {usual:,.0f} series"
    found += " has" if count == 1 else " have"
    if holds_returns(market):
        return [f"{found} a return{others}. Correct the file, or set `sessions: full` to skip it."]
    return [
        f"{found} a price{others}. The others have no true return on that date or the next. "
        "Correct the file, or set `sessions: full` and `factor_alignment: compound` to join them."
    ]


def _trending(values: pd.DataFrame) -> list[str]:
    """Doubt values of which many move far less in a period than they range over all."""
    wandering = values.diff().var() < _WANDERING * values.var()
    if wandering.mean() < 1 / 4:
        return []
    return [
        f"{wandering.sum():,} of the {len(wandering):,} series trend or wander, which makes every "
        "R² misleading. The model assumes a constant mean: give their changes from one period to "
        "the next instead."
    ]


def _repeated(stocks: pd.DataFrame) -> list[str]:
    runs = longest_repeats(stocks).loc[lambda n: n >= STALE_RUN].sort_values(ascending=False)
    if runs.empty:
        return []
    worst = ", ".join(f"{ticker} ({n} times)" for ticker, n in runs[:5].items())
    return [
        f"one return is repeated many times in a row in {len(runs)} series: {worst}"
        f"{', ...' * (len(runs) > 5)}. The source seems to have padded gaps, which looks like a "
        "latent factor. Correct the file, or list the series under `exclude`."
    ]
