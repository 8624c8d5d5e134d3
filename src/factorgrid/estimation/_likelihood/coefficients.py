"""A on complete data, and each period's part in its sampling error."""

from dataclasses import replace

import numpy as np

from factorgrid.estimation._arrays import cross_product, transposed
from factorgrid.estimation._likelihood.ascent import Ascent
from factorgrid.estimation._likelihood.parameters import Parameters
from factorgrid.estimation._likelihood.posterior import Posterior
from factorgrid.estimation._likelihood.problem import Problem
from factorgrid.support._memory import require_memory
from factorgrid.support._numbers import Array

_BATCH = 2**23  # entries


def with_better_coefficients(problem: Problem, fit: Ascent) -> Posterior:
    """Update A, with gaps by a step of EM, unless that lowers the log-likelihood of `fit`.

    It can, because the regression leaves the cells' own scales out.
    """
    if problem.factors.size:
        complete = problem
        if problem.batches:
            filled = Posterior(problem, fit.model).series * problem.unit
            zero = np.zeros_like(problem.coefficients)
            complete = Problem(filled, problem.factors, zero, problem.options, problem.unit)
        moved = problem.moved(Regression(complete, fit.model).step())
        if (posterior := Posterior(moved, fit.model)).loglike >= fit.loglike:
            return posterior
    return Posterior(problem, fit.model)


class Regression:
    """Generalized least squares for A, with the latent factors as part of the error.

    The log-likelihood is quadratic in A, so one Newton step reaches its maximum. Under EM, A and
    the factors would trade places for many sweeps.

    The states change the curvature only for coefficients that lie along the rows of their
    loadings. For the others it is the Gram matrix of the known factors. The cells' own scales
    would undo that, so they are left out of the weights, which costs only some efficiency.
    """

    def __init__(self, problem: Problem, model: Parameters) -> None:
        self._posterior = posterior = Posterior(
            problem, replace(model, scales=problem.white.scales)
        )
        model, factors = posterior.model, problem.factors
        periods, p, q = posterior.series.shape
        if problem.coefficients.ndim == 3:
            # Each factor appears once a column, and is zero in the other columns.
            factors = np.einsum("taj,ij->tiaj", factors, np.eye(q)).reshape(periods, -1, q)
        self._sizes = np.abs(factors).max(axis=(0, 2))
        regressors = factors / self._sizes[:, None]
        self._weighted = model.weights[:, None, None] * model.columns.right(regressors)
        self._gram = cross_product(transposed(self._weighted), transposed(regressors))
        basis = np.linalg.qr(np.hstack([model.row_loadings, model.shocks.reshape(p, -1)]))[0]
        root = np.linalg.cholesky(basis.T @ model.rows.left(basis))
        self._basis = np.linalg.solve(root, basis.T).T
        self._curvature = np.kron(np.eye(len(root)), self._gram) - self._absorbed()

    def _absorbed(self) -> Array:
        """Return the information on the coefficients along the basis that goes to the states."""
        posterior, (periods, count, q) = self._posterior, self._weighted.shape
        (p, size), states = self._basis.shape, posterior.states.shape[1]
        require_memory(8 * 4 * (size * count) ** 2, "Estimating A by likelihood")
        design = posterior.model.design.reshape(p, q * states)
        seen = (posterior.model.rows.left(self._basis).T @ design).reshape(size, q, states)
        absorbed = np.empty((size, count, size, count))
        step = max(1, _BATCH // max(1, periods * states * count))
        for first in range(0, size, step):
            part = np.tensordot(self._weighted, seen[first : first + step], (2, 1))
            part = part.swapaxes(1, 3).reshape(periods, states, -1)
            smoothed = posterior.smoother.solve(part)
            by_column = np.tensordot(self._weighted, smoothed, (0, 0))
            block = np.tensordot(seen, by_column, ((1, 2), (1, 2)))
            absorbed[:, :, first : first + step] = block.reshape(size, count, -1, count)
        return absorbed.reshape(size * count, size * count)

    def step(self) -> Array:
        """Return what takes A to the maximum."""
        return self._solve(self._scores().sum(axis=0, keepdims=True))[0]

    def influence(self) -> Array:
        """Return each period's part in the error of A, with the periods first."""
        # A large error lowers its own weight, which flattens the likelihood by this much.
        flatter = 1 + 2 / (self._posterior.model.degrees + self._posterior.series[0].size)
        return flatter * self._solve(self._scores())

    def _scores(self) -> Array:
        return self._posterior.errors(self._posterior.model.design) @ self._weighted.mT

    def _solve(self, scores: Array) -> Array:
        """Apply the inverse curvature to scores (any, p, M), in the units and the shape of A."""
        problem = self._posterior.problem
        along = self._posterior.model.rows.left(self._basis).T @ scores
        within = np.linalg.solve(self._curvature, along.reshape(len(along), -1).T).T
        solved = (scores - self._basis @ along) @ np.linalg.inv(self._gram)
        solved += self._basis @ within.reshape(along.shape)
        solved *= problem.unit / self._sizes
        if problem.coefficients.ndim == 2:
            return solved
        return solved.reshape(*solved.shape[:2], len(problem.coefficients), -1).swapaxes(1, 2)
