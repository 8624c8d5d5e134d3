"""Which returns are true ones, and which series are live."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import factorgrid as fg
from factorgrid.data._timeline import Timeline
from factorgrid.data._trading import Trading


def draw(*shape, seed=0):
    return np.random.default_rng(seed).normal(0, 0.02, shape)


def trading(returns, freq="B", risk_free=None):
    dates = pd.date_range("2001-01-01", periods=len(returns), freq=freq)
    return Trading.of(returns, Timeline.of(dates), risk_free)


@pytest.mark.parametrize(("freq", "gone"), [("B", 4), ("W-FRI", 2), ("ME", 2)])
@pytest.mark.parametrize("filler", [np.nan, 0.0])
def test_a_stock_that_stopped_while_the_others_went_on_is_not_live(freq, gone, filler):
    returns = draw(120, 20)
    returns[-gone:, 0], returns[-1, 1] = filler, 0.0
    assert np.flatnonzero(~trading(returns, freq).live()).tolist() == [0]
    assert trading(returns, freq).live(-gone - 1).all()


@pytest.mark.parametrize("filler", [np.nan, 0.0])
def test_a_holiday_in_its_own_market_is_no_stop(filler):
    grid = draw(120, 10, 3)
    grid[-6:, :, 0], grid[-15:, 0, 0], grid[-30:, :, 1] = filler, filler, filler
    expected = np.ones((10, 3), bool)
    expected[0, 0] = expected[:, 1] = False
    assert_array_equal(trading(grid).live(), expected)
    assert_array_equal(trading(grid.reshape(120, 30)).live(), expected.ravel())


def test_a_pause_like_its_earlier_ones_is_no_stop():
    returns = draw(300, 30)
    returns[40:45, 0] = returns[-5:, :2] = np.nan
    assert np.flatnonzero(~trading(returns).live()).tolist() == [1]


@pytest.mark.parametrize("freq", ["B", "ME"])
def test_carried_prices_and_cash_are_seen_with_or_without_the_risk_free_rate(freq):
    returns, rate = draw(120, 6), 1e-4 + 1e-5 * np.sin(np.arange(120))
    prices = (100 * 1.0001 ** np.arange(121)).astype(np.float32)
    returns[60:, 0], returns[:, 1], returns[:, 2] = 0, prices[1:] / prices[:-1] - 1, rate
    returns[80, 0] = np.nan
    expected = np.ones((120, 6), bool)
    expected[60:, 0] = expected[:, 1:3] = False
    for values in (returns, returns - rate[:, None]):
        assert_array_equal(trading(values, freq, rate).traded, expected)
        assert_array_equal(trading(values, freq, rate).live(), expected[-1])


@pytest.mark.parametrize("freq", ["B", "W-FRI", "ME"])
def test_a_dead_stock_is_seen_in_excess_returns_that_come_without_their_rate(freq):
    returns, rate = draw(240, 200), 1e-3 + 5e-4 * np.sin(np.arange(240))
    returns[100:, 0] = returns[:, 1] = 0
    returns[:, 2] /= 50  # a short bond fund, which trades
    returns[:, 3], returns[-30:, 4] = -0.01 - abs(returns[:, 3]), -0.01 - abs(returns[-30:, 4])
    found = trading(returns - rate[:, None] * (np.arange(200) != 2), freq)
    assert np.flatnonzero(~found.live()).tolist() == [0, 1]
    assert_array_equal(found.traded, returns != 0)


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.integers(0, 79), st.sampled_from(["B", "ME"]))
def test_liveness_uses_nothing_that_came_later(seed, period, freq):
    rng, returns = np.random.default_rng(seed), draw(80, 12, seed=seed)
    for series in range(8):
        start = rng.integers(80)
        returns[start : start + rng.integers(1, 30), series] = rng.choice([0, np.nan])
    whole = trading(returns, freq)
    assert_array_equal(whole.live(period), Trading.of(returns[: period + 1], whole.timeline).live())


def test_a_fit_knows_its_dead_stocks_after_subtracting_the_rate_and_saving(tmp_path):
    months = pd.date_range("2001-01-31", periods=120, freq="ME")
    returns = pd.DataFrame(draw(120, 8), months, list("ABCDEFGH"))
    returns.iloc[-3:, 0] = 0
    factors = pd.DataFrame({"F": draw(120, seed=1), "risk_free": 0.002 + draw(120) / 100}, months)
    fg.auto_fit(returns, factors, ranks=1, excess_returns=True).save(tmp_path / "fit.nc")
    assert list(fg.load(tmp_path / "fit.nc").live) == list("BCDEFGH")
