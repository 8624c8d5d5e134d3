import pandas as pd

from factorgrid.analysis._omissions import Omissions, optional
from factorgrid.analysis.risk._backtest import COLUMNS, backtest
from factorgrid.data._panel import load_panel
from factorgrid.estimation._options import Options
from factorgrid.pipeline._job import job
from factorgrid.support._csv import write_table

with job(snakemake) as say:
    settings, panel = snakemake.params.settings, load_panel(snakemake.input.panel)
    options, omissions = Options(missing=snakemake.params.missing), Omissions()
    table = pd.DataFrame(columns=COLUMNS)
    with optional(omissions, "all", "backtest"):
        table = backtest(panel, None, options, **settings)
    write_table(table, snakemake.output.backtest)
    write_table(omissions.table(), snakemake.output.omissions)
    say(omissions.remark(f"{max(table['refits'], default=0)} covariances backtested"))
