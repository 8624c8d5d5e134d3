import warnings

import pandas as pd

from factorgrid.analysis._omissions import Omissions, optional
from factorgrid.analysis.pricing import _study as pricing
from factorgrid.analysis.pricing._betas import beta_table
from factorgrid.data._panel import load_panel
from factorgrid.data._sources import Inputs
from factorgrid.errors import DataWarning
from factorgrid.pipeline._frames import read_regions
from factorgrid.pipeline._job import job
from factorgrid.support._csv import read_table, write_table

with job(snakemake) as say:
    warnings.simplefilter("ignore", DataWarning)  # the study's own rules have warned of its data
    files, omissions = snakemake.input, Omissions()
    inputs = Inputs(None, *map(read_regions, (files.prices, files.factors, files.rates)))
    study = snakemake.params.settings, inputs, read_table(files.selection)
    alphas, tests, premia = (
        pd.DataFrame(columns=names)
        for names in (pricing.ALPHA_TABLE, pricing.TEST_TABLE, pricing.PREMIA_TABLE)
    )
    with optional(omissions, "all", "alphas"):
        alphas, tests = pricing.study_alphas(*study)
    with optional(omissions, "all", "premia"):
        premia = pricing.study_premia(*study)
    write_table(premia, snakemake.output.premia)
    write_table(beta_table(load_panel(files.panel)), snakemake.output.betas)
    write_table(alphas, snakemake.output.alphas)
    write_table(tests, snakemake.output.tests)
    write_table(omissions.table(), snakemake.output.omissions)
    say(omissions.remark(f"alphas of {alphas['alpha'].count()} series"))
