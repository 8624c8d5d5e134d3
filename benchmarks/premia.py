"""Measure the bias and coverage of the risk premia, for docs/pricing.md. All data are simulated.

python benchmarks/premia.py [bias] [useless]
"""

import sys
import warnings

import numpy as np
import pandas as pd
from measuring import heading, row

import factorgrid as fg

RUNS, LEVEL = 200, 0.05
PREMIA, SDS = np.array([0.5, 0.3, 0.6]), np.array([4, 3, 3])  # percent a month
METHODS = "two-pass", "three-pass"
CASES = {
    "Nothing left out": {"known": 3},
    "One factor left out": {},
    "and fat tails": {"fat_tails": True},
    "and listings": {"listings": True},
    "and a factor that is not traded": {"traded": False},
    "and 60 months": {"periods": 60},
    "and 25 series": {"series": 25},
    "and it is faint": {"faint": 0.3},
    "and it is too faint to be found": {"faint": 0.05},
}


def draw(
    seed: int,
    periods: int = 360,
    series: int = 200,
    known: int = 2,
    faint: float = 1,
    *,
    fat_tails: bool = False,
    listings: bool = False,
    traded: bool = True,
) -> tuple[np.ndarray, np.ndarray]:
    """Draw returns on three priced factors, and the first `known` of those.

    `faint` scales the third factor's volatility, and leaves its premium as it is.
    """
    generator = np.random.default_rng(seed)
    volatility = np.sqrt(3 / generator.chisquare(5, (periods, 1))) if fat_tails else 1
    factors = PREMIA + volatility * generator.normal(0, SDS * [1, 1, faint], (periods, 3))
    betas = generator.normal([1, 0.3, 0.8], 0.5, (series, 3))
    noise = generator.normal(0, generator.uniform(1, 3, series), (periods, series))
    returns = factors @ betas.T + volatility * noise
    if listings:  # each series lives for half of the sample's length, perhaps partly outside it
        age = np.arange(periods)[:, None] - generator.integers(-periods // 2, periods, series)
        returns[(age < 0) | (age >= periods // 2)] = np.nan
    if not traded:  # its mean says nothing, and half of its variance is an error of measurement
        factors[:, 0] += generator.normal(-PREMIA[0], SDS[0], periods)
    return returns, factors[:, :known]


def judged(lines: pd.DataFrame) -> list[str]:
    """Give the first factor's bias, root mean squared error and coverage of 95% intervals."""
    errors = lines["premium"] - PREMIA[0]
    covered = np.mean(errors.abs() <= 1.96 * lines["std_error"])
    return [f"{errors.mean():z.2f}", f"{np.mean(errors**2) ** 0.5:.2f}", f"{100 * covered:.0f}"]


def measures(*names: str) -> list[str]:
    """Head the columns of `judged`."""
    return [text for name in names for text in (f"{name}: bias", "RMSE", "Coverage")]


def bias() -> None:
    """Print how well each method, and the factor's own mean, finds a premium of 0.5."""
    heading(f"Premia, {RUNS} runs", ["Case", *measures(*METHODS, "own mean")])
    for case, settings in CASES.items():
        runs = []
        for seed in range(RUNS):
            returns, factors = draw(seed, **settings)
            model, first = fg.MatrixFactorModel(returns, factors), pd.Series(factors[:, 0])
            own = pd.Series({"premium": first.mean(), "std_error": first.sem()})
            runs.append([*(model.premia(method).iloc[0] for method in METHODS), own])
        row(
            case,
            *(cell for lines in zip(*runs, strict=True) for cell in judged(pd.DataFrame(lines))),
        )


def useless() -> None:
    """Print how often a factor of pure noise gets a premium, and passes the test of strength."""
    names = [f"{method}: {test}" for method in METHODS for test in ("priced", "not weak")]
    heading(f"A useless factor, percent of {RUNS} runs", ["Case", *names])
    for case in "One factor left out", "and fat tails", "and 60 months":
        runs = []
        for seed in range(RUNS):
            returns, factors = draw(seed, **CASES[case])
            noise = np.random.default_rng([seed, 1]).normal(size=len(factors))
            model = fg.MatrixFactorModel(returns, np.column_stack([factors, noise]))
            runs.append([model.premia(m)[["p_value", "weak_p_value"]].iloc[-1] for m in METHODS])
        row(case, *(f"{share:.1f}" for share in 100 * np.less(runs, LEVEL).mean(axis=0).ravel()))


if __name__ == "__main__":
    warnings.simplefilter("ignore", fg.DataWarning)
    for part in bias, useless:
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
