from pathlib import Path

import pandas as pd

from factorgrid.pipeline._housekeeping import remove_other_figures
from factorgrid.pipeline._job import job
from factorgrid.report._simulation import plot_error_rates, simulation_latex
from factorgrid.report.figures._saving import save_figure
from factorgrid.support._csv import read_table
from factorgrid.support._files import write_text

with job(snakemake) as say:
    tables = {name: read_table(path) for name, path in snakemake.input.items()}
    for name, table in tables.items():
        write_text(snakemake.output[name], simulation_latex(table, name, snakemake.params.settings))
    stacked, figures = pd.concat(tables.values()), Path(snakemake.output.figures[0]).parent
    for method in stacked["method"].unique():
        save_figure(plot_error_rates(stacked, method), figures / f"error_rates_{method}")
    for line in remove_other_figures(snakemake.output.figures):
        say(line)
    say(f"tables and figures are in {figures.parent}")
