"""The estimator from end to end, and its result in the form that all methods share."""

from dataclasses import replace

import numpy as np

from factorgrid.errors import ConvergenceWarning, InputError
from factorgrid.estimation._arrays import principal_axes, transposed
from factorgrid.estimation._estimate import Estimate
from factorgrid.estimation._fit_incomplete import observed_coefficients, require_observations
from factorgrid.estimation._likelihood.ascent import Ascent, converge
from factorgrid.estimation._likelihood.coefficients import Regression, with_better_coefficients
from factorgrid.estimation._likelihood.parameters import Likelihood
from factorgrid.estimation._likelihood.posterior import Posterior
from factorgrid.estimation._likelihood.problem import Problem
from factorgrid.estimation._likelihood.search import Search
from factorgrid.estimation._likelihood.starts import MOST_SHOCKS
from factorgrid.estimation._moments import SecondMoment
from factorgrid.estimation._options import Options
from factorgrid.estimation._regression import complete_coefficients
from factorgrid.estimation._spectrum import decompose
from factorgrid.estimation._subspace import column_signs
from factorgrid.estimation._two_step import require_variation
from factorgrid.support._memory import require_memory
from factorgrid.support._numbers import Array, magnitude
from factorgrid.support._warnings import warn

_FEWEST_PERIODS = 3


def likelihood(returns: Array, factors: Array, options: Options) -> Estimate:
    """Fit the model by quasi-maximum likelihood, with any gaps and restrictions.

    With gaps, A is least squares on the observed returns. The eigenvalues are those of the
    whitened, projected series' second moments, and have no unit.
    """
    periods = len(returns)
    if periods < _FEWEST_PERIODS:
        raise InputError(
            f"{periods} periods are too few: at least {_FEWEST_PERIODS} are needed for a "
            "likelihood. Widen the sample."
        )
    states = int(np.prod(options.ranks or (1, 1))) + MOST_SHOCKS
    require_memory(8 * (8 * returns.size + 10 * periods * states**2), "The likelihood")
    problem = Problem(returns, factors, _first_coefficients(returns, factors, options), options)
    if options.ranks != (0, 0):
        left_over = magnitude(problem.series) * problem.unit
        require_variation(left_over, magnitude(np.nan_to_num(returns)), returns.dtype)
    try:
        estimate = _maximize(problem, returns.dtype)
    except np.linalg.LinAlgError:
        raise InputError(
            f"These {periods} periods cannot identify that many latent factors by likelihood. "
            "Lower the ranks or max_ranks, or widen the sample."
        ) from None
    if not estimate.converged:
        warn(
            f"The likelihood was still changing after {estimate.iterations} sweeps. Raise "
            "max_iter, or lower the ranks: a factor no stronger than the noise settles slowly.",
            ConvergenceWarning,
        )
    return estimate


def _maximize(problem: Problem, dtype: np.dtype) -> Estimate:
    options, search = problem.options, Search(problem)
    rough, searched = (search.at(options.ranks), None) if options.ranks else search.hill_climb()

    # A hardly affects the rest, so two updates are enough. With gaps it gets none, because its
    # standard errors are then known only for least squares.
    if not problem.batches:
        posterior = with_better_coefficients(search.problem, rough)
        problem, rough = posterior.problem, Ascent(rough.model, posterior.loglike)
    final = converge(problem, rough, options.tol**0.5, options.max_iter)
    last = (
        Posterior(problem, final.model)
        if problem.batches
        else with_better_coefficients(problem, final)
    )
    return _estimate(last, dtype).replace(
        searched_ranks=searched, iterations=final.sweeps, converged=final.converged
    )


def coefficient_influence(
    returns: Array, factors: Array, coefficients: Array, fit: Likelihood
) -> Array:
    """Return the influence function of A, a term for each period, for a fit to complete returns."""
    problem = Problem(returns, factors, coefficients, Options(), fit.unit)
    return Regression(problem, fit.model).influence()


def _first_coefficients(returns: Array, factors: Array, options: Options) -> Array:
    if not (gaps := np.isnan(returns)).any():
        return complete_coefficients(returns, factors, options)
    require_observations(gaps, factors.shape[1], options.ranks or (1, 1))
    return observed_coefficients(returns, factors, replace(options, missing="impute"))  # strictly


def _estimate(posterior: Posterior, dtype: np.dtype) -> Estimate:
    """Make the loadings orthonormal, in the order of their factors' sizes."""
    problem, model = posterior.problem, posterior.model
    sides = model.row_loadings, model.column_loadings
    triangles = [np.linalg.qr(side).R for side in sides]
    factors = posterior.factors.reshape(len(problem.series), *model.ranks)
    changes = []
    if factors.size:
        axes = principal_axes(triangles[0] @ factors @ triangles[1].T)
        for side, triangle, rotation in zip(sides, triangles, axes, strict=True):
            change = np.linalg.solve(triangle, rotation)
            changes.append(change * column_signs(side @ change))
        model = model.change_basis(*changes)
    rows, columns = changes or triangles
    state = np.linalg.solve(np.kron(rows, columns), posterior.factors[-1]) * problem.unit
    loglike = posterior.loglike - problem.counts.sum() * np.log(problem.unit)
    row_weights, column_weights = model.least_squares_weights()
    row_eigenvalues, column_eigenvalues = _eigenvalues(posterior)
    return Estimate(
        coefficients=problem.coefficients.astype(dtype),
        row_loadings=model.row_loadings.astype(dtype),
        column_loadings=model.column_loadings.astype(dtype),
        row_eigenvalues=row_eigenvalues,
        column_eigenvalues=column_eigenvalues,
        row_weights=row_weights.astype(dtype),
        column_weights=column_weights.astype(dtype),
        likelihood=Likelihood(
            model, problem.unit, state, float(loglike), problem.parameter_count(model)
        ),
    )


def _eigenvalues(posterior: Posterior) -> tuple[Array, Array]:
    """Return each side's spectrum, on which noise alone has eigenvalues near 1."""
    model = posterior.model
    series = posterior.series * np.sqrt(model.weights)[:, None, None]
    row_weights, column_weights = model.least_squares_weights()
    if len(model.transition):
        by_row, by_column = transposed(series @ column_weights), row_weights.T @ series
    else:
        by_row = transposed(model.columns.whiten(series))
        by_column = transposed(model.rows.whiten(transposed(series)))
    moment = SecondMoment.of(posterior.problem.options)
    rows, columns = (
        decompose(moment.columns(noise.whiten(view)), rank).values / view.shape[1]
        for view, noise, rank in zip(
            (by_row, by_column), (model.rows, model.columns), model.ranks, strict=True
        )
    )
    return rows, columns
