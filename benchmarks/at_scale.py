"""Growth with size, and the largest panels."""

import multiprocessing
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from measuring import RANKS, draw, duration, heading, median_seconds, require, row, traced

import factorgrid as fg
from factorgrid.estimation._autocovariance import operation_counts
from factorgrid.simulation._design import Simulation


def fitted(returns: np.ndarray, factors: np.ndarray) -> object:
    """Fit with known factors, and compute the fitted values."""
    return fg.MatrixFactorModel(returns, factors).fit(RANKS).fitted


def growth() -> None:
    """Compare the growth of time and memory with that of the cheaper route's operations."""
    heading("Growth", ["T × p × q", "Time", "Peak MB", "Operations ×", "Time ×", "Memory ×"])
    base = None
    for shape in [(1435, 140, 5), (14350, 140, 5), (1435, 1400, 5)]:
        data = draw(shape, known_factors=3)
        call = partial(fitted, data.returns, data.factors)
        peak, seconds = traced(call)[1], median_seconds(call)[0]
        costs = np.array([min(operation_counts(shape, 1).values()), seconds, peak])
        base = costs if base is None else base
        row(shape, duration(seconds), f"{peak:.0f}", *(f"{n:.1f}" for n in costs / base))


def selection_growth() -> None:
    """Time `select` on simulated markets with three known factors, and at ten times the rows."""
    heading("Growth of select()", ["T × p × q", "Time", "Time ×", "Ranks found"])
    shapes, found = [(1435, 140, 5), (1435, 1400, 5)], {}

    def select(data: Simulation) -> None:
        model = fg.MatrixFactorModel(data.returns, data.factors, standardize=True)
        found[data.returns.shape] = model.select().fit.ranks

    times = median_seconds(*(partial(select, draw(shape, known_factors=3)) for shape in shapes))
    for shape, seconds in zip(shapes, times, strict=True):
        row(shape, duration(seconds), f"{seconds / times[0]:.1f}", str(found[shape]))


def large() -> None:
    """Fit a whole market and a very long sample, each in a process of its own."""
    heading(
        "Large panels, with three known factors and estimated ranks",
        ["T × p × q", "Input GB", "Step", "Time", "Peak GB so far", "Result"],
    )
    spawn = multiprocessing.get_context("spawn")
    for shape in [(2500, 10_000, 5), (100_000, 140, 5)]:
        with tempfile.TemporaryDirectory() as folder:
            # Simulating takes more memory than fitting, so it gets a process of its own.
            for work in (_write_panel, _fit_panel):
                with ProcessPoolExecutor(1, spawn) as pool:
                    pool.submit(work, shape, Path(folder)).result()


def _write_panel(shape: tuple[int, int, int], folder: Path) -> None:
    data = draw(shape, known_factors=3)
    np.savez(folder / "panel.npz", y=data.returns, x=data.factors, r=data.row_loadings)


def _fit_panel(shape: tuple[int, int, int], folder: Path) -> None:
    returns, factors, truth = np.load(folder / "panel.npz").values()
    start = time.perf_counter()

    def done(step: str, result: str) -> None:
        nonlocal start
        status = Path("/proc/self/status")
        if status.exists():
            peak = 1024 * int(status.read_text().partition("VmHWM:")[2].split()[0])
        else:
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss  # in bytes on macOS
        seconds = duration(time.perf_counter() - start)
        row(shape, f"{returns.nbytes / 1e9:.2f}", step, seconds, f"{peak / 1e9:.2f}", result)
        start = time.perf_counter()

    model = fg.MatrixFactorModel(returns, factors)
    fit = model.fit()
    distance = fg.subspace_distance(fit.row_loadings, truth)
    require(fit.ranks == RANKS and distance < 0.05, f"{fit.ranks}, {distance:.3f} from the truth")
    done("fit", f"ranks {fit.ranks} of up to {fit.searched_ranks}, distance {distance:.3f}")
    done("standard errors", f"median {np.median(fit.std_errors):.4f}")
    done("sign-flip test", f"p = {model.test_latent().pvalue:.3f}")
