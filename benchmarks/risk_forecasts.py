"""Score the covariance's forecasts of ordinary portfolios on real data, against adaptive rivals.

Usage: python benchmarks/risk_forecasts.py [portfolios] [crashes] [likelihood] [spreads] [listings]
"""

import sys
import warnings
from collections.abc import Iterator
from functools import cache

import numpy as np
import pandas as pd
from measuring import heading, row
from real_data import DATA, SETS, members
from scipy.stats import multivariate_normal, norm
from skfolio.moments import RegimeAdjustedEWCovariance, RegimeAdjustmentTarget

import factorgrid as fg
from factorgrid.adapters import FactorCovariance

ESTIMATORS = {
    "Ours": FactorCovariance,
    "`half_life=60`": lambda: FactorCovariance(60),
    # With its default half-life of 40 for the correlations too, it is nearly singular.
    "skfolio": lambda: RegimeAdjustedEWCovariance(corr_half_life=250),
}
# The window, the periods between refits, and the periods in a month.
SCHEDULES = {"daily": (504, 21, 21), "weekly": (156, 4, 4.3), "monthly": (60, 3, 1)}
MOMENTUM = {"12 less 1": (12, 1), "6 less 1": (6, 1), "3": (3, 0)}  # months
LARGE = """AAPL MSFT XOM JNJ JPM WMT PG GE PFE KO INTC CSCO ORCL IBM MRK CVX HD VZ T DIS BAC WFC PEP
MCD BA MMM UNH AMGN C CAT"""


@cache
def raw(name: str) -> pd.DataFrame:
    """Return a raw market, without its junk series, copies, cash funds and likely splits."""
    prices = pd.read_parquet(DATA / "raw-markets" / f"{name}.parquet").astype(float)
    returns = prices.pct_change(fill_method=None).iloc[1:].T.drop_duplicates().T
    sound = (returns.max() < 1.5) & (returns.min() > -0.65) & (returns.std() > 0.006)
    return returns.loc[:, sound].where((returns > -0.45) & (returns < 0.9))


def markets() -> Iterator[tuple[str, str, pd.DataFrame]]:
    """Yield each market's name, frequency and returns."""
    us, canada = raw("us").iloc[:, ::4], raw("canada")
    five, hundred = (SETS[name]()[0] for name in ("620 stocks, daily", "10 × 10, monthly"))
    yield from (("US", "daily", us), ("Canada", "daily", canada))
    for name, column in ("China", "CNM"), ("Japan", "JP"), ("Hong Kong", "HK"), ("UK", "UK"):
        yield name, "daily", five.sel(column=column).to_pandas()
    yield "US members", "daily", members()[0].iloc[:, ::3]
    for frequency, rule in ("weekly", "W"), ("monthly", "ME"):
        for name, returns in ("US", us), ("Canada", canada):
            yield name, frequency, (1 + returns).resample(rule).prod(min_count=1) - 1
    yield (
        "10 × 10",
        "monthly",
        hundred.stack(series=["row", "column"]).to_pandas().T.reset_index(drop=True).T,
    )


def refits(
    returns: pd.DataFrame, window: int, step: int
) -> Iterator[tuple[pd.DataFrame, np.ndarray]]:
    """Yield each window and the next step's returns, of the series that have 95% and still move."""
    for start in range(window, len(returns) - step + 1, step):
        seen = returns.iloc[start - window : start]
        moves = seen.fillna(0).ne(0)
        held = (seen.count() > 0.95 * window) & moves.iloc[-2:].any()
        if held.sum() > 10:
            later = returns.iloc[start : start + step].loc[:, held]
            yield seen.loc[:, held], later.fillna(0).to_numpy()


def estimate(label: str, seen: pd.DataFrame) -> np.ndarray:
    """Estimate a covariance of series that are all live. skfolio's does better without gaps."""
    if label == "skfolio":
        return ESTIMATORS[label]().fit(seen.fillna(0)).covariance_
    return ESTIMATORS[label]().fit(seen, active_mask=np.ones(seen.shape, bool)).covariance_


def least_variance(covariance: np.ndarray) -> np.ndarray:
    """Return the weights of least variance."""
    solved = np.linalg.solve(covariance, np.ones(len(covariance)))
    return solved / solved.sum()


def momentum(seen: pd.DataFrame, first: int, last: int) -> np.ndarray:
    """Buy the best fifth and sell the worst, by the returns from `first` to `last` periods ago."""
    ranks = (1 + seen.iloc[-first : len(seen) - last]).prod().rank(pct=True).to_numpy()
    best, worst = ranks > 0.8, ranks <= 0.2
    return best / best.sum() - worst / worst.sum()


def portfolios() -> None:
    """Print equal weights' QLIKE, momentum's bias and the least variance's volatility."""
    columns = ["Equal weights: QLIKE", *(f"Momentum, {name}: bias" for name in MOMENTUM)]
    heading(" / ".join(ESTIMATORS), ["Market", *columns, "Least volatility, %"])
    for name, frequency, returns in markets():
        window, step, month = SCHEDULES[frequency]
        # skfolio's defaults are for daily data.
        lines = {label: [] for label in list(ESTIMATORS)[: 3 if frequency == "daily" else 2]}
        for seen, later in refits(returns, window, step):
            fixed = [np.ones(seen.shape[1])]
            fixed += [
                momentum(seen, round(a * month), round(b * month)) for a, b in MOMENTUM.values()
            ]
            for label, line in lines.items():
                covariance = estimate(label, seen)
                weights = np.array([*fixed, least_variance(covariance)])
                realized = np.mean((later @ weights.T) ** 2, axis=0)
                predicted = np.vecdot(weights @ covariance, weights)
                line.append([*(realized / predicted)[:-1], 1e4 * 12 * month * realized[-1]])
        values = np.array(list(lines.values()))
        qlike = np.mean(values[..., 0] - np.log(values[..., 0]) - 1, axis=1)
        scores = [qlike, *np.sqrt(values[..., 1:].mean(axis=1)).T]
        row(f"{name}, {frequency}", *(" / ".join(f"{x:.2f}" for x in each) for each in scores))


def crashes() -> None:
    """Print how often equal weights lose more than a Gaussian 99% value at risk, refitted daily."""
    heading("Breaches of a 99% value at risk", ["Market", "Days", *ESTIMATORS])
    for name, returns, first, last in [
        ("US", raw("us").iloc[:, ::4], "2008-09-01", "2008-12-31"),
        ("Canada", raw("canada"), "2020-02-15", "2020-04-30"),
    ]:
        days = returns.index.slice_indexer(first, last)
        breaches = [
            [
                later.sum() < norm.ppf(0.01) * estimate(label, seen).sum() ** 0.5
                for label in ESTIMATORS
            ]
            for seen, later in refits(returns.iloc[days.start - 504 : days.stop], 504, 1)
        ]
        row(f"{name}, {first} to {last}", len(breaches), *np.sum(breaches, axis=0))


def combined_ewma(returns: pd.DataFrame) -> dict[pd.Timestamp, np.ndarray]:
    """Return cvxcovariance's combined iterated EWMA for the day after each date."""
    from cvx.covariance.combination import from_sigmas
    from cvx.covariance.ewma import iterated_ewma

    percent, experts = 100 * returns, {}
    for pair in (10, 21), (21, 63), (63, 125), (125, 250), (250, 500):
        found = iterated_ewma(percent, *pair, min_periods_cov=75, clip_at=4.2)
        experts[pair] = {each.time: each.covariance for each in found}
    # The quickest one is nearly singular.
    experts[10, 21] = {t: c + 0.05 * np.diag(np.diag(c)) for t, c in experts[10, 21].items()}
    combined = from_sigmas(experts, percent).solve(window=10)
    return {each.time: each.covariance.to_numpy() / 1e4 for each in combined if each}


def likelihood() -> None:
    """Print the next day's Gaussian log-likelihood of 25 large stocks, refitted daily."""
    returns = raw("us").filter(LARGE.split())
    returns = returns.loc["2006":, returns.count() > 5000].iloc[:, :25].fillna(0)
    rival, scores = combined_ewma(returns), {}
    # Its default target, equal weights, scores far worse by this measure.
    stream = ESTIMATORS["skfolio"]().set_params(regime_target=RegimeAdjustmentTarget.MAHALANOBIS)
    stream.fit(returns.iloc[:503])
    for day in range(504, len(returns)):
        seen = returns.iloc[day - 504 : day]
        found = {label: estimate(label, seen) for label in ESTIMATORS if label != "skfolio"}
        found["skfolio"] = stream.partial_fit(seen.iloc[-1:]).covariance_
        found["cvxcovariance"] = rival[seen.index[-1]]
        scores[returns.index[day]] = {
            label: multivariate_normal.logpdf(returns.iloc[day], cov=covariance)
            for label, covariance in found.items()
        }
    table = pd.DataFrame(scores).T
    heading(f"Log-likelihood, {table.index[0]:%Y} to {table.index[-1]:%Y}", ["", *table])
    row("Mean", *(f"{x:.2f}" for x in table.mean()))
    row("Worst quarter", *(f"{x:.2f}" for x in table.resample("QE").mean().min()))


def spreads() -> None:
    """Print predicted over next quarter's volatility, for share classes and made-up funds."""
    returns, factors = members()
    rng = np.random.default_rng(0)
    sectors = pd.read_csv(DATA / "us-members" / "universe.csv", index_col=0)["industry"]
    whole = sectors[sectors.index.isin(returns.columns[returns[-567:].count() > 560])]
    pairs = [("GOOG", "GOOGL"), ("FOX", "FOXA"), ("NWS", "NWSA"), ("DISCA", "DISCK")]
    kinds = {"Share classes": [{a: 1, b: -1} for a, b in pairs], "Sector funds": []}
    for name, stocks in [*whole.groupby(whole).groups.items(), ("Index", whole.index)]:
        shares = pd.Series(rng.lognormal(0, 1, len(stocks)), stocks)
        shares /= shares.sum()
        returns[name] = returns[stocks].fillna(0) @ shares + rng.normal(0, 3e-4, len(returns))
        kind = f"A fund of all {len(stocks)}" if name == "Index" else "Sector funds"
        kinds.setdefault(kind, []).append({**shares, name: -1})
    model = fg.auto_fit(returns[-567:-63], factors, ranks=0).risk_model()
    heading("Spreads", ["", "Count", "Least", "Greatest"])
    for kind, held in kinds.items():
        ratios = [
            model.risk(w).volatility / (returns[-63:][list(w)] @ pd.Series(w)).std() for w in held
        ]
        row(kind, len(ratios), f"{min(ratios):.2f}", f"{max(ratios):.2f}")


def listings() -> None:
    """Print what a tenth of the stocks with only 25 returns cost, against leaving them out."""
    heading("New listings", ["Market", "Change in the least volatility"])
    rng = np.random.default_rng(0)
    for name, frequency, returns in markets():
        if frequency == "daily":
            earned = []
            for seen, later in refits(returns.iloc[:, :150], 504, 63):
                new = rng.permutation(seen.shape[1]) < seen.shape[1] // 10
                seen.iloc[:-25, new] = np.nan
                chosen = np.ones_like(new), ~new
                earned.append(
                    [later[:, c] @ least_variance(estimate("Ours", seen.loc[:, c])) for c in chosen]
                )
            with_them, without = np.hstack(earned).std(axis=1)
            row(name, f"{with_them / without - 1:+.1%}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in (portfolios, crashes, likelihood, spreads, listings):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
