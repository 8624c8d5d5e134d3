import pandas as pd

from factorgrid.pipeline._job import job
from factorgrid.support._csv import read_table, write_table

with job(snakemake) as say:
    table = pd.concat([read_table(path) for path in snakemake.input])
    write_table(table, snakemake.output.r_squared)
    say(f"joined {', '.join(table['sample'].unique())}")
