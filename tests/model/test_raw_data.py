"""What a fit finds in raw returns, what `clean` removes, and what it spares."""

import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from rough_market import rough_market

import factorgrid as fg

pytestmark = pytest.mark.filterwarnings("error::factorgrid.DataWarning")


def market(periods=400, stocks=30, freq="B", seed=0):
    """Draw returns with a market beta of 1 and three latent factors."""
    rng, size = np.random.default_rng(seed), 4.5 if freq == "ME" else 1
    dates = pd.date_range("2015-01-01", periods=periods, freq=freq)
    known = rng.normal(0, 0.01, (periods, 1))
    values = known + rng.normal(0, 0.008, (periods, 3))[:, np.arange(stocks) % 3]
    values += rng.normal(0, 0.01, (periods, stocks))
    returns = pd.DataFrame(size * values, dates, [f"S{n}" for n in range(stocks)])
    return returns, pd.DataFrame(size * known, dates, ["Mkt-RF"])


def scale_price(returns, series, period, factor):
    returns.iloc[period, series] = (1 + returns.iloc[period, series]) * factor - 1


def with_errors(freq="B"):
    returns, factors = market(freq=freq)
    scale_price(returns, 0, 100, 100), scale_price(returns, 0, 101, 1 / 100)
    scale_price(returns, 1, 150, 1 / 10)
    returns.iloc[200, 2], returns.iloc[210, 3] = -99.99, -1.5
    returns["TWIN"] = returns["S4"].round(6)
    return returns, factors


def quietly(*args, **kwargs):
    with warnings.catch_warnings(action="ignore", category=fg.DataWarning):
        return fg.auto_fit(*args, **kwargs)


@pytest.mark.parametrize("freq", ["B", "ME"])
def test_errors_are_listed_and_named_in_one_warning_but_not_changed(freq):
    returns, factors = with_errors(freq)
    with pytest.warns(fg.DataWarning, match="the worst in 'S2'.*clean=True") as caught:
        fit = fg.auto_fit(returns, factors, ranks=3)
    assert len(caught) == 1
    assert_allclose(fit.returns, returns, atol=1e-12)
    found = fit.suspects
    assert list(found.columns) == ["series", "date", "value", "kind", "removed"]
    assert not found["removed"].any()
    periods = returns.index.get_indexer(found["date"])
    assert sorted(zip(found["series"], periods, found["kind"], strict=True)) == [
        ("S0", 100, "bad tick"),
        ("S0", 101, "bad tick"),
        ("S1", 150, "split"),
        ("S2", 200, "missing code"),
        ("S3", 210, "impossible"),
        ("TWIN", 0, "copy"),
    ]


@pytest.mark.parametrize("unit", [1, 100])
def test_clean_gives_the_fit_of_the_data_without_their_errors(unit, tmp_path):
    returns, factors = (unit * table for table in with_errors())
    fit = fg.auto_fit(returns, factors, ranks=3, clean=True)
    mended = returns.drop(columns="TWIN")
    for period, series in ((100, 0), (101, 0), (150, 1), (200, 2), (210, 3)):
        mended.iloc[period, series] = np.nan
    assert_allclose(fit.fitted, fg.auto_fit(mended, factors, ranks=3).fitted, atol=1e-10)
    assert fit.excluded.to_dict() == {"TWIN": "a copy of 'S4'"}
    assert fit.suspects["removed"].all()
    fit.save(tmp_path / "fit.nc")
    assert_frame_equal(fg.load(tmp_path / "fit.nc").suspects, fit.suspects)


def test_a_grid_names_its_suspects_by_row_and_column(tmp_path):
    returns, factors = with_errors()
    grid = returns.iloc[:, 1:].set_axis(pd.MultiIndex.from_product([range(15), ["A", "B"]]), axis=1)
    fg.auto_fit(grid, factors, ranks=(2, 1), clean=True).save(tmp_path / "fit.nc")
    fit = fg.load(tmp_path / "fit.nc")
    assert set(fit.suspects["series"]) == {(0, "A"), (0, "B"), (1, "A"), (14, "B")}
    assert fit.excluded.to_dict() == {(14, "B"): "a copy of (1, 'B')"}


def test_a_price_of_zero_is_cleaned_and_otherwise_refused():
    returns, factors = market()
    returns.iloc[50:52, 0] = -1, np.inf
    assert fg.auto_fit(returns, factors, ranks=0, clean=True).returns["S0"].count() == 398
    with pytest.raises(fg.InputError, match="infinite"):
        fg.auto_fit(returns, factors, ranks=0)


def test_crashes_bids_and_bankruptcies_are_spared():
    returns, factors = market()
    returns.iloc[100:105, 0] = -0.3, -0.75, -0.2, 0.4, -0.15
    returns.iloc[150, 1], returns.iloc[160, 2] = -0.6, 0.7
    returns.iloc[300, 3], returns.iloc[301:, 3] = -0.9, np.nan
    fit = fg.auto_fit(returns, factors, ranks=3, clean=True)
    assert fit.suspects.empty
    assert_allclose(fit.returns, returns, atol=1e-12)


def test_a_halving_is_listed_and_kept_since_it_may_be_real():
    returns, factors = market()
    scale_price(returns, 5, 150, 1 / 2)
    with pytest.warns(fg.DataWarning, match="'S5'.*a real move can look the same"):
        fit = fg.auto_fit(returns, factors, ranks=0, clean=True)
    assert fit.suspects[["kind", "removed"]].to_numpy().tolist() == [["split", False]]


@pytest.mark.parametrize("frequency", ["daily", "weekly", "monthly"])
@pytest.mark.parametrize("seed", range(3))
def test_a_rough_but_sound_market_has_no_suspects_short_of_a_collapse(frequency, seed):
    sound = rough_market(frequency=frequency, seed=seed)
    found = quietly(sound.returns, sound.factors, ranks=0, clean=True).suspects
    # Over weeks and months its fat tails give a few falls that nothing tells from a split.
    assert found.empty if frequency == "daily" else (found["value"] < -0.45).all()
    assert (found["value"][found["removed"]] < -0.7).all()


@pytest.mark.parametrize("excess", [False, True])
def test_carried_prices_are_gaps_with_or_without_clean(excess):
    returns, factors = market()
    returns.iloc[:250, 0] = 0
    factors["RF"] = np.linspace(1e-4, 2e-4, 400)
    with pytest.warns(fg.DataWarning, match="'S0' stood still"):
        fit = fg.auto_fit(returns, factors, ranks=3, excess_returns=excess)
    y = (returns["S0"] - excess * factors["RF"])[250:]
    ordinary = sm.OLS(y, sm.add_constant(factors["Mkt-RF"][250:])).fit().params
    assert fit.betas.at["S0", "Mkt-RF"] == pytest.approx(ordinary["Mkt-RF"])
    assert fit.suspects.to_numpy().tolist() == [["S0", returns.index[0], 0.0, "stale", True]]
    assert fit.r_squared(returns, factors).total == pytest.approx(fit.r_squared().total)


def test_cash_that_accrues_by_the_calendar_is_named_and_not_live():
    returns, factors = market()
    returns["CASH"] = np.where(returns.index.day_of_week == 0, 3e-4, 1e-4)
    with pytest.warns(fg.DataWarning, match="'CASH' hardly vary"):
        assert "CASH" not in fg.auto_fit(returns, factors, ranks=0).live


def test_plain_values_are_not_screened():
    values = market()[0]
    values.iloc[:100, 0], values.iloc[150, 1] = 0, -5
    long = values.rename_axis(index="date", columns="ticker").stack().to_frame("change")
    fit = fg.auto_fit(fg.make_panel(long, value="change", kind="values"), ranks=1)
    assert fit.suspects.empty
    assert fit.returns.notna().all(axis=None)


def test_the_papers_model_changes_nothing_and_still_lists_its_suspects():
    returns, factors = with_errors()
    found = fg.MatrixFactorModel(returns, factors).fit(0).suspects
    expected = quietly(returns, factors, ranks=0).suspects
    assert found["series"].tolist() == [(ticker, 0) for ticker in expected["series"]]
    assert_frame_equal(found.iloc[:, 1:], expected.iloc[:, 1:])


def test_shifted_dates_and_a_yearly_risk_free_rate_draw_warnings():
    returns, factors = market(120, freq="ME")
    with pytest.warns(fg.DataWarning, match="one month too early"):
        fg.auto_fit(returns.shift(-1), factors, ranks=0)
    with pytest.warns(fg.DataWarning, match="RF comes to 36% a year"):
        fg.auto_fit(returns, factors.assign(risk_free=0.03), ranks=0, excess_returns=True)
    with pytest.warns(fg.DataWarning, match="RF comes to 480% a year"):  # in percent
        fg.auto_fit(returns, factors.assign(risk_free=0.4), ranks=0, excess_returns=True)


def test_mistaken_tables_are_refused_by_name():
    returns, factors = market()
    fields = pd.concat(dict.fromkeys(["Close", "High", "Low"], returns), axis=1)
    with pytest.raises(fg.InputError, match="fields of a price download"):
        fg.auto_fit(fields)
    with pytest.raises(fg.InputError, match="'const' is constant"):
        fg.auto_fit(returns, factors.assign(const=1.0))


@pytest.mark.parametrize("period", [100, 380])
@pytest.mark.parametrize("jump", [3.0, 99.0])
def test_one_extreme_return_does_not_choose_the_ranks(period, jump):
    returns, factors = market()
    returns.iloc[period, 0] = jump
    assert quietly(returns, factors).ranks == (3, 1)


def test_factors_are_found_when_all_stocks_are_replaced_each_year():
    returns, factors = market(750, 90)
    returns = returns.where(np.arange(750)[:, None] // 250 == np.arange(90) // 30)
    assert fg.auto_fit(returns, factors).ranks[0] >= 9


def test_a_series_without_training_returns_is_not_scored():
    returns, factors = market()
    late = returns.assign(NEW=50 * returns["S0"].shift(7).where(np.arange(400) >= 330).abs())
    scores = [
        quietly(table, factors, ranks=3).compare().iloc[0].filter(like="holdout")
        for table in (returns, late)
    ]
    assert len(scores[0]) > 1
    assert_allclose(*(each.astype(float) for each in scores), atol=1e-3)


def test_gaps_do_not_hide_a_second_factor_behind_a_dominant_one():
    rng = np.random.default_rng(1)
    loadings = np.column_stack([rng.uniform(0.5, 1.5, 30), rng.normal(size=30)])
    values = rng.normal(0, [300, 1], (300, 2)) @ loadings.T + rng.normal(0, 0.3, (300, 30))
    values[:100, :5] = values[200:, 5:10] = np.nan
    assert np.nanstd(fg.auto_fit(values, ranks=2).residuals) < 0.3


def test_raw_us_prices_lose_their_junk_and_keep_their_crashes(shared):
    prices = pd.read_parquet(shared / "data/raw-markets/us.parquet")["2007":"2013"]
    fit = quietly(prices.pct_change(fill_method=None), ranks=0, clean=True)
    for ticker, day in [("CBE", "2011-11-23"), ("BRK.B", "2010-01-21"), ("CRM", "2013-04-18")]:
        assert np.isnan(fit.returns.at[day, ticker])
    assert not {"AIG", "STT", "HIG"} & set(fit.suspects["series"])


@pytest.mark.parametrize("unit", [1, 100])
def test_many_impossible_returns_do_not_switch_the_screen_off(unit):
    returns, factors = market(60, freq="ME")
    returns.iloc[20, :10] = -np.linspace(1.5, 30, 10)  # as from a price of -99.99
    scale_price(returns, 12, 40, 100)
    fit = fg.auto_fit(unit * returns, unit * factors, ranks=0, clean=True)
    assert fit.suspects["kind"].tolist() == [*["impossible"] * 10, "jump"]


def test_a_date_on_which_every_price_is_wrong_is_no_market_move():
    returns, factors = market()
    returns.iloc[100:102] = (1 + returns.iloc[100:102]) * np.array([[100], [0.01]]) - 1
    fit = fg.auto_fit(returns, factors, ranks=0, clean=True)
    assert_allclose(fit.returns, returns.drop(returns.index[100:102]))


def test_a_series_in_percent_among_decimals_is_left_out_whole():
    returns, factors = market()
    with pytest.warns(fg.DataWarning, match="left out: 'S0'"):
        fit = fg.auto_fit(returns.assign(S0=100 * returns["S0"]), factors, ranks=0, clean=True)
    assert set(fit.suspects["series"]) == {"S0"}
