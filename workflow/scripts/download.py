import json

from factorgrid.data._sources import fetch_source, load_tickers
from factorgrid.data.downloads._study import describe
from factorgrid.pipeline._job import job
from factorgrid.support._files import write_text
from factorgrid.support._markets import title

with job(snakemake) as say:
    settings = snakemake.params.settings
    tickers = load_tickers(settings["universe"], settings["region"])
    records = []
    for source in settings["sources"]:
        if "file" not in source:
            fetched = fetch_source(source, settings, tickers)
            records.append(fetched.record)
            say(f"{title(settings['region'])}: {describe(source, fetched)}")
    write_text(snakemake.output.record, json.dumps(records, indent=2))
