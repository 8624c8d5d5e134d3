"""Generalized least squares for A on complete data, and its influence function."""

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
        moved = problem.with_step(Regression(complete, fit.model).step())
        if (posterior := Posterior(moved, fit.model)).loglike >= fit.loglike:
            return posterior
    return Posterior(problem, fit.model)


class Regression:
    """Generalized least squares for A, with the latent factors as part of the error.

    The log-likelihood is quadratic in A, so one Newton step reaches its maximum. EM would be slow,
    because A and the latent factors can explain the same variation.

    The states change the Hessian only for coefficients in the span of their row
    loadings. For the others it is the Gram matrix of the known factors. The cells' own scales
    would undo that, so they are left out of the weights, which costs only some efficiency.
    """

    def __init__(self, problem: Problem, model: Parameters) -> None:
        self._posterior = posterior = Posterior(
            problem, replace(model, scales=problem.white_noise.scales)
        )
        model, factors = posterior.model, problem.factors
        periods, p, q = posterior.series.shape
        if problem.coefficients.ndim == 3:
            # Each factor appears once a column, and is zero in the other columns.
            factors = np.einsum("taj,ij->tiaj", factors, np.eye(q)).reshape(periods, -1, q)
        self._sizes = np.abs(factors).max(axis=(0, 2))
        regressors = factors / self._sizes[:, None]
        self._weighted = model.weights[:, None, None] * model.columns.solve_right(regressors)
        self._gram = cross_product(transposed(self._weighted), transposed(regressors))
        basis = np.linalg.qr(np.hstack([model.row_loadings, model.shocks.reshape(p, -1)]))[0]
        root = np.linalg.cholesky(basis.T @ model.rows.solve_left(basis))
        self._basis = np.linalg.solve(root, basis.T).T
        self._hessian = np.kron(np.eye(len(root)), self._gram) - self._lost_information()

    def _lost_information(self) -> Array:
        """Return the information about A, within the basis, that estimating the states costs."""
        posterior, (periods, count, q) = self._posterior, self._weighted.shape
        (p, size), states = self._basis.shape, posterior.states.shape[1]
        require_memory(8 * 4 * (size * count) ** 2, "Estimating A by likelihood")
        design = posterior.model.design.reshape(p, q * states)
        weights = posterior.model.rows.solve_left(self._basis)
        projected = (weights.T @ design).reshape(size, q, states)
        lost = np.empty((size, count, size, count))
        step = max(1, _BATCH // max(1, periods * states * count))
        for first in range(0, size, step):
            part = np.tensordot(self._weighted, projected[first : first + step], (2, 1))
            part = part.swapaxes(1, 3).reshape(periods, states, -1)
            smoothed = posterior.smoother.solve(part)
            by_column = np.tensordot(self._weighted, smoothed, (0, 0))
            block = np.tensordot(projected, by_column, ((1, 2), (1, 2)))
            lost[:, :, first : first + step] = block.reshape(size, count, -1, count)
        return lost.reshape(size * count, size * count)

    def step(self) -> Array:
        """Return the Newton step for A."""
        return self._solve(self._scores().sum(axis=0, keepdims=True))[0]

    def influence(self) -> Array:
        """Return the influence function of A: each period's term in its error, periods first."""
        # The Student t's Fisher information is smaller than the Gaussian's by this factor.
        inflation = 1 + 2 / (self._posterior.model.degrees + self._posterior.series[0].size)
        return inflation * self._solve(self._scores())

    def _scores(self) -> Array:
        return self._posterior.errors(self._posterior.model.design) @ self._weighted.mT

    def _solve(self, scores: Array) -> Array:
        """Apply the inverse Hessian to scores (any, p, M), in the units and the shape of A."""
        problem = self._posterior.problem
        along = self._posterior.model.rows.solve_left(self._basis).T @ scores
        within = np.linalg.solve(self._hessian, along.reshape(len(along), -1).T).T
        solved = (scores - self._basis @ along) @ np.linalg.inv(self._gram)
        solved += self._basis @ within.reshape(along.shape)
        solved *= problem.unit / self._sizes
        if problem.coefficients.ndim == 2:
            return solved
        return solved.reshape(*solved.shape[:2], len(problem.coefficients), -1).swapaxes(1, 2)
