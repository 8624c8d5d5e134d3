import json

from factorgrid.pipeline._frames import read_regions
from factorgrid.pipeline._job import job
from factorgrid.pipeline._provenance import provenance
from factorgrid.support._files import write_text

with job(snakemake) as say:
    tables = {
        "prices": read_regions(snakemake.input.prices),
        "factors": read_regions(snakemake.input.factors),
        "fx": read_regions(snakemake.input.rates),
    }
    record = provenance(snakemake.params.settings, tables, snakemake.params.commit)
    write_text(snakemake.output.provenance, json.dumps(record, indent=2, ensure_ascii=False) + "\n")
    for path in snakemake.output.mark:  # a CSV file has no place for a note
        write_text(path, "Every table in this folder comes from simulated data.\n")
    say(f"recorded {len(record['inputs'])} inputs, the settings and the versions")
