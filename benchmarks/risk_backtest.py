"""Backtest the risk model on real data, for docs/risk.md.

Usage: python benchmarks/risk_backtest.py STOCKS.nc PORTFOLIOS.nc MONTHLY [PART ...]

The first two are the panel.nc of the five-market study and of the daily portfolios. MONTHLY is a
folder with the French library's monthly files. The parts are windows, fits, weeks and size.
"""

import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import heading, row, traced

import factorgrid as fg
from factorgrid.analysis.risk import backtest
from factorgrid.estimation._options import Options

REGIONS = ("North_America", "Europe", "Japan", "Asia_Pacific_ex_Japan")
RIVALS = ["linear", "nonlinear", "nonlinear_correlations", "known_diagonal"]
PAPER = Options(ranks=(2, 1), missing="impute")
WINDOWS = {
    "620 stocks, daily": (126, 252, 504, 756, 1008),
    "25 × 4, daily": (63, 252, 756),
    "25 × 4, monthly": (36, 60, 120),
    "10 × 10, monthly": (36, 60, 120, 240),
}
MAIN = [
    *(("620 stocks, daily", window) for window in (252, 756)),
    *((name, 60) for name in ("25 × 4, monthly", "10 × 10, monthly")),
]


def read_data(stocks: str, portfolios: str, monthly: Path) -> dict[str, tuple]:
    """Return each data set as the first two arguments of `backtest`."""

    def read(name: str) -> pd.DataFrame:
        table = pd.read_csv(monthly / f"{name}.csv", index_col=0)
        table.index = pd.to_datetime(table.index.astype(str), format="%Y%m")
        return table.where(table > -99) / 100

    def by_region(name: str, count: int) -> pd.DataFrame:
        tables = {region: read(f"{region}_{name}").iloc[:, :count] for region in REGIONS}
        return pd.concat(tables, axis=1).swaplevel(axis=1)

    us_factors = read("F-F_Research_Data_5_Factors_2x3").iloc[:, :3]
    hundred = read("100_Portfolios_10x10").loc[us_factors.index]
    hundred.columns = pd.MultiIndex.from_product([range(10), range(10)])
    regional = by_region("25_Portfolios_ME_BE-ME", 25), by_region("3_Factors", 3)
    sets = (fg.load_panel(stocks), None), (fg.load_panel(portfolios), None)
    return dict(zip(WINDOWS, (*sets, regional, (hundred, us_factors)), strict=True))


def run(data: tuple, window: int, options: Options = PAPER, **settings: object) -> pd.DataFrame:
    """Backtest with a step of 63 days or 12 months, and index the table by horizon and method."""
    step = 63 if data[1] is None else 12
    return backtest(*data, options, window, step, **settings).set_index(["horizon", "method"])


def windows(data: dict[str, tuple]) -> None:
    """Print the realized yearly volatility of every method, in %."""
    methods = ["equal", *RIVALS, "no_factors", "model"]
    columns = ["Data", "Window", *methods, "against the best rival", "interval", "over predicted"]
    heading("Realized volatility", columns)
    for name, lengths in WINDOWS.items():
        for window in lengths:
            table = run(data[name], window).loc[1]
            realized, best = table["realized"], table.loc[table["realized"][RIVALS].idxmin()]
            row(
                *(name, window, *(f"{100 * realized[method]:.2f}" for method in methods)),
                f"{realized['model'] / best['realized'] - 1:+.1%}",
                f"{100 * best['lower']:.2f} to {100 * best['upper']:.2f}",
                f"{realized['model'] / table['predicted']['model']:.2f}",
            )


def fits(data: dict[str, tuple]) -> None:
    """Print the model's realized volatility with other fits and half-lives."""
    validated = replace(PAPER, method="projected", ranks=None, validate=True)
    variants: dict[str, dict] = {
        "The paper's (2, 1)": {},
        "(0, 0)": {"options": replace(PAPER, ranks=(0, 0))},
        "(2, 1), each column's own A": {"options": replace(PAPER, exposures="column")},
        "projected, validated ranks": {"options": validated},
        **{f"half_life={life}": {"half_life": life} for life in (30, 120, None)},
    }
    heading("Other fits", ["", *(f"{name}, {window}" for name, window in MAIN)])
    for label, settings in variants.items():
        tables = (run(data[name], window, draws=19, **settings) for name, window in MAIN)
        row(label, *(f"{100 * table['realized'][1, 'model']:.2f}" for table in tables))


def weeks(data: dict[str, tuple]) -> None:
    """Print what the horizon changes, for equal weights and for the least variance."""
    columns = ["equal: day", "week", "predicted: day", "week", "model: week", "best rival: week"]
    heading("Weekly returns", ["Data", *columns])
    for name in list(WINDOWS)[:2]:
        table = 100 * run(data[name], 252)[["realized", "predicted"]]
        equal, weekly = table.xs("equal", level="method"), table.loc[5, "realized"]
        cells = (*equal["realized"], *equal["predicted"], weekly["model"], weekly[RIVALS].min())
        row(name, *(f"{cell:.1f}" for cell in cells))


def size(_: object) -> None:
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
    sets = read_data(sys.argv[1], sys.argv[2], Path(sys.argv[3]))
    for part in (windows, fits, weeks, size):
        if part.__name__ in sys.argv[4:] or not sys.argv[4:]:
            part(sets)
