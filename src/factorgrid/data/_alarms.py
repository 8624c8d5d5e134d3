"""Faults of a whole market that could void a study's results, such as shifted dates or padding."""

import numpy as np
import pandas as pd

from factorgrid.data._alignment import compounded_factors
from factorgrid.data._layout import capitalized
from factorgrid.data._padding import own_returns, padded_days, thin_days
from factorgrid.data._periods import frequency, is_monthly, usual_weekday
from factorgrid.data._quality import STALE_RUN, longest_repeats
from factorgrid.data._returns import RISK_FREE, holds_returns, holds_values
from factorgrid.data._screening import CARRIED, REPEATED, describe, recorded_suspects
from factorgrid.data._settings import Settings, Tables
from factorgrid.data._shifts import Block, describe_shifts, market_factor, shift_blocks
from factorgrid.errors import DataWarning
from factorgrid.support._markets import GRID, MARKET
from factorgrid.support._warnings import warn

ALARM_COLUMNS = ["region", "kind", "message"]

# The variance of a series' changes, over that of its levels, at an autocorrelation of 0.9.
_NEAR_UNIT_ROOT = 0.2
_SUNDAY, _MONDAY, _FRIDAY = 6, 0, 4


def data_alarms(
    prices: Tables,
    factors: Tables,
    rates: Tables,
    selection: pd.DataFrame,
    returns: pd.DataFrame,
    study: Settings,
) -> pd.DataFrame:
    """List what is wrong with each market on the days of the aligned `returns`, with the remedy."""
    days, suspects = returns.index, recorded_suspects(returns)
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
        own = suspects[np.array([market == name for market, _ in suspects["series"]], bool)]
        mended = [ticker for _, ticker in own["series"][own["removed"]]]
        messages = {
            "shifted dates": _shifted(stocks, known),
            "weekly dates": []
            if study.get("weekly_dates")
            else _unclear_weeks(stocks, [known, rates.get(name, pd.DataFrame())]),
            "padding": [*_padded(market, days), *_repeated(stocks.drop(columns=mended))],
            "thin days": _thin(market, days),
        }
        messages["suspect returns"] = suspect_alarms(name, own)
        named = name not in (GRID, MARKET)
        found += [
            (name, kind, f"{name}: {message}" if named else capitalized(message))
            for kind, said in messages.items()
            for message in said
        ]
    return pd.DataFrame(found, columns=ALARM_COLUMNS)


def warn_of(alarms: pd.DataFrame) -> None:
    """Issue each alarm as a warning."""
    for message in alarms["message"]:
        warn(message, DataWarning)


def lead_lag(prices: pd.DataFrame, factors: pd.DataFrame) -> list[Block]:
    """Give `shift_blocks` for a market's prices; none if there is no market factor."""
    returns, market = own_returns(prices), market_factor(factors)
    if market is None or returns.empty:
        return []
    sessions = pd.DatetimeIndex(returns.index)
    return shift_blocks(
        returns, compounded_factors(market.to_frame(), sessions, sessions).iloc[:, 0]
    )


def skips_fridays(prices: pd.DataFrame) -> bool:
    """Say whether daily prices fall on Sundays rather than Fridays, as in Riyadh or Cairo."""
    weekdays = pd.DatetimeIndex(prices.dropna(how="all").index).day_of_week
    return frequency(prices) == "daily" and sum(weekdays == _SUNDAY) > sum(weekdays == _FRIDAY)


def _shifted(prices: pd.DataFrame, factors: pd.DataFrame) -> list[str]:
    sundays = " The dates run from Sunday to Thursday." if skips_fridays(prices) else ""
    if is_monthly(prices):
        remedy = "Correct the dates: a month's value must be dated in that month"
    elif frequency(prices) == "weekly":
        remedy = "If each week is dated by its first day, set `weekly_dates: start`"
    else:
        remedy = "Correct the dates or the source's `timezone`, and use this market's own factors"
    shifts = describe_shifts(lead_lag(prices, factors), frequency(prices))
    return [f"{shift}{sundays} {remedy}." for shift in shifts]


def _unclear_weeks(prices: pd.DataFrame, others: list[pd.DataFrame]) -> list[str]:
    """Warn of weeks that may be dated by their first day, if they are matched with daily data."""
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


def suspect_alarms(name: str, suspects: pd.DataFrame) -> list[str]:
    """Raise an alarm for near-certain errors that were kept, and only warn of anything milder."""
    # Prices that a study of regions has filled, and repeated returns, are reported elsewhere.
    suspects = suspects[suspects["removed"] | ~suspects["kind"].isin([CARRIED, REPEATED])]
    tickers = {key: [pair and pair[1] for pair in suspects[key]] for key in ("series", "original")}
    message = describe(suspects.assign(**tickers), "`clean: true`")
    if (suspects["certain"] & ~suspects["removed"]).any():
        return [message[0].lower() + message[1:]]
    if message:
        warn(message if name in (GRID, MARKET) else f"{name}: {message}", DataWarning)
    return []


def _trending(values: pd.DataFrame) -> list[str]:
    """Warn if a quarter of the series or more are close to a unit root."""
    trending = values.diff().var() < _NEAR_UNIT_ROOT * values.var()
    if trending.mean() < 1 / 4:
        return []
    return [
        f"{trending.sum():,} of the {len(trending):,} series trend or wander, which makes every "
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
