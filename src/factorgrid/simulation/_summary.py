"""Single runs of the Monte Carlo study, summed up beside the published results."""

from dataclasses import asdict, astuple, fields

import numpy as np
import pandas as pd

from factorgrid.simulation import _published as published
from factorgrid.simulation._cells import Cell

CELL = [field.name for field in fields(Cell)]

# The paper's four tables and what each measures.
TABLES = {
    "coefficient_error": ("coefficient_error",),
    "loading_distance": ("row_distance", "column_distance"),
    "rank_frequency": ("ranks_right",),
    "signal_error": ("signal_error",),
}


def summary_table(runs: pd.DataFrame, name: str) -> pd.DataFrame:
    """Build one of the paper's tables from the output of `run_cell`.

    Parameters
    ----------
    runs : DataFrame
        The runs of any number of cells and methods.
    name : str
        A key of `TABLES`.

    Returns
    -------
    DataFrame
        A line for each method, cell and measure, in the paper's order, with ``runs``, ``mean``,
        ``sd`` (over the runs), ``published`` and ``published_sd``. No number is scaled. The
        published values are those of the paper's method, whatever the line's method is.
    """
    lines = []
    for method, of_method in runs.groupby("method", sort=False):
        by_cell = dict(iter(of_method.groupby(CELL)))
        for cell in published.MEANS[TABLES[name][0]]:
            if astuple(cell) in by_cell:
                lines += [
                    {"method": method, **_describe(cell, by_cell[astuple(cell)][measure])}
                    for measure in TABLES[name]
                ]
    return pd.DataFrame(lines)


def _describe(cell: Cell, values: pd.Series) -> dict[str, object]:
    measure = str(values.name)
    return {
        **asdict(cell),
        "measure": measure,
        "runs": len(values),
        "mean": values.mean(),
        "sd": values.std(),
        "published": published.MEANS[measure][cell],
        "published_sd": published.STANDARD_DEVIATIONS.get(measure, {}).get(cell, np.nan),
    }


def theorem_rate(measure: str, cell: Cell) -> float:
    """Evaluate the order of an error under the paper's Theorems 1, 5 and 4, without constants."""
    weakness = cell.rows**cell.row_strength * cell.columns**cell.column_strength
    loading_rate = weakness / np.sqrt(cell.periods)
    rates = {
        "coefficient_error": 1 / np.sqrt(cell.periods),
        "row_distance": loading_rate,
        "column_distance": loading_rate,
        "signal_error": np.sqrt(weakness / cell.periods) + 1 / np.sqrt(cell.rows * cell.columns),
    }
    return float(rates[measure])
