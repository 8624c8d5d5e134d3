"""The M-step: new parameters from the posterior of the latent factors."""

from dataclasses import replace

import numpy as np

from factorgrid.estimation._arrays import transposed
from factorgrid.estimation._likelihood.gaps import Conditional
from factorgrid.estimation._likelihood.noise import (
    LEAST_VARIANCE,
    Scales,
    shrunk,
    shrunk_scales,
    student_weights,
)
from factorgrid.estimation._likelihood.parameters import Parameters
from factorgrid.estimation._likelihood.posterior import Posterior
from factorgrid.support._numbers import Array

Pairs = list[tuple[Array, Array]]
Gaps = list[tuple[Conditional, Array]]

_SCALED_STEPS = 2


def m_step(
    posterior: Posterior, *, hold_loadings: bool = False, hold_weights: bool = False
) -> Parameters:
    """Update the weights, the dynamics, the loadings and the covariances, in that order.

    No update lowers the likelihood, except that of a quiet period's weight, which is bounded.
    """
    model, states, smoother = posterior.model, posterior.states, posterior.smoother
    n = len(model.transition)
    if not hold_weights:
        # The expected squared noise includes the shocks' posterior variance.
        unexplained = posterior.squares + smoother.traces() - model.shocks.shape[1] / model.weights
        weights, degrees = student_weights(unexplained, posterior.problem.counts)
        # Their mean is 1 at the maximum, and imposing that speeds EM up (PX-EM).
        model = replace(model, weights=weights / weights.mean(), degrees=degrees)
    transition, innovation = dynamics(
        posterior.factors, *(part[:n, :n] for part in smoother.pairs())
    )
    # Lifting innovations that are already below their floor could lower the likelihood.
    least = float(np.linalg.eigvalsh(model.innovation).min(initial=_floor(model)))
    model = replace(model, transition=transition, innovation=_clip_eigenvalues(innovation, least))
    state_covariance = smoother.total(model.weights)
    with_gaps = np.zeros((posterior.series[0].size, states.shape[1]))
    among_gaps = []
    for gap in posterior.gaps:
        with_states, own = gap.covariance_sums(smoother.total(model.weights, gap.batch.periods))
        np.add.at(with_gaps, gap.batch.cells, with_states)
        among_gaps.append(own)
    weighted = model.weights[:, None] * states
    cross = posterior.series.reshape(len(states), -1).T @ weighted + with_gaps
    second = weighted.T @ states + state_covariance
    if n and not hold_loadings:
        own = cross[:, :n] - model.shocks @ second[n:, :n]
        model = _loadings(model, own, second[:n, :n], posterior.problem.groups)
    own = cross[:, n:] - model.design[:, :n] @ second[:n, n:]
    model = replace(model, shocks=np.linalg.solve(second[n:, n:], own.T).T)
    model = _covariances(model, posterior, state_covariance, with_gaps, among_gaps)
    shocks = model.shocks @ np.linalg.cholesky(second[n:, n:] / len(states))
    return replace(model, shocks=shocks).normalized()


def with_least_innovation(model: Parameters) -> Parameters:
    """Lift the innovations' variances to their floor, in a model that is only a proposal."""
    model = model.normalized()
    return replace(model, innovation=_clip_eigenvalues(model.innovation, _floor(model)))


def _floor(model: Parameters) -> float:
    """Return the least variance of an innovation: the standard error of the whitened noise's.

    The data cannot tell less from none. Without the bound a needless factor creeps, for hundreds
    of sweeps, towards a deterministic cycle that happens to fit the sample.
    """
    return float(np.sqrt(2 / len(model.weights)))


def _clip_eigenvalues(covariance: Array, least: float) -> Array:
    variances, axes = np.linalg.eigh(covariance)
    return axes * np.maximum(variances, least) @ axes.T


def dynamics(factors: Array, whole: Array, earlier: Array, lagged: Array) -> tuple[Array, Array]:
    """Return the transition and the innovation covariance of factors with the means (T, kr).

    The other three are the sums of their covariances, as a smoother's `pairs` gives them.
    """
    whole = factors.T @ factors + whole
    earlier = factors[:-1].T @ factors[:-1] + earlier
    cross = factors[1:].T @ factors[:-1] + lagged
    floor = LEAST_VARIANCE * np.trace(whole) * np.eye(len(whole))
    transition = np.linalg.solve(earlier + floor, cross.T).T
    innovation = (whole + floor - transition @ cross.T) / len(factors)
    return transition, (innovation + innovation.T) / 2


def _loadings(model: Parameters, cross: Array, second: Array, groups: Array | None) -> Parameters:
    """Update R, then C, by generalized least squares.

    `cross` (pq, kr) and `second` (kr, kr) are the weighted moments of the cells with the states,
    and of the states. A step is orthogonal to the loadings' span. Within it, the dynamics do
    the same work, and a step there could shrink a factor to below the innovations' floor.
    """
    (p, k), (q, r) = model.row_loadings.shape, model.column_loadings.shape
    sides = [model.row_loadings, model.column_loadings]
    noises, by_sides = (model.rows, model.columns), second.reshape(k, r, k, r)
    # One step on each side is exact, unless the cells have scales of their own.
    rounds = 1 if model.scales.shrinkage == 1 else _SCALED_STEPS
    for own in [0, 1] * rounds:
        order, other = (1, 0, 3, 2) if own else (0, 1, 2, 3), sides[1 - own]
        by_cell = model.precision_design(cross - np.kron(*sides) @ second).reshape(p, q, k, r)
        gradient = np.einsum("ijac,jc->ia", by_cell.transpose(order), other)
        inner = other.T @ noises[1 - own].solve_left(other)
        gram = np.einsum("acbd,cd->ab", by_sides.transpose(order), inner)
        step = noises[own].times(np.linalg.solve(gram, gradient.T).T)
        if own == 0 and groups is not None:
            step = model.rows.gls_projection(step, groups)
        step -= noises[own].gls_projection(step, sides[own])
        moved = np.kron(other, step) if own else np.kron(step, other)
        if (curvature := np.sum(model.precision_design(moved) * (moved @ second))) > 0:
            sides[own] = sides[own] + step * (np.sum(gradient * step) / curvature)
    return replace(model, row_loadings=sides[0], column_loadings=sides[1])


def _covariances(
    model: Parameters,
    posterior: Posterior,
    state_covariance: Array,
    with_gaps: Array,
    among_gaps: list[Array],
) -> Parameters:
    """Update the two covariances and then the cells' scales, from the expected squared errors.

    The scales come from moments and not from the likelihood, so they may fit worse than before.
    They then stay as they are.
    """
    periods, p, q = posterior.series.shape
    design, observed = model.design, posterior.problem.counts.sum()
    errors = posterior.errors(design)
    errors *= np.sqrt(model.weights)[:, None, None]
    # The states' posterior covariance adds to the squares, in the form of extra periods.
    first = design.T.reshape(-1, p, q)
    second = (design @ state_covariance - 2 * with_gaps).T.reshape(-1, p, q)

    def scaled(scales: Scales) -> tuple[Pairs, Gaps]:
        own = scales.remove(errors)
        return [(own, own), (scales.remove(first), scales.remove(second))], [
            (gap, among / scales.among(gap.batch.cells))
            for gap, among in zip(posterior.gaps, among_gaps, strict=True)
        ]

    def column_moment(pairs: Pairs, gaps: Gaps) -> Array:
        moment = sum(columns.products(rows.solve_left(a), b) for a, b in pairs)
        for gap, own in gaps:
            moment += columns.scatter_add(gap.columns, own * rows.precision_among(gap.rows))
        return np.asarray(moment) / (periods * p)

    rows, columns, scales = model.rows, model.columns, model.scales
    pairs, gaps = scaled(scales)
    moment = sum(rows.products(transposed(columns.solve_right(a)), transposed(b)) for a, b in pairs)
    for gap, own in gaps:
        moment += rows.scatter_add(gap.rows, own * columns.precision_among(gap.columns))
    rows = shrunk(np.asarray(moment) / (periods * q), observed / p, rows)
    by_column = column_moment(pairs, gaps)
    columns = shrunk(by_column, observed / q, columns)

    squares = np.sum([np.einsum("tij,tij->ij", a, b) for a, b in pairs], axis=0)
    for gap, own in gaps:
        np.add.at(squares, (gap.rows, gap.columns), np.diagonal(own, axis1=2, axis2=3))
    ratios = squares / periods * scales.values**2 / np.outer(rows.variances, columns.variances)
    new = shrunk_scales(ratios, observed / (p * q))
    differ = min(new.shrinkage, scales.shrinkage) < 1
    if differ and columns.best_scale(column_moment(*scaled(new))) <= columns.best_scale(by_column):
        scales = new
    # Only the product is identified. The rows carry its size, so that the floor stays in place.
    size = np.exp(columns.log_determinant / q)
    return replace(
        model,
        rows=replace(rows, values=rows.values * size),
        columns=replace(columns, values=columns.values / size),
        scales=scales,
    )
