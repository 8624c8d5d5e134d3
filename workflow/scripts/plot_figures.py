from pathlib import Path

from factorgrid.pipeline.job import job
from factorgrid.report.exhibits import save_figures
from factorgrid.report.results import Results

with job(snakemake) as say:
    save_figures(Results(snakemake.input, snakemake.params.simulated), snakemake.output)
    say(f"{len(snakemake.output) // 2} figures in {Path(snakemake.output[0]).parent}")
