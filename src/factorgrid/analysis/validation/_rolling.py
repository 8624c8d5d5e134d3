"""Out-of-sample R² over rolling windows, for the model and for the pure model."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from factorgrid.analysis.validation._carried_sums import CarriedSums, carrying_pays
from factorgrid.data._standardization import standardize
from factorgrid.errors import InputError
from factorgrid.estimation._arrays import Array
from factorgrid.estimation._estimate import Estimate
from factorgrid.estimation._methods import estimate, method_of
from factorgrid.estimation._options import Options, Ranks, whole_number
from factorgrid.estimation._regression import least_squares
from factorgrid.support._progress import progress

COLUMNS = ["sample", "k", "r", "known", "latent", "total", "pure", "added"]
PARTS = ("known", "latent", "total", "pure")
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
    """

    grid: list[Ranks | None]
    windows: list[Window]
    window_ranks: list[Ranks]
    by_day: Array
    by_series: Array
    variation_by_day: Array
    variation_by_series: Array

    def table(self, ranks: Sequence[Ranks]) -> pd.DataFrame:
        """Return the R² at these entries of the grid, with the columns of r_squared.csv."""
        records = []
        for k, r in ranks:
            errors = self.by_day[self.grid.index((k, r))].sum(axis=1)
            known, latent, total, pure = 1 - errors / self.variation_by_day.sum()
            records.append(("rolling", k, r, known, latent, total, pure, total - known))
        return pd.DataFrame(records, columns=COLUMNS)


def rolling_r_squared(
    returns: Array,
    factors: Array,
    ranks: Sequence[Ranks],
    options: Options,
    window: int | None = None,
    step: int | None = None,
    expanding: bool = True,
) -> pd.DataFrame:
    """Score both models on days that come after those used to standardize and fit them.

    Parameters
    ----------
    returns, factors : ndarray of shape (T, p, q) and (T, m, q)
        Unstandardized.
    ranks : list of (k, r)
    options : Options
        Its ranks are not used.
    window : int, optional
        The periods of the first fit; by default half the sample.
    step : int, optional
        The periods scored before the next fit; by default enough for 12 fits.
    expanding : bool
        Whether later fits keep the oldest periods, or use only the last `window`.

    Returns
    -------
    DataFrame
        Columns sample ("rolling"), k, r, known, latent, total, pure and added.
    """
    windows = rolling_windows(len(returns), window, step, expanding)
    return rolling_errors(returns, factors, ranks, options, windows).table(ranks)


def rolling_windows(
    periods: int, window: int | None = None, step: int | None = None, expanding: bool = True
) -> list[Window]:
    """Lay out windows that score each period after the first `window` once."""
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
    returns: Array,
    factors: Array,
    grid: Sequence[Ranks | None],
    options: Options,
    windows: list[Window],
) -> RollingErrors:
    """Fit both models in every window at every entry of `grid`, and collect the squared errors."""
    entries = [None if ranks is None else (ranks[0], ranks[1]) for ranks in grid]
    _check(returns, factors, entries, options, windows)
    first = windows[0].scored.start
    targets = np.empty(returns[first:].shape)
    by_day = np.empty((len(entries), len(PARTS), len(targets)))
    by_series = np.zeros((len(PARTS), *returns.shape[1:]))
    window_ranks = []
    trained = _train(returns, factors, entries, options, windows)
    for window, y, x, fits in progress(trained, "Rolling windows", len(windows)):
        days = slice(window.scored.start - first, window.scored.stop - first)
        targets[days] = y
        window_ranks.append(fits[0][0].ranks)
        for entry, (model, pure) in enumerate(fits):
            squares = _squared_errors(model, pure, y, x)
            by_day[entry, :, days] = squares.sum(axis=(2, 3))
            if entry == 0:
                by_series += squares.sum(axis=1)
    variation = np.nan_to_num(targets - standardize(targets)[1], copy=False) ** 2
    if not variation.any():
        raise InputError("R² is undefined, since the returns do not vary over the scored periods.")
    sums = variation.sum(axis=(1, 2)), variation.sum(axis=0)
    return RollingErrors(entries, windows, window_ranks, by_day, by_series, *sums)


def _train(
    returns: Array,
    factors: Array,
    grid: list[Ranks | None],
    options: Options,
    windows: list[Window],
) -> Iterator[tuple[Window, Array, Array, list[tuple[Estimate, Estimate]]]]:
    """Yield each window, its scored days in training units, and both fits for each grid entry."""
    rows, known = returns.shape[1], factors.shape[1]
    stacked = np.concatenate([returns, factors], axis=1)
    middle = windows[len(windows) // 2].training
    step = windows[0].scored.stop - windows[0].scored.start
    complete = not np.isnan(returns).any()
    pays = carrying_pays(returns[middle].shape, known, step, options.lags)
    sums = None
    if options.method == "autocov" and complete and pays:
        sums = CarriedSums(stacked, options.lags, stacked[windows[0].training].mean(axis=0))
    nested = method_of(options).nested and complete
    for window in windows:
        y, y_mean, y_sd = standardize(returns[window.training])
        x, x_mean, x_sd = standardize(factors[window.training])
        mean, sd = np.vstack([y_mean, x_mean]), np.vstack([y_sd, x_sd])
        fitters: list[Fitter] = [partial(estimate, y, x), partial(estimate, y, None)]
        if sums is not None:
            sums.move_to(window.training)
            coefficients = least_squares(y, x)
            with_known, without = sums.moments(mean, sd, coefficients)
            fitters = [
                partial(with_known.estimate, y, coefficients),
                partial(without.estimate, y, coefficients[:, :0]),
            ]
        models, pures = (_fit_grid(fitter, grid, options, nested) for fitter in fitters)
        scored = (stacked[window.scored] - mean) / sd
        yield window, scored[:, :rows], scored[:, rows:], list(zip(models, pures, strict=True))


def _fit_grid(
    fitter: Fitter, grid: list[Ranks | None], options: Options, nested: bool
) -> list[Estimate]:
    """Fit each entry; a nested method's given ranks all come from one decomposition."""
    given = [ranks for ranks in grid if ranks is not None]
    if not (nested and given):
        return [fitter(replace(options, ranks=ranks)) for ranks in grid]
    full = fitter(replace(options, ranks=(max(k for k, _ in given), max(r for _, r in given))))
    return [
        full.truncated(ranks) if ranks else fitter(replace(options, ranks=None)) for ranks in grid
    ]


def _squared_errors(model: Estimate, pure: Estimate, y: Array, x: Array) -> Array:
    """Return the squared errors (4, days, p, q) of `PARTS`, with 0 where a return is missing."""
    left = y - model.coefficients @ x
    latent = model.signal(model.latent_factors(left))
    errors = np.stack([left, y - latent, left - latent, y - pure.signal(pure.latent_factors(y))])
    errors[:, np.isnan(y)] = 0
    return np.square(errors, out=errors)


def _check(
    returns: Array,
    factors: Array,
    grid: list[Ranks | None],
    options: Options,
    windows: list[Window],
) -> None:
    """Make the checks that carried sums would otherwise pass by."""
    if returns.ndim != 3 or factors.ndim != 3 or returns.shape[::2] != factors.shape[::2]:
        raise InputError(
            f"Returns of shape {returns.shape} and factors of shape {factors.shape} do not match. "
            "Give arrays of shapes (T, p, q) and (T, m, q)."
        )
    unusable = np.isinf(returns) if options.missing == "impute" else ~np.isfinite(returns)
    if unusable.any() or not np.isfinite(factors).all():
        raise InputError(
            "The data hold NaN or infinity. Only returns may be missing, with missing='impute'."
        )
    if not grid:
        raise InputError("No ranks to score. Give at least one pair (k, r).")
    length, (rows, columns) = windows[0].training.stop, returns.shape[1:]
    if method_of(options).lagged and length < options.lags + 2:
        raise InputError(f"A window of {length} periods is too short for {options.lags} lags.")
    for k, r in filter(None, (replace(options, ranks=ranks).ranks for ranks in grid)):
        if k > min(rows, (length - 1) * columns) or r > min(columns, (length - 1) * rows):
            raise InputError(
                f"Ranks {k, r} cannot be fitted to a window of {length} × {rows} × {columns}. "
                "Lower the ranks or lengthen the window."
            )
