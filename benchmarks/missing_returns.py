"""Measure what gaps cost on simulated panels.

Usage: python benchmarks/missing_returns.py [RUNS [METHOD ...]]
"""

import sys
import warnings

import numpy as np
import pandas as pd

from factorgrid.errors import ConvergenceWarning
from factorgrid.estimation._methods import METHODS, estimate
from factorgrid.estimation._options import Options
from factorgrid.estimation._subspace import orthonormal_distance
from factorgrid.simulation._design import simulate

SHAPE = PERIODS, ROWS, COLUMNS = 400, 20, 20


def patterns(generator: np.random.Generator) -> dict[str, np.ndarray]:
    """Draw masks that each hide about a tenth of the returns."""
    periods = np.arange(PERIODS)[:, None, None]
    listed = (generator.random(SHAPE[1:]) < 0.25) * generator.integers(0, 320, SHAPE[1:])
    late_rows = np.where(np.arange(ROWS) < 4, PERIODS // 2, 0)[:, None]
    return {
        "complete": np.zeros(SHAPE, bool),
        "at_random": generator.random(SHAPE) < 0.1,
        "late_series": periods < listed,
        "late_rows": np.broadcast_to(periods < late_rows, SHAPE),
    }


def measure(strength: tuple[float, float], methods: list[str], run: int) -> list[dict]:
    """Fit one panel under each pattern, and with zeros in the gaps for comparison."""
    truth = simulate(*SHAPE, strength, seed=run)
    lines = []
    for pattern, gaps in patterns(np.random.default_rng(run)).items():
        returns = np.where(gaps, np.nan, truth.returns)
        for method in methods:
            options = Options(method, (3, 3), missing="impute")
            fit = estimate(returns, truth.factors, options)
            zeros = estimate(np.nan_to_num(returns), truth.factors, options)
            line = {"strength": str(strength), "method": method, "pattern": pattern}
            line["row_distance"] = orthonormal_distance(truth.row_loadings, fit.row_loadings)
            line["column_distance"] = orthonormal_distance(
                truth.column_loadings, fit.column_loadings
            )
            line["with_zeros"] = orthonormal_distance(truth.row_loadings, zeros.row_loadings)
            line["converged"] = fit.converged
            if method in ("autocov", "whitened"):
                picked = estimate(returns, truth.factors, Options(method, missing="impute")).ranks
                line["ranks_right"] = float(picked == (3, 3))
            lines.append(line)
    return lines


if __name__ == "__main__":
    warnings.simplefilter("ignore", ConvergenceWarning)  # counted in `converged`
    quick = [name for name, method in METHODS.items() if not method.costly]
    settings = [
        (strength, [name for name in names if name in (sys.argv[2:] or METHODS)])
        for strength, names in (((0, 0), quick), ((0.5, 0.5), ["whitened", "likelihood"]))
    ]
    runs = range(int(sys.argv[1]) if sys.argv[1:] else 20)
    table = pd.DataFrame([line for s in settings for run in runs for line in measure(*s, run)])
    means = table.groupby(["strength", "method", "pattern"]).mean()
    complete = means.xs("complete", level="pattern")
    for side in ("row", "column"):
        means[f"{side}_ratio"] = means[f"{side}_distance"] / complete[f"{side}_distance"]
    print(f"{len(runs)} runs (simulated)\n{means.round(3).to_string()}")
