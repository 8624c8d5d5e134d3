import json

import numpy as np
import pandas as pd

from factorgrid import __version__
from factorgrid.pipeline._job import job
from factorgrid.simulation._summary import TABLES, summary_table
from factorgrid.support._csv import read_table, write_table
from factorgrid.support._files import write_text

with job(snakemake):
    runs = pd.concat(map(read_table, snakemake.input), ignore_index=True)
    write_table(runs, snakemake.output.runs)
    for name in TABLES:
        write_table(summary_table(runs, name), snakemake.output[name])
    record = {
        "format_version": 1,
        "simulated": True,
        "settings": snakemake.params.settings,
        "versions": {"factorgrid": __version__, "numpy": np.__version__},
    }
    write_text(snakemake.output.settings, json.dumps(record, indent=2) + "\n")
