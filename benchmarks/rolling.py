"""Time the rolling R² against a loop of mavats fits, and the inference on very large panels.

python benchmarks/rolling.py [--large]

The data are simulated. Times are processor seconds, so set OPENBLAS_NUM_THREADS=1.
"""

import sys
import time
import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np
from mavats import fit_lagged_factor

import factorgrid as fg
from factorgrid.analysis.latent_test import sign_flip_test
from factorgrid.analysis.r_squared import PAPER_GRID
from factorgrid.analysis.rolling import Window, rolling_r_squared, rolling_windows
from factorgrid.analysis.standard_errors import coefficient_covariance
from factorgrid.estimation.options import Options


def peer_r_squared(returns: np.ndarray, factors: np.ndarray, windows: list[Window]) -> np.ndarray:
    """Return the total and pure R² of each pair of ranks, from a peer fit for each."""
    errors, targets = np.zeros((len(PAPER_GRID), 2)), []
    for window in windows:
        past, future = window.training, window.scored
        y, x = ((v - v[past].mean(0)) / v[past].std(0, ddof=1) for v in (returns, factors))
        gram, cross = (np.tensordot(x[past], v[past], ([0, 2], [0, 2])) for v in (x, y))
        targets.append(y[future])
        for model, series in enumerate((y - np.linalg.solve(gram, cross).T @ x, y)):
            for entry, ranks in enumerate(PAPER_GRID):
                rows, columns = fit_lagged_factor(series[past], ranks).loadings
                signal = rows @ (rows.T @ series[future] @ columns) @ columns.T
                errors[entry, model] += np.sum((series[future] - signal) ** 2)
    scored = np.concatenate(targets)
    return 1 - errors / np.sum((scored - scored.mean(axis=0)) ** 2)


def timed(work: Callable[[], object]) -> tuple[object, float]:
    """Return the result of `work` and the processor time that it took."""
    start = time.process_time()
    return work(), time.process_time() - start


def race() -> None:
    """Run both on the paper's panel size and rank grid."""
    data = fg.simulate(1435, 140, 5, known_factors=3)
    panel = data.returns, data.factors
    for layout in ({}, {"window": 500, "step": 21, "expanding": False}):
        windows = rolling_windows(1435, **layout)
        table, ours = timed(partial(rolling_r_squared, *panel, PAPER_GRID, Options(), **layout))
        expected, theirs = timed(partial(peer_r_squared, *panel, windows))
        gap = np.abs(table[["total", "pure"]].to_numpy() - expected).max()
        if not gap < 1e-9:
            sys.exit(f"The answers differ by {gap:.1e}.")
        print(
            f"{len(windows)} windows {layout or '(default)'}: {ours:.2f} s against {theirs:.1f} s, "
            f"{theirs / ours:.0f} times faster; answers within {gap:.0e}"
        )


def large() -> None:
    """Report time and working memory on a very long and a very wide panel."""
    generator = np.random.default_rng(0)
    for periods, rows in ((100_000, 140), (2500, 10_000)):
        residuals = generator.standard_normal((periods, rows, 5))
        factors = generator.standard_normal((periods, 3, 5))
        for work in (
            partial(sign_flip_test, residuals),
            partial(coefficient_covariance, residuals, factors),
        ):
            tracemalloc.start()
            _, seconds = timed(work)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            print(
                f"{work.func.__name__} at {periods:,} × {rows:,} × 5: {seconds:.1f} s, "
                f"{peak / 1e9:.2f} GB beyond the input's {residuals.nbytes / 1e9:.2f}"
            )


if __name__ == "__main__":
    large() if "--large" in sys.argv else race()
