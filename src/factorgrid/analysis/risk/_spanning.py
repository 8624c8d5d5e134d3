"""Series that a few others nearly span, such as a second share class or an index fund.

Shrinkage pulls such a series away from those that span it. Here it is found by forward stepwise
regression, and given the loadings of its replicating portfolio.
"""

from dataclasses import dataclass

import numpy as np

from factorgrid.analysis.risk._factor_form import FactorForm
from factorgrid.analysis.risk._history import History
from factorgrid.support._numbers import Array

_MOST_UNEXPLAINED = 0.1  # of a spanned series' variance
_LEAST_UNEXPLAINED = 1e-4  # an exact fit must not pass for no risk
_OVERSTATED = 3  # times its variance, from which the covariance is wrong about a spread
_LEAST_OVERLAP = 0.9  # of a series' weighted periods, in which those that span it must trade
_TWIN = 0.75  # a squared correlation of two series' residuals
# Limits on the work.
_PATIENCE = 8  # failures in a row, of candidates or of steps, after which a search ends
_BLOCK, _NEIGHBOURS = 512, 2048  # series


@dataclass(frozen=True, eq=False)
class _Replication:
    """``returns[target] = returns[members] @ slopes + spread``, and the spread's variance."""

    target: int
    members: np.ndarray
    slopes: Array
    variance: float


def restore_spanning(
    form: FactorForm, history: History, residuals: Array, weights: Array
) -> FactorForm:
    """Make each nearly spanned series its replicating portfolio plus an independent spread.

    `residuals` (T, N) are what the factors leave, and `weights` (T,) those of the periods.
    """
    free = (history.shortfall == 0) & history.returns.any(axis=0)
    found: list[_Replication] = []
    failures = 0
    for target in _candidates(history, residuals, np.flatnonzero(free)):
        free[target] = False  # a replicated series spans no later one, so there are no cycles
        if replication := _replicate(form, history, weights, target, free):
            found.append(replication)
            failures = 0
        elif (failures := failures + 1) < _PATIENCE:
            free[target] = True
        else:
            break
    return _linked(form, found) if found else form


def _candidates(history: History, residuals: Array, series: np.ndarray) -> np.ndarray:
    """List the series that the factors and their significant residual correlations explain best.

    Those with a close twin come first. In a very large market, each series is compared only
    with those whose R² is nearest to its own.
    """
    squares = np.sum(residuals**2, axis=0)
    unexplained = squares[series] / history.squares.sum(axis=0)[series]
    series, unexplained = series[np.argsort(unexplained)], np.sort(unexplained)
    counts = history.counts[series].astype(np.float32)
    sd = np.sqrt(squares[series] / counts) + np.finfo(float).tiny
    standardized = (residuals[:, series] / sd).astype(np.float32)
    has_twin = np.zeros(len(series), bool)
    for start in range(0, len(series), _BLOCK):
        block = slice(start, start + _BLOCK)
        near = slice(max(start - _NEIGHBOURS, 0), start + _BLOCK + _NEIGHBOURS)
        squared = (standardized[:, near].T @ (standardized[:, block] / counts[block])) ** 2
        np.fill_diagonal(squared[start - near.start :], 0)
        has_twin[block] = squared.max(axis=0) > _TWIN
        squared *= squared > 3 * np.log(len(series)) / counts[block]
        unexplained[block] *= 1 - np.minimum(squared.sum(axis=0), 0.9)
    order = np.lexsort((unexplained, ~has_twin))
    return series[order][unexplained[order] < 2 * _MOST_UNEXPLAINED]


def _replicate(
    form: FactorForm, history: History, weights: Array, target: int, free: np.ndarray
) -> _Replication | None:
    """Regress a series on a few `free` ones; None unless the covariance overstates the spread."""
    own = weights * history.observed[:, target]
    eligible = free & (own @ history.observed >= _LEAST_OVERLAP * own.sum())
    members = _forward_selection(history, target, eligible)
    shared = history.observed[:, [target, *members]].all(axis=1)
    periods, count = shared.sum(), len(members)
    if not count or periods < 2 * count + 10:
        return None
    table = history.returns[:, [target, *members]][shared]
    table -= table.mean(axis=0)
    sd = np.sqrt(history.variances[members])
    slopes = np.linalg.lstsq(table[:, 1:] / sd, table[:, 0])[0] / sd
    # Akaike's final prediction error allows for the estimated slopes.
    squares = (table[:, 0] - table[:, 1:] @ slopes) ** 2 * (periods + count) / (periods - count - 1)
    unexplained = squares.sum() / np.sum(table[:, 0] ** 2)
    spread, part = np.append(1, -slopes), form.of(np.append(target, members))
    modelled = spread @ part.multiply(spread) / part.variances[0]
    luck = np.exp(2 * count * (1 + np.log(eligible.sum() / count)) / periods)  # in choosing them
    if unexplained * luck > min(_MOST_UNEXPLAINED, modelled / _OVERSTATED):
        return None
    recent = np.average(np.append(squares, squares.mean()), weights=[*own[shared], weights[-1]])
    variance = max(recent, _LEAST_UNEXPLAINED * part.variances[0])
    return _Replication(target, members, slopes, variance)


def _forward_selection(history: History, target: int, eligible: np.ndarray) -> np.ndarray:
    """Choose regressors one by one, each at a cost of 2 log N (the risk inflation criterion)."""
    returns, seen, periods = history.returns, history.observed[:, target], history.counts[target]
    residual = returns[:, target].copy()
    least = _LEAST_UNEXPLAINED * (residual @ residual)
    # Of each regressor's part that is orthogonal to the constant and to those already chosen.
    squares, products = seen @ history.squares, residual @ returns
    negligible = np.where(eligible, _LEAST_UNEXPLAINED * squares, np.inf)
    basis, chosen, scores = (seen / periods**0.5)[None], [], [0.0]
    while len(chosen) < min(periods // 3, np.argmax(scores) + _PATIENCE):
        overlaps, explained = basis[-1] @ returns, basis[-1] @ residual
        squares -= overlaps**2
        products -= overlaps * explained
        residual -= explained * basis[-1]
        usable, left = squares > negligible, residual @ residual
        if left <= least or not usable.any():
            break
        gains = products**2 / np.where(usable, squares, np.inf)
        chosen.append(best := int(np.argmax(gains)))
        evidence = (periods - len(basis)) * np.log(left / max(left - gains[best], least))
        scores.append(scores[-1] + evidence - 2 * np.log(usable.sum()) - 2)
        step = seen * returns[:, best]
        step -= basis @ step @ basis
        basis = np.vstack([basis, step / np.linalg.norm(step)])
    return np.array(chosen[: np.argmax(scores)], int)


def _linked(form: FactorForm, replications: list[_Replication]) -> FactorForm:
    """Turn the members' specific risks into shocks, on which the spanned series can load too."""
    members = np.unique(np.concatenate([each.members for each in replications]))
    loadings, specific = np.pad(form.loadings, ((0, 0), (0, len(members)))), form.specific.copy()
    for each in replications:
        loadings[each.target], specific[each.target] = 0, each.variance
    shocks = form.loadings.shape[1] + np.arange(len(members))
    loadings[members, shocks] = np.sqrt((1 - _LEAST_UNEXPLAINED) * specific[members])
    specific[members] *= _LEAST_UNEXPLAINED
    for each in reversed(replications):
        loadings[each.target] += each.slopes @ loadings[each.members]
    known = np.pad(form.known, ((0, 0), (0, len(members))))
    return FactorForm(loadings, specific, known, len(members))
