"""Close assets, new listings and changing risk, on simulated returns with known truth."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from rough_market import rough_market

import factorgrid as fg
from factorgrid.analysis.risk._covariance import next_covariance
from factorgrid.analysis.risk._history import History
from factorgrid.analysis.risk._recency import period_weights

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::factorgrid.DataWarning")


def market(periods, stocks, seed=0):
    """Draw a market and six industries, and give the true covariance too."""
    rng = np.random.default_rng(seed)
    industries = 0.008 * (np.arange(stocks)[:, None] % 6 == np.arange(6))
    loadings = np.c_[rng.normal(0.01, 0.003, stocks), industries]
    specific = rng.uniform(0.008, 0.02, stocks)
    values = rng.normal(size=(periods, 7)) @ loadings.T
    values += specific * rng.normal(size=values.shape)
    return pd.DataFrame(values), loadings @ loadings.T + np.diag(specific**2)


def history(returns):
    grid = np.asarray(returns)[:, :, None]
    return History.of(grid, grid[:, :0])


def noise(periods, sd, seed=9):
    return np.random.default_rng(seed).normal(0, sd, periods)


@pytest.mark.parametrize("half_life", ["auto", 60, None])
@pytest.mark.parametrize(("periods", "stocks"), [(60, 200), (500, 60), (120, 3000)])
def test_share_classes_stay_close(periods, stocks, half_life):
    returns, _ = market(periods, stocks)
    returns[stocks] = returns[0] + noise(periods, 0.002)
    pair = next_covariance(history(returns), half_life).of([0, stocks]).dense()
    assert pair[0, 1] / np.sqrt(pair[0, 0] * pair[1, 1]) > 0.95
    assert 0.5 < np.sqrt([1, -1] @ pair @ [1, -1]) / 0.002 < 2


@pytest.mark.parametrize(
    "members", [range(3), range(0, 60, 6), range(0, 150, 6), range(30)], ids=len
)
def test_a_fund_tracks_its_members_and_a_second_fund(members):
    returns, _ = market(500, 150)
    shares = np.random.default_rng(1).dirichlet(np.full(len(members), 3))
    returns["fund"] = returns[list(members)] @ shares + noise(500, 5e-4)
    returns["young"] = (returns["fund"] + noise(500, 3e-4, seed=8))[-200:]
    model = fg.auto_fit(returns.rename(columns=str), ranks=1).risk_model()
    active = dict(zip(map(str, members), shares, strict=True)) | {"fund": -1}
    assert 0.5 < model.risk(active).volatility / 5e-4 < 2
    assert 0.5 < model.risk({"fund": 1, "young": -1}).volatility / 3e-4 < 2
    assert model.risk(active, optimized=True).volatility < 2 * model.risk(active).volatility
    exposures, matrix = model.exposures, model.covariance()
    rebuilt = exposures @ model.factor_covariance @ exposures.T + np.diag(model.specific_variances)
    assert_allclose(rebuilt, matrix, atol=1e-15)
    assert_allclose(matrix @ model.solve(1), 1, atol=1e-5)


@pytest.mark.parametrize("dispersion", [0, 1], ids=["equal weights", "unequal weights"])
def test_a_fund_of_a_whole_market_tracks_it(dispersion):
    returns, _ = market(500, 400)
    shares = np.random.default_rng(1).lognormal(0, dispersion, 400)
    shares /= shares.sum()
    returns[400] = returns @ shares + noise(500, 3e-4)
    returns.iloc[100:105, :40] = np.nan
    active = np.append(shares, -1)
    assert 0.5 < np.sqrt(active @ next_covariance(history(returns)).multiply(active)) / 3e-4 < 2


def test_enough_factors_keep_share_classes_close_and_their_betas():
    returns, _ = market(300, 60)
    returns[60] = returns[0] + noise(300, 0.002)
    fit = fg.auto_fit(returns, returns.mean(axis=1).to_frame("Market"), ranks=0)
    model = fit.risk_model(max_factors=15)
    assert 0.5 < model.risk({0: 1, 60: -1}).volatility / 0.002 < 2
    assert_allclose(model.exposures.iloc[[0, 60], 0], fit.betas.iloc[[0, 60], 0], rtol=0.01)


@pytest.mark.parametrize(("periods", "stocks"), [(20, 20), (24, 500), (60, 300), (250, 100)])
def test_chance_links_no_series(periods, stocks):
    for seed in range(5):
        assert not next_covariance(history(market(periods, stocks, seed)[0])).specific_shocks


def test_the_share_classes_of_a_rough_market_stay_close():
    data = rough_market(500, 150)
    covariance = fg.auto_fit(data.returns, data.factors, ranks=3).covariance()
    pairs = [list(pair) for pair in data.share_classes.items() if set(pair) <= set(covariance)]
    assert pairs
    for pair in pairs:
        found, true = ([1, -1] @ c.loc[pair, pair] @ [1, -1] for c in (covariance, data.covariance))
        assert 0.5 < np.sqrt(found / true) < 2


def test_new_listings_cost_an_optimizer_little():
    costs = []
    for seed in range(5):
        returns, truth = market(500, 150, seed)
        returns.iloc[:-25, 135:] = np.nan
        risks = []
        for count in 150, 135:
            solved = next_covariance(history(returns.iloc[:, :count])).solve(np.ones(count))
            risks.append(np.sqrt(solved @ truth[:count, :count] @ solved) / solved.sum())
        costs.append(risks[0] / risks[1])
    assert np.mean(costs) < 1.03


def test_optimized_risk_comes_true_with_new_listings():
    ratios = []
    for seed in range(5):
        returns, truth = market(500, 100, seed)
        returns.iloc[:-40, 50:] = np.nan
        model = fg.auto_fit(returns, ranks=1).risk_model()
        weights = model.solve(1).to_numpy()
        predicted = model.risk(weights, optimized=True).volatility
        ratios.append(np.sqrt(weights @ truth @ weights) / predicted)
    assert 0.8 < np.median(ratios) < 1.25


@pytest.mark.parametrize(("frequency", "a_year"), [("B", 260.9), ("W", 52.2), ("ME", 12)])
def test_the_market_gets_its_variance_under_the_mixed_half_lives(frequency, a_year):
    returns, _ = market(300, 40)
    returns[-10:] += noise((10, 1), 0.04)  # a crash
    returns.index = pd.date_range("2000", periods=300, freq=frequency)
    weights = 1 / returns.std()
    squares = ((returns - returns.mean()) @ weights) ** 2
    lives = np.array([5, 25, 250]) * (a_year / 252) ** 0.5
    expected = np.mean([squares.ewm(halflife=life).mean().iloc[-1] for life in lives])
    # The specific part and the update of the betas leave a small difference.
    found = fg.auto_fit(returns, ranks=1).risk(weights).variance
    assert found == pytest.approx(expected, rel=0.01)


def test_momentum_gets_the_risk_of_a_factor_that_has_just_woken():
    returns, _ = market(750, 100)
    tilt = np.random.default_rng(1).choice([-1, 1], 100)
    returns[-250:] += 0.002 * tilt  # they become last year's winners and losers
    returns[-40:] += np.outer(noise(40, 0.006), tilt)
    recent = (returns[-40:] @ tilt).std()
    auto, fixed = (
        np.sqrt(tilt @ next_covariance(history(returns), half_life).multiply(tilt)) / recent
        for half_life in ("auto", 60)
    )
    # The last 40 days have 60% of the weight under "auto", and 37% under the half-life of 60.
    assert 1.25 * fixed < auto < 1


def test_a_given_half_life_halves_the_weights():
    weights = period_weights(history(market(100, 3)[0]), 20)
    assert weights[-21] / weights[-1] == pytest.approx(0.5)
