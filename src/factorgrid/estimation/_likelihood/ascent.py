"""EM, accelerated by squared extrapolation (Varadhan and Roland, 2008)."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from factorgrid.estimation._likelihood.parameters import Parameters
from factorgrid.estimation._likelihood.posterior import Posterior
from factorgrid.estimation._likelihood.problem import Problem
from factorgrid.estimation._likelihood.updates import improved
from factorgrid.support._numbers import Array
from factorgrid.support._progress import progress

_GROWTH = 4  # of the longest leap allowed, after one of that length has succeeded


@dataclass(frozen=True, eq=False)
class Ascent:
    """A model, its log-likelihood, the sweeps that led to it, and whether they had settled."""

    model: Parameters
    loglike: float
    sweeps: int
    settled: bool


def ascend(
    problem: Problem, model: Parameters, tolerance: float, most: int, *, exact: bool = False
) -> Ascent:
    """Sweep until the log-likelihood changes by less than `tolerance` a parameter, or `most` times.

    Every second sweep ends in a leap along the last two steps, if that is no worse. The sweeps of
    a large model are approximate unless they are to be `exact`. The log-likelihood never is.
    """
    steady = not exact and problem.suits_steady(model)
    expect = partial(Posterior, problem, steady=steady)
    posterior, longest = expect(model), float(_GROWTH)
    sweeps, settled = 0, False
    for done in progress(iter(range(0, most, 2)), "Likelihood"):
        first, before = posterior.model, posterior.loglike
        posterior, sweeps = expect(improved(posterior)), done + 1
        if sweeps < most:
            models = first, posterior.model, improved(posterior)
            posterior, longest = _leap(expect, models, posterior.loglike, longest)
            sweeps += 1
        change = abs(posterior.loglike - before)
        if settled := change <= tolerance * problem.parameter_count(posterior.model):
            break
    if steady:
        posterior = Posterior(problem, posterior.model)
    return Ascent(posterior.model, posterior.loglike, sweeps, settled)


def _leap(
    expect: Callable[[Parameters], Posterior],
    models: tuple[Parameters, ...],
    reached: float,
    longest: float,
) -> tuple[Posterior, float]:
    """Extrapolate three successive models; return where that leads, and the next bound."""
    parts = list(zip(*map(_free, models), strict=True))
    steps = [second - first for first, second, _ in parts]
    bends = [third - 2 * second + first for first, second, third in parts]
    step, bend = (sum(np.sum(part**2) for part in each) for each in (steps, bends))
    length = min(longest, np.sqrt(step / bend)) if bend else 1
    if length > 1:
        leapt = [
            part[0] + 2 * length * a + length**2 * b
            for part, a, b in zip(parts, steps, bends, strict=True)
        ]
        with suppress(np.linalg.LinAlgError):
            posterior = expect(_bound(leapt, models[2]))
            if posterior.loglike >= reached:
                return posterior, longest * _GROWTH if length == longest else longest
        longest = max(2.0, length / _GROWTH)
    return expect(models[2]), longest


def _free(model: Parameters) -> list[Array]:
    """List the parameters that leap, the covariances by their roots so that they stay positive."""
    roots = np.linalg.cholesky(model.innovation), model.rows.root, model.columns.root
    return [model.row_loadings, model.column_loadings, model.shocks, model.transition, *roots]


def _bound(free: list[Array], like: Parameters) -> Parameters:
    """Undo `_free`, with all else as in the model `like`."""
    innovation, rows, columns = (root @ root.T if root.ndim == 2 else root**2 for root in free[4:])
    return replace(
        like,
        row_loadings=free[0],
        column_loadings=free[1],
        shocks=free[2],
        transition=free[3],
        innovation=innovation,
        rows=replace(like.rows, values=rows),
        columns=replace(like.columns, values=columns),
    )
