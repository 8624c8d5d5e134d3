"""EM, accelerated by squared extrapolation (Varadhan and Roland, 2008)."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from factorgrid.estimation._likelihood.parameters import Parameters
from factorgrid.estimation._likelihood.posterior import Posterior
from factorgrid.estimation._likelihood.problem import Problem
from factorgrid.estimation._likelihood.updates import improved, with_least_innovation
from factorgrid.support._numbers import Array
from factorgrid.support._progress import progress

Expect = Callable[[Parameters], Posterior]

_GROWTH = 4  # of the longest leap allowed, after one of that length has succeeded


@dataclass(frozen=True, eq=False)
class Ascent:
    """A model, its log-likelihood, the sweeps that led to it, and whether they had settled."""

    model: Parameters
    loglike: float = -np.inf
    sweeps: int = 0
    settled: bool = False


def converge(problem: Problem, start: Ascent, tolerance: float, most: int) -> Ascent:
    """Ascend until two rounds in a row gain little, the second with exact sweeps.

    One round is no proof, since it gains little whenever its leap fails.
    """
    fit, sweeps, settled = start, 0, False
    while sweeps < most and not settled:
        fit = ascend(problem, fit, tolerance, most - sweeps)
        sweeps += fit.sweeps
        if sweeps < most:
            fit = ascend(problem, fit, tolerance, most - sweeps, exact=True)
            sweeps += fit.sweeps
            settled = fit.settled and fit.sweeps == 2
    return replace(fit, sweeps=sweeps, settled=settled)


def ascend(
    problem: Problem, start: Ascent, tolerance: float, most: int, *, exact: bool = False
) -> Ascent:
    """Sweep until a round gains less than `tolerance` a parameter, or `most` times.

    A round is two sweeps and a leap along their steps. Nothing is kept that lowers the
    log-likelihood. Unless they are to be `exact`, the sweeps of a large model are approximate,
    and are kept or dropped together by the exact log-likelihood.
    """
    steady = not exact and problem.suits_steady(start.model)
    expect = partial(Posterior, problem, steady=steady)
    posterior, longest = expect(start.model), float(_GROWTH)
    sweeps, settled = 0, False
    for done in progress(iter(range(0, most, 2)), "Likelihood"):
        first, before = posterior.model, posterior.loglike
        posterior, sweeps = _sweep(expect, posterior, improved(posterior)), done + 1
        if sweeps == most:
            break
        posterior, longest = _leap(expect, first, posterior, longest)
        sweeps += 1
        if settled := posterior.loglike - before <= tolerance * problem.parameter_count(first):
            break
    if steady and (posterior := Posterior(problem, posterior.model)).loglike < start.loglike:
        return replace(start, sweeps=sweeps, settled=settled)
    return Ascent(posterior.model, posterior.loglike, sweeps, settled)


def _sweep(expect: Expect, posterior: Posterior, proposal: Parameters) -> Posterior:
    """Move to `proposal`, or if that is worse take a step that leaves the weights alone."""
    after = expect(proposal)
    if after.loglike < posterior.loglike:
        after = expect(improved(posterior, hold_weights=True))
    return after if after.loglike >= posterior.loglike else posterior


def _leap(
    expect: Expect, first: Parameters, posterior: Posterior, longest: float
) -> tuple[Posterior, float]:
    """Extrapolate the step from `first` and the next; return where that leads, and a new bound."""
    third = improved(posterior)
    parts = list(zip(*map(_free, (first, posterior.model, third)), strict=True))
    steps = [b - a for a, b, _ in parts]
    bends = [c - 2 * b + a for a, b, c in parts]
    step, bend = (sum(np.sum(part**2) for part in each) for each in (steps, bends))
    length = min(longest, np.sqrt(step / bend)) if bend else 1
    if length > 1:
        leapt = [
            part[0] + 2 * length * a + length**2 * b
            for part, a, b in zip(parts, steps, bends, strict=True)
        ]
        with suppress(np.linalg.LinAlgError):
            after = expect(with_least_innovation(_bound(leapt, third)))
            if after.loglike >= posterior.loglike:
                return after, longest * _GROWTH if length == longest else longest
        longest = max(2.0, length / _GROWTH)
    return _sweep(expect, posterior, third), longest


def _free(model: Parameters) -> list[Array]:
    """List the parameters that leap. The noise's covariances do not: that would undo shrinkage."""
    root = np.linalg.cholesky(model.innovation)
    return [model.row_loadings, model.column_loadings, model.shocks, model.transition, root]


def _bound(free: list[Array], like: Parameters) -> Parameters:
    """Undo `_free`, with all else as in the model `like`."""
    return replace(
        like,
        row_loadings=free[0],
        column_loadings=free[1],
        shocks=free[2],
        transition=free[3],
        innovation=free[4] @ free[4].T,
    )
