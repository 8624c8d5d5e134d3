import json

from factorgrid.data._sources import fetch_source, load_tickers
from factorgrid.data.downloads._study import describe
from factorgrid.pipeline._job import job
from factorgrid.support._files import write_text
from factorgrid.support._markets import title

with job(snakemake) as say:
    settings, records = snakemake.params.settings, []
    for region in settings["regions"]:
        tickers = load_tickers(region["universe"], region["name"])
        for source in region["sources"]:
            if "file" not in source:
                fetched = fetch_source(source, settings, tickers)
                records.append(fetched.record)
                say(f"{title(region['name'])}: {describe(source, fetched)}")
    write_text(snakemake.output.record, json.dumps(records, indent=2))
