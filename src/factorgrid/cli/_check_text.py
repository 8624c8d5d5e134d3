"""The lines that `factorgrid check` prints about each table."""

from collections.abc import Iterable, Mapping, Sequence

import pandas as pd

from factorgrid.data._alarms import lead_lag, skips_fridays
from factorgrid.data._jumps import suspect_jumps
from factorgrid.data._padding import padded_days
from factorgrid.data._periods import frequency
from factorgrid.data._quality import OUTSIDE, STALE_RUN

_MOST_NAMES = 6


def indent(lines: Iterable[str]) -> list[str]:
    """Set lines in by one level."""
    return [f"  {line}" for line in lines]


def printable(line: str) -> str:
    """Keep a file's control characters from reaching the terminal."""
    return "".join(c if c.isprintable() else " " if c.isspace() else "?" for c in line)


def _some(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMES} more" if len(names) > _MOST_NAMES else ""
    return ", ".join(names[:_MOST_NAMES]) + more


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
        f"{frame.shape[1]:,} series: {_some(list(frame.columns))}",
    ]


def reading(facts: Mapping[str, str]) -> list[str]:
    """Say how the reader understood a file."""
    how = "; ".join(f"{k.replace('_', ' ')}: {v}" for k, v in facts.items() if k != "notes")
    return [how, *([f"notes: {facts['notes']}"] if facts.get("notes") else [])]


def sources(frame: pd.DataFrame, window: pd.DataFrame | None = None) -> list[str]:
    """Say where a study's table came from, how it was read and what it holds in the window."""
    lines = []
    for source in frame.attrs["sources"]:
        when = f", {source['retrieved'][:10]}" if "retrieved" in source else ""
        lines += [f"{source['name']} ({source['origin']}{when})", *reading(source["reading"])]
    return lines + extent(frame if window is None else window)


def universe(stocks: pd.DataFrame) -> list[str]:
    """Count the candidates, and say how they will be ranked."""
    counts = stocks.groupby("region", sort=False).size()
    regions = ", ".join(f"{region} {count}" for region, count in counts.items())
    lines = [f"{len(stocks):,} stocks in {stocks['industry'].nunique()} industries: {regions}"]
    if unranked := stocks["market_cap"].isna().sum():
        lines.append(f"{unranked:,} have no market cap: they keep the file's order, after the rest")
    return lines


def factors(frame: pd.DataFrame) -> list[str]:
    """Give each factor's size, in which wrong units show at once."""
    rows = [
        (name, f"{f.mean():.3%}", f"{f.std():.2%}", f"{f.abs().max():.1%}", f"{f.isna().sum():,}")
        for name, f in frame.items()
    ]
    return _columns([("factor", "mean", "s.d.", "largest", "missing"), *rows], right=(1, 2, 3, 4))


def selection(stocks: pd.DataFrame) -> list[str]:
    """Count one region's stocks by status, and name those dropped for their data."""
    counts = stocks["status"].value_counts()
    lines = [", ".join(f"{counts[s]} {s}" for s in ("selected", "dropped", OUTSIDE) if s in counts)]
    dropped = stocks[stocks["status"] == "dropped"]
    reasons = dropped["reason"].str.replace(r"^lacks \S+ of the", "lacks too many", regex=True)
    for reason, tickers in dropped["ticker"].groupby(reasons, sort=False):
        lines.append(f"dropped, {reason}: {_some(tickers.tolist())}")
    used = stocks[stocks["status"] == "selected"]
    filled = used["days_filled"].sum()
    return [*lines, f"{filled:,} prices of the selected are carried forward, holidays included"]


def changes(table: pd.DataFrame | None) -> list[str]:
    """List the returns that the study's rule for extreme ones has changed."""
    if table is None or table.empty:
        return []
    rows = [
        (region, ticker, day, f"{original:+.1%}", "a gap" if pd.isna(used) else f"{used:+.1%}")
        for region, ticker, day, original, used in table.to_numpy()
    ]
    return indent(_columns([("", "ticker", "date", "return", "changed to"), *rows], right=(3, 4)))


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
    """List gaps, stale runs, non-positive prices and jumps, from one region's quality table."""
    missing = (stocks["missing_share"] * stocks["sessions"]).round().astype(int)
    findings = {
        "missing sessions": missing[missing > 0],
        "unchanged prices in a row": stocks["longest_stale_run"].loc[lambda n: n >= STALE_RUN],
        "one return repeated in a row": stocks["longest_repeated_return"].loc[
            lambda n: n >= STALE_RUN
        ],
        "zero or negative prices": stocks["non_positive_prices"].loc[lambda n: n > 0],
    }
    lines = []
    for title, counts in findings.items():
        worst = counts.sort_values(ascending=False, kind="stable")
        if names := [f"{stocks.at[i, 'ticker']} ({count:,})" for i, count in worst.items()]:
            lines.append(f"{title}: {_some(names)}")
    if padded := [f"{day:%Y-%m-%d}" for day in padded_days(prices)]:
        lines.append(f"padded days, when no price changed or all changed alike: {_some(padded)}")
    lines += _jumps(prices, stocks.set_index("ticker")["status"], most_jumps)
    return lines or ["No gaps, stale runs, non-positive prices or suspect jumps."]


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
