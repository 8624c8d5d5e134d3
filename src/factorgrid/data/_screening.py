"""The checks of single returns and series, for a fit, for `check` and for a study's run."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from factorgrid.data._copies import find_copies
from factorgrid.data._jumps import LEAST_ERROR, find_errors, market_moves
from factorgrid.data._trading import MISSING, MOVED, STALE, Trading
from factorgrid.data.labelled._unpacking import show_label, show_labels
from factorgrid.data.readers._vendors import CRSP_MISSING_NUMBERS, MISSING_NUMBERS
from factorgrid.support._labels import label_from_json, label_to_json

SUSPECT_COLUMNS = ["series", "date", "value", "kind", "removed"]
CODE, IMPOSSIBLE = "missing code", "impossible"
COPY, CARRIED, REPEATED, CASH = "copy", "stale", "repeated", "cash"

# The largest typical return in decimals; larger ones are taken for percent.
_LARGEST_TYPICAL = {"intraday": 0.02, "daily": 0.07, "weekly": 0.15, "annual": 0.6}
_OTHERWISE_LARGEST = 0.25
_SAMPLED = 20_000  # returns, which are enough to find their typical size
_ROUNDING = 0.002  # of a typical return: how far rounded prices part a copy from its original
_NEAR_ZERO = -0.25, 0.02  # of a typical return, which covers a risk-free rate that was subtracted
_WHOLE_COPY = 0.9  # of a series' returns


class _Fault(NamedTuple):
    series: int
    periods: Any  # positions, of which the first is listed
    kind: str
    certain: bool
    size: float = 0.0  # of a jump's log return
    original: int | None = None


class Screening(NamedTuple):
    """What the checks found.

    Attributes
    ----------
    suspects : DataFrame
        `SUSPECT_COLUMNS`, the gravest line first. ``certain`` marks the near-certain errors,
        ``original`` names the series that a copy repeats, and ``stopped`` is the date from which
        a stale price never moves again.
    removed : ndarray
        Which returns are to become gaps.
    """

    suspects: pd.DataFrame
    removed: np.ndarray


def screen(
    returns: np.ndarray, trading: Trading, labels: Sequence[Any], *, clean: bool, listings: bool
) -> Screening:
    """Check returns (T, p, q), in decimals or percent, with a label for each series, row by row.

    With `listings`, prices that were carried forward are removed, and with `clean` the
    near-certain errors are. Copies are removed only with both.
    """
    if not returns.size:
        return Screening(suspects_table(), np.zeros(returns.shape, bool))
    flat, states = (values.reshape(len(returns), -1) for values in (returns, trading.states))
    typical, unit = typical_return(flat, trading), unit_of(flat, trading)
    codes = _is_code(flat, unit) if unit else np.zeros(flat.shape, bool)
    wrong = codes | (flat < -unit * (1 + 1e-6)) if unit else codes
    faults = [
        _Fault(series, [period], CODE if codes[period, series] else IMPOSSIBLE, True, np.inf)
        for period, series in zip(*np.nonzero(wrong), strict=True)
    ]
    faults += _stale_runs(flat, np.where(wrong, MISSING, states), typical)
    if unit:
        faults += _jumps(
            np.where(trading.traded & ~wrong.reshape(returns.shape), returns / unit, np.nan)
        )
    for copy, original, periods in find_copies(flat, states == MOVED, _ROUNDING * typical):
        own = np.flatnonzero(~np.isnan(flat[:, copy]))
        copied = own if len(periods) >= _WHOLE_COPY * len(own) else periods
        faults.append(_Fault(copy, copied, COPY, True, original=original))

    removed, lines = np.zeros(flat.shape, bool), []
    for fault in sorted(faults, key=lambda fault: (not fault.certain, -fault.size)):
        # Only where series come and go can whole stretches of them be missing.
        remove = {CARRIED: listings, COPY: listings and clean}.get(
            fault.kind, clean and fault.certain
        )
        removed[fault.periods, fault.series] |= remove
        first = fault.periods[0]
        date, value = trading.timeline.labels[first], float(flat[first, fault.series])
        source = None if fault.original is None else labels[fault.original]
        stopped = None
        if fault.kind == CARRIED:
            end = np.flatnonzero(states[:, fault.series] == MOVED).max(initial=-1) + 1
            stopped = trading.timeline.labels[end] if fault.periods[-1] >= end else None
        line = labels[fault.series], date, value, fault.kind, remove, fault.certain, source
        lines.append((*line, stopped))
    return Screening(suspects_table(lines), removed.reshape(returns.shape))


def suspects_table(lines: Sequence[Sequence[Any]] = ()) -> pd.DataFrame:
    """Make the table of `Screening.suspects` from its lines, which may leave out ``stopped``."""
    types = dict(zip(SUSPECT_COLUMNS, (object, None, float, str, bool), strict=True))
    types |= {"certain": bool, "original": object, "stopped": object}
    return pd.DataFrame(
        {
            name: pd.Series([(*line, None)[place] for line in lines], dtype=dtype)
            for place, (name, dtype) in enumerate(types.items())
        }
    )


def describe(suspects: pd.DataFrame, option: str) -> str:
    """Say what was found and is not mended, worst series first; `option` is the one that cleans."""
    if (suspects["removed"] & (suspects["kind"] != CARRIED)).to_numpy().all():
        return ""
    kinds, sentences = suspects["kind"], []
    kept = suspects[~suspects["removed"] & (kinds != CASH)]
    if len(kept):
        worst, certain = kept.iloc[0], int(kept["certain"].sum())
        what = f"{worst['kind']}, a return of {worst['value']:+.4g}"
        what = f"a copy of {show_label(worst['original'])}" if worst["kind"] == COPY else what
        series = pd.Index(kept["series"].unique(), tupleize_cols=False)
        others = f"; others are {show_labels(series[1:], 4)}" * (len(series) > 1)
        remedy = f"{option} removes those that are near certain ({certain:,} of {len(kept):,})."
        if not certain:
            remedy = f"Check the source: a real move can look the same, so {option} keeps it."
        sentences.append(
            f"Likely data errors remain in {len(series):,} series, the worst in "
            f"{show_label(series[0])} on {show_label(worst['date'])} ({what}){others}. {remedy}"
        )
    for among, sentence in (
        (
            (kinds == CARRIED) & suspects["removed"],
            "The prices of {} stood still for long, as if carried forward; those periods are gaps.",
        ),
        (kinds == CASH, "The returns of {} hardly vary, like cash, and do not count as live."),
    ):
        if among.any():
            names = pd.Index(suspects["series"][among].unique(), tupleize_cols=False)
            sentences.append(sentence.format(show_labels(names, 5)))
    return " ".join(sentences)


def suspects_to_json(suspects: pd.DataFrame) -> str:
    """Write the table for a fit's or a panel's file."""
    return label_to_json(tuple(suspects.itertuples(index=False, name=None)))


def recorded_suspects(data: Any) -> pd.DataFrame:
    """Read the suspects among the attributes of aligned returns, a panel or a saved fit."""
    return suspects_table(list(label_from_json(data.attrs.get("suspects", "[]"))))


def typical_return(returns: np.ndarray, trading: Trading) -> float:
    """Return the median size of the returns that moved, leaving out codes for missing."""
    sizes = np.abs(_some_moves(returns, trading))
    return float(np.median(sizes)) if len(sizes) else 0.0


def unit_of(returns: np.ndarray, trading: Trading) -> int | None:
    """Return 1 for returns in decimals, 100 for percent, and None for numbers that are neither."""
    moves, typical = _some_moves(returns, trading), typical_return(returns, trading)
    largest = _LARGEST_TYPICAL.get(trading.timeline.frequency or "", _OTHERWISE_LARGEST)
    for unit in (1, 100) if (moves < 0).sum() > len(moves) / 20 else ():
        # In too small a unit, the whole tail of losses is thick. Errors fill only its far end.
        losses = -moves / unit
        tail = min(np.sum(losses > 1), np.sum((losses > 0.6) & (losses < 0.85)))
        if typical <= largest * unit and tail <= max(len(moves) / 500, 2):
            return unit
    return None


def _some_moves(returns: np.ndarray, trading: Trading) -> np.ndarray:
    some = slice(None, None, 1 + returns.size // _SAMPLED)
    moves = returns[some][trading.states[some].reshape(returns[some].shape) == MOVED]
    return moves[~_is_code(moves, 1)]


def _is_code(returns: np.ndarray, unit: int) -> np.ndarray:
    """Mark the vendors' codes for missing, as written or divided by 100 with the returns."""
    codes = np.array(MISSING_NUMBERS)
    if unit == 1:  # in percent, CRSP's codes are possible returns
        codes = np.array([*codes, *codes / 100, *CRSP_MISSING_NUMBERS])
    found = returns < -0.99
    found[found] = np.isclose(returns[found][:, None], codes, rtol=1e-6).any(axis=1)
    return found


def _stale_runs(returns: np.ndarray, states: np.ndarray, typical: float) -> Iterator[_Fault]:
    """Tell carried-forward prices from cash, and from a return that a source has repeated."""
    for series in np.flatnonzero((states == STALE).any(axis=0)).tolist():
        periods = np.flatnonzero(states[:, series] == STALE)
        values = returns[periods, series]
        if not (states[:, series] == MOVED).any() and values.mean() > 1e-6 * typical:
            yield _Fault(series, periods, CASH, False)
            continue
        near_zero = (values >= _NEAR_ZERO[0] * typical) & (values <= _NEAR_ZERO[1] * typical)
        for kind, among in ((CARRIED, near_zero), (REPEATED, ~near_zero)):
            if among.any():
                yield _Fault(series, periods[among], kind, True)


def _jumps(returns: np.ndarray) -> Iterator[_Fault]:
    """Find the jumps that look like errors among decimal returns (T, p, q), market by market."""
    for column, market in enumerate(np.moveaxis(returns, 2, 0)):
        large = (market >= np.expm1(LEAST_ERROR)) | (market <= np.expm1(-LEAST_ERROR))
        if not large.any():
            continue
        logs = np.log((1 + market).clip(1e-6, 1e6))  # a price of zero is a fall, and then a rise
        common = market_moves(logs)
        for row in np.flatnonzero(large.any(axis=0)):
            periods = np.flatnonzero(~np.isnan(logs[:, row]))
            series = row * returns.shape[2] + column
            moves = logs[periods, row]
            for step, verdict in find_errors(moves, moves - common[periods]).items():
                yield _Fault(series, [periods[step]], *verdict, abs(moves[step]))
