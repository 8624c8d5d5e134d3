"""Measure the coverage, size and power of the tests and intervals. All data are simulated.

python benchmarks/inference.py [coverage] [size] [power] [leftover] [bands] [forecasts]
"""

import sys
import warnings
from collections.abc import Callable, Iterator

import numpy as np

import factorgrid as fg
from factorgrid.analysis.groups._stability import bootstrap_loadings, column_bands
from factorgrid.analysis.inference._sign_flip import sign_flip_test
from factorgrid.analysis.validation._forecast_scores import score_forecasts
from factorgrid.errors import ConvergenceWarning
from factorgrid.estimation._options import Options

STRENGTHS = ((0, 0), (0.5, 0), (0.5, 0.5))
FLIPS = 199

Lines = Iterator[str]


def rate(trial: Callable[..., object], runs: int, *arguments: object) -> str:
    """Average `trial(seed, *arguments)` over seeds, and give the Monte Carlo standard error."""
    values = np.array([trial(seed, *arguments) for seed in range(runs)], float).reshape(runs, -1)
    errors = values.std(axis=0, ddof=1) / np.sqrt(runs)
    shares = (f"{mean:.1%} ± {se:.1%}" for mean, se in zip(values.mean(0), errors, strict=True))
    return f"{', '.join(shares)} ({runs} runs)"


def clustered_noise(seed: int, shape: tuple[int, int, int], skewed: bool = False) -> np.ndarray:
    """Draw the paper's noise with t(5) days and GARCH(1, 1) volatility common to all series.

    If `skewed`, a market shock has a long left tail, and only its falls raise the volatility.
    """
    generator = np.random.default_rng([1, seed])
    noise = fg.simulate(*shape, seed=seed, known_factors=0, ranks=(0, 0)).returns
    sizes = np.sqrt(3 / generator.chisquare(5, shape[0]))
    market = 1 - generator.exponential(size=shape[0])
    if skewed:
        noise = np.sqrt(0.7) * noise + np.sqrt(0.3) * market[:, None, None]
    news = market**2 * (market < 0) / (2 / np.e) if skewed else generator.chisquare(1, shape[0])
    variance = np.ones(shape[0])
    for day in range(1, shape[0]):
        variance[day] = 0.02 + (0.88 + 0.1 * news[day - 1]) * variance[day - 1]
    return (sizes * np.sqrt(variance))[:, None, None] * noise


def coverage() -> Lines:
    """Share of the 95% intervals for A that hold the truth, at 400 × 20 × 20."""

    def covers(seed: int, strength: tuple[float, float], method: str, missing: float) -> float:
        data = fg.simulate(400, 20, 20, strength, seed)
        gaps = np.random.default_rng([2, seed]).random(data.returns.shape) < missing
        model = fg.MatrixFactorModel(np.where(gaps, np.nan, data.returns), data.factors)
        # No method's A depends on the ranks.
        table = model.fit((0, 0), method, missing="impute").coefficient_table()
        truth = data.coefficients.ravel()
        return np.mean((table["lower"] < truth) & (truth < table["upper"]))

    for method, missing in (("autocov", 0), ("whitened", 0), ("autocov", 0.1)):
        for strength in STRENGTHS:
            yield f"{method}, {missing:.0%} missing, {strength}: " + rate(
                covers, 200, strength, method, missing
            )


def size() -> Lines:
    """Rejections at 5% by model.test_latent without a latent factor, at T × 20 × 5."""

    def rejects(seed: int, periods: int, noise: str) -> bool:
        data = fg.simulate(periods, 20, 5, seed=seed, ranks=(0, 0), known_factors=3)
        returns = data.returns
        if noise != "normal":
            returns = data.signal + clustered_noise(seed, returns.shape, noise == "skewed")
        return (
            fg.MatrixFactorModel(returns, data.factors).test_latent(seed, draws=FLIPS).pvalue
            <= 0.05
        )

    for noise in ("normal", "clustered", "skewed"):
        for periods in (60, 400):
            yield f"{noise}, T = {periods}: {rate(rejects, 2000, periods, noise)}"

    def rejects_long(seed: int) -> bool:
        return sign_flip_test(clustered_noise(seed, (12_000, 3, 2)), 1, FLIPS, seed).pvalue <= 0.05

    yield f"clustered, 12,000 × 3 × 2, days sharing signs: {rate(rejects_long, 500)}"


def power() -> Lines:
    """Rejections at 5% with the paper's latent factors, at 400 × 20 × 20."""

    def rejects(seed: int, strength: tuple[float, float]) -> list[bool]:
        data = fg.simulate(400, 20, 20, strength, seed)
        panels = data.returns, data.signal + clustered_noise(seed, data.signal.shape)
        models = (fg.MatrixFactorModel(returns, data.factors) for returns in panels)
        return [model.test_latent(seed, draws=FLIPS).pvalue <= 0.05 for model in models]

    for strength in (*STRENGTHS, (0.75, 0.75), (1, 1)):
        yield f"{strength}, normal and clustered noise: {rate(rejects, 200, strength)}"


def leftover() -> Lines:
    """Rejections at 5% by fit.test_latent, at 400 × 20 × 20 with true ranks (3, 3)."""

    def rejects(seed: int, strength: tuple[float, float], ranks: tuple, method: str) -> list[bool]:
        data = fg.simulate(400, 20, 20, strength, seed)
        panels = data.returns, data.signal + clustered_noise(seed, data.signal.shape)
        fits = (fg.MatrixFactorModel(y, data.factors).fit(ranks, method, tol=1e-4) for y in panels)
        return [fit.test_latent(seed, draws=FLIPS).pvalue <= 0.05 for fit in fits]

    cases = [(strength, (3, 3), "autocov") for strength in STRENGTHS]
    for case in [*cases, ((0.5, 0), (3, 3), "whitened"), ((0, 0), (2, 3), "autocov")]:
        yield f"{case}, normal and clustered noise: {rate(rejects, 200, *case)}"


def bands() -> Lines:
    """Coverage of the column bands and of percentile bands, at 400 × 20 × 5, ranks (2, 1)."""

    def covers(seed: int, strength: tuple[float, float]) -> list[float]:
        data = fg.simulate(400, 20, 5, strength, seed, ranks=(2, 1), known_factors=3)
        fit = fg.MatrixFactorModel(data.returns, data.factors).fit((2, 1))
        draws = bootstrap_loadings(fit, 100, seed=seed)
        table = column_bands(fit, draws)
        aligned = np.vstack([data.column_loadings.T, draws.column_loadings[:, :, 0]])
        aligned *= np.sign(aligned @ table["estimate"].to_numpy())[:, None]
        limits = (table["lower"], table["upper"]), np.quantile(aligned[1:], (0.025, 0.975), axis=0)
        return [np.mean((lower < aligned[0]) & (aligned[0] < upper)) for lower, upper in limits]

    for strength in ((0, 0), (0.25, 0), (0.5, 0)):
        yield f"{strength}, ours and percentile: {rate(covers, 100, strength)}"


def forecasts() -> Lines:
    """Rejections at 5% when nothing is predictable, at 1,000 × 20 × 5 with clustered noise."""

    def rejects(seed: int) -> list[bool]:
        noise = clustered_noise(seed, (1000, 23, 5))
        scores = score_forecasts(noise[:, :20], noise[:, 20:], Options(ranks=(2, 1)))
        row = scores[scores["benchmark"] == "training_mean"].iloc[0]
        return [row["dm_p_value"] <= 0.05, row["cw_p_value"] <= 0.05]

    yield f"Diebold-Mariano and Clark-West: {rate(rejects, 400)}"


if __name__ == "__main__":
    warnings.simplefilter("ignore", ConvergenceWarning)
    studies = {f.__name__: f for f in (coverage, size, power, leftover, bands, forecasts)}
    for name in sys.argv[1:] or studies:
        print(f"{name}: {studies[name].__doc__}")
        for line in studies[name]():
            print(f"  {line}", flush=True)
