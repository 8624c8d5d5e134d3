"""A whole market with two weak factors, so that most of the searched eigenvalues are noise's."""

import multiprocessing
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from measuring import duration, heading, row

import factorgrid as fg
from factorgrid.simulation._design import simulate

SHAPE = (2500, 10_000, 5)
TRUE_RANKS = (2, 2)


def two_factors() -> None:
    """Time the fit with estimated and with given ranks, and the sign-flip tests."""
    heading(
        "Two weak factors in independent noise, with three known factors",
        ["T × p × q", "Step", "Time", "Processor time", "Peak GB so far", "Result"],
    )
    with tempfile.TemporaryDirectory() as folder:
        # Simulating takes more memory than fitting, so it gets a process of its own.
        for work in (_write, _fit):
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                pool.submit(work, Path(folder) / "panel.npz").result()


def _write(path: Path) -> None:
    data = simulate(*SHAPE, (0.5, 0), known_factors=3, ranks=TRUE_RANKS, noise="independent")
    np.savez(path, y=data.returns, x=data.factors, r=data.row_loadings)


def _fit(path: Path) -> None:
    returns, factors, truth = np.load(path).values()
    model = fg.MatrixFactorModel(returns, factors)

    def fitted(ranks: tuple[int, int] | None) -> str:
        fit = model.fit(ranks)
        distance = fg.subspace_distance(fit.row_loadings, truth)
        last = fit.row_eigenvalues.iloc[-1]
        return f"ranks {fit.ranks}, distance {distance:.6f}, last eigenvalue {last:.8g}"

    for step, call in {
        "fit, estimated ranks": lambda: fitted(None),
        "fit, given ranks": lambda: fitted(TRUE_RANKS),
        "sign-flip test": lambda: f"statistic {model.test_latent().statistic:.8f}",
    }.items():
        wall, processor = time.perf_counter(), time.process_time()
        result = call()
        times = time.perf_counter() - wall, time.process_time() - processor
        row(SHAPE, step, *map(duration, times), f"{_peak_bytes() / 1e9:.2f}", result)


def _peak_bytes() -> int:
    status = Path("/proc/self/status")
    if status.exists():  # on Linux `getrusage` would count the parent's peak too
        return 1024 * int(status.read_text().partition("VmHWM:")[2].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


if __name__ == "__main__":
    two_factors()
