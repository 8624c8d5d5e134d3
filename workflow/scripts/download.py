import json

from factorgrid.data.downloads.study import describe
from factorgrid.data.sources import fetch_source, load_tickers
from factorgrid.files import write_text
from factorgrid.pipeline.job import job

with job(snakemake) as say:
    settings = snakemake.params.settings
    tickers = load_tickers(settings["universe"], settings["region"])
    records = []
    for source in settings["sources"]:
        if "file" not in source:
            fetched = fetch_source(source, settings, tickers)
            records.append(fetched.record)
            say(f"{settings['region']}: {describe(source, fetched)}")
    write_text(snakemake.output.record, json.dumps(records, indent=2))
