"""Risk premia, against linearmodels, the published formulas as plain algebra, and known truth."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from small_study import write_study

import factorgrid as fg
from factorgrid.analysis.pricing import study_alphas, study_premia
from factorgrid.errors import InputError

RTOL = 1e-8  # the same sums in another order
METHODS = ["two-pass", "three-pass"]
TRUTH = np.array([0.5, 0.3, 0.6])


def draw(periods=240, series=60, seed=0):
    """Draw monthly returns in percent on three priced factors, whose betas are correlated."""
    rng = np.random.default_rng(seed)
    factors = TRUTH + rng.normal(size=(periods, 3)) * [4, 3, 3]
    betas = rng.normal([1, 0.3, 0.8], 0.5, (series, 3))
    return factors @ betas.T + rng.normal(0, 2, (periods, series)), factors


def with_listings(returns, seed=0):
    """Keep each series for half of the periods, or what the sample has of that half."""
    periods, series = returns.shape
    starts = np.random.default_rng(seed).integers(-periods // 3, periods * 5 // 6, series)
    age = np.arange(periods)[:, None] - starts
    return np.where((age >= 0) & (age < periods // 2), returns, np.nan)


def premia(y, x, method="two-pass", **settings):
    return fg.MatrixFactorModel(y, x).premia(method, **settings)


@pytest.mark.parametrize("zero_beta", [False, True])
def test_two_passes_are_linearmodels(zero_beta):
    pricing = pytest.importorskip("linearmodels.asset_pricing")
    y, x = draw(2000, 25)
    theirs = pricing.LinearFactorModel(y, x, risk_free=zero_beta).fit()
    found = premia(y, x, zero_beta=zero_beta)
    assert_allclose(found["premium"], np.roll(theirs.risk_premia, -zero_beta), rtol=RTOL)
    # Their GMM errors estimate the same variance without assuming that the noise is independent.
    assert_allclose(found["std_error"], np.roll(theirs.risk_premia_se, -zero_beta), rtol=0.03)


@pytest.mark.parametrize("zero_beta", [False, True])
def test_the_standard_errors_are_shankens(zero_beta):
    y, x = draw()
    first = np.linalg.lstsq(sm.add_constant(x), y)[0]
    noise = np.cov((y - sm.add_constant(x) @ first).T)
    weights = np.linalg.pinv(sm.add_constant(first[1:].T, prepend=False)[:, : 3 + zero_beta])
    expected = weights @ y.mean(axis=0)
    sharpe = expected[:3] @ np.linalg.solve(np.cov(x.T, ddof=0), expected[:3])
    covariance = (1 + sharpe) * weights @ noise @ weights.T + np.pad(np.cov(x.T), (0, +zero_beta))
    errors = np.sqrt(covariance.diagonal() / 240)
    found = premia(y, x, zero_beta=zero_beta)
    assert_allclose(found["std_error"], errors, rtol=RTOL)
    assert_allclose(found["p_value"], 2 * stats.t.sf(abs(expected / errors), 239), rtol=1e-6)
    assert_allclose(found["mean"][:3], x.mean(axis=0))


def test_with_gaps_each_period_uses_its_own_series_and_a_thin_one_is_skipped():
    panel = pytest.importorskip("linearmodels.panel")
    y, x = draw(series=120)
    y = with_listings(y)
    y[50, np.flatnonzero(~np.isnan(y[50]))[1:]] = np.nan
    found = premia(y, x)
    y[50] = np.nan
    betas = [sm.OLS(each, sm.add_constant(x), missing="drop").fit().params[1:] for each in y.T]
    long = pd.DataFrame(y.T).stack().dropna()
    exposures = pd.DataFrame(betas).reindex(long.index, level=0)
    assert_allclose(found["premium"], panel.FamaMacBeth(long, exposures).fit().params, rtol=RTOL)
    assert set(found["periods"]) == {239}


def newey_west(parts, lags):
    total = parts.T @ parts
    for lag in range(1, lags + 1):
        cross = parts[lag:].T @ parts[:-lag]
        total += (1 - lag / (lags + 1)) * (cross + cross.T)
    return total / len(parts)


def test_three_passes_are_giglio_and_xius_formulas():
    y, x = draw()
    g, centred = x[:, 0] + np.random.default_rng(1).normal(0, 25, 240), y - y.mean(axis=0)
    v = np.linalg.svd(centred, full_matrices=False)[0][:, :4] * 240**0.5
    beta = centred.T @ v / 240
    gamma = np.linalg.lstsq(beta, y.mean(axis=0))[0]
    third = sm.OLS(g, sm.add_constant(v)).fit()
    eta = third.params[1:]
    pi = newey_west(np.hstack([third.resid[:, None] * v, v]), 3)
    phi = gamma @ pi[:4, :4] @ gamma + 2 * gamma @ pi[:4, 4:] @ eta + eta @ pi[4:, 4:] @ eta
    wald = 235 * eta @ np.linalg.solve(pi[:4, :4], eta)
    freedom = 235 * 1.5 / 4
    weak = stats.f.sf(wald * (freedom - 3) / (4 * freedom), 4, freedom - 3)

    found = premia(y, g, "three-pass", latent_factors=4, bandwidth=3).iloc[0]

    ours = found[["premium", "std_error", "r_squared", "weak_p_value"]]
    assert_allclose(ours, [eta @ gamma, (phi / 240) ** 0.5, third.rsquared, weak], rtol=1e-6)
    constant = np.linalg.lstsq(sm.add_constant(beta), y.mean(axis=0))[0]
    found = premia(y, g, "three-pass", latent_factors=4, zero_beta=True)
    assert_allclose(found["premium"], [eta @ constant[1:], constant[0]], rtol=1e-6)
    assert found.index[-1] == "zero-beta rate"


@pytest.mark.parametrize("gaps", [False, True])
def test_a_factor_left_out_biases_two_passes_and_not_three(gaps):
    y, x = draw(600, 200)
    y, x = y - y.mean(axis=0) + np.linalg.lstsq(x, y)[0].T @ TRUTH, x - x.mean(axis=0) + TRUTH
    two, three = (premia(with_listings(y) if gaps else y, x[:, :2], m) for m in METHODS)
    assert two.at[0, "premium"] - TRUTH[0] > 0.3
    assert_allclose(three["premium"], TRUTH[:2], atol=0.05)  # the factors' means are exact here
    assert set(three["latent_factors"]) == {3 + 2}


def test_a_useless_factor_is_weak_and_so_for_two_passes_is_a_noisy_copy():
    def weak(method, seed):
        y, x = draw(120, 30, seed)
        noise = np.random.default_rng([seed, 1]).normal(size=(120, 2))
        x = np.column_stack([x, noise[:, 0], x[:, 0] + noise[:, 1]])
        return premia(y, x, method)["weak_p_value"] > 0.05

    two, three = (sum(weak(method, seed) for seed in range(40)) for method in METHODS)
    fewest = stats.binom.ppf(0.001, 40, 0.95)
    assert min(two[3], two[4], three[3]) >= fewest
    assert two[1] == three[1] == three[4] == 0


@given(st.integers(0, 99), st.sampled_from(METHODS), st.floats(-6, 6), st.booleans())
def test_units_and_the_order_of_the_series_do_not_matter(seed, method, power, gaps):
    y, x = draw(90, 40, seed)
    y[: 30 * gaps, :10] = np.nan
    scales = np.array([1e3, 1, 1e-3])
    other = fg.MatrixFactorModel(10**power * y[:, ::-1], x * scales, standardize=True)
    plain, changed = premia(y, x, method), other.premia(method)
    assert_allclose(changed["premium"], scales * plain["premium"], rtol=1e-5)
    unitless = ["t_value", "r_squared", "latent_factors"]
    assert_allclose(changed[unitless], plain[unitless], rtol=1e-5)


@pytest.mark.parametrize("method", METHODS)
def test_columns_are_priced_together_only_if_they_share_their_factors(method):
    (y, x), (other_y, other_x) = draw(), draw(seed=1)
    assert_allclose(premia(y.reshape(240, 20, 3), x, method), premia(y, x, method), rtol=1e-6)
    absent = np.full_like(y, np.nan)
    found = premia(np.dstack([y, other_y, absent]), np.dstack([x, other_x, x]), method)
    assert found.index.names == ["column", "factor"]
    assert_allclose(found.loc[1], premia(other_y, other_x, method), rtol=1e-6)
    assert found.loc[2, "premium"].isna().all()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", METHODS)
def test_returns_without_noise_earn_the_factors_means(method):
    x = draw()[1]
    found = premia(x @ np.random.default_rng(0).normal(size=(3, 30)), x, method)
    assert_allclose(found["premium"], x.mean(axis=0), rtol=1e-6)
    assert (found["weak_p_value"] < 1e-6).all()


def test_bad_input_is_refused():
    y, x = draw()
    for data, settings, message in [
        ((y, None), {}, "no known factors"),
        ((y[:, :3], x), {}, "at least 4"),
        ((y * 0, x), {}, "at least 4"),
        ((y, x), {"method": "gmm"}, "Unknown method 'gmm'"),
        ((y, x), {"latent_factors": 31}, "allow at most 30"),
        ((y, x), {"latent_factors": 0}, "latent_factors must be"),
        ((y, x), {"bandwidth": -1}, "bandwidth is -1"),
    ]:
        with pytest.raises(InputError, match=message):
            premia(*data, **settings)


def test_the_latex_table_has_the_numbers_and_keeps_names_as_text(tmp_path):
    y, x = draw()
    factors = pd.DataFrame(x / 100, columns=["R&D", "b_2", "c"])
    factors.attrs["simulated"] = 1
    found = premia(y / 100, factors, "three-pass")
    latex = found.to_latex(tmp_path / "premia.tex", percent=True, label="mine")
    premium, error = 100 * found.loc["R&D", ["premium", "std_error"]]
    assert rf"R\&D & {premium:.3f} & ({premium / error:.2f}) &" in latex
    assert all(text in latex for text in ("three-pass", "Simulated data", "tab:mine", "percent"))
    assert (tmp_path / "premia.tex").read_text() == latex
    assert f"{premium / 100:.5f}" in found.to_latex()


def test_a_study_prices_excess_returns_and_needs_enough_series(tmp_path):
    y, x = (part / 100 for part in draw(series=24))
    months = pd.date_range("2000-01-31", periods=240, freq="ME", name="date")
    pd.DataFrame(y + 0.002, months).add_prefix("P").to_csv(tmp_path / "returns.csv")
    factors = pd.DataFrame(x, months, ["Mkt-RF", "SMB", "HML"]).assign(RF=0.002)
    factors.to_csv(tmp_path / "factors.csv")
    (tmp_path / "grid.yaml").write_text(
        "grid: {returns: {file: returns.csv, units: decimal}, shape: [6, 4]}\n"
        "factors: {file: factors.csv, units: decimal}\n"
    )
    table = study_premia(fg.load_study(tmp_path / "grid.yaml"))
    for method, lines in table.groupby("method"):
        assert_allclose(lines["premium"], premia(y, x, method)["premium"], rtol=1e-6)
    assert table[["column", "factor"]].to_numpy().tolist() == [["", f] for f in factors][:3] * 2
    assert_allclose(table["annual_premium"], 12 * table["premium"])
    (tmp_path / "few").mkdir()
    with pytest.raises(InputError, match="at least 20"):
        study_premia(fg.load_study(write_study(tmp_path / "few")))


@pytest.mark.filterwarnings("ignore::factorgrid.DataWarning")
@pytest.mark.parametrize("leavers", [0, 5])
def test_a_market_is_priced_by_ticker_and_its_leavers_lift_the_warning_of_survivors(
    tmp_path, leavers
):
    y, x = (part / 500 for part in draw(series=30))
    days = pd.bdate_range("2022-01-03", periods=240, name="date")
    prices = pd.DataFrame(100 * np.cumprod(1 + y, axis=0), days).add_prefix("S")
    prices.iloc[150:, :leavers] = np.nan
    factors = pd.DataFrame(x, days, ["Mkt-RF", "SMB", "HML"]).assign(RF=0.0001)
    prices.to_csv(tmp_path / "prices.csv")
    factors.to_csv(tmp_path / "factors.csv")
    (tmp_path / "study.yaml").write_text(
        "market: {prices: prices.csv, factors: {file: factors.csv, units: decimal}}"
    )
    study = fg.load_study(tmp_path / "study.yaml")
    model = fg.auto_fit(prices.pct_change(fill_method=None), factors, 1, excess_returns=True).model

    alphas, tests = study_alphas(study)

    expected = model.test_alphas().alphas
    assert_allclose(alphas["alpha"], expected[alphas["ticker"]], rtol=1e-6)
    assert tests["survivors"].item() == (leavers == 0)
    found = study_premia(study).query("method == 'three-pass'")
    assert_allclose(found["premium"], model.premia("three-pass")["premium"], rtol=1e-6)


def stocks(periods, series, seed=0):
    """Draw monthly returns of single stocks, whose betas are as uncertain as they are different."""
    rng = np.random.default_rng(seed)
    factors = rng.normal(TRUTH, [4.5, 3, 3], (periods, 3))
    betas = rng.normal([[1], [0.5], [0.2]], [[0.35], [0.6], [0.6]], (3, series))
    return factors @ betas + rng.normal(0, 12, (periods, series)), factors


def test_many_series_get_shankens_bias_correction():
    y, x = stocks(60, 1000)
    fits = [sm.OLS(each, sm.add_constant(x)).fit(cov_type="HC2") for each in y.T]
    betas = sm.add_constant(np.array([fit.params[1:] for fit in fits]), prepend=False)
    noise = np.pad(sum(fit.cov_params() for fit in fits), (0, 1))
    # A mean return is the alpha plus the betas times the factors' means.
    of_means = noise[1:] @ np.r_[1, x.mean(axis=0), 0]
    expected = np.linalg.solve(betas.T @ betas - noise[1:, 1:], betas.T @ y.mean(axis=0) - of_means)

    found = premia(y, x, zero_beta=True)

    assert_allclose(found["premium"], expected, rtol=RTOL)
    plain = np.linalg.lstsq(betas, y.mean(axis=0))[0]
    assert_allclose(found["premium"] - found["correction"], plain, rtol=RTOL)


@pytest.mark.filterwarnings("ignore::factorgrid.DataWarning")
@pytest.mark.parametrize("method", METHODS)
def test_a_zero_beta_rate_of_zero_holds_for_many_short_series(method):
    runs = [premia(*stocks(60, 1000, seed), method, zero_beta=True).iloc[-1] for seed in range(20)]
    table = pd.DataFrame(runs)
    assert (table["p_value"] < 0.05).sum() <= stats.binom.ppf(0.999, 20, 0.05)
    assert table["premium"].abs().mean() < (table["premium"] - table["correction"]).abs().mean()


def test_three_passes_undo_the_noise_in_components_of_few_stocks():
    y, x = stocks(20_000, 90)
    found = premia(y, x, "three-pass", latent_factors=3)
    assert_allclose(found["premium"], x.mean(axis=0), rtol=0.1)
    assert (found["premium"] - found["correction"])[2] < 0.75 * x[:, 2].mean()


def test_three_passes_warn_of_a_factor_that_the_components_miss():
    y, x = draw(2000, 100)
    with pytest.warns(fg.DataWarning, match="components miss part of"):
        found = premia(y, x, "three-pass", latent_factors=1)
    errors = (found["premium"] - x.mean(axis=0)).abs()
    assert (errors < 2 * found["std_error"]).all()
    assert (errors > 2 * np.sqrt(found["std_error"] ** 2 - found["bias_allowance"] ** 2)).any()
    assert "allow for a possible bias" in " ".join(found.to_latex().split())
