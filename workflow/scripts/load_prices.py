from factorgrid.data._sources import load_prices, load_tickers
from factorgrid.pipeline._frames import write_frame
from factorgrid.pipeline._job import job
from factorgrid.support._markets import title

with job(snakemake) as say:
    settings = snakemake.params.settings
    region = settings["region"]
    tickers = load_tickers(settings["universe"], region)
    kind, source = settings["kind"], settings["sources"][0]
    prices = load_prices(region, kind, source, settings, tickers, settings["sessions"])
    write_frame(prices, snakemake.output.prices, region)
    say(f"{title(region)}: {prices.shape[1]} series up to {prices.index[-1]:%Y-%m-%d}")
