from factorgrid.pipeline._job import job
from factorgrid.pipeline._results import Results
from factorgrid.report._page import write_report

with job(snakemake) as say:
    write_report(Results(snakemake.input, snakemake.params.simulated), snakemake.output.page)
    say(f"wrote {snakemake.output.page}")
