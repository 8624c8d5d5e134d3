"""Where EM starts: loadings from a quicker method, or from a fit with one factor more or less."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from factorgrid.errors import ConvergenceWarning
from factorgrid.estimation._arrays import cross_product, principal_axes, times, transposed
from factorgrid.estimation._likelihood.noise import Covariance
from factorgrid.estimation._likelihood.parameters import Parameters
from factorgrid.estimation._likelihood.posterior import Posterior
from factorgrid.estimation._likelihood.problem import Problem
from factorgrid.estimation._likelihood.updates import dynamics, m_step, with_least_innovation
from factorgrid.estimation._moments import SecondMoment
from factorgrid.estimation._options import Options, Ranks
from factorgrid.estimation._spectrum import decompose
from factorgrid.estimation._two_step import two_step
from factorgrid.estimation._whitened import whitened
from factorgrid.support._numbers import Array
from factorgrid.support._warnings import silenced

Loadings = tuple[Array, Array]

# What a free loading must add to the log-likelihood. AIC asks for 1, which the best of all
# directions in pure noise often reaches.
LOADING_PENALTY = 1.5
MOST_SHOCKS = 8

_POWER_STEPS = 4


def quick_loadings(problem: Problem, ranks: Ranks | None) -> list[Loadings]:
    """Return those of `whitened`, which sees weak factors, and `projected`, which needs no lags."""
    groups = problem.groups
    series = problem.series if groups is None else groups.T @ problem.series
    rough = Options(ranks=ranks, max_ranks=problem.options.max_ranks, tol=1e-2, max_iter=20)
    rough = replace(rough, leading_only=problem.options.leading_only)
    with silenced(ConvergenceWarning):
        fits = [
            whitened(series, series[:, :0], rough),
            two_step(series, series[:, :0], rough, SecondMoment.of(rough), "once"),
        ]
    return [
        (fit.row_loadings if groups is None else groups @ fit.row_loadings, fit.column_loadings)
        for fit in fits
    ]


def start(problem: Problem, loadings: Loadings, near: Parameters | None = None) -> Parameters:
    """Complete `loadings` to a model, with the noise of a model `near` it if there is one.

    The loadings stay as they are until the noise has been fitted to them. Otherwise they would
    turn towards its strongest direction.
    """
    model = replace(
        near or problem.white_noise,
        row_loadings=loadings[0],
        column_loadings=loadings[1],
        shocks=problem.white_noise.shocks,
    )
    rows, columns = model.least_squares_weights()
    scores = times(rows.T @ problem.series, columns).reshape(len(problem.series), -1)
    transition, innovation = dynamics(scores, *np.zeros((3, scores.shape[1], scores.shape[1])))
    model = with_least_innovation(replace(model, transition=transition, innovation=innovation))
    posterior = Posterior(problem, model, steady := problem.suits_steady_state(model))
    if near is None:
        posterior = Posterior(problem, m_step(posterior, hold_loadings=True), steady)
        model = with_least_innovation(m_step(posterior, hold_loadings=True))
    return replace(model, shocks=_shocks(model, posterior.errors(posterior.model.design)))


def _shocks(model: Parameters, errors: Array) -> Array:
    """Return the loadings of the errors' principal components that gain more than their penalty."""
    periods, cells = len(errors), errors[0].size
    errors = errors * np.sqrt(model.weights / periods)[:, None, None]
    flat, weighted = errors.reshape(periods, -1), model.times_precision(errors).reshape(periods, -1)
    most = min(MOST_SHOCKS, periods // 10, cells // 10)
    block = np.random.default_rng(0).standard_normal((periods, 2 * most))
    for _ in range(_POWER_STEPS):
        block = np.linalg.qr(flat @ (weighted.T @ block))[0]
    values, rotation = np.linalg.eigh((block.T @ flat) @ (weighted.T @ block))
    values, vectors = np.maximum(values[::-1][:most], 1), block @ rotation[:, ::-1][:, :most]
    kept = periods / 2 * (values - 1 - np.log(values)) > LOADING_PENALTY * cells
    return flat.T @ vectors[:, kept] * np.sqrt(1 - 1 / values[kept])


def neighbours(posterior: Posterior) -> Iterator[Loadings]:
    """Yield the loadings with one factor more on a side, and with one less."""
    model, (k, r) = posterior.model, posterior.model.ranks
    rows, columns = model.row_loadings, model.column_loadings
    errors = posterior.errors(np.kron(rows, columns)) * np.sqrt(model.weights)[:, None, None]
    row_weights, column_weights = model.least_squares_weights()
    by_row, by_column = transposed(errors @ column_weights), row_weights.T @ errors
    more_rows = _strongest(by_row - by_row @ row_weights @ rows.T, model.rows)
    if (groups := posterior.problem.groups) is not None:
        more_rows = model.rows.gls_projection(more_rows, groups)
    yield np.hstack([rows, more_rows]), columns
    more_columns = _strongest(by_column - by_column @ column_weights @ columns.T, model.columns)
    yield rows, np.hstack([columns, more_columns])
    row_axes, column_axes = principal_axes(posterior.factors.reshape(-1, k, r))
    yield rows @ row_axes[:, :-1], columns
    yield rows, columns @ column_axes[:, :-1]


def _strongest(series: Array, noise: Covariance) -> Array:
    """Return the direction (n, 1) in which a series (T, any, n) most exceeds the `noise`."""
    white = noise.whiten(series)
    scores = white @ decompose(SecondMoment().columns(white), 1).leading(1)
    direction = cross_product(series, scores)
    return direction / (np.linalg.norm(direction) or 1)
