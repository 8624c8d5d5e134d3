import json

from factorgrid.files import write_text
from factorgrid.pipeline.frames import read_regions
from factorgrid.pipeline.job import job
from factorgrid.pipeline.provenance import provenance

with job(snakemake) as say:
    tables = {
        "prices": read_regions(snakemake.input.prices),
        "factors": read_regions(snakemake.input.factors),
        "fx": read_regions(snakemake.input.rates),
    }
    record = provenance(snakemake.params.settings, tables)
    write_text(snakemake.output.provenance, json.dumps(record, indent=2, ensure_ascii=False) + "\n")
    for path in snakemake.output.mark:  # a CSV file has no place for a note
        write_text(path, "Every table in this folder comes from simulated data.\n")
    say(f"recorded {len(record['inputs'])} inputs, the settings and the versions")
