"""The model against its rivals, with each one's numbers of parameters and daily factors."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from factorgrid.analysis._inputs import prepared
from factorgrid.analysis._omissions import Omissions, optional
from factorgrid.analysis._own_market import without_own_return
from factorgrid.analysis._scores import RSquared, variation
from factorgrid.analysis._sizes import known_values, parameter_count
from factorgrid.analysis._training import Training, in_and_out_of_sample
from factorgrid.estimation._left_out import left_out_errors
from factorgrid.estimation._methods import METHODS
from factorgrid.estimation._options import Options, Ranks
from factorgrid.estimation._restrictions import free_rows
from factorgrid.support._numbers import Array
from factorgrid.support._progress import progress

COLUMNS = [
    *("family", "model", "k", "r", "parameters", "daily_factors", "equal_count"),
    *("in_sample", "holdout", "in_sample_left_out", "holdout_left_out"),
]

_MOST_SHAPES = 5  # pairs (k, r) that are tried for the same number of daily factors
_MOST_SWEEPS = 200  # so that a rival that never converges does not hold up the study
_PAIRWISE_TOLERANCE = 1e-3  # the imputed values, on which a rival then runs, are no more exact
_SAME_ON_ONE_COLUMN = {
    **dict.fromkeys(("itopup", "tipup", "itipup"), "autocov"),
    "alpha_pca": "projected",
}

Errors = tuple[RSquared, bool]


@dataclass(frozen=True)
class Rival:
    """A model to compare. `errors` fits it to a training, and gives its R² and its convergence."""

    family: str
    name: str
    ranks: tuple[int | None, int | None]
    parameters: int
    daily_factors: int
    equal_count: bool
    errors: Callable[[Training], Errors]


def compare_models(
    returns: Any,
    factors: Any = None,
    options: Options | None = None,
    holdout: float = 0.2,
    omissions: Omissions | None = None,
) -> pd.DataFrame:
    """Score the model, its parts, per-stock regressions, vector PCA and the other estimators.

    A model's daily factors are the numbers it takes from a day to reconstruct that day: m q known
    ones (a factor that columns share counts once) and k r latent ones. Rivals marked `equal_count`
    get as many as fit within the model's. Parameters are the free entries of the coefficients and
    the loading spaces.

    Parameters
    ----------
    returns, factors
        As for `MatrixFactorModel`. Each series is standardized on the training periods.
    options : Options, optional
        Such as ``fit.options``. Without ranks, they are chosen on the periods before the hold-out.
    holdout : float
        The share of periods, at the end, to hold out; 0 for none.
    omissions : Omissions, optional
        Records a rival that cannot be fitted. Without it, that raises InputError.

    Returns
    -------
    DataFrame
        A row a model, with its R² and its left-out R², in sample and on the hold-out.
    """
    sample, options = prepared(returns, factors, options)
    trainings = list(in_and_out_of_sample(sample.returns, sample.factors, holdout).values())
    ranks = options.ranks or trainings[-1].fit(options).ranks
    rivals = list(_rivals(sample.returns.shape[1:], sample.factors, ranks, options))
    records = []
    for rival in progress(rivals, "Comparing models"):
        with optional(omissions, rival.name, "comparison"):
            scores, converged = zip(*map(rival.errors, trainings), strict=True)
            counts = rival.parameters, rival.daily_factors, int(rival.equal_count)
            name = rival.name if all(converged) else f"{rival.name}, not converged"
            inside, held = scores if holdout else (scores[0], RSquared(np.nan, np.nan, np.nan))
            r_squared = inside.total, held.total, inside.left_out, held.left_out
            records.append((rival.family, name, *rival.ranks, *counts, *r_squared))
    return sample.table(pd.DataFrame(records, columns=COLUMNS).astype({"k": "Int64", "r": "Int64"}))


def with_method(options: Options, method: str) -> Options:
    """Return the same settings for another estimator, less those that belong to this one."""
    max_iter = min(options.max_iter, _MOST_SWEEPS)
    tol = max(options.tol, _PAIRWISE_TOLERANCE) if options.missing == "pairwise" else options.tol
    return replace(options, method=method, alpha=0.0, iterate=False, max_iter=max_iter, tol=tol)


def vector_pca(options: Options, count: int | None = None) -> Options:
    """Return the settings of PCA for returns that are `stacked`.

    PCA is alpha-PCA of a grid with one column, which already copes with gaps and large sizes.
    """
    ranks = None if count is None else (count, 1)
    return replace(with_method(options, "alpha_pca"), ranks=ranks, max_ranks=None, row_groups=None)


def stacked(returns: Array) -> tuple[Array, Array]:
    """Return all series as one column, (T, pq, 1), and no factors for it."""
    column = returns.reshape(len(returns), -1, 1)
    return column, column[:, :0]


def _rivals(
    shape: tuple[int, ...], factors: Array, ranks: Ranks, options: Options
) -> Iterator[Rival]:
    rows, columns = shape
    known, values = factors.shape[1], known_values(factors)
    latent = ranks[0] * ranks[1]
    budget = values + latent

    def matrix(family: str, name: str, pair: Ranks, equal: bool, settings: Options) -> Rival:
        pure, settings = family == "pure", replace(settings, ranks=pair)
        parameters = parameter_count(shape, 0 if pure else known, settings)
        daily = (0 if pure else values) + pair[0] * pair[1]
        errors = partial(_score_matrix_model, settings, pure)
        return Rival(family, name, pair, parameters, daily, equal, errors)

    def vector(family: str, name: str, count: int, equal: bool) -> Rival:
        pure = family == "vector_pca"
        parameters = (0 if pure else rows * columns * known) + count * (rows * columns - count)
        errors = partial(_score_vector_pca, options, pure, count)
        daily = (0 if pure else values) + count
        return Rival(family, name, (None, None), parameters, daily, equal, errors)

    yield matrix("study", f"This model {ranks}", ranks, False, options)
    if known:
        if latent:
            yield matrix("known", "Known factors alone", (0, 0), False, options)
        equal = _equal_shapes(budget, free_rows(options, rows), columns)
        for pair in dict.fromkeys([ranks, *equal] if latent else equal):
            yield matrix("pure", f"Pure model {pair}", pair, pair in equal, options)
        yield vector("per_stock", "Per-stock regressions", 0, not latent)
        if latent:
            yield vector("per_stock", f"Per-stock regressions + PCA ({latent})", latent, True)
    for count in sorted({latent, min(budget, rows * columns)} - {0}):
        yield vector("vector_pca", f"Vector PCA ({count})", count, count > latent or not known)
    for method in rival_methods(options, columns) if latent else ():
        yield matrix("estimator", f"{method} {ranks}", ranks, True, with_method(options, method))


def rival_methods(options: Options, columns: int) -> list[str]:
    """List the other estimators that are quick enough to run beside the one in `options`.

    For one market, each of those that coincide on a single column is there once.
    """
    same = _SAME_ON_ONE_COLUMN if columns == 1 and options.missing == "pairwise" else {}
    quick = dict.fromkeys(same.get(name, name) for name, m in METHODS.items() if not m.costly)
    return [name for name in quick if name != same.get(options.method, options.method)]


def _equal_shapes(budget: int, rows: int, columns: int) -> list[Ranks]:
    """Return, for a few column ranks from 1 to q, the most row factors within `budget`."""
    spread = np.linspace(1, min(columns, budget), _MOST_SHAPES).round().astype(int)
    return [(min(budget // r, rows), r) for r in sorted(set(spread.tolist())) if r]


def _score_matrix_model(options: Options, pure: bool, training: Training) -> Errors:
    training = training.pure if pure else training
    fit = training.refit(options)
    return training.score(fit), fit.converged


def _score_vector_pca(options: Options, pure: bool, count: int, training: Training) -> Errors:
    """Give every series coefficients of its own, then take the residuals' principal components."""
    training = training.pure if pure else training
    own = replace(with_method(options, "alpha_pca"), ranks=(0, 0), exposures="column")
    regressions = training.refit(replace(own, row_groups=None))
    known = training.score(regressions)
    if count == 0:
        return known, True
    residuals = regressions.less_known(training.returns, training.factors)
    as_vector = Training(*stacked(residuals), training.periods, standardize=False)
    fit = as_vector.refit(vector_pca(options, count))
    y, x = training.scored_data

    def left_out(factors: Array) -> Array:
        column = stacked(regressions.less_known(y, factors))[0]
        return left_out_errors(column, fit.row_loadings, fit.column_loadings).reshape(y.shape)

    errors = (
        fit.residuals(*as_vector.scored_data),
        without_own_return(left_out, x, training.own_markets),
    )
    total_squares = variation(y)[0].sum()
    total, alone = (float(1 - np.nansum(each**2) / total_squares) for each in errors)
    return RSquared(known.known, np.nan, total, alone), fit.converged
