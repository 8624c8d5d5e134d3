from factorgrid.data._alignment import align_markets
from factorgrid.data._selection import select_stocks
from factorgrid.data._sources import load_universe
from factorgrid.pipeline._frames import read_regions, write_frame
from factorgrid.pipeline._job import job
from factorgrid.support._csv import write_table

with job(snakemake) as say:
    settings, files, output = snakemake.params.settings, snakemake.input, snakemake.output
    prices, factors, rates = map(read_regions, (files.prices, files.factors, files.rates))
    selection = select_stocks(prices, load_universe(settings["universe"], list(prices)), settings)
    write_table(selection, output.selection)
    say(f"kept {selection['status'].eq('selected').sum()} of {len(selection)} series")

    returns, known, risk_free, changes = align_markets(prices, factors, rates, selection, settings)
    write_frame(returns, output.returns)
    write_frame(known, output.factors)
    write_frame(risk_free, output.risk_free)
    for path in output.changes:
        write_table(changes, path)
    say(f"{len(returns)} periods, {returns.index[0]:%Y-%m-%d} to {returns.index[-1]:%Y-%m-%d}")
