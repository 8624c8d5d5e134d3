"""The paper's R² table, in sample and on a hold-out, for the model and for the pure model."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from factorgrid.analysis._inputs import prepared
from factorgrid.analysis._paired import fit_grids
from factorgrid.analysis._training import Training, in_and_out_of_sample
from factorgrid.estimation._estimate import Estimate
from factorgrid.estimation._options import Options, Ranks
from factorgrid.estimation._restrictions import free_rows
from factorgrid.support._numbers import Array

PAPER_GRID = ((2, 1), (5, 1), (10, 1), (20, 1), (30, 1), (40, 1))
COLUMNS = [
    *("sample", "k", "r", "known", "latent", "total", "pure", "added"),
    *("left_out", "pure_left_out"),
]


def rank_grid(shape: tuple[int, ...], requested: Any = None) -> list[Ranks]:
    """Return the requested pair or pairs of ranks; by default the paper's that fit (T, p, q)."""
    periods, rows, _ = shape
    if requested is not None:
        single = len(requested) > 0 and np.ndim(requested[0]) == 0
        return list(dict.fromkeys((k, r) for k, r in ([requested] if single else requested)))
    # Half the periods, so that each pair can also be fitted to a training part.
    return [(k, r) for k, r in PAPER_GRID if k <= min(rows, periods // 2)] or [(1, 1)]


def grid_for(shape: tuple[int, ...], requested: Any, options: Options) -> list[Ranks]:
    """Return `rank_grid`, with no more row factors by default than there are `row_groups`."""
    return rank_grid((shape[0], free_rows(options, shape[1]), shape[2]), requested)


def r_squared_table(
    returns: Any,
    factors: Any = None,
    grid: Sequence[Ranks] | None = None,
    options: Options | None = None,
    holdout: float = 0.2,
) -> pd.DataFrame:
    """Compare the model with the pure model at each pair of ranks, in sample and on a hold-out.

    Parameters
    ----------
    returns, factors
        As for `MatrixFactorModel`. Each series is standardized on the training periods.
    grid : list of (k, r), optional
        By default the paper's ranks, as far as they fit the data.
    options : Options, optional
        Such as ``fit.options``. Its ranks are not used.
    holdout : float
        The share of periods, at the end, to hold out; 0 for none.

    Returns
    -------
    DataFrame
        Columns sample, k, r, known, latent, total, pure, added (total less known), left_out and
        pure_left_out.
    """
    sample, options = prepared(returns, factors, options)
    grid = grid_for(sample.returns.shape, grid, options)
    records = []
    for name, training in in_and_out_of_sample(sample.returns, sample.factors, holdout).items():
        for ranks, *pair in zip(grid, *fit_grids(training, options, grid), strict=True):
            fit, pure = training.score(pair[0]), training.pure.score(pair[1])
            scores = fit.known, fit.latent, fit.total, pure.total, fit.added
            records.append((name, *ranks, *scores, fit.left_out, pure.left_out))
    return sample.table(pd.DataFrame(records, columns=COLUMNS))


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
    seen = Training(returns[training], factors[training])
    assert seen.scaling is not None
    fits = seen.fit_grid(options, grid), seen.pure.fit_grid(options, grid)
    return TrainedModels(*seen.scaling.apply(returns, factors), *fits)
