"""Block-bootstrap refits: how often each row keeps its group, and bands for the column loadings."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from factorgrid.analysis._fitted import Fitted
from factorgrid.analysis._paired import fit_pair
from factorgrid.analysis._resampling import block_length, require_draws, resampled_days
from factorgrid.analysis._training import Training, suits_single_precision
from factorgrid.analysis.groups._agreement import contingency
from factorgrid.analysis.groups._grouping import group_rows
from factorgrid.analysis.groups._rotation import for_grouping, varimax
from factorgrid.errors import ConvergenceWarning, DataWarning, InputError
from factorgrid.estimation._estimate import Estimate
from factorgrid.estimation._options import Options
from factorgrid.estimation._subspace import orthonormal_distance
from factorgrid.support._files import PathLike, atomic_path
from factorgrid.support._numbers import Array
from factorgrid.support._progress import progress
from factorgrid.support._warnings import silenced, warn

STABILITY_COLUMNS = ["row", "group", "stability"]
BAND_COLUMNS = ["model", "column", "factor", "estimate", "lower", "upper", "draws"]
FORMAT_VERSION = 1

# A draw only has to be accurate against the sampling error that it measures.
_DRAW_TOLERANCE = 1e-4
_DRAW_SWEEPS = 100
_WEAK_FACTOR = 0.25  # the `_noise_ratio` above which the bands undercover
_NO_LOADING = 1e-6  # the rounding error of a row that was left out


@dataclass(frozen=True, eq=False)
class Draws:
    """Loadings refitted to resamples of the days.

    Attributes
    ----------
    row_loadings : ndarray of shape (draws, p, k)
    column_loadings : ndarray of shape (draws, q, r)
    failed : int
        The resamples that could not be fitted. With listings, a row that a resample misses has
        loadings of zero instead.
    """

    row_loadings: Array
    column_loadings: Array
    failed: int = 0

    def save(self, path: PathLike) -> None:
        """Write the draws to an .npz file.

        Parameters
        ----------
        path : path
        """
        with atomic_path(path) as temporary, temporary.open("wb") as stream:
            arrays = {field.name: getattr(self, field.name) for field in fields(Draws)}
            np.savez(stream, format_version=FORMAT_VERSION, **arrays)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Bootstrap(Draws):
    """The draws of ``fit.bootstrap()``, which know their fit.

    Attributes
    ----------
    fit : MatrixFactorFit
    row_loadings, column_loadings, failed
        As in `Draws`.
    """

    fit: Fitted

    def column_bands(self) -> pd.DataFrame:
        """Give a 95% band for each column loading.

        Returns
        -------
        DataFrame
            That of the function `column_bands`, which gives the method.
        """
        return column_bands(self.fit, self)

    def group_stability(self, count: int = 4, method: str = "ward", seed: int = 0) -> pd.DataFrame:
        """Give how often each row keeps its group.

        Parameters
        ----------
        count, method, seed
            As in `group_rows`.

        Returns
        -------
        DataFrame
            That of the function `group_stability`, which gives the method.
        """
        return group_stability(self.fit, self, count, method, seed)

    def __repr__(self) -> str:
        return f"Bootstrap({len(self.row_loadings)} draws): see column_bands and group_stability"


class _Refit(NamedTuple):
    """What is kept of a draw; a whole estimate may hold a p × p matrix for its eigenvalues."""

    row_loadings: Array
    column_loadings: Array
    converged: bool


def load_draws(paths: Iterable[PathLike]) -> Draws:
    """Read and join files written by `Draws.save`."""
    batches = []
    for path in paths:
        with np.load(path) as stored:
            if stored.get("format_version") != FORMAT_VERSION:
                raise InputError(f"{path} is not of this version's format. Delete it and rerun.")
            loadings = stored["row_loadings"], stored["column_loadings"]
            batches.append(Draws(*loadings, int(stored["failed"])))
    return join_draws(batches)


def join_draws(batches: list[Draws]) -> Draws:
    """Join the draws of several jobs."""
    rows = np.concatenate([batch.row_loadings for batch in batches])
    columns = np.concatenate([batch.column_loadings for batch in batches])
    return Draws(rows, columns, sum(batch.failed for batch in batches))


def bootstrap_loadings(
    fit: Fitted,
    draws: int | Sequence[int] = 200,
    block: int | None = None,
    seed: int = 0,
    *,
    restandardize: bool = False,
) -> Draws:
    """Refit the model, at the ranks of `fit`, to circular block resamples of its days.

    Parameters
    ----------
    fit : MatrixFactorFit
    draws : int or sequence of int
        A number of draws, or the numbers of particular ones. Each draw has its own random stream,
        so that the work can be split in any way.
    block : int, optional
        Days in a block; see `block_length`.
    seed : int
    restandardize : bool
        Standardize each resample, which is right if the data of `fit` were standardized. That is
        always done where the model standardized them itself.

    Returns
    -------
    Draws
    """
    return _bootstrap(fit, draws, block, seed, restandardize, with_pure=False)[0]


def bootstrap_pair(
    fit: Fitted, draws: int | Sequence[int], block: int | None, seed: int
) -> list[Draws]:
    """Give the draws of a fit to standardized data and of its pure model, which share most work."""
    return _bootstrap(fit, draws, block, seed, True, with_pure=True)


def _bootstrap(
    fit: Fitted,
    draws: int | Sequence[int],
    block: int | None,
    seed: int,
    restandardize: bool,
    *,
    with_pure: bool,
) -> list[Draws]:
    periods = len(fit.sample.returns)
    block = block_length(periods, block, fit.options.lags)
    options = replace(
        fit.options,
        ranks=fit.ranks,
        tol=max(fit.options.tol, _DRAW_TOLERANCE),
        max_iter=min(fit.options.max_iter, _DRAW_SWEEPS),
    )
    # Among listings nearly every resample misses some short one, which then gets no loadings.
    strict = not (fit.sample.listings or options.missing == "pairwise")
    numbers = range(draws) if isinstance(draws, int) else draws
    if fit.ranks == (0, 0):
        numbers = ()
    refits: list[list[_Refit]] = [[], []] if with_pure else [[]]
    standardize = restandardize or bool(fit.sample.scaling)

    def refit(returns: Array, factors: Array) -> Sequence[Estimate | None]:
        training = Training(returns, factors, standardize=standardize)
        with silenced(ConvergenceWarning):
            return _refits(training, options, with_pure, strict)

    data = fit.sample.returns, fit.sample.factors
    if numbers and (options.missing == "pairwise" or suits_single_precision(data[0].size)):
        single = data[0].astype(np.float32), data[1].astype(np.float32)
        # float32 would round away a factor that is far weaker than the first.
        if options.missing == "pairwise" or all(map(_same_spaces, refit(*data), refit(*single))):
            data = single
    for draw in progress(numbers, "Bootstrap"):
        days = resampled_days(periods, block, seed, draw)
        for kept, found in zip(refits, refit(data[0][days], data[1][days]), strict=True):
            if found:
                kept.append(_Refit(found.row_loadings, found.column_loadings, found.converged))
    return [_as_draws(fit, len(numbers), options, each) for each in refits]


def _same_spaces(first: Estimate | None, second: Estimate | None) -> bool:
    """Say whether both fits exist, and have the same loading spaces to a draw's tolerance."""
    if first is None or second is None:
        return False
    rows = orthonormal_distance(first.row_loadings, second.row_loadings)
    columns = orthonormal_distance(first.column_loadings, second.column_loadings)
    return max(rows, columns) < _DRAW_TOLERANCE


def _refits(
    training: Training, options: Options, with_pure: bool, strict: bool
) -> Sequence[Estimate | None]:
    """Fit a resample, with None for a model that cannot be fitted to it."""
    try:
        if with_pure:
            return fit_pair(training, options, strict=strict)
        return [training.refit(options, strict=strict)]
    except InputError:
        if not with_pure:
            return [None]
        # One of the two models may still be fitted by itself.
        return [_refits(each, options, False, strict)[0] for each in (training, training.pure)]


def _as_draws(fit: Fitted, tried: int, options: Options, refits: list[_Refit]) -> Draws:
    if unconverged := sum(not refit.converged for refit in refits):
        warn(
            f"{unconverged} of {len(refits)} bootstrap refits had not settled after "
            f"{options.max_iter} sweeps, and are kept as they were. The ranks may be too high.",
            ConvergenceWarning,
        )
    rows = np.array([refit.row_loadings for refit in refits], fit.sample.returns.dtype)
    columns = np.array([refit.column_loadings for refit in refits], rows.dtype)
    return Draws(
        rows.reshape(len(refits), *fit.row_loadings.shape),
        columns.reshape(len(refits), *fit.column_loadings.shape),
        tried - len(refits),
    )


def group_stability(
    fit: Fitted, draws: Draws, count: int = 4, method: str = "ward", seed: int = 0
) -> pd.DataFrame:
    """Give each row's group, and the share of the draws in which it stays there.

    Each draw is grouped afresh, and its groups are paired with the fit's so that as many rows as
    possible agree. A draw that misses a short listing does not count for it.

    Parameters
    ----------
    fit : MatrixFactorFit
    draws : Draws
        From `bootstrap_loadings`.
    count, method, seed
        As in `group_rows`.

    Returns
    -------
    DataFrame
        Columns row, industry (if the data name it), group and stability.
    """
    from scipy.optimize import linear_sum_assignment

    _require_bootstrap(fit, draws)
    groups = group_rows(varimax(fit.row_loadings), count, method, seed).labels.to_numpy()
    original = np.unique(groups, return_inverse=True)[1]
    stays, seen = np.zeros((2, len(groups)))
    without_loading = np.linalg.norm(fit.estimate.row_loadings, axis=1) < _NO_LOADING
    for loadings in progress(draws.row_loadings, "Regrouping"):
        rotated = for_grouping(loadings, method)
        drawn = np.unique(group_rows(rotated, count, method, seed).labels, return_inverse=True)[1]
        counts_for_row = without_loading | (np.linalg.norm(loadings, axis=1) >= _NO_LOADING)
        counts = contingency(original, drawn)
        paired = np.zeros(counts.shape, bool)
        paired[linear_sum_assignment(counts, maximize=True)] = True
        stays, seen = stays + paired[original, drawn] * counts_for_row, seen + counts_for_row
    records = zip(fit.sample.rows, groups, stays / np.where(seen, seen, np.nan), strict=True)
    table = pd.DataFrame(records, columns=STABILITY_COLUMNS)
    if fit.sample.industries is not None:
        table.insert(1, "industry", fit.sample.industries.to_numpy())
    return fit.sample.table(table)


def column_bands(fit: Fitted, draws: Draws) -> pd.DataFrame:
    """Give a 95% band for each column loading: the estimate, give or take the draws' distance.

    The distance is the one that 95% of the draws stay within. Resampling doubles the
    estimator's bias towards the noise, so that the draws' own percentiles would cover too rarely.

    Only the space of the loadings is identified, so each draw is first aligned with the estimate by
    an orthogonal Procrustes rotation. With one column factor that fixes its sign.

    Parameters
    ----------
    fit : MatrixFactorFit
    draws : Draws
        From `bootstrap_loadings`.

    Returns
    -------
    DataFrame
        Columns model ("known" or "pure"), column, factor, estimate, lower, upper and draws.
    """
    _require_bootstrap(fit, draws)
    loadings = fit.column_loadings
    if fit.ranks[1] == len(loadings):
        raise InputError(
            "There are as many column factors as columns, so their space is not estimated."
        )
    if _noise_ratio(fit) > _WEAK_FACTOR:
        warn(
            "The column factors hardly stand out from the noise, which can bias their loadings. "
            "Their bands allow for sampling error alone, and may cover less than 95%.",
            DataWarning,
        )
    values = loadings.to_numpy()
    left, _, right = np.linalg.svd(draws.column_loadings.mT @ values)
    margin = np.quantile(np.abs(draws.column_loadings @ left @ right - values), 0.95, axis=0)
    lower, upper = np.clip([values - margin, values + margin], -1, 1)
    model = "known" if fit.sample.factors.size else "pure"
    records = [
        (model, column, factor, values[i, j], lower[i, j], upper[i, j], len(left))
        for j, factor in enumerate(loadings.columns)
        for i, column in enumerate(loadings.index)
    ]
    return fit.sample.table(pd.DataFrame(records, columns=BAND_COLUMNS))


def _noise_ratio(fit: Fitted) -> float:
    """Return the largest variance outside the column loadings, over the smallest inside."""
    estimate = fit.estimate
    left = np.nan_to_num(estimate.less_known(fit.sample.returns, fit.sample.factors))
    projected = (estimate.row_loadings.T @ left).reshape(-1, left.shape[2])
    inside = projected @ estimate.column_loadings
    outside = projected - inside @ estimate.column_loadings.T
    return float(np.linalg.norm(outside, 2) / np.linalg.norm(inside, -2)) ** 2


def _require_bootstrap(fit: Fitted, draws: Draws) -> None:
    if fit.ranks == (0, 0):
        raise InputError("The model has no latent factor, so there are no loadings to resample.")
    fitted = len(draws.row_loadings)
    if draws.failed > 0.1 * (fitted + draws.failed):
        raise InputError(
            f"{draws.failed} of {fitted + draws.failed} resamples could not be fitted, so the rest "
            "are not a fair sample. Drop the series with most gaps, or widen the sample."
        )
    require_draws(fitted)
