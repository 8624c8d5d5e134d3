"""The steps about the model that validation selects."""

from __future__ import annotations

from dataclasses import astuple
from typing import TYPE_CHECKING

from factorgrid.pipeline._steps.declaration import LONG, Job, Outputs, step

if TYPE_CHECKING:
    from xarray import Dataset

    from factorgrid.analysis.groups._stability import Draws
    from factorgrid.model._fit import MatrixFactorFit


@step(
    outputs=[
        *("selected", "rank_scores", "selected_comparison", "placebo", "exposure_test"),
        *("influence", "omitted"),
    ],
    settings=[
        *("model", "select", "fixed", "evaluation.holdout", "evaluation.candidates"),
        *("inference.block", "inference.draws", "seed"),
    ],
)
def select_model(job: Job, unstandardized: Dataset) -> Outputs:
    """Analyse: let validation choose a model, and score it on the hold-out."""
    from pandas import DataFrame

    from factorgrid.analysis._inputs import prepared
    from factorgrid.analysis.inference import _exposures as exposures
    from factorgrid.analysis.validation import _candidates as candidates
    from factorgrid.analysis.validation import _holdout
    from factorgrid.analysis.validation import _placebo as placebo
    from factorgrid.estimation._options import Options
    from factorgrid.model._model import MatrixFactorModel
    from factorgrid.model._model_selection import fit_winner

    settings, seed = job.settings, job.settings["seed"]
    holdout, block = settings["evaluation.holdout"], settings["inference.block"]
    sample, options = prepared(unstandardized, None, Options(**settings["model"]))
    model, fit = MatrixFactorModel(unstandardized), None
    tables = {
        "rank_scores": DataFrame(columns=candidates.COLUMNS),
        "selected_comparison": DataFrame(columns=_holdout.COLUMNS),
        "influence": DataFrame(columns=_holdout.INFLUENCE_COLUMNS),
        "placebo": DataFrame(columns=placebo.COLUMNS),
        "exposure_test": DataFrame(columns=exposures.COLUMNS),
    }
    with job.optional("all", "selected_comparison", "rank_scores"):
        own = {"select": settings["select"], "fixed": settings["fixed"]}
        methods = settings["evaluation.candidates"]
        outcome = _holdout.compare_on_holdout(sample, options, holdout, methods, block, seed, **own)
        fit = fit_winner(model, outcome.ranking)
        tables |= {"rank_scores": outcome.ranking.scores, "selected_comparison": outcome.table}
        tables["influence"] = outcome.influence
        if len(sample.columns) > 1:
            with job.optional("all", "placebo"):
                tables["placebo"] = placebo.placebo_table(
                    sample, outcome.models, holdout, seed=seed
                )
    if sample.factors.size and len(sample.columns) > 1:
        with job.optional("all", "exposure_test"):
            test = model.test_exposures(seed, draws=settings["inference.draws"], block=block)
            tables["exposure_test"] = DataFrame([astuple(test)], columns=exposures.COLUMNS)

    # Where nothing can be selected, the saved fit has no latent factor, and omissions.csv says why.
    fit = fit or model.fit(
        (0, 0), exposures=options.exposures, intercept=options.intercept, missing=options.missing
    )
    job.sum_up(f"{fit.method}, {fit.options.exposures} exposures, ranks {fit.ranks}")
    return {"selected": fit, **tables}


@step(
    outputs=[
        *("selected_row_loadings", "selected_column_loadings"),
        *("selected_groups", "selected_group_checks", "factor_returns", "omitted"),
    ],
    settings=["groups.method", "inference.block", "inference.bootstrap", "seed"],
    when={"draws": lambda study: study["select"]},  # the study's own model is resampled already
    priority=LONG,
)
def group_selected(
    job: Job,
    panel: Dataset,
    fit: MatrixFactorFit,
    selected: MatrixFactorFit,
    draws: list[Draws] | None,
) -> Outputs:
    """Analyse: group the selected model's rows, test the groups, and give its factors' returns."""
    import pandas as pd

    from factorgrid.analysis.groups._assessment import COLUMNS, assess_grouping
    from factorgrid.analysis.groups._factor_portfolios import NamedFactors
    from factorgrid.analysis.groups._stability import (
        bootstrap_loadings,
        group_stability,
        join_draws,
    )

    method, seed, rotated = job.settings["groups.method"], job.settings["seed"], selected.rotate()
    resampling = job.settings["inference.bootstrap"], job.settings["inference.block"], seed
    members = pd.DataFrame(columns=["row", "group", "stability"])
    checks = pd.DataFrame(columns=COLUMNS)
    with job.optional("all", "selected_groups"):
        groups, checks = assess_grouping(selected, method, seed)
        members = pd.concat([selected.sample.industries, groups.labels], axis=1).reset_index()
        members["stability"] = None
        with job.optional("stability", "selected_groups"):
            resampled = join_draws(draws) if draws else bootstrap_loadings(selected, *resampling)
            members = group_stability(selected, resampled, len(groups.centres), method, seed)
    job.sum_up(f"{members['group'].nunique()} groups")
    with_factors = selected if min(selected.ranks) else fit._in_units_of(panel)
    returns = NamedFactors(with_factors, panel).returns
    if returns.columns.nlevels > 1:
        returns.columns = returns.columns.map(" | ".join)
    return {
        "factor_returns": returns.rename_axis("date").reset_index(),
        "selected_row_loadings": rotated.rows.reset_index(),
        "selected_column_loadings": rotated.columns.reset_index(),
        "selected_groups": members,
        "selected_group_checks": checks,
    }
