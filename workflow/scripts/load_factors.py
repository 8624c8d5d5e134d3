from factorgrid.data._sources import load_factors
from factorgrid.pipeline._frames import write_frame
from factorgrid.pipeline._job import job
from factorgrid.support._markets import title

with job(snakemake) as say:
    settings = snakemake.params.settings
    factors = load_factors(settings["region"], settings["sources"], settings, risk_free=True)
    write_frame(factors, snakemake.output.factors, settings["region"])
    found = ", ".join(factors.columns) or "no factor"
    say(f"{title(settings['region'])}: {found} up to {factors.index[-1]:%Y-%m-%d}")
