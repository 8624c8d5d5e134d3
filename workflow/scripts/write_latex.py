from pathlib import Path

from factorgrid.pipeline._job import job
from factorgrid.pipeline._results import Results
from factorgrid.report._typesetting import save_latex

with job(snakemake) as say:
    save_latex(Results(snakemake.input, snakemake.params.simulated), snakemake.output)
    say(f"{len(snakemake.output)} LaTeX tables in {Path(snakemake.output[0]).parent}")
