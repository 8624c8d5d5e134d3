import pandas as pd

from factorgrid.analysis._omissions import Omissions, optional
from factorgrid.analysis.validation import _forecast_scores as forecasts
from factorgrid.analysis.validation._comparison import COLUMNS, compare_models
from factorgrid.data._panel import load_panel
from factorgrid.errors import ConvergenceWarning
from factorgrid.estimation._options import Options
from factorgrid.pipeline._job import job
from factorgrid.pipeline._specification import model_settings
from factorgrid.support._csv import write_table
from factorgrid.support._warnings import silenced

with job(snakemake) as say:
    panel, holdout = load_panel(snakemake.input.panel), snakemake.params.settings["holdout"]
    options, omissions = Options(**model_settings(snakemake)), Omissions()
    table, scores = pd.DataFrame(columns=COLUMNS), pd.DataFrame(columns=forecasts.COLUMNS)
    # The table marks a rival that did not settle.
    with optional(omissions, "all", "comparison"), silenced(ConvergenceWarning):
        table = compare_models(panel, None, options, holdout, omissions)
    with optional(omissions, "all", "forecasts", "forecast_timing"):
        scores = forecasts.score_forecasts(panel, None, options, holdout)
    write_table(table, snakemake.output.comparison)
    write_table(scores, snakemake.output.forecasts)
    write_table(forecasts.timing_table(scores), snakemake.output.timing)
    write_table(omissions.table(), snakemake.output.omissions)
    say(omissions.remark(f"{len(table)} models, {max(scores['days'], default=0)} forecasts"))
