"""A reading that rests on a guess says so, and a setting settles it."""

import numpy as np
import pandas as pd
import pytest
from reader_samples import DAYS, NAN, assert_same, frame, workbook, write

from factorgrid.data.readers import read_factors, read_prices, read_returns
from factorgrid.errors import DataWarning, InputError

pytestmark = pytest.mark.filterwarnings("error")

PRICES = [10.5, 11.0, 10.75]
RETURNS = [0.01, -0.02, 0.03]


def table(folder, columns, name="data.csv", encoding="utf-8"):
    return write(folder, pd.DataFrame({"date": DAYS} | columns).to_csv(index=False), name, encoding)


@pytest.mark.parametrize("heading", ["Dsmvosd", "Msmvttl", "mktcap", "Market Value", "流通市值"])
def test_an_amount_is_never_a_price(tmp_path, heading):
    for names in ({"ticker": "A"}, {}):
        path = table(tmp_path, names | {heading: PRICES})
        with pytest.raises(InputError, match=f"none of '{heading}' holds a stock's prices"):
            read_prices(path)
        assert read_prices(path, column=heading).iloc[:, 0].tolist() == PRICES


@pytest.mark.parametrize("heading", ["vwretd", "ewretx", "sprtrn", "mktret"])
def test_the_markets_return_is_no_stocks_return(tmp_path, heading):
    with pytest.raises(InputError, match=f"none of '{heading}' holds a stock's returns"):
        read_returns(table(tmp_path, {"PERMNO": 10001, heading: RETURNS}))
    # In a file of indices it is a series like any other.
    assert_same(read_returns(table(tmp_path, {heading: RETURNS})), frame({heading: RETURNS}))


def test_a_lone_unknown_heading_warns_until_confirmed(tmp_path):
    path = table(tmp_path, {"ticker": "A", "mktcap": 5e9, "koers": PRICES})
    with pytest.warns(DataWarning, match="unknown heading 'koers'.*`column`"):
        assert_same(read_prices(path), frame({"A": PRICES}))
    assert_same(read_prices(path, column="koers"), frame({"A": PRICES}))


@pytest.mark.parametrize(
    "headings",
    [
        ["Chiusura", "Apertura", "Massimo", "Minimo", "Volumi"],
        ["ClsPric", "OpnPric", "HighPric", "LowPric", "TtlTradgVol"],
    ],
)
def test_fields_are_told_by_their_words(tmp_path, headings):
    columns = dict.fromkeys(headings, PRICES)
    path = table(tmp_path, columns)
    with pytest.raises(InputError, match=r"one stock's fields.*`layout`.*`column`"):
        read_prices(path)
    assert_same(read_prices(path, layout="single", column=headings[0]), frame({"data": PRICES}))
    assert_same(read_prices(path, layout="wide"), frame(columns))


def test_fields_are_told_by_their_values(tmp_path):
    ticks = 50 * np.exp(np.random.default_rng(0).normal(0, 0.005, 400).cumsum()).reshape(20, 20)
    fields = {"a": ticks[:, 0], "b": ticks.max(1), "c": ticks.min(1), "d": ticks[:, -1], "e": 900}
    path = write(tmp_path, frame(fields, pd.bdate_range("2023-01-02", periods=20)).to_csv())
    with pytest.raises(InputError, match=r"between 'c' and 'b'.*`column`"):
        read_prices(path)
    assert read_prices(path, layout="single", column="d")["data"].tolist() == list(fields["d"])


@pytest.mark.parametrize(
    "filler", [NAN, 0, [50.5, 51, 50, 50.5]], ids=["empty", "zero", "repeated"]
)
@pytest.mark.parametrize("before", [10, 245, 900])
def test_fields_are_told_however_late_the_stock_lists(tmp_path, before, filler):
    ticks = 50 * np.exp(np.random.default_rng(0).normal(0, 0.005, 800).cumsum()).reshape(40, 20)
    quotes = np.column_stack([ticks[:, 0], ticks.max(1), ticks.min(1), ticks[:, -1]])
    fields = dict(zip("abcd", np.vstack([np.full((before, 4), filler), quotes]).T, strict=True))
    fields["benchmark"] = np.linspace(900, 1000, before + 40)
    path = write(
        tmp_path, frame(fields, pd.bdate_range("2019-01-02", periods=before + 40)).to_csv()
    )
    with pytest.raises(InputError, match=r"between 'c' and 'b'.*`column`"):
        read_prices(path)


@pytest.mark.parametrize("seed", range(10))
def test_stocks_of_like_prices_are_not_taken_for_fields(tmp_path, seed):
    rng = np.random.default_rng(seed)
    steps = rng.normal(0, 0.01, (30, 20)) + rng.normal(0, 0.01, (30, 1))
    stocks = frame(100 * np.exp(steps.cumsum(0)), pd.bdate_range("2023-01-02", periods=30))
    stocks = stocks.add_prefix("S")
    assert_same(read_prices(write(tmp_path, stocks.to_csv())), stocks)


def test_portfolios_named_after_fields_are_series(tmp_path):
    columns = dict.fromkeys(["Low Vol", "Mid Vol", "High Vol", "Low turnover"], RETURNS)
    assert_same(read_returns(table(tmp_path, columns)), frame(columns))


def test_a_field_among_series_warns(tmp_path):
    with pytest.warns(DataWarning, match="'A - NUMBER OF SHARES' was read as a series"):
        read_prices(table(tmp_path, {"A": PRICES, "A - NUMBER OF SHARES": 500}))
    with pytest.warns(DataWarning, match="'ret' was read as a series.*`column`"):
        read_returns(table(tmp_path, dict.fromkeys(["ret", "beta", "ivol", "skew"], RETURNS)))


def test_datastream_types_other_than_prices(tmp_path):
    columns = {"D:A(WC02999)": 7, "D:A(RI)": PRICES, "D:A(NOSH)": 500}
    assert_same(read_prices(table(tmp_path, columns)), frame({"D:A": PRICES}))
    with pytest.raises(InputError, match="holds a stock's prices"):
        read_prices(table(tmp_path, {"D:A(MV)": PRICES, "D:B(MV)": PRICES}))


@pytest.mark.parametrize("series", ["EQ", "BE", ["EQ", "EQ", "BE"]])
def test_a_trading_segment_does_not_name_the_stock(tmp_path, series):
    path = table(tmp_path, {"series": series, "open": 1, "close": PRICES}, "ALFA.csv")
    assert_same(read_prices(path), frame({"ALFA": PRICES}))


def test_a_series_column_still_names_other_series(tmp_path):
    path = table(tmp_path, {"series": "SP500", "close": PRICES})
    assert_same(read_prices(path), frame({"SP500": PRICES}))
    assert_same(read_prices(path, layout="single"), frame({"data": PRICES}))


def test_layout_overrules_the_headings(tmp_path):
    columns = {"Open": PRICES, "Close": PRICES}
    assert_same(read_prices(table(tmp_path, columns), layout="wide"), frame(columns))
    with pytest.raises(InputError, match="`name_column`"):
        read_prices(table(tmp_path, columns), layout="long")
    path = table(tmp_path, {"firm": ["A", "A", "B"], "close": PRICES})
    expected = frame({"A": [10.5, 11, NAN], "B": [NAN, NAN, 10.75]})
    assert_same(read_prices(path, layout="long"), expected)


@pytest.mark.parametrize(
    "heading",
    [
        "log_return",
        "LogRet",
        "Return (log)",
        "ln_daily_ret",
        "dailyLogReturn",
        "r_log",
        "对数收益率",
    ],
)
def test_a_heading_declares_log_returns(tmp_path, heading):
    path = table(tmp_path, {"ticker": "A", heading: RETURNS})
    assert_same(read_returns(path), frame({"A": np.expm1(RETURNS)}))
    assert_same(read_returns(path, log_returns=False), frame({"A": RETURNS}))


def test_log_returns_are_converted_after_their_units(tmp_path):
    path = table(tmp_path, {"SMB": [1, -2, 3]}, "log_returns.csv")
    for read in (read_returns, read_factors):
        assert_same(read(path, log_returns=True), frame({"SMB": np.expm1(RETURNS)}))
    with pytest.warns(DataWarning, match="`log_returns`"):
        assert_same(read_returns(path), frame({"SMB": RETURNS}))


def test_only_the_log_columns_of_a_wide_table_are_converted(tmp_path):
    path = table(tmp_path, {"A_log_return": RETURNS, "Analog_return": RETURNS})
    assert_same(read_returns(path), frame({"A": np.expm1(RETURNS), "Analog": RETURNS}))


def test_names_make_any_column_a_factor(tmp_path):
    path = table(tmp_path, {"JPN": [1, -2, 3], "bill": 0.01, "other": [3, 1, -2]})
    expected = frame({"Mkt-RF": RETURNS, "RF": 0.0001, "other": [0.03, 0.01, -0.02]})
    assert_same(read_factors(path, names={"jpn": "mkt_rf", "bill": "RF"}), expected)
    with pytest.raises(InputError, match=r"no series 'USA'.*'JPN'"):
        read_factors(path, names={"USA": "Mkt-RF"})
    with pytest.raises(InputError, match="two series would be named 'other'"):
        read_factors(path, names={"JPN": "other"})


def test_names_take_a_factor_from_a_file_of_stocks(tmp_path):
    text = "PERMNO,date,RET,vwretd\n1,20230112,C,0.01\n2,20230112,0.07,0.01\n"
    factors = read_factors(write(tmp_path, text), names={"vwretd": "Mkt-RF"})
    assert_same(factors, frame({"Mkt-RF": [0.01]}, DAYS[:1]))


def test_names_rename_stocks(tmp_path):
    path = table(tmp_path, {"code": 700, "close": PRICES})
    for old in (700, "close"):
        assert_same(read_prices(path, names={old: "0700.HK"}), frame({"0700.HK": PRICES}))


def test_a_sheet_names_the_factor_that_is_asked_for(tmp_path):
    rows = [["DATE", "JPN", "USA"], *([day, r, 0.5] for day, r in zip(DAYS, RETURNS, strict=True))]
    path, place = workbook(tmp_path, {"MKT": rows, "HML FF": rows}), {"column": "JPN"}
    for sheet, name in (("MKT", "Mkt-RF"), ("HML FF", "HML"), ("MKT", "JPN")):
        assert_same(read_factors(path, [name], sheet=sheet, **place), frame({name: RETURNS}))
    with pytest.raises(InputError, match="no factor 'SMB'"):
        read_factors(path, ["SMB"], sheet="MKT", **place)


@pytest.mark.parametrize(("usual", "odd"), [("AAA", "aaa"), ("万科A", "万科Ａ"), ("É", "E\u0301")])
def test_spellings_of_one_name_are_merged(tmp_path, usual, odd):
    path = table(tmp_path, {"ticker": [odd, usual, usual], "close": PRICES})
    with pytest.warns(DataWarning, match="read as one series"):
        assert_same(read_prices(path), frame({usual: PRICES}))


def test_spellings_with_different_values_stay_apart(tmp_path):
    columns = {"AAp": PRICES, "AAP": [1.5, 1.6, 1.7]}
    with pytest.warns(DataWarning, match="'AAp', 'AAP'.*separate"):
        assert_same(read_prices(table(tmp_path, columns)), frame(columns))


@pytest.mark.parametrize(
    "options",
    [
        {"layout": "tall"},
        {"layout": "wide", "name_column": "A"},
        {"log_returns": "yes"},
        {"names": ["A"]},
        {"names": {"A": None}},
    ],
)
def test_bad_settings(tmp_path, options):
    with pytest.raises(InputError, match=f"`{next(iter(options))}`"):
        read_prices(table(tmp_path, {"A": PRICES}), **options)


def test_a_few_days_of_prices_beside_a_volume_are_fields(tmp_path):
    shifts = {"f1": -0.1, "f2": 0.25, "f3": -0.25, "f4": 0}
    columns = {name: np.add(PRICES, shift) for name, shift in shifts.items()}
    assert_same(read_prices(table(tmp_path, columns)), frame(columns))
    with pytest.raises(InputError, match="between 'f3' and 'f2'"):
        read_prices(table(tmp_path, columns | {"f5": [900, 1200, 800]}))


def test_numbered_fields(tmp_path):
    assert_same(
        read_prices(table(tmp_path, {"1. open": 1, "4. close": PRICES})), frame({"data": PRICES})
    )


def test_a_constant_series_that_names_a_stocks_quotes_warns(tmp_path):
    with pytest.warns(DataWarning, match="named 'Equity'.*`layout`"):
        read_prices(table(tmp_path, {"series": "Equity", "open": 1, "close": PRICES}))


def test_tickers_that_abbreviate_fields_are_stocks(tmp_path):
    columns = dict.fromkeys(["C", "V", "O", "BAS.DE"], PRICES)
    assert_same(read_prices(table(tmp_path, columns)), frame(columns))
