from factorgrid.pipeline._job import job
from factorgrid.pipeline._results import Results
from factorgrid.report._drawing import save_figures
from factorgrid.report._typesetting import save_latex

with job(snakemake) as say:
    params, output = snakemake.params, snakemake.output
    results = Results(snakemake.input, params.simulated, params.presentation)
    save_figures(results, output.figures)
    save_latex(results, output.tables)
    say(f"{len(output.figures) // 3} figures and {len(output.tables)} LaTeX tables")
