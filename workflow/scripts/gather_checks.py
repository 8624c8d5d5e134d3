import pandas as pd

from factorgrid.pipeline._job import job
from factorgrid.support._csv import read_table, write_table

with job(snakemake) as say:
    sizes = {}
    for name, target in snakemake.output.items():
        parts = [read_table(path, labels=("variant",)) for path in snakemake.input[name]]
        table = pd.concat([part for part in parts if len(part)] or parts[:1]).drop_duplicates()
        if "dimension" in table:
            table = table.sort_values(
                "dimension", key=lambda d: d.map(snakemake.params.dimensions.index), kind="stable"
            )
        write_table(table, target)
        sizes[name] = len(table)
    say(f"{sizes['results']} robustness runs; parts left out: {sizes['omissions']}")
