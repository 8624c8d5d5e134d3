"""Every market's returns and factors on the same days."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from factorgrid.data._calendars import calendar_days
from factorgrid.data._extremes import limit_returns, list_changes, screen_market
from factorgrid.data._frequency import (
    PERIODS,
    compound,
    filled_inside,
    needs_compounding,
    period_ends,
    whole_periods,
)
from factorgrid.data._fx import each_to_dollars
from factorgrid.data._periods import (
    frequency,
    is_monthly,
    period_before,
    timing,
    usable,
    weekly_hint,
)
from factorgrid.data._returns import RISK_FREE, holds_returns, holds_values, with_bases
from factorgrid.data._screening import suspects_to_json
from factorgrid.data._settings import Settings, Tables, as_settings
from factorgrid.data._timeline import FREQUENCIES
from factorgrid.data._values import align_values
from factorgrid.data.readers._series.factor_names import canonical_factor_name
from factorgrid.errors import DataWarning, InputError
from factorgrid.support._markets import GRID, MARKET, title
from factorgrid.support._warnings import warn

# A factor may be carried over a holiday that its source has and the stocks do not, but no further.
_MAX_FACTOR_AGE = pd.Timedelta(days=12)
_LONG_WEEKEND = pd.Timedelta(days=4)
_FEWEST_WITH_FACTORS = 5
_MOST_REPEATED = 0.1  # of a market's sessions; differing holidays stay below it


class Aligned(NamedTuple):
    """Decimals by date, with (market, ticker), (market, factor) and market columns.

    `changes` lists the returns that screening removed or the rule for extreme ones changed. The
    `returns` carry all suspects among their attributes, for `recorded_suspects`.
    """

    returns: pd.DataFrame
    factors: pd.DataFrame
    risk_free: pd.DataFrame
    changes: pd.DataFrame | None = None


class _Market(NamedTuple):
    """One market's tables on the calendar; `subtracted` is the risk-free rate by listed stock."""

    returns: pd.DataFrame
    factors: pd.DataFrame
    risk_free: pd.DataFrame
    subtracted: pd.DataFrame


def align(
    prices: Tables,
    factors: Tables,
    rates: Tables,
    selection: pd.DataFrame,
    study: Mapping[str, Any],
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the returns and the factors of `align_markets`."""
    return align_markets(prices, factors, rates, selection, study)[:2]


def align_markets(
    prices: Tables,
    factors: Tables,
    rates: Tables,
    selection: pd.DataFrame,
    study: Mapping[str, Any],
) -> Aligned:
    """Put the selected series' returns, the factors and the risk-free rate on the calendar.

    `study` gives start, end, calendar, frequency, factor_alignment, excess_returns,
    extreme_returns, clean, market, own_market and model.missing. Daily returns are screened and
    limited first, and only then compounded to the `frequency`.
    """
    settings = as_settings(study)
    if any(map(holds_values, prices.values())):
        return Aligned(*align_values(prices, factors, selection), pd.DataFrame())
    wanted = settings.get("frequency")
    daily = [n for n in prices if needs_compounding(prices[n], wanted, f"{title(n)}: the file")]
    periodic = {**prices, **{name: whole_periods(prices[name], settings) for name in daily}}
    days = calendar_days(periodic, settings["calendar"], settings["start"], settings["end"])
    if settings.get("market") and factors:
        days = _with_factors(days, factors[MARKET], settings)
    selected = selection[selection["status"] == "selected"]
    _require_every_month(periodic, days)

    def on(days: pd.DatetimeIndex, *, from_first: bool) -> Aligned:
        parts, found = {}, []
        for name, table in prices.items():
            parts[name], own_suspects = _align_market(
                name,
                table,
                factors.get(name, pd.DataFrame()),
                rates.get(name),
                selected[selected["region"] == name],
                days,
                settings,
                from_first,
                name in daily,
            )
            found.append(own_suspects)
        original, known, risk_free, subtracted = (
            pd.concat(tables, axis=1, keys=list(parts), sort=bool(daily))
            for tables in zip(*parts.values(), strict=True)
        )
        suspects = pd.concat([each for each in found if len(each)] or found, ignore_index=True)
        keep_gaps = settings["model"]["missing"] != "raise"
        limited = limit_returns(original, settings.get("extreme_returns"), keep_gaps=keep_gaps)
        total = limited
        if daily:
            own = {name: limited[name].loc[part.returns.index] for name, part in parts.items()}
            total = pd.concat({name: compound(own[name], days) for name in own}, axis=1)
        returns = total - subtracted if settings.get("excess_returns") else total
        risk_free = risk_free.droplevel(1, axis=1)
        for name in settings.get("own_market", ()):
            mean = total[name].mean(axis=1).fillna(0.0) - risk_free.get(name, 0.0)
            known = pd.concat([mean.to_frame((name, "Mkt-RF")), known], axis=1)
        frames = [returns, _in_every_market(known, len(prices)), risk_free]
        if settings["model"]["missing"] == "pairwise":
            frames = [frame[returns.notna().any(axis=1)] for frame in frames]
        for frame in frames:
            frame.attrs = {}
        changes = list_changes(original, limited, suspects, keep_gaps=keep_gaps)
        cells = zip(suspects["date"], suspects["series"], strict=True)
        as_found = np.array([limited.at[cell] == original.at[cell] for cell in cells], bool)
        frames[0].attrs["suspects"] = suspects_to_json(suspects[suspects["removed"] | as_found])
        return Aligned(frames[0], frames[1], frames[2], changes)

    for name, table in prices.items():
        if holds_returns(table) and settings["model"]["missing"] != "pairwise":
            tickers = selected["ticker"][selected["region"] == name].tolist()
            _report_gaps(name, usable(table).loc[days[0] : days[-1], tickers], settings)
    if all(map(holds_returns, prices.values())):
        # Returns need no base. The first period is left out only if factors or rates lack it.
        with suppress(InputError):
            step = PERIODS[str(wanted)] if daily else pd.Timedelta(days=1)
            return on(days.insert(0, days[0] - step), from_first=True)
    return on(days, from_first=False)


def _with_factors(
    days: pd.DatetimeIndex, factors: pd.DataFrame, study: Settings
) -> pd.DatetimeIndex:
    """Where the window is left open, keep the days that the factors reach. They often lag."""
    dates = factors.dropna(subset=factors.columns.drop(RISK_FREE, errors="ignore")).index
    ours, theirs = (FREQUENCIES.index(frequency(table)) for table in (factors, days.to_frame()))
    if dates.empty or ours > theirs:
        return days  # `_check_factors` says what is wrong, here and below
    first, end = days.searchsorted(dates[0]) - 1, dates[-1]  # the first day is only a base
    if ours < theirs:  # finer factors must cover a whole period, but for a holiday or a weekend
        first = days.searchsorted(dates[0] - pd.offsets.BDay(2))
        end += pd.Timedelta(days=3 if is_monthly(days.to_frame()) else 0)
    last = days.searchsorted(end, "right")
    kept = days[0 if study["start"] else max(first, 0) : None if study["end"] else last]
    if len(kept) < _FEWEST_WITH_FACTORS:
        return days
    if len(kept) < len(days):
        warn(
            f"The factors run from {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}, so the study "
            f"leaves out {len(days) - len(kept):,} of the market's {len(days):,} dates. Give "
            "factors that cover them, or set `start` and `end`.",
            DataWarning,
        )
    return kept


def _in_every_market(known: pd.DataFrame, markets: int) -> pd.DataFrame:
    """Keep the factors that all markets have. Only `factor_names: all` lets them differ."""
    if known.columns.empty:
        return known
    names = known.columns.get_level_values(1)
    shared = np.asarray(names.map(names.value_counts()) == markets)
    if not shared.any():
        raise InputError(
            f"No factor is in every region's files, which have {', '.join(names.unique())}. Give "
            "the same factor the same name in each, with the source's `names`."
        )
    if not shared.all():
        lacking = ", ".join(names[~shared].unique())
        warn(f"The study leaves {lacking} unused, since not every region has them.", DataWarning)
    return known.loc[:, shared]


def _align_market(
    name: str,
    table: pd.DataFrame,
    factors: pd.DataFrame,
    rates: pd.DataFrame | None,
    selected: pd.DataFrame,
    days: pd.DatetimeIndex,
    study: Settings,
    from_first: bool,
    by_session: bool,
) -> tuple[_Market, pd.DataFrame]:
    """Put one market on the calendar, and list its suspect returns.

    With `by_session` the returns are still to be compounded: there is one for each session.
    """
    market = usable(table).loc[: days[-1]]
    stocks, base = market[selected["ticker"].tolist()], days[0]
    if from_first:
        if stocks.index[0] > base:
            eve = base if by_session else period_before(market)
            stocks = stocks.reindex(stocks.index.insert(0, eve))
        base = stocks.index[max(stocks.index.searchsorted(base, "right") - 1, 0)]
    sessions, gaps = stocks.index, stocks.isna()
    steps = days.union(sessions[sessions > days[0]]) if by_session else days
    stocks = with_bases(stocks) if holds_returns(table) else stocks
    keep_gaps = study["model"]["missing"] != "raise"
    # A missing price hides two returns, but a missing return only itself.
    own_gaps = keep_gaps and holds_returns(table)
    stocks = stocks.ffill() if own_gaps else stocks
    hidden = own_gaps & (gaps.cumsum().reindex(steps, method="ffill").diff()[1:] > 0).to_numpy()
    local = returns_on(stocks, steps, keep_gaps=keep_gaps)
    suspects, removed = screen_market(name, local.mask(hidden), study)
    stocks = filled_inside(stocks, days) if by_session and keep_gaps else stocks
    if rates is not None:
        currencies = selected.set_index("ticker").reindex(columns=["currency"])["currency"]
        try:
            stocks = each_to_dollars(stocks, rates, currencies.astype(object).fillna(""), base)
        except InputError as error:
            raise InputError(f"{title(name)}: {error}") from None
    returns = returns_on(stocks, steps, keep_gaps=keep_gaps)
    returns = returns.mask(removed[:, :, 0] | hidden, np.nan if keep_gaps else 0.0)

    wanted, nothing = study.get("frequency"), pd.DataFrame(index=days[1:])

    def compounded(factor: str, base: pd.Timestamp | None = None) -> pd.DataFrame:
        own, lines, closes = factors[[factor]], market, sessions
        is_daily = needs_compounding(own, wanted, f"{_place(name, factors)}, {factor}")
        if by_session and not is_daily:  # it is dated by the period's end, which may be no session
            lines = market.groupby(period_ends(market.index, str(wanted))).last()
            closes = period_ends(sessions, str(wanted)).unique()
        _check_factors(own, lines, days, "compound", name, base)
        if is_daily and RISK_FREE in factors and canonical_factor_name(factor) == "Mkt-RF":
            # An excess return does not compound: the market's own return and the rate each do.
            cash = own * 0 + factors[[RISK_FREE]].fillna(0.0).to_numpy()
            whole, rate = (compounded_factors(r, closes, days) for r in (own + cash, cash))
            return whole - rate
        return compounded_factors(own, closes, days)

    known, first = factors.drop(columns=RISK_FREE, errors="ignore"), base if from_first else None
    if known.columns.empty:
        known = nothing
    elif study["factor_alignment"] == "compound" or wanted in PERIODS:
        known = pd.concat([compounded(factor, first) for factor in known], axis=1)
    else:
        _check_factors(known, market, days, "ffill", name, first)
        _warn_of_repeated_factors(name, known, sessions[sessions >= days[1]])
        known = _last_on_or_before(known, days[1:]).fillna(0.0)

    try:
        _require_risk_free(name, factors)
        rate = compounded(RISK_FREE)
    except InputError:
        if study.get("excess_returns"):
            raise
        return _Market(returns, known, nothing, nothing), suspects
    listed = _last_on_or_before(stocks, days).notna().shift(fill_value=False)[1:]
    return _Market(returns, known, rate, listed.mul(rate[RISK_FREE], axis=0)), suspects


def _warn_of_repeated_factors(name: str, factors: pd.DataFrame, sessions: pd.Index) -> None:
    """Warn of a market that is open on far more days than its factors, such as at weekends."""
    if (share := 1 - sessions.isin(factors.index).mean()) > _MOST_REPEATED:
        warn(
            f"{title(name)}: {share:.0%} of the sessions have no factors and repeat the last ones, "
            "which biases the betas. Give factors for those days, or set `factor_alignment: "
            "compound`.",
            DataWarning,
        )


def returns_on(
    prices: pd.DataFrame, days: pd.DatetimeIndex, *, keep_gaps: bool = False
) -> pd.DataFrame:
    """Return simple returns between consecutive `days`, from the last price on or before each.

    Prices are filled and returns never are: a repeated return would plant the very lag-1
    autocovariance that the estimator looks for. Before a stock's first price its return is 0.
    With `keep_gaps`, a return is NaN where the stock lacks a price on a day its market had.
    """
    levels = (prices if keep_gaps else prices.ffill()).reindex(days, method="ffill")
    returns = (levels / levels.shift() - 1).iloc[1:]
    return returns if keep_gaps else returns.fillna(0.0)


def compounded_factors(
    factors: pd.DataFrame, sessions: pd.Index, days: pd.DatetimeIndex
) -> pd.DataFrame:
    """Compound factor returns over each stock return's span, from session to session."""
    levels = (1 + factors.loc[sessions[0] :].fillna(0.0)).cumprod()
    return returns_on(_last_on_or_before(levels, sessions).fillna(1.0), days)


def _last_on_or_before(table: pd.DataFrame, days: pd.Index) -> pd.DataFrame:
    return table.ffill().reindex(days, method="ffill")


def _require_risk_free(name: str, factors: pd.DataFrame) -> None:
    if RISK_FREE not in factors:
        raise InputError(
            f"{_place(name, factors)}, there is no risk-free rate (RF) for `excess_returns` to "
            "subtract. List a file that has one under `factors`, or remove `excess_returns`."
        )


def _require_every_month(prices: Tables, days: pd.DatetimeIndex) -> None:
    """Refuse monthly returns that skip a month which another market has.

    No market is shut for a month, so those returns are lost. Taken for a holiday, the month would
    become zeros, or be compounded into the next in the other markets alone.
    """
    months = {name: usable(t).index for name, t in prices.items() if is_monthly(t)}
    for name in (name for name in months if holds_returns(prices[name])):
        own = months[name]
        first, last = max(own[0], days[0]), min(own[-1], days[-1])
        for other, theirs in months.items():
            if len(lacking := theirs[(theirs > first) & (theirs < last)].difference(own)):
                raise InputError(
                    f"{title(name)} has no return at all for {lacking[0]:%Y-%m}, but "
                    f"{title(other)} has ({len(lacking)} such periods). Add them, or remove those "
                    "periods from every market, or narrow `start` and `end`."
                )


def _report_gaps(name: str, index: pd.DataFrame, study: Settings) -> None:
    """Say what becomes of missing returns. A grid's are never filled."""
    counts = index.isna().sum().loc[lambda n: n > 0].sort_values(ascending=False, kind="stable")
    if counts.empty:
        return
    worst = ", ".join(f"{ticker} ({count})" for ticker, count in counts[:5].items())
    found = f"{title(name)}: {counts.sum()} returns of {len(counts)} series are missing, in {worst}"
    found += ", ..." * (len(counts) > 5)
    remedy = "Set `missing` to impute, which estimates around them"
    if study["model"]["missing"] != "raise":
        message = f"{found}. They stay gaps, which a fit with `missing` set to impute allows."
    elif name == GRID:
        raise InputError(f"{found}. {remedy}, or narrow `start` and `end`.")
    else:
        message = f"{found}. They were taken as 0. {remedy}, if that is wrong."
    warn(message, DataWarning)


def _place(name: str, factors: pd.DataFrame) -> str:
    files = " and ".join(source["name"] for source in factors.attrs.get("sources", ()))
    return f"{title(name)}: in {files or 'the factors'}"


def _check_factors(
    factors: pd.DataFrame,
    market: pd.DataFrame,
    days: pd.DatetimeIndex,
    alignment: str,
    name: str,
    base: pd.Timestamp | None = None,
) -> None:
    """Refuse factors at the wrong frequency, or that do not cover the market's sessions.

    Factors that are to be compounded must also reach back to `base`, if that is given.
    """
    place = _place(name, factors)
    needed = market.index[market.index > days[0]]
    theirs, coarseness = timing(market), FREQUENCIES.index(frequency(market))
    for factor in factors:
        dates, own = factors[factor].dropna().index, factors[[factor]]
        ours = timing(own)
        finer = FREQUENCIES.index(frequency(own)) < coarseness
        if ours != theirs and not (finer and alignment == "compound"):
            remedy = ", or set `factor_alignment: compound`" if finer else ""
            hint = weekly_hint(ours + theirs) if frequency(own) == "weekly" else ""
            raise InputError(
                f"{place}, {factor} is {ours} but the stocks are {theirs}. "
                f"Give {theirs} factors{remedy}.{hint}"
            )
        if len(dates) == 0:
            raise InputError(f"{place}, {factor} has no values. Give a file that has them.")
        age = needed - pd.Series(dates, dates).reindex(needed, method="ffill")
        # A month's last calendar day may fall on a weekend, after its last daily value.
        end = dates[-1] + pd.Timedelta(days=3 if finer and is_monthly(market) else 0)
        lacking = ~np.asarray(age <= _MAX_FACTOR_AGE) | (needed > end)
        lacking[:1] |= finer and base is not None and dates[0] > base + _LONG_WEEKEND
        if len(uncovered := needed[lacking]):
            raise InputError(
                f"{place}, {factor} runs from {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d} and does "
                f"not cover {len(uncovered)} of the sessions, between "
                f"{uncovered[0]:%Y-%m-%d} and {uncovered[-1]:%Y-%m-%d}. Give factors that "
                "cover them, or narrow `start` and `end`. If a study downloads them, "
                "`factorgrid download STUDY --refresh` renews them."
            )
