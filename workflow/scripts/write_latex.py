from pathlib import Path

from factorgrid.pipeline.job import job
from factorgrid.report.results import Results
from factorgrid.report.tables import save_latex

with job(snakemake) as say:
    save_latex(Results(snakemake.input, snakemake.params.simulated), snakemake.output)
    say(f"{len(snakemake.output)} LaTeX tables in {Path(snakemake.output[0]).parent}")
