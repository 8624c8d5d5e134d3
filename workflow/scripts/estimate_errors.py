import pandas as pd

from factorgrid.analysis._omissions import Omissions, optional
from factorgrid.analysis.inference import _latent_table as latent
from factorgrid.analysis.inference._standard_errors import COLUMNS
from factorgrid.model._model import load
from factorgrid.pipeline._job import job
from factorgrid.support._csv import write_table

with job(snakemake) as say:
    settings, fit, omissions = snakemake.params.settings, load(snakemake.input.fit), Omissions()
    errors, tests = pd.DataFrame(columns=COLUMNS), pd.DataFrame(columns=latent.COLUMNS)
    with optional(omissions, "all", "standard_errors"):
        errors = fit.coefficient_table(bandwidth=settings["bandwidth"])
    with optional(omissions, "all", "latent_test"):
        tests = latent.latent_table(fit, draws=settings["draws"], seed=settings["seed"])
    write_table(errors, snakemake.output.standard_errors)
    write_table(tests, snakemake.output.latent_test)
    write_table(omissions.table(), snakemake.output.omissions)
    say(omissions.remark(f"{len(errors)} standard errors, {len(tests)} tests for a latent factor"))
