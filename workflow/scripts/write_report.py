from factorgrid.pipeline._job import job
from factorgrid.pipeline._results import Results
from factorgrid.report._findings import findings
from factorgrid.report._page import write_report
from factorgrid.support._files import write_text

with job(snakemake) as say:
    results = Results(snakemake.input, snakemake.params.simulated)
    write_report(results, snakemake.output.page)
    verdicts = [" ".join(finding.verdict.split()) for finding in findings(results)]
    mark = ["All data are simulated."] * results.simulated
    write_text(snakemake.output.findings, "".join(f"{line}\n" for line in mark + verdicts))
    say(f"wrote {snakemake.output.page}")
