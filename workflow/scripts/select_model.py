from dataclasses import astuple

import pandas as pd

from factorgrid.analysis._inputs import prepared
from factorgrid.analysis._omissions import Omissions, optional
from factorgrid.analysis.inference import _exposures as exposures
from factorgrid.analysis.validation import _candidates as candidates
from factorgrid.analysis.validation import _contest as contest
from factorgrid.analysis.validation import _placebo as placebo
from factorgrid.data._panel import load_panel
from factorgrid.estimation._options import Options
from factorgrid.model._model import MatrixFactorModel
from factorgrid.model._selection import fit_winner
from factorgrid.pipeline._job import job
from factorgrid.support._csv import write_table

with job(snakemake) as say:
    settings, panel = snakemake.params.settings, load_panel(snakemake.input.panel)
    holdout, block, seed = settings["holdout"], settings["block"], settings["seed"]
    sample, options = prepared(panel, None, Options(**settings["model"]))
    model, omissions = MatrixFactorModel(panel), Omissions()
    tables = {
        "scores": pd.DataFrame(columns=candidates.COLUMNS),
        "contest": pd.DataFrame(columns=contest.COLUMNS),
        "placebo": pd.DataFrame(columns=placebo.COLUMNS),
        "exposures": pd.DataFrame(columns=exposures.COLUMNS),
    }
    fit = None
    with optional(omissions, "all", "selected_comparison", "rank_scores"):
        own = {"select": settings["select"], "fixed": settings["fixed"]}
        outcome = contest.hold_contest(
            sample, options, holdout, settings["candidates"], block, seed, **own
        )
        fit = fit_winner(model, outcome.ranking)
        tables |= {"scores": outcome.ranking.scores, "contest": outcome.table}
        if len(sample.columns) > 1:
            with optional(omissions, "all", "placebo"):
                tables["placebo"] = placebo.placebo_table(
                    sample, outcome.models, holdout, seed=seed
                )
    if sample.factors.size and len(sample.columns) > 1:
        with optional(omissions, "all", "exposure_test"):
            test = model.test_exposures(seed, draws=settings["draws"], block=block)
            tables["exposures"] = pd.DataFrame([astuple(test)], columns=exposures.COLUMNS)

    # Where nothing can be selected, the saved fit has no latent factor, and omissions.csv says why.
    fit = fit or model.fit(
        (0, 0), exposures=options.exposures, intercept=options.intercept, missing=options.missing
    )
    fit.save(snakemake.output.fit)
    for name, table in (tables | {"omissions": omissions.table()}).items():
        write_table(table, snakemake.output[name])
    say(omissions.remark(f"{fit.method}, {fit.options.exposures} exposures, ranks {fit.ranks}"))
