"""Each series' mean given the period's other series, under a covariance in factor form."""

from dataclasses import replace

import numpy as np

from factorgrid.analysis.risk._factor_form import FactorForm
from factorgrid.analysis.risk._history import History
from factorgrid.support._numbers import Array

_COLLINEAR = 1e-6  # of the largest singular value


def _with_betas(form: FactorForm, history: History) -> FactorForm:
    """Make each series' slopes on its own column's known factors those of the history.

    The covariance scales a series to its recent volatility, and its slopes with it.
    """
    loadings = form.loadings.copy()
    for column, places in zip(history.columns, map(np.unique, history.places.T), strict=True):
        known = form.known[places]
        slopes = loadings[column] @ _right_inverse(known)
        loadings[column] += (history.betas[column, places] - slopes) @ known
    return replace(form, loadings=loadings)


def given_factors(
    form: FactorForm, history: History, places: np.ndarray, factors: Array
) -> tuple[Array, FactorForm]:
    """Return the series' means (T, N) and their covariance, given the known factors at `places`.

    `factors` has the shape (T, len(places)).
    """
    if not len(places):
        return history.constants, form
    form = _with_betas(form, history)
    known = form.known[places]
    slopes = form.loadings @ _right_inverse(known)
    centred = factors - history.given_factors[:, places].mean(axis=0)
    left = replace(form, loadings=form.loadings - slopes @ known)
    return history.constants + centred @ slopes.T, left


def _right_inverse(known: Array) -> Array:
    sd = np.linalg.norm(known, axis=1)
    sd = np.where(sd > 0, sd, 1)
    return np.linalg.pinv(known / sd[:, None], _COLLINEAR) / sd


def given_others(form: FactorForm, returns: Array) -> Array:
    """Return each series' mean given the other observed ones, for centred returns (T, N) with NaN.

    In units of the specific s.d., let ``H = L inverse(I + L_o' L_o) L'``, where L_o holds the
    loadings of the observed series. A missing series' mean is ``(H y)_i``, and an observed one's
    is ``((H y)_i - H_ii y_i) / (1 - H_ii)``.
    """
    sd, observed = np.sqrt(form.specific), ~np.isnan(returns)
    loadings, values = form.loadings / sd[:, None], np.where(observed, returns / sd, 0)
    means = np.empty_like(values)

    def solve(run: slice) -> None:
        """Form H for all the series that a run observes, but only the columns that it needs."""
        ever = observed[run].any(axis=0)
        gappy = np.flatnonzero(ever & ~observed[run].all(axis=0))
        if len(gappy) > loadings.shape[1]:  # those columns would outgrow the loadings
            for half in _halves(run):
                solve(half)
            return
        root = _over_root(loadings, np.eye(loadings.shape[1]) + loadings[ever].T @ loadings[ever])
        means[run] = values[run] @ root @ root.T
        downdate(run, np.vecdot(root, root), root @ root[gappy].T, gappy)

    def downdate(run: slice, diagonal: Array, columns: Array, gappy: np.ndarray) -> None:
        """Remove from H, by Woodbury, the series that a run never observes; recurse on halves."""
        seen = observed[run][:, gappy]
        absent = ~seen.any(axis=0)
        kept = ~absent & ~seen.all(axis=0)
        root = _over_root(
            columns[:, absent], np.eye(absent.sum()) - columns[gappy[absent]][:, absent]
        )
        means[run] += values[run] @ root @ root.T
        diagonal = diagonal + np.vecdot(root, root)
        if kept.any():
            columns = columns[:, kept] + root @ root[gappy[kept]].T
            for half in _halves(run):
                downdate(half, diagonal, columns, gappy[kept])
        else:
            own = diagonal * observed[run.start]
            means[run] = (means[run] - own * values[run]) / (1 - own)

    solve(slice(0, len(values)))
    return means * sd


def _halves(run: slice) -> tuple[slice, slice]:
    middle = (run.start + run.stop) // 2
    return slice(run.start, middle), slice(middle, run.stop)


def _over_root(left: Array, matrix: Array) -> Array:
    """Return R with ``R R' = left inverse(matrix) left'``."""
    return left @ np.linalg.inv(np.linalg.cholesky(matrix)).T
