"""Expected returns, scenarios and attribution, against dense formulas on simulated returns."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import factorgrid as fg
from factorgrid.analysis.risk._conditional import given_others
from factorgrid.analysis.risk._factor_form import FactorForm

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

TRAINING = 500


@pytest.fixture(scope="module")
def market():
    data = fg.simulate_market(days=560, stocks=36)
    return data.prices.pct_change(fill_method=None), data.factors


@pytest.fixture(scope="module")
def fit(market):
    returns, factors = market
    return fg.auto_fit(returns[:TRAINING], factors)


def conditional_means(covariance, values):
    """Regress each entry on the other observed ones, by one dense solve each."""
    means = np.empty_like(values)
    for period, line in enumerate(values):
        for own in range(len(line)):
            others = ~np.isnan(line) & (np.arange(len(line)) != own)
            slopes = np.linalg.solve(covariance[np.ix_(others, others)], covariance[others, own])
            means[period, own] = slopes @ line[others]
    return means


@given(st.integers(0, 999), st.integers(1, 12), st.integers(0, 5), st.floats(0, 1))
def test_the_factor_form_gives_the_dense_conditional_means(seed, series, shocks, missing):
    rng = np.random.default_rng(seed)
    loadings = rng.normal(size=(series, shocks))
    form = FactorForm(loadings, rng.uniform(0.2, 2, series), loadings[:0])
    values = np.where(rng.random((9, series)) < missing, np.nan, rng.normal(size=(9, series)))
    assert_allclose(given_others(form, values), conditional_means(form.dense(), values), atol=1e-10)


def test_expected_is_the_conditional_mean_under_the_covariance(market):
    returns = market[0].iloc[1:].dropna(axis=1)
    fit, later = fg.auto_fit(returns[:TRAINING]), returns[TRAINING:].copy()
    later.iloc[::3, 2] = later.iloc[5:9, 7:] = np.nan
    means = returns[:TRAINING].mean().to_numpy()
    dense = conditional_means(fit.covariance().to_numpy(), later.to_numpy() - means) + means
    found = fit.expected(later)
    assert found.index.equals(later.index)
    assert found.columns.equals(later.columns)
    assert_allclose(found, dense, atol=1e-12)


@pytest.mark.parametrize("with_factors", [False, True])
def test_a_series_own_return_has_no_part_in_its_expectation(market, fit, with_factors):
    later, factors = market[0][TRAINING:], market[1] if with_factors else None
    plain, shocked, hidden = (
        fit.expected(later.assign(BAN1=own), factors) for own in (later["BAN1"], 0.1, np.nan)
    )
    assert_allclose(shocked["BAN1"], plain["BAN1"], atol=1e-12)
    assert_allclose(hidden["BAN1"], plain["BAN1"], atol=1e-12)
    assert (shocked["BAN2"] > plain["BAN2"]).all()


@pytest.mark.parametrize("dated", [False, True])
def test_abnormal_returns_of_the_fits_own_periods_are_as_wide_as_the_noise(dated):
    rng = np.random.default_rng(0)
    returns = rng.normal(0, 0.01, (126, 1)) + rng.normal(0, 0.015, (126, 300))
    returns = pd.DataFrame(returns, pd.bdate_range("2020", periods=126) if dated else None)
    abnormal = returns[-60:] - fg.auto_fit(returns, ranks=1).expected(returns[-60:])
    # Without cross-fitting they are a fifth too narrow.
    assert abnormal.to_numpy().std() == pytest.approx(0.015, rel=0.07)


def test_a_scenario_does_not_take_a_suspension_for_a_low_beta():
    rng = np.random.default_rng(0)
    factor = rng.normal(0, 0.01, (600, 1))
    returns = factor + rng.normal(0, 0.01, (600, 12))
    returns[:400, 0] = 0
    fit = fg.MatrixFactorModel(returns, factor).fit((0, 0))
    assert fit.scenario({fit.betas.columns[0]: -0.1}).iloc[0] == pytest.approx(-0.1, abs=0.025)


def test_gaps_are_filled_better_than_by_the_known_factors(market, fit):
    later, factors = market[0][TRAINING:][fit.live], market[1]
    hidden = later.mask(np.random.default_rng(0).random(later.shape) < 0.2)
    filled = hidden.fillna(fit.expected(hidden, factors))
    by_betas = hidden.fillna(factors[fit.betas.columns] @ fit.betas.T)
    assert filled.notna().all(axis=None)
    assert np.sum((filled - later).to_numpy() ** 2) < np.sum((by_betas - later).to_numpy() ** 2)


def test_new_tickers_come_back_as_nan_with_one_warning(market, fit):
    later = market[0][TRAINING:].iloc[:, ::-1].drop(columns="ENE1")
    with pytest.warns(fg.DataWarning, match="NEW") as caught:
        found = fit.expected(later.assign(NEW=0.01))
    assert len(caught) == 1
    assert found.pop("NEW").isna().all()
    pd.testing.assert_frame_equal(found, fit.expected(later))


def test_expected_keeps_the_callers_units(market):
    returns, factors = market
    decimal, percent = (
        fg.auto_fit(unit * returns[:TRAINING], unit * factors, 3, excess_returns=True).expected(
            unit * returns[TRAINING:], unit * factors
        )
        for unit in (1, 100)
    )
    assert_allclose(percent, 100 * decimal, atol=1e-9)


def test_a_grid_gets_its_own_shape_back():
    data = fg.simulate(150, 8, 3, ranks=(2, 1))
    returns = np.asarray(data.returns)
    fit = fg.MatrixFactorModel(returns[:140], data.factors[:140], standardize=True).fit((2, 1))
    means, later = returns[:140].mean(axis=0).ravel(), returns[140:].reshape(10, -1)
    dense = conditional_means(fit.covariance().to_numpy(), later - means) + means
    assert_allclose(fit.expected(returns[140:]), dense.reshape(10, 8, 3), atol=1e-9)


def test_a_scenario_of_all_factors_is_each_series_regression(market, fit):
    moves = {"Mkt-RF": -0.1, "SMB": 0.02, "HML": 0.0}
    returns, factors = market[0][:TRAINING], sm.add_constant(market[1][:TRAINING][list(moves)])
    found = fit.scenario(factors=moves)
    assert found.index.equals(fit.live)
    for ticker in fit.live:
        line = sm.OLS(returns[ticker], factors, missing="drop").fit().params
        assert found[ticker] == pytest.approx(line @ [1, *moves.values()], abs=1e-10)


def test_a_scenario_of_series_is_the_conditional_mean(market, fit):
    moves, covariance = pd.Series({"BAN1": -0.2, "ENE2": 0.05}), fit.covariance()
    named, calm = moves.index, fit.scenario(series=moves * 0)
    slopes = np.linalg.solve(covariance.loc[named, named], covariance.loc[named]).T
    assert_allclose(fit.scenario(series=moves) - calm, slopes @ moves, atol=1e-12)


def test_a_factor_moves_in_every_column_or_in_one():
    rng = np.random.default_rng(0)
    factors = rng.normal(size=(2000, 1, 2))  # the two columns' factors are unrelated
    fit = fg.auto_fit(factors + rng.normal(size=(2000, 6, 2)), factors, (0, 0))
    name = fit.betas.columns[0]
    both, one = (
        fit.scenario({key: 2.0}, half_life=None).unstack().mean() for key in (name, (name, 1))
    )
    assert_allclose(both, [2, 2], atol=0.15)  # three standard errors of their correlation, times 2
    assert_allclose(one, [0, 2], atol=0.15)


@pytest.mark.parametrize(
    ("moves", "message"),
    [
        ({}, "needs a move"),
        ({"factors": {"Gold": 0.1}}, "'Gold', which is no factor"),
        ({"factors": {"SMB": np.nan}}, "not finite"),
        ({"factors": {"SMB": [0.01, 0.02]}}, "not a single number"),
        ({"factors": [0.1]}, "must be a dict"),
        ({"series": {"XOM": 0.1}}, "'XOM', which is not a series"),
        ({"series": 0.1}, "must be a dict"),
    ],
)
def test_bad_scenarios_are_refused(fit, moves, message):
    with pytest.raises(fg.InputError, match=message):
        fit.scenario(**moves)


@pytest.mark.parametrize("later", [False, True])
def test_the_parts_are_the_betas_times_the_factors_and_add_up(market, fit, later):
    returns, factors = market
    weights = pd.Series({"BAN1": 0.6, "ENE4": 0.3, "HEA5": -0.2})  # one leaves, and one joins
    parts = fit.attribution(weights, *((returns[TRAINING:], factors) if later else ()))
    held = returns.loc[parts.index, weights.index]
    assert held.isna().any(axis=None)
    assert_allclose(parts.sum(axis=1), held.fillna(0) @ weights, atol=1e-15)
    exposures = (held.notna() * weights) @ fit.betas.loc[weights.index]
    known = exposures * factors.loc[parts.index, exposures.columns]
    assert_allclose(parts[known.columns], known, atol=1e-12)


def test_the_latent_part_is_the_fits_own(market, fit):
    returns, factors = market[0][1:TRAINING], market[1][1:TRAINING]
    known = factors[fit.betas.columns] @ fit.betas.loc["BAN1"] + fit.intercepts["BAN1"]
    parts = fit.attribution({"BAN1": 1})
    assert parts.index.equals(returns.index)
    assert_allclose(parts["Latent factors"], fit.fitted["BAN1"] - known, atol=1e-12)


def test_none_of_them_builds_the_matrix():
    rng = np.random.default_rng(0)
    returns = rng.normal(size=(40, 1)) + rng.normal(size=(40, 8000))
    returns[rng.random(returns.shape) < 0.1] = np.nan
    fit = fg.auto_fit(returns, ranks=1)
    tracemalloc.start()
    results = fit.expected(returns[:5]), fit.scenario(series={0: 1.0}), fit.attribution(1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert all(np.isfinite(np.asarray(result)).all() for result in results)
    assert peak < 8 * 8000**2 / 4


@pytest.mark.slow
@pytest.mark.parametrize(("days", "least"), [(1148, 0.47), (252, 0.44), (126, 0.41)])
def test_five_real_markets_are_predicted_well(shared, days, least):
    panel = fg.build_panel(fg.load_study(shared / "data/five-markets/study.yaml"))
    y, x = (panel[n] * panel[f"{n}_sd"] + panel[f"{n}_mean"] for n in ("returns", "factors"))
    seen, later = slice(1148 - days, 1148), y[1148:]
    errors = later - fg.auto_fit(y[seen], x[seen]).expected(later)
    sd = y[seen].std("time")
    assert 1 - ((errors / sd) ** 2).sum() / (((later - later.mean("time")) / sd) ** 2).sum() > least
