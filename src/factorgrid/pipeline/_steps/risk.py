"""The steps about the fit as a risk model."""

from __future__ import annotations

from typing import TYPE_CHECKING

from factorgrid.pipeline._steps.declaration import LONG, Job, Outputs, step

if TYPE_CHECKING:
    from xarray import Dataset


@step(
    outputs=["backtest", "omitted"],
    settings=["model.missing", "evaluation.backtest", "inference.block", "seed"],
    applies=lambda study: not study["grid"] or study["grid"]["kind"] != "values",
    priority=LONG,
)
def backtest_risk(job: Job, unstandardized: Dataset) -> Outputs:
    """Analyse: hold each covariance's minimum-variance portfolio."""
    from pandas import DataFrame

    from factorgrid.analysis.risk._backtest import COLUMNS, backtest
    from factorgrid.estimation._options import Options

    settings, table = job.settings, DataFrame(columns=COLUMNS)
    options = Options(missing=settings["model.missing"])
    resampling = {"block": settings["inference.block"], "seed": settings["seed"]}
    with job.optional("all", "backtest"):
        table = backtest(
            unstandardized, None, options, **settings["evaluation.backtest"], **resampling
        )
    job.sum_up(f"{max(table['refits'], default=0)} covariances backtested")
    return {"backtest": table}
