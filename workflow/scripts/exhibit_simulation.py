from pathlib import Path

import pandas as pd

from factorgrid.files import write_text
from factorgrid.pipeline.job import job
from factorgrid.report.simulation import plot_error_rates, simulation_latex
from factorgrid.report.style import save_figure
from factorgrid.tables import read_table

with job(snakemake) as say:
    tables = {name: read_table(path) for name, path in snakemake.input.items()}
    for name, table in tables.items():
        write_text(snakemake.output[name], simulation_latex(table, name, snakemake.params.settings))
    stacked, figures = pd.concat(tables.values()), Path(snakemake.output.figures[0]).parent
    for method in stacked["method"].unique():
        save_figure(plot_error_rates(stacked, method), figures / f"error_rates_{method}")
    say(f"tables and figures are in {figures.parent}")
