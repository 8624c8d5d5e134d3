"""Dates that do not line up, padding, and what a study may do about faulty series."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from small_study import DAYS, tables, write_grid, write_study

import factorgrid as fg
from factorgrid.cli._check import check
from factorgrid.data import raw_values
from factorgrid.data._alarms import lead_lag
from factorgrid.data._periods import by_period_end

pytestmark = pytest.mark.filterwarnings("error::factorgrid.DataWarning")
ATOL = 1e-12


def market(dates, persistence=0.0, series=12):
    """Draw prices that follow a market factor, and that factor."""
    rng = np.random.default_rng(0)
    factor = pd.Series(rng.normal(0, 0.01, len(dates)), dates.rename("date"), name="Mkt-RF")
    factor = factor.ewm(alpha=1 - persistence).mean()
    returns = factor.to_numpy()[:, None] + rng.normal(0, 0.01, (len(dates), series))
    prices = pd.DataFrame(100 * np.cumprod(1 + returns, axis=0), factor.index).add_prefix("S")
    return prices, factor.to_frame()


@pytest.fixture
def study(tmp_path):
    def path(prices, factors, **settings):
        data = {"Rim": prices}, {"Rim": factors}, False
        return write_study(tmp_path, *data, factor_names=["Mkt-RF"], **settings)

    return path


def build(path):
    return fg.build_panel(fg.load_study(path))


YEARS = pd.bdate_range("2019-01-01", "2021-12-31")


def test_the_correlations_equal_numpys():
    prices, factors = market(YEARS)
    block = lead_lag(prices, factors)[1]
    inside, mean = np.flatnonzero(YEARS.year == 2020), prices.pct_change().mean(axis=1)
    for shift, found in block.correlations.items():
        expected = np.corrcoef(mean.iloc[inside], factors["Mkt-RF"].iloc[inside + shift])[0, 1]
        assert found == pytest.approx(expected)


@pytest.mark.parametrize(("move", "word"), [(-1, "early"), (1, "late")])
def test_one_shifted_year_is_named(study, move, word):
    prices, factors = market(YEARS)
    returns = prices.pct_change().fillna(0.0)
    returns.loc["2020"] = returns.shift(move).loc["2020"]
    prices = (1 + returns).cumprod()
    message = f"Rim: in 2020 the returns seem to be dated one session too {word}"
    with pytest.warns(fg.DataWarning, match=message):
        build(study(prices, factors))
    assert message in check(study(prices, factors))


def test_a_month_early_is_found_over_several_years(study):
    prices, factors = market(pd.date_range("2000-01-31", periods=120, freq="ME"))
    with pytest.warns(fg.DataWarning, match="from 2000 to 2009 .* one month too early"):
        build(study(prices.shift(-1)[:-1], factors))


def test_a_persistent_factor_is_no_shift(study):
    build(study(*market(YEARS, persistence=0.9)))


def test_a_market_that_trades_on_sundays_is_told_from_one_dated_a_day_early(study):
    prices, factors = market(YEARS)
    early = [table.shift(-1, freq="D") for table in (prices, factors)]
    assert build(study(*early)).sizes["time"] == len(YEARS) - 1
    repeated = pytest.warns(fg.DataWarning, match="20% of the sessions have no factors")
    with repeated, pytest.warns(fg.DataWarning, match="too early.*Sunday to Thursday.*`timezone`"):
        build(study(early[0], factors))


@pytest.mark.parametrize(("days", "weekday"), [(4, "Monday"), (5, "Sunday")])
def test_weeks_dated_by_their_first_day_are_doubted_or_moved(study, days, weekday):
    prices, factors = market(YEARS)
    fridays = prices[prices.index.day_of_week == 4]
    right = build(study(fridays, factors, factor_alignment="compound"))
    early = fridays.shift(-days, freq="D")
    with pytest.warns(fg.DataWarning) as caught:
        build(study(early, factors, factor_alignment="compound"))
    assert "one week too early" in str(caught[0].message)
    assert f"dated {weekday}" in str(caught[1].message)
    assert build(study(early, factors, factor_alignment="compound", weekly_dates="start")).equals(
        right
    )


def test_true_monday_closes_stay_where_they_are(study):
    prices, factors = market(YEARS)
    mondays = prices[prices.index.day_of_week == 0]
    panel = build(study(mondays, factors, factor_alignment="compound", weekly_dates="end"))
    assert list(panel.indexes["time"]) == list(mondays.index[1:])


def test_a_holiday_week_takes_its_own_factors(study):
    prices, factors = market(pd.date_range("2020-01-03", periods=60, freq="W-FRI"))
    thursday = prices.rename({pd.Timestamp("2020-04-10"): pd.Timestamp("2020-04-09")})
    assert_allclose(raw_values(build(study(thursday, factors)))[1][:, :, 0], factors[1:], atol=ATOL)


def test_no_value_is_lost_to_a_weeks_date():
    dates = pd.date_range("2020-01-03", periods=9, freq="W-FRI")
    weekly = pd.DataFrame(
        {"A": range(11)}, dates.union(pd.to_datetime(["2020-01-15", "2020-03-03"]))
    )
    assert by_period_end(weekly).equals(weekly)


@pytest.mark.parametrize("currency_move", [0, 0.004])
@pytest.mark.parametrize("sessions", ["traded", "XNYS"])
def test_padded_holidays_are_reported_and_can_be_left_out(study, currency_move, sessions):
    prices, factors = market(pd.bdate_range("2021-06-01", "2021-10-29"))
    returns, holidays = prices.pct_change()[1:], pd.to_datetime(["2021-07-05", "2021-09-06"])
    returns.loc[holidays] = currency_move
    with pytest.warns(fg.DataWarning, match=r"Rim: on 2 of .*2021-07-05, 2021-09-06.*`sessions`"):
        build(study(returns, factors, kind="returns"))
    panel = build(study(returns, factors, kind="returns", Rim={"sessions": sessions}))
    assert list(panel.indexes["time"]) == list(returns.index.drop(holidays))
    assert_allclose((1 + raw_values(panel)[0]).prod("time")[:, 0], (1 + returns).prod())


def test_a_repeated_return_is_reported_and_its_series_can_be_excluded(study):
    prices, factors = market(YEARS)
    returns = prices.pct_change()[1:]
    returns.iloc[100:420, 3] = 0.0013
    with pytest.warns(fg.DataWarning, match=r"S3 \(319 times\).*`exclude`"):
        build(study(returns, factors, kind="returns"))
    assert "S3" not in build(study(returns, factors, kind="returns", exclude=["s3"]))["row"]
    cleaned = build(study(returns, factors, kind="returns", clean=True))
    assert_allclose(raw_values(cleaned)[0].sel(row="S3")[100:420], 0, atol=ATOL)


def test_an_excluded_stock_gives_way_to_the_next(tmp_path):
    panel = build(write_study(tmp_path, exclude={"East": ["E1"]}))
    assert list(panel["ticker"][:3, 0]) == ["E0", "E2", "E3"]
    with pytest.raises(fg.InputError, match="'E1', which is not among the series of West"):
        build(write_study(tmp_path, exclude={"West": ["E1"]}))
    grid = build(write_grid(tmp_path, grid={"shape": [3, 2]}, exclude=["W0", "W4"]))
    assert grid["ticker"].values.tolist() == [["W1", "W2"], ["W3", "W5"], ["W6", "W7"]]


@pytest.mark.parametrize(
    ("action", "missing", "used"),
    [("clip", "raise", [1, -0.5]), ("drop", "raise", [0, 0]), ("drop", "impute", [np.nan] * 2)],
)
def test_extreme_returns_change_only_on_request_and_are_listed(tmp_path, action, missing, used):
    prices = tables()[0]
    prices["West"].loc[DAYS[30], "W1"] *= 100
    with pytest.warns(fg.DataWarning, match="West: likely data errors.*'W1'.*`clean: true`"):
        expected = raw_values(build(write_study(tmp_path, prices)))[0]
    assert expected.max() > 90
    rule = {"above": 1, "below": -0.5, "action": action}
    path = write_study(tmp_path, prices, extreme_returns=rule, model={"missing": missing})
    with pytest.warns(fg.DataWarning, match="changed 2 of the returns.*W1 on 2021-02-15"):
        found = raw_values(build(path))[0]
    expected.loc[DAYS[30:32], "Oil 2", "West"] = used
    assert_allclose(found, expected, atol=ATOL)
    assert "West  W1      2021-02-16" in check(path)


def test_the_portfolios_are_padded_but_not_shifted_and_the_shipped_sessions_mend_that(shared, root):
    three = {"factor_names": ["Mkt-RF", "SMB", "HML"]}  # one of the files has five
    study = fg.load_study(shared / "data/portfolios/study.yaml", overrides=three)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fg.build_panel(study)
    assert ["padded its holidays" in str(warning.message) for warning in caught] == [True] * 4
    for name, region in fg.load_study(root / "config/portfolios.yaml")["regions"].items():
        study["regions"][name]["sessions"] = region["sessions"]
    fg.build_panel(study)
