import pandas as pd

from factorgrid.pipeline.job import job
from factorgrid.tables import read_table, write_table

with job(snakemake) as say:
    table = pd.concat([read_table(path) for path in snakemake.input])
    write_table(table, snakemake.output.r_squared)
    say(f"joined {', '.join(table['sample'].unique())}")
