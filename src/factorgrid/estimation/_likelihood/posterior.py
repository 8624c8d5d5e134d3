"""The E-step: the latent factors given the data, and the log-likelihood."""

import numpy as np

from factorgrid.estimation._likelihood.gaps import Conditional
from factorgrid.estimation._likelihood.noise import weights_term
from factorgrid.estimation._likelihood.parameters import Parameters
from factorgrid.estimation._likelihood.problem import Problem
from factorgrid.estimation._likelihood.smoothers import ExactSmoother, SteadySmoother
from factorgrid.support._numbers import Array


class Posterior:
    """The posterior distribution of the states: the kr latent factors, then the g shocks.

    A period enters only through its projections on their loadings, so no matrix is pq × pq.

    Attributes
    ----------
    model : Parameters
        Normalized.
    gaps : list of Conditional
    smoother : ExactSmoother or SteadySmoother
        The second, with which `loglike` is approximate, if `steady` is set. It allows no gaps.
    series : ndarray of shape (T, p, q)
        The problem's, with expected values in the gaps.
    states : ndarray of shape (T, kr + g)
        Their means.
    squares : ndarray of shape (T,)
        Each period's whitened sum of squared noise, at those means.
    loglike : float
        In the problem's unit.
    """

    def __init__(self, problem: Problem, model: Parameters, steady: bool = False) -> None:
        self.problem = problem
        self.model = model = model.normalized()
        (periods, p, q), design, n = problem.series.shape, model.design, len(model.transition)
        precision_design = model.precision_design(design)
        information = design.T @ precision_design
        information[n:, n:] += np.eye(len(information) - n)
        by_period = np.broadcast_to(information, (periods, *information.shape))
        self.gaps = [Conditional(batch, model, precision_design) for batch in problem.batches]
        flat = problem.series.reshape(periods, -1)
        if self.gaps:
            flat, by_period = flat.copy(), by_period.copy()
            weighted = model.times_precision(problem.series).reshape(flat.shape)
            for gap in self.gaps:
                gap.impute_noise(flat, weighted)
                by_period[gap.batch.periods] -= gap.lost[:, None]
        self.smoother = (
            SteadySmoother(model, information) if steady else ExactSmoother(model, by_period)
        )
        projections = model.weights[:, None] * (flat @ precision_design)
        self.states = self.smoother.solve(projections[:, :, None])[:, :, 0]
        for gap in self.gaps:
            gap.add_states(flat, self.states)
        self.series = flat.reshape(periods, p, q)
        errors = self.errors(design)
        self.squares = np.einsum("tij,tij->t", errors, model.times_precision(errors))
        self.squares += np.sum(self.states[:, n:] ** 2, axis=1)
        self.loglike = self._loglike()

    @property
    def factors(self) -> Array:
        """The smoothed latent factors, of shape (T, kr)."""
        return self.states[:, : len(self.model.transition)]

    def errors(self, design: Array) -> Array:
        """Return the series less the part of the leading states that have the loadings `design`."""
        part = (self.states[:, : design.shape[1]] @ design.T).reshape(self.series.shape)
        return np.subtract(self.series, part, out=part)

    def _loglike(self) -> float:
        model, counts = self.model, self.problem.counts
        periods, p, q = self.series.shape
        innovations = self.factors.copy()
        innovations[1:] -= self.factors[:-1] @ model.transition.T
        squares = model.weights @ self.squares
        squares += np.trace(np.linalg.solve(model.innovation, innovations.T @ innovations))
        each = q * model.rows.log_determinant + p * model.columns.log_determinant
        each += np.linalg.slogdet(model.innovation)[1]
        log_det = periods * each + self.smoother.log_determinant
        log_det += sum(gap.log_determinant for gap in self.gaps)
        log_det += counts.sum() * np.log(2 * np.pi)
        log_det -= (counts + model.shocks.shape[1]) @ np.log(model.weights)
        return float(weights_term(model.weights, model.degrees, counts) - (log_det + squares) / 2)
