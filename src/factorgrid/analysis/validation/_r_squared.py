"""The paper's R², in sample and on a hold-out, for the model and for the pure model."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from factorgrid.data._standardization import standardize
from factorgrid.errors import InputError
from factorgrid.estimation._arrays import Array, chunks
from factorgrid.estimation._estimate import Estimate
from factorgrid.estimation._methods import estimate_grid
from factorgrid.estimation._options import Options, Ranks

PAPER_GRID = ((2, 1), (5, 1), (10, 1), (20, 1), (30, 1), (40, 1))


@dataclass(frozen=True)
class RSquared:
    """``1 - sum |Y_t - fit_t|^2 / sum |Y_t - mean Y|^2``, with the mean over the scored periods.

    Attributes
    ----------
    known : float
        With ``A X_t`` alone as the fit.
    latent : float
        With ``L_t`` alone. It can be negative.
    total : float
        With their sum. It need not equal ``known + latent``.
    """

    known: float
    latent: float
    total: float

    @property
    def added(self) -> float:
        """What the latent factors add to the known ones: ``total - known``."""
        return self.total - self.known


def score(estimate: Estimate, returns: Array, factors: Array | None) -> RSquared:
    """Score an estimate on returns (T, p, q) and factors (T, m, q); NaN returns are left out."""
    if factors is None:
        factors = np.empty((len(returns), 0, returns.shape[2]), returns.dtype)
    runs = list(chunks(returns))
    counts = sum(np.sum(~np.isnan(returns[run]), axis=0) for run in runs)
    mean = sum(np.nansum(returns[run], axis=0, dtype=float) for run in runs) / np.maximum(counts, 1)
    unit = float(max(np.nanmax(returns), -np.nanmin(returns))) or 1.0  # keeps squares in range
    sums = np.zeros(4)
    for run in runs:
        y = returns[run]
        left = y - estimate.coefficients @ factors[run]
        latent = estimate.signal(estimate.latent_factors(left))
        for position, error in enumerate((y - mean, left, y - latent, left - latent)):
            sums[position] += np.nansum(np.square(error / unit), dtype=float)
    if sums[0] <= returns.size * np.finfo(np.float64).eps ** 2:
        raise InputError(
            "R² is undefined, since the returns do not vary over the scored periods. "
            "Score at least two different periods."
        )
    return RSquared(*(float(1 - error / sums[0]) for error in sums[1:]))


def rank_grid(
    shape: tuple[int, ...], requested: Sequence[Sequence[int]] | None = None
) -> list[Ranks]:
    """Return the requested pairs of ranks; by default the paper's that fit (T, p, q) data."""
    periods, rows, _ = shape
    if requested is not None:
        return list(dict.fromkeys((k, r) for k, r in requested))
    # Half the periods, so that each pair can also be fitted to a training part.
    return [(k, r) for k, r in PAPER_GRID if k <= min(rows, periods // 2)] or [(1, 1)]


def training_periods(periods: int, holdout: float) -> int:
    """Return how many periods come before the hold-out, the last ``round(holdout * T)``."""
    held = round(holdout * periods)
    if not 2 <= held <= periods - 3:
        raise InputError(
            f"A hold-out of {holdout:g} leaves {held} of {periods} periods to score and "
            f"{periods - held} to fit. Change evaluation.holdout or widen the window."
        )
    return periods - held


@dataclass(frozen=True, eq=False)
class TrainedModels:
    """Both models at every pair of ranks, and all periods in the training periods' units."""

    returns: Array
    factors: Array
    with_known: list[Estimate]
    pure: list[Estimate]


def train(
    returns: Array, factors: Array, training: slice, grid: Sequence[Ranks], options: Options
) -> TrainedModels:
    """Standardize and fit both models, using the `training` periods alone."""
    y, x = standardize(returns, training)[0], standardize(factors, training)[0]
    seen = y[training]
    if options.missing == "impute":
        # A row that has barely begun trading cannot be fitted; zeros give it no loadings.
        parameters = x.shape[1] + max(k for k, _ in grid)
        unlisted = np.sum(~np.isnan(seen), axis=(0, 2)) <= parameters
        seen = np.where(unlisted[:, None], 0, seen)
    return TrainedModels(
        y,
        x,
        estimate_grid(seen, x[training], options, grid),
        estimate_grid(seen, None, options, grid),
    )


def r_squared_table(
    returns: Array, factors: Array, grid: Sequence[Ranks], options: Options, holdout: float = 0.2
) -> pd.DataFrame:
    """Compare the model with the pure model at each pair of ranks, in sample and on a hold-out.

    Parameters
    ----------
    returns, factors : ndarray of shape (T, p, q) and (T, m, q)
        Unstandardized; each series is standardized on the training periods.
    grid : list of (k, r)
    options : Options
        Its ranks are not used.
    holdout : float
        The share of periods, at the end, to hold out; 0 for none.

    Returns
    -------
    DataFrame
        Columns sample, k, r, known, latent, total, pure and added (total less known).
    """
    samples = {"in_sample": (slice(None), slice(None))}
    if holdout:
        split = training_periods(len(returns), holdout)
        samples["holdout"] = slice(split), slice(split, None)
    records = []
    for sample, (training, scored) in samples.items():
        trained = train(returns, factors, training, grid, options)
        y, x = trained.returns[scored], trained.factors[scored]
        for (k, r), model, pure in zip(grid, trained.with_known, trained.pure, strict=True):
            fit, alone = score(model, y, x), score(pure, y, None).total
            records.append((sample, k, r, fit.known, fit.latent, fit.total, alone, fit.added))
    columns = ["sample", "k", "r", "known", "latent", "total", "pure", "added"]
    return pd.DataFrame(records, columns=columns)
