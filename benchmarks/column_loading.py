"""Look for what would turn the five-market column loading into the published one.

python benchmarks/column_loading.py STUDY.yaml [eurofxref-hist.zip]

STUDY.yaml is the five-market study (docs/replication.md). The second file, the European Central
Bank's history of reference rates, adds the currency experiments.
"""

import itertools
import sys
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

import factorgrid as fg
from factorgrid.analysis.groups._stability import bootstrap_loadings
from factorgrid.data._build import build_panel
from factorgrid.data._sources import Inputs, load_inputs
from factorgrid.data._standardization import standardize

REGIONS = ["CNM", "HK", "US", "UK", "JP"]
PUBLISHED = np.array([0, 8, -2, 13, 26]) / np.linalg.norm([0, 8, -2, 13, 26])
CURRENCIES = {"HK": "HKD", "T": "JPY", "L": "GBP", "SW": "CHF"}  # by ticker suffix; others EUR

Experiments = Iterator[tuple[str, np.ndarray, np.ndarray]]


def fit_of(
    returns: np.ndarray, factors: np.ndarray | None, ranks: tuple = (2, 1)
) -> fg.MatrixFactorFit:
    """Standardize and fit as the paper does."""
    known = None if factors is None else standardize(factors)[0]
    return fg.MatrixFactorModel(standardize(returns)[0], known).fit(ranks)


def describe(name: str, returns: np.ndarray, factors: np.ndarray) -> dict:
    """Return the figures that the paper also prints."""
    fit = fit_of(returns, factors)
    loading, pure = (f.estimate.column_loadings[:, 0] for f in (fit, fit_of(returns, None)))
    return {
        "experiment": name,
        "loading": " ".join(f"{round(30 * value):3d}" for value in loading),
        "cosine": abs(loading @ PUBLISHED),
        **vars(fit.r_squared()),
        "pure loading": " ".join(f"{round(30 * value):3d}" for value in pure),
    }


def handling(panel: xr.Dataset, inputs: Inputs) -> Experiments:
    """Vary how prices become returns, and how the estimator is applied."""
    y, x = panel["returns"].to_numpy(), panel["factors"].to_numpy()
    yield "as in the study", y, x
    own = [
        inputs.prices[r][panel["ticker"].sel(column=r).values].dropna(how="all") for r in REGIONS
    ]
    daily = [prices.ffill().pct_change() for prices in own]
    for name, method in (("returns filled forward", "ffill"), ("holiday returns zero", None)):
        aligned = [returns.reindex(panel.indexes["time"], method=method) for returns in daily]
        yield name, np.nan_to_num(np.stack(aligned, axis=2)), x
    raw = y * panel["returns_sd"].data + panel["returns_mean"].data
    yield "log returns", np.log1p(raw), x
    paid = np.random.default_rng(0).random(y.shape) < 2 / 245
    yield "two unadjusted 1.5% dividends a year (simulated)", raw - 0.015 * paid, x
    london = np.char.endswith(panel["ticker"].sel(column="UK").values.astype(str), ".L")
    yield "only rows whose UK stock is in London", y[:, london], x
    yield "time reversed", y[::-1], x[::-1]


def mismatches(panel: xr.Dataset) -> Experiments:
    """Give regions factors that are a day off, for the whole sample or a year, or another's."""
    y, x = panel["returns"].to_numpy(), panel["factors"].to_numpy()
    years = panel.indexes["time"].year
    spans = {"throughout": years > 0} | {f"in {year}": years == year for year in years.unique()}
    for regions in [*([region] for region in REGIONS), ["HK", "UK", "JP"]]:
        for (way, days), (span, inside) in itertools.product(
            (("late", 1), ("early", -1)), spans.items()
        ):
            moved = inside[:, None, None] & np.isin(REGIONS, regions)
            name = f"{'+'.join(regions)} factors a day {way} {span}"
            yield name, y, np.where(moved, np.roll(x, days, axis=0), x)
    for taker, giver in itertools.permutations(range(5), 2):
        order = [giver if j == taker else j for j in range(5)]
        yield f"{REGIONS[taker]} with the factors of {REGIONS[giver]}", y, x[:, :, order]


def currencies(study: dict, inputs: Inputs, path: str) -> Experiments:
    """Convert the prices of the regions whose factors are in dollars."""
    per_euro = pd.read_csv(path, index_col=0, parse_dates=True).sort_index().assign(EUR=1.0)
    for name, delay, power in (
        ("in dollars", 0, 1),
        ("in dollars, at the previous day's rate", 1, 1),
        ("converted with the quotes upside down", 0, -1),
    ):
        prices = dict(inputs.prices)
        for region in ("HK", "UK", "JP"):
            codes = [CURRENCIES.get(ticker.split(".")[-1], "EUR") for ticker in prices[region]]
            rates = per_euro[codes].rdiv(per_euro["USD"], axis=0).shift(delay)
            rates = rates.reindex(prices[region].index, method="ffill").to_numpy()
            prices[region] = prices[region] * rates**power
        panel = build_panel(study, replace(inputs, prices=prices))
        yield name, panel["returns"].to_numpy(), panel["factors"].to_numpy()


def frequencies(path: str) -> None:
    """Print both models' loadings with their bands, on days and on weeks."""
    daily = fg.Study(path)
    for changes in {}, {"factor_alignment": "compound"}, {"frequency": "weekly"}:
        study = daily.with_settings(changes)
        bands = study.table("column_bands").set_index(["model", "column"])
        print(f"\n{changes or 'as in the study'}: {study.panel.sizes['time']} periods")
        print((30 * bands[["estimate", "lower", "upper"]]).round().T.to_string())
        print("cosine:", round(abs(bands["estimate"]["known"].to_numpy() @ PUBLISHED), 2))
        print("eigenvalues of M2:", study.fit.estimate.column_eigenvalues.round(1))
        print(study.table("latent_test").to_string(index=False))


def main(path: str, rates: str | None = None) -> None:
    """Print every experiment, then what sampling error and the other eigenvectors offer."""
    study = fg.load_study(path)
    inputs = load_inputs(study)
    panel = build_panel(study, inputs)
    converted = currencies(study, inputs, rates) if rates else ()
    experiments = itertools.chain(handling(panel, inputs), converted, mismatches(panel))
    table = pd.DataFrame(itertools.starmap(describe, experiments))
    print("published: loading 0 8 -2 13 26, R² 0.245 0.036 0.289, pure loading 2 4 25 17 2")
    print(table.round(3).to_string(index=False))

    y, x = panel["returns"].to_numpy(), panel["factors"].to_numpy()
    full = fit_of(y, x, (2, 5))
    print("eigenvalues of M2:", full.estimate.column_eigenvalues.round(1))
    print("cosine of each eigenvector:", np.abs(PUBLISHED @ full.estimate.column_loadings).round(2))
    draws = bootstrap_loadings(fit_of(y, x), 100, restandardize=True).column_loadings[:, :, 0]
    print(f"largest cosine in 100 bootstrap draws: {np.abs(draws @ PUBLISHED).max():.2f}")
    frequencies(path)


if __name__ == "__main__":
    main(*sys.argv[1:])
