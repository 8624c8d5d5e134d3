import pandas as pd
import pytest
from reader_samples import NAN, write

from factorgrid.data._universe import read_universe
from factorgrid.errors import DataWarning, InputError

pytestmark = pytest.mark.filterwarnings("error")

STOCKS = pd.DataFrame(
    {
        "region": ["CNM", "HK", "NA", "NA"],
        "ticker": ["000001", "0700", "NA", "TRUE"],
        "name": ["平安银行", "", 'Nano, "Labs"', "True Inc."],
        "industry": ["Banks", "Media", "Real Estate", "Real Estate"],
        "market_cap": [1234567.5, NAN, 2e9, 88.25],
    }
)
CLEAN = STOCKS.to_csv(index=False, lineterminator="\n")
HEADER, BODY = CLEAN.split("\n", 1)
FORMS = {
    "clean": CLEAN,
    "utf-16 with tabs": STOCKS.to_csv(index=False, sep="\t").encode("utf-16"),
    "decimal commas": STOCKS.to_csv(index=False, sep=";", decimal=","),
    "thousands": STOCKS.to_csv(index=False, float_format="{:,.2f}".format, na_rep="#N/A"),
    "titles and footers": f"My stocks\n\n{CLEAN}\nSource: a vendor\nTotal,,,,5\n",
    "units row": f"{HEADER}\n,,,,USD\n{BODY}",
    "other headings": f" Region ,Symbol,Company Name,SECTOR,Market Cap (USD)\n{BODY}",
    "Chinese headings": f"地区,证券代码,证券简称,所属行业,总市值(元)\n{BODY}".encode("gb18030"),
    "other columns, in another order": STOCKS.assign(country="x").iloc[:, ::-1].to_csv(),
    "joined to itself": CLEAN + ",,,,\n" + CLEAN,
    "stray letter case": CLEAN.replace("Real Estate,88", "real  estate,88"),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms(tmp_path, form):
    pd.testing.assert_frame_equal(read_universe(write(tmp_path, FORMS[form])), STOCKS)


def test_workbook_and_parquet(tmp_path):
    STOCKS.to_excel(tmp_path / "u.xlsx", index=False)
    STOCKS.to_parquet(tmp_path / "u.parquet")
    for name in ("u.xlsx", "u.parquet"):
        pd.testing.assert_frame_equal(read_universe(tmp_path / name), STOCKS)


def test_a_guessed_code_page_warns(tmp_path):
    with pytest.warns(DataWarning, match="gb18030.*平安银行"):
        universe = read_universe(write(tmp_path, CLEAN, encoding="gb18030"))
    pd.testing.assert_frame_equal(universe, STOCKS)


def test_optional_columns_and_where(tmp_path):
    path = write(tmp_path, STOCKS[["region", "ticker", "industry"]].to_csv(index=False))
    expected = STOCKS[:2].assign(name="", market_cap=NAN)
    pd.testing.assert_frame_equal(read_universe(path, where={"region": ["HK", "CNM"]}), expected)


def test_caps_with_magnitude_letters(tmp_path):
    text = "region,ticker,industry,market_cap\nUS,A,X,2.5T\nUS,B,X,$900B\nUS,C,X,12 M\nUS,D,X,7\n"
    assert read_universe(write(tmp_path, text))["market_cap"].tolist() == [2.5e12, 9e11, 12e6, 7]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("region,ticker\nUS,A\n", "line 1: the header has 'region', 'ticker' but no industry"),
        ("region,ticker,industry,Ticker\nUS,A,X,B\n", "columns 2 and 4 are both the ticker"),
        (HEADER, "lists no stocks"),
        (CLEAN.replace("Media", ""), "line 3, column 4.*industry is missing"),
        (CLEAN + "HK,0005,HSBC,,1\n", "line 6, column 4.*industry is missing"),
        (CLEAN + "HK,00", "line 6 has 2 cells"),
        (CLEAN + "HK,0005,HSBC, plc,Banks,1\n", "line 6, column 6"),
        (CLEAN.replace("88.25", "large"), "line 5, column 5.*'large'"),
        (CLEAN + "HK,0700,,Games,\n", "line 6: '0700' .* line 3.*`duplicates`"),
    ],
)
def test_faults(tmp_path, text, message):
    with pytest.raises(InputError, match=f"data.csv.*{message}"):
        read_universe(write(tmp_path, text))


def test_duplicates_setting(tmp_path):
    path = write(tmp_path, "region,ticker,industry\nHK,1,Media\nUS,1,Banks\nHK,1,Games\n")
    assert read_universe(path, duplicates="first")["industry"].tolist() == ["Media", "Banks"]
    assert read_universe(path, duplicates="last")["industry"].tolist() == ["Banks", "Games"]


def test_five_markets(shared):
    path = shared / "data/five-markets/universe.csv"
    expected = pd.read_csv(path, dtype=str, keep_default_na=False).drop(columns="country")
    expected["name"] = expected["name"].str.strip()
    expected["market_cap"] = [float(cap or "nan") for cap in expected["market_cap"]]
    pd.testing.assert_frame_equal(read_universe(path), expected)


def test_cells_named_like_other_headings_are_stocks_and_codes_are_whole(tmp_path):
    path = write(tmp_path, "region,ticker,industry\nUS,NAME,Security\nUS,10001.0,Banks\n")
    assert read_universe(path)["ticker"].tolist() == ["NAME", "10001"]


def test_a_currency_is_kept_only_if_the_file_has_one(tmp_path):
    text = "region,ticker,CCY,industry\nUK,A,GBp,Cars\nUK,B,EUR,Cars\nUK,C,#N/A,Cars\n"
    assert read_universe(write(tmp_path, text))["currency"].tolist() == ["GBp", "EUR", ""]
    assert "currency" not in read_universe(write(tmp_path, text.replace("CCY", "notes")))


def test_labels_that_differ_in_width_or_encoding_are_merged(tmp_path):
    text = "region,ticker,industry\nUS,A,Café\nUS,B,Café\nＵＳ,C,Cafe\u0301\n"
    universe = read_universe(write(tmp_path, text))
    assert universe[["region", "industry"]].drop_duplicates().to_numpy().tolist() == [
        ["US", "Café"]
    ]


@pytest.mark.parametrize(("industry", "tickers"), [("Cars", ["AAP"]), ("Banks", ["AAP", "AAp"])])
def test_two_spellings_of_a_ticker_are_reported(tmp_path, industry, tickers):
    text = f"region,ticker,industry\nUS,AAP,Cars\nUS,AAp,{industry}\n"
    with pytest.warns(DataWarning, match="'AAP', 'AAp' differ only in letter case"):
        assert read_universe(write(tmp_path, text))["ticker"].tolist() == tickers


def test_the_plainer_of_two_equally_common_spellings_wins(tmp_path):
    text = "region,ticker,industry\nＵＫ,A,Cars.\nUK,B,Cars\n"
    universe = read_universe(write(tmp_path, text))
    assert universe[["region", "industry"]].to_numpy().tolist() == [["UK", "Cars"]] * 2


@pytest.mark.parametrize(
    "footer", ["", "Source: invented,\n", "\n数据来源：Wind\n", "TOTAL,\n", "```\n"]
)
def test_last_stocks_without_an_industry_are_no_footer(tmp_path, footer):
    path = write(tmp_path, "ticker,industry\nALF,Banks\nBET,\n0700,\n" + footer)
    universe = read_universe(path, unclassified=True)
    assert universe["ticker"].tolist() == ["ALF", "BET", "0700"]
    assert universe["industry"].tolist() == ["Banks", "Unclassified", "Unclassified"]
    with pytest.raises(InputError, match=r"line 3.*the industry is missing"):
        read_universe(path)
