"""Rolling betas against statsmodels, and recent betas against known truth."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from statsmodels.regression.rolling import RollingOLS

import factorgrid as fg
from factorgrid.errors import InputError


def drifting_market(periods=750, stocks=60):
    """Give returns, two factors and the last market betas, which follow random walks."""
    rng = np.random.default_rng(0)
    dates = pd.bdate_range("2018-01-01", periods=periods)
    factors = pd.DataFrame(rng.normal(0, 0.01, (periods, 2)), dates, ["Mkt-RF", "SMB"])
    betas = rng.normal(1, 0.3, stocks) + rng.normal(0, 0.015, (periods, stocks)).cumsum(axis=0)
    values = betas * factors[["Mkt-RF"]].to_numpy() + 0.01 * rng.standard_t(4, (periods, stocks))
    return pd.DataFrame(values, dates, [f"S{n}" for n in range(stocks)]), factors, betas[-1]


def test_rolling_betas_are_statsmodels_with_gaps():
    returns, factors, _ = drifting_market(200, 4)
    returns.iloc[:90, 0] = returns.iloc[120:, 1] = returns.iloc[::7, 2] = np.nan

    betas = fg.auto_fit(returns, factors, ranks=0).rolling_betas(60)

    assert betas["SMB"].columns.tolist() == returns.columns.tolist()
    for ticker, values in returns.items():
        expected = RollingOLS(values, sm.add_constant(factors), 60, min_nobs=20).fit().params
        assert_allclose(betas.xs(ticker, axis=1, level=1), expected[list(factors)], atol=1e-9)


def test_a_grids_rolling_betas_end_at_its_ordinary_ones():
    data = fg.simulate(periods=60, rows=5, columns=3)
    fit = fg.auto_fit(data.returns, data.factors, ranks=(0, 0))

    assert_allclose(fit.rolling_betas(60).iloc[-1].unstack(0), fit.betas, atol=1e-10)
    assert fit.recent_betas.index.equals(fit.betas.index)
    assert np.corrcoef(fit.recent_betas.to_numpy().flat, fit.betas.to_numpy().flat)[0, 1] > 0.95
    with pytest.raises(InputError, match="60 periods"):
        fit.rolling_betas()


def test_recent_betas_follow_a_drift_better_than_ordinary_ones():
    returns, factors, truth = drifting_market()

    fit = fg.auto_fit(returns, factors, ranks=0)

    recent, ordinary = (np.std(betas["Mkt-RF"] - truth) for betas in (fit.recent_betas, fit.betas))
    assert recent < 0.8 * ordinary


def test_recent_betas_are_exact_without_noise():
    _, factors, _ = drifting_market(300)
    betas = pd.DataFrame([[0.1, 0], [1, -0.5], [3, 1]], list("ABC"), factors.columns)
    noise = np.random.default_rng(0).normal(0, 1e-6, (300, 3))

    fit = fg.auto_fit(factors @ betas.T + noise, factors, ranks=0)

    assert_allclose(fit.recent_betas, betas, atol=0.002)


@pytest.mark.filterwarnings("ignore::factorgrid.errors.DataWarning")
def test_a_bad_tick_hardly_moves_a_recent_beta():
    returns, factors, _ = drifting_market()
    before = fg.auto_fit(returns, factors, ranks=0).recent_betas
    returns.iloc[-20, 0] = 99

    after = fg.auto_fit(returns, factors, ranks=0).recent_betas

    assert_allclose(after, before, atol=0.15)


def test_the_summary_of_a_market_shows_ordinary_betas():
    returns, factors, _ = drifting_market(100, 10)
    fit = fg.auto_fit(returns, factors, ranks=0)
    assert f"Mkt-RF {fit.betas['Mkt-RF'].mean():.3f}" in " ".join(fit.summary().split())
