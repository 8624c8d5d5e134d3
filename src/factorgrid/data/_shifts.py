"""Returns that are dated a period or two away from their factors."""

from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pandas as pd

from factorgrid.data._timeline import PERIOD_NAMES
from factorgrid.data.readers import canonical_factor_name
from factorgrid.support._numbers import observed_mean

_SHIFTS = (-2, -1, 1, 2)
_FEWEST_PERIODS, _PERIODS_IN_A_BLOCK = 10, 36
# A shift counts if its correlation is this large, also once the same period's factor is allowed
# for; this many standard errors from 0; and this share of the correlation without a shift. The
# share is below 1 because a wrong time zone may move only the days of summer time.
_LEAST_CORRELATION, _LEAST_SCORE, _LEAST_SHARE = 0.4, 4, 0.75


class Block(NamedTuple):
    """One or more years, with the correlation at each shift, and the shift that they suffer."""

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
    mean = pd.Series(observed_mean(clipped.T), returns.index)[~np.isnan(clipped).all(axis=1)]
    table = pd.DataFrame({shift: market.shift(-shift) for shift in (0, *_SHIFTS)})
    return [_block(part) for part in _by_years(table.assign(mean=mean).dropna(subset=["mean", 0]))]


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
