"""Measure `auto_fit` on data with gaps: its cost, its score, and a whole simulated market.

Usage: python benchmarks/market.py [gaps] [scale]
`gaps` reads the third-party data in ../shared.
"""

import resource
import sys
import time
import warnings

import numpy as np
import pandas as pd
from measuring import duration, heading, median_seconds, row
from real_data import members, study

import factorgrid as fg

LATENT = 10


def simulated_market(days: int, stocks: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Draw fat-tailed returns with 3 known and 10 latent factors; half are unlisted on any day."""
    generator = np.random.default_rng(0)
    dates = pd.bdate_range("2010-01-01", periods=days)
    known = generator.normal(0, 0.01, (days, 3))
    returns = known @ generator.normal([[1], [0], [0]], 0.3, (3, stocks))
    sizes = np.linspace(0.006, 0.003, LATENT)
    returns += generator.normal(0, sizes, (days, LATENT)) @ generator.normal(size=(LATENT, stocks))
    returns += 0.015 * generator.standard_t(5, (days, stocks))
    # Each stock that leaves has a successor, so no two of a pair ever trade together.
    before = np.linspace(0, 1, days)[:, None] < generator.uniform(0.02, 0.98, stocks // 2)
    returns[np.hstack([before, ~before])] = np.nan
    tickers = [f"S{number}" for number in range(stocks)]
    return pd.DataFrame(returns, dates, tickers), pd.DataFrame(known, dates, ["Mkt", "SMB", "HML"])


def scale() -> None:
    """Fit 2,500 days × 8,000 stocks. Run it by itself, since the peak is the process's."""
    returns, factors = simulated_market(2500, 8000)
    start = time.perf_counter()
    fit = fg.auto_fit(returns, factors)
    seconds = time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
    heading("A whole market (simulated)", ["Data", "Missing", "Time", "Peak memory", "Rank found"])
    missing, found = returns.isna().to_numpy().mean(), f"{fit.ranks[0]} of {LATENT}"
    row(returns.shape, f"{missing:.0%}", duration(seconds), f"{peak / 1e9:.1f} GB", found)


def gaps() -> None:
    """Time `auto_fit` against `select` without gaps, and score the two ways with gaps."""
    returns, factors = members()
    early = returns[:1000], factors[:1000]
    fit, generator = fg.auto_fit(*early), np.random.default_rng(0)
    noise = generator.normal(size=early[0].shape) * fit.residuals.std().to_numpy()
    grid, known = study("five-markets")
    grid = grid.drop_vars("industry")
    holed = grid.where(generator.random(grid.shape) > 0.2)
    heading("The cost of gaps", ["Data", "`auto_fit` with gaps", "`select()` without", "Ratio"])
    for name, with_gaps, complete, x in (
        ("US members, 1,000 days", early[0], early[0].fillna(fit.fitted + noise), early[1]),
        ("Five markets, a fifth hidden at random", holed, grid, known),
    ):
        ours, plain = median_seconds(
            lambda y=with_gaps, x=x: fg.auto_fit(y, x),
            lambda y=complete, x=x: fg.MatrixFactorModel(y, x, standardize=True).select(),
        )
        row(name, duration(ours), duration(plain), f"{ours / plain:.1f}")

    heading("Two ways with gaps", ["Method", "`missing`", "Time", "Converged", "Later left-out R²"])
    model = fg.MatrixFactorModel(*early, standardize=True)
    for method, rank in (("projected", 10), ("autocov", 2)):
        for missing in ("pairwise", "impute"):
            start = time.perf_counter()
            fit = model.fit(rank, method, missing=missing)
            seconds = time.perf_counter() - start
            score = fit.r_squared(returns[1000:], factors[1000:]).left_out
            row(f"{method}, rank {rank}", missing, duration(seconds), fit.converged, f"{score:.3f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in sys.argv[1:] or ["scale", "gaps"]:
        {"gaps": gaps, "scale": scale}[part]()
