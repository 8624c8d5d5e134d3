"""The steps from the loaded tables to the panel, and the check of the data's quality."""

from __future__ import annotations

from typing import TYPE_CHECKING

from factorgrid.pipeline._steps.declaration import Job, Outputs, step
from factorgrid.support._markets import markets

if TYPE_CHECKING:
    from pandas import DataFrame
    from xarray import Dataset

    from factorgrid.data._settings import Tables

_GRID = ["grid.shape", "grid.sides", "grid.kind"]
ALIGNMENT = [
    *("universe", "max_missing", "stocks_per_industry", "short_industry", "exclude", "empty_cells"),
    *("start", "end", "calendar", "factor_alignment", "excess_returns", "extreme_returns"),
    *("frequency", "clean", "market", "own_market", "defaults", "model.missing", *_GRID),
]
ASSEMBLY = ["study", "simulated", "excess_returns", "market", *_GRID]


@step(
    outputs=["selection", "changed_returns", "aligned"],
    settings=ALIGNMENT,
    # Snakemake does not notice inputs that only change places, so the first step to join them must.
    derived=lambda study: {"order": list(markets(study))},
    when={"changed_returns": lambda study: study["extreme_returns"] or study["clean"]},
)
def align_returns(job: Job, prices: Tables, factors: Tables, rates: Tables) -> Outputs:
    """Fill: choose the stocks, and put their returns and the factors on one calendar."""
    from factorgrid.data._alignment import align_markets
    from factorgrid.data._sources import load_universe
    from factorgrid.data._stock_selection import select_stocks

    universe = load_universe(job.settings["universe"], list(prices))
    selection = select_stocks(prices, universe, job.settings)
    job.say(f"kept {selection['status'].eq('selected').sum()} of {len(selection)} series")
    returns, known, rate, changes = align_markets(prices, factors, rates, selection, job.settings)
    days = returns.index
    job.say(f"{len(days)} periods, {days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d}")
    aligned = {"returns": returns, "factors": known, "risk_free": rate}
    return {"selection": selection, "changed_returns": changes, "aligned": aligned}


@step(outputs=["unstandardized"], settings=ASSEMBLY)
def assemble_panel(job: Job, selection: DataFrame, aligned: Tables) -> Outputs:
    """Assemble: stack the returns and factors as a matrix for each period."""
    from factorgrid.data._panel import assemble_panel

    panel = assemble_panel(**aligned, selection=selection, study=job.settings)
    sizes = "{time} periods × {row} rows × {column} columns, {factor} known factors"
    job.say(sizes.format_map({str(axis): size for axis, size in panel.sizes.items()}))
    return {"unstandardized": panel}


@step(outputs=["panel", "summary_statistics"])
def standardize_panel(job: Job, unstandardized: Dataset) -> Outputs:
    """Standardize: describe every series, and bring it to mean 0 and s.d. 1."""
    from factorgrid.data._panel import standardize_panel
    from factorgrid.data._summary_statistics import summary_statistics

    panel = standardize_panel(unstandardized)
    job.say("every series has mean 0 and s.d. 1")
    return {"panel": panel, "summary_statistics": summary_statistics(panel)}


@step(
    outputs=["data_quality", "data_alarms"], settings=["start", "end", "weekly_dates", "frequency"]
)
def check_quality(
    job: Job, prices: Tables, factors: Tables, rates: Tables, selection: DataFrame, aligned: Tables
) -> Outputs:
    """Check: list the data's gaps, jumps and other faults."""
    from factorgrid.data._alarms import data_alarms
    from factorgrid.data._frequency import PERIODS
    from factorgrid.data._periods import within
    from factorgrid.data._quality import quality_table, quality_warnings
    from factorgrid.errors import DataWarning
    from factorgrid.support._warnings import warn

    settings, returns = job.settings, aligned["returns"]
    windows = {name: within(p, settings["start"], settings["end"]) for name, p in prices.items()}
    # Compounded periods end on days that need not be sessions, and those are no filled days.
    days = None if settings["frequency"] in PERIODS else returns.index
    quality = quality_table(windows, selection, days)
    alarms = data_alarms(prices, factors, rates, selection, returns, settings)
    for message in [*alarms["message"], *quality_warnings(quality)]:
        warn(message, DataWarning)
    job.say(f"checked {len(quality)} series")
    return {"data_quality": quality, "data_alarms": alarms}
