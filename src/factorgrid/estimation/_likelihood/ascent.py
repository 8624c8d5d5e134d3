"""EM, accelerated by squared extrapolation (Varadhan and Roland, 2008)."""

from contextlib import suppress
from dataclasses import dataclass, replace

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


def ascend(problem: Problem, model: Parameters, tolerance: float, most: int) -> Ascent:
    """Sweep until the log-likelihood changes by less than `tolerance` a parameter, or `most` times.

    Every second sweep starts from a leap along the last two steps, if that is no worse.
    """
    posterior, longest = Posterior(problem, model), float(_GROWTH)
    sweeps, settled = 0, False
    for _ in progress(iter(range(-(-most // 2))), "Likelihood"):
        first, before = posterior.model, posterior.loglike
        posterior = Posterior(problem, improved(posterior))
        sweeps += 1
        if sweeps < most:
            second, reached, third = (
                posterior.model,
                posterior.loglike,
                improved(posterior).normalized(),
            )
            sweeps += 1
            del posterior
            posterior, longest = _leap(problem, (first, second, third), reached, longest)
        change = abs(posterior.loglike - before)
        if settled := change <= tolerance * problem.parameter_count(posterior.model):
            break
    return Ascent(posterior.model, posterior.loglike, sweeps, settled)


def _leap(
    problem: Problem, models: tuple[Parameters, ...], reached: float, longest: float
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
            posterior = Posterior(problem, _bound(leapt, models[2]))
            if posterior.loglike >= reached:
                return posterior, longest * _GROWTH if length == longest else longest
        longest = max(2.0, length / _GROWTH)
    return Posterior(problem, models[2]), longest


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
