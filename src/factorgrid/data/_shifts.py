"""Returns that are dated a period or two away from their factors."""

from collections.abc import Iterator, Mapping
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from factorgrid.data._timeline import PERIOD_NAMES
from factorgrid.data.readers import canonical_factor_name

_SHIFTS = (-2, -1, 1, 2)
_FEWEST_PERIODS, _PERIODS_IN_A_BLOCK = 10, 36
# A shift counts if its correlation is this large, also once the same period's factor is allowed
# for; this many standard errors from 0; and this share of the correlation without a shift. The
# share is below 1 because a wrong time zone may move only the days of summer time.
_LEAST_CORRELATION, _LEAST_SCORE, _LEAST_SHARE = 0.4, 4, 0.75


class Block(NamedTuple):
    """One or more years, with the correlation at each shift, and the shift that was found."""

    first: int
    last: int
    correlations: Mapping[int, float]
    shift: int


def market_factor(factors: pd.DataFrame) -> pd.Series | None:
    """Pick the market's excess return, by any of its names."""
    names = (name for name in factors if canonical_factor_name(str(name)) == "Mkt-RF")
    return next((factors[name] for name in names), None)


def shift_blocks(returns: pd.DataFrame, market: pd.Series) -> list[Block]:
    """Correlate the mean return with the market factor at leads and lags, year by year.

    At shift 1 a return meets the next period's factor. Years with few periods are joined.
    """
    if len(returns) < _FEWEST_PERIODS:
        return []
    # Clipped, so that one bad price cannot decide a year.
    clipped = returns.to_numpy().clip(-0.5, 0.5)
    observed = ~np.isnan(clipped)
    with np.errstate(invalid="ignore"):
        mean = clipped.sum(axis=1, where=observed) / observed.sum(axis=1)
    # The periods beyond both ends get a factor return of 0.
    factor = np.pad(market.reindex(returns.index).to_numpy(float), max(_SHIFTS))
    positions = np.arange(len(mean)) + max(_SHIFTS)
    table = np.column_stack([mean, *(factor[positions + shift] for shift in (0, *_SHIFTS))])
    usable = ~np.isnan(table[:, :2]).any(axis=1)
    table, years = np.nan_to_num(table[usable]), returns.index.year.to_numpy()[usable]
    return [_block(table[part], years[part]) for part in _by_years(years)]


def describe_shifts(blocks: list[Block], frequency: str | None) -> Iterator[str]:
    """Describe each stretch of years that is shifted, from the middle of a sentence on."""
    period = "session" if frequency == "daily" else PERIOD_NAMES.get(frequency or "", "period")
    for shift, run in groupby(blocks, key=lambda block: block.shift):
        if not shift:
            continue
        years = list(run)
        first, last = years[0].first, years[-1].last
        at, without = (np.mean([block.correlations[s] for block in years]) for s in (shift, 0))
        size = f"one {period}" if abs(shift) == 1 else f"two {period}s"
        yield (
            f"{f'in {first}' if first == last else f'from {first} to {last}'} the returns seem to "
            f"be dated {size} too {'early' if shift > 0 else 'late'}. Their mean has a correlation "
            f"of {at:.2f} with the market factor {size} {'later' if shift > 0 else 'earlier'}, and "
            f"of {without:.2f} with that of the same {period}."
        )


def _by_years(years: np.ndarray) -> list[slice]:
    starts = [0]
    for start in np.flatnonzero(np.diff(years)) + 1:
        if min(start - starts[-1], len(years) - start) >= _PERIODS_IN_A_BLOCK:
            starts.append(int(start))
    return [slice(*ends) for ends in pairwise([*starts, len(years)])] if len(years) > 2 else []


def _block(table: np.ndarray, years: np.ndarray) -> Block:
    """Judge the columns: the mean return, the factor, and the factor at each of `_SHIFTS`."""
    with np.errstate(invalid="ignore", divide="ignore"):
        r = np.nan_to_num(np.corrcoef(table.T)).clip(-0.9999, 0.9999)
    best = 2 + int(r[0, 2:].argmax())
    same, other, own = r[0, 1], r[0, best], r[1, best]
    partial = (other - same * own) / np.sqrt((1 - same**2) * (1 - own**2))
    score = np.arctanh(np.clip(partial, 0, 0.9999)) * np.sqrt(max(len(table) - 6, 0))
    large = min(other, partial) > _LEAST_CORRELATION and other > _LEAST_SHARE * same
    shift = _SHIFTS[best - 2] if large and score > _LEAST_SCORE else 0
    return Block(years[0], years[-1], dict(zip((0, *_SHIFTS), r[0, 1:], strict=True)), shift)
