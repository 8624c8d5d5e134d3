"""When each series traded, and which series are still live at any period."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from factorgrid.data._timeline import Timeline
from factorgrid.support._numbers import Array

# What a series did in a period. STALE is UNCHANGED for so long that the price was carried forward.
MISSING, STALE, UNCHANGED, MOVED = range(4)


class _Limits(NamedTuple):
    """Numbers of periods."""

    stale: int  # equal returns in a row that are no chance
    grace: int  # missing returns in a row that are no stop; one missing price hides two
    holiday: int  # the longest closure of a market


_DAILY = _Limits(stale=10, grace=2, holiday=10)
_LONGER = _Limits(stale=4, grace=0, holiday=0)
_LIMITS = {"weekly": _Limits(stale=5, grace=0, holiday=2)}
_LOOKBACK = 500  # periods in which a series' earlier pauses count
_SHARE_ON_HOLIDAY = 0.2  # of a column's series; so many do not stop at once for good
_LARGEST_RATE = 0.25  # of a series' typical gain
_SINGLE_PRECISION = 5e-7  # how far rounding can part equal returns from float32 prices


@dataclass(frozen=True, eq=False)
class Trading:
    """Whether each series traded in each period.

    Attributes
    ----------
    states : ndarray of shape (T, N) or (T, p, q)
        MISSING, STALE, UNCHANGED or MOVED. Each of the q columns is a market of its own.
    timeline : Timeline
    """

    states: np.ndarray
    timeline: Timeline

    @classmethod
    def of(cls, returns: Array, timeline: Timeline, risk_free: Array | None = None) -> "Trading":
        """Classify returns (T, N) or (T, p, q), with NaN in the gaps.

        A price that stands still has returns of 0, or of minus the `risk_free` rate, (T,) or
        (T, q), if that was subtracted. Cash never trades.
        """
        if not returns.size:
            return cls(np.zeros(returns.shape, np.int8), timeline)
        flat = returns.reshape(len(returns), -1)
        rates = np.zeros(1) if risk_free is None else np.nan_to_num(risk_free)[:, None]
        quoted, sizes = ~np.isnan(flat), np.abs(flat)
        counts, rate = quoted.sum(axis=0), float(np.abs(rates).max())
        typical = sizes.sum(axis=0, dtype=float, where=sizes < np.inf) / counts.clip(1)
        tolerances = 1e-6 * (typical + rate) + np.minimum(_SINGLE_PRECISION, (typical + rate) / 100)
        # Only the few returns that are near zero or a neighbour, or beside a gap, need a look.
        slack = (2 * rate + tolerances).astype(sizes.dtype)
        with np.errstate(invalid="ignore"):
            close = ~(np.abs(flat[1:] - flat[:-1]) > slack)
        doubtful = sizes <= slack
        doubtful[1:] |= close
        doubtful[:-1] |= close
        series, periods = np.nonzero(np.ascontiguousarray((doubtful & quoted).T))
        values, tolerance = flat[periods, series].astype(float), tolerances[series]
        order = np.cumsum(quoted, axis=0, dtype=np.int32)[periods, series]
        follows = (np.diff(order) == 1) & (np.diff(series) == 0)
        rates = np.broadcast_to(rates, returns.shape)[
            periods, *np.unravel_index(series, returns.shape[1:])
        ]
        found = np.full(len(values), MOVED, np.int8)
        for version in (values, values + rates, values - rates):
            repeats = np.zeros(len(values), bool)
            repeats[1:] = follows & np.isclose(version[1:], version[:-1], 0, tolerance[1:])
            found[(repeats | (np.abs(version) <= tolerance)) & (found == MOVED)] = UNCHANGED
            found[in_long_runs(repeats, _limits(timeline).stale)] = STALE
        states = quoted * np.int8(MOVED)
        states[periods, series] = found
        if risk_free is None:
            states[_less_unknown_rate(flat, typical, 2 * _limits(timeline).stale)] = STALE
        cash = _is_cash(flat, typical, counts)
        states[:, cash] = quoted[:, cash] * STALE
        return cls(states.reshape(returns.shape), timeline)

    @cached_property
    def traded(self) -> np.ndarray:
        """Where there is a true return: no gap, and no part of a long run of equal returns."""
        return self.states >= UNCHANGED

    def live(self, period: int = -1) -> np.ndarray:
        """Say which series still trade at the close of `period`, from what was known by then.

        A series has stopped when it has been silent (missing or unchanged) for longer than its
        market's current holiday and a short grace, and for longer than its own earlier pauses.
        """
        limits, stop = _limits(self.timeline), range(len(self.states))[period] + 1
        states = self.states[max(stop - _LOOKBACK, 0) : stop]
        states = states.reshape(*states.shape[:2], -1)
        states = states[(states == MOVED).any(axis=(1, 2))]  # when nothing moves, no time passes
        if not len(states):
            return np.zeros(self.states.shape[1:], bool)
        moved, clock = states == MOVED, np.arange(1, len(states) + 1, dtype=np.int16)[:, None, None]
        last_move = np.maximum.accumulate(moved * clock)
        silences = clock - last_move
        ended = moved[1:] & (last_move[:-1] > 0) & (silences[:-1] < limits.stale)
        longest_pause = (silences[:-1] * ended).max(axis=0, initial=0)
        silence = np.where(last_move[-1] > 0, silences[-1], np.inf)
        holidays = [_holiday(column, limits.holiday) for column in silence.T]
        # A quoted price may be unchanged by chance, which earns one more period.
        allowed = np.add(holidays, limits.grace) + (states[-1] != MISSING)
        return (silence <= np.maximum(allowed, longest_pause)).reshape(self.states.shape[1:])


def _limits(timeline: Timeline) -> _Limits:
    return _LONGER if timeline.is_monthly else _LIMITS.get(timeline.frequency or "", _DAILY)


def in_long_runs(repeats: np.ndarray, least: int) -> np.ndarray:
    """Mark the runs of `least` or more equal values, given which values repeat the one before."""
    lengths = np.diff(np.flatnonzero(~repeats), prepend=0, append=len(repeats))
    return np.repeat(lengths >= least, lengths)


def _less_unknown_rate(returns: Array, typical: np.ndarray, least: int) -> np.ndarray:
    """Mark runs with `least` small losses: a standing price, less a rate that was not given."""
    blocks = returns[: len(returns) // (least // 2) * (least // 2)]
    losing = (blocks <= 0).reshape(-1, least // 2, returns.shape[1]).all(axis=1).any(axis=0)
    marked, usual = np.zeros(returns.shape, bool), np.median(typical)
    for series in np.flatnonzero(losing):  # any such run fills a block of half its length
        own = returns[:, series]
        gain = min(np.median(own[own > 0]), usual) if (own > 0).any() else usual
        small = (own <= 0) & (own >= -_LARGEST_RATE * gain)
        run = np.cumsum(~small)
        marked[:, series] = small & (np.bincount(run, small & (own < 0))[run] >= least)
    return marked


def _is_cash(returns: Array, typical: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Mark cash that earns interest: it never loses and gains little, while most series do both."""
    lowest, highest = (extreme.reduce(returns).ravel() for extreme in (np.fmin, np.fmax))
    if np.sum(lowest < 0) <= np.sum(lowest >= 0):
        return np.zeros(len(counts), bool)
    return (lowest >= 0) & (highest < np.median(typical[lowest < 0]) / 4) & (counts >= _DAILY.stale)


def _holiday(silences: np.ndarray, longest: int) -> float:
    """Return for how many periods a market has been shut, from its series' current silences."""
    recent = np.sort(silences[silences <= longest])
    quorum = max(math.ceil(_SHARE_ON_HOLIDAY * len(recent)), min(2, len(silences)))
    return float(recent[-quorum]) if len(recent) >= quorum else 0.0
