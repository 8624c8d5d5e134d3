from factorgrid.pipeline._job import job
from factorgrid.pipeline._results import Results
from factorgrid.report._findings import findings_text
from factorgrid.report._page import write_report
from factorgrid.report._paper import paper_files
from factorgrid.support._files import write_text

with job(snakemake) as say:
    results = Results(snakemake.input, snakemake.params.simulated)
    write_report(results, snakemake.output.page)
    write_text(snakemake.output.findings, findings_text(results))
    paper, references = paper_files(results)
    write_text(snakemake.output.paper, paper)
    write_text(snakemake.output.references, references)
    say(f"wrote {snakemake.output.page}")
