"""Measure how far groups of loadings follow the industries, with and without the grid's help.

Usage: python benchmarks/industries.py
"""

import warnings

import numpy as np
import pandas as pd
from measuring import heading, row
from real_data import DATA, members, study
from sklearn.metrics import adjusted_rand_score
from sklearn.metrics.pairwise import cosine_similarity

import factorgrid as fg


def agreement(name: str, fit: fg.MatrixFactorFit, industries: np.ndarray) -> None:
    """Print the groups' adjusted Rand index, and how often a row's nearest shares its industry."""
    groups = fit.groups("auto").labels
    counts = len(groups), len(set(industries)), fit.ranks[0], groups.nunique()
    similar = cosine_similarity(fit.row_loadings) - 2 * np.eye(len(groups))
    same = industries[:, None] == industries
    nearest = np.mean(industries[similar.argmax(axis=1)] == industries)
    chance = same[~np.eye(len(same), dtype=bool)].mean()
    index = adjusted_rand_score(industries, groups)
    row(name, *counts, f"{index:.2f}", f"{nearest:.0%}", f"{chance:.0%}")


def compare() -> None:
    """Fit the grid, the grid with all but its first column shuffled, and each market alone."""
    counts = "Rows", "Industries", "Row factors", "Groups"
    heading("Industries", ["Data", *counts, "Agreement", "Nearest row", "By chance"])
    y, x = study("five-markets")
    industries, rng = y["industry"].to_numpy(), np.random.default_rng(0)
    y = y.drop_vars("industry")
    agreement("Five markets, lined up by industry", fg.auto_fit(y, x), industries)
    shuffled = y.copy()
    for column in range(1, y.shape[2]):
        shuffled.values[..., column] = y.values[:, rng.permutation(y.shape[1]), column]
    agreement("The same, with all but CNM shuffled", fg.auto_fit(shuffled, x), industries)
    for n, name in enumerate(y["column"].to_numpy()):
        agreement(f"{name} alone", fg.auto_fit(y[..., [n]], x[..., [n]]), industries)
    returns, factors = members()
    sectors = pd.read_csv(DATA / "us-members" / "universe.csv", index_col="ticker")["industry"]
    fit = fg.auto_fit(returns, factors)
    agreement("US members", fit, sectors[fit.row_loadings.index].to_numpy())


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    compare()
