"""The lines that `factorgrid check` prints about each table."""

from collections.abc import Iterable, Mapping, Sequence

import pandas as pd

from factorgrid.data._alarms import lead_lag, skips_fridays
from factorgrid.data._jumps import suspect_jumps
from factorgrid.data._padding import padded_days, thin_days
from factorgrid.data._periods import frequency, usable
from factorgrid.data._quality import OUTSIDE, STALE_RUN, unlisted_sessions
from factorgrid.data._returns import holds_values
from factorgrid.data._stock_selection import EMPTY
from factorgrid.support._lists import first_few
from factorgrid.support._markets import MARKET

_MOST_NAMES, _MOST_CHANGES = 6, 40
_PARTIAL = "starts too late or ends too early"


def indent(lines: Iterable[str]) -> list[str]:
    """Set lines in by one level."""
    return [f"  {line}" for line in lines]


def printable(line: str) -> str:
    """Keep a file's control characters from reaching the terminal."""
    return "".join(c if c.isprintable() else " " if c.isspace() else "?" for c in line)


def _columns(rows: Sequence[Sequence[str]], right: Sequence[int]) -> list[str]:
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    pads = [str.rjust if j in right else str.ljust for j in range(len(widths))]
    return [
        "  ".join(pad(c, w) for pad, c, w in zip(pads, row, widths, strict=True)).rstrip()
        for row in rows
    ]


def extent(frame: pd.DataFrame) -> list[str]:
    """Give a table's dates and series."""
    dates = f"{frame.index[0]:%Y-%m-%d} to {frame.index[-1]:%Y-%m-%d}"
    return [
        f"{len(frame):,} {frequency(frame)} dates, {dates}",
        f"{frame.shape[1]:,} series: {first_few(list(frame.columns), _MOST_NAMES)}",
    ]


def reading(facts: Mapping[str, str]) -> list[str]:
    """Say how the reader understood a file."""
    apart = {"unused": "columns not used", "notes": "notes"}
    how = "; ".join(f"{k.replace('_', ' ')}: {v}" for k, v in facts.items() if k not in apart)
    return [how, *(f"{label}: {facts[key]}" for key, label in apart.items() if facts.get(key))]


def sources(frame: pd.DataFrame, window: pd.DataFrame | None = None) -> list[str]:
    """Say where a study's table came from, how it was read and what it holds in the window."""
    lines = []
    for source in frame.attrs["sources"]:
        when = f", {source['retrieved'][:10]}" if "retrieved" in source else ""
        lines += [f"{source['name']} ({source['origin']}{when})", *reading(source["reading"])]
    return lines + extent(frame if window is None else window)


def universe(stocks: pd.DataFrame, *, ranks: bool = True) -> list[str]:
    """Count the candidates and, if the study `ranks` them, say how."""
    counts = stocks.groupby("region", sort=False).size().drop(["", MARKET], errors="ignore")
    regions = ", ".join(f"{region} {count}" for region, count in counts.items())
    total = f"{len(stocks):,} stocks in {stocks['industry'].nunique()} industries"
    lines = [f"{total}: {regions}" if regions else total]
    if ranks and (unranked := stocks["market_cap"].isna().sum()):
        lines.append(f"{unranked:,} have no market cap: they keep the file's order, after the rest")
    return lines + reading(stocks.attrs["reading"])


def factors(frame: pd.DataFrame) -> list[str]:
    """Give each factor's size, in which wrong units show at once."""
    rows = [
        (name, f"{f.mean():.3%}", f"{f.std():.2%}", f"{f.abs().max():.1%}", f"{f.isna().sum():,}")
        for name, f in frame.items()
    ]
    return _columns([("factor", "mean", "s.d.", "largest", "missing"), *rows], right=(1, 2, 3, 4))


def selection(stocks: pd.DataFrame, *, fills_gaps: bool) -> list[str]:
    """Count one region's stocks by status, and name those dropped for their data."""
    counts = stocks["status"].value_counts()
    statuses = ("selected", "dropped", EMPTY, OUTSIDE)
    lines = [", ".join(f"{counts[status]:,} {status}" for status in statuses if status in counts)]
    reasons = stocks["reason"].str.replace(r"^lacks \S+ of the", "lacks too many", regex=True)
    reasons = reasons.str.replace(r" \(\d+\)$", "", regex=True)
    unlisted = unlisted_sessions(stocks) > stocks["missing_while_listed"]
    partial = reasons.str.startswith("lacks") & unlisted & (stocks["missing_share"] < 1)
    reasons[partial] = reasons.str.replace(r"^lacks too many \w+", _PARTIAL, regex=True)
    left_out = stocks[reasons != ""].groupby(["status", reasons], sort=False)["ticker"]
    for (status, reason), tickers in left_out:
        lines.append(f"{status}, {reason}: {first_few(tickers.tolist(), _MOST_NAMES)}")
    filled = stocks["days_filled"][stocks["status"] == "selected"].sum()
    if fills_gaps:
        lines.append(f"{filled:,} prices of the selected are carried forward, holidays included")
    return lines


def changes(table: pd.DataFrame | None) -> list[str]:
    """List the first returns that screening or the rule for extreme ones has changed."""
    if table is None or table.empty:
        return []
    rows = [
        (region, ticker, day, f"{was:+.1%}", "a gap" if pd.isna(used) else f"{used:+.1%}", kind)
        for region, ticker, day, was, used, kind in table.head(_MOST_CHANGES).to_numpy()
    ]
    lines = _columns([("", "ticker", "date", "return", "changed to", ""), *rows], right=(3, 4))
    return indent([*lines, *[f"and {len(table) - len(rows):,} more"] * (len(table) > len(rows))])


def dates(prices: pd.DataFrame, known: pd.DataFrame) -> list[str]:
    """Say how well a market's dates line up with those of its market factor."""
    if blocks := lead_lag(prices, known):
        same = [block.correlations[0] for block in blocks]
        near = max(abs(block.correlations[shift]) for block in blocks for shift in (-1, 1))
        span = " to ".join(dict.fromkeys(f"{r:.2f}" for r in (min(same), max(same))))
        return [
            f"correlation with the market factor, year by year: {span}; "
            f"one period earlier or later, at most {near:.2f} in size"
        ]
    lines = ["the dates were not checked for a shift, which takes a market factor and 10 periods"]
    if skips_fridays(prices):
        lines.append(
            "the dates run from Sunday to Thursday: unless the market does, see `timezone`"
        )
    return lines


def problems(prices: pd.DataFrame, stocks: pd.DataFrame, most_jumps: int) -> list[str]:
    """List listings, gaps, stale runs, bad prices and jumps, from one region's quality table."""
    values = holds_values(prices)
    findings = [  # each with its column, and the least count that is worth a line
        (f"unchanged {'values' if values else 'prices'} in a row", "longest_stale_run", STALE_RUN),
        ("one return repeated in a row", "longest_repeated_return", STALE_RUN),
        ("zero or negative prices", "non_positive_prices", 1),
    ]
    by_ticker = stocks.set_index("ticker")
    lines = _absences(prices, by_ticker[by_ticker["first_date"] != ""])
    for title, column, least in findings:
        if len(counts := by_ticker[column][by_ticker[column] >= least]):
            lines.append(f"{title}: {_worst(counts)}")
    if values:
        return lines or ["No gaps or stale runs."]
    if padded := first_few([f"{day:%Y-%m-%d}" for day in padded_days(prices)], _MOST_NAMES):
        lines.append(f"padded days, when no price changed or all changed alike: {padded}")
    lines += _jumps(prices, by_ticker["status"], most_jumps)
    return lines or ["No gaps, stale runs, non-positive prices or suspect jumps."]


def _worst(counts: pd.Series) -> str:
    worst = counts.sort_values(ascending=False, kind="stable")
    return first_few([f"{ticker} ({count:,})" for ticker, count in worst.items()], _MOST_NAMES)


def _absences(prices: pd.DataFrame, stocks: pd.DataFrame) -> list[str]:
    """Tell late starts, early ends and dates that nearly all lack from a series' own gaps."""
    if stocks.empty:
        return []
    values = holds_values(prices)
    thin, lines = thin_days(prices), []
    observed = usable(prices)[stocks.index].notna()
    listed = observed.cummax() & observed[::-1].cummax()[::-1]
    observed, listed = observed.drop(thin.index), listed.drop(thin.index)
    ends = {
        "start late" + " (listings)" * (not values): stocks["first_date"][~listed.iloc[0]],
        "end early" + " (delistings)" * (not values): stocks["last_date"][~listed.iloc[-1]],
    }
    for event, days in ends.items():
        if named := [f"{ticker} ({day})" for ticker, day in days.items()]:
            lines.append(f"{len(named):,} series {event}: {first_few(named, 3)}")
    if named := [f"{day:%Y-%m-%d} ({count:,})" for day, count in thin["count"].items()]:
        lines.append(f"dates that hardly any series has: {first_few(named, _MOST_NAMES)}")
    if len(gaps := (listed & ~observed).sum().loc[lambda count: count > 0]):
        periods = "periods" if values else "sessions"
        lines.append(f"{len(gaps):,} series have gaps, with missing {periods}: {_worst(gaps)}")
    return lines


def _jumps(prices: pd.DataFrame, status: pd.Series, most: int) -> list[str]:
    jumps = suspect_jumps(prices)
    if jumps.empty:
        return []
    rows = [("", "ticker", "date", "return", "usual moves", "")]
    for rank, (ticker, day, change, score, hint) in enumerate(jumps.head(most).to_numpy(), 1):
        note = "; ".join(filter(None, [status[ticker], hint]))
        rows.append((f"{rank}.", ticker, f"{day:%Y-%m-%d}", f"{change:+.0%}", f"{score:.0f}", note))
    return [
        "Jumps to look at, most suspect first. Real crashes are listed too.",
        *indent(_columns(rows, right=(0, 3, 4))),
        *([f"  and {len(jumps) - most} less suspect"] if len(jumps) > most else []),
    ]
