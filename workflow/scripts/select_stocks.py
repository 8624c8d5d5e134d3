from factorgrid.data.selection import select_stocks
from factorgrid.data.sources import load_universe
from factorgrid.pipeline.frames import read_regions
from factorgrid.pipeline.job import job
from factorgrid.tables import write_table

with job(snakemake) as say:
    settings = snakemake.params.settings
    prices = read_regions(snakemake.input.prices)
    selection = select_stocks(prices, load_universe(settings["universe"], list(prices)), settings)
    write_table(selection, snakemake.output.selection)
    say(f"kept {selection['status'].eq('selected').sum()} of {len(selection)} series")
