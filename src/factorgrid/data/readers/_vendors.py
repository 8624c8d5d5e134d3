"""Vendors' column names. To support another export, add its names here.

Names are compared by `key`, so letter case, spaces, punctuation and a unit in brackets do not
matter. Where a file has several columns of one role, the earliest in these tables is read.
"""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

_UNIT = re.compile(r"[(\[][^()\[\]]*[)\]]")
_ADJUSTED = re.compile(r"(?<![不未])复权|復權|(?<!un)adj|調整後")
# RESSET writes a Chinese label and then a field's code: 收盘价(元)_Clpr.
_BILINGUAL = re.compile(
    r"[^\x00-\x7f].*_ ?(stkcd|lstknm|date|(adj)?clpr\d?|(op|hi|lo)pr|trdvol|trdsum|(d|wk|mon)ret)"
)
#: The labels that WRDS writes in a workbook, where its text files have a field's code.
_LABELS = {
    "namesdate": "date",
    "priceorbidaskaverage": "prc",
    "holdingperiodreturn": "ret",
    "returnswithoutdividends": "retx",
    "delistingreturn": "dlret",
    "cumulativefactortoadjustprices": "cfacpr",
    "globalcompanykey": "gvkey",
    "datadatedailyprices": "datadate",
    "priceclosedaily": "prccd",
    "priceclosemonthly": "prccm",
    "adjustmentfactorcumulativebyexdate": "ajexdi",
    "dailytotalreturnfactor": "trfd",
    "monthlytotalreturnfactor": "trfm",
}
#: Keys of quantities that are no price: market values, share counts and trading volumes.
_AMOUNT = re.compile(
    r"^(m|mth|dly)?cap$|m(ar)?ke?t(cap|val|equity)|^(me|mv|nosh|shrout|shares|csho[a-z]*)$"
    r"|^[dwmy]smv|^(total|circ|float)mv$|^[dwm]n(shr|val)trd$|numberofshares|sharesoutstanding"
    r"|volume|turnover|^(dly|mth|trd)vol$|^(log|ln)(price|close)$|市值|时价总额|時価総額|成交[量额金股]|股本"
)
#: Keys of what a file of stocks repeats for every stock: the market's return and the bill rate.
_MARKET_WIDE = re.compile(
    r"^[ve]wret[dx]$|^sprtrn$|^spindx$|weightedret|^(mkt|market|index|benchmark)r(et|f)|^rf$|^riskfree"
    r"|^c?[dwm]ret[wn]d(eq|os|tl|md)|市场.*(收益|回报)|无风险"
)


@lru_cache(maxsize=65536)
def key(name: str) -> str:
    """Reduce a heading to what identifies it: 'Adj. Close (USD)' becomes 'adjclose'."""
    text = unicodedata.normalize("NFKC", name).casefold()
    # A bracket that says "adjusted" is part of the name; any other holds a unit.
    text = _UNIT.sub(lambda unit: unit[0] if _ADJUSTED.search(unit[0]) else "", text) or text
    text = re.sub(r"^\d\. ", "", text)  # Alpha Vantage numbers its fields: '4. close'.
    code = _BILINGUAL.fullmatch(text)
    text = re.sub(r"[\W_]+", "", code[1] if code else text)
    return _LABELS.get(text, text)


def _keys(names: str) -> tuple[str, ...]:
    return tuple(key(name) for name in names.split())


DATES = _keys(
    "date dates trddt trddy trdmnt trdmn trade_date trading_date DlyCalDt MthCalDt caldt datadate "
    "mcaldt dateff observation_date price_date 日期 交易日期 交易日 交易月份 日付 年月日 날짜 일자 "
    "datum fecha data tarih дата datetime timestamp yyyymmdd yyyymm eom month 月份 年月 day time "
    "时间 時間 period year"
)
CLOCKS = _keys("time hour minute uhrzeit heure hora 时间 時間 時刻")
#: Columns that name the series in a long file. Permanent codes come before tickers, which change.
CODES = _keys(
    "permno stkcd ts_code wind_code windcode s_info_windcode ticker tickers symbol code "
    "stock_code 证券代码 股票代码 代码 證券代碼 股票代號 代碼 銘柄コード コード 종목코드 ric tic "
    "isin sedol cusip gvkey security instrument stock asset secid id factor portfolio series "
    "variable ticker_symbol"
)
#: Those that may head any other column of whole numbers as well.
VAGUE_CODES = _keys("factor portfolio series variable")
NAMES = _keys(
    "name company company_name comnam 名称 简称 证券简称 股票简称 证券名称 股票名称 指标名称 名稱 "
    "銘柄名 銘柄 conm lstknm"
)
#: Columns that stay the same for one security: a change means that two were joined, or two units.
CONSTANT_PER_SECURITY = _keys("permno gvkey iid curcdd curcdm")
#: Digits in a code whose leading zeros a spreadsheet may have dropped.
CODE_WIDTHS = {"stkcd": 6}
#: Codes that are always whole numbers, so that a comma or a point in one only groups digits.
WHOLE_CODES = _keys("permno gvkey stkcd")
ROW_NUMBERS = ("", *_keys("Unnamed:0 index no row 序号"))
#: Columns that say which variant of a factor a row holds.
DESCRIPTORS = _keys(
    "MarkettypeID Portfolios location freq weighting direction n_stocks n_stocks_min n_countries "
    "股票市场类型编码 投资组合类型 currency region country iid curcdd curcdm"
)
#: Labels of header rows that describe the series without naming them.
ANNOTATIONS = _keys(
    "currency unit units frequency source transform transformation tcode "
    "单位 频率 来源 国家 指标ID 更新时间 币种"
)
#: Labels of rows below a table that sum it up.
SUMMARIES = _keys(
    "total totals sum mean average avg median min max std stdev count rows records n highest "
    "lowest summe gesamt 合计 总计 平均 平均值 合計"
)


@dataclass(frozen=True)
class Field:
    """What a column holds: `role` is 'prices', 'returns' or 'other'."""

    role: str
    adjusted: bool = False
    units: str | None = None


_FIELDS = (
    (
        Field("prices", adjusted=True),
        "Adjprcwd TOT_RETURN_INDEX_GROSS_DVDS TOT_RETURN_INDEX_NET_DVDS total_return_index "
        "adj_close adjusted_close close_adj adj_close_price adjusted_close_price adjusted "
        "adj_price adjusted_price price_adj AdjustmentClose AdjC S_DQ_ADJCLOSE close_hfq hfq_close "
        "收盘价(后复权) 后复权收盘价 复权收盘价 考虑现金红利再投资的收盘价的可比价格 close_qfq "
        "qfq_close 收盘价(前复权) 前复权收盘价 調整後終値 Adjprcnd AdjClpr2 AdjClpr1",
    ),
    (
        Field("prices"),
        "close close_price closing_price Close/Last PX_LAST last_price Clsprc Mclsprc DlyPrc "
        "MthPrc PRC prccd S_DQ_CLOSE 收盘价 收盘 日收盘价 收盤價 終値 종가 schlusskurs schluss "
        "zuletzt clôture dernier cierre último price prices last kurs DlyClose prccm Clpr "
        "TRDPRC_1 TR.PriceClose TR.ClosePrice ultimo şimdi цена zamkniecie obs_value "
        "net_asset_value 收盤 收盤指數 收盘指数 laatste",
    ),
    (
        Field("returns", units="decimal"),
        "Dretwd Mretwd DlyRet MthRet 考虑现金红利再投资的日个股回报率 Wretwd Dret Wkret Monret",
    ),
    (Field("returns"), "RET return returns total_return daily_return monthly_return 收益率"),
    (
        Field("returns", units="percent"),
        "DAY_TO_DAY_TOT_RETURN_GROSS_DVDS pct_chg S_DQ_PCTCHANGE CHG_PCT_1D trt1m",
    ),
    (Field("returns", units="decimal"), "Dretnd Mretnd DlyRetx MthRetx"),
    # Wind writes 涨跌幅 as a decimal and akshare as a percentage.
    (Field("returns"), "RETX 涨跌幅 漲跌幅 pct_change change_pct"),
    (Field("returns"), "log_return log_returns log_ret ln_return ln_ret 对数收益率"),
    (
        Field("other"),
        "open high low volume vol amount turnover change pre_close dividends stock_splits "
        "capital_gains openint per bid ask PX_OPEN PX_HIGH PX_LOW PX_VOLUME PX_BID PX_ASK "
        "CUR_MKT_CAP market_cap shrout open_price high_price low_price Opnprc Hiprc Loprc "
        "开盘价 最高价 最低价 开盘 最高 最低 成交量 成交额 成交金额 涨跌 涨跌额 振幅 换手率 "
        "始値 高値 安値 出来高 prev_close vwap ltp 52w_h 52w_l no_of_trades DlyOpen DlyHigh "
        "DlyLow DlyVol DlyVolume DlyCap MthVol MthCap bidlo askhi openprc dlstcd prcod prchd prcld "
        "cshoc cshtrd OPEN_PRC HIGH_1 LOW_1 ACVOL_UNS Oppr Hipr Lopr Trdvol Trdsum",
    ),
)
FIELDS = {name: field for field, names in _FIELDS for name in _keys(names)}
FIELD_ORDER = {name: position for position, name in enumerate(FIELDS)}
#: Headings that say what they hold once nothing else could, though elsewhere they may be tickers.
PLAIN_WORDS = {"prices": _keys("p px level nav"), "returns": _keys("r")}

#: Datastream's data types, as in 'U:IBM(RI)'. They are too short to tell from tickers elsewhere.
DATASTREAM_TYPES = {
    "RI": "total_return_index",
    "P": "price",
    "PI": "price",
    "UP": "last",
    "VO": "volume",
    "MV": "market_cap",
    "NOSH": "shrout",
    "PO": "open",
    "PH": "high",
    "PL": "low",
}
#: Columns that adjust a raw price, and the power to which each is raised before multiplying.
ADJUSTMENTS = dict.fromkeys(_keys("adj_factor 复权因子 factor"), 1) | dict.fromkeys(
    _keys("cfacpr DlyCumFacPr MthCumFacPr ajexdi ajexm"), -1
)
#: Those that some vendors have applied already, and others have not.
UNSURE_ADJUSTMENTS = _keys("factor")
#: Columns with the part of the total return that a field leaves out: Compustat's factor for
#: reinvested dividends, and the return on delisting in CRSP's legacy format.
COMPLEMENTS = {
    "prccd": "trfd",
    "prccm": "trfm",
    **dict.fromkeys(("ret", "return", "returns"), "dlret"),
    "retx": "dlretx",
}
#: Prices that their vendor is known not to adjust.
RAW_PRICES = _keys("Clsprc Mclsprc PRC DlyPrc MthPrc prccd S_DQ_CLOSE DlyClose prccm Clpr")
#: CRSP negates a price that is a bid/ask midpoint, and has its own codes for a missing return.
CRSP_PRICES = _keys("PRC DlyPrc MthPrc")
CRSP_MISSING_LETTERS = ("a", "b", "c", "d", "e", "p", "s", "t")
CRSP_MISSING_NUMBERS = (-44.0, -55.0, -66.0, -77.0, -88.0, -99.0)
MISSING_NUMBERS = (-99.99, -999.0, -999.99, -9999.0)
#: A stock can lose 99%, but a factor does not.
MISSING_FACTORS = (-99.0,)

#: A vendor is recognised when a header holds all the names of one of its entries.
_SIGNATURES = (
    ("CRSP", "permno"),
    ("CRSP", "prc ret"),
    ("CRSP", "prc cfacpr"),
    ("CRSP", "ret dlret"),
    ("Compustat", "gvkey"),
    ("RESSET", "clpr"),
    ("RESSET", "dret"),
    ("CSMAR", "stkcd"),
    ("CSMAR", "MarkettypeID"),
    ("Tushare", "ts_code"),
    ("akshare", "日期 开盘 收盘"),
    ("Wind", "代码 日期 收盘价"),
    ("Wind", "指标名称"),
    ("Bloomberg", "PX_LAST"),
    ("Bloomberg", "TOT_RETURN_INDEX_GROSS_DVDS"),
    ("J-Quants", "AdjustmentClose"),
    ("Stooq", "ticker per openint"),
    ("Investing.com", "price open vol change"),
    ("yfinance", "price ticker date close"),
    ("yfinance", "close stock_splits"),
    ("Yahoo", "date adj_close volume"),
    ("JKP", "location weighting ret"),
    ("CUFE", "trddy mkt_rf"),
    ("FRED", "observation_date"),
    ("Datastream", "name code currency"),
    ("Datastream", "name #ERROR"),
)

FACTORS = {
    "Mkt-RF": _keys(
        "Mkt-RF Rm-Rf MKT_excess excess_market ExMkt RiskPremium1 RiskPremium 市场风险溢价因子 "
        "市场因子 MKT market R_MKT"
    ),
    "SMB": _keys("SMB SMB1 市值因子 规模因子"),
    "HML": _keys("HML HML1 账面市值比因子 价值因子"),
    "RMW": _keys("RMW RMW1 盈利能力因子 盈利因子"),
    "CMA": _keys("CMA CMA1 投资模式因子 投资因子"),
    "Mom": _keys("Mom WML UMD UMD1 momentum PR1YR 动量因子"),
    "RF": _keys("RF risk_free risk_free_rate rf_rate 无风险利率 无风险收益率"),
}

UNIVERSE = {
    "region": _keys("region 地区 区域 地區 地域 market 市场 市場 country"),
    "ticker": _keys(
        "ticker symbol ticker_symbol code stock_code ts_code wind_code stkcd permno 证券代码 "
        "股票代码 代码 證券代碼 代碼 銘柄コード コード ric"
    ),
    "name": (*NAMES, *_keys("security security_name 会社名")),
    "industry": _keys(
        "industry industry_name 行业 所属行业 行业名称 行業 業種 sector gics_sector branche"
    ),
    "market_cap": _keys(
        "market_cap market_capitalization market_capitalisation mkt_cap mcap CUR_MKT_CAP "
        "market_value total_mv 总市值 市值 總市值 時価総額"
    ),
    "currency": _keys("currency currency_code ccy crncy curcdd 币种 货币 幣別 通貨 währung"),
}

KNOWN = frozenset((*DATES, *CODES, *NAMES, *FIELDS, *ADJUSTMENTS, *DESCRIPTORS)).union(
    COMPLEMENTS.values()
)
#: Every heading above: evidence for a code page when it appears in a decoded file.
VOCABULARY = KNOWN.union(*FACTORS.values(), *UNIVERSE.values(), ANNOTATIONS, ["数据来源"])


def field_key(name: str) -> str:
    """Give a heading's key; 'Change %' is a return, though 'Change' is not."""
    return "changepct" if key(name) in ("change", "chg") and "%" in name else key(name)


def is_amount(heading: str) -> bool:
    """Tell whether a heading names a market value, a number of shares or a trading volume."""
    return bool(_AMOUNT.search(key(heading)))


def is_market_wide(heading: str) -> bool:
    """Tell whether a heading names the market's return, or another series that no stock owns."""
    return bool(_MARKET_WIDE.search(key(heading)))


def whole_code(text: str, heading: str = "") -> str:
    """Undo what a column of numbers did to a code: a quote, '.0', grouping, lost zeros."""
    text = re.sub(r"^'?(\d+)(\.0)?$", r"\1", text)
    # One group of three digits may be a fraction, but two cannot.
    groups = 1 if key(heading) in WHOLE_CODES else 2
    if re.fullmatch(rf"\d{{1,3}}([,.\s']\d{{3}}){{{groups},}}", text) and heading:
        text = re.sub(r"\D", "", text)
    return text.zfill(CODE_WIDTHS.get(key(heading), 0)) if text.isdigit() else text


def vendor_of(headings: Iterable[str]) -> str | None:
    """Name the vendor whose export has these header cells, if one is recognised."""
    present = {key(heading) for heading in headings}
    return next((name for name, marks in _SIGNATURES if present.issuperset(_keys(marks))), None)
