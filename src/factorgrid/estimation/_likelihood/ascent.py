"""EM, accelerated by SQUAREM, squared extrapolation (Varadhan and Roland, 2008)."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from factorgrid.estimation._likelihood.parameters import Parameters
from factorgrid.estimation._likelihood.posterior import Posterior
from factorgrid.estimation._likelihood.problem import Problem
from factorgrid.estimation._likelihood.updates import m_step, with_least_innovation
from factorgrid.support._numbers import Array
from factorgrid.support._progress import progress

EStep = Callable[[Parameters], Posterior]

_GROWTH = 4  # of the maximum step length, after a step of that length has succeeded


@dataclass(frozen=True, eq=False)
class Ascent:
    """A model, its log-likelihood, the sweeps that led to it, and whether they converged."""

    model: Parameters
    loglike: float = -np.inf
    sweeps: int = 0
    converged: bool = False


def converge(problem: Problem, start: Ascent, tolerance: float, most: int) -> Ascent:
    """Run EM until two rounds in a row gain little, the second with exact sweeps.

    One round is no proof, since it gains little whenever its extrapolation fails.
    """
    fit, sweeps, converged = start, 0, False
    while sweeps < most and not converged:
        fit = ascend(problem, fit, tolerance, most - sweeps)
        sweeps += fit.sweeps
        if sweeps < most:
            fit = ascend(problem, fit, tolerance, most - sweeps, exact=True)
            sweeps += fit.sweeps
            converged = fit.converged and fit.sweeps == 2
    return replace(fit, sweeps=sweeps, converged=converged)


def ascend(
    problem: Problem, start: Ascent, tolerance: float, most: int, *, exact: bool = False
) -> Ascent:
    """Sweep until a round gains less than `tolerance` per parameter, or `most` times.

    A round is two EM sweeps and an extrapolation along them. Nothing is kept that lowers the
    log-likelihood. Unless they are to be `exact`, the sweeps of a large model are approximate,
    and are kept or dropped together by the exact log-likelihood.
    """
    steady = not exact and problem.suits_steady_state(start.model)
    e_step = partial(Posterior, problem, steady=steady)
    posterior, max_length = e_step(start.model), float(_GROWTH)
    sweeps, converged = 0, False
    for done in progress(iter(range(0, most, 2)), "Likelihood"):
        first, before = posterior.model, posterior.loglike
        posterior, sweeps = _sweep(e_step, posterior, m_step(posterior)), done + 1
        if sweeps == most:
            break
        posterior, max_length = _extrapolate(e_step, first, posterior, max_length)
        sweeps += 1
        if converged := posterior.loglike - before <= tolerance * problem.parameter_count(first):
            break
    if steady and (posterior := Posterior(problem, posterior.model)).loglike < start.loglike:
        return replace(start, sweeps=sweeps, converged=converged)
    return Ascent(posterior.model, posterior.loglike, sweeps, converged)


def _sweep(e_step: EStep, posterior: Posterior, proposal: Parameters) -> Posterior:
    """Move to `proposal`, or if that is worse take a step that leaves the weights alone."""
    after = e_step(proposal)
    if after.loglike < posterior.loglike:
        after = e_step(m_step(posterior, hold_weights=True))
    return after if after.loglike >= posterior.loglike else posterior


def _extrapolate(
    e_step: EStep, first: Parameters, posterior: Posterior, max_length: float
) -> tuple[Posterior, float]:
    """Take a SQUAREM step from `first`; return the posterior, and the next maximum step length."""
    third = m_step(posterior)
    parts = list(zip(*map(_pack, (first, posterior.model, third)), strict=True))
    steps = [b - a for a, b, _ in parts]
    curvatures = [c - 2 * b + a for a, b, c in parts]
    step, curvature = (sum(np.sum(part**2) for part in each) for each in (steps, curvatures))
    length = min(max_length, np.sqrt(step / curvature)) if curvature else 1
    if length > 1:
        extrapolated = [
            part[0] + 2 * length * a + length**2 * b
            for part, a, b in zip(parts, steps, curvatures, strict=True)
        ]
        with suppress(np.linalg.LinAlgError):
            after = e_step(with_least_innovation(_unpack(extrapolated, third)))
            if after.loglike >= posterior.loglike:
                return after, max_length * _GROWTH if length == max_length else max_length
        max_length = max(2.0, length / _GROWTH)
    return _sweep(e_step, posterior, third), max_length


def _pack(model: Parameters) -> list[Array]:
    """List the parameters to extrapolate; not the noise's, which would lose their shrinkage."""
    root = np.linalg.cholesky(model.innovation)
    return [model.row_loadings, model.column_loadings, model.shocks, model.transition, root]


def _unpack(free: list[Array], like: Parameters) -> Parameters:
    """Undo `_pack`, with all else as in the model `like`."""
    return replace(
        like,
        row_loadings=free[0],
        column_loadings=free[1],
        shocks=free[2],
        transition=free[3],
        innovation=free[4] @ free[4].T,
    )
