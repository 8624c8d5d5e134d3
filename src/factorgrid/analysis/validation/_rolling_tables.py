"""The rolling R² in detail: intervals for the gains over simpler models, and where they arise."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from factorgrid.analysis._resampling import block_length, share_interval
from factorgrid.analysis.validation._rolling import LEFT_OUT, PARTS, RollingErrors
from factorgrid.data._layout import Layout
from factorgrid.support._numbers import Array

GAIN_COLUMNS = ["k", "r", "total", "pure", "gain", "lower", "upper", "days", "block", "draws"]
GAIN_COLUMNS += [*LEFT_OUT, "known", "left_out_gain", "left_out_lower", "left_out_upper"]
GAIN_COLUMNS += ["latent_gain", "latent_lower", "latent_upper"]
SPLIT_COLUMNS = ["split", "label", "known", "total", "pure", "gain", *LEFT_OUT]
WINDOW_COLUMNS = ["start", "end", "training_days", "k", "r", "known", "total", "pure", *LEFT_OUT]

_SHOWN = [(PARTS + LEFT_OUT).index(part) for part in ("known", "total", "pure", *LEFT_OUT)]
# Each gain's prefix in the table, its score, and the benchmark's score.
_GAINS = {
    "": ("total", "pure"),
    "left_out_": ("left_out", "pure_left_out"),
    "latent_": ("left_out", "known"),
}


def gain_table(
    errors: RollingErrors, draws: int = 999, block: int | None = None, seed: int = 0
) -> pd.DataFrame:
    """Give three gains in R², each with a 95% block-bootstrap interval.

    ``gain`` is the model's R² less the pure model's, and ``left_out_gain`` the same for their
    left-out R². ``latent_gain`` is the model's left-out R² less the R² of the known factors alone:
    what the latent factors are worth, whether or not they are autocorrelated.

    The scored days' errors are resampled and the fits held fixed, so the interval is for the gain
    of these fitted models. k and r are blank where each window estimated its ranks.

    Parameters
    ----------
    errors : RollingErrors
        From `rolling_errors`.
    draws, seed : int
        For the resampling.
    block : int, optional
        The periods in a block.

    Returns
    -------
    DataFrame
        A line for each pair of ranks.
    """
    variation = errors.variation_by_day
    days = len(variation)
    block = block_length(days, block)
    squares = dict(zip(PARTS + LEFT_OUT, errors.all_by_day.swapaxes(0, 1), strict=True))
    reduction = np.stack([squares[other] - squares[own] for own, other in _GAINS.values()])
    ends = share_interval(reduction.reshape(-1, days), variation, draws, block, seed)
    ends = ends.reshape(2, len(_GAINS), -1)
    columns = {part: 1 - values.sum(axis=1) / variation.sum() for part, values in squares.items()}
    for n, prefix in enumerate(_GAINS):
        columns[f"{prefix}gain"] = reduction[n].sum(axis=1) / variation.sum()
        columns[f"{prefix}lower"], columns[f"{prefix}upper"] = ends[:, n]
    table = pd.DataFrame([ranks or (None, None) for ranks in errors.grid], columns=["k", "r"])
    table = table.astype("Int64").assign(**columns, days=days, block=block, draws=draws)
    return errors.marked(table[GAIN_COLUMNS].sort_values(["r", "k"], ignore_index=True))


def split_table(
    errors: RollingErrors,
    dates: pd.Index,
    regions: Sequence[str],
    industries: Sequence[str] | None = None,
) -> pd.DataFrame:
    """Split the R² at the grid's first ranks by region, by industry and by year.

    A grid with named sides is split by "row" and by "column" in place of regions. Every part
    keeps the overall means in its denominator, so the parts' R², weighted by their variation,
    average to the overall one.

    Parameters
    ----------
    errors : RollingErrors
    dates : Index of length T
        If they are not dates, there is no split by year.
    regions : labels of the q columns
    industries : labels of the p rows, optional

    Returns
    -------
    DataFrame
        A line for each part.
    """
    by_series = np.concatenate([errors.by_series, errors.left_out_by_series])
    variation = errors.variation_by_series
    by_row = by_series.sum(axis=2), variation.sum(axis=1)
    by_column = regions, by_series.sum(axis=1), variation.sum(axis=0)
    splits = {"region": by_column}
    if Layout.marked(errors.marks).is_grid:
        splits = {"row": (errors.rows, *by_row), "column": by_column}
    if industries is not None:
        splits["industry"] = industries, *by_row
    if hasattr(dates, "year"):
        years = [str(year) for year in dates[errors.windows[0].scored.start :].year]
        splits["year"] = years, errors.all_by_day[0], errors.variation_by_day
    records = []
    for split, (labels, squares, total_squares) in splits.items():
        names = np.asarray(labels)
        for label in pd.unique(names):
            inside = names == label
            known, total, pure, *left_out = _r_squared(squares[:, inside], total_squares[inside])
            records.append((split, str(label), known, total, pure, total - pure, *left_out))
    return errors.marked(pd.DataFrame(records, columns=SPLIT_COLUMNS))


def window_table(errors: RollingErrors, dates: pd.Index) -> pd.DataFrame:
    """List each window's scored dates, ranks and R², at the grid's first ranks.

    Parameters
    ----------
    errors : RollingErrors
        From `rolling_errors`.
    dates : Index
        Of all the periods.

    Returns
    -------
    DataFrame
        A line a window.
    """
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
