from factorgrid.pipeline._job import job
from factorgrid.pipeline._results import Results
from factorgrid.report._findings import findings_text
from factorgrid.report._page import write_report
from factorgrid.support._files import write_text

with job(snakemake) as say:
    results = Results(snakemake.input, snakemake.params.simulated)
    write_report(results, snakemake.output.page)
    write_text(snakemake.output.findings, findings_text(results))
    say(f"wrote {snakemake.output.page}")
