import tracemalloc

import numpy as np
import pandas as pd
import pytest
import statsmodels.regression.linear_model as lm
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from rough_market import rough_market

import factorgrid as fg
from factorgrid.analysis.inference import _standard_errors as standard_errors
from factorgrid.analysis.inference._standard_errors import (
    coefficient_covariance,
    coefficient_table,
    long_run_sum,
)
from factorgrid.errors import InputError
from factorgrid.simulation._design import simulate

RTOL = 1e-9  # the same sums in another order


def driscoll_kraay(returns, factors, bandwidth):
    """Fit one row (T, q) on factors (T, m, q) with statsmodels, leaving out missing cells."""
    periods, columns = returns.shape
    y, x = returns.ravel(), factors.mT.reshape(periods * columns, -1)
    seen = ~np.isnan(y)
    time = np.repeat(np.arange(periods), columns)[seen]
    settings = {"time": time, "maxlags": bandwidth, "use_correction": False, "df_correction": False}
    return lm.OLS(y[seen], x[seen]).fit(cov_type="hac-groupsum", cov_kwds=settings)


def row_by_row(returns, factors, bandwidth):
    fits = [driscoll_kraay(row, factors, bandwidth) for row in returns.transpose(1, 0, 2)]
    return np.stack([fit.params for fit in fits]), fits


@pytest.fixture
def data():
    return simulate(90, 5, 4, known_factors=3, seed=1)


@pytest.mark.parametrize("bandwidth", [0, 3, 89])
@pytest.mark.parametrize("missing", [0, 0.15])
def test_agrees_with_statsmodels(data, bandwidth, missing, monkeypatch):
    monkeypatch.setattr(standard_errors, "BATCH_VALUES", 800)
    gaps = np.random.default_rng(0).random(data.returns.shape) < missing
    returns = np.where(gaps, np.nan, data.returns)
    coefficients, fits = row_by_row(returns, data.factors, bandwidth)
    residuals = returns - coefficients @ data.factors
    covariance = coefficient_covariance(residuals, data.factors, bandwidth=bandwidth)
    assert_allclose(covariance, [fit.cov_params() for fit in fits], rtol=RTOL)

    table = coefficient_table(pd.DataFrame(coefficients), covariance, level=0.9)
    last = table[table["row"] == 4]
    assert_allclose(last["t_value"], fits[4].tvalues, rtol=RTOL)
    assert_allclose(last["p_value"], fits[4].pvalues, rtol=1e-6)
    assert_allclose(last[["lower", "upper"]], fits[4].conf_int(0.1), rtol=RTOL)


def test_weighted_estimate_is_least_squares_on_whitened_columns(data):
    root = np.random.default_rng(2).normal(size=(4, 4))
    coefficients, fits = row_by_row(data.returns @ root, data.factors @ root, 4)
    residuals = data.returns - coefficients @ data.factors
    covariance = coefficient_covariance(residuals, data.factors, root @ root.T, 4)
    assert_allclose(covariance, [fit.cov_params() for fit in fits], rtol=RTOL)


@given(periods=st.integers(1, 12), share=st.floats(0, 0.99), seed=st.integers(0, 99))
def test_moving_sums_give_bartlett_weights(periods, share, seed):
    scores = np.random.default_rng(seed).normal(size=(periods, 2))
    bandwidth = int(share * periods)
    apart = np.abs(np.subtract.outer(np.arange(periods), np.arange(periods)))
    weights = np.clip(1 - apart / (bandwidth + 1), 0, None)
    assert_allclose(long_run_sum(scores, bandwidth), scores.T @ weights @ scores, atol=1e-10)


def test_follows_the_units_of_each_factor(data):
    units = np.array([1e-9, 1, 1e9])
    plain = coefficient_covariance(data.returns, data.factors)
    scaled = coefficient_covariance(data.returns, data.factors * units[:, None])
    assert_allclose(scaled * np.outer(units, units), plain, rtol=RTOL)


def test_refuses_coefficients_that_lean_on_filled_in_returns(data):
    returns = data.returns.copy()
    returns[:40, 0] = np.nan
    filled, _ = row_by_row(np.nan_to_num(returns), data.factors, 0)
    with pytest.raises(InputError, match="not least squares on the observed"):
        coefficient_covariance(returns - filled @ data.factors, data.factors)


@pytest.mark.parametrize("bandwidth", [-1, 90, 2.5])
def test_refuses_an_impossible_bandwidth(data, bandwidth):
    with pytest.raises(InputError, match="from 0 to 89"):
        coefficient_covariance(data.returns, data.factors, bandwidth=bandwidth)


@pytest.mark.parametrize("shape", [(20_000, 4, 2), (20, 20_000, 2)])
def test_memory_is_linear_in_days_and_rows(shape):
    residuals = np.random.default_rng(0).normal(size=shape)
    tracemalloc.start()
    coefficient_covariance(residuals, residuals[:, :2] ** 2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 15 * residuals.nbytes


@pytest.mark.parametrize(("listed", "degrees"), [(20, 100), (30, 4), (120, 4)])
def test_p_values_and_intervals_of_short_listings_hold_their_level(listed, degrees):
    rng = np.random.default_rng(0)
    factors, returns = rng.standard_t(degrees, (1000, 3)), rng.normal(size=(1000, 600))
    age = np.arange(1000)[:, None] - rng.integers(0, 1000 - listed, 590)
    returns[:, 10:][(age < 0) | (age >= listed)] = np.nan
    table = fg.auto_fit(returns, factors, ranks=0).coefficient_table()
    rejected = table["p_value"] < 0.05
    assert 0.02 < rejected.mean() < 0.08
    assert (rejected == (table["lower"] * table["upper"] > 0)).all()


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("exposures", ["common", "column"])
def test_an_index_fund_has_no_test_and_leaves_the_others_theirs(dtype, exposures):
    market = rough_market(300, 12)
    stocks = market.returns.dropna(axis=1, thresh=50)

    def errors(returns):
        model = fg.MatrixFactorModel(returns.astype(dtype), market.factors, listings=True)
        return model.fit((0, 0), exposures=exposures, missing="pairwise").std_errors

    found = errors(stocks.assign(FUND=market.factors["Mkt-RF"].round(6)))
    assert found.loc["FUND"].isna().all()
    assert_allclose(found.drop("FUND"), errors(stocks), rtol=1e-5)
