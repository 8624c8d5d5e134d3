from pathlib import Path

from factorgrid.pipeline._job import job
from factorgrid.pipeline._results import Results
from factorgrid.report._drawing import save_figures

with job(snakemake) as say:
    save_figures(Results(snakemake.input, snakemake.params.simulated), snakemake.output)
    say(f"{len(snakemake.output) // 3} figures in {Path(snakemake.output[0]).parent}")
