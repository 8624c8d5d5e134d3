import pandas as pd

from factorgrid.data._periods import within
from factorgrid.data._quality import quality_table, quality_warnings
from factorgrid.pipeline._frames import read_regions
from factorgrid.pipeline._job import job
from factorgrid.support._csv import read_table, write_table

with job(snakemake) as say:
    prices = {
        region: within(table, **snakemake.params.settings)
        for region, table in read_regions(snakemake.input.prices).items()
    }
    days = pd.read_parquet(snakemake.input.returns).index
    quality = quality_table(prices, read_table(snakemake.input.selection), days)
    write_table(quality, snakemake.output.quality)
    for warning in quality_warnings(quality):
        say(f"warning: {warning}")
    say(f"checked {len(quality)} series")
