"""Timing, memory and printing, for the speed benchmarks."""

import time
import tracemalloc
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from factorgrid.simulation._design import Simulation, simulate

RANKS = (3, 2)


def draw(shape: tuple[int, int, int], known_factors: int = 0) -> Simulation:
    """Simulate the paper's design with strong factors at `RANKS`."""
    data = simulate(*shape, seed=0, known_factors=known_factors, ranks=RANKS)
    return replace(data, returns=np.asarray(data.returns))


def median_seconds(*calls: Callable[[], object], budget: float = 3.0) -> list[float]:
    """Run the calls in turn, for five rounds or `budget` seconds, and return their medians."""
    rounds: list[list[float]] = []
    while len(rounds) < 5 or (np.sum(rounds) < budget and len(rounds) < 1000):
        rounds.append([])
        for call in calls:
            start = time.perf_counter()
            call()
            rounds[-1].append(time.perf_counter() - start)
    return np.median(rounds, axis=0).tolist()


def traced(call: Callable[[], Any]) -> tuple[Any, float]:
    """Return a call's result and the most megabytes that it held in arrays, its input apart."""
    tracemalloc.start()
    result = call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return result, peak / 1e6


@cache
def multiply_rate(dtype: type = np.float64) -> float:
    """Measure this machine's operations a second in a product of two 3,000 × 3,000 matrices."""
    a = np.ones((3000, 3000), dtype)
    b, out = a.copy(), a.copy()
    return 2 * 3000**3 / median_seconds(lambda: np.matmul(a, b, out=out), budget=2)[0]


def require(agree: bool, what: str) -> None:
    """Stop if the answers differ, since their times would then mean nothing."""
    if not agree:
        raise SystemExit(f"The answers differ: {what}")


def heading(title: str, columns: Sequence[str]) -> None:
    """Start a Markdown table."""
    print(f"\n### {title}\n")
    row(*columns)
    print("|" + "---|" * len(columns))


def row(*cells: object) -> None:
    """Print a row of a Markdown table; a tuple is a shape."""
    texts = (" × ".join(f"{n:,}" for n in c) if isinstance(c, tuple) else str(c) for c in cells)
    print("| " + " | ".join(texts) + " |", flush=True)


def duration(seconds: float) -> str:
    """Format a time to three digits."""
    if seconds >= 999.5:
        return f"{round(seconds, -1):,.0f} s"
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{1000 * seconds:.3g} ms"
