"""A column's values must agree with its heading, and nothing is applied twice."""

import numpy as np
import pandas as pd
import pytest
from reader_samples import DAYS, assert_same, frame, workbook, write

from factorgrid.data.readers import read_factors, read_prices, read_returns
from factorgrid.errors import DataWarning, InputError

pytestmark = pytest.mark.filterwarnings("error")

PRICES = [10.5, 11.0, 10.75]
RETURNS = [0.01, -0.02, 0.03]
OTHERS = [-0.015, 0.025, 0.005]
MONTH_ENDS = pd.date_range("2019-01-31", periods=36, freq="ME")


def table(folder, columns, days=DAYS, name="data.csv"):
    return write(folder, pd.DataFrame({"date": days} | columns).to_csv(index=False), name)


def long(folder, first, second):
    rows = pd.concat(pd.DataFrame({"date": DAYS} | stock) for stock in (first, second))
    return write(folder, rows.to_csv(index=False))


def moves(scale=0.04, periods=36, seed=0):
    return np.random.default_rng(seed).normal(0, scale, periods).round(4)


@pytest.mark.parametrize("names", [None, {"SMB": "SMB"}])
@pytest.mark.parametrize("heading", ["Country", "Currency", "Region", "Stock", "Turnover", "Index"])
def test_a_factor_is_kept_whatever_its_heading(tmp_path, heading, names):
    columns = {heading: OTHERS, "SMB": RETURNS}
    path = write(tmp_path, frame(columns).reset_index()[[heading, "date", "SMB"]].to_csv())
    assert_same(read_factors(path, names), frame(columns))


def test_labels_beside_factors_are_listed_as_unused(tmp_path):
    columns = {"country": "JPN", "n_stocks": [310, 312, 311], "SMB": RETURNS, "HML": OTHERS}
    factors = read_factors(table(tmp_path, columns), ["SMB"])
    assert_same(factors, frame({"SMB": RETURNS}))
    assert factors.attrs["reading"]["unused"] == "'country', 'n_stocks', 'HML'"


def test_every_unused_column_is_listed(tmp_path):
    extra = {f"signal_{n}": 1.5 for n in range(30)}
    columns = {"ticker": "A", "open": 1, "close": PRICES, "adj_factor": 2} | extra
    unused = read_prices(table(tmp_path, columns)).attrs["reading"]["unused"]
    assert unused == ", ".join(map(repr, ["open", *extra]))
    assert "unused" not in read_prices(table(tmp_path, {"A": PRICES})).attrs["reading"]


def test_a_market_of_text_does_not_make_a_table_of_factors_wide(tmp_path):
    path = long(
        tmp_path,
        {"market": "US", "name": "SMB", "ret": RETURNS},
        {"market": "US", "name": "HML", "ret": OTHERS},
    )
    assert_same(read_factors(path), frame({"SMB": RETURNS, "HML": OTHERS}))


@pytest.mark.parametrize("heading", ["Price", "Close", "Last Price"])
def test_a_portfolio_named_like_a_price(tmp_path, heading):
    columns = {"Accruals": OTHERS, heading: RETURNS}
    with pytest.warns(DataWarning, match=f"'{heading}' was read as a series.*`layout`"):
        assert_same(read_returns(table(tmp_path, columns)), frame(columns))


def test_returns_that_kept_the_heading_of_their_prices(tmp_path):
    path = long(tmp_path, {"ticker": "A", "Close": RETURNS}, {"ticker": "B", "Close": OTHERS})
    with pytest.warns(DataWarning, match="'Close' was read as returns.*`column`"):
        assert_same(read_returns(path), frame({"A": RETURNS, "B": OTHERS}))


@pytest.mark.parametrize(
    "heading", ["Daily Returns", "monthly_rets", "AdjReturn", "日收益率", "rtn"]
)
def test_words_for_a_return_beside_a_price(tmp_path, heading):
    path = table(tmp_path, {"Adj Close": PRICES, heading: RETURNS})
    assert_same(read_returns(path), frame({"data": RETURNS}))


@pytest.mark.parametrize("heading", ["Cumulative Returns", "lag_ret", "Chg", "Yield %"])
def test_other_words_are_not_taken_for_the_return(tmp_path, heading):
    values = [1.5, 1.6, 1.4] if "%" in heading else RETURNS
    with pytest.raises(InputError, match=r"no known column of returns.*`column`"):
        read_returns(table(tmp_path, {"ticker": "A", "Close": PRICES, heading: values}))


def test_words_for_an_adjusted_price_win(tmp_path):
    path = table(tmp_path, {"Close": 99.5, "Split-Adjusted Closing Price": PRICES})
    assert_same(read_prices(path), frame({"data": PRICES}))


@pytest.mark.parametrize(
    "header",
    [
        "Datum,Zuletzt,Eröffn.,Hoch,Tief,Vol.,+/- %",
        "Fecha,Último,Apertura,Máximo,Mínimo,Vol.,% var.",
        "Data,Último,Abertura,Máxima,Mínima,Vol.,Var%",
        "Tarih,Şimdi,Açılış,Yüksek,Düşük,Hac.,Fark %",
        "Date,Dernier,Ouv., Plus Haut,Plus Bas,Vol.,Variation %",
        "Data,Ultimo,Apertura,Massimo,Minimo,Vol.,Var. %",
        "Дата,Цена,Откр.,Макс.,Мин.,Объём,Изм. %",
        "日付,終値,始値,高値,安値,出来高,変化率 %",
    ],
)
def test_a_change_in_percent_in_any_language(tmp_path, header):
    rows = zip((12, 13, 16), ("10,50", "11,00", "10,75"), ("1,00", "-2,00", "3,00"), strict=True)
    text = "".join(f'\n{d}.01.2023,"{p}","9,00","12,00","8,00","1,2M","{r}%"' for d, p, r in rows)
    path = write(tmp_path, header + text)
    assert_same(read_returns(path), frame({"data": RETURNS}))
    assert_same(read_prices(path), frame({"data": PRICES}))


@pytest.mark.parametrize("heading", ["companyid", "fsym", "公司编号", "factor", "portfolio"])
@pytest.mark.parametrize("value", ["close", "px"])
def test_a_key_is_the_column_that_tells_a_dates_rows_apart(tmp_path, heading, value):
    first = {"exchange": 1, heading: 9904, value: PRICES, "volume": [5, 6, 7]}
    second = {"exchange": 1, heading: 9905, value: 7.5, "volume": [8, 9, 10]}
    assert_same(read_prices(long(tmp_path, first, second)), frame({"9904": PRICES, "9905": 7.5}))


def test_a_key_with_grouped_digits(tmp_path):
    path = long(tmp_path, {"firm": "9,904,171", "close": 1.5}, {"firm": "9 905 228", "close": 2.5})
    assert list(read_prices(path)) == ["9904171", "9905228"]


def test_a_percent_sign_may_come_first(tmp_path):
    path = table(tmp_path, {"Şimdi": PRICES, "Fark %": ["%1,00", "-%2,00", "%3,00"], "Vol": 1})
    assert_same(read_returns(path), frame({"data": RETURNS}))


def test_a_column_of_adjustments_names_no_series(tmp_path):
    first, second = {"factor": 1, "minor": "A"}, {"factor": 2, "minor": "B"}
    path = long(tmp_path, first | {"close": PRICES}, second | {"close": 7.5})
    assert_same(read_prices(path), frame({"A": PRICES, "B": 7.5}))
    path = table(tmp_path, {"open": 1, "close": PRICES, "factor": 1.0})
    assert_same(read_prices(path), frame({"data": PRICES}))


@pytest.mark.parametrize("heading", ["adj_factor", "factor"])
def test_a_factor_is_applied_where_it_mends_a_jump(tmp_path, heading):
    adjusted, factor = 50 * np.exp(moves(0.02).cumsum()), np.repeat([1.0, 2.0], 18)
    path = table(tmp_path, {"open": 1, "close": adjusted / factor, heading: factor}, MONTH_ENDS)
    assert_same(read_prices(path), frame({"data": adjusted}, MONTH_ENDS))


@pytest.mark.parametrize(
    "factor", [np.repeat([1.0, 2.0], 18), np.exp(moves(0.5, seed=1))], ids=["applied", "no steps"]
)
def test_a_factor_that_would_make_jumps_is_not_applied(tmp_path, factor):
    adjusted = 50 * np.exp(moves(0.02).cumsum())
    with pytest.warns(DataWarning, match="'adj_factor' was not applied.*`column`"):
        prices = read_prices(table(tmp_path, {"close": adjusted, "adj_factor": factor}, MONTH_ENDS))
    assert_same(prices, frame({"data": adjusted}, MONTH_ENDS))
    assert prices.attrs["reading"]["unused"] == "'adj_factor'"


@pytest.mark.parametrize(
    ("frequency", "scale", "rate"),
    [("ME", 0.04, 0.33), ("ME", 4, 0.003), ("ME", 4, 4.5), ("B", 0.01, 0.008), ("W", 0.02, 0.03)],
)
def test_a_risk_free_rate_on_another_scale(tmp_path, frequency, scale, rate):
    days = pd.date_range("2019-01-01", periods=36, freq=frequency)
    path = table(tmp_path, {"SMB": moves(scale), "risk_free": rate}, days)
    with pytest.warns(DataWarning, match="RF comes to .* a year"):
        read_factors(path)
    read_factors(path, ["SMB"])


@pytest.mark.parametrize("rate", [0, -0.06, 0.01, 1.35])
def test_plausible_monthly_rates(tmp_path, rate):
    factors = read_factors(table(tmp_path, {"SMB": moves(4), "RF": rate}, MONTH_ENDS))
    assert (factors["RF"] == rate / 100).all()


@pytest.mark.parametrize("values", [np.arange(36) + 300, np.abs(moves()), np.arange(36) % 2])
def test_a_column_that_holds_no_returns_is_named_if_it_is_read(tmp_path, values):
    path = table(tmp_path, {"SMB": moves(), "HML": moves(seed=1), "firms": values}, MONTH_ENDS)
    with pytest.warns(DataWarning, match="'firms' is never negative"):
        read_factors(path)
    read_factors(path, ["SMB"])


@pytest.mark.parametrize("name", ["Mkt-RF", "QMJ"])
@pytest.mark.parametrize("scale", [1, 100])
def test_columns_that_are_left_out_decide_nothing(tmp_path, name, scale):
    levels = {"level": 1500 * np.exp(moves().cumsum()), "firms": np.arange(36) + 3000}
    written = {name: scale * moves(), "RF": scale * 0.002}
    path = table(tmp_path, levels | written, MONTH_ENDS)
    assert_same(read_factors(path, [name, "RF"]), frame(written, MONTH_ENDS) / scale)
    with pytest.warns(DataWarning, match="'(level|firms)' is never negative"):
        assert read_factors(path)[name].to_numpy() == pytest.approx(moves())
    with pytest.raises(InputError, match="Factors must be returns"):
        read_factors(table(tmp_path, levels, MONTH_ENDS), ["level"])


@pytest.mark.parametrize(
    "others",
    [{"Mkt-RF": moves(4, seed=1), "RF": 0.2}, {"term": 0.9 + np.sin(np.arange(36) / 6)}],
    ids=["percent", "a spread"],
)
def test_a_factor_in_decimals_among_larger_values_is_named_if_it_is_read(tmp_path, others):
    path = table(tmp_path, others | {"QMJ": moves()}, MONTH_ENDS)
    with pytest.warns(DataWarning, match="read as percent, but 'QMJ' moves about"):
        read_factors(path, ["QMJ"])
    read_factors(path, list(others))
    assert read_factors(path, ["QMJ"], units="percent")["QMJ"].tolist() == list(moves() / 100)


def test_returns_of_the_ticker_rf_are_not_prices(tmp_path):
    with pytest.raises(InputError, match="'RF' keeps changing sign"):
        read_prices(table(tmp_path, {"RF": moves()}, MONTH_ENDS))
    with pytest.warns(DataWarning, match="'RF' keeps changing sign"):
        read_prices(table(tmp_path, {"RF": moves(), "KEY": 10 + moves()}, MONTH_ENDS))


def test_a_loss_beyond_everything_is_named_only_if_it_is_read(tmp_path):
    path = table(tmp_path, {"SMB": moves(), "flows": moves(50)}, MONTH_ENDS)
    with pytest.warns(DataWarning, match="below -100%, first 'flows'"):
        read_factors(path)
    assert_same(read_factors(path, ["SMB"]), frame({"SMB": moves()}, MONTH_ENDS))


def test_returns_beside_a_risk_free_rate_are_not_prices(tmp_path):
    path = table(tmp_path, {"premium": moves(4), "risk_free": 0.2}, MONTH_ENDS)
    with pytest.raises(InputError, match="'premium' keeps changing sign"):
        read_prices(path)


@pytest.mark.parametrize("n_others", [1, 5])
def test_returns_among_prices_or_rates_are_named(tmp_path, n_others):
    others = {f"yield{j}": 2 + j + moves(seed=j).cumsum() for j in range(n_others)}
    with pytest.warns(DataWarning, match="'premium' keeps changing sign"):
        read_prices(table(tmp_path, others | {"premium": moves(4)}, MONTH_ENDS))


@pytest.mark.parametrize("divisor", [1, 100])
def test_parts_of_the_date_are_no_factors_even_when_divided(tmp_path, divisor):
    parts = {name: getattr(MONTH_ENDS, name) / divisor for name in ("year", "quarter", "month")}
    path = table(tmp_path, parts | {"SMB": moves()}, MONTH_ENDS)
    assert_same(read_factors(path), frame({"SMB": moves()}, MONTH_ENDS))


@pytest.mark.parametrize(
    ("wanted", "others", "meant"),
    [
        ("Mkt-RF", ["liq", "mkt_prem_vw"], "mkt_prem_vw"),
        ("Mkt-RF", ["Market return (VW)", "quality"], r"Market return \(VW\)"),
        ("HML", ["QMJ", "HML_Devil"], "HML_Devil"),
        ("Mkt-RF", ["HML"], "HEADING"),
    ],
)
def test_the_hint_for_a_missing_factor(tmp_path, wanted, others, meant):
    path = table(tmp_path, dict.fromkeys(["SMB", *others], RETURNS))
    with pytest.raises(InputError, match=f"{{{meant}: {wanted}}}"):
        read_factors(path, [wanted])


@pytest.mark.parametrize("heading", ["Log Adj Return", "dlog", "ln_change", "logret_usd", "RET_LN"])
@pytest.mark.parametrize("names", [{"ticker": "A"}, {"other": OTHERS}])
def test_a_log_heading_counts_when_it_is_chosen(tmp_path, heading, names):
    returns = read_returns(table(tmp_path, names | {heading: RETURNS}), column=heading)
    assert returns.iloc[:, 0].tolist() == np.expm1(RETURNS).tolist()


@pytest.mark.parametrize("heading", ["LOG", "VOD LN Equity", "LOG.MC_ret", "Logistics returns"])
def test_a_ticker_does_not_say_log(tmp_path, heading):
    path = table(tmp_path, {heading: RETURNS})
    assert read_returns(path).iloc[:, 0].tolist() == RETURNS
    if "ret" not in heading:
        assert read_returns(path, column=heading).iloc[:, 0].tolist() == RETURNS


def test_logs_that_are_mentioned_elsewhere_warn(tmp_path):
    rows = [["date", "A"], *zip(DAYS, RETURNS, strict=True)]
    titled = write(tmp_path, "Daily log returns\n" + frame({"A": RETURNS}).to_csv(), "titled.csv")
    for path in (workbook(tmp_path, {"Log returns": rows}), titled):
        with pytest.warns(DataWarning, match="`log_returns`"):
            read_returns(path)
    with pytest.warns(DataWarning, match="'log_price' seems to hold logarithms"):
        read_prices(table(tmp_path, {"ticker": "A", "log_price": PRICES}), column="log_price")


@pytest.mark.parametrize("heading", ["ret_exc", "Excess Return", "exret", "RET-RF", "超额收益率"])
def test_excess_returns_are_recorded_however_chosen(tmp_path, heading):
    path = table(tmp_path, {"id": "A", heading: RETURNS, "ret": OTHERS})
    assert read_returns(path, column=heading).attrs["reading"]["excess"] == repr(heading)
    assert "excess" not in read_returns(path).attrs["reading"]


def test_a_chosen_sheet_may_say_excess(tmp_path):
    rows = [["date", "A"], *zip(DAYS, RETURNS, strict=True)]
    path = workbook(tmp_path, {"Total": rows, "Excess": rows})
    assert read_returns(path, sheet=2).attrs["reading"]["excess"] == "'Excess'"
    assert "excess" not in read_returns(path, sheet=1).attrs["reading"]


@pytest.mark.parametrize("heading", ["retx", "ret_ex_div", "EXC", "EXC_ret"])
def test_headings_that_do_not_say_excess(tmp_path, heading):
    assert "excess" not in read_returns(table(tmp_path, {heading: RETURNS})).attrs["reading"]


@pytest.mark.parametrize(
    "rows", ["Transform:,5,1", "factors,1,0\ntransform,5,2", "tcode,5.0,2.0", "Group:,12,3"]
)
def test_rows_of_codes_under_the_header(tmp_path, rows):
    text = f"sasdate,GDP,CPI\n{rows}\n2023-01-12,102.41,3912.4\n"
    assert_same(read_prices(write(tmp_path, text)), frame({"GDP": 102.41, "CPI": 3912.4}, DAYS[:1]))


@pytest.mark.parametrize("mark", ["\n", "\r\n", " \n", "_x000D_\n"])
def test_line_breaks_inside_headings(tmp_path, mark):
    columns = {f"ALF{mark}Adj{mark}Close": PRICES, f"ALF{mark}Volume": 900}
    assert_same(read_prices(table(tmp_path, columns)), frame({"ALF": PRICES}))
    assert list(read_prices(table(tmp_path, {f"Alfa{mark}Steel": PRICES}))) == ["Alfa Steel"]


@pytest.mark.parametrize(
    "title", ["Percentiles of size.\n", "Sizes, in millions\n", "Breakpoints", "A, b, c and d\n"]
)
@pytest.mark.parametrize("row", ["20230{},1311,138.5,533.0", "20230{}   1311  138.5  533.0"])
def test_a_title_is_no_header(tmp_path, title, row):
    with pytest.raises(InputError, match="without a header"):
        read_prices(write(tmp_path, "\n".join([title, *map(row.format, (1, 2, 3))])))


@pytest.mark.parametrize(
    "second", ["Equal Weight Returns -- Monthly", "Value-Weight Returns -- Annual", "Average BE/ME"]
)
def test_the_first_of_the_french_librarys_tables(tmp_path, second):
    text = f"Value Weight Returns -- Monthly\n,Lo 30\n202301,0.04\n\n{second}\n,Lo 30\n202301,9\n"
    assert_same(read_returns(write(tmp_path, text)), frame({"Lo 30": 0.0004}, ["2023-01-31"]))


def test_names_that_hold_a_fields_word_do_not_end_the_doubt(tmp_path):
    with pytest.warns(DataWarning, match="one series, from 'Price'"):
        read_prices(table(tmp_path, dict.fromkeys(["Price", "Volvo", "Basf", "Carmax"], PRICES)))


@pytest.mark.parametrize("clock", [{"hour": (10, 11)}, {"Time": ("10:00", "11:00")}])
def test_the_time_of_day_names_no_series(tmp_path, clock):
    ((heading, (early, late)),) = clock.items()
    path = long(tmp_path, {heading: early, "close": PRICES}, {heading: late, "close": 7.5})
    with pytest.raises(InputError, match="second value"):
        read_prices(path)


@pytest.mark.parametrize("origin", [0, 1])
def test_a_row_counter_after_the_dates_does_not_pass_for_a_stock(tmp_path, origin):
    columns = {"AAA": 10 * np.cumprod(1 + moves()), "obs": np.arange(36) + origin}
    path = table(tmp_path, columns, MONTH_ENDS)
    with pytest.warns(DataWarning) as caught:
        read_prices(path)
    assert any("'obs' was read as a series, though it counts" in str(w.message) for w in caught)


def test_a_stated_layout_confirms_a_series_that_counts(tmp_path):
    path = table(tmp_path, {"AAA": 10 + moves(), "BBB": np.arange(1, 37)}, MONTH_ENDS)
    assert list(read_prices(path, layout="wide")) == ["AAA", "BBB"]
