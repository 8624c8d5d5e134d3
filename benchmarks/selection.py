"""The figures of docs/selection.md: python benchmarks/selection.py [PANEL.nc ...].

Without arguments it measures, on simulated data, how often validation finds planted ranks and the
size and power of the test of equal exposures. With panels it selects a model on each.
"""

import sys
import time
import warnings

import numpy as np

import factorgrid as fg
from factorgrid.analysis._inputs import prepared
from factorgrid.analysis.validation._holdout import compare_on_holdout
from factorgrid.estimation import Options

RUNS_FOR_RANKS, RUNS_FOR_TEST = 100, 500


def persistent(rng: np.random.Generator, shape: tuple[int, ...], slope: float) -> np.ndarray:
    """Draw AR(1) series of unit variance."""
    series = rng.normal(size=shape)
    for period in range(1, len(series)):
        series[period] = slope * series[period - 1] + (1 - slope**2) ** 0.5 * series[period]
    return series


def latent_part(rng: np.random.Generator, shape: tuple[int, ...], k: int, r: int) -> np.ndarray:
    """Draw R F C' with equally strong factors and a mean square of 1/2."""
    periods, p, q = shape
    rows, columns = (np.linalg.qr(rng.normal(size=size))[0] for size in ((p, k), (q, r)))
    scale = (p * q / 2 / max(k * r, 1)) ** 0.5
    return scale * rows @ persistent(rng, (periods, k, r), 0.5) @ columns.T


def planted_ranks() -> None:
    """Print the share of runs in which both ranks are found."""
    shape = 300, 30, 5
    for ranks in [(0, 0), (1, 1), (3, 2), (2, 5), (6, 5)]:
        found = dict.fromkeys(["ratio", "projected", "autocov", "heavy tails", "10% missing"], 0)
        for seed in range(RUNS_FOR_RANKS):
            rng = np.random.default_rng(seed)
            x, noise = rng.normal(size=(shape[0], 3, shape[2])), rng.normal(size=shape)
            signal = rng.normal(0, 0.5, (shape[1], 3)) @ x + latent_part(rng, shape, *ranks)
            model = fg.MatrixFactorModel(signal + noise, x)
            heavy = fg.MatrixFactorModel(signal + rng.standard_t(4, shape) / 2**0.5, x)
            gaps = np.where(rng.random(shape) < 0.1, np.nan, signal + noise)
            fits = {
                "ratio": model.fit(),
                "projected": model.fit("validate", "projected"),
                "autocov": model.fit("validate"),
                "heavy tails": heavy.fit("validate", "projected"),
            }
            if seed < RUNS_FOR_RANKS // 4:  # each pair of ranks then takes a fit of its own
                model = fg.MatrixFactorModel(gaps, x)
                fit = model.fit("validate", "projected", missing="impute")
                found["10% missing"] += 4 * (fit.ranks == ranks)
            for name, fit in fits.items():
                found[name] += fit.ranks == ranks
        print(ranks, {name: count / RUNS_FOR_RANKS for name, count in found.items()}, flush=True)


def equal_exposures() -> None:
    """Print how often the test rejects at 5%."""
    shape = 500, 20, 4
    settings = ["independent", "latent factors", "and fat tails", "and serial correlation"]
    settings.append("and no fourth moment")
    cases = [(level, 0.0, False) for level in range(5)] + [(3, 0.0, True), (4, 0.0, True)]
    cases += [(3, spread, False) for spread in (0.05, 0.1, 0.2)]
    for level, spread, standardize in cases:
        rejected = 0
        for seed in range(RUNS_FOR_TEST):
            rng = np.random.default_rng(seed)
            slope = 0.5 * (level > 2)
            x, rest = persistent(rng, (shape[0], 3, shape[2]), slope), persistent(rng, shape, slope)
            if level > 0:
                # r = q, so that all columns have the same variance and the null also holds
                # after standardizing.
                rest += latent_part(rng, shape, 2, shape[2])
            if level > 1:
                freedom = 3 if level > 3 else 5
                sizes = ((freedom - 2) / rng.chisquare(freedom, (shape[0], 1, 1))) ** 0.5
                x, rest = x * sizes, rest * sizes
            own = rng.normal(0, 0.5, (shape[1], 3)) + spread * rng.normal(size=(*shape[:0:-1], 3))
            y = np.einsum("jia,taj->tij", own, x) + rest
            rejected += fg.MatrixFactorModel(y, x, standardize).test_exposures(seed).pvalue <= 0.05
        print(settings[level], f"{spread=} {standardize=}", rejected / RUNS_FOR_TEST, flush=True)


def on_panel(path: str) -> None:
    """Print the hold-out scores after all the training periods, and after the last 252 of them."""
    panel = fg.load_panel(path)
    periods = panel.sizes["time"]
    held = round(0.2 * periods)
    for first in (0, periods - held - 252):
        part = panel.isel(time=slice(first, None))
        sample, options = prepared(part, None, Options(ranks=(2, 1)))
        print(
            compare_on_holdout(sample, options, held / (periods - first)).table.round(3).to_string()
        )
    start = time.process_time()
    fg.MatrixFactorModel(panel).select()
    print(f"select(): {time.process_time() - start:.1f} s of processor time")


if __name__ == "__main__":
    warnings.simplefilter("ignore", fg.ConvergenceWarning)
    for name in sys.argv[1:]:
        on_panel(name)
    if not sys.argv[1:]:
        planted_ranks()
        equal_exposures()
