"""Set `compare_alphas` beside Table 5 of Fama and French (2015), for docs/replication.md.

python benchmarks/fama_french.py FOLDER F-F_Research_Data_5_Factors_2x3.csv

FOLDER holds the French library's monthly files that `PUBLISHED` names.
"""

import sys
from pathlib import Path

from measuring import heading, row

import factorgrid as fg

# The factors beside Mkt-RF and SMB, the GRS statistic, and the mean absolute alpha in percent.
PUBLISHED = {
    "25_Portfolios_5x5": {
        "HML": (3.62, 0.102),
        "HML RMW": (3.13, 0.095),
        "HML CMA": (3.52, 0.101),
        "RMW CMA": (2.84, 0.100),
        "HML RMW CMA": (2.84, 0.094),
    },
    "25_Portfolios_ME_OP_5x5": {
        "HML": (2.31, 0.108),
        "RMW": (1.71, 0.067),
        "HML RMW": (1.64, 0.062),
        "HML CMA": (3.02, 0.137),
        "RMW CMA": (1.87, 0.075),
        "HML RMW CMA": (1.87, 0.073),
    },
    "25_Portfolios_ME_INV_5x5": {
        "HML": (4.56, 0.112),
        "CMA": (4.03, 0.105),
        "HML RMW": (4.40, 0.106),
        "HML CMA": (4.00, 0.099),
        "RMW CMA": (3.33, 0.085),
        "HML RMW CMA": (3.32, 0.085),
    },
    "32_Portfolios_ME_BEME_OP_2x4x4": {
        "HML": (2.50, 0.152),
        "HML RMW": (1.96, 0.110),
        "HML CMA": (3.00, 0.169),
        "RMW CMA": (2.02, 0.137),
        "HML RMW CMA": (2.02, 0.134),
    },
    "32_Portfolios_ME_BEME_INV_2x4x4": {
        "HML": (2.72, 0.129),
        "HML RMW": (2.32, 0.120),
        "HML CMA": (2.43, 0.102),
        "RMW CMA": (1.70, 0.097),
        "HML RMW CMA": (1.73, 0.091),
    },
}


def main(folder: str, factor_file: str) -> None:
    """Print a line for each set of portfolios and of factors."""
    factors = fg.read_factors(factor_file).loc["1963-07":"2013-12"]
    rate = factors.pop("RF")
    columns = ["Portfolios", "Factors", "GRS", "Published", r"Mean \|alpha\|", "Published"]
    heading("July 1963 to December 2013", columns)
    for name, published in PUBLISHED.items():
        returns = fg.read_returns(Path(folder, f"{name}.csv")).loc[rate.index].sub(rate, axis=0)
        sets = {further: ["Mkt-RF", "SMB", *further.split()] for further in published}
        table = fg.MatrixFactorModel(returns, factors).compare_alphas(sets)
        for (further, (grs, alpha)), line in zip(
            published.items(), table.itertuples(), strict=True
        ):
            alphas = f"{100 * line.mean_absolute_alpha:.3f}", f"{alpha:.3f}"
            row(name, further, f"{line.statistic:.2f}", f"{grs:.2f}", *alphas)


if __name__ == "__main__":
    main(*sys.argv[1:])
