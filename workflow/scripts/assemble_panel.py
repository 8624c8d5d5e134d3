import pandas as pd

from factorgrid.data._panel import assemble_panel, save_panel
from factorgrid.pipeline._job import job
from factorgrid.support._csv import read_table

with job(snakemake) as say:
    panel = assemble_panel(
        pd.read_parquet(snakemake.input.returns),
        pd.read_parquet(snakemake.input.factors),
        read_table(snakemake.input.selection),
        snakemake.params.settings,
        pd.read_parquet(snakemake.input.risk_free),
    )
    save_panel(panel, snakemake.output.panel)
    say(
        "{time} periods × {row} rows × {column} columns, {factor} known factors".format(
            **panel.sizes
        )
    )
