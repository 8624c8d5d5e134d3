"""The size loadings of config/size-value.yaml, beside those of mavats.

python benchmarks/size_value.py 100_Portfolios_10x10.csv FACTORS.csv

The files are the French library's monthly ones. mavats takes neither factors nor gaps, so both
packages are also given the residuals on the market, with the gaps set to their mean.
"""

import sys
from pathlib import Path

import mavats
import numpy as np

import factorgrid as fg


def main(returns: str, factors: str) -> None:
    """Print the rotated size loadings times 30, and the distances between the packages."""
    study = fg.load_study(Path(__file__).parents[1] / "config" / "size-value.yaml")
    study["grid"] |= {"series": {"file": returns}, "factors": [{"file": factors}]}
    panel = fg.build_panel(study)
    own = fg.MatrixFactorModel(panel).fit((2, 2), missing="impute")

    y, x = panel["returns"].fillna(0.0).to_numpy(), panel["factors"].to_numpy()
    slopes = np.einsum("tij,tj->i", y, x[:, 0]) / np.sum(x**2)
    theirs = mavats.fit_lagged_factor(y - slopes[:, None] * x, (2, 2), lags=1).loadings
    filled = fg.MatrixFactorModel(y, x).fit((2, 2))
    for name, fit in (("the study", own), ("gaps filled", filled)):
        print(
            name, (30 * fit.rotate().rows.T).round().astype(int).to_string(header=False), sep="\n"
        )
        sides = zip((fit.row_loadings, fit.column_loadings), theirs, strict=True)
        print("distances from mavats:", *(f"{fg.subspace_distance(a, b):.2g}" for a, b in sides))


if __name__ == "__main__":
    main(*sys.argv[1:])
