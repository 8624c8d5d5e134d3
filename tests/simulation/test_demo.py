"""The demo's files, taken to estimates by a direct computation that shares no pipeline code."""

import numpy as np
import pandas as pd
import pytest
from scipy.cluster.hierarchy import fcluster, linkage
from sklearn.metrics import adjusted_rand_score

from factorgrid.simulation._demo import FACTOR_NAMES, REGIONS, write_demo
from factorgrid.support._files import sha256


def read_prices(folder, region):
    return pd.read_csv(folder / "prices" / f"{region}.csv", index_col=0, parse_dates=True)


def standardized(frame):
    return ((frame - frame.mean()) / frame.std()).to_numpy()


def panel_of(folder):
    universe = pd.read_csv(folder / "universe.csv")
    days = read_prices(folder, "CNM").index
    returns, factors = [], []
    for region in REGIONS:
        prices = read_prices(folder, region)
        complete = prices.columns[prices.isna().mean() <= 0.05]
        listed = universe[(universe.region == region) & universe.ticker.isin(complete)]
        tickers = [
            ticker
            for _, cell in listed.groupby("industry", sort=False)
            for ticker in cell.nlargest(10, "market_cap").ticker
        ]
        aligned = prices[tickers].ffill().reindex(days, method="ffill")
        returns.append(standardized(aligned.pct_change().iloc[1:].fillna(0)))
        known = pd.read_csv(folder / "factors" / f"{region}.csv", skiprows=3, index_col=0)
        known.index = pd.to_datetime(known.index.astype(str))
        factors.append(standardized(known[FACTOR_NAMES].reindex(days[1:], method="ffill")))
    return np.stack(returns, axis=2), np.stack(factors, axis=2)


def recovery(folder):
    """Return the correlation of each column of A with the truth, and the adjusted Rand index."""
    y, x = panel_of(folder)
    assert (y.shape, x.shape) == ((1435, 140, 5), (1435, 3, 5))
    a = np.einsum("tiq,tmq->im", y, x) @ np.linalg.inv(np.einsum("tmq,tnq->mn", x, x))
    w = (y - a @ x).reshape(len(y), -1)
    covariances = (w[:-1].T @ w[1:]).reshape(140, -1)
    # Ward's method sees only distances, which no rotation of the loadings changes.
    loadings = np.linalg.eigh(covariances @ covariances.T)[1][:, -2:]
    groups = fcluster(linkage(loadings, "ward"), 4, "maxclust")
    truth = pd.read_csv(folder / "truth.csv")
    correlations = pd.DataFrame(a, columns=FACTOR_NAMES).corrwith(truth[FACTOR_NAMES])
    return correlations, adjusted_rand_score(truth.group, groups)


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    write_demo(folder)
    return folder


def test_planted_structure_is_recovered(demo):
    correlations, rand = recovery(demo)
    assert correlations.min() > 0.95
    assert rand > 0.8


def test_another_seed_gives_other_data_that_are_recovered_too(demo, tmp_path):
    write_demo(tmp_path, seed=1)
    correlations, rand = recovery(tmp_path)
    assert sha256(tmp_path / "prices") != sha256(demo / "prices")
    assert correlations.min() > 0.95
    assert rand > 0.8


def test_same_seed_gives_the_same_files(demo, tmp_path):
    write_demo(tmp_path)
    for part in (".", "prices", "factors"):
        assert sha256(tmp_path / part) == sha256(demo / part)


def test_markets_keep_their_calendars_and_look_like_stocks(demo):
    sessions = {"CNM": 1436, "HK": 1457, "US": 1489, "UK": 1495, "JP": 1442}
    for region, count in sessions.items():
        prices = read_prices(demo, region)
        returns = prices.pct_change()
        assert len(prices) == count
        assert (prices.isna().mean() > 0.05).sum() == 3
        assert returns.kurt().median() > 1
        assert returns.std().between(0.01, 0.03).all()
        assert "SIMULATED" in (demo / "factors" / f"{region}.csv").read_text()
