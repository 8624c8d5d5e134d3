"""Backtest the covariance on real data, by its portfolios of least variance.

Usage: python benchmarks/risk_backtest.py [windows] [skfolio] [variants] [weeks] [size]
"""

import sys
import time
import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from measuring import heading, row, traced
from real_data import SETS

import factorgrid as fg
from factorgrid.analysis.risk import backtest
from factorgrid.data._timeline import Timeline
from factorgrid.data._trading import Trading
from factorgrid.estimation import Options

RIVALS = ["linear", "nonlinear", "nonlinear_correlations", "known_diagonal"]
WINDOWS = {
    "620 stocks, daily": (126, 252, 756),
    "US members, daily": (126, 252, 756),
    "25 × 4, daily": (63, 252, 756),
    "25 × 4, monthly": (36, 60, 120),
    "10 × 10, monthly": (36, 60, 240),
}
MAIN = [
    *(("620 stocks, daily", window) for window in (252, 756)),
    ("US members, daily", 252),
    *((name, 60) for name in ("25 × 4, monthly", "10 × 10, monthly")),
]
MAIN_NAMES = [f"{name}, {window}" for name, window in MAIN]


def step(name: str) -> int:
    """Return the periods between refits."""
    return 63 if name.endswith("daily") else 12


def run(name: str, window: int, **settings: object) -> pd.DataFrame:
    """Backtest, and index the table by horizon and method."""
    table = backtest(*SETS[name](), Options(missing="pairwise"), window, step(name), **settings)
    return table.set_index(["horizon", "method"])


def windows() -> None:
    """Print the realized yearly volatility of every method, in %."""
    methods = ["equal", *RIVALS, "no_factors", "model"]
    columns = ["Data", "Window", *methods, "Against the best rival", "Interval", "Bias", "QLIKE"]
    heading("Realized volatility", columns)
    for name, lengths in WINDOWS.items():
        for window in lengths:
            table = run(name, window).loc[1]
            realized, best = table["realized"], table.loc[table["realized"][RIVALS].idxmin()]
            row(
                *(name, window, *(f"{100 * realized[method]:.2f}" for method in methods)),
                f"{realized['model'] / best['realized'] - 1:+.1%}",
                f"{100 * best['lower']:.2f} to {100 * best['upper']:.2f}",
                *(f"{table[key]['model']:.2f} ({best[key]:.2f})" for key in ("bias", "qlike")),
            )


def refits(name: str, window: int) -> Iterator[tuple[xr.DataArray, xr.DataArray, np.ndarray]]:
    """Yield each window's returns and factors, and the next step's returns as (periods, series).

    Only the rows whose series are all live and have four fifths of the window's returns take part.
    """
    y, x = SETS[name]()
    trading = Trading.of(y.to_numpy(), Timeline.of(y.indexes["time"]))
    for start in range(window, len(y), step(name)):
        seen = slice(start - window, start)
        rows = (y[seen].count("time") >= 0.8 * window).all("column").to_numpy()
        rows = rows & trading.live(start - 1).all(axis=1)
        later = y[start : start + step(name), rows].fillna(0).to_numpy()
        yield y[seen, rows], x[seen], later.reshape(len(later), -1)


def volatility(name: str, earned: list[np.ndarray]) -> str:
    """Give the yearly volatility, in %, of the returns of all the steps."""
    per_year = Timeline.of(SETS[name]()[0].indexes["time"]).periods_per_year
    return f"{100 * np.concatenate(earned).std() * per_year**0.5:.2f}"


def skfolio() -> None:
    """Print the realized volatility under skfolio's estimators, and under ours for skfolio."""
    from skfolio import moments

    from factorgrid.adapters import FactorCovariance

    estimators = {
        "`LedoitWolf`": moments.LedoitWolf,
        "`OAS`": moments.OAS,
        "`DenoiseCovariance`": moments.DenoiseCovariance,
        "`GerberCovariance`": moments.GerberCovariance,
        "`EWCovariance`, half-life 60": partial(moments.EWCovariance, 60, min_observations=20),
        "`RegimeAdjustedEWCovariance`, 250 for correlations": partial(
            moments.RegimeAdjustedEWCovariance, corr_half_life=250, min_observations=20
        ),
        "Our `FactorCovariance`": FactorCovariance,
    }
    heading("skfolio's estimators", ["", *MAIN_NAMES])
    for label, estimator in estimators.items():
        cells = []
        for name, window in MAIN:
            earned = []
            for seen, _, later in refits(name, window):
                filled = seen.fillna(seen.mean("time")).to_numpy().reshape(window, -1)
                covariance = estimator().fit(pd.DataFrame(filled, seen.indexes["time"])).covariance_
                held = ~np.isnan(np.diag(covariance))  # NaN marks what no longer trades
                solved = np.linalg.solve(covariance[held][:, held], np.ones(held.sum()))
                earned.append(later[:, held] @ solved / solved.sum())
            cells.append(volatility(name, earned))
        row(label, *cells)


def variants() -> None:
    """Print what the compact form and other half-lives lose, and whether predictions come true."""
    settings = {
        "The default": {},
        **{f"`max_factors={most}`": {"max_factors": most} for most in (40, 20)},
        **{f"`half_life={life}`": {"half_life": life} for life in (60, None)},
    }
    columns = []
    for name, window in MAIN:
        earned, ratios, sizes = {label: [] for label in settings}, [], []
        for seen, factors, later in refits(name, window):
            fit = fg.MatrixFactorModel(seen, factors, True).fit((0, 0), missing="pairwise")
            for label, each in settings.items():
                model = fit.risk_model(**each)
                weights = (solved := model.solve(1).to_numpy()) / solved.sum()
                earned[label].append(returns := later @ weights)
                if not each and len(later) > 1:
                    risks = (model.risk(weights, optimized=flag) for flag in (False, True))
                    ratios.append([returns.std(ddof=1) / risk.volatility for risk in risks])
                    sizes.append(model.exposures.shape[1])
        cells = [volatility(name, returns) for returns in earned.values()]
        cells += [f"{ratio:.2f}" for ratio in np.median(ratios, axis=0)]
        columns.append([*cells, f"{np.median(sizes):.0f}"])
    heading("Other settings", ["", *MAIN_NAMES])
    labels = [*settings, "Realized over predicted", "with `optimized=True`", "Factors by default"]
    for cells in zip(labels, *columns, strict=True):
        row(*cells)


def weeks() -> None:
    """Print what the horizon changes, for equal weights and for the least variance."""
    columns = ["Equal: day", "Week", "Predicted: day", "Week", "Model: week", "Best rival: week"]
    heading("Weekly returns", ["Data", *columns])
    for name in "620 stocks, daily", "25 × 4, daily":
        table = 100 * run(name, 252)[["realized", "predicted"]]
        equal, weekly = table.xs("equal", level="method"), table.loc[5, "realized"]
        cells = (*equal["realized"], *equal["predicted"], weekly["model"], weekly[RIVALS].min())
        row(name, *(f"{cell:.1f}" for cell in cells))


def size() -> None:
    """Print the processor time and memory on simulated data of 1,435 periods."""
    heading("Simulated data", ["Series", "Work", "Seconds", "MB"])
    for rows in (124, 1240):
        data = fg.simulate(1435, rows, 5, seed=0, known_factors=3, ranks=(2, 1))
        returns = np.asarray(data.returns)
        fit = fg.MatrixFactorModel(returns, data.factors, standardize=True).fit((2, 1))
        calls = {
            "risk_model, solve": lambda f=fit: f.risk_model().solve(1),
            "backtest": fit.backtest,
        }
        for name, call in calls.items():
            start = time.process_time()
            megabytes = traced(call)[1]
            row(5 * rows, name, f"{time.process_time() - start:.1f}", f"{megabytes:.0f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in (windows, skfolio, variants, weeks, size):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
