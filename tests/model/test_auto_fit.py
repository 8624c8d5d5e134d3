"""One call on a market whose stocks come and go."""

import pickle
import warnings
from collections import UserDict
from concurrent.futures import ThreadPoolExecutor
from types import MappingProxyType

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal, assert_series_equal
from planted import labelled, planted

import factorgrid as fg

pytestmark = pytest.mark.filterwarnings("ignore:.*too short to fit")

TICKERS = ["RF", "CMA", "NA", "LATE", "GONE", "TINY", *(f"S{n}" for n in range(34))]
NAMES = ["Mkt-RF", "CMA"]


@pytest.fixture(scope="module")
def market():
    """Return 40 stocks' returns as pct_change gives them, and factors that cover more dates."""
    rng = np.random.default_rng(0)
    days = pd.bdate_range("2020-01-01", periods=420)
    factors = pd.DataFrame(rng.normal(0.001, 0.01, (420, 2)), days, NAMES)
    values = factors.to_numpy() @ rng.normal(1, 0.3, (2, 40)) + rng.normal(0, 0.01, (420, 40))
    values += rng.normal(0, 0.01, (420, 3)) @ rng.normal(size=(3, 40))
    returns = pd.DataFrame(values, days, TICKERS)[10:410].copy()
    returns.iloc[0] = returns.iloc[:250, 3] = returns.iloc[150:, 4] = returns.iloc[:-12, 5] = np.nan
    return returns, factors.assign(RF=np.linspace(0, 2e-4, 420))


@pytest.fixture(scope="module")
def fit(market):
    with pytest.warns(fg.DataWarning, match="1 of 40 series are too short.*'TINY'") as caught:
        fit = fg.auto_fit(*market)
    assert [warning.filename for warning in caught] == [__file__]
    return fit


def ordinary(returns, factors):
    design = sm.add_constant(factors.drop(columns="RF").loc[returns.index])
    fits = {name: sm.OLS(y, design, missing="drop").fit().params for name, y in returns.items()}
    return pd.DataFrame(fits).T


def test_it_finds_the_rank_and_says_who_is_left_out_or_gone(fit):
    assert (fit.ranks, fit.converged) == ((3, 1), True)
    assert fit.excluded.to_dict() == {"TINY": "12 returns, and 20 are needed"}
    assert set(TICKERS) - set(fit.live) == {"GONE", "TINY"}
    assert "TINY" in fit.summary()


@pytest.mark.parametrize("excess", [False, True])
def test_the_betas_are_statsmodels(market, excess):
    returns, factors = market
    fit = fg.auto_fit(returns, factors, ranks=2, excess_returns=excess)
    returns = returns.drop(columns="TINY").sub(excess * factors["RF"], axis=0).loc[returns.index]
    expected = ordinary(returns, factors)
    assert_frame_equal(fit.betas, expected[NAMES], check_names=False, rtol=1e-10)
    assert_series_equal(fit.intercepts, expected["const"], check_names=False, rtol=0, atol=1e-14)
    assert fit.ranks == (2, 1)


def test_the_real_members_betas_are_statsmodels(shared):
    folder = shared / "data" / "us-members"
    returns = fg.read_prices(folder / "prices.csv").pct_change(fill_method=None)
    factors = fg.read_factors(folder / "factors.csv")
    fit = fg.auto_fit(returns, factors, ranks=5)
    assert len(fit.betas) >= 600
    expected = ordinary(returns[fit.betas.index], factors).drop(columns="const")
    assert_allclose(fit.betas, expected, rtol=0, atol=1e-9)


def test_results_are_keyed_by_the_ticker_alone(market, fit):
    fitted = [name for name in TICKERS if name != "TINY"]
    for table in (fit.betas, fit.coefficients, fit.std_errors, fit.row_loadings, fit.diagnostics()):
        assert table.index.tolist() == fitted
    for table in (fit.returns, fit.fitted, fit.residuals, fit.latent_signal, fit.forecast(2)):
        assert table.columns.tolist() == fitted
    assert_allclose(fit.residuals, (market[0] - fit.fitted)[fitted][1:], atol=1e-14)


def test_it_is_only_options_of_the_model(market, fit):
    model = fg.MatrixFactorModel(*market, standardize=True, listings=True)
    same = model.fit(3, "projected", exposures="column", intercept=True, missing="pairwise")
    assert_frame_equal(same.fitted, fit.fitted)
    assert fit.model.sample is fit.sample


def test_other_periods_may_lack_some_series_and_hold_new_ones(market, fit):
    returns, factors = market
    later = returns[-30:].drop(columns=["S0", "GONE", "TINY"]).assign(IPO=0.01).iloc[:, ::-1]
    with pytest.warns(fg.DataWarning, match="'IPO'") as caught:
        found = fit.predict(later, factors)
    assert len(caught) == 1
    assert found.columns.equals(later.columns)
    assert found["IPO"].isna().all()
    blanked = returns[-30:].drop(columns="TINY").assign(S0=np.nan)
    assert_allclose(found["S1"], fit.predict(blanked, factors)["S1"])
    with pytest.raises(fg.InputError, match="labels do not match"):
        fit.predict(later.add_suffix(".L"), factors)
    with pytest.raises(fg.InputError, match=r"Pick one day with \.loc"):
        fit.expected(later.iloc[-1])


def test_predict_gives_the_fitted_values_and_keeps_an_empty_day(market):
    returns, factors = market[0].drop(columns="TINY"), market[1]
    fit = fg.auto_fit(returns, factors, 3, excess_returns=True)
    found = fit.predict(returns, factors.loc[returns.index[1] :])
    assert found.iloc[0].isna().all()
    assert_allclose(found[1:], fit.fitted)


@pytest.mark.parametrize("excess", [False, True])
def test_it_survives_saving_and_pickling(market, tmp_path, excess):
    numbered = market[0].set_axis(range(10_000, 10_040), axis=1)
    fit = fg.auto_fit(numbered, market[1], 3, excess_returns=excess)
    fit.save(tmp_path / "fit.nc")
    for again in (fg.load(tmp_path / "fit.nc"), pickle.loads(pickle.dumps(fit))):
        assert again.excluded.to_dict() == {10_005: "12 returns, and 20 are needed"}
        assert again.live.equals(fit.live)
        assert_frame_equal(again.betas, fit.betas)
        assert_allclose(again.fitted, fit.fitted)
        assert_allclose(
            again.model.fit(1, missing="pairwise").betas, fit.model.fit(1, missing="pairwise").betas
        )
        assert again.sample.includes_risk_free is not excess


def test_factors_that_do_not_suit_the_returns_are_refused(market):
    returns, factors = market
    with pytest.raises(fg.InputError, match=r"no value on 10 of the 399 dates.*isin"):
        fg.auto_fit(returns, factors[:-20])
    with pytest.raises(fg.InputError, match="returns are weekly and the factors daily"):
        fg.auto_fit(returns[::5], factors)
    with pytest.raises(fg.InputError, match="column RF"):
        fg.auto_fit(returns, factors[NAMES], excess_returns=True)
    with pytest.raises(fg.InputError, match="No series is long enough"):
        fg.auto_fit(returns[:15], factors)


def test_months_are_matched_whichever_day_dates_them(market):
    returns, factors = (table[-300:] for table in (market[0][:-1], market[1][:409]))
    ends = pd.date_range("1990-01-01", periods=300, freq="BME")
    starts = pd.date_range("1990-01-01", periods=300, freq="MS")
    fit = fg.auto_fit(returns.set_axis(ends), factors.set_axis(starts), 2)
    assert_frame_equal(fit.betas, fg.auto_fit(returns, factors, 2).betas)
    assert fit.returns.index.equals(ends)


def test_prices_and_percent_do_not_pass_silently(market):
    returns, factors = market[0].drop(columns="TINY"), market[1]
    with pytest.warns(fg.DataWarning, match="look like prices"):
        fg.auto_fit((1 + returns).cumprod(), factors, 1)
    for pair in ((returns, 100 * factors), (100 * returns, factors)):
        with pytest.warns(fg.DataWarning, match="percent"):
            fg.auto_fit(*pair, 1)
    with warnings.catch_warnings(action="error"):
        fg.auto_fit(100 * returns, 100 * factors, 1)


def test_it_needs_neither_factors_nor_labels(market):
    with warnings.catch_warnings(action="error", category=fg.SettingWarning):
        assert fg.auto_fit(market[0], market[1][["RF"]], 2).betas.shape == (39, 0)
    fit = fg.auto_fit(market[0].to_numpy(), market[1][NAMES][10:410].to_numpy(), 3)
    assert fit.excluded.index.tolist() == [5]
    assert fit.betas.isna().all(axis=1).to_numpy().nonzero()[0].tolist() == [5]


def test_a_grid_keeps_a_row_whose_cell_never_exists():
    returns, factors = labelled(*planted(spread=0.5))
    returns[:, 0, 0] = returns[12:, 1, 1] = np.nan
    fit = fg.auto_fit(returns, factors)
    assert fit.ranks == (2, 2)
    assert fit.excluded.index.tolist() == [("R1", "C1")]
    assert fit.betas.index[fit.betas.isna().any(axis=1)].tolist() == [("R0", "C0"), ("R1", "C1")]
    assert fit.fitted.isnull().sum() == 2 * len(returns)
    table = returns.stack(series=["row", "column"]).to_pandas().iloc[:, ::-1]
    assert_allclose(fit.predict(table, factors)["R2", "C3"], fit.fitted.sel(row="R2", column="C3"))
    turned = fit.predict(returns.transpose("column", "time", "row")[1:], factors[:, :, 1:])
    assert (turned.dims, turned.shape) == (("column", "time", "row"), (3, 200, 12))


# What the released calls now say or accept


def test_a_short_stock_does_not_stop_select():
    returns, factors = planted(ranks=(4, 1), shape=(150, 25, 1))
    returns[5:, 0] = np.nan
    with pytest.warns(fg.DataWarning, match="too short"):
        fit = fg.MatrixFactorModel(returns, factors, standardize=True).select().fit
    assert fit.excluded.index.tolist() == [(0, 0)]
    assert fit.betas.isna().any(axis=1).tolist() == [True] + [False] * 24


def test_pooled_betas_warn_once_and_only_where_they_mislead():
    fit = fg.MatrixFactorModel(*planted(spread=0.5)).fit((2, 2))
    with pytest.warns(fg.SettingWarning, match='exposures="column"'):
        first = fit.betas
    with warnings.catch_warnings(action="error"):
        assert_frame_equal(fit.betas, first)
        assert fg.MatrixFactorModel(*planted()).fit((2, 2)).betas.shape == (48, 2)


def test_the_risk_free_rate_is_not_silently_a_factor(market):
    returns, factors = market[0][1:].filter(like="S"), market[1][11:410]
    with pytest.warns(fg.DataWarning, match="'RF'.*excess_returns=True"):
        fg.MatrixFactorModel(returns, factors)
    model = fg.MatrixFactorModel(returns, factors, excess_returns=True)
    assert model.fit(2).coefficients.columns.tolist() == NAMES


def test_imputing_a_large_panel_names_the_quick_way():
    returns = planted(ranks=(1, 1), shape=(1000, 200, 1), known=0)[0]
    returns[0, 0] = np.nan
    with pytest.warns(fg.SettingWarning, match='missing="pairwise"'):
        fg.MatrixFactorModel(returns).fit(1, missing="impute")


def test_a_series_without_any_value_is_not_filled_around_zero():
    levels = 100 + planted()[0]
    levels[:, 0, 0] = np.nan
    fit = fg.MatrixFactorModel(levels, standardize=True).fit((1, 1), missing="impute")
    assert fit.fitted.isnull().sum() == fit.fitted[:, 0, 0].isnull().sum() == len(levels)


@pytest.mark.parametrize("mapping", [MappingProxyType, UserDict])
def test_row_groups_may_be_any_mapping(mapping):
    model = fg.MatrixFactorModel(*planted(shape=(100, 6, 4)))
    fit = model.fit((2, 2), row_groups=mapping(dict(enumerate("aabbcc"))))
    assert fit.options.row_groups == (0, 0, 1, 1, 2, 2)


def test_hasattr_answers_for_a_fit_without_a_likelihood(fit):
    assert not any(hasattr(fit, name) for name in ("loglike", "aic", "bic"))


def test_fits_in_threads_leave_the_warning_filters_alone():
    returns, factors = planted(shape=(60, 8, 4))
    returns[::7, 0] = np.nan

    def work(_):
        return fg.MatrixFactorModel(returns, factors).fit((2, 2), missing="impute").converged

    work(0)
    before = list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(work, range(24)))
    assert warnings.filters == before


@pytest.mark.parametrize(
    ("time", "expected"),
    [
        (pd.bdate_range(end="2024-03-01", periods=60), ["2024-03-04", "2024-03-05"]),
        (pd.date_range(end="2024-03-01", periods=60), ["2024-03-02", "2024-03-03"]),
        (pd.date_range(end="2024-03-01", periods=60, freq="W-FRI"), ["2024-03-08", "2024-03-15"]),
        (pd.date_range(end="2024-02-29", periods=60, freq="ME"), ["2024-03-31", "2024-04-30"]),
        (pd.date_range(end="2024-01-01", periods=60, freq="QS"), ["2024-04-01", "2024-07-01"]),
        (pd.period_range(end="2024Q4", periods=60, freq="Q"), ["2025Q1", "2025Q2"]),
        (pd.Index(range(1960, 2020)), ["2020", "2021"]),
    ],
)
def test_forecasts_have_their_dates(time, expected):
    returns = pd.DataFrame(planted(ranks=(1, 1), shape=(60, 5, 1), known=0)[0][:, :, 0], time)
    forecast = fg.MatrixFactorModel(returns).fit(1).forecast(2)
    assert forecast["step"].values.tolist() == [1, 2]
    assert forecast["time"].to_series().astype(str).tolist() == expected


def test_a_forecast_returns_to_the_constants():
    returns = 50 + planted(known=0)[0]
    forecast = fg.MatrixFactorModel(returns).fit((2, 2), intercept=True).forecast(100)
    assert_allclose(forecast[-1], returns.mean(axis=0), atol=0.1)
