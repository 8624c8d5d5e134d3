from factorgrid.data._sources import load_market_rates
from factorgrid.pipeline._frames import write_frame
from factorgrid.pipeline._job import job
from factorgrid.support._markets import title

with job(snakemake) as say:
    settings = snakemake.params.settings
    rates = load_market_rates(settings["fx"], settings)
    write_frame(rates, snakemake.output.rates, settings["region"])
    say(f"{title(settings['region'])}: {rates.attrs['quote']} up to {rates.index[-1]:%Y-%m-%d}")
