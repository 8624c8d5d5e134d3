from factorgrid.analysis.validation._r_squared import r_squared_table, rank_grid
from factorgrid.data._panel import load_panel
from factorgrid.estimation._options import Options
from factorgrid.pipeline._job import job
from factorgrid.support._csv import write_table

with job(snakemake) as say:
    settings, panel = snakemake.params.settings, load_panel(snakemake.input.panel)
    returns, factors = panel["returns"].to_numpy(), panel["factors"].to_numpy()
    grid = rank_grid(returns.shape, settings["ranks"])
    table = r_squared_table(
        returns, factors, grid, Options(**settings["model"]), settings["holdout"]
    )
    write_table(table, snakemake.output.scores)
    say(f"R² at {len(grid)} pairs of ranks")
