"""Each known kind of fault, in files with other headings, languages, orders and frequencies."""

import numpy as np
import pandas as pd
import pytest
from reader_samples import frame, write

from factorgrid.data.readers import read_factors, read_prices, read_returns
from factorgrid.errors import DataWarning, InputError

pytestmark = pytest.mark.filterwarnings("error")

DAYS = pd.bdate_range("2022-03-07", periods=40)
WEEKS = pd.date_range("2022-01-03", periods=30, freq="W-MON")
MONTHS = pd.date_range("2019-01-31", periods=30, freq="ME")
QUARTERS = pd.date_range("2015-03-31", periods=20, freq="QE")


def returns(names, days=MONTHS, size=0.03):
    draws = np.random.default_rng(len(names)).normal(0, size, (len(days), len(names))).round(4)
    return frame(dict(zip(names, draws.T, strict=True)), days)


def prices(names, days=DAYS):
    return (np.exp(returns(names, days, 0.02).cumsum()) * np.arange(1, len(names) + 1) * 40).round(
        2
    )


def wide(table, dates="%F", heading="date", **settings):
    table = table.set_axis(table.index.strftime(dates))
    return table.to_csv(index_label=heading, float_format="%.10g", **settings)


def rows(header, row, table):
    """Write a line for each value `x` of each series `s`, the i-th, on each day `d`."""
    lines = [
        row.format(d=day, s=name, i=i, x=x, p=100 * x, y=1.01 * x, roc=day.year - 1911)
        for i, name in enumerate(table)
        for day, x in table[name].items()
    ]
    return "\n".join([header, *lines])


def german(text):
    return text.replace(",", ";").replace(".", ",")


def check(actual, expected):
    pd.testing.assert_frame_equal(actual, expected, check_freq=False, rtol=1e-9, atol=1e-12)


def cases(names, **named):
    return pytest.mark.parametrize(names, named.values(), ids=named)


FACTORS, DAILY = returns(["Mkt-RF", "SMB"]), returns(["Mkt-RF", "SMB"], DAYS, 0.01)
TWO, ONE = prices(["ALF", "BET"]), prices(["data"])
GAINS, GAIN = returns(["ALF", "BET"]), returns(["data"], DAYS, 0.01)


@cases(
    "text",
    percent_beside_decimals=wide(DAILY.assign(rf=0.012)),
    yearly_beside_monthly=wide((100 * FACTORS).assign(**{"Risk Free Rate": 4.5})),
    decimals_beside_percent=wide((100 * FACTORS).assign(无风险利率=0.0021)),
    low_percent_beside_decimals=wide(FACTORS.assign(RF=np.r_[[0.01] * 28, 0.03, 0.05])),
    yearly_decimals_beside_daily=wide(DAILY.assign(RF=0.03)),
)
def test_a_rate_on_another_scale(tmp_path, text):
    with pytest.warns(DataWarning, match="risk-free rate"):
        read_factors(write(tmp_path, text))


@cases(
    "text",
    sunday_in_a_long_file=rows("sym,day,close", "{s},{d:%d.%m.%Y},{x}", TWO)
    + "\nALF,20.03.2022,41",
    first_of_a_descending_file=wide(prices(["A"], DAYS.union(["2022-04-30"]))[::-1], "%m/%d/%Y"),
    in_three_weeks=wide(prices(["A"], DAYS[:15].union(["2022-03-12"]))),
)
def test_a_stray_weekend(tmp_path, text):
    with pytest.warns(DataWarning, match="Saturday or Sunday"):
        read_prices(write(tmp_path, text))


@cases(
    "days, spelling, step",
    descending=(pd.date_range("1927-01-31", "1969-12-31", freq="ME"), "%b %y", -1),
    across_2000=(pd.date_range("1963-07-31", "2020-12-31", freq="ME"), "%d-%b-%y", 1),
    daily=(pd.bdate_range("1926-07-01", "1929-12-31"), "%m/%d/%y", 1),
)
def test_two_digit_years(tmp_path, days, spelling, step):
    table = returns(["Mkt-RF", "SMB"], days, 0.01)
    check(read_factors(write(tmp_path, wide(table[::step], spelling))), table)


@pytest.mark.parametrize(
    "heading", ["Excess Return", "exret", "超额收益率", "Überrendite", "ret_rf"]
)
def test_excess_returns_are_known_as_such(tmp_path, heading):
    path = write(tmp_path, rows(f"date,ticker,{heading}", "{d:%F},{s},{x}", GAINS))
    assert read_returns(path, column=heading).attrs["reading"]["excess"] == repr(heading)


@cases(
    "names",
    descriptors=["Mkt-RF", "Region", "Direction", "Weighting"],
    fields=["Mkt-RF", "Volume", "Turnover", "Price", "Name"],
    no_usual_factor=["Country", "Currency", "Industry", "Volatility"],
    only_fields=["Volume", "Price", "Turnover"],
    dates=["Mkt-RF", "Time", "Month", "Index"],
)
def test_a_factor_is_kept_under_any_heading(tmp_path, names):
    check(read_factors(write(tmp_path, wide(returns(names)))), returns(names))


@pytest.mark.parametrize(
    "heading",
    [
        "ln_ret_adj",
        "LogReturn (USD)",
        "Log-Rendite",
        "日对数收益率",
        "log(1+r)",
        "Return (log)",
        "cc_return",
        "Rendement logarithmique",
        "Logrendite",
        "adjlogret",
    ],
)
def test_a_chosen_column_of_logs(tmp_path, heading):
    path = write(tmp_path, rows(f"Symbol,Date,Close,{heading}", "{s},{d:%F},50.5,{x}", GAINS))
    check(read_returns(path, column=heading), np.expm1(GAINS))


@cases(
    "before, after",
    month_then_day=({"yyyymm": MONTHS.strftime("%Y%m")}, {"eom": MONTHS.strftime("%F")}),
    start_and_end=({"from": MONTHS.strftime("%Y-%m-01"), "to": MONTHS.strftime("%F")}, {}),
    two_spellings=({"Datum": MONTHS.strftime("%d.%m.%Y")}, {"Periode": MONTHS.strftime("%YM%m")}),
    day_first=({"von": MONTHS.strftime("01/%m/%Y"), "bis": MONTHS.strftime("%d/%m/%Y")}, {}),
    plain_numbers=({"date": MONTHS.strftime("%Y%m01")}, {"last": MONTHS.strftime("%Y%m%d")}),
)
def test_two_columns_of_dates(tmp_path, before, after):
    table = pd.DataFrame(before | FACTORS.to_dict("list") | after)
    check(read_factors(write(tmp_path, table.to_csv(index=False))), FACTORS)


@pytest.mark.parametrize("names", [["规模", "收盘价", "换手率", "动量"], ["Close", "Far"]])
def test_portfolios_named_like_fields(tmp_path, names):
    with pytest.warns(DataWarning, match="was read as a series like the other columns"):
        check(read_returns(write(tmp_path, wide(returns(names)))), returns(names))


def test_portfolios_that_could_be_one_stocks_fields_need_a_layout(tmp_path):
    several = returns(["Size", "Price", "Volume", "High", "Low"])
    one = returns(["Value", "Total Return", "Growth", "Quality"])
    with pytest.raises(InputError, match="`layout` to wide"):
        read_returns(write(tmp_path, wide(several)))
    with pytest.warns(DataWarning, match="one series.*`layout` to wide"):
        read_returns(write(tmp_path, wide(one)))
    for table in (several, one):
        check(read_returns(write(tmp_path, wide(table)), layout="wide"), table)


@cases(
    "first, second",
    average=("Average Value Weight Returns -- Monthly", "Average Equal Weight Returns -- Monthly"),
    hyphen=("Value-Weighted Returns", "Equal-Weighted Returns"),
)
def test_titles_of_sorts(tmp_path, first, second):
    table = returns(["<= 0", "Lo 20", "Qnt 2", "Hi 20"])
    one, other = (wide(by * table, "%Y%m", "") for by in (100, 90))
    text = f"Invented sorts, by one ratio.\n\n  {first}\n{one}\n\n  {second}\n{other}"
    check(read_returns(write(tmp_path, text)), table)


@pytest.mark.parametrize(
    "codes", ["factors,1,0\ntransform,5,2", "tcode,5,5", "Transformation code,2,5", "Lag,1,2"]
)
def test_a_row_of_codes_under_the_header(tmp_path, codes):
    table = prices(["GDP", "CPI"], QUARTERS)
    check(read_prices(write(tmp_path, wide(table).replace("\n", f"\n{codes}\n", 1))), table)


@cases(
    "header, row",
    field_first=('Date,"Close\nALF","Volume\nALF","Close\nBET","Volume\nBET"', "{0},900,{1},800"),
    windows=('"Trade\r\nDate","ALF\r\nClose","BET\r\nClose"', "{0},{1}"),
    three_lines=('Date,"ALF\nAdj\nClose","ALF\nOpen","BET\nAdj\nClose","BET\nOpen"', "{0},9,{1},8"),
    chinese=('日期,"ALF\n收盘价","ALF\n成交量","BET\n收盘价","BET\n成交量"', "{0},900,{1},800"),
    with_a_unit=('Date,"ALF\nClose\n(USD)","BET\nClose\n(USD)"', "{0},{1}"),
)
def test_headings_on_several_lines(tmp_path, header, row):
    lines = [f"{day:%F}," + row.format(*values) for day, *values in TWO.itertuples()]
    check(read_prices(write(tmp_path, "\n".join([header, *lines]))), TWO)


@pytest.mark.parametrize(
    "market", ["EquityPremium", "Marktrendite", "vwretd_ex", "市场超额收益", "RMRF_vw"]
)
def test_the_hint_for_a_missing_market(tmp_path, market):
    table = returns(["size", "value", "mgmt", market, "perf"]) * [0.5, 0.5, 0.5, 1.5, 0.5]
    with pytest.raises(InputError, match=f"{{{market}: Mkt-RF}}"):
        read_factors(write(tmp_path, wide(table)), ["Mkt-RF"])


@cases(
    "header, row",
    last=("Datum,Schlusskurs,WKN", "{d:%F},{x},{s}"),
    beside_volume=("entity,asof,volume,px_last", "{s},{d:%F},{p:.0f},{x}"),
    as_floats=("date,firm_no,adj_close", "{d:%F},{s}.0,{x}"),
    no_known_heading=("fund,valued,nav", "{s},{d:%Y%m%d},{x}"),
)
def test_a_key_of_numbers(tmp_path, header, row):
    table = prices(["45012", "45377", "46001"])
    check(read_prices(write(tmp_path, rows(header, row, table))), table)


@cases(
    "days, spelling",
    words=(DAYS, "{roc}年{d:%m}月{d:%d}日"),
    digits=(DAYS, "{roc}{d:%m%d}"),
)
def test_taiwanese_years(tmp_path, days, spelling):
    table = prices(["data"], days)
    text = rows("日期,成交股數,收盤價", spelling + ",1200,{x}", table)
    check(read_prices(write(tmp_path, text)), table)


def quotes(header):
    return header + german(rows("", "{d:%d/%m/%Y},52.10,50.90,52.40,50.70,1.23M,{p:+.2f}%", GAIN))


@pytest.mark.parametrize(
    "header",
    [
        "Fecha;Último;Apertura;Máximo;Mínimo;Vol.;% var.",
        "Tarih;Şimdi;Açılış;Yüksek;Düşük;Hac.;Fark %",
    ],
)
def test_a_change_in_percent_in_a_known_language(tmp_path, header):
    check(read_returns(write(tmp_path, quotes(header))), GAIN)


@pytest.mark.parametrize(
    "header",
    [
        "Data;Ostatnio;Otwarcie;Max.;Min.;Wol.;Zmiana%",
        "Tanggal;Terakhir;Pembukaan;Tertinggi;Terendah;Vol.;Perubahan%",
        "Ngày;Lần cuối;Mở;Cao;Thấp;KL;% Thay đổi",
    ],
)
def test_a_change_in_percent_in_an_unknown_language(tmp_path, header):
    path, close = write(tmp_path, quotes(header)), header.split(";")[1]
    with pytest.warns(DataWarning, match="unknown heading .*%.* was read as returns"):
        check(read_returns(path), GAIN)
    with pytest.raises(InputError, match=f"Set `column` to one of '{close}'"):
        read_prices(path)
    check(read_prices(path, column=close), frame({close: 52.1}, DAYS))


@cases(
    "header, row",
    first=("factor,date,instrument,close", "1.0,{d:%F},{s},{x}"),
    own_values=("date,stk,close,factor", "{d:%F},{s},{x},1{i}.25"),
    whole_numbers=("time,factor,wkn,close", "{d:%F},1{i},{s},{x}"),
)
def test_a_column_called_factor_is_no_key(tmp_path, header, row):
    check(read_prices(write(tmp_path, rows(header, row, TWO))), TWO)


@cases(
    "days, hours",
    tokyo=(DAYS, 9),
    one_week=(DAYS[:5], 2),
    weekly=(WEEKS, 8),
    months=(MONTHS + pd.Timedelta(days=1), 1),
)
def test_stamps_of_the_evening_before(tmp_path, days, hours):
    text = wide(prices(["A", "B"], days - pd.Timedelta(hours=hours)), "%F %T")
    with pytest.warns(DataWarning, match="`timezone`"):
        read_prices(write(tmp_path, text))


@pytest.mark.parametrize(
    "heading",
    [
        "monthly_rets",
        "Stock Returns (%)",
        "Renditen",
        "Rendimientos",
        "Tagesrenditen",
        "Rendimenti",
    ],
)
def test_returns_beside_prices(tmp_path, heading):
    text = rows(f"Ticker,Date,{heading},Close", "{s},{d:%F},{p:.2f},50.5", GAINS)
    check(read_returns(write(tmp_path, text)), GAINS)


@cases(
    "column",
    count={"n_firms": np.arange(3000, 3030)},
    level={"cpi": np.linspace(1.01, 1.2, 30)},
    year={"yr": MONTHS.year / 100},
    dummy={"recession": [0] * 25 + [1] * 5},
    constant={"version": 2},
)
def test_a_column_that_is_no_factor(tmp_path, column):
    with pytest.warns(DataWarning, match=next(iter(column))):
        read_factors(write(tmp_path, wide(FACTORS.assign(**column))))


@cases(
    "text",
    as_numbers=wide(prices(["A"], MONTHS), "%Y.%m").replace(".10,", ".1,"),
    decimal_comma=german(wide(prices(["A"], MONTHS)[::-1], "%Y.%m", "Monat")),
)
def test_year_point_month(tmp_path, text):
    check(read_prices(write(tmp_path, text)), prices(["A"], MONTHS))


@cases(
    "text",
    no_blank_line="Invented closing prices\n" + wide(TWO, header=False),
    commas="Prices, in dollars, invented\n\n" + wide(TWO, header=False),
    capitals="Source,Invented Ltd\n\n" + wide(TWO, header=False),
    one_series="Invented index\n\n" + wide(ONE, header=False),
    semicolons="Kurse\nQuelle: erfunden\n" + wide(TWO, header=False, sep=";"),
)
def test_a_title_but_no_header(tmp_path, text):
    with pytest.raises(InputError, match="without a header"):
        read_prices(write(tmp_path, text))


@cases(
    "days, last",
    monthly=(MONTHS + pd.Timedelta(days=1), "2021-07-16"),
    weekly=(WEEKS, "2022-07-27"),
    weeks_from_sunday=(WEEKS - pd.Timedelta(days=1), "2022-07-29"),
)
def test_a_latest_quote(tmp_path, days, last):
    with pytest.warns(DataWarning, match=f"{last}"):
        read_prices(write(tmp_path, wide(prices(["A", "B"], days.union([pd.Timestamp(last)])))))


def test_a_last_row_early_in_the_next_week_is_noted(tmp_path):
    table = prices(["A", "B"], (WEEKS + pd.Timedelta(days=4)).union([pd.Timestamp("2022-08-01")]))
    found = read_prices(write(tmp_path, wide(table)))
    check(found, table)
    assert "2022-08-01, covers only a part of a week" in found.attrs["reading"]["notes"]


@pytest.mark.parametrize("spelling", ["{d:%y-%b}", "{d:%y/%m/%d}", "{d.year}.{d.month}"])
def test_dates_with_several_meanings_are_refused(tmp_path, spelling):
    table = prices(["A"], pd.date_range("1998-01-31", periods=12, freq="ME"))
    with pytest.raises(InputError, match=r"line \d.*is not a date"):
        read_prices(write(tmp_path, rows("date,A", spelling + ",{x}", table)))


def test_no_column_is_suggested_for_a_factor_that_none_resembles(tmp_path):
    with pytest.raises(InputError, match="HEADING: HML"):
        read_factors(write(tmp_path, wide(returns(["Mkt-RF", "quality"]))), ["HML"])


def test_a_minus_sign_after_the_number(tmp_path):
    path = write(tmp_path, "date;A\n2022-03-07;0,0258-\n2022-03-08;0,01")
    check(read_returns(path), frame({"A": [-0.0258, 0.01]}, DAYS[:2]))


def test_a_ticker_with_a_stray_point(tmp_path):
    text = rows("date,ticker,close", "{d:%F},{s},{x}", TWO)
    with pytest.warns(DataWarning, match="read as one series, 'ALF'"):
        check(read_prices(write(tmp_path, text.replace("ALF", "ALF.", 1))), TWO)
    listed_twice = prices(["BP", "BP."])
    check(read_prices(write(tmp_path, wide(listed_twice))), listed_twice)


def test_a_wide_file_may_say_excess_in_its_title_or_in_every_heading(tmp_path):
    titled = read_returns(write(tmp_path, "Monthly excess returns\n" + wide(GAINS)))
    assert titled.attrs["reading"]["excess"] == "'Monthly excess returns'"
    headed = read_returns(write(tmp_path, wide(GAINS.add_suffix("_exret"))))
    assert headed.attrs["reading"]["excess"] == "'ALF_exret', 'BET_exret'"


def test_a_row_of_words_under_the_header(tmp_path):
    text = wide(TWO, heading="sasdate").replace("\n", "\nMethod,log,diff\n", 1)
    check(read_prices(write(tmp_path, text)), TWO)


def test_serial_numbers_of_the_evening_before(tmp_path):
    serials = (DAYS - pd.Timestamp("1899-12-30")).days - 1 / 24
    path = write(tmp_path, TWO.set_axis(serials).to_csv(index_label="date"))
    with pytest.warns(DataWarning, match="is a Sunday.*`timezone`"):
        read_prices(path)
    check(read_prices(path, timezone="Africa/Lagos"), TWO)


def test_a_remark_with_a_percent_sign_makes_no_quote(tmp_path):
    table = prices(["A", "B", "C"])
    with pytest.warns(DataWarning, match="skipped a column of text"):
        check(read_prices(write(tmp_path, wide(table.assign(remark="up 5%")))), table)


def test_a_loss_of_more_than_everything_is_named(tmp_path):
    table = GAINS.copy()
    table.iloc[3, 1] = -1.5
    with pytest.warns(DataWarning, match="below -100%, first 'BET' on 2019-04-30"):
        check(read_returns(write(tmp_path, wide(table))), table)


def test_the_reading_shows_how_prices_were_put_together(tmp_path):
    text = rows("tic,datadate,prccd,ajexdi,trfd", "{s},{d:%F},{x},2,3", TWO)
    found = read_prices(write(tmp_path, text))
    check(found, TWO / 2 * 3)
    assert found.attrs["reading"]["column"] == "prccd / ajexdi × trfd"
