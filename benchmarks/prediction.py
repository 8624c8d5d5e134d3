"""Score `expected` and its rivals on real data, each series predicted from the period's others.

Usage: python benchmarks/prediction.py
"""

import warnings

import xarray as xr
from measuring import heading, row
from real_data import SETS

import factorgrid as fg
from factorgrid.analysis._inputs import prepared
from factorgrid.analysis.validation._holdout import compare_on_holdout
from factorgrid.estimation import Options

# The periods that are scored, at the end, and the numbers trained on before them.
DESIGNS = {
    "620 stocks, daily": (287, (1148, 252, 126)),
    "US members, daily": (256, (1000, 252)),
    "25 × 4, daily": (1000, (1000, 252)),
    "25 × 4, monthly": (84, (300, 60)),
    "10 × 10, monthly": (120, (600, 60)),
}
RIVALS = {
    "study": "The paper's (2, 1)",
    "selected": "Selected",
    "pca": "Vector PCA",
    "separate": "Separate columns",
    "ridge": "Ridge",
}


def left_out(errors: xr.DataArray, later: xr.DataArray, sd: xr.DataArray) -> float:
    """Return the R² of series that are each divided by their s.d. in training."""
    return float(1 - ((errors / sd) ** 2).sum() / (((later - later.mean("time")) / sd) ** 2).sum())


def compare() -> None:
    """Print a line for each data set and length of training."""
    ours = ["`expected`", "without the factors", "from each column alone"]
    heading("Left-out R²", ["Data", "Trained on", *RIVALS.values(), *ours])
    for name, (scored, lengths) in DESIGNS.items():
        for length in lengths:
            y, x = (part[-scored - length :] for part in SETS[name]())
            y = y[:, (y[:length].count("time") >= 20).all("column").to_numpy()]
            gaps = {"missing": "pairwise", "intercept": True} if y.isnull().any() else {}
            sample, paper = prepared(y, x, Options(ranks=(2, 1), **gaps))
            table = compare_on_holdout(sample, paper, scored / len(y)).table.set_index("model")
            fit, later = fg.auto_fit(y[:length], x[:length]), y[length:]
            alone = [
                fg.auto_fit(y[:length, :, [n]], x[:length, :, [n]], 0).expected(
                    later[:, :, [n]], x[length:, :, [n]]
                )
                for n in range(y.shape[2])
            ]
            means = fit.expected(later, x[length:]), fit.expected(later), xr.concat(alone, "column")
            scores = [
                *table["left_out"].reindex(list(RIVALS)),
                *(left_out(later - each, later, y[:length].std("time")) for each in means),
            ]
            row(name, length, *(f"{score:.3f}".replace("nan", "") for score in scores))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    compare()
