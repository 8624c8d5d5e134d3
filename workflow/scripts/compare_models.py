import warnings

import pandas as pd

from factorgrid.analysis._omissions import Omissions, optional
from factorgrid.analysis.validation._comparison import COLUMNS, compare_models
from factorgrid.data._panel import load_panel
from factorgrid.errors import ConvergenceWarning
from factorgrid.estimation._options import Options
from factorgrid.pipeline._job import job
from factorgrid.support._csv import write_table

with job(snakemake) as say:
    warnings.simplefilter("ignore", ConvergenceWarning)  # the table marks such a rival
    settings, panel = snakemake.params.settings, load_panel(snakemake.input.panel)
    options, omissions = Options(**settings["model"]), Omissions()
    table = pd.DataFrame(columns=COLUMNS)
    with optional(omissions, "all", "comparison"):
        table = compare_models(panel, None, options, settings["holdout"], omissions)
    write_table(table, snakemake.output.comparison)
    write_table(omissions.table(), snakemake.output.omissions)
    say(omissions.remark(f"{len(table)} models"))
