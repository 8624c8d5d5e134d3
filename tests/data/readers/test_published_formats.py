"""Files in the forms in which researchers publish them, with invented values."""

import bz2
import gzip
import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io
from reader_samples import DAYS, NAN, assert_same, frame, prices, write

from factorgrid.data.readers import read_factors, read_prices, read_returns
from factorgrid.errors import DataWarning, InputError

pytestmark = pytest.mark.filterwarnings("error")

MONTHS = ["2023-01-31", "2023-02-28"]
LONG = pd.DataFrame({"ticker": "0700", "date": pd.to_datetime(DAYS), "close": [10.5, 0, 10.75]})
EXPECTED = frame({"0700": [10.5, 0, 10.75]})
PREAMBLE = (
    "This file was created using the 209912 CRSP database.  It covers NYSE, AMEX, and NASDAQ\r\n"
    'stocks from July, 1926, on.  Gaps are "-99.99".\r\n\r\n'
)


def test_a_title_of_two_lines(tmp_path):
    text = ",Mom\n202301,1.25\n202302,-2.5\n\nAnnual Factors:\nJanuary-December\n,Mom\n2023,11\n"
    path = write(tmp_path, PREAMBLE + text)
    assert_same(read_factors(path), frame({"Mom": [0.0125, -0.025]}, MONTHS))
    assert_same(read_factors(path, table="annual"), frame({"Mom": [0.11]}, ["2023-12-31"]))


def test_the_published_momentum_file(shared):
    factors = read_factors(shared / "data/exports/F-F_Momentum_Factor_CSV.zip")
    assert list(factors) == ["Mom"]
    assert list(factors.index) == list(pd.date_range("1927-01-31", "2024-12-31", freq="ME"))


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("        NoDur  Durbl  Manuf  Other", ["NoDur", "Durbl", "Manuf", "Other"]),
        ("         <= 0  Lo 30 Med 40  Hi 30", ["<= 0", "Lo 30", "Med 40", "Hi 30"]),
        (
            "  SMALL LoBM  ME1 BM2  ME2 BM1  BIG HiBM".rjust(50),
            ["SMALL LoBM", "ME1 BM2", "ME2 BM1", "BIG HiBM"],
        ),
        (
            "            Small          Big\r\n          Low   High    Low   High",
            ["Small Low", "Small High", "Big Low", "Big High"],
        ),
    ],
)
def test_french_text_files(tmp_path, header, names):
    text = PREAMBLE + "".join(
        f"  Average {weights} Weighted Returns -- Monthly\r\n{header}\r\n"
        f"202301   {n}.00 -99.99  25.00 -50.00\r\n202302  -{n}.00   0.50  25.00 -50.00\r\n\r\n\r\n"
        for n, weights in ((1, "Value"), (2, "Equal"))
    )
    text += (
        f"  Value Weighted Returns -- Annual\r\n{header}\r\n  2023   3.00   1.00   1.00   1.00\r\n"
    )
    path = write(tmp_path, text + "\r\nCopyright 2099 Nobody\r\n", "portfolios.txt")
    for options, first in (({}, 0.01), ({"table": "equal"}, 0.02)):
        columns = [[first, -first], [NAN, 0.005], [0.25, 0.25], [-0.5, -0.5]]
        expected = frame(dict(zip(names, columns, strict=True)), MONTHS)
        assert_same(read_returns(path, **options), expected)
    assert read_returns(path, table="annual").iloc[0, 0] == 0.03


def test_a_gap_in_aligned_text_is_refused(tmp_path):
    text = "           A     B\n202301  1.00  2.00\n202302        2.00\n"
    with pytest.raises(InputError, match="line 3 has 2 cells"):
        read_returns(write(tmp_path, text))


def test_trailing_tabs_and_a_factors_missing_code(tmp_path):
    text = "% Notes\n% Month\tAgg\tTraded\n202301\t -0.015\t-99\n202302\t 0.004\t 0.021\t\t\n"
    expected = frame({"Agg": [-0.015, 0.004], "Traded": [NAN, 0.021]}, MONTHS)
    assert_same(read_factors(write(tmp_path, text)), expected)


@pytest.mark.parametrize(
    ("period", "days"), [("month", MONTHS), ("quarter", ["2023-03-31", "2023-06-30"])]
)
def test_q_factors(tmp_path, period, days):
    text = f"year,{period},R_F,R_MKT,R_ME\n2023,1,0.5,4,1\n2023,2,0.5,-2,3\n"
    expected = frame({"RF": 0.005, "Mkt-RF": [0.04, -0.02], "R_ME": [0.01, 0.03]}, days)
    assert_same(read_factors(write(tmp_path, text)), expected)


def test_resset(tmp_path):
    text = (
        "股票代码_Stkcd,日期_Date,收盘价(元)_Clpr,复权价2(元)_AdjClpr2,日收益率_Dret\n"
        "1,2023-01-12,5,10.5,0.02\n"
    )
    path = write(tmp_path, text, encoding="gb18030")
    assert_same(read_prices(path), frame({"000001": [10.5]}, DAYS[:1]))
    assert_same(read_returns(path), frame({"000001": [0.02]}, DAYS[:1]))


@pytest.mark.parametrize("level", [1, 6])
def test_bzip2_at_any_level(tmp_path, level):
    assert_same(
        read_prices(write(tmp_path, bz2.compress(prices().to_csv().encode(), level))), prices()
    )


@pytest.mark.parametrize("version", [114, 117, 118])
def test_stata(tmp_path, version):
    path = tmp_path / "data.dta"
    LONG.astype({"ticker": "category"}).to_stata(
        path, convert_dates={"date": "td"}, version=version
    )
    assert_same(read_prices(path), EXPECTED)
    with pytest.raises(InputError, match="cannot be read as Stata"):
        read_prices(write(tmp_path, path.read_bytes()[:200]))


def test_stata_dates_without_a_format_count_from_1960(tmp_path):
    LONG.assign(date=[23022, 23023, 23026]).to_stata(tmp_path / "data.dta")
    with pytest.warns(DataWarning, match="days since 1960"):
        assert_same(read_prices(tmp_path / "data.dta"), EXPECTED)


def test_sas_transport():
    # Written from LONG by pyreadstat's write_xport, as version 5.
    with pytest.warns(DataWarning, match="days since 1960"):
        assert_same(read_prices(Path(__file__).with_name("invented.xpt")), EXPECTED)


def test_feather(tmp_path):
    LONG.to_feather(tmp_path / "data.feather")
    assert_same(read_prices(tmp_path), EXPECTED)
    LONG.iloc[[0] * 100_000].reset_index(drop=True).to_feather(tmp_path / "data.feather")
    with pytest.raises(InputError, match="`size_limit`"):
        read_prices(tmp_path, size_limit="1 MB")


def test_a_stata_file_beside_exports_is_passed_over_with_a_warning(tmp_path):
    LONG.to_stata(tmp_path / "merged.dta")
    write(tmp_path, prices().to_csv())
    with pytest.warns(DataWarning, match=r"passed over 'merged\.dta'"):
        assert_same(read_prices(tmp_path), prices())


def test_matlab_and_r_files_are_named(tmp_path):
    matlab = io.BytesIO()
    scipy.io.savemat(matlab, {"prices": np.ones(3)})
    with pytest.raises(InputError, match="is a MATLAB file"):
        read_prices(write(tmp_path, matlab.getvalue()))
    for start in (b"X\n\0\0\0\3", b"RDX3\nX\n"):
        with pytest.raises(InputError, match="is an R data file"):
            read_prices(write(tmp_path, gzip.compress(start + bytes(20))))


@pytest.mark.parametrize("periods", ["2020,2021,2022", "202303,202302,202301"])
def test_periods_across_a_row(tmp_path, periods):
    with pytest.raises(InputError, match="Transpose"):
        read_prices(write(tmp_path, f"NAME,ISIN,{periods}\nA,X1,1.5,2.5,3.5\nB,X2,1.5,2.5,3.5\n"))


@pytest.mark.parametrize("cell", ["#NAME?", "#N/A Requesting Data...", "=BDH(B3)"])
def test_formulas_that_were_not_calculated(tmp_path, cell):
    text = f"Start Date,1/17/2023\nEnd Date,1/19/2023\n,A US Equity\nDates,PX_LAST\n{cell},\n"
    with pytest.raises(InputError, match=r"line 5.*formula that was not calculated"):
        read_prices(write(tmp_path, text))


def test_the_limit_on_columns(tmp_path):
    def market(size):
        header = ",".join(f"S{j}" for j in range(size))
        return write(tmp_path, f"date,{header}\n" + "".join(f"{d}{',1.5' * size}\n" for d in DAYS))

    with pytest.raises(InputError, match="200,001 columns, over the limit of 150,000"):
        read_prices(market(200_000))
    result = read_prices(market(50_000))
    assert result.shape == (3, 50_000)
    assert (result == 1.5).all(axis=None)


def test_spaced_text_whose_headings_hold_spaces(tmp_path):
    text = "% Notes\n% Month  Agg Liq.  Traded Liq\n202301  -0.015  0.02\n202302  null  0.021\n"
    expected = frame({"Agg Liq.": [-0.015, NAN], "Traded Liq": [0.02, 0.021]}, MONTHS)
    assert_same(read_factors(write(tmp_path, text)), expected)


def test_codes_under_years_are_not_serial_dates(tmp_path):
    with pytest.raises(InputError, match="Transpose"):
        read_prices(write(tmp_path, "DSCD,2020,2021,2022\n13298,1.5,2.5,3\n13299,1.5,2.5,3\n"))
