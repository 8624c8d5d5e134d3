from factorgrid.data._alignment import align_markets
from factorgrid.pipeline._frames import read_regions, write_frame
from factorgrid.pipeline._job import job
from factorgrid.support._csv import read_table, write_table

with job(snakemake) as say:
    returns, factors, risk_free, changes = align_markets(
        read_regions(snakemake.input.prices),
        read_regions(snakemake.input.factors),
        read_regions(snakemake.input.rates),
        read_table(snakemake.input.selection),
        snakemake.params.settings,
    )
    write_frame(returns, snakemake.output.returns)
    write_frame(factors, snakemake.output.factors)
    write_frame(risk_free, snakemake.output.risk_free)
    for path in snakemake.output.changes:
        write_table(changes, path)
    say(f"{len(returns)} periods, {returns.index[0]:%Y-%m-%d} to {returns.index[-1]:%Y-%m-%d}")
