"""Dividends, delistings and identities in imitations of Compustat and CRSP."""

import pytest
from numpy.testing import assert_allclose
from reader_samples import NAN, assert_same, frame, write

from factorgrid.data.readers import read_prices, read_returns
from factorgrid.errors import DataWarning, InputError

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    "header",
    [
        "gvkey,datadate,prccd,ajexdi,trfd",
        "gvkey,datadate,prccm,ajexm,trfm",
        "Global Company Key,Data Date - Daily Prices,Price - Close - Daily,"
        "Adjustment Factor (Issue)-Cumulative by Ex-Date,Daily Total Return Factor",
    ],
)
def test_compustat_prices_include_splits_and_dividends(tmp_path, header):
    text = (
        f"{header}\n1,20230112,100,2,1\n1,20230113,40,1,1.25\n1,20230116,44,1,1.25\n"
        "2,20230112,7,1,\n2,20230113,8,1,\n2,20230116,9,1,\n"
    )
    path = write(tmp_path, text)
    assert_same(read_prices(path), frame({"1": [50, 50, 55], "2": [7, 8, 9]}))
    assert read_prices(path, column=header.split(",")[2])["1"].tolist() == [100, 40, 44]


def test_a_gap_in_the_dividend_factor_makes_no_return(tmp_path):
    text = (
        "gvkey,datadate,prccd,ajexdi,trfd\n1,20230116,10,1,3\n1,20230113,10,1,\n1,20230112,10,1,2\n"
        "2,20230112,10,1,\n2,20230113,10,1,5\n2,20230116,10,1,5\n"
    )
    with pytest.warns(DataWarning, match=r"line 3.*trfd.*2 price"):
        assert_same(read_prices(write(tmp_path, text)), frame({"1": [20, 20, 30], "2": [50] * 3}))


def test_compustat_monthly_returns_are_percent(tmp_path):
    text = "gvkey,iid,datadate,prccm,trt1m\n1,01,20230131,50,0.02\n"
    assert_same(read_returns(write(tmp_path, text)), frame({"1": [0.0002]}, ["2023-01-31"]))


@pytest.mark.parametrize(
    ("last", "delisting", "expected"),
    [
        ("-0.1", "-0.5", 0.9 * 0.5 - 1),
        ("", "-0.6", -0.6),
        ("B", "-1", -1),
        ("-0.3", "-0.3", -0.3),
        ("0.1", "A", 0.1),
        ("", "", NAN),
    ],
)
def test_delisting_returns_are_compounded(tmp_path, last, delisting, expected):
    text = f"PERMNO,date,DLRET,RET\n1,20230131,,0.02\n1,20230228,{delisting},{last}\n"
    assert_allclose(read_returns(write(tmp_path, text))["1"], [0.02, expected], rtol=1e-15)


@pytest.mark.parametrize("cells", ["S,", "-55,", "-99.0,574", ",552"])
def test_a_missing_delisting_return_is_reported_and_not_assumed(tmp_path, cells):
    text = f"PERMNO,date,DLRET,DLSTCD,RET\n1,20230131,,,0.02\n1,20230228,{cells},0.1\n"
    with pytest.warns(DataWarning, match="line 3.*1 delisted stock.* none was assumed"):
        assert_allclose(read_returns(write(tmp_path, text))["1"], [0.02, 0.1])


def test_delisting_returns_in_percent(tmp_path):
    path = write(tmp_path, "PERMNO,date,DLRET,RET\n1,20230131,-50,-10\n")
    assert read_returns(path, units="percent").iloc[0, 0] == -0.55
    assert read_returns(path, units="percent", column="RET").iloc[0, 0] == -0.1


def test_the_newer_format_holds_its_delistings_already(tmp_path):
    path = write(tmp_path, "PERMNO,MthCalDt,MthRet,dlret\n1,20230131,-0.55,-0.5\n")
    assert read_returns(path).iloc[0, 0] == -0.55


def test_a_delisting_merged_onto_every_row_is_refused(tmp_path):
    text = "PERMNO,date,RET,DLRET\n1,20230131,0.1,-0.3\n1,20230228,0.2,-0.3\n"
    with pytest.raises(InputError, match=r"line 3.*DLRET.*by stock and date"):
        read_returns(write(tmp_path, text))


@pytest.mark.parametrize("heading", ["PERMNO", "gvkey", "iid", "curcdd"])
def test_a_name_that_covers_two_securities_warns(tmp_path, heading):
    text = f"{heading},date,TICKER,RET\n1,20230112,A,0.01\n2,20230113,A,0.02\n3,20230113,B,0.02\n"
    with pytest.warns(DataWarning, match=rf"1 series .* {heading}, first 'A' \('1', '2'\)"):
        read_returns(write(tmp_path, text), name_column="TICKER")


def test_crsp_closing_prices(tmp_path):
    text = "DlyCalDt,Ticker,DlyClose,DlyHigh,DlyLow,DlyVolume\n2023-01-12,A,17.5,99,1,1000\n"
    with pytest.warns(DataWarning, match="'DlyClose' is not adjusted"):
        assert read_prices(write(tmp_path, text)).iloc[0].to_dict() == {"A": 17.5}


@pytest.mark.parametrize("code", ['"10,001"', "10.001", "10\xa0001"])
def test_a_permno_with_grouped_digits(tmp_path, code):
    text = f"PERMNO,date,RET\n{code},20230112,0.01\n"
    assert read_returns(write(tmp_path, text)).iloc[0].to_dict() == {"10001": 0.01}
