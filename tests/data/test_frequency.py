import json
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from small_study import (
    DAYS,
    RISK_FREE,
    market_tables,
    tables,
    write_grid,
    write_market,
    write_study,
)

import factorgrid as fg
from factorgrid.data._frequency import whole_periods
from factorgrid.data._panel import raw_values

pytestmark = pytest.mark.filterwarnings("ignore::factorgrid.errors.DataWarning")

RULES = {"weekly": "W-FRI", "monthly": "ME"}
ATOL = 1e-12  # a product of daily returns is the ratio of two prices, up to rounding


def built(path, **overrides):
    """Give the returns by date and ticker, the factors by column, and the panel."""
    panel = fg.build_panel(fg.load_study(path, overrides=overrides))
    y, x = raw_values(panel)
    tickers = panel["ticker"].values.ravel()
    returns = pd.DataFrame(y.values.reshape(len(y), -1), panel.indexes["time"], tickers)
    return returns, {c: x.sel(column=c).to_pandas() for c in panel.indexes["column"]}, panel


def growth(returns, closes):
    """Compound from each close to the next, as a plain loop."""
    return np.array([(1 + returns[a:b][1:]).prod() - 1 for a, b in pairwise(closes)])


@pytest.mark.parametrize("frequency", RULES)
def test_each_market_runs_from_its_own_last_session_to_the_next(tmp_path, frequency):
    prices, factors, _ = tables()
    prices["East"] = prices["East"].drop(pd.to_datetime(["2021-03-12", "2021-04-30"]))  # Fridays
    yen = pd.Series(100 * np.cumprod(1 + np.random.default_rng(1).normal(0, 0.01, 160)), DAYS)
    yen.rename("rate").to_csv(tmp_path / "fx.csv")
    with_rate = {region: table.assign(RF=RISK_FREE) for region, table in factors.items()}
    east = {"fx": {"file": "fx.csv", "quote": "local_per_usd"}}
    path = write_study(tmp_path, prices, with_rate, East=east, excess_returns=True)
    returns, known, panel = built(path, frequency=frequency)

    prices["East"] = prices["East"].div(yen, axis=0).dropna()
    for region, table in prices.items():
        closes = table.index.to_series().resample(RULES[frequency]).last()[: DAYS[-1]]
        assert list(returns.index) == list(closes.index[1:])
        closes, daily = closes.tolist(), factors[region]
        rate = growth(RISK_FREE, closes)
        excess = table.loc[closes].pct_change()[1:].sub(rate, axis=0)
        own = returns.columns.intersection(table.columns)
        assert_allclose(returns[own], excess[own], atol=ATOL)
        market = growth(daily["Mkt-RF"] + RISK_FREE, closes) - rate
        assert_allclose(known[region]["Mkt-RF"], market, atol=ATOL)
        assert_allclose(known[region]["SMB"], growth(daily["SMB"], closes), atol=ATOL)
        assert_allclose(panel["risk_free"].sel(column=region), rate, atol=ATOL)


@pytest.mark.parametrize("calendar", ["common", "union", "East", "West"])
def test_a_week_of_holidays_is_treated_as_in_weekly_files(tmp_path, calendar):
    prices = tables()[0]
    prices["East"] = prices["East"].drop(DAYS[30:35])
    weekly = {region: p.resample("W-FRI").last().dropna() for region, p in prices.items()}
    ours = built(write_study(tmp_path / "a", prices), frequency="weekly", calendar=calendar)
    path = write_study(tmp_path / "b", weekly, factor_alignment="compound")
    theirs = built(path, calendar=calendar)
    assert len(ours[0]) == (30 if calendar in ("common", "East") else 31)
    assert_allclose(ours[0], theirs[0], atol=ATOL)
    assert_allclose(ours[1]["East"], theirs[1]["East"], atol=ATOL)


@pytest.mark.parametrize("kind", ["prices", "returns"])
def test_gaps_listings_and_delistings(tmp_path, kind):
    prices = market_tables()[0].filter(like="S")
    full = prices.resample("W-FRI").last().pct_change()
    data = prices.copy() if kind == "prices" else prices.pct_change()
    data.loc["2021-02-10", "S0"] = np.nan  # a Wednesday
    data.loc["2021-02-12", "S1"] = np.nan  # a Friday
    data.loc[:"2021-03-02", "S2"] = data.loc["2021-06-10":, "S3"] = np.nan
    path = write_market(tmp_path, data, universe=False, kind=kind, frequency="weekly")
    expected = full[1:].copy()
    expected.loc[:"2021-03-05", "S2"] = expected.loc["2021-06-12":, "S3"] = np.nan
    expected.loc["2021-06-11", "S3"] = prices["S3"]["2021-06-09"] / prices["S3"]["2021-06-04"] - 1
    if kind == "prices":
        expected.loc["2021-02-12":"2021-02-19", "S1"] = np.nan
    else:
        expected.loc["2021-02-12", ["S0", "S1"]] = np.nan
    assert_allclose(built(path)[0], expected, atol=ATOL)


def test_errors_are_removed_from_the_days_before_compounding(tmp_path):
    prices = tables()[0]
    day, week = "2021-05-12", "2021-05-14"
    true = prices["West"]["W0"].pct_change()["2021-05-10":week]
    prices["West"].loc[day:, "W0"] *= 100
    path = write_study(tmp_path, prices, frequency="weekly")
    clipped = built(path, extreme_returns={"above": 0.2})[0]["W0"][week]
    assert clipped == pytest.approx((1 + true.drop(day)).prod() * 1.2 - 1)
    study = fg.Study(path, {"clean": True})
    assert built(path, clean=True)[0]["W0"][week] == pytest.approx((1 + true.drop(day)).prod() - 1)
    assert study.table("changed_returns")["date"].tolist() == [day]


@pytest.mark.parametrize(
    ("window", "first", "last"),
    [
        ({}, "2021-02-28", "2021-07-31"),  # the file's first return is on 5 January
        ({"start": "2021-02-01", "end": "2021-07-30"}, "2021-02-28", "2021-07-31"),
        ({"start": "2021-02-05"}, "2021-03-31", "2021-07-31"),
        ({"end": "2021-07-29"}, "2021-02-28", "2021-06-30"),
    ],
)
def test_a_grid_of_returns_keeps_whole_months(tmp_path, window, first, last):
    returns = built(write_grid(tmp_path, frequency="monthly", **window))[0]
    expected = tables()[0]["West"].resample("ME").last().pct_change()[first:last]
    assert list(returns.index) == list(expected.index)
    assert_allclose(returns, expected, atol=ATOL)


def test_a_holiday_at_the_windows_end_leaves_its_week_finished(tmp_path):
    prices = {region: p.drop(pd.Timestamp("2021-04-02")) for region, p in tables()[0].items()}
    returns = built(write_study(tmp_path, prices, frequency="weekly", end="2021-04-02"))[0]
    assert returns.index[-1] == pd.Timestamp("2021-04-02")


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.integers(0, 40), st.integers(1, 40), st.sampled_from(["B", "D"]), st.sampled_from([*RULES])
)
def test_a_period_is_kept_exactly_if_it_has_all_its_days(head, tail, step, frequency):
    every = pd.date_range("2021-02-01", periods=300, freq=step)
    table = pd.DataFrame({"a": 1.0}, every[head:-tail])
    table.attrs["kind"] = "returns"
    wider = pd.Series(1, pd.date_range("2021-01-02", periods=400, freq=step))
    has, needs = (days.resample(RULES[frequency]).count() for days in (table["a"], wider))
    kept = whole_periods(table, {"frequency": frequency, "start": None, "end": None})
    assert list(kept.index) == list(has.index[has == needs[has.index]])


def test_monthly_factors_and_a_monthly_region_go_with_daily_prices(tmp_path):
    prices, factors, _ = tables()
    expected = built(write_study(tmp_path / "daily", frequency="monthly"))
    months = {r: (1 + f).resample("ME").prod()[:-1] - 1 for r, f in factors.items()}
    prices["West"] = prices["West"].resample("ME").last()[:-1]
    found = built(write_study(tmp_path / "mixed", prices, months, frequency="monthly"))
    assert_allclose(found[0], expected[0], atol=ATOL)
    assert_allclose(found[1]["East"], months["East"][1:], atol=ATOL)  # February ends on a Sunday
    assert_allclose(found[1]["West"], months["West"][1:], atol=ATOL)


def test_the_files_own_frequency_changes_nothing_and_no_other_is_invented(tmp_path):
    daily = write_study(tmp_path / "daily")
    assert built(daily, frequency="daily")[2].identical(built(daily)[2])
    with pytest.raises(fg.InputError, match="2021-01-20 are too short for monthly returns"):
        built(daily, frequency="monthly", end="2021-01-20")
    prices, factors, _ = tables()
    prices = {region: p.resample("W-FRI").last() for region, p in prices.items()}
    factors = {region: (1 + f).resample("W-FRI").prod() - 1 for region, f in factors.items()}
    weekly = write_study(tmp_path / "weekly", prices, factors)
    assert_allclose(built(weekly, frequency="weekly")[0], built(weekly)[0], atol=ATOL)
    for frequency in "daily", "monthly":
        with pytest.raises(fg.InputError, match=f"East: the file is weekly.*{frequency} ones"):
            built(weekly, frequency=frequency)
    with pytest.raises(fg.InputError, match=r"factors0\.csv, Mkt-RF is weekly"):
        built(write_study(tmp_path / "factors", factors=factors), frequency="monthly")


def test_values_are_not_compounded(tmp_path):
    path = tmp_path / "study.yaml"
    path.write_text("grid: {values: a.csv, shape: [2, 2]}\nfrequency: monthly\n")
    with pytest.raises(fg.InputError, match="are no returns, so remove `frequency`"):
        fg.load_study(path)


def test_the_french_librarys_daily_files_give_its_monthly_ones(tmp_path, shared):
    def japan(portfolios, factors, **settings):
        grid = {"returns": str(shared / "data" / portfolios), "shape": [5, 5]}
        window = {"start": "1995-01-01", "end": "2021-12-31", "excess_returns": True}
        study = {"grid": grid, "factors": str(shared / "data" / factors)} | window | settings
        (tmp_path / "japan.yaml").write_text(json.dumps(study))
        returns, known, _ = built(tmp_path / "japan.yaml")
        return returns, next(iter(known.values()))

    ours = japan(
        "portfolios/Japan_25_Portfolios_ME_BE-ME_Daily.csv",
        "french-library/ftp/Japan_3_Factors_Daily_CSV.zip",
        frequency="monthly",
    )
    theirs = japan("monthly/Japan_25_Portfolios_ME_BE-ME.csv", "monthly/Japan_3_Factors.csv")
    for mine, published in zip(ours, theirs, strict=True):
        assert list(mine.index) == list(published.index)
        # The files are rounded to 0.01% a day, and of different vintages.
        assert (mine - published).abs().median().median() < 0.001
        assert mine.corrwith(published).min() > 0.99
