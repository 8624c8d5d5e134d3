import numpy as np

import factorgrid as fg


def test_a_fit_to_the_simulated_market_finds_its_truth():
    market = fg.simulate_market(days=1000, stocks=60)
    fit = fg.auto_fit(market.prices.pct_change(fill_method=None), market.factors)
    assert (fit.simulated, fit.ranks) == (True, (6, 1))
    assert fit.live.tolist() == market.prices.iloc[-1].dropna().index.tolist()
    assert len(fit.live) == 48
    # A market beta's standard error is about 0.015 / 0.01 / sqrt(1000), or 0.05.
    assert np.sqrt(np.mean((fit.betas - market.betas)["Mkt-RF"] ** 2)) < 0.08
    assert fit.groups(6).labels.groupby(market.industries).nunique().eq(1).all()
