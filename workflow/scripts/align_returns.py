from factorgrid.data._alignment import align
from factorgrid.pipeline._frames import read_regions, write_frame
from factorgrid.pipeline._job import job
from factorgrid.support._csv import read_table

with job(snakemake) as say:
    returns, factors = align(
        read_regions(snakemake.input.prices),
        read_regions(snakemake.input.factors),
        read_regions(snakemake.input.rates),
        read_table(snakemake.input.selection),
        snakemake.params.settings,
    )
    write_frame(returns, snakemake.output.returns)
    write_frame(factors, snakemake.output.factors)
    say(f"{len(returns)} periods, {returns.index[0]:%Y-%m-%d} to {returns.index[-1]:%Y-%m-%d}")
