"""Series that a few others nearly span, such as a second share class or an index fund.

Shrinkage pulls such a series away from those that span it. Here it is found by forward stepwise
regression, or if it is a broad fund by ridge regression, and given the loadings of its replicating
portfolio.
"""

from dataclasses import dataclass
from math import log
from typing import NamedTuple

import numpy as np

from factorgrid.analysis.risk._factor_form import NULL, FactorForm
from factorgrid.analysis.risk._history import History
from factorgrid.support._numbers import Array

_MOST_UNEXPLAINED = 0.2  # of a spanned series' variance
_LEAST_UNEXPLAINED = 1e-4  # an exact fit must not pass for no risk
_OVERSTATED = 3  # the ratio of a spread's modelled to its actual variance that calls for a fix
_CRITICAL_RATIO = 30  # the likelihood ratio statistic that a replication must exceed
_LEAST_OVERLAP = 0.9  # of a series' weighted periods, in which those that span it must trade
_PAIR_CORRELATION = 0.8  # of two series' residuals, which marks a pair such as share classes
_DIVERSIFIED = 0.3  # what the market leaves of a broad fund's variance, over a typical series'
_PENALTIES = np.logspace(-3, 2, 16)  # of the ridge regression, in units of a series' squares
# Limits on the work.
_FEW_MEMBERS = 12  # a stepwise regression that ends within so many has found no broad fund
_MOST_MEMBERS = 1000  # of a ridge regression
_FAILED_CANDIDATES, _FAILED_STEPS = 10, 5  # in a row, after which a search ends
_BLOCK, _NEIGHBOURS = 512, 2048  # series


@dataclass(frozen=True, eq=False)
class _Replication:
    """``returns[target] = returns[members] @ slopes + spread``, and the spread's variance."""

    target: int
    members: np.ndarray
    slopes: Array
    variance: float


class _Fit(NamedTuple):
    """A regression: its squared errors in its periods, and a bound on their share of variance."""

    members: np.ndarray
    slopes: Array
    periods: np.ndarray
    squares: Array
    unexplained: float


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
        elif (failures := failures + 1) < _FAILED_CANDIDATES:
            free[target] = True
        else:
            break
    return _with_replications(form, found) if found else form


def _candidates(history: History, residuals: Array, series: np.ndarray) -> np.ndarray:
    """List the series that may be spanned: those in a close pair, and then by their R².

    That R² is of the factors, and of one portfolio of the residuals that correlate significantly
    with the series' own. In a very large market, these are sought among series of similar R².
    """
    squares = np.vecdot(residuals.T, residuals.T)[series]
    unexplained = squares / history.squares.sum(axis=0)[series]
    order = np.argsort(unexplained)
    series, unexplained, in_pair = series[order], unexplained[order], np.zeros(len(order), bool)
    counts = history.counts[series].astype(np.float32)
    sd = np.sqrt(squares[order] / counts) + np.finfo(float).tiny
    standardized = (residuals[:, series] / sd).astype(np.float32)
    critical = np.sqrt(3 * np.log(max(len(series), 2)) / counts)
    for start in range(0, len(series), _BLOCK):
        block, first = slice(start, start + _BLOCK), max(start - _NEIGHBOURS, 0)
        near = standardized[:, first : start + _BLOCK + _NEIGHBOURS]
        correlations = (standardized[:, block] / counts[block]).T @ near
        np.fill_diagonal(correlations[:, start - first :], 0)
        strongest = np.maximum(correlations.max(axis=1), -correlations.min(axis=1))
        in_pair[block] = strongest > np.maximum(_PAIR_CORRELATION, critical[block])
        linked = start + np.flatnonzero(strongest > critical[block])
        slopes = correlations[linked - start]
        portfolios = (slopes * (np.abs(slopes) > critical[linked, None])) @ near.T
        explained = np.vecdot(portfolios, standardized[:, linked].T) ** 2 / counts[linked]
        # Squared, since a regression on the same residuals would do better than this portfolio.
        unexplained[linked] *= (1 - explained / np.vecdot(portfolios, portfolios)) ** 2
    order = np.lexsort((unexplained, ~in_pair))
    return series[order][(in_pair | (unexplained < _MOST_UNEXPLAINED))[order]]


def _replicate(
    form: FactorForm, history: History, weights: Array, target: int, free: np.ndarray
) -> _Replication | None:
    """Regress a series on `free` ones; None unless the covariance overstates the spread."""
    own = weights * history.observed[:, target]
    gaps = history.counts < len(own)
    eligible = free.copy()
    eligible[gaps] &= own @ history.observed[:, gaps] >= _LEAST_OVERLAP * own.sum()
    members = _forward_selection(history, target, eligible)
    fit = _least_squares(history, target, members, eligible.sum())
    if len(members) > _FEW_MEMBERS and eligible.sum() <= _MOST_MEMBERS:
        to_beat = min(fit.unexplained if fit else 1, _MOST_UNEXPLAINED)
        fit = _ridge(history, target, np.flatnonzero(eligible), to_beat) or fit
    if not fit:
        return None
    spread, part = np.append(1, -fit.slopes), form.of(np.append(target, fit.members))
    modelled = spread @ part.multiply(spread) / max(part.variances[0], history.variances[target])
    if fit.unexplained > min(_MOST_UNEXPLAINED, modelled / _OVERSTATED):
        return None
    recent = np.average(
        np.append(fit.squares, fit.squares.mean()), weights=np.append(own[fit.periods], weights[-1])
    )
    variance = max(recent, _LEAST_UNEXPLAINED * part.variances[0])
    return _Replication(target, fit.members, fit.slopes, variance)


def _least_squares(history: History, target: int, members: np.ndarray, choice: int) -> _Fit | None:
    """Regress a series on `members`, which were picked from a `choice` of so many series."""
    shared = np.all(history.observed[:, [target, *members]], axis=1)
    periods, count = shared.sum(), len(members)
    if not count or periods < 2 * count + 10:
        return None
    table = history.returns[:, [target, *members]][shared]
    table -= table.mean(axis=0)
    sd = np.sqrt(history.variances[[target, *members]])
    moments = table.T @ table / np.outer(sd, sd) + NULL * np.eye(count + 1)
    slopes = np.linalg.solve(moments[1:, 1:], moments[1:, 0]) * sd[0] / sd[1:]
    # Akaike's final prediction error allows for the estimated slopes.
    squares = (table[:, 0] - table[:, 1:] @ slopes) ** 2 * (periods + count) / (periods - count - 1)
    # The margin covers the choice among all sets of members, and the noise of a short sample.
    margin = np.exp((2 * count * (1 + np.log(choice / count)) + _CRITICAL_RATIO) / periods)
    return _Fit(members, slopes, shared, squares, margin * squares.sum() / np.sum(table[:, 0] ** 2))


def _ridge(history: History, target: int, members: np.ndarray, to_beat: float) -> _Fit | None:
    """Regress a broad fund on all `members`, with its weights shrunk towards equal ones.

    Return None if the series is not as diversified as such a fund, or too much is unexplained.
    """
    seen, count = history.observed[:, target], len(members)
    fund, table = history.returns[seen, target], history.returns[seen][:, members]
    table -= table.mean(axis=0)
    total, periods = table.sum(axis=1), len(fund)
    explained = (total @ table) ** 2 / np.vecdot(table.T, table.T).clip(np.finfo(float).tiny)
    typical = 1 - np.median(explained) / (total @ total)
    if 1 - np.corrcoef(total, fund)[0, 1] ** 2 > _DIVERSIFIED * typical:
        return None
    slopes, squares = _penalized(fund, table, np.ones(count))
    unexplained = np.exp(_CRITICAL_RATIO / periods) * squares.sum() / (fund @ fund)
    if unexplained > to_beat:
        return None
    # Large holdings are the least certain, so a second round shrinks them less.
    sizes = np.abs(slopes) + np.abs(slopes).mean() / 2
    slopes, squares = _penalized(fund, table, sizes / sizes.mean())
    return _Fit(members, slopes, seen, squares, unexplained)


def _penalized(fund: Array, table: Array, sizes: Array) -> tuple[Array, Array]:
    """Return the slopes, with prior s.d. in proportion to `sizes`, and the squared errors.

    The errors are those of leave-one-out cross-validation, which chooses the penalty.
    """
    # Adding the total to each regressor leaves the mean weight almost free of the penalty.
    design = table * sizes + table.sum(axis=1, keepdims=True)
    values, axes = np.linalg.eigh(design.T @ design)
    components = design @ axes
    inverses = 1 / (values + _PENALTIES[:, None] * np.vdot(table, table) / len(sizes))
    coefficients = inverses * (fund @ components)
    leverages = 1 / len(fund) + inverses @ components.T**2
    squares = ((fund - coefficients @ components.T) / (1 - leverages)) ** 2
    best = squares.sum(axis=1).argmin()
    slopes = axes @ coefficients[best]
    return slopes * sizes + slopes.sum(), squares[best]


def _forward_selection(history: History, target: int, eligible: np.ndarray) -> np.ndarray:
    """Choose regressors one by one, each at a cost of 2 log N (the risk inflation criterion)."""
    returns, seen, periods = history.returns, history.observed[:, target], history.counts[target]
    residual = returns[:, target].copy()
    least = _LEAST_UNEXPLAINED * (residual @ residual)
    # Of each regressor's part that is orthogonal to the constant and to those already chosen.
    squares, products = seen @ history.squares, residual @ returns
    negligible = np.where(eligible, _LEAST_UNEXPLAINED * squares, np.inf)
    chosen: list[int] = []
    basis = np.empty((min(periods // 3, len(eligible)) + 1, len(seen)))
    basis[0] = seen / periods**0.5
    score, best_score, best_count = 0.0, 0.0, 0
    while (count := len(chosen)) < min(periods // 3, best_count + _FAILED_STEPS):
        overlaps, explained = basis[count] @ returns, basis[count] @ residual
        squares -= overlaps**2
        products -= overlaps * explained
        residual -= explained * basis[count]
        usable, left = np.flatnonzero(squares > negligible), residual @ residual
        if left <= least or not len(usable):
            break
        gains = products[usable] ** 2 / squares[usable]
        chosen.append(usable[gains.argmax()])
        evidence = (periods - count - 1) * log(left / max(left - gains.max(), least))
        if (score := score + evidence - 2 * log(len(usable)) - 2) > best_score:
            best_score, best_count = score, count + 1
        step = seen * returns[:, chosen[-1]]
        step -= basis[: count + 1] @ step @ basis[: count + 1]
        basis[count + 1] = step / (step @ step) ** 0.5
    return np.array(chosen[:best_count], int)


def _with_replications(form: FactorForm, replications: list[_Replication]) -> FactorForm:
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
