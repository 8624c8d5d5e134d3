import pandas as pd

from factorgrid.analysis._omissions import Omissions, optional
from factorgrid.analysis.inference._latent_table import COLUMNS, latent_table
from factorgrid.model._fit import load
from factorgrid.pipeline._job import job
from factorgrid.support._csv import write_table

with job(snakemake) as say:
    fit, omissions = load(snakemake.input.fit), Omissions()
    table = pd.DataFrame(columns=COLUMNS)
    with optional(omissions, "all", "latent_test"):
        table = latent_table(fit, **snakemake.params.settings)
    write_table(table, snakemake.output.latent_test)
    write_table(omissions.table(), snakemake.output.omissions)
    say(omissions.remark(f"{len(table)} tests for a latent factor"))
