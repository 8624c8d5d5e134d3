"""The model against its rivals, with what each one spends in parameters and daily factors."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from factorgrid.analysis._omissions import Omissions, optional
from factorgrid.analysis.validation._r_squared import training_periods
from factorgrid.data._standardization import standardize
from factorgrid.estimation._arrays import Array
from factorgrid.estimation._fit_incomplete import observed_least_squares
from factorgrid.estimation._methods import METHODS, estimate
from factorgrid.estimation._options import Options, Ranks
from factorgrid.support._progress import progress

COLUMNS = [
    *("family", "model", "k", "r", "parameters", "daily_factors", "equal_count"),
    *("in_sample", "holdout"),
]

_MOST_SHAPES = 5  # ways to spend the daily factors on a k × r matrix
_MOST_SWEEPS = 200  # so that a rival that cycles does not hold up the study

Errors = tuple[Array, bool]


@dataclass(frozen=True)
class Rival:
    """A model to compare.

    `errors` takes standardized returns, factors and a number of training periods, and gives the
    errors (T, p, q) of all periods and whether the fit converged.
    """

    family: str
    name: str
    ranks: tuple[int | None, int | None]
    parameters: int
    daily_factors: int
    equal_count: bool
    errors: Callable[[Array, Array, int], Errors]


def compare_models(
    returns: Array,
    factors: Array,
    options: Options,
    holdout: float = 0.2,
    omissions: Omissions | None = None,
) -> pd.DataFrame:
    """Score the model, its parts, per-stock regressions, vector PCA and the other estimators.

    A model's daily factors are the numbers it takes from a day to reconstruct that day: m q known
    ones and k r latent ones. Rivals marked `equal_count` get as many as fit within the model's.
    Parameters are the free entries of the coefficients and the loading spaces.

    Parameters
    ----------
    returns, factors : ndarray of shape (T, p, q) and (T, m, q)
        Unstandardized; each series is standardized on the training periods.
    options : Options
        If it has no ranks, they are estimated on the periods before the hold-out.
    holdout : float
        The share of periods, at the end, to hold out; 0 for none.
    omissions : Omissions, optional
        Records a rival that cannot be fitted. Without it, that raises InputError.

    Returns
    -------
    DataFrame
        A row a model, with its R² in sample and on the hold-out.
    """
    periods = len(returns)
    split = training_periods(periods, holdout) if holdout else periods
    samples = {
        end: (standardize(returns, slice(end))[0], standardize(factors, slice(end))[0])
        for end in (periods, split)
    }
    y, x = samples[split]
    ranks = options.ranks or estimate(y[:split], x[:split], options).ranks
    rivals = list(_rivals(returns.shape[1:], factors.shape[1], ranks, options))
    records = []
    for rival in progress(rivals, "Comparing models"):
        with optional(omissions, rival.name, "comparison"):
            scores = {end: _score(rival, *sample, end) for end, sample in samples.items()}
            counts = rival.parameters, rival.daily_factors, int(rival.equal_count)
            settled = all(converged for _, converged in scores.values())
            name = rival.name if settled else f"{rival.name}, not converged"
            r_squared = scores[periods][0], scores[split][0] if holdout else np.nan
            records.append((rival.family, name, *rival.ranks, *counts, *r_squared))
    return pd.DataFrame(records, columns=COLUMNS).astype({"k": "Int64", "r": "Int64"})


def with_method(options: Options, method: str) -> Options:
    """Return the same settings for another estimator, less those that belong to this one."""
    max_iter = min(options.max_iter, _MOST_SWEEPS)
    return replace(options, method=method, alpha=0.0, iterate=False, max_iter=max_iter)


def _rivals(shape: tuple[int, ...], known: int, ranks: Ranks, options: Options) -> Iterator[Rival]:
    rows, columns = shape
    latent = ranks[0] * ranks[1]
    budget = known * columns + latent

    def matrix(family: str, name: str, pair: Ranks, equal: bool, settings: Options) -> Rival:
        (k, r), used = pair, 0 if family == "pure" else known
        parameters = rows * used + k * (rows - k) + r * (columns - r)
        errors = partial(_matrix_errors, replace(settings, ranks=pair), used)
        return Rival(family, name, pair, parameters, used * columns + k * r, equal, errors)

    def vector(family: str, name: str, used: int, count: int, equal: bool) -> Rival:
        parameters = rows * columns * used + count * (rows * columns - count)
        errors = partial(_vector_errors, options, used, count)
        return Rival(family, name, (None, None), parameters, used * columns + count, equal, errors)

    yield matrix("study", f"This model {ranks}", ranks, False, options)
    if latent:
        yield matrix("known", "Known factors alone", (0, 0), False, options)
    equal = _equal_shapes(budget, rows, columns)
    for pair in dict.fromkeys([ranks, *equal] if latent else equal):
        yield matrix("pure", f"Pure model {pair}", pair, pair in equal, options)
    yield vector("per_stock", "Per-stock regressions", known, 0, not latent)
    if latent:
        yield vector("per_stock", f"Per-stock regressions + PCA ({latent})", known, latent, True)
    for count in sorted({latent, min(budget, rows * columns)} - {0}):
        yield vector("vector_pca", f"Vector PCA ({count})", 0, count, count > latent)
    for method in METHODS if latent else ():
        if method != options.method:
            yield matrix(
                "estimator", f"{method} {ranks}", ranks, True, with_method(options, method)
            )


def _equal_shapes(budget: int, rows: int, columns: int) -> list[Ranks]:
    """Return, for a few column ranks from 1 to q, the most row factors within `budget`."""
    spread = np.linspace(1, min(columns, budget), _MOST_SHAPES).round().astype(int)
    return [(min(budget // r, rows), r) for r in sorted(set(spread.tolist())) if r]


def _matrix_errors(options: Options, known: int, y: Array, x: Array, end: int) -> Errors:
    x = x[:, :known]
    fit = estimate(y[:end], x[:end], options)
    return y - fit.signal(fit.scores(y, x), x), fit.converged


def _vector_errors(
    options: Options, known: int, count: int, y: Array, x: Array, end: int
) -> Errors:
    """Give every series coefficients of its own, then take principal components of the rest."""
    errors = y.copy()
    for column in range(y.shape[2]) if known else ():
        returns, factors = y[:, :, column, None], x[:, :, column, None]
        coefficients = observed_least_squares(returns[:end], factors[:end])
        errors[:, :, column] -= x[:, :, column] @ coefficients.T
    if count == 0:
        return errors, True
    # PCA is alpha-PCA of a grid with one column, which already copes with gaps and large sizes.
    settings = replace(with_method(options, "alpha_pca"), ranks=(count, 1))
    stacked = errors.reshape(len(y), -1, 1)
    errors, converged = _matrix_errors(settings, 0, stacked, stacked, end)
    return errors.reshape(y.shape), converged


def _score(rival: Rival, y: Array, x: Array, end: int) -> tuple[float, bool]:
    """Return the R² after `end`, or in sample if nothing follows, and whether the fit converged."""
    errors, converged = rival.errors(y, x, end)
    scored = slice(end if end < len(y) else 0, None)
    variation = np.nansum((y[scored] - standardize(y[scored])[1]) ** 2)
    return float(1 - np.nansum(errors[scored] ** 2) / variation), converged
