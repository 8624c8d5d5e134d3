"""Measure the size and power that docs/pricing.md reports. All data are simulated.

python benchmarks/alphas.py [size] [power] [mean]
"""

import sys

import numpy as np
from measuring import heading, row
from scipy.signal import lfilter
from scipy.special import ndtr, stdtr
from scipy.stats import ttest_1samp

from factorgrid.analysis.pricing._joint import Joint, gibbons_ross_shanken, pesaran_yamagata
from factorgrid.analysis.pricing._regressions import Regressions, two_sided

RUNS, FLIPS, LEVEL = 2000, 199, 0.05
ERRORS = ("normal", "fat tails", "skewed", "latent", "persistent latent", "fat tails, latent, gaps")
TESTS = ["GRS, F", "GRS, flips", "PY, normal", "PY, flips"]


def draw(seed: int, periods: int, series: int, errors: str, spread: float = 0) -> Regressions:
    """Draw returns on three factors, with noise of variance 1 and alphas of s.d. `spread`."""
    generator = np.random.default_rng(seed)
    factors = generator.normal(0.15, 1, (periods, 3))
    noise = generator.normal(size=(periods, series))
    if errors == "skewed":
        noise = (np.exp(noise / 2) - np.exp(1 / 8)) / np.sqrt(np.exp(1 / 2) - np.exp(1 / 4))
    if "latent" in errors:
        memory = 0.5 if "persistent" in errors else 0.0
        shocks = generator.normal(size=periods + 50)
        latent = lfilter([np.sqrt(1 - memory**2)], [1, -memory], shocks)[50:]
        noise += np.outer(latent, generator.normal(0.5, 0.2, series))
    if "fat tails" in errors:  # t(4), with each period's volatility common to factors and noise
        volatility = np.sqrt(2 / generator.chisquare(4, (periods, 1)))
        noise, factors = noise * volatility, 0.15 + (factors - 0.15) * volatility
    returns = factors @ generator.normal(size=(3, series)) + noise
    if "gaps" in errors:  # a fifth of the series start late, by up to a third of the sample
        starts = generator.integers(periods // 3, size=series) * (np.arange(series) % 5 == 0)
        returns[np.arange(periods)[:, None] < starts] = np.nan
    return Regressions.of(returns + generator.normal(0, spread, series), factors)[0]


def rejections(periods: int, series: int, errors: str, spread: float = 0) -> list[str]:
    """Give the shares of rejections: `TESTS`, single alphas, and any alpha after Holm's method."""
    outcomes = []
    for seed in range(RUNS):
        fits = draw(seed, periods, series, errors, spread)
        grs = gibbons_ross_shanken(fits, FLIPS, RUNS + seed) or Joint()
        many = pesaran_yamagata(fits, FLIPS, RUNS + seed)
        std_errors, freedom = fits.alpha_errors(None)
        t_values = np.abs(fits.coefficients[:, 0] / std_errors)
        single, plain = (2 * stdtr(each, -t_values) for each in (freedom, fits.freedom))
        p = np.array([grs.p_value, grs.p_value_flips, ndtr(-many.statistic), many.p_value])
        rejected = np.where(np.isnan(p), np.nan, p <= LEVEL)
        holm = [series * each.min() <= LEVEL for each in (single, plain)]
        outcomes.append([*rejected, np.mean(single <= LEVEL), *holm])
    return ["" if np.isnan(share) else f"{100 * share:.1f}" for share in np.mean(outcomes, axis=0)]


def size() -> None:
    """Print how often true alphas of zero are rejected."""
    singles = ["One alpha", "Any, Holm", "Any, Holm, with T − m − 1 degrees of freedom"]
    heading(f"Size in percent, {RUNS} runs", ["T × N", "Errors", *TESTS, *singles])
    for shape in (240, 25), (60, 200), (240, 400):
        for errors in ERRORS:
            row(shape, errors, *rejections(*shape, errors))


def power() -> None:
    """Print how often alphas of s.d. 0.1 are found, as the series near the periods in number."""
    heading(f"Power in percent, {RUNS} runs", ["T × N", "Errors", *TESTS])
    for errors in "normal", "latent":
        for series in 25, 45, 55:
            row((60, series), errors, *rejections(60, series, errors, 0.1)[:4])


def mean() -> None:
    """Print how often a true mean alpha of zero is rejected, beside a t test across the series."""
    heading(f"The mean alpha, percent of {RUNS} runs", ["T × N", "Errors", "Ours", "Plain t test"])
    for shape in (240, 25), (60, 200):
        for errors in ERRORS:
            p_values = []
            for seed in range(RUNS):
                fits = draw(seed, *shape, errors)
                alphas, (error, freedom) = fits.coefficients[:, 0], fits.mean_alpha_error(None)
                p_values.append(
                    [two_sided(alphas.mean() / error, freedom), ttest_1samp(alphas, 0)[1]]
                )
            row(
                shape, errors, *(f"{100 * share:.1f}" for share in np.less(p_values, LEVEL).mean(0))
            )


if __name__ == "__main__":
    for part in size, power, mean:
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
