from factorgrid.data._selection import select_stocks
from factorgrid.data._sources import load_universe
from factorgrid.pipeline._frames import read_regions
from factorgrid.pipeline._job import job
from factorgrid.support._csv import write_table

with job(snakemake) as say:
    settings = snakemake.params.settings
    prices = read_regions(snakemake.input.prices)
    selection = select_stocks(prices, load_universe(settings["universe"], list(prices)), settings)
    write_table(selection, snakemake.output.selection)
    say(f"kept {selection['status'].eq('selected').sum()} of {len(selection)} series")
