"""The steps about betas, alphas and risk premia."""

from __future__ import annotations

from typing import TYPE_CHECKING

from factorgrid.pipeline._steps.declaration import REFITS, Job, Outputs, step
from factorgrid.pipeline._steps.panel import ALIGNMENT, ASSEMBLY

if TYPE_CHECKING:
    from pandas import DataFrame
    from xarray import Dataset

    from factorgrid.data._settings import Tables


@step(
    outputs=["betas", "alphas", "alpha_tests", "premia", "omitted"],
    settings=[*ALIGNMENT, *ASSEMBLY, "inference.bandwidth", "inference.draws", "seed"],
    applies=lambda study: study["factor_names"],
    priority=REFITS,
)
def estimate_alphas(
    job: Job, prices: Tables, factors: Tables, rates: Tables, selection: DataFrame, panel: Dataset
) -> Outputs:
    """Analyse: estimate ordinary betas, alphas and risk premia."""
    from pandas import DataFrame

    from factorgrid.analysis.pricing import _study as pricing
    from factorgrid.analysis.pricing._betas import beta_table
    from factorgrid.data._sources import Inputs
    from factorgrid.errors import DataWarning
    from factorgrid.support._warnings import silenced

    study = job.settings, Inputs(None, prices, factors, rates), selection
    alphas, tests = DataFrame(columns=pricing.ALPHA_TABLE), DataFrame(columns=pricing.TEST_TABLE)
    premia = DataFrame(columns=pricing.PREMIA_TABLE)
    with silenced(DataWarning):  # other steps have warned of the data
        with job.optional("all", "alphas"):
            alphas, tests = pricing.study_alphas(*study)
        with job.optional("all", "premia"):
            premia = pricing.study_premia(*study)
        betas = beta_table(panel)
    job.sum_up(f"alphas of {alphas['alpha'].count()} series")
    return {"betas": betas, "alphas": alphas, "alpha_tests": tests, "premia": premia}
