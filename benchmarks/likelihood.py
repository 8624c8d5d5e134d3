"""Measure the likelihood estimator alone. All data are simulated.

Usage: python benchmarks/likelihood.py [ranks] [noise] [coverage] [speed]
"""

import sys
import time
import warnings
from collections.abc import Iterator

import numpy as np

import factorgrid as fg
from factorgrid.simulation._design import Simulation
from factorgrid.simulation._noise import NOISES

WEAK, MIXED, STRONG = (0.5, 0.5), (0.5, 0), (0, 0)


def model_of(truth: Simulation) -> fg.MatrixFactorModel:
    """Return the model of a simulated panel."""
    return fg.MatrixFactorModel(truth.returns, truth.factors)


def ranks() -> Iterator[str]:
    """Count the runs of 100 in which both ranks are right, in three short samples."""
    for design in ((100, 10, 10, STRONG), (100, 10, 10, MIXED), (200, 20, 20, WEAK)):
        models = [model_of(fg.simulate(*design, seed=seed)) for seed in range(100)]
        for method in ("likelihood", "whitened"):
            right = sum(model.fit(method=method).ranks == (3, 3) for model in models)
            yield f"{design} {method}: {right}"


def noise() -> Iterator[str]:
    """Count the runs in which noise alone is given the ranks (0, 0)."""
    for shape, runs in (((100, 10, 10), 40), ((400, 20, 20), 10)):
        for kind in NOISES:
            truths = (fg.simulate(*shape, seed=n, ranks=(0, 0), noise=kind) for n in range(runs))
            right = sum(model_of(t).fit(method="likelihood").ranks == (0, 0) for t in truths)
            yield f"{shape} {kind}: {right} of {runs}"


def coverage() -> Iterator[str]:
    """Give the share of the 95% intervals for A that hold the truth, over 30 runs."""
    settings = [
        *(((400, 20, 20, strength), "correlated", "common") for strength in (STRONG, MIXED, WEAK)),
        ((400, 20, 20, WEAK), "heavy_tailed", "common"),
        ((400, 20, 20, WEAK), "non_separable", "common"),
        ((400, 20, 5, STRONG), "correlated", "column"),
        ((400, 50, 1, STRONG), "correlated", "common"),
    ]
    for design, kind, exposures in settings:
        shares = []
        for seed in range(30):
            truth = fg.simulate(*design, seed=seed, noise=kind)
            fit = model_of(truth).fit(
                truth.latent_factors.shape[1:], "likelihood", exposures=exposures
            )
            bounds = fit.conf_int().to_numpy().reshape(design[1], -1, 5, 2)
            true = truth.coefficients[:, None]
            shares.append(np.mean((bounds[..., 0] <= true) & (true <= bounds[..., 1])))
        error = np.std(shares, ddof=1) / np.sqrt(len(shares))
        yield f"{design} {kind} {exposures}: {np.mean(shares):.1%} ± {error:.1%}"


def speed() -> Iterator[str]:
    """Give the processor time of a fit at 400 × 20 × 20 with given ranks, over 10 runs."""
    for strength, kind in ((WEAK, "correlated"), (STRONG, "correlated"), (WEAK, "non_separable")):
        seconds = {"likelihood": 0.0, "whitened": 0.0}
        for seed in range(11):
            model = model_of(fg.simulate(400, 20, 20, strength, seed, noise=kind))
            for method in seconds:
                started = time.process_time()
                model.fit((3, 3), method)
                if seed:  # the first run pays for the imports
                    seconds[method] += (time.process_time() - started) / 10
        own, rival = seconds.values()
        yield f"{strength} {kind}: {own:.2f} s, {own / rival:.1f} times whitened"


PARTS = {part.__name__: part for part in (ranks, noise, coverage, speed)}

if __name__ == "__main__":
    warnings.simplefilter("ignore", fg.ConvergenceWarning)
    for name in sys.argv[1:] or PARTS:
        print(f"\n{PARTS[name].__doc__}")
        for line in PARTS[name]():
            print(line, flush=True)
