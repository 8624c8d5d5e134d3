import pandas as pd

from factorgrid.analysis._inputs import prepared
from factorgrid.analysis._omissions import Omissions, optional
from factorgrid.analysis.validation import _rolling as rolling
from factorgrid.analysis.validation import _rolling_tables as rolling_tables
from factorgrid.analysis.validation._r_squared import grid_for, r_squared_table
from factorgrid.data._panel import load_panel
from factorgrid.estimation._options import Options
from factorgrid.pipeline._job import job
from factorgrid.pipeline._specification import model_settings
from factorgrid.support._csv import write_table

with job(snakemake) as say:
    settings, panel = snakemake.params.settings, load_panel(snakemake.input.panel)
    sample, options = prepared(panel, None, Options(**model_settings(snakemake)))
    grid = grid_for(sample.returns.shape, settings["ranks"], options)
    dates, industries, omissions = panel.indexes["time"], panel.get("industry"), Omissions()
    scores = [r_squared_table(panel, None, grid, options, settings["holdout"])]
    gain = pd.DataFrame(columns=rolling_tables.GAIN_COLUMNS)
    splits = pd.DataFrame(columns=rolling_tables.SPLIT_COLUMNS)
    by_window = pd.DataFrame(columns=rolling_tables.WINDOW_COLUMNS)

    with optional(omissions, "all", "r_squared_gain", "r_squared_splits", "r_squared_windows"):
        windows = rolling.rolling_windows(len(dates), **settings["rolling"])
        # A selected model is rolled at its own ranks alone, unless the study names others.
        rolled = [options.ranks] if snakemake.input.selected and not settings["ranks"] else grid
        entries = list(dict.fromkeys([options.ranks, *rolled]))
        errors = rolling.rolling_errors(panel, None, entries, options, windows)
        scores.append(errors.table(rolled))
        by_window = rolling_tables.window_table(errors, dates)
        splits = rolling_tables.split_table(errors, dates, panel["column"], industries)
        if industries is None and not sample.sides:
            omissions.add(
                "r_squared_splits", "industry", "The study has no universe of industries."
            )
        with optional(omissions, "all", "r_squared_gain"):
            draws = max(settings["bootstrap"], 999)  # they refit nothing
            gain = rolling_tables.gain_table(
                errors, draws=draws, block=settings["block"], seed=settings["seed"]
            )

    write_table(pd.concat(scores), snakemake.output.r_squared)
    write_table(gain, snakemake.output.gain)
    write_table(splits, snakemake.output.splits)
    write_table(by_window, snakemake.output.windows)
    write_table(omissions.table(), snakemake.output.omissions)
    say(omissions.remark(f"R² at {len(grid)} pairs of ranks, {len(by_window)} windows"))
