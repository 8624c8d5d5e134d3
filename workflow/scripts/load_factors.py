from factorgrid.data._sources import load_factors
from factorgrid.pipeline._frames import write_frame
from factorgrid.pipeline._job import job

with job(snakemake) as say:
    settings = snakemake.params.settings
    factors = load_factors(settings["region"], settings["sources"], settings)
    write_frame(factors, snakemake.output.factors, settings["region"])
    say(f"{settings['region']}: {', '.join(factors.columns)} up to {factors.index[-1]:%Y-%m-%d}")
