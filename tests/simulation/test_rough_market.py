"""The rough market has the faults and the truth that it claims."""

import numpy as np
import pytest
from rough_market import FACTORS, rough_market
from scipy.stats import kurtosis


@pytest.fixture(scope="module")
def market():
    return rough_market(4000, 100)


def test_stocks_come_go_and_pause(market):
    seen = market.returns.notna()
    inside = seen.cummax() & seen[::-1].cummax()[::-1]
    assert (~seen.iloc[0]).sum() >= 25
    assert (inside & ~seen).any().sum() >= 5
    assert 20 <= 100 - len(market.live) <= 30
    assert (market.carried.iloc[-1].drop(market.live) == 0).all()


def test_a_target_jumps_and_then_stands_almost_still(market):
    assert len(market.targets)
    for ticker in market.targets:
        last = market.returns[ticker].dropna()[-66:]
        assert last.iloc[0] > 0.15
        assert last[1:].std() < 0.002


def test_share_classes_move_together(market):
    assert len(market.share_classes) == 4
    for second, first in market.share_classes.items():
        assert market.returns[second].corr(market.returns[first]) > 0.98


def test_tails_are_fat_and_volatility_clusters(market):
    assert kurtosis(market.factors["Mkt-RF"]) > 2
    assert market.factors["Mkt-RF"].abs().autocorr() > 0.05


def test_least_squares_finds_the_betas(market):
    complete = market.excess.dropna(axis=1)
    weights = np.linalg.pinv(market.factors[FACTORS])
    slopes = weights @ complete.to_numpy()
    residuals = complete.to_numpy() - market.factors[FACTORS].to_numpy() @ slopes
    z = (slopes.T - market.betas.loc[complete.columns]) / np.sqrt(weights**2 @ residuals**2).T
    assert np.mean(z.to_numpy() ** 2) == pytest.approx(1, abs=0.4)  # 3 s.d. for 130 squares
