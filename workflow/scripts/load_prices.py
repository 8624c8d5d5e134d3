from factorgrid.data._sources import load_prices, load_tickers
from factorgrid.pipeline._frames import write_frame
from factorgrid.pipeline._job import job
from factorgrid.support._markets import title

with job(snakemake) as say:
    settings = snakemake.params.settings
    for region, path in zip(settings["regions"], snakemake.output, strict=True):
        name, kind, (source,) = region["name"], region["kind"], region["sources"]
        tickers = load_tickers(region["universe"], name)
        prices = load_prices(name, kind, source, settings, tickers, region["sessions"])
        write_frame(prices, path, name)
        say(f"{title(name)}: {prices.shape[1]} series up to {prices.index[-1]:%Y-%m-%d}")
