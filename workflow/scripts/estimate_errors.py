import pandas as pd

from factorgrid.analysis._omissions import Omissions, optional
from factorgrid.analysis.inference._standard_errors import COLUMNS
from factorgrid.model._fit import load
from factorgrid.pipeline._job import job
from factorgrid.support._csv import write_table

with job(snakemake) as say:
    fit, omissions = load(snakemake.input.fit), Omissions()
    table = pd.DataFrame(columns=COLUMNS)
    with optional(omissions, "all", "standard_errors"):
        table = fit.coefficient_table(**snakemake.params.settings)
    write_table(table, snakemake.output.standard_errors)
    write_table(omissions.table(), snakemake.output.omissions)
    say(omissions.remark(f"standard errors of {len(table)} coefficients"))
