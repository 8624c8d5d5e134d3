from factorgrid.pipeline.job import job
from factorgrid.report.page import write_report
from factorgrid.report.results import Results

with job(snakemake) as say:
    write_report(Results(snakemake.input, snakemake.params.simulated), snakemake.output.page)
    say(f"wrote {snakemake.output.page}")
