"""Test whether the paper held its loadings fixed within a cell, for docs/replication.md.

Usage: python benchmarks/fixed_loadings.py

Each cell is run with 20 sets of loadings, 20 runs each. If the paper drew one set, its s.d.
should match the s.d. within a set, and its mean should lie among the sets' means.
"""

import pandas as pd

from factorgrid.simulation import _published as published
from factorgrid.simulation._cells import grid_cells
from factorgrid.simulation._monte_carlo import run_cell

SETS = RUNS = 20

if __name__ == "__main__":
    lines = []
    for cell in (cell for cell in grid_cells() if cell.columns <= 20 or cell.periods <= 1000):
        sets = [run_cell(cell, runs=RUNS, seed=seed, fixed_loadings=True) for seed in range(SETS)]
        runs = pd.concat(sets, keys=range(SETS))
        for measure in ("row_distance", "column_distance", "ranks_right"):
            by_set = runs[measure].groupby(level=0)
            lines.append(
                {
                    "cell": cell.name,
                    "measure": measure,
                    "published": published.MEANS[measure][cell],
                    "lowest": by_set.mean().min(),
                    "highest": by_set.mean().max(),
                    "published_sd": published.STANDARD_DEVIATIONS.get(measure, {}).get(cell),
                    "sd_within": by_set.std().median(),
                    "sd_overall": runs[measure].std(),
                }
            )
    table = pd.DataFrame(lines)
    table["inside"] = table["published"].between(table["lowest"], table["highest"])
    print(f"Simulated\n{table.round(3).to_string()}")
    print(table.groupby("measure")["inside"].agg(["sum", "size"]))
    print("Median ratio to the published s.d.:")
    print(table[["sd_within", "sd_overall"]].div(table["published_sd"], axis=0).median())
