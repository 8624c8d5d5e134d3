import pandas as pd

from factorgrid.analysis._omissions import Omissions, optional
from factorgrid.analysis.validation._forecast_scores import COLUMNS, score_forecasts, timing_table
from factorgrid.data._panel import load_panel
from factorgrid.estimation._options import Options
from factorgrid.pipeline._job import job
from factorgrid.support._csv import write_table

with job(snakemake) as say:
    settings, panel = snakemake.params.settings, load_panel(snakemake.input.panel)
    options, omissions = Options(**settings["model"]), Omissions()
    table = pd.DataFrame(columns=COLUMNS)
    with optional(omissions, "all", "forecasts", "forecast_timing"):
        table = score_forecasts(panel, None, options, settings["holdout"])
    write_table(table, snakemake.output.forecasts)
    write_table(timing_table(table), snakemake.output.timing)
    write_table(omissions.table(), snakemake.output.omissions)
    say(omissions.remark(f"{max(table['days'], default=0)} forecasts, one period ahead"))
