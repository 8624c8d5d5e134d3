"""The risk backtest and its exhibits, on simulated returns."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from layout import assert_tidy
from numpy.testing import assert_allclose
from runs import run
from sklearn.covariance import ledoit_wolf
from small_study import write_study

import factorgrid as fg
from factorgrid.analysis.risk import backtest
from factorgrid.analysis.risk._backtest import COLUMNS
from factorgrid.analysis.risk._schedule import Schedule
from factorgrid.data._timeline import Timeline
from factorgrid.estimation._options import Options
from factorgrid.report._risk import METHODS, backtest_table
from factorgrid.report.figures._risk import plot_backtest
from factorgrid.support._csv import read_table

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
OPTIONS = Options(ranks=(1, 1), missing="impute")


def market(periods=200, frequency="B", seed=0):
    rng = np.random.default_rng(seed)
    factors = rng.normal(0, 0.01, (periods, 2, 2))
    returns = rng.normal(0.6, 0.5, (6, 2)) @ factors + rng.normal(0, 0.01, (periods, 6, 2))
    time = {"time": pd.date_range("2001-01-01", periods=periods, freq=frequency)}
    return xr.DataArray(returns, time, ("time", "row", "column")), factors


@pytest.fixture(scope="module")
def fit():
    return fg.MatrixFactorModel(*market(), standardize=True).fit((1, 1))


@pytest.fixture(scope="module")
def table(fit):
    return fit.backtest(80, 50, half_life=60)


def model_covariance(returns, factors, horizon):
    fit = fg.MatrixFactorModel(returns, factors, standardize=True).fit((1, 1))
    return fit.covariance(horizon, 60).to_numpy() / horizon


def known_and_diagonal(returns, factors, _):
    designs = [np.column_stack([np.ones(len(factors)), factors[:, :, j]]) for j in range(2)]
    parts = [x @ np.linalg.lstsq(x, returns[:, :, j])[0] for j, x in enumerate(designs)]
    known = np.stack(parts, axis=2).reshape(len(returns), -1)
    return np.cov(known.T) + np.diag((returns.reshape(known.shape) - known).var(0, ddof=1))


BY_HAND = {
    "model": model_covariance,
    "linear": lambda returns, *_: ledoit_wolf(returns.reshape(len(returns), -1))[0],
    "known_diagonal": known_and_diagonal,
}


@pytest.mark.parametrize("horizon", [1, 5])
@pytest.mark.parametrize("method", BY_HAND)
def test_the_table_is_a_plain_loop_over_past_windows(table, method, horizon):
    returns, factors = map(np.asarray, market())
    earned, predicted, weights = [], [], []
    for start in (80, 130, 180):
        seen = slice(start - 80, start)
        covariance = BY_HAND[method](returns[seen], factors[seen], horizon)
        solved = np.linalg.solve(covariance, np.ones(12))
        weights.append(held := solved / solved.sum())
        for day in returns[start : start + 50]:
            earned.append(day.ravel() @ held)
            predicted.append(held @ covariance @ held)
    year = 365.25 * 199 / 277  # 200 business days span 277 days
    sums = pd.Series(earned - np.mean(earned)).rolling(horizon).sum()
    line = table.set_index(["method", "horizon"]).loc[method, horizon]
    assert line["realized"] == pytest.approx(np.sqrt(year / horizon * (sums**2).mean()))
    assert line["predicted"] == pytest.approx(np.sqrt(year * np.mean(predicted)))
    assert line["turnover"] == pytest.approx(np.abs(np.diff(weights, axis=0)).sum() / 2)
    assert line["gross_exposure"] == pytest.approx(np.abs(weights).sum() / 3)
    if horizon == 1:
        surprises = sums**2 / predicted
        by_refit = surprises.groupby(np.arange(120) // 50).transform("mean")
        assert line["bias"] == pytest.approx(np.sqrt(surprises.mean()))
        assert line["qlike"] == pytest.approx(np.mean(by_refit - np.log(by_refit) - 1))


def test_the_table_does_not_depend_on_how_the_model_is_fitted(table):
    returns, factors = market()
    options = Options("projected", (2, 2), exposures="column")
    other = backtest(returns, factors, options, 80, 50, half_life=60, standardize=False, draws=19)
    assert_allclose(other["realized"], table["realized"])


def test_differences_are_the_models_less_the_rivals(table):
    daily = table.query("horizon == 1").set_index("method")
    assert list(daily.index) == list(METHODS)
    assert_allclose(daily["difference"], daily["realized"]["model"] - daily["realized"], atol=1e-15)
    assert (daily["lower"] <= daily["difference"]).all()
    assert (daily["difference"] <= daily["upper"]).all()


def test_in_a_stable_world_predictions_come_true_and_the_interval_has_the_right_width():
    returns, factors = market(4000)
    table = backtest(returns, factors, OPTIONS, 1000, 1000, half_life=None)
    daily = table.query("horizon == 1").set_index("method")
    assert_allclose(daily["realized"], daily["predicted"], rtol=0.06)
    # Any portfolio's covariance with the least-variance one is that one's variance.
    least, equal = daily["realized"][["model", "equal"]]
    error = np.sqrt((least**2 + equal**2 - 2 * least**3 / equal) / (2 * 3000))
    width = daily["upper"]["equal"] - daily["lower"]["equal"]
    assert width == pytest.approx(2 * 1.96 * error, rel=0.2)


def test_a_series_is_not_held_before_it_has_a_history():
    returns, factors = market()
    returns[:150, 0], returns[:150, 1, 0] = np.nan, 0
    table = backtest(returns, factors, OPTIONS, 80, 50, draws=19)
    equal = table.query("method == 'equal' and horizon == 1").iloc[0]
    assert equal["realized"] == pytest.approx(
        returns.values.reshape(200, -1)[80:, 3:].mean(1).std() * (365.25 * 199 / 277) ** 0.5
    )
    assert table.notna().all(axis=None)
    returns[:150, 1:], returns[:150, 0, 0] = 0, factors[:150, 0, 0]
    with pytest.raises(fg.InputError, match="two series that trade"):
        backtest(returns, factors, Options(ranks=(0, 0), missing="impute"))


def test_a_stock_that_has_left_is_not_bought():
    returns, factors = market()
    returns[:, 0, 0] /= 10  # a takeover's target
    returns[70:, 0, 0] = np.nan
    table = backtest(returns, factors, OPTIONS, 80, 120, draws=19).query("horizon == 1")
    realized = table.set_index("method")["realized"] / table["periods_per_year"][0] ** 0.5
    assert realized["equal"] == pytest.approx(
        returns.values.reshape(200, -1)[80:, 1:].mean(1).std()
    )
    assert realized.min() > 0.003  # the noise of eleven stocks


def test_the_first_years_of_a_market_may_hold_one_stock():
    returns, factors = market(300)
    returns[:130, 1:] = returns[:130, 0, 1] = np.nan
    table = backtest(returns, factors, OPTIONS, 80, 40, draws=19)
    later = backtest(returns[120:], factors[120:], OPTIONS, 80, 40, draws=19)
    assert set(table["periods"]) == {100}
    assert_allclose(table["realized"], later["realized"], rtol=0.005)  # their years differ a little


def test_a_year_has_the_periods_that_the_calendar_has():
    returns, factors = market(1300)
    shared = np.random.default_rng(0).random(1300) > 0.18
    table = backtest(returns[shared], factors[shared], OPTIONS, 500, 600, draws=19)
    assert table["periods_per_year"][0] == pytest.approx(shared.sum() / 1300 * 261, rel=0.01)


def test_own_portfolios_get_lines_with_the_covariances_prediction(fit, table):
    returns, factors = map(np.asarray, market())
    own = {"pair $1": {(0, 0): 1, (1, 1): -1}, "alike": 1 / 12}
    found = fit.backtest(80, 50, half_life=60, portfolios=own)
    released = found[found["method"].isin(list(METHODS))].reset_index(drop=True)
    pd.testing.assert_frame_equal(released, table)
    lines = found.query("horizon == 1").set_index("method")
    assert_allclose(lines.loc["alike"], lines.loc["equal"], atol=1e-12)
    weights, year = np.eye(12)[0] - np.eye(12)[3], lines["periods_per_year"].iloc[0]
    predicted = [
        weights @ model_covariance(returns[t - 80 : t], factors[t - 80 : t], 1) @ weights
        for t in (80, 130, 180)
    ]
    expected = np.var(returns[80:, 0, 0] - returns[80:, 1, 1]), np.average(predicted, 0, [5, 5, 2])
    assert_allclose(lines.loc["pair $1", ["realized", "predicted"]] ** 2 / year, expected)
    assert "pair $1" in backtest_table(results(fit, found)).frame["", "Method"].tolist()


def test_dated_weights_are_bought_at_the_next_refit():
    returns = market()[0][:, :, 0].to_pandas()
    weights = pd.DataFrame(np.eye(6)[:2], returns.index[[79, 130]])  # the second misses day 130
    table = fg.auto_fit(returns, ranks=1).backtest(80, 50, portfolios={"mine": weights}, draws=19)
    line = table.query("method == 'mine'").iloc[0]
    earned = np.r_[returns.iloc[80:180, 0], returns.iloc[180:, 1]]
    assert line["realized"] == pytest.approx(earned.std() * line["periods_per_year"] ** 0.5)


def test_an_own_portfolio_is_scored_only_while_it_holds_something():
    returns, factors = market(400)
    returns[:200, 0, 0] = np.nan
    table = backtest(returns, factors, OPTIONS, 80, 40, portfolios={"late": {(0, 0): 1}}, draws=19)
    assert table.query("method == 'late'")["bias"].iloc[0] == pytest.approx(1, abs=0.25)


def test_without_known_factors_their_rival_is_left_out():
    table = backtest(market()[0], None, Options(ranks="validate"), 100, 100, draws=19)
    assert set(METHODS) - set(table["method"]) == {"known_diagonal"}
    assert table["turnover"].isna().all()  # there is no second portfolio


@pytest.mark.parametrize(
    ("time", "expected"),
    [
        (pd.bdate_range("2001", periods=1000), (252, 63, (1, 5))),
        (pd.bdate_range("2001", periods=160, tz="Asia/Tokyo"), (80, 20, (1, 5))),
        (pd.bdate_range("2001", periods=40), (20, 5, (1,))),
        (pd.date_range("2001", periods=500, freq="W"), (104, 13, (1,))),
        (pd.period_range("2001", periods=400, freq="M"), (60, 12, (1,))),
        (pd.date_range("2001", periods=32, freq="ME"), (12, 3, (1,))),
        (pd.date_range("2001", periods=600, freq="h"), (252, 63, (1,))),
        (pd.RangeIndex(600), (252, 63, (1,))),
    ],
)
def test_the_schedule_follows_the_frequency_and_the_length(time, expected):
    plan = Schedule.of(Timeline.of(time), None, None)
    assert (plan.window, plan.step, plan.horizons) == expected


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"window": 190}, "200 periods are too few.*shorten the window"),
        ({"window": 5}, "window must be a whole number of at least 12"),
        ({"step": 0}, "step must be"),
        ({"portfolios": [1]}, "must be a dict"),
        ({"portfolios": {"equal": 1}}, "a name of its own"),
        ({"portfolios": {(0, 0): 1}}, "a name of its own"),
        ({"portfolios": {"none": 0}}, "holds nothing"),
        ({"draws": 5}, "draws are too few"),
    ],
)
def test_bad_settings_are_refused(fit, settings, message):
    with pytest.raises(fg.InputError, match=message):
        fit.backtest(**settings)


def results(fit, table):
    return SimpleNamespace(fit=fit, panel=fit.sample.to_panel(), table=lambda _: table)


def test_a_fit_draws_and_typesets_its_backtest(fit, table):
    figure = fit.plot.backtest(window=80, step=50, half_life=60)
    assert {"Weekly returns", "Yearly volatility (%)"} <= set(assert_tidy(figure))
    assert_allclose(figure.axes[0].lines[1].get_xdata(), 100 * table["realized"])
    assert f"Factor covariance & {100 * table['realized'][0]:.2f}" in fit.to_latex(
        "backtest", window=80, step=50, half_life=60
    )


def test_other_units_and_empty_tables_are_shown_as_what_they_are(fit):
    returns, factors = market(frequency="ME")
    in_percent = backtest(100 * returns, factors, OPTIONS, draws=19)
    assert "Yearly volatility" in assert_tidy(plot_backtest(in_percent))
    undated = backtest(returns.values, factors, OPTIONS, draws=19)
    assert "Volatility per period" in backtest_table(results(fit, undated)).frame
    empty = pd.DataFrame(columns=COLUMNS)
    assert "The study has no backtest." in assert_tidy(plot_backtest(empty))
    assert backtest_table(results(fit, empty)).frame.empty


@pytest.mark.slow
def test_a_study_too_short_for_its_backtest_records_that(tmp_path):
    target = "results/small/tables/backtest.csv"
    for window, refits in ((60, {3}), (150, set())):
        study = write_study(tmp_path, evaluation={"backtest": {"window": window, "step": 40}})
        run(tmp_path, target, study=study)
        assert set(read_table(tmp_path / target)["refits"]) == refits
    omissions = read_table(tmp_path / "results/small/steps/omissions/backtest_risk.csv")
    assert "too few for a backtest" in omissions["reason"][0]
