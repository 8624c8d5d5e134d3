"""Each vendor's export, imitated with invented values."""

import datetime as dt

import pandas as pd
import pytest
from reader_samples import DAYS, NAN, assert_same, frame, workbook, write

from factorgrid.data.readers import canonical_factor_name, read_factors, read_prices, read_returns
from factorgrid.errors import DataWarning, InputError

pytestmark = pytest.mark.filterwarnings("error")

A, B = [10.5, 11.0, 10.75], [20.0, NAN, 21.5]

PRICE_EXPORTS = {
    "Yahoo": (
        "Date,Open,High,Low,Close,Adj Close,Volume\n2023-01-12,1,1,1,30,20,5\n"
        "2023-01-13,null,null,null,null,null,null\n2023-01-16,1,1,1,31,21.5,0\n",
        {"data": B},
    ),
    "yfinance": (
        "Price,Close,Close,Volume,Volume\nTicker,NA,0700.HK,NA,0700.HK\nDate,,,,\n"
        "2023-01-12,10.5,20,1,1\n2023-01-13,11,,1,1\n2023-01-16,10.75,21.5,1,1\n",
        {"NA": A, "0700.HK": B},
    ),
    "yfinance by ticker": (
        "Ticker,LOW,LOW,OPEN,OPEN\nPrice,Open,Close,Open,Close\nDate,,,,\n"
        "2023-01-12,1,10.5,1,20\n2023-01-13,1,11,1,\n2023-01-16,1,10.75,1,21.5\n",
        {"LOW": A, "OPEN": B},
    ),
    "yfinance, one ticker": (
        "Price,Close,High,Low,Open,Volume\nTicker,X.L,X.L,X.L,X.L,X.L\nDate,,,,,\n"
        "2023-01-12,10.5,1,1,1,1\n2023-01-13,11,1,1,1,1\n2023-01-16,10.75,1,1,1,1\n",
        {"X.L": A},
    ),
    "yfinance with a failed ticker": (
        "Price,Adj Close,Close,Close\nTicker,GONE,GONE,X\nDate,,,\n"
        "2023-01-12,,,10.5\n2023-01-13,,,11\n2023-01-16,,,10.75\n",
        {"GONE": [NAN] * 3, "X": A},
    ),
    "yfinance history": (
        "Date,Open,Close,Volume,Dividends,Stock Splits\n2023-01-12 00:00:00+09:00,1,10.5,1,0,0\n"
        "2023-01-13 00:00:00+09:00,1,11,1,0,0\n2023-01-16 00:00:00+09:00,1,10.75,1,0,0\n",
        {"data": A},
    ),
    "Wind, long": (
        "代码,简称,日期,开盘价(元),收盘价(元),涨跌(元),涨跌幅(%),\n"
        "600519.SH,茅台,2023-01-12,1,10.5,1,1,\n600519.SH,茅台,2023-01-13,1,11,1,1,\n"
        "600519.SH,茅台,2023-01-16,1,10.75,1,1,\n",
        {"600519.SH": A},
    ),
    "Wind, wide": (
        "国家,中国,中国\n指标名称,600000.SH,000001.SZ\n频率,日,日\n单位,元,元\n指标ID,M001,M002\n"
        "时间区间,2023-01-12:2023-01-16,2023-01-12:2023-01-16\n来源,Wind,Wind\n"
        "更新时间,2023-01-17,2023-01-17\n"
        "2023/1/12,10.5,20\n2023/1/13,11,--\n2023/1/16,10.75,21.5\n,,\n数据来源：Wind,,\n",
        {"600000.SH": A, "000001.SZ": B},
    ),
    "Wind, with fields and company names": (
        ",浦发银行,平安银行\n,600000.SH,000001.SZ\n日期,收盘价,收盘价\nDate,close,close\n"
        "2023/1/12,10.5,20\n2023/1/13,11,\n2023/1/16,10.75,21.5\n",
        {"600000.SH": A, "000001.SZ": B},
    ),
    "CSMAR with three header rows and lost zeros": (
        "Stkcd,Trddt,Clsprc,Adjprcwd,Capchgdt\n证券代码,交易日期,日收盘价,可比价格,最新股本变动日期\n"
        "没有单位,没有单位,元/股,元/股,没有单位\n1,2023/1/16,5,10.75,2020/1/1\n"
        "1,2023/1/13,5,11,2020/1/1\n1,2023/1/12,5,10.5,2020/1/1\n"
        "600519,2023/1/16,5,21.5,2020/1/1\n600519,2023/1/12,5,20,2020/1/1\n",
        {"000001": A, "600519": B},
    ),
    "CRSP": (
        "PERMNO,date,TICKER,PRC,RET,CFACPR\n10001,20230112,NA,21,C,2\n10001,20230113,NA,-22,.04,2\n"
        "10001,20230116,NB,10.75,-.02,1\n10002,20230112,,20,B,1\n10002,20230113,,,B,0\n"
        "10002,20230116,,21.5,B,1\n",
        {"10001": A, "10002": B},
    ),
    "CRSP, new format": (
        "PERMNO,DlyCalDt,DlyPrc,DlyRet,DlyCumFacPr\n10001,2023-01-12,21,0.01,2\n"
        "10001,2023-01-13,11,0.01,1\n10001,2023-01-16,10.75,0.01,1\n",
        {"10001": A},
    ),
    "Bloomberg": (
        "Start Date,1/12/2023,\nEnd Date,1/16/2023,\n,,\n,700 HK Equity,5 HK Equity\n"
        ",Last Price,Last Price\nDates,PX_LAST,PX_LAST\n1/12/2023,10.5,20\n"
        "1/13/2023,11,#N/A Field Not Applicable\n1/16/2023,10.75,21.5\n",
        {"700 HK Equity": A, "5 HK Equity": B},
    ),
    "Bloomberg, two fields a stock": (
        ",700 HK Equity,,5 HK Equity,\nDates,PX_VOLUME,PX_LAST,PX_VOLUME,PX_LAST\n"
        "1/12/2023,1,10.5,1,20\n1/13/2023,1,11,1,#N/A N/A\n1/16/2023,1,10.75,1,21.5\n",
        {"700 HK Equity": A, "5 HK Equity": B},
    ),
    "Bloomberg, one stock": (
        "Security,700 HK Equity\nStart Date,1/12/2023\nPeriod,D\n,\nDate,PX_LAST\n"
        "1/16/2023,10.75\n1/13/2023,11\n1/12/2023,10.5\n",
        {"700 HK Equity": A},
    ),
    "Bloomberg pairs": (
        "5 HK Equity,,,700 HK Equity,\nDate,PX_LAST,,Date,PX_LAST\n1/12/2023,20,,1/12/2023,10.5\n"
        "1/16/2023,21.5,,1/13/2023,11\n#N/A,#N/A,,1/16/2023,10.75\n",
        {"5 HK Equity": B, "700 HK Equity": A},
    ),
    "pairs under bare tickers": (
        "AAPL,,MSFT,\nDate,PX_LAST,Date,PX_LAST\n1/12/2023,10.5,1/12/2023,20\n"
        "1/13/2023,11,1/16/2023,21.5\n1/16/2023,10.75\n",
        {"AAPL": A, "MSFT": B},
    ),
    "pairs with one header row": (
        "Date,X,Date,Y\n2023-01-12,10.5,2023-01-12,20\n2023-01-13,11,2023-01-16,21.5\n"
        "2023-01-16,10.75,,\n",
        {"X": A, "Y": B},
    ),
    "pairs with tickers over the dates": (
        "X US Equity,,Y US Equity,\n2023-01-12,10.5,2023-01-12,20\n2023-01-13,11,2023-01-16,21.5\n"
        "2023-01-16,10.75,,\n",
        {"X US Equity": A, "Y US Equity": B},
    ),
    "pairs with serial dates": (
        ",X,,Y\n44938,10.5,44938,20\n44939,11,44942,21.5\n44942,10.75,,\n",
        {"X": A, "Y": B},
    ),
    "Datastream": (
        "Name,BP,BP,SHELL\nCode,BP.(P),BP.(RI),SHEL(P#T)\nCURRENCY,£,£,£\n"
        "12/01/2023,1,10.5,20\n13/01/2023,1,11,NA\n16/01/2023,1,10.75,21.5\n",
        {"BP.": A, "SHEL": B},
    ),
    "Stooq": (
        "<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<CLOSE>,<VOL>,<OPENINT>\n"
        "7203.JP,D,20230112,000000,1,10.5,1,0\n7203.JP,D,20230113,000000,1,11,1,0\n"
        "7203.JP,D,20230116,000000,1,10.75,1,0\n",
        {"7203.JP": A},
    ),
    "Investing.com": (
        '"Date","Price","Open","Vol.","Change %"\n"01/16/2023","1,075.00","1","1.20M","0.50%"\n'
        '"01/13/2023","1,100.00","1","","0.50%"\n"01/12/2023","950.50","1","1K","0.50%"\n',
        {"data": [950.5, 1100, 1075]},
    ),
    "Tushare": (
        ",ts_code,trade_date,close,pre_close,pct_chg,adj_factor\n0,000001.SZ,20230116,5.375,1,1,2\n"
        "1,000001.SZ,20230113,11,1,1,1\n2,000001.SZ,20230112,10.5,1,1,1\n",
        {"000001.SZ": A},
    ),
    "akshare, whose adjusted prices can be negative": (
        "日期,股票代码,开盘,收盘,最高,涨跌幅\n2023-01-12,000001,1,-1.5,1,1\n"
        "2023-01-13,000001,1,-0.5,1,1\n2023-01-16,000001,1,0.25,1,1\n",
        {"000001": [-1.5, -0.5, 0.25]},
    ),
    "J-Quants": (
        "Date,Code,Close,AdjustmentFactor,AdjustmentClose\n2023-01-12,86970,21,1,10.5\n"
        "2023-01-12,130A0,20,1,20\n2023-01-13,86970,11,0.5,11\n2023-01-16,86970,10.75,1,10.75\n"
        "2023-01-16,130A0,21.5,1,21.5\n",
        {"86970": A, "130A0": B},
    ),
    "FRED": (
        "observation_date,DEXJPUS\n2023-01-12,20\n2023-01-13,.\n2023-01-16,21.5\n",
        {"DEXJPUS": B},
    ),
    "quantmod": (
        '"Index","X.Close","X.Volume","X.Adjusted"\n2023-01-12,1,1,10.5\n2023-01-13,1,1,11\n'
        "2023-01-16,1,1,10.75\n",
        {"X": A},
    ),
    "R, with row names": (
        '"X" "Y"\n"2023-01-12" 10.5 20\n"2023-01-13" 11 NA\n"2023-01-16" 10.75 21.5\n',
        {"X": A, "Y": B},
    ),
    "tickers that are also headings": (
        "date,OPEN,LOW,RET,CODE,DAY,V,W,X,Y,Z"
        + "\n2023-01-12" + ",10.5" * 10 + "\n2023-01-13" + ",11" * 10
        + "\n2023-01-16" + ",10.75" * 10,
        dict.fromkeys(["OPEN", "LOW", "RET", "CODE", "DAY", *"VWXYZ"], A),
    ),
    "numeric tickers under an empty cell": (
        ",7203,20230\n2023-01-12,10.5,20\n2023-01-13,11,\n2023-01-16,10.75,21.5\n",
        {"7203": A, "20230": B},
    ),
    "long, with headings of the user's own": (
        "when,firm,level\n2023-01-12,X,10.5\n2023-01-13,X,11\n2023-01-16,X,10.75\n"
        "2023-01-12,NA,20\n2023-01-16,NA,21.5\n",
        {"X": A, "NA": B},
    ),
}  # fmt: skip


@pytest.mark.parametrize("export", PRICE_EXPORTS)
def test_price_exports(tmp_path, export):
    text, expected = PRICE_EXPORTS[export]
    assert_same(read_prices(write(tmp_path, text)), frame(expected))


@pytest.mark.parametrize("export", PRICE_EXPORTS)
def test_price_exports_as_workbooks(tmp_path, export):
    text, expected = PRICE_EXPORTS[export]
    cells = pd.read_csv(
        write(tmp_path, text), names=range(12), dtype=str, keep_default_na=False
    ).fillna("")
    if export.startswith("R,"):
        cells = pd.DataFrame([line.replace('"', "").split(" ") for line in f" {text}".splitlines()])
    rows = [[cell or None for cell in row] for row in cells.to_numpy()]
    assert_same(read_prices(workbook(tmp_path, {"Sheet1": rows})), frame(expected))


RETURN_EXPORTS = {
    "CRSP": "PERMNO,date,PRC,RET\n1,20230112,5,C\n1,20230113,5,-66.0\n1,20230116,5,0.25\n",
    "CSMAR": "Stkcd\tTrddt\tDretnd\tDretwd\n1\t2023-01-12\t0\t\n1\t2023-01-13\t0\t\n"
    "1\t2023-01-16\t0\t.25\n",
    "Tushare": "ts_code,trade_date,pct_chg\nX,20230112,\nX,20230113,\nX,20230116,25\n",
    "akshare": "日期,开盘,收盘,涨跌幅\n2023-01-12,1,1,\n2023-01-13,1,1,\n2023-01-16,1,1,25\n",
    "Wind": "日期,收盘价(元),涨跌幅(%)\n2023-01-12,1,\n2023-01-13,1,\n2023-01-16,1,25\n",
    "Investing.com": "Date,Price,Change %\n1/12/2023,1,\n1/13/2023,1,-\n1/16/2023,1,+25.00%\n",
}


@pytest.mark.parametrize("export", RETURN_EXPORTS)
def test_return_exports_use_their_vendors_units_and_missing_codes(tmp_path, export):
    returns = read_returns(write(tmp_path, RETURN_EXPORTS[export]))
    assert_same(returns.set_axis(["x"], axis=1), frame({"x": [NAN, NAN, 0.25]}))


def test_wind_workbook_with_real_dates_and_a_footer(tmp_path):
    rows = [["代码", "名称", "日期", "收盘价(元)", "涨跌幅"]]
    for day, price, change in zip(DAYS, A, [0.01, 0.03, -0.02], strict=True):
        rows.append(["600519.SH", "茅台", dt.datetime.fromisoformat(day), price, change])
    path = workbook(tmp_path, {"file": [*rows, [], ["数据来源：Wind"]]})
    assert_same(read_prices(path), frame({"600519.SH": A}))
    assert_same(read_returns(path), frame({"600519.SH": [0.01, 0.03, -0.02]}))
    assert read_prices(path).attrs["reading"]["vendor"] == "Wind"


def test_failed_datastream_series_are_skipped_with_a_warning(tmp_path):
    text = (
        'Name,#ERROR,BP,#ERROR\nCode,,BP.(P),\n12/01/2023,"$$ER: E100,NO DATA",10.5,$$ER: 4540\n'
        "13/01/2023,,11,\n16/01/2023,,10.75,\n"
    )
    with pytest.warns(DataWarning, match="column [24]: skipped a series .* #ERROR"):
        assert_same(read_prices(write(tmp_path, text)), frame({"BP.": A}))


def test_a_failed_pair_is_skipped_and_a_short_one_borrows_the_day_order(tmp_path):
    text = (
        "Date,X,Date,Y,Date,Z\n12/01/2023,20,#N/A Invalid Security,,12/01/2023,10.5\n"
        ",,,,13/01/2023,11\n,,,,16/01/2023,10.75\n"
    )
    with pytest.warns(DataWarning, match="column 3: skipped a series"):
        assert_same(read_prices(write(tmp_path, text)), frame({"X": [20, NAN, NAN], "Z": A}))


def test_prices_known_to_be_raw_warn_until_confirmed(tmp_path):
    path = write(tmp_path, "Stkcd,Trddt,Clsprc\n000001,2023-01-12,10.5\n")
    with pytest.warns(DataWarning, match="'Clsprc' is not adjusted"):
        read_prices(path)
    assert read_prices(path, column="clsprc").iloc[0, 0] == 10.5


def test_an_empty_adjusted_column_gives_way_with_a_warning(tmp_path):
    with pytest.warns(DataWarning, match="'Adj Close' is empty"):
        result = read_prices(write(tmp_path, "Date,Close,Adj Close\n2023-01-12,10.5,\n"))
    assert result.iloc[0, 0] == 10.5


def test_a_price_without_its_adjustment_factor_is_reported(tmp_path):
    text = "ts_code,trade_date,close,adj_factor\nX,20230112,5,2\nX,20230113,5,\n"
    with pytest.warns(DataWarning, match="line 3.*adj_factor"):
        assert_same(read_prices(write(tmp_path, text)), frame({"X": [10, NAN]}, DAYS[:2]))


def test_column_and_name_column_override_the_table(tmp_path):
    text = "PERMNO,date,TICKER,PRC,CFACPR\n1,20230112,NA,-21,2\n"
    result = read_prices(write(tmp_path, text), column="PRC", name_column="ticker")
    assert_same(result, frame({"NA": [21]}, DAYS[:1]))


FRENCH_MONTHLY = (
    "This file was created by CMPT_ME_BEME_RETS using the 202206 CRSP database.\r\n"
    "The 1-month TBill return is from Ibbotson and Associates, Inc.\r\n\r\n"
    ",Mkt-RF,Mom   ,RF\r\n202001,    0.02,  -99.99,    0.01\r\n"
    "202002,   -0.03,    0.05,    0.01\r\n"
    "\r\n Annual Factors: January-December \r\n,Mkt-RF,Mom   ,RF\r\n"
    "  2020,   23.66,  -999,   0.45\r\n"
    "\r\nCopyright 2022 Kenneth R. French\r\n"
)


def test_french_monthly_file_is_percent_however_small_and_omits_its_annual_table(tmp_path):
    path = write(tmp_path, FRENCH_MONTHLY)
    factors = read_factors(path)
    expected = {"Mkt-RF": [0.0002, -0.0003], "Mom": [NAN, 0.0005], "RF": [0.0001, 0.0001]}
    assert_same(factors, frame(expected, ["2020-01-31", "2020-02-29"]), exact=False)
    assert factors.attrs["reading"]["vintage"] == "202206 CRSP"
    annual = read_factors(path, "Mkt-RF", table="annual")
    assert_same(annual, frame({"Mkt-RF": [0.2366]}, ["2020-12-31"]), exact=False)


def test_stacked_french_portfolios(tmp_path):
    titles = ["Average Value Weighted Returns", "Average Equal Weighted Returns", "Number of Firms"]
    path = write(
        tmp_path,
        "".join(
            f"  {title} -- Daily\n,Lo 10,Hi 10\n20230112 ,{n} ,-{n}\n\n\n"
            for n, title in enumerate(titles, 1)
        ),
    )
    assert read_returns(path).iloc[0].tolist() == [0.01, -0.01]
    assert read_returns(path, table=2).iloc[0].tolist() == [0.02, -0.02]
    assert read_returns(path, table="equal weighted").iloc[0].tolist() == [0.02, -0.02]
    for wrong in (0, 4, "weighted"):
        with pytest.raises(InputError, match=r"holds 3 table.*`table`.*2: 'Average Equal"):
            read_returns(path, table=wrong)


def test_csmar_factors_need_where(tmp_path):
    path = write(
        tmp_path,
        "MarkettypeID,TradingDate,Portfolios,RiskPremium1,RiskPremium2,SMB1\n"
        "P9706,2023-01-12,1,0.01,0.02,0.003\nP9706,2023-01-12,2,0.01,0.02,0.004\n"
        "P9709,2023-01-12,1,0.015,0.02,0.005\n",
    )
    with pytest.raises(InputError, match=r"line 3.*line 2.*`where`, such as \{Portfolios: 1\}"):
        read_factors(path)
    with pytest.raises(InputError, match=r"no row has 'P1'.*'P9706', 'P9709'"):
        read_factors(path, where={"MarkettypeID": "P1"})
    factors = read_factors(path, where={"markettypeid": "p9709", "Portfolios": 1})
    expected = {"Mkt-RF": [0.015], "RiskPremium2": [0.02], "SMB": [0.005]}
    assert_same(factors, frame(expected, DAYS[:1]))


def test_jkp_factors_are_long(tmp_path):
    path = write(
        tmp_path,
        "location,name,freq,weighting,direction,n_stocks,date,ret\n"
        "chn,mkt,daily,vw_cap,na,900,2023-01-12,0.01\nchn,be_me,daily,vw_cap,1,900,2023-01-12,0.02\n"
        "jpn,mkt,daily,vw_cap,na,900,2023-01-12,0.03\n",
    )
    with pytest.raises(InputError, match="location: chn"):
        read_factors(path)
    factors = read_factors(path, ["BE_ME", "Mkt-RF"], where={"location": "chn"})
    assert_same(factors, frame({"be_me": [0.02], "Mkt-RF": [0.01]}, DAYS[:1]))


def test_factor_names_are_mapped_selected_and_ordered(tmp_path):
    path = write(tmp_path, "trddy,mkt,mkt_rf,umd,smb_equal\n2023-01-12,0.04,0.01,0.02,0.03\n")
    assert list(read_factors(path)) == ["mkt", "Mkt-RF", "Mom", "smb_equal"]
    chosen = read_factors(path, ["WML", "SMB equal", "MKT-RF"])
    assert chosen.iloc[0].to_dict() == {"Mom": 0.02, "smb_equal": 0.03, "Mkt-RF": 0.01}
    assert chosen.attrs["reading"]["vendor"] == "CUFE"
    with pytest.raises(InputError, match=r"data.csv has no factor 'HML'; it has 'mkt', 'Mkt-RF'"):
        read_factors(path, ["HML"])
    with pytest.raises(InputError, match="twice"):
        read_factors(path, ["Mom", "UMD"])
    with pytest.raises(InputError, match="'SMB' and 'smb' both mean SMB"):
        read_factors(write(tmp_path, "date,SMB,smb\n2023-01-12,0.01,0.02\n"))


def test_canonical_factor_name():
    spellings = ["Mkt.RF", "Rm-Rf", " smb ", "HML(%)", "Mom   ", "wml", "Rf", "ST_Rev"]
    expected = ["Mkt-RF", "Mkt-RF", "SMB", "HML", "Mom", "Mom", "RF", "ST_Rev"]
    assert [canonical_factor_name(text) for text in spellings] == expected


def test_commas_in_the_french_preamble_do_not_make_a_header(tmp_path):
    text = (
        "This file was created using the 202206 CRSP database. It\n"
        "sorts on size, price, return of NYSE, AMEX, and NASDAQ stocks.\n"
        "Each day, once, at the close, in full.\n\n,Mom   \n20230112,   0.50\n"
    )
    assert_same(read_factors(write(tmp_path, text)), frame({"Mom": [0.005]}, DAYS[:1]))


def test_one_known_field_among_unknown_columns_warns(tmp_path):
    path = write(tmp_path, "date,X,Y,Close\n2023-01-12,1,2,3\n")
    with pytest.warns(DataWarning, match="one series, from 'Close'"):
        assert_same(read_prices(path), frame({"data": [3]}, DAYS[:1]))
