from factorgrid.data._sources import load_factors
from factorgrid.pipeline._frames import write_frame
from factorgrid.pipeline._job import job
from factorgrid.support._markets import title

with job(snakemake) as say:
    settings = snakemake.params.settings
    for region, path in zip(settings["regions"], snakemake.output, strict=True):
        factors = load_factors(region["name"], region["sources"], settings, risk_free=True)
        write_frame(factors, path, region["name"])
        found = ", ".join(factors.columns) or "no factor"
        say(f"{title(region['name'])}: {found} up to {factors.index[-1]:%Y-%m-%d}")
