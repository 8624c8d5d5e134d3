"""A study's screening and its own rule for extreme returns, and the list of what they changed."""

import numpy as np
import pandas as pd

from factorgrid.data._screening import Screening, screen
from factorgrid.data._settings import ExtremeReturns, Settings
from factorgrid.data._timeline import Timeline
from factorgrid.data._trading import Trading
from factorgrid.errors import DataWarning
from factorgrid.support._warnings import warn

CHANGE_COLUMNS = ["region", "ticker", "date", "original", "used", "kind"]
EXTREME = "extreme"


def screen_market(name: str, returns: pd.DataFrame, study: Settings) -> Screening:
    """Screen one market's returns in its own currency. A series is known as (market, ticker)."""
    values, labels = returns.to_numpy()[:, :, None], [(name, ticker) for ticker in returns]
    trading = Trading.of(values, Timeline.of(returns.index))
    clean, listings = bool(study.get("clean")), bool(study.get("market"))
    return screen(values, trading, labels, clean=clean, listings=listings)


def limit_returns(
    returns: pd.DataFrame, rule: ExtremeReturns | None, *, keep_gaps: bool
) -> pd.DataFrame:
    """Clip the returns beyond the rule's bounds, or drop them: to gaps if allowed, else to 0."""
    if not rule:
        return returns
    below, above = rule.get("below", -np.inf), rule.get("above", np.inf)
    # A return that comes back from an index may pass its bound by a rounding error.
    beyond = (returns < below - 1e-12) | (returns > above + 1e-12)
    dropped = np.nan if keep_gaps else 0.0
    return returns.mask(beyond, returns.clip(below, above) if rule["action"] == "clip" else dropped)


def list_changes(
    original: pd.DataFrame, used: pd.DataFrame, suspects: pd.DataFrame, *, keep_gaps: bool
) -> pd.DataFrame:
    """List the removed `suspects`, and with a warning the returns that differ in the two tables.

    The tables have (market, ticker) columns. A copied or stale series has one line.
    """
    before, after = original.to_numpy(), used.to_numpy()
    days, series = np.nonzero((before != after) & ~np.isnan(before))
    lines: list[tuple] = [
        (*original.columns[j], f"{original.index[t]:%Y-%m-%d}", before[t, j], after[t, j], EXTREME)
        for t, j in zip(days, series, strict=True)
    ]
    if lines:
        _, ticker, day, largest, *_ = max(lines, key=lambda line: abs(line[3]))
        warn(
            f"`extreme_returns` changed {len(lines)} of the returns; the largest was "
            f"{largest:+.0%}, of {ticker} on {day}. A run lists them all in "
            "tables/changed_returns.csv.",
            DataWarning,
        )
    dropped = np.nan if keep_gaps else 0.0
    removed = [
        (*line.series, f"{line.date:%Y-%m-%d}", line.value, dropped, line.kind)
        for line in suspects[suspects["removed"]].itertuples()
    ]
    return pd.DataFrame([*removed, *lines], columns=CHANGE_COLUMNS)
