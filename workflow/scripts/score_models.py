from factorgrid.analysis.validation._r_squared import r_squared_table
from factorgrid.data._panel import load_panel
from factorgrid.estimation._options import Options
from factorgrid.pipeline._job import job
from factorgrid.support._csv import write_table

with job(snakemake) as say:
    settings, panel = snakemake.params.settings, load_panel(snakemake.input.panel)
    options = Options(**settings["model"])
    table = r_squared_table(panel, None, settings["ranks"], options, settings["holdout"])
    write_table(table, snakemake.output.scores)
    say(f"R² at {len(table.drop_duplicates(['k', 'r']))} pairs of ranks")
