"""The step that resamples the periods, in jobs that can run side by side."""

from __future__ import annotations

from typing import TYPE_CHECKING

from factorgrid.pipeline._steps.declaration import Job, Outputs, Settings, step

if TYPE_CHECKING:
    from factorgrid.model._fit import MatrixFactorFit

DRAWS_PER_JOB = 100


def _batches(study: Settings) -> dict[str, Settings]:
    total = study["inference"]["bootstrap"]
    firsts = range(0, total, DRAWS_PER_JOB)
    return {str(n): {"first": n, "stop": min(n + DRAWS_PER_JOB, total)} for n in firsts}


@step(
    outputs=["draws", "pure_draws", "omitted"], settings=["inference.block", "seed"], parts=_batches
)
def bootstrap_loadings(job: Job, fit: MatrixFactorFit, pure: MatrixFactorFit) -> Outputs:
    """Check: refit both models to resampled periods."""
    from factorgrid.analysis.groups._stability import bootstrap_loadings, bootstrap_pair

    numbers = range(job.settings["first"], job.settings["stop"])
    which = numbers, job.settings["inference.block"], job.settings["seed"]
    draws, pure_draws = bootstrap_loadings(fit, 0), bootstrap_loadings(pure, 0)
    with job.optional("bootstrap", "group_stability", "column_bands"):
        if len(fit.sample.columns) == 1:  # the pure model's draws serve only to compare columns
            draws = bootstrap_loadings(fit, *which, restandardize=True)
        elif fit.ranks == pure.ranks:
            draws, pure_draws = bootstrap_pair(fit, *which)
        else:
            draws, pure_draws = (
                bootstrap_loadings(each, *which, restandardize=True) for each in (fit, pure)
            )
    job.sum_up(f"draws {numbers.start + 1} to {numbers.stop}")
    return {"draws": draws, "pure_draws": pure_draws}
