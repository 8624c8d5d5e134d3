import pandas as pd

from factorgrid.data._alarms import data_alarms
from factorgrid.data._periods import within
from factorgrid.data._quality import quality_table, quality_warnings
from factorgrid.pipeline._frames import read_regions
from factorgrid.pipeline._job import job
from factorgrid.support._csv import read_table, write_table

with job(snakemake) as say:
    settings, files = snakemake.params.settings, snakemake.input
    prices, factors, rates = map(read_regions, (files.prices, files.factors, files.rates))
    selection, days = read_table(files.selection), pd.read_parquet(files.returns).index
    windows = {name: within(p, settings["start"], settings["end"]) for name, p in prices.items()}
    quality = quality_table(windows, selection, days)
    alarms = data_alarms(prices, factors, rates, selection, days, settings)
    write_table(quality, snakemake.output.quality)
    write_table(alarms, snakemake.output.alarms)
    for warning in [*alarms["message"], *quality_warnings(quality)]:
        say(f"warning: {warning}")
    say(f"checked {len(quality)} series")
