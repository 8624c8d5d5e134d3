"""Compare the estimators on simulated panels.

Usage: python benchmarks/estimator_accuracy.py [PART ...] [--runs N] [--methods NAME ...]
"""

import argparse
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from factorgrid.errors import ConvergenceWarning
from factorgrid.estimation._methods import METHODS
from factorgrid.simulation._cells import STRENGTHS, Cell, grid_cells
from factorgrid.simulation._design import simulate
from factorgrid.simulation._monte_carlo import run_cell, score_method
from factorgrid.simulation._noise import NOISES

COSTLY_RUNS = 50  # a costly method sees only the first panels of a setting
WEAK, STRONG = Cell(0.5, 0.5, 20, 20, 400), Cell(0.0, 0.0, 20, 20, 400)
MEASURES = ["row_distance", "ranks_right", "coefficient_error", "signal_error", "converged"]


def runs_of(method: str, runs: int) -> int:
    """Return how many of a setting's runs the method gets."""
    return min(runs, COSTLY_RUNS) if METHODS[method].costly else runs


def compare(cell: Cell, methods: list[str], runs: int, **design: Any) -> pd.DataFrame:
    """Run each method on the same panels."""
    return pd.concat(run_cell(cell, [name], runs_of(name, runs), **design) for name in methods)


def strengths(methods: list[str], runs: int) -> dict[str, pd.DataFrame]:
    """Run the paper's design at p = q = 20 and T = 400."""
    return {str(d): compare(Cell(*d, 20, 20, 400), methods, runs) for d in STRENGTHS}


def noises(methods: list[str], runs: int) -> dict[str, pd.DataFrame]:
    """Change the noise."""
    return {
        f"{noise} {cell.strength}": compare(cell, methods, runs // 2, noise=noise)
        for cell in (WEAK, STRONG)
        for noise in NOISES
        if noise != "correlated"
    }


def ranks(methods: list[str], runs: int) -> dict[str, pd.DataFrame]:
    """Change the true ranks."""
    return {
        f"ranks {pair}": compare(WEAK, methods, runs // 2, ranks=pair)
        for pair in ((1, 1), (2, 1), (5, 2), (5, 5))
    }


def shapes(methods: list[str], runs: int) -> dict[str, pd.DataFrame]:
    """Try a panel shaped like a stock study, the vector model, and one with p > Tq."""
    cells = [Cell(0.5, 0.0, 124, 5, 1435), Cell(0.0, 0.0, 50, 1, 400), Cell(0.0, 0.0, 100, 2, 40)]
    return {cell.name: compare(cell, methods, runs // 4, ranks=(2, 1)) for cell in cells}


def shuffled(methods: list[str], runs: int) -> dict[str, pd.DataFrame]:
    """Shuffle the periods, which leaves strong factors with no autocorrelation."""
    lines = []
    for run in range(runs // 4):
        truth = simulate(400, 20, 20, seed=run)
        order = np.random.default_rng(run).permutation(400)
        series = ("returns", "factors", "latent_factors", "signal")
        truth = replace(truth, **{name: getattr(truth, name)[order] for name in series})
        due = (method for method in methods if run < runs_of(method, runs))
        lines += [{"method": method, **score_method(truth, method)} for method in due]
    return {"shuffled": pd.DataFrame(lines)}


def cells(_: list[str], runs: int) -> dict[str, pd.DataFrame]:
    """Run the whitened estimator on the paper's cells, with fewer runs on the largest."""
    fewer = {(20, 50): 2, (50, 50): 5}
    return {
        cell.name: run_cell(cell, ["whitened"], runs // fewer.get((cell.rows, cell.columns), 1))
        for cell in grid_cells()
    }


PARTS = {part.__name__: part for part in (strengths, noises, ranks, shapes, shuffled, cells)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(PARTS))
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--methods", nargs="+", default=list(METHODS), choices=METHODS)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", ConvergenceWarning)  # counted in `converged`
    for name in arguments.parts or PARTS:
        results = pd.concat(PARTS[name](arguments.methods, arguments.runs), names=["setting"])
        groups = results.groupby(["setting", "method"], sort=False)
        table = groups[MEASURES].mean().assign(runs=groups.size())
        print(f"\n{name} (simulated)\n{table.round(4).to_string()}", flush=True)
