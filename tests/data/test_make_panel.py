import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from small_study import RISK_FREE, tables, write_study

import factorgrid as fg
from factorgrid.data import raw_values, save_panel

ATOL = 1e-12
PRICES, FACTORS, UNIVERSE = tables()
RETURNS = {region: table.pct_change()[1:] for region, table in PRICES.items()}
STOCKS = {"column": "region", "industry": "industry", "market_cap": "market_cap"}
MACRO = {"time": "year", "row": "country", "column": "indicator", "value": "level"}


def long(by_region, value="ret"):
    parts = [t.reset_index().melt("date", None, "ticker", value) for t in by_region.values()]
    return pd.concat(parts).merge(UNIVERSE)


def macro(times=range(1990, 2020), scale=50):
    labels = [times, ["Peru", "Chad", "Fiji"], ["prices", "output"]]
    cells = pd.MultiIndex.from_product(labels, names=["year", "country", "indicator"])
    return pd.Series(np.random.default_rng(0).normal(0, scale, len(cells)), cells, name="level")


@pytest.mark.parametrize("calendar", ["common", "East"])
@pytest.mark.parametrize(("kind", "data"), [("returns", RETURNS), ("prices", PRICES)])
def test_a_long_frame_gives_the_studys_panel(tmp_path, kind, data, calendar):
    factors = {region: table.assign(RF=RISK_FREE) for region, table in FACTORS.items()}
    options = {"calendar": calendar, "excess_returns": True, "stocks_per_industry": 3}
    study = fg.load_study(write_study(tmp_path, data, factors, kind=kind, **options))
    told = {"kind": kind} if kind == "prices" else {}
    panel = fg.make_panel(long(data), factors, **STOCKS, **options, **told)
    xr.testing.assert_allclose(panel, fg.build_panel(study), atol=1e-10)
    for attrs in (panel.attrs, panel["returns"].attrs):
        assert (attrs["row_side"], attrs["column_side"]) == ("ticker", "region")


def test_polars_gives_the_same_panel():
    pl = pytest.importorskip("polars")
    frame, factors = long(RETURNS), FACTORS["East"]
    theirs = [
        pl.from_pandas(table).with_columns(pl.col("date").cast(pl.Date))
        for table in (frame, factors.reset_index())
    ]
    expected = fg.make_panel(frame, factors, **STOCKS)
    xr.testing.assert_equal(fg.make_panel(theirs[0].lazy(), theirs[1], **STOCKS), expected)


@pytest.mark.parametrize(
    "spell",
    [
        lambda dates: dates.dt.strftime("%Y-%m-%d"),
        lambda dates: dates.dt.strftime("%Y%m%d").astype(int),
        lambda dates: dates.dt.date,
        lambda dates: dates.dt.to_period("D"),
        lambda dates: (dates + pd.Timedelta(hours=6)).dt.tz_localize("Asia/Tokyo"),
    ],
)
def test_dates_may_be_of_any_type(spell):
    frame = long(RETURNS)
    panel = fg.make_panel(frame.assign(date=spell(frame["date"])), FACTORS, **STOCKS)
    xr.testing.assert_equal(panel, fg.make_panel(frame, FACTORS, **STOCKS))


@settings(max_examples=5)
@given(seed=st.integers(0, 1000))
def test_the_order_of_the_lines_does_not_matter(seed):
    frame = long(RETURNS)
    frame = frame.astype({"region": "category", "industry": "category"})
    shuffled = fg.make_panel(frame.sample(frac=1, random_state=seed), FACTORS, **STOCKS)
    xr.testing.assert_equal(shuffled, fg.make_panel(frame, FACTORS, **STOCKS))


def test_one_market_keeps_its_tickers_and_its_gaps():
    returns = RETURNS["West"].copy()
    returns.iloc[[3, 9], 1] = np.nan
    with pytest.warns(fg.DataWarning, match=r"W1 \(2\)"):
        panel = fg.make_panel(long({"West": returns}).dropna(), FACTORS["West"]["Mkt-RF"])
    assert list(panel["row"]) == list(returns)
    assert_allclose(raw_values(panel)[0][:, :, 0], returns, atol=ATOL)


@pytest.mark.parametrize("scale", [50, 0.01])
def test_values_by_year_are_never_compounded_or_filled(tmp_path, scale):
    values = macro(scale=scale)
    values[1995, "Chad", "output"] = np.nan
    frame = values.reset_index().query("year != 2000 or indicator != 'prices'")
    oil = pd.DataFrame({"year": range(1980, 2020), "oil": np.arange(40.0) % 7})
    with pytest.warns(fg.DataWarning, match="1 periods, first 2000"):
        panel = fg.make_panel(frame, oil, **MACRO, start=1991)
    save_panel(panel, tmp_path / "panel.nc")
    found, known = raw_values(fg.load_panel(tmp_path / "panel.nc"))
    expected = values.drop([1990, 2000])
    assert list(found.to_series().index) == list(expected.index)
    assert_allclose(found.values.ravel(), expected, atol=1e-10)
    assert_allclose(known[:, 0, 1], oil.set_index("year")["oil"][found["time"].values], atol=ATOL)
    assert fg.MatrixFactorModel(panel).fit((1, 1), missing="impute").ranks == (1, 1)


def test_a_guess_that_changes_the_numbers_is_announced():
    days = pd.bdate_range("2000-01-31", periods=40)
    frame = macro(days, 0.01).reset_index()
    fg.make_panel(frame, **MACRO)
    frame = frame[(frame["year"] != days[9]) | (frame["indicator"] != "prices")]
    with pytest.warns(fg.DataWarning) as caught:
        fg.make_panel(frame, **MACRO)
    assert "taken for returns" in str(caught[-1].message)
    kept = fg.make_panel(frame, **MACRO, kind="values", calendar="union")
    assert_allclose(raw_values(kept)[0][:, :, 1].values.ravel(), macro(days, 0.01)[1::2])


@pytest.mark.parametrize(
    ("frame", "value", "message"),
    [
        (long(PRICES, "close"), "close", 'kind="prices"'),
        (long(RETURNS).eval("ret = 100 * ret"), "ret", "divide them by 100"),
    ],
)
def test_prices_and_percent_are_not_taken_as_values_in_silence(frame, value, message):
    with pytest.warns(fg.DataWarning, match=message):
        fg.make_panel(frame.query("region == 'West'"), value=value)


def test_weeks_may_be_dated_by_their_first_day():
    frame = macro(pd.date_range("2020-01-06", periods=30, freq="W-MON"), 0.01).reset_index()
    panel = fg.make_panel(frame, **MACRO, weekly_dates="start")
    assert list(panel.indexes["time"]) == list(
        pd.date_range("2020-01-10", periods=30, freq="W-FRI")
    )


def test_numbered_sides_keep_their_numbers_and_order():
    frame = macro().reset_index()
    frame["country"] = frame["country"].map({"Peru": 10, "Chad": 2, "Fiji": 1})
    assert fg.make_panel(frame, **MACRO).indexes["row"].tolist() == [1, 2, 10]


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (
            lambda f: pd.concat([f, f[:1]]),
            {},
            "more than one line for date 2021-01-06, ticker 'E0'",
        ),
        (lambda f: f, {"value": "r"}, "`value` is 'r'.*date, ticker, ret"),
        (lambda f: f.assign(ret="C"), {}, "'ret' must hold numbers"),
        (lambda f: f.assign(ret=np.inf), {}, "infinite"),
        (lambda f: f.assign(date=f["date"].dt.strftime("%m/%d/%Y")), {}, "order in time"),
        (lambda f: f.assign(ticker=f["ticker"].shift()), {}, "'ticker' is empty on 1 lines"),
        (lambda f: f[:0], {}, "is empty"),
        (lambda f: f, {"factors": {"East": FACTORS["East"]}}, "none for West"),
        (lambda f: f, {"factors": FACTORS["East"][:50]}, "does not cover"),
        (lambda f: f, {"factors": FACTORS["East"].reset_index(drop=True)}, "give the periods"),
        (lambda f: f, {"factors": FACTORS["East"].assign(RF=0.0) * 100}, "divide them by 100"),
        (lambda f: f, {"excess_returns": True}, "no risk-free rate"),
        (lambda f: f, {"kind": "levels"}, "must be one of"),
        (lambda f: f, {"start": "soon"}, "must be days"),
        (lambda f: f, {"calendar": "Mars"}, "Mars"),
    ],
)
def test_bad_input_is_named(change, options, message):
    with pytest.raises(fg.InputError, match=message):
        fg.make_panel(change(long(RETURNS)), **STOCKS | options)


def test_a_heading_that_says_excess_or_log_is_heeded():
    days = pd.bdate_range("2023-01-02", periods=40)
    lines = pd.MultiIndex.from_product([days, ["A", "B"]], names=["date", "ticker"]).to_frame()
    numbers = np.random.default_rng(0).normal(0, 0.01, len(lines))
    rate = pd.DataFrame({"RF": 1e-4}, days)
    with pytest.raises(fg.InputError, match="'ret_exc' holds excess returns already"):
        fg.make_panel(lines.assign(ret_exc=numbers), rate, value="ret_exc", excess_returns=True)
    with pytest.warns(fg.DataWarning, match="speaks of logs"):
        fg.make_panel(lines.assign(log_ret=numbers), value="log_ret", kind="returns")
