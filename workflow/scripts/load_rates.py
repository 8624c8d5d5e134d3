from factorgrid.data._sources import load_market_rates
from factorgrid.pipeline._frames import write_frame
from factorgrid.pipeline._job import job
from factorgrid.support._markets import title

with job(snakemake) as say:
    settings = snakemake.params.settings
    for region, path in zip(settings["regions"], snakemake.output, strict=True):
        rates = load_market_rates(region["fx"], settings)
        write_frame(rates, path, region["name"])
        say(f"{title(region['name'])}: {rates.attrs['quote']} up to {rates.index[-1]:%Y-%m-%d}")
