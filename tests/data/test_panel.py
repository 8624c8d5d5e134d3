from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from small_study import DAYS, HOLIDAYS, tables, write_study

import factorgrid as fg
from factorgrid.data._panel import raw_values, save_panel
from factorgrid.data._sources import load_inputs
from factorgrid.data._standardization import standardize
from factorgrid.data._stock_selection import select_stocks

ATOL = 1e-12


@pytest.fixture
def build(tmp_path):
    return lambda *data, **settings: fg.build_panel(
        fg.load_study(write_study(tmp_path, *data, **settings))
    )


@pytest.fixture
def select(tmp_path):
    def selection(*data, **settings):
        study = fg.load_study(write_study(tmp_path, *data, **settings))
        inputs = load_inputs(study)
        return select_stocks(inputs.prices, inputs.universe, study).set_index("ticker")

    return selection


def last_value(series, day):
    earlier = [(date, value) for date, value in series.dropna().items() if date <= day]
    return earlier[-1] if earlier else (None, None)


def loop_returns(prices, days):
    levels = [last_value(prices, day)[1] for day in days]
    return [0 if a is None else b / a - 1 for a, b in pairwise(levels)]


CALENDARS = {
    "West": DAYS.delete(HOLIDAYS["West"]),
    "common": DAYS.delete(HOLIDAYS["West"] + HOLIDAYS["East"]),
    "union": DAYS,
    # The New York holidays of those months.
    "XNYS": DAYS.drop(["2021-01-18", "2021-02-15", "2021-04-02", "2021-05-31", "2021-07-05"]),
}


@pytest.mark.parametrize("calendar", CALENDARS)
@pytest.mark.parametrize("alignment", ["ffill", "compound"])
def test_returns_and_factors_equal_plain_loops(build, calendar, alignment):
    prices, factors, _ = tables()
    prices["East"].iloc[[0, 1, 30, 31], 0] = np.nan
    factors["East"] = factors["East"].drop(DAYS[40])
    days = CALENDARS[calendar]

    panel = build(prices, factors, calendar=calendar, factor_alignment=alignment)

    returns, known = (values.sel(column="East") for values in raw_values(panel))
    assert list(panel.indexes["time"]) == list(days[1:])
    assert_allclose(returns.sel(row="Oil 1"), loop_returns(prices["East"]["E0"], days), atol=ATOL)
    smb = factors["East"]["SMB"]
    if alignment == "ffill":
        expected = [last_value(smb, day)[1] for day in days[1:]]
    else:
        closes = [last_value(prices["East"]["E1"], day)[0] for day in days]
        expected = [
            0 if a is None else np.prod(1 + smb[(smb.index > a) & (smb.index <= b)]) - 1
            for a, b in pairwise(closes)
        ]
    assert_allclose(known.sel(factor="SMB"), expected, atol=ATOL)
    for name in ("returns", "factors"):
        assert_allclose(panel[name].mean("time"), 0, atol=ATOL)
        assert_allclose(panel[name].std("time", ddof=1), 1, atol=ATOL)


def test_a_market_shut_on_the_first_day_starts_from_its_price_before_the_window(build):
    panel = build(start=str(DAYS[21].date()), end=str(DAYS[90].date()), calendar="West")
    days = CALENDARS["West"][(CALENDARS["West"] >= DAYS[21]) & (CALENDARS["West"] <= DAYS[90])]
    expected = loop_returns(tables()[0]["East"]["E0"], days)
    assert_allclose(raw_values(panel)[0].sel(row="Oil 1", column="East"), expected, atol=ATOL)


def test_returns_give_the_same_panel_as_prices(build):
    prices, _, _ = tables()
    prices["West"].iloc[:9, 0] = np.nan
    returns = {region: table.pct_change() for region, table in prices.items()}
    window = {"calendar": "union", "max_missing": 0.1}
    with pytest.warns(fg.DataWarning, match="taken as 0"):
        panel = build(returns, kind="returns", start=str(DAYS[4].date()), **window)
    # Prices need one day more, as the base of the first return.
    xr.testing.assert_allclose(panel, build(prices, start=str(DAYS[3].date()), **window))


def test_monthly_data_are_matched_by_month(build):
    prices, factors, _ = tables()
    starts = pd.date_range("2005-01-01", periods=100, freq="MS", name="date")
    dates = {"East": starts, "West": starts + pd.offsets.BMonthEnd(0)}
    prices = {
        r: t.reindex(DAYS).interpolate().bfill()[:100].set_axis(dates[r]) for r, t in prices.items()
    }
    factors = {region: table[:100].set_axis(starts) for region, table in factors.items()}
    returns, known = raw_values(build(prices, factors, start="2005-01-01", end="2013-04-01"))
    assert_allclose(known.sel(column="West"), factors["West"][1:], atol=ATOL)
    assert_allclose(returns[:, 0, 0], prices["East"]["E0"].pct_change()[1:], atol=ATOL)


def test_exchange_rates_turn_returns_into_dollars(build, tmp_path):
    rate = pd.Series(np.linspace(100, 150, len(DAYS)), DAYS, name="yen")
    rate.to_csv(tmp_path / "fx.csv")
    panel = build(calendar="East", East={"fx": {"file": "fx.csv", "quote": "local_per_usd"}})
    expected = (tables()[0]["East"]["E0"] / rate).dropna().pct_change()[1:]
    assert_allclose(raw_values(panel)[0][:, 0, 0], expected, atol=ATOL)


def test_imputation_keeps_a_late_listing_as_gaps_but_a_holiday_as_zero(build):
    prices, _, _ = tables()
    prices["East"].loc[: DAYS[9], "E0"] = np.nan
    returns = raw_values(build(prices, calendar="union", model={"missing": "impute"}))[0][:, 0, 0]
    assert list(np.flatnonzero(returns.isnull())) == list(range(10))
    assert returns.sel(time=DAYS[21]) == pytest.approx(0, abs=ATOL)


def test_factors_come_from_several_files_in_any_spelling(build, tmp_path):
    momentum = tables(seed=1)[1]["East"]["SMB"].rename("WML")
    momentum.to_csv(tmp_path / "momentum.csv")
    regions = {r: {"factors": [f"factors{i}.csv", "momentum.csv"]} for i, r in enumerate(HOLIDAYS)}
    panel = build(factor_names=["mkt_rf", "Mom"], calendar="union", **regions)
    assert_allclose(raw_values(panel)[1].sel(factor="Mom", column="West"), momentum[1:], atol=ATOL)


def test_the_largest_complete_stocks_fill_the_rows(select):
    prices, _, universe = tables()
    universe["market_cap"] = [np.nan, 5, 9, 5, 1, 2, 3, 4] * 2
    prices["West"].iloc[:20, 2] = np.nan
    prices["East"]["E7"] = 12.0
    selection = select(prices, None, universe)
    chosen = selection[selection["status"] == "selected"]
    assert " ".join(chosen.index) == "E2 E1 E3 E6 E5 E4 W1 W3 W0 W7 W6 W5"
    assert list(chosen["row"][:4]) == ["Oil 1", "Oil 2", "Oil 3", "Banks 1"]
    assert selection["reason"][["E0", "E7", "W2"]].tolist() == [
        "not among the 3 largest",
        "its price never changes",
        "lacks 12.7% of the sessions (max_missing is 0.05)",
    ]


def test_short_industries_are_all_named_or_trimmed(build):
    universe = tables()[2].query("ticker not in ['E0', 'E1', 'W4', 'W5', 'W6']")
    with pytest.raises(fg.InputError, match=r"Oil in East \(2\), Banks in West \(1\).*trim"):
        build(None, None, universe)
    with pytest.warns(fg.DataWarning, match="smallest count"):
        panel = build(None, None, universe, short_industry="trim")
    assert list(panel["row"]) == ["Oil 1", "Oil 2", "Banks 1"]


def test_tickers_are_matched_across_spellings_only_where_that_is_safe(select):
    prices, _, universe = tables()
    prices["East"].columns = ["600519.SS", "000002", "0700.hk", "E3", "000001.SZ", "E5", "E6", "E7"]
    universe.loc[:4, "ticker"] = ["600519.SH", "2.SZ", "700.HK", "e3", "000001.SH"]
    selection = select(prices, None, universe)
    assert list(selection.index[:4]) == ["600519.SS", "000002", "0700.hk", "E3"]
    assert selection["reason"]["000001.SH"] == "not in the price file"


def test_without_a_universe_the_rows_are_the_shared_names(build):
    prices, _, _ = tables()
    prices["East"].columns, prices["West"].columns = list("abcdefgh"), list("zgfedcba")
    with pytest.warns(fg.DataWarning, match="2 names"):
        panel = build(prices, None, False, calendar="West")
    assert "".join(panel.indexes["row"]) == "abcdefg"
    assert "industry" not in panel.coords
    expected = prices["West"]["a"].pct_change()[1:]
    assert_allclose(raw_values(panel)[0].sel(row="a", column="West"), expected, atol=ATOL)


def monthly(table):
    return table.resample("ME").last()


@pytest.mark.parametrize(
    ("changed", "change", "settings", "message"),
    [
        ("factors", lambda t: t[:-1], {}, r"West: in factors1\.csv.* does not cover 1 of"),
        ("factors", lambda t: t[5:], {}, "does not cover"),
        ("factors", lambda t: t.drop(DAYS[60:80]), {}, "does not cover"),
        ("factors", monthly, {}, "is monthly but the stocks are daily"),
        ("factors", lambda t: t.drop(columns="HML"), {}, "no factor 'HML'"),
        ("factors", lambda t: t.assign(HML=0.0), {}, "'HML' is constant"),
        ("prices", monthly, {}, "East is daily, West is monthly"),
        ("prices", lambda t: t[:90], {"calendar": "union"}, "would be zero for the rest"),
        ("prices", lambda t: t.add_prefix("x"), {}, "no ticker of the universe"),
        ("prices", lambda t: t, {"start": "2030-01-01"}, "0 dates in the window"),
    ],
)
def test_data_that_would_mislead_are_refused(build, changed, change, settings, message):
    data = dict(zip(("prices", "factors"), tables(), strict=False))
    data[changed]["West"] = change(data[changed]["West"])
    with pytest.raises(fg.InputError, match=message):
        build(data["prices"], data["factors"], **settings)


def test_a_region_that_ends_early_is_pointed_out_and_no_day_is_invented(build):
    prices = tables()[0]
    with pytest.warns(fg.DataWarning, match="zero on the calendar's last 8 days"):
        panel = build(prices | {"West": prices["West"][:-8]}, calendar="XNYS", end="2021-08-31")
    assert panel.indexes["time"][-1] == DAYS[-1]


def test_weeks_dated_by_different_weekdays_are_refused(build):
    prices, factors, _ = tables()
    prices = {region: table.reindex(DAYS[::5]) for region, table in prices.items()}
    factors = {region: table[4::5] for region, table in factors.items()}
    with pytest.raises(fg.InputError, match=r"dated Friday\) but the stocks .*dated Monday"):
        build(prices, factors)


def test_a_total_loss_stays_a_total_loss(build):
    returns = {region: table.pct_change()[1:] for region, table in tables()[0].items()}
    returns["East"].iloc[-1, 0] = -1
    assert raw_values(build(returns, kind="returns"))[0][-1, 0, 0] == pytest.approx(-1)


def test_a_panel_shorter_than_its_window_is_pointed_out(build):
    with pytest.warns(fg.DataWarning, match="less than the window"):
        build(start="2019-01-01")


def test_a_saved_panel_comes_back_whole(build, tmp_path):
    panel = build()
    save_panel(panel, tmp_path / "panel.nc")
    loaded = fg.load_panel(tmp_path / "panel.nc")
    xr.testing.assert_equal(loaded, panel)
    assert loaded.attrs["format_version"] == 1
    assert fg.MatrixFactorModel(loaded["returns"], loaded["factors"]).fit().simulated


@given(seed=st.integers(0, 1000), training=st.integers(3, 20))
def test_standardization_equals_pandas_and_can_be_undone(seed, training):
    values = np.random.default_rng(seed).normal(5, 3, (20, 4))
    values[0, 0] = np.nan
    standardized, mean, sd = standardize(values, slice(training))
    seen = pd.DataFrame(values[:training])
    assert_allclose(standardized, (pd.DataFrame(values) - seen.mean()) / seen.std(), atol=1e-9)
    assert_allclose(mean + sd * standardized, values, atol=ATOL)
