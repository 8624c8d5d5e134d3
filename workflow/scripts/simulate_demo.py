from pathlib import Path

from factorgrid.pipeline._job import job
from factorgrid.simulation._demo import write_demo

with job(snakemake) as say:
    write_demo(Path(snakemake.output.truth).parent, snakemake.params.settings["seed"])
    say("wrote simulated prices, factors and a universe")
