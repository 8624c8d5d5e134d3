"""What screening adds to the time of auto_fit, and which planted errors it finds.

python benchmarks/screening.py [PRICES]

With a file of one market's daily prices, each kind of error is planted once in every series that
has a complete history.
"""

import sys
import warnings
from functools import partial

import numpy as np
import pandas as pd
from measuring import duration, heading, median_seconds, row

import factorgrid as fg
from factorgrid.data._screening import screen
from factorgrid.data._trading import Trading
from factorgrid.data.labelled._sample import Sample
from factorgrid.model._doubts import warn_of_shifted_dates, warn_of_suspects

SHAPES = [(500, 50), (1250, 500), (5000, 700), (2500, 3000)]
# The factors by which one or two returns in a row are multiplied.
ERRORS = {
    "A price 100 times too high": [100, 1 / 100],
    "A price twice too high": [2, 1 / 2],
    "A split of 10 for 1": [1 / 10],
    "A split of 4 for 1": [1 / 4],
    "A split of 2 for 1": [1 / 2],
}


def check_all(sample: Sample, returns: np.ndarray, rate: np.ndarray) -> None:
    """Make every check that auto_fit makes."""
    trading = Trading.of(returns, sample.timeline, rate)
    screen(returns, trading, sample.series, clean=True, listings=True)
    warn_of_suspects(sample)
    warn_of_shifted_dates(sample)


def time_share() -> None:
    """Time the checks beside the whole call, on simulated markets with a bad tick."""
    heading("Screening", ["Days × stocks", "`auto_fit`", "Its checks", "They add"])
    for days, stocks in SHAPES:
        market = fg.simulate_market(days=days, stocks=stocks)
        prices = market.prices.copy()
        prices.iloc[days // 2, prices.count().argmax()] *= 100
        fit = partial(fg.auto_fit, prices.pct_change(fill_method=None), market.factors, clean=True)
        sample = fit().sample
        returns = prices.pct_change(fill_method=None).loc[sample.time, sample.rows].to_numpy()
        rate = market.factors.loc[sample.time, ["RF"]].to_numpy()
        whole, checks = median_seconds(fit, partial(check_all, sample, returns[:, :, None], rate))
        row((days, stocks), duration(whole), duration(checks), f"{checks / (whole - checks):.0%}")


def planted(path: str) -> None:
    """Count the planted errors that are listed, and those that are removed."""
    returns = fg.read_prices(path).pct_change(fill_method=None).dropna(thresh=10)
    returns = returns.dropna(axis=1)
    days = np.random.default_rng(0).integers(1, len(returns) - 2, returns.shape[1])
    cells = pd.MultiIndex.from_arrays([returns.columns, returns.index[days]])
    heading(f"Planted in {len(cells)} series", ["Error", "Listed", "Removed"])
    for name, factors in ERRORS.items():
        growth = 1 + returns.to_numpy()
        for step, factor in enumerate(factors):
            growth[days + step, np.arange(len(days))] *= factor
        faulty = pd.DataFrame(growth - 1, returns.index, returns.columns)
        suspects = fg.auto_fit(faulty, ranks=0, clean=True).suspects.set_index(["series", "date"])
        found = suspects["removed"][suspects.index.isin(cells)]
        row(name, f"{len(found) / len(cells):.0%}", f"{found.sum() / len(cells):.0%}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", fg.DataWarning)
    if sys.argv[1:]:
        planted(sys.argv[1])
    else:
        time_share()
