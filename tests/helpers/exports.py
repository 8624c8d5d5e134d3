"""Twenty kinds of export, imitated with invented numbers from their published layouts.

Run this file to score the `factorgrid` on the path. An export is *right* if the plain call gives
its dates, names and values. It is *fairly refused* if the error names a setting that then does.
"""

import tempfile
import warnings
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

import factorgrid as fg

DAYS = pd.bdate_range("2023-03-06", periods=25)
EVERY_DAY = pd.date_range("2023-03-06", periods=25)
MONTHS = pd.date_range("2021-01-31", periods=25, freq="ME")


@dataclass
class Export:
    """A layout. `row` is formatted with a day `d`, a name `s`, its number `i` and `numbers`."""

    head: str
    row: str
    names: tuple = ("export",)
    value: str = "c"
    read: str = "read_prices"
    days: pd.DatetimeIndex = field(default_factory=lambda: DAYS)
    options: dict = field(default_factory=dict)
    remedy: dict = field(default_factory=dict)
    encoding: str = "utf-8"
    wide: bool = False
    daily_files: bool = False
    before_each: str = ""
    foot: str = ""


EXPORTS = {
    "Tiingo": Export(
        "date,close,high,low,open,volume,adjClose,adjHigh,adjLow,adjOpen,adjVolume,divCash,"
        "splitFactor",
        "{d:%F},{c},{h},{l},{o},{v},{a},{h},{l},{o},{v},0.0,1.0",
        value="a",
    ),
    "NSE India, daily bhavcopies": Export(
        "TradDt,BizDt,Sgmt,Src,FinInstrmTp,FinInstrmId,ISIN,TckrSymb,SctySrs,XpryDt,OpnPric,"
        "HghPric,LwPric,ClsPric,LastPric,PrvsClsgPric,SttlmPric,TtlTradgVol",
        "{d:%F},{d:%F},CM,NSE,STK,99{i},{s},T{i},EQ,,{o},{h},{l},{c},{o},{a},{c},{v}",
        ("INE990A01011", "INE991A01012"),
        remedy={"column": "ClsPric"},
        daily_files=True,
    ),
    "Federal Reserve H.10": Export(
        '"Series Description","Invented dollar","Invented yen"\n"Unit:","Currency","Currency"\n'
        '"Multiplier:","1","1"\n"Currency:","AAD","BBY"\n'
        '"Unique Identifier: ","H10/H10/RXI_N.B.AA","H10/H10/RXI_N.B.BB"\n'
        '"Time Period","RXI_N.B.AA","RXI_N.B.BB"',
        "{d:%F},{c}",
        ("RXI_N.B.AA", "RXI_N.B.BB"),
        wide=True,
    ),
    "ECB data portal": Export(
        "KEY,FREQ,CURRENCY,CURRENCY_DENOM,EXR_TYPE,EXR_SUFFIX,TIME_PERIOD,OBS_VALUE,OBS_STATUS,"
        "DECIMALS,UNIT_MULT",
        "{s},D,AA{i},EUR,SP00,A,{d:%F},{c},A,4,0",
        ("EXR.D.AA0.EUR.SP00.A", "EXR.D.AA1.EUR.SP00.A"),
        remedy={"column": "OBS_VALUE", "name_column": "KEY"},
    ),
    "Moscow Exchange": Export(
        "history\n\nBOARDID;TRADEDATE;SHORTNAME;SECID;NUMTRADES;VALUE;OPEN;LOW;HIGH;"
        "LEGALCLOSEPRICE;WAPRICE;CLOSE;VOLUME",
        "TQBR;{d:%F};Альфа {i};{s};{v};{v}0.5;{o};{l};{h};{o};{o};{c};{v}",
        ("ALFA", "BETA"),
        encoding="cp1251",
        foot="\nhistory.cursor\n\nINDEX;TOTAL;PAGESIZE\n0;50;100\n",
    ),
    "BSE India": Export(
        "Date,Open Price,High Price,Low Price,Close Price,WAP,No.of Shares,No. of Trades,"
        "Total Turnover (Rs.),Deliverable Quantity,% Deli. Qty to Traded Qty,Spread High-Low,"
        "Spread Close-Open",
        "{d.day}-{d:%B-%Y},{o},{h},{l},{c},{o},{v},{v},{v}.00,{v},60.28,1.25,{p}",
    ),
    "Stooq in Polish": Export(
        "Data,Otwarcie,Najwyzszy,Najnizszy,Zamkniecie,Wolumen",
        "{d:%F},{o},{h},{l},{c},{v}",
        remedy={"layout": "single", "column": "Zamkniecie"},
    ),
    "SimFin": Export(
        "Ticker;SimFinId;Date;Open;High;Low;Close;Adj. Close;Volume;Dividend;Shares Outstanding",
        "{s};99{i};{d:%F};{o};{h};{l};{c};{a};{v};;5000000",
        ("ALF", "BET"),
        "a",
    ),
    "Sharadar": Export(
        "ticker,date,open,high,low,close,volume,closeadj,closeunadj,lastupdated",
        "{s},{d:%F},{o},{h},{l},{c},{v},{a},{c},2024-01-05",
        ("ALF", "BET"),
        "a",
    ),
    "CoinMarketCap": Export(
        "timeOpen;timeClose;timeHigh;timeLow;name;open;high;low;close;volume;marketCap;timestamp",
        '"{d:%F}T00:00:00.000Z";"{d:%F}T23:59:59.999Z";"{d:%F}T15:53:00.000Z";'
        '"{d:%F}T00:34:00.000Z";"{s}";{o};{h};{l};{c};{v}.5;{v}00.25;"{d:%F}T23:59:59.999Z"',
        ("2781",),
        days=EVERY_DAY,
        encoding="utf-8-sig",
    ),
    "CoinGecko": Export(
        "snapped_at,price,market_cap,total_volume",
        "{d:%F} 00:00:00 UTC,{c},{v}00.5,{v}.25",
        days=EVERY_DAY,
    ),
    "Dukascopy": Export(
        "Local time,Open,High,Low,Close,Volume",
        "{d:%d.%m.%Y} 00:00:00.000 GMT+0200,{o},{h},{l},{c},{v}.5",
    ),
    "AMFI fund values": Export(
        "Scheme Code;Scheme Name;ISIN Div Payout/ISIN Growth;ISIN Div Reinvestment;"
        "Net Asset Value;Repurchase Price;Sale Price;Date\n\nOpen Ended Schemes ( Growth )",
        "{s};Invented Fund {i} - Growth;INF99{i}K01YN1;;{c};;;{d:%d-%b-%Y}",
        ("993174", "993175"),
        before_each="\nInvented Mutual Fund {i}\n",
    ),
    "Goyal and Welch's predictors": Export(
        "yyyymm,Index,D12,E12,b/m,tbl,Rfree,infl,csp,CRSP_SPvw",
        '{d:%Y%m},"1,0{c:05.2f}",{a},{o},0.44,0.0307,0.0026,0.0011,NaN,{r}',
        ("CRSP_SPvw",),
        "r",
        "read_returns",
        MONTHS,
        options={"column": "CRSP_SPvw"},
    ),
    "BaoStock": Export(
        "date,code,open,high,low,close,preclose,volume,amount,adjustflag,turn,tradestatus,pctChg,"
        "isST",
        "{d:%F},{s},{o},{h},{l},{c},{a},{v},{v}.0000,3,0.41,1,{p},0",
        ("sh.609990", "sz.009991"),
        "r",
        "read_returns",
    ),
    "Open Source Asset Pricing": Export(
        "signalname,port,date,ret,signallag,Nlong,Nshort",
        "{s},01,{d:%F},{o},0.68,67,0\n{s},LS,{d:%F},{p},NA,67,60",
        ("Accruals", "Price"),
        "r",
        "read_returns",
        MONTHS,
        remedy={"where": {"port": "LS"}},
    ),
    "Databento": Export(
        "ts_event,rtype,publisher_id,instrument_id,open,high,low,close,volume,symbol",
        "{d:%F}T00:00:00.000000000Z,35,2,99{i},{o},{h},{l},{c},{v},{s}",
        ("ALF", "BET"),
    ),
    "Polygon's daily files": Export(
        "ticker,volume,open,close,high,low,window_start,transactions",
        "{s},{v},{o},{c},{h},{l},{ns},129",
        ("ALF", "BET"),
        remedy={"date_column": "window_start"},
        daily_files=True,
    ),
    "Bank of Canada": Export(
        '"TERMS AND CONDITIONS"\n"Invented terms"\n\n"SERIES"\n"id","label","description"\n'
        '"FXAAACAD","AAA/CAD","Invented daily rate"\n"FXBBBCAD","BBB/CAD","Another daily rate"\n\n'
        '"OBSERVATIONS"\n"date","FXAAACAD","FXBBBCAD"',
        '"{d:%F}","{c}"',
        ("FXAAACAD", "FXBBBCAD"),
        encoding="utf-8-sig",
        wide=True,
    ),
    "NetEase": Export(
        "日期,股票代码,名称,收盘价,最高价,最低价,开盘价,前收盘,涨跌额,涨跌幅,换手率,成交量,成交金额",
        "{d:%F},'{s},甲乙股份,{c},{h},{l},{o},{a},0.24,{p},0.36,{v},{v}.06",
        ("009990",),
        "r",
        "read_returns",
        encoding="gbk",
    ),
}


def numbers(days, seed):
    """Invent a stock's open, high, low, close, adjusted close, volume, and return in two units."""
    rng = np.random.default_rng(seed)
    ticks = 50 * np.exp(rng.normal(0, 0.005, (len(days), 20)).cumsum()).reshape(-1, 20)
    quote = {"o": ticks[:, 0], "h": ticks.max(1), "l": ticks.min(1), "c": ticks[:, -1]}
    table = pd.DataFrame(quote | {"a": 0.9 * quote["c"], "p": rng.normal(0, 2, len(days))}, days)
    table = table.round(2).assign(v=rng.integers(10**5, 10**6, len(days)))
    new_york = (days + pd.Timedelta(hours=5)).as_unit("ns").astype("int64")
    return table.assign(r=(table["p"] / 100).round(4), ns=new_york)


def written(export, folder):
    """Write an export. Give its path and the table that it holds."""
    tables = {name: numbers(export.days, i) for i, name in enumerate(export.names)}
    rows = [
        [export.row.format(d=day, s=name, i=i, **row) for day, row in t.to_dict("index").items()]
        for i, (name, t) in enumerate(tables.items())
    ]
    if export.daily_files:
        files = {f"day{n}.csv": lines for n, lines in enumerate(zip(*rows, strict=True))}
    elif export.wide:
        files = {"export.csv": [f"{a},{b.split(',')[1]}" for a, b in zip(*rows, strict=True)]}
    else:
        blocks = (export.before_each.format(i=i) + "\n".join(r) for i, r in enumerate(rows))
        files = {"export.csv": list(blocks)}
    for name, lines in files.items():
        text = "\n".join([export.head, *lines, export.foot])
        (folder / name).write_bytes(text.encode(export.encoding))
    expected = pd.DataFrame({name: table[export.value] for name, table in tables.items()})
    return folder if export.daily_files else folder / "export.csv", expected


def outcome(export, folder):
    """Say how an export fares, and quote what the reader said."""
    path, expected = written(export, folder)

    def is_right(**options):
        got = getattr(fg, export.read)(path, **export.options, **options)
        same = list(got) == list(expected) and list(got.index) == list(expected.index)
        return same and np.allclose(got, expected, rtol=1e-12, atol=0)

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            return "right" if is_right() else "misread", " ".join(str(w.message) for w in caught)
        except ValueError as error:
            said = str(error)
        try:
            fair = any(f"`{name}`" in said for name in export.remedy) and is_right(**export.remedy)
        except ValueError:
            fair = False
    return "fairly refused" if fair else "refused without a remedy", said


if __name__ == "__main__":
    counts = Counter()
    for kind, export in EXPORTS.items():
        with tempfile.TemporaryDirectory() as folder:
            verdict, said = outcome(export, Path(folder))
        counts[verdict] += 1
        print(f"{kind}: {verdict}. {said.replace(folder, '')[:230]}")
    print(dict(counts))
