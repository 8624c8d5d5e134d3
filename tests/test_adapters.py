"""The covariance as an estimator for skfolio, on simulated returns."""

import numpy as np
import pytest
import sklearn
from numpy.testing import assert_allclose
from skfolio.model_selection import WalkForward, cross_val_predict
from skfolio.moments import EWMu
from skfolio.optimization import MeanRisk
from skfolio.prior import EmpiricalPrior
from sklearn.base import clone
from sklearn.utils import get_tags

import factorgrid as fg
from factorgrid.adapters import FactorCovariance


@pytest.fixture(scope="module")
def returns():
    return fg.simulate_market(days=321, stocks=30).prices.pct_change(fill_method=None)[1:]


def test_a_clone_keeps_its_setting_and_gives_the_fits_covariance(returns):
    estimator = clone(FactorCovariance(half_life=30)).fit(returns)
    fit = fg.auto_fit(returns, ranks=1)
    live = returns.columns.isin(fit.live)
    assert estimator.feature_names_in_.tolist() == returns.columns.tolist()
    assert_allclose(estimator.covariance_[np.ix_(live, live)], fit.covariance(half_life=30))
    assert not live.all()
    assert np.isnan(estimator.covariance_[~live]).all()


def test_a_walk_forward_holds_the_portfolios_of_least_variance(returns):
    returns = returns.dropna(axis=1)
    prior = EmpiricalPrior(covariance_estimator=FactorCovariance())
    model = MeanRisk(prior_estimator=prior, min_weights=None, max_weights=None)
    held = cross_val_predict(model, returns, cv=WalkForward(train_size=200, test_size=40))
    assert len(held) == 3
    for start, portfolio in zip(range(0, 120, 40), held, strict=True):
        solved = fg.auto_fit(returns[start : start + 200], ranks=1).risk_model().solve(1)
        assert_allclose(portfolio.weights, solved / solved.sum(), atol=1e-4)  # the solver's limit


def test_partial_fits_add_up_to_a_fit(returns):
    stream = FactorCovariance(window_size=200).partial_fit(returns[:1])
    assert np.isnan(stream.covariance_).all()
    stream.partial_fit(returns[1:300]).partial_fit(returns[300:])
    assert_allclose(stream.covariance_, FactorCovariance().fit(returns[-200:]).covariance_)
    assert_allclose(
        stream.fit(returns[:99]).covariance_, clone(stream).fit(returns[:99]).covariance_
    )
    assert get_tags(stream).input_tags.allow_nan


def test_the_active_mask_tells_a_holiday_from_a_delisting(returns):
    returns = returns.dropna(axis=1)
    active = np.ones(returns.shape, bool)
    returns.iloc[-5:, 0], active[-1:, 1], active[:100, 2] = np.nan, False, False
    prior = EmpiricalPrior(EWMu(), FactorCovariance())
    with sklearn.config_context(enable_metadata_routing=True):
        model = MeanRisk(prior_estimator=prior).fit(returns, active_mask=active)
    found = model.prior_estimator_.covariance_estimator_.covariance_
    assert np.flatnonzero(np.isnan(np.diag(found))).tolist() == [1]
    assert model.weights_[1] == 0
    other = FactorCovariance().fit(returns.where(active, 9), active_mask=active)
    assert_allclose(other.covariance_, found)
    with pytest.raises(fg.InputError, match="active_mask has the shape"):
        FactorCovariance().fit(returns, active_mask=active[0])


def test_an_asset_with_two_returns_is_named(returns):
    returns = returns.dropna(axis=1)
    returns.iloc[:-2, 3] = np.nan
    with pytest.warns(fg.DataWarning, match=returns.columns[3]):
        FactorCovariance().fit(returns)


def test_returns_from_new_to_old_are_refused(returns):
    with pytest.raises(fg.InputError, match="oldest first"):
        FactorCovariance().fit(returns[::-1])
