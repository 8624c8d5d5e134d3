from factorgrid.pipeline._job import job
from factorgrid.simulation._cells import study_cells
from factorgrid.simulation._monte_carlo import run_cell
from factorgrid.support._csv import write_table

with job(snakemake) as say:
    settings, wildcards = snakemake.params.settings, snakemake.wildcards
    runs = run_cell(
        study_cells()[wildcards.cell],
        [wildcards.method],
        settings["runs"],
        settings["seed"],
        fixed_loadings=settings["fixed_loadings"],
        known_factors=settings["factors"],
    )
    write_table(runs, snakemake.output.runs)
    unsettled = (runs["converged"] == 0).sum()
    remark = f", of which {unsettled} did not converge" if unsettled else ""
    say(f"{wildcards.method}, {wildcards.cell}: {len(runs)} runs{remark}")
