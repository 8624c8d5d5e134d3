"""A fit's covariance and the split of a portfolio's risk, on simulated returns."""

import json
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.covariance import ledoit_wolf

import factorgrid as fg
from factorgrid.analysis.risk._shrinkage import (
    linear_shrinkage,
    nonlinear_shrinkage,
    sample_spectrum,
)
from factorgrid.support import _memory

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def market(periods=300, rows=8, columns=3, seed=0):
    """Return returns, two known factors a column, and the true covariance."""
    rng = np.random.default_rng(seed)
    betas, latent = (
        rng.normal(0.8, 0.3, (rows, 2)),
        rng.normal(0, 0.7, (rows, 1)).repeat(columns, 1),
    )
    sd = rng.uniform(0.5, 1.5, (rows, columns))
    factors = rng.normal(size=(periods, 2, columns))
    returns = betas @ factors + latent * rng.normal(size=(periods, 1, 1))
    returns += sd * rng.normal(size=returns.shape)
    truth = np.kron(betas @ betas.T, np.eye(columns)) + np.outer(latent, latent)
    return returns / 100, factors / 100, (truth + np.diag(sd.ravel() ** 2)) / 1e4


def fitted(returns, factors, ranks=(1, 1), standardize=True, **settings):
    settings |= {"missing": "impute"} if np.isnan(returns).any() else {}
    return fg.MatrixFactorModel(returns, factors, standardize).fit(ranks, "projected", **settings)


def dense(spectral):
    vectors, rest = spectral.vectors, spectral.rest
    return vectors * (spectral.values - rest) @ vectors.T + rest * np.eye(len(vectors))


def ratios(estimate, truth):
    """Return the least and the greatest ratio of estimated to true variance, over portfolios."""
    return np.sort(np.linalg.eigvals(np.linalg.solve(truth, estimate)).real)[[0, -1]]


@pytest.fixture(scope="module")
def fit():
    returns, factors, _ = market()
    columns = {"column": ["US", "UK", "JP"]}
    returns = xr.DataArray(returns, {"row": list("hgfedcba"), **columns}, ("time", "row", "column"))
    names = {"factor": ["Mkt", "SMB"], **columns}
    return fitted(returns, xr.DataArray(factors, names, ("time", "factor", "column")))


@pytest.mark.parametrize("shape", [(60, 8), (12, 30), (20, 20), (40, 1)])
def test_linear_shrinkage_is_scikit_learns(shape):
    returns = market(*shape, 1)[0][:, :, 0]
    centred = returns - returns.mean(axis=0)
    ours, theirs = linear_shrinkage(sample_spectrum(centred), centred), ledoit_wolf(returns)[0]
    assert_allclose(dense(ours), theirs, atol=1e-15)
    assert_allclose(ours.solve(returns[0]), np.linalg.solve(theirs, returns[0]))


def test_nonlinear_shrinkage_is_the_published_one(root):
    reference = json.loads((root / "tests/reference/quadratic_inverse.json").read_text())
    for case in reference["cases"]:
        centred = case["returns"] - np.mean(case["returns"], axis=0)
        ours = dense(nonlinear_shrinkage(sample_spectrum(centred)))
        assert_allclose(ours, case["covariance"], atol=1e-10)  # stored to twelve decimals


@pytest.mark.parametrize("known", [True, False])
def test_a_long_sample_gives_the_truth(known):
    returns, factors, truth = market(20_000)
    estimate = fitted(returns + 0.001, factors if known else None).covariance(half_life=None)
    # The sample covariance itself strays by 2 sqrt(N / T) = 7%.
    assert_allclose(ratios(estimate, truth), 1, atol=0.1)


@pytest.mark.parametrize("periods", [30, 59, 60, 61, 62, 120])
def test_no_portfolio_looks_free_of_risk_with_as_many_series_as_periods(periods):
    returns, factors, truth = market(periods, rows=20)
    assert ratios(fitted(returns, factors).covariance(), truth)[0] > 0.1


def with_gaps(returns, factors):
    returns = returns.copy()
    returns[:200, :4, 0] = returns[250:, 5, 1] = returns[::7, 6] = np.nan
    return fitted(returns, factors)


def with_repeats(returns, factors):
    returns = returns.copy()
    returns[:, 1], returns[:3] = returns[:, 0], 0
    return fitted(returns[:20], factors[:20])


KINDS = {
    "no factors": lambda y, x: fitted(y, None),
    "nothing at all": lambda y, x: fitted(y, None, (0, 0)),
    "known factors alone": lambda y, x: fitted(y, x, (0, 0)),
    "shared factors": lambda y, x: fitted(y, x[:, :, 0]),
    "one column": lambda y, x: fitted(y[:, :, 0], x[:, :, 0]),
    "one series": lambda y, x: fitted(y[:, :1, 0], x[:, :, 0], (0, 0)),
    "own exposures": lambda y, x: fitted(y, x, exposures="column"),
    "own exposures to shared factors": lambda y, x: fitted(y, x[:, :, 0], exposures="column"),
    "not standardized": lambda y, x: fitted(y, x, standardize=False),
    "full ranks": lambda y, x: fitted(y, x, (8, 3)),
    "float32": lambda y, x: fitted(y.astype("f4"), x),
    "eight periods": lambda y, x: fitted(y[:8], x[:8]),
    "gaps": with_gaps,
    "repeated series and periods": with_repeats,
}


@pytest.mark.parametrize("horizon", [1, 2])
@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_fit_has_one_covariance_in_all_its_forms(kind, horizon):
    fit = KINDS[kind](*market()[:2])
    model = fit.risk_model(horizon)
    matrix, exposures = model.covariance(), model.exposures
    assert matrix.index.equals(fit.sample.series)
    assert np.array_equal(matrix, matrix.T)
    assert np.linalg.eigvalsh(matrix)[0] > 0
    variances = np.diag(fit.covariance(horizon, 60)) / fit.returns.var("time").values.ravel()
    assert np.median(variances) == pytest.approx(horizon, rel=0.35)
    rebuilt = exposures @ model.factor_covariance @ exposures.T + np.diag(model.specific_variances)
    assert_allclose(rebuilt, matrix, atol=1e-15)
    weights = np.random.default_rng(0).normal(size=len(matrix))
    assert_allclose(matrix @ model.solve(weights), weights, atol=1e-8)
    risk = fit.risk(weights, horizon)
    assert_allclose(risk.by_holding["variance"], weights * (matrix @ weights))
    for table in (risk.by_factor, risk.by_holding):
        totals = table[["variance", "volatility", "share"]].sum()
        assert_allclose(totals, [weights @ matrix @ weights, risk.volatility, 1], rtol=1e-9)


@given(st.integers(0, 999), st.integers(10, 60), st.integers(2, 9), st.integers(1, 4))
def test_the_covariance_follows_each_series_units_and_place(seed, periods, rows, columns):
    returns, factors, _ = market(periods, rows, columns, seed)
    scales = np.random.default_rng(seed).lognormal(0, 2, (rows, columns))
    half_life, shift = (60, 1) if seed % 2 else ("auto", 0)  # momentum depends on the means
    plain, changed = (
        fitted(*data).covariance(2, half_life).to_numpy()
        for data in [(returns, factors), ((returns * scales + shift)[:, ::-1], 100 * factors)]
    )
    order = np.arange(rows * columns).reshape(rows, columns)[::-1].ravel()
    assert_allclose(changed[np.ix_(order, order)] / np.outer(scales, scales), plain, atol=1e-10)


def test_a_loaded_fit_has_the_same_covariance(tmp_path):
    fit = with_gaps(*market()[:2])
    fit.save(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(fg.load(tmp_path / "fit.nc").covariance(), fit.covariance())


@pytest.mark.parametrize("before", [np.nan, 0])
def test_late_listings_look_no_safer_than_they_are(before):
    returns, factors, truth = market(600, rows=20)
    returns[:540, :6, 0] = before
    estimate = fitted(returns, factors).covariance(half_life=None)
    assert ratios(estimate, truth)[0] > 0.4  # with zeros taken as returns it would be 0.1


def test_the_zeros_of_a_suspension_do_not_lower_a_variance():
    returns, factors, truth = market(1000)
    returns[-180:, 0, 0] = 0  # three half-lives: taken as returns, they would leave an eighth
    assert fitted(returns, factors).covariance().iloc[0, 0] == pytest.approx(truth[0, 0], rel=0.25)


def test_a_series_without_a_history_borrows_its_risk_and_says_so():
    returns, factors, truth = market()
    returns[:-3, 2, 1], returns[:, 4, 0], returns[:, 5, 2] = np.nan, 0, np.nan
    with pytest.warns(fg.DataWarning, match=r"3 of 24 series, first \(2, 1\)"):
        assert ratios(fitted(returns, factors).covariance(), truth)[0] > 0.2


def test_recent_periods_count_for_more():
    returns, factors, truth = market(1000)
    returns[-250:, 0, 0] *= 2
    fit = fitted(returns, factors)
    # Two standard errors of a variance from the 170 periods that the half-life amounts to.
    assert fit.covariance().iloc[0, 0] / truth[0, 0] == pytest.approx(3.8, rel=0.25)
    assert fit.covariance(half_life=None).iloc[0, 0] / truth[0, 0] == pytest.approx(1.75, rel=0.15)


@pytest.mark.parametrize("known", [True, False])
def test_a_horizon_finds_the_link_between_markets_that_close_apart(known):
    rng = np.random.default_rng(0)
    news = rng.normal(size=5001)
    factors = np.stack([news[1:], news[:-1]], axis=1)[:, None]  # the second hears a day later
    fit = fitted(factors + rng.normal(0, 0.5, (5000, 15, 2)), factors if known else None)
    day, week = (fit.covariance(horizon, None).to_numpy() for horizon in (1, 5))
    assert day[::2, 1::2].mean() == pytest.approx(0, abs=0.05)
    assert week[::2, 1::2].mean() == pytest.approx(4, rel=0.1)  # two weeks share four days' news
    assert np.diag(week).mean() == pytest.approx(5 * 1.25, rel=0.1)


@pytest.mark.parametrize("shared", [True, False])
def test_exposures_are_the_betas_and_factors_are_in_their_own_units(shared):
    returns, factors, _ = market(5000, rows=40)
    factors[:, 1] *= 100
    if shared:
        returns, factors = returns[:, :, 0].reshape(-1, 20, 2), factors[:, :, 0]
    fit = fitted(returns, factors, (2, 2) if shared else (1, 1), exposures="column")
    model = fit.risk_model(half_life=None)
    known = model.exposures["known"]
    assert known.shape[1] == (2 if shared else 6)
    assert_allclose(known.T.groupby("factor").sum().T, fit.betas)
    variances = np.diag(model.factor_covariance)[[0, known.shape[1] - 1]]
    assert_allclose(variances, [1e-4, 1], rtol=0.1)


def test_the_split_finds_the_true_sources():
    rng = np.random.default_rng(0)
    factors, latent = rng.normal(size=(20_000, 2, 1)), rng.normal(size=(20_000, 1, 1))
    returns = np.tile([2, 1], (40, 1)) @ factors + 1.5 * latent + rng.normal(size=(20_000, 40, 1))
    fit = fitted(returns, factors)
    one = fit.risk({0: 1}, half_life=None).by_factor["variance"]
    assert_allclose(one, [4, 1, 2.25, 1], rtol=0.08)
    hedged = fit.risk({0: 1, 1: -1}, half_life=None).by_factor["share"]
    assert hedged["Residual"] == pytest.approx(1, abs=0.01)


def test_weights_are_matched_by_label_in_every_form(fit):
    grid = pd.DataFrame(0.0, fit.sample.rows, fit.sample.columns)
    grid.loc["a", "UK"], grid.loc["g", "JP"] = 0.7, -0.3
    by_label = {("g", "JP"): -0.3, ("a", "UK"): 0.7}
    forms = [by_label, pd.Series(by_label), grid.iloc[::-1, ::-1], grid.T.stack()]
    forms += [xr.DataArray(grid).sortby("row").T, grid.to_numpy(), grid.to_numpy().ravel().tolist()]
    for weights in forms:
        assert_allclose(fit.risk(weights).by_holding["weight"], grid.to_numpy().ravel())
    risk = fit.risk(1 / 24)
    assert risk.volatility == pytest.approx(fit.covariance().to_numpy().mean() ** 0.5)
    assert list(risk.by_factor.index) == ["Mkt", "SMB", "Latent factors", "Residual"]
    assert f"{risk.volatility:.4g}" in risk._repr_html_()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (({("a", "FR"): 1},), r"names \('a', 'FR'\), which is not a series"),
        (({"a": 1},), "names 'a', which is not"),
        ((pd.Series(1, pd.MultiIndex.from_tuples([("a", "US")] * 2)),), "twice"),
        (({("a", "US"): np.nan},), r"nan at \('a', 'US'\)"),
        (({("a", "US"): "half"},), "must hold numbers"),
        ((np.ones((3, 8)),), "8 rows and 3 columns"),
        ((0,), "All weights are 0"),
        ((1, 0), "horizon must be a whole number"),
        ((1, 76), "at most 75"),
        ((1, 1, 0), "half_life must be"),
        ((1, 1, "60"), "half_life must be"),
    ],
)
def test_bad_arguments_are_refused(fit, arguments, message):
    with pytest.raises(fg.InputError, match=message):
        fit.risk(*arguments)


def test_listed_series_are_covered_in_their_order(fit):
    few = [("a", "UK"), ("h", "US"), ("c", "JP")]
    matrix = fit.covariance(series=few)
    pd.testing.assert_frame_equal(matrix, fit.covariance().loc[few, few])
    backwards = fit.sample.series[::-1]
    assert_allclose(fit.risk(np.arange(24), series=backwards).by_holding["weight"], np.arange(24))
    assert_allclose(matrix @ fit.risk_model(series=few).solve({few[1]: 1}), [0, 1, 0], atol=1e-12)
    with pytest.raises(fg.InputError, match="which `series` lacks"):
        fit.risk({("b", "US"): 1}, series=few)
    for series, message in ([], "at least one"), (few * 2, "only once"), (["a"], "not a series"):
        with pytest.raises(fg.InputError, match=message):
            fit.covariance(series=series)


def test_returns_that_never_move_are_refused():
    with pytest.raises(fg.InputError, match="No series' returns vary"):
        fitted(np.zeros((30, 4, 2)), None, (0, 0)).covariance()


def test_a_whole_market_is_solved_without_its_matrix(monkeypatch):
    fit = fitted(np.random.default_rng(0).normal(size=(30, 400, 25)), None)
    monkeypatch.setattr(_memory, "available_memory", lambda: 5e8)
    with pytest.raises(fg.InputError, match=r"10,000 series takes 0.8 GB.*fit.risk_model\(\)"):
        fit.covariance()
    tracemalloc.start()
    solved = fit.risk_model().solve(1)
    variance = fit.risk(solved / solved.sum()).variance
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert variance == pytest.approx(1 / solved.sum())
    assert peak < 8e7  # a tenth of the matrix


@pytest.mark.parametrize("most", [1, 6, 10])
@pytest.mark.parametrize("periods", [20, 100])
def test_a_compact_form_has_few_factors_and_keeps_every_variance(periods, most):
    returns, factors, _ = market(periods, rows=30)
    fit = fitted(returns, factors)
    model = fit.risk_model(max_factors=most)
    exposures = model.exposures
    assert exposures.shape[1] == most < fit.risk_model().exposures.shape[1]
    rebuilt = exposures @ model.factor_covariance @ exposures.T + np.diag(model.specific_variances)
    assert_allclose(rebuilt, model.covariance(), atol=1e-15)
    assert_allclose(np.diag(rebuilt), np.diag(fit.covariance()))


def test_a_compact_form_with_the_true_number_of_factors_loses_nothing():
    returns, factors, truth = market(1000, rows=30)
    fit = fitted(returns, factors)
    full, compact = (
        ratios(fit.risk_model(half_life=None, max_factors=most).covariance(), truth)
        for most in (None, 7)
    )
    assert compact[1] / compact[0] <= full[1] / full[0]


def test_optimized_risk_comes_nearer_to_the_truth():
    plain, allowed = [], []
    for seed in range(20):
        returns, factors, truth = market(60, rows=100, seed=seed)
        model = fitted(returns, factors).risk_model(half_life=None)
        weights = model.solve(1).to_numpy()
        true = (weights @ truth @ weights) ** 0.5
        plain.append(true / model.risk(weights).volatility)
        allowed.append(true / model.risk(weights, optimized=True).volatility)
    assert np.median(plain) > 1.25
    assert 0.8 < np.median(allowed) < 1.25


def test_takeover_targets_do_not_inflate_the_allowance_for_an_optimizer():
    returns, factors, _ = market(240, rows=60, columns=1)
    with_bids = returns.copy()
    with_bids[60:, 0] /= 30  # a bid pins the price
    with_bids[:180, 1] /= 30  # until it is withdrawn
    weights = np.r_[0, 0, np.resize([1, -1], 58)]

    def allowance(values):
        model = fitted(values, factors).risk_model(half_life=None)
        return model.risk(weights, optimized=True).volatility / model.risk(weights).volatility

    assert allowance(with_bids) == pytest.approx(allowance(returns), rel=0.15)


def test_simulated_data_stay_marked():
    data = fg.simulate(60, 6, 4, seed=0)
    fit = fg.MatrixFactorModel(data.returns, data.factors).fit((1, 1))
    assert fit.covariance().attrs["simulated"]
    assert fit.backtest(draws=19).attrs["simulated"]
    assert "simulated" in repr(fit.risk(1))
    assert "simulated" in repr(fit.risk_model())
