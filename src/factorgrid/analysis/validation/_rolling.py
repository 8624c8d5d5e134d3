"""Out-of-sample R² over rolling windows, for the model and for the pure model."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from factorgrid.analysis._carried_sums import CarriedSums, carrying_pays
from factorgrid.analysis._inputs import prepared
from factorgrid.analysis._paired import fit_grids
from factorgrid.analysis._scores import squared_errors, variation
from factorgrid.analysis._training import Training
from factorgrid.analysis.validation._r_squared import COLUMNS, grid_for
from factorgrid.data.labelled._sample import Sample
from factorgrid.errors import InputError
from factorgrid.estimation._estimate import Estimate
from factorgrid.estimation._methods import check_sizes
from factorgrid.estimation._options import Options, Ranks, whole_number
from factorgrid.estimation._restrictions import is_restricted
from factorgrid.support._numbers import Array
from factorgrid.support._progress import progress

PARTS = ("known", "latent", "total", "pure")
LEFT_OUT = ("left_out", "pure_left_out")
DEFAULT_WINDOWS = 12

Fitter = Callable[[Options], Estimate]


@dataclass(frozen=True)
class Window:
    """The periods of one fit, and the later ones on which it is scored."""

    training: slice
    scored: slice


@dataclass(frozen=True, eq=False)
class RollingErrors:
    """Squared errors on the S scored days, each in the units of its window's training days.

    Attributes
    ----------
    grid : list of (k, r) or None
        None stands for ranks that each window estimates.
    windows : list of Window
    window_ranks : list of (k, r)
        The model's ranks in each window, for the first entry of `grid`.
    by_day : ndarray of shape (len(grid), 4, S)
        The second axis follows `PARTS`.
    by_series : ndarray of shape (4, p, q)
        For the first entry of `grid`.
    variation_by_day, variation_by_series : ndarray of shape (S,) and (p, q)
        Squared distances from each series' mean over all scored days: the denominator of R².
    left_out_by_day, left_out_by_series : ndarray of shape (len(grid), 2, S) and (2, p, q)
        Like `by_day` and `by_series`, following `LEFT_OUT`.
    marks : dict
        The attributes of the tables made from these errors, such as `simulated`.
    rows : sequence of str
        The labels of the p rows.
    """

    grid: list[Ranks | None]
    windows: list[Window]
    window_ranks: list[Ranks]
    by_day: Array
    by_series: Array
    variation_by_day: Array
    variation_by_series: Array
    left_out_by_day: Array
    left_out_by_series: Array
    marks: dict[str, Any] = field(default_factory=dict)
    rows: Sequence[str] = ()

    @property
    def all_by_day(self) -> Array:
        """`by_day` followed by `left_out_by_day`."""
        return np.concatenate([self.by_day, self.left_out_by_day], axis=1)

    def table(self, ranks: Sequence[Ranks]) -> pd.DataFrame:
        """Return the R² at these entries of the grid, with the columns of r_squared.csv."""
        records = []
        for k, r in ranks:
            errors = self.all_by_day[self.grid.index((k, r))].sum(axis=1)
            known, latent, total, pure, *left_out = 1 - errors / self.variation_by_day.sum()
            records.append(("rolling", k, r, known, latent, total, pure, total - known, *left_out))
        return self.marked(pd.DataFrame(records, columns=COLUMNS))

    def marked(self, table: pd.DataFrame) -> pd.DataFrame:
        """Give a table the `marks`."""
        table.attrs = dict(self.marks)
        return table


def rolling_r_squared(
    returns: Any,
    factors: Any = None,
    ranks: Sequence[Ranks] | Ranks | None = None,
    options: Options | None = None,
    window: int | None = None,
    step: int | None = None,
    expanding: bool = True,
) -> pd.DataFrame:
    """Score both models on days that come after those used to standardize and fit them.

    Parameters
    ----------
    returns, factors
        As for `MatrixFactorModel`.
    ranks : (k, r) or list of (k, r), optional
        By default the paper's ranks, as far as they fit the data.
    options : Options, optional
        Such as ``fit.options``. Its ranks are not used.
    window : int, optional
        The periods of the first fit; by default half the sample.
    step : int, optional
        The periods scored before the next fit; by default enough for 12 fits.
    expanding : bool
        Whether later fits keep the oldest periods, or use only the last `window`.

    Returns
    -------
    DataFrame
        The columns of `r_squared_table`, with the sample "rolling".
    """
    sample, options = prepared(returns, factors, options)
    windows = rolling_windows(len(sample.time), window, step, expanding)
    grid = grid_for(sample.returns.shape, ranks, options)
    return _errors(sample, list(grid), options, windows).table(grid)


def rolling_windows(
    periods: int, window: int | None = None, step: int | None = None, expanding: bool = True
) -> list[Window]:
    """Lay out windows that score each period after the first `window` once.

    Parameters
    ----------
    periods : int
        The length of the sample.
    window, step, expanding
        As in `rolling_r_squared`.

    Returns
    -------
    list of Window
    """
    window = periods // 2 + 1 if window is None else whole_number("window", window, least=1)
    if not 3 <= window <= periods - 2:
        raise InputError(
            f"A rolling window of {window} periods does not fit a sample of {periods}: it needs "
            "3 periods to fit and 2 to score. Change the window or widen the sample."
        )
    if step is None:
        step = -(-(periods - window) // DEFAULT_WINDOWS)
    return [
        Window(slice(0 if expanding else end - window, end), slice(end, min(end + step, periods)))
        for end in range(window, periods, whole_number("step", step, least=1))
    ]


def rolling_errors(
    returns: Any,
    factors: Any,
    grid: Sequence[Ranks | None],
    options: Options,
    windows: list[Window],
) -> RollingErrors:
    """Fit both models in every window at every entry of `grid`, and collect the squared errors.

    Parameters
    ----------
    returns, factors
        As for `MatrixFactorModel`.
    grid : sequence of (k, r) or None
        None stands for ranks that each window chooses.
    options : Options
    windows : list of Window
        From `rolling_windows`.

    Returns
    -------
    RollingErrors
        For `gain_table`, `split_table` and `window_table`.
    """
    sample, options = prepared(returns, factors, options)
    entries = [None if ranks is None else (ranks[0], ranks[1]) for ranks in grid]
    return _errors(sample, entries, options, windows)


def _errors(
    sample: Sample, grid: list[Ranks | None], options: Options, windows: list[Window]
) -> RollingErrors:
    if not grid:
        raise InputError("No ranks to score. Give at least one pair (k, r).")
    shape = sample.returns[windows[0].training].shape
    try:
        for ranks in grid:
            check_sizes(shape, replace(options, ranks=ranks))
    except InputError as error:
        raise InputError(
            f"The model cannot be fitted to a window of {shape[0]} periods, which may be too "
            f"short. {error}"
        ) from None
    first = windows[0].scored.start
    targets = np.empty(sample.returns[first:].shape)
    by_day = np.empty((len(grid), len(PARTS + LEFT_OUT), len(targets)))
    by_series = np.zeros((len(PARTS + LEFT_OUT), *shape[1:]))
    window_ranks = []
    trained = _train(sample.returns, sample.factors, grid, options, windows)
    for window, training, models, pures in progress(trained, "Rolling windows", len(windows)):
        days = slice(window.scored.start - first, window.scored.stop - first)
        y, x = training.scored_data
        targets[days] = y
        window_ranks.append(models[0].ranks)
        for entry, (model, pure) in enumerate(zip(models, pures, strict=True)):
            *parts, left_out = squared_errors(model, y, x, markets=training.own_markets)
            alone = squared_errors(pure, y, x[:, :0], ("total", "left_out"))
            squares = np.stack([*parts, alone[0], left_out, alone[1]])
            by_day[entry, :, days] = squares.sum(axis=(2, 3))
            if entry == 0:
                by_series += squares.sum(axis=1)
    cut = len(PARTS)
    sums = by_day[:, :cut], by_series[:cut], *variation(targets), by_day[:, cut:], by_series[cut:]
    return RollingErrors(grid, windows, window_ranks, *sums, sample.marks, list(sample.rows))


def _train(
    returns: Array,
    factors: Array,
    grid: list[Ranks | None],
    options: Options,
    windows: list[Window],
) -> Iterator[tuple[Window, Training, list[Estimate], list[Estimate]]]:
    """Yield each window, its training data, and both models' fits for each entry of the grid."""
    sums = None
    if _suits_updates(returns, factors, options, windows):
        stacked = np.concatenate([returns, factors], axis=1)
        sums = CarriedSums(stacked, options.lags, stacked[windows[0].training].mean(axis=0))
    for window in windows:
        span = slice(window.training.start, window.scored.stop)
        training = Training(returns[span], factors[span], window.training.stop - span.start)
        if sums is None:
            models, pures = fit_grids(training, options, grid)
        else:
            sums.move_to(window.training)
            models, pures = sums.fit_grids(training, options, grid)
        yield window, training, models, pures


def _suits_updates(returns: Array, factors: Array, options: Options, windows: list[Window]) -> bool:
    middle = returns[windows[len(windows) // 2].training].shape
    step = windows[0].scored.stop - windows[0].scored.start
    plain = options.method == "autocov" and not is_restricted(options, factors)
    pays = carrying_pays(middle, factors.shape[1], step, options.lags)
    return plain and pays and not options.validate and not np.isnan(returns).any()
