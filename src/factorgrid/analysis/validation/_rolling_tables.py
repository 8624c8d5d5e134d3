"""The rolling R² in detail: an interval for the gain over the pure model, and where it arises."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from factorgrid.analysis._resampling import block_length, share_interval
from factorgrid.analysis.validation._rolling import LEFT_OUT, PARTS, RollingErrors
from factorgrid.support._numbers import Array

GAIN_COLUMNS = ["k", "r", "total", "pure", "gain", "lower", "upper", "days", "block", "draws"]
GAIN_COLUMNS += LEFT_OUT
SPLIT_COLUMNS = ["split", "label", "known", "total", "pure", "gain", *LEFT_OUT]
WINDOW_COLUMNS = ["start", "end", "training_days", "k", "r", "known", "total", "pure", *LEFT_OUT]

_SHOWN = [(PARTS + LEFT_OUT).index(part) for part in ("known", "total", "pure", *LEFT_OUT)]


def gain_table(
    errors: RollingErrors, draws: int = 999, block: int | None = None, seed: int = 0
) -> pd.DataFrame:
    """Give the model's R² less the pure model's, with a 95% block-bootstrap interval.

    The scored days' errors are resampled and the fits held fixed, so the interval is for the gain
    of these fitted models. k and r are blank where each window estimated its ranks.
    """
    variation = errors.variation_by_day
    days = len(variation)
    block = block_length(days, block)
    total, pure = (errors.by_day[:, PARTS.index(part)] for part in ("total", "pure"))
    saved = pure - total
    lower, upper = share_interval(saved, variation, draws, block, seed)
    shares = errors.all_by_day.sum(axis=2).T / variation.sum()
    scores = dict(zip(PARTS + LEFT_OUT, 1 - shares, strict=True))
    table = pd.DataFrame([ranks or (None, None) for ranks in errors.grid], columns=["k", "r"])
    table = table.astype("Int64").assign(
        total=scores["total"],
        pure=scores["pure"],
        gain=saved.sum(axis=1) / variation.sum(),
        lower=lower,
        upper=upper,
        days=days,
        block=block,
        draws=draws,
        **{part: scores[part] for part in LEFT_OUT},
    )
    return errors.marked(table.sort_values(["r", "k"], ignore_index=True))


def split_table(
    errors: RollingErrors,
    dates: pd.Index,
    regions: Sequence[str],
    industries: Sequence[str] | None = None,
) -> pd.DataFrame:
    """Split the R² at the grid's first ranks by region, by industry and by year.

    Every part keeps the overall means in its denominator, so the parts' R², weighted by their
    variation, average to the overall one.

    Parameters
    ----------
    errors : RollingErrors
    dates : Index of length T
        If they are not dates, there is no split by year.
    regions : labels of the q columns
    industries : labels of the p rows, optional
    """
    by_series = np.concatenate([errors.by_series, errors.left_out_by_series])
    variation = errors.variation_by_series
    splits = {"region": (regions, by_series.sum(axis=1), variation.sum(axis=0))}
    if industries is not None:
        splits["industry"] = industries, by_series.sum(axis=2), variation.sum(axis=1)
    if hasattr(dates, "year"):
        years = [str(year) for year in dates[errors.windows[0].scored.start :].year]
        splits["year"] = years, errors.all_by_day[0], errors.variation_by_day
    records = []
    for split, (labels, squares, spread) in splits.items():
        names = np.asarray(labels)
        for label in pd.unique(names):
            inside = names == label
            known, total, pure, *left_out = _r_squared(squares[:, inside], spread[inside])
            records.append((split, str(label), known, total, pure, total - pure, *left_out))
    return errors.marked(pd.DataFrame(records, columns=SPLIT_COLUMNS))


def window_table(errors: RollingErrors, dates: pd.Index) -> pd.DataFrame:
    """List each window's scored dates, ranks and R², at the grid's first ranks."""
    first = errors.windows[0].scored.start
    records = []
    for window, ranks in zip(errors.windows, errors.window_ranks, strict=True):
        ends = dates[window.scored][[0, -1]]
        start, end = ends.strftime("%Y-%m-%d") if hasattr(ends, "strftime") else ends
        days = slice(window.scored.start - first, window.scored.stop - first)
        scores = _r_squared(errors.all_by_day[0, :, days], errors.variation_by_day[days])
        records.append((start, end, window.training.stop - window.training.start, *ranks, *scores))
    return errors.marked(pd.DataFrame(records, columns=WINDOW_COLUMNS))


def _r_squared(squares: Array, variation: Array) -> Array:
    return 1 - squares[_SHOWN].sum(axis=1) / (variation.sum() or np.nan)
