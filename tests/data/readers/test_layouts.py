"""Columns that are not series, and tickers that look like something else."""

import pandas as pd
import pytest
from reader_samples import DAYS, NAN, assert_same, frame, write

from factorgrid.data.readers import read_prices, read_returns
from factorgrid.data.readers._read import read_values
from factorgrid.errors import DataWarning, InputError

pytestmark = pytest.mark.filterwarnings("error")

VALUES = {"A": [1.5, 1.6, 1.7], "B": [2.5, 2.4, 2.6]}
RETURNS = [0.01, -0.02, 0.03]
PARTS = {"Year": [2023] * 3, "Month": [1] * 3, "Day": [12, 13, 16]}
MANY = {f"T{j}": [1.5 + j, 1.6, 1.7] for j in range(20)}


def save(folder, columns, suffix="csv"):
    path = folder / f"data.{suffix}"
    getattr(pd.DataFrame(columns), f"to_{suffix.replace('xlsx', 'excel')}")(path, index=False)
    return path


def test_fields_among_many_tickers_are_tickers(tmp_path):
    columns = MANY | {"PRICE": VALUES["A"], "LOW": VALUES["B"], "OPEN": VALUES["B"]}
    path = save(tmp_path, {"date": DAYS} | columns)
    with pytest.warns(DataWarning, match="'PRICE' was read as a ticker"):
        assert_same(read_prices(path), frame(columns))
    assert_same(read_prices(path, column="PRICE"), frame({"data": VALUES["A"]}))


def test_two_fields_among_more_unknown_columns_warn(tmp_path):
    path = write(tmp_path, "date,X,Y,Z,PRICE,LOW\n2023-01-12,1,2,3,4,5\n")
    with pytest.warns(DataWarning, match="one series, from 'PRICE'"):
        read_prices(path)


def test_returns_under_the_ticker_code_are_not_codes(tmp_path):
    path = save(tmp_path, {"date": DAYS, "RET": RETURNS, "CODE": [0.02, 0.01, -0.01]})
    assert_same(read_returns(path), frame({"data": RETURNS}))


@pytest.mark.parametrize("extra", [{"exret": RETURNS}, {"RET": RETURNS, **VALUES, "C": 0.5}])
def test_the_code_of_a_single_stock_is_not_a_series(tmp_path, extra):
    path = save(tmp_path, {"PERMNO": 14593, "date": DAYS} | extra)
    assert_same(read_returns(path), frame({"14593": RETURNS}), exact=False)


def test_a_long_file_whose_stocks_share_no_date(tmp_path):
    text = "code,date,p\n7203,2023-01-12,1\n7203,2023-01-13,2\n67,2023-01-16,3\n67,2023-01-17,4\n"
    expected = frame({"7203": [1, 2, NAN, NAN], "67": [NAN, NAN, 3, 4]}, [*DAYS, "2023-01-17"])
    assert_same(read_prices(write(tmp_path, text)), expected)


@pytest.mark.parametrize(
    "leading",
    [
        {"date": DAYS} | PARTS,
        {"": DAYS} | PARTS,
        {"id": [1, 2, 3], "date": DAYS},
        {"Unnamed: 0.1": [0, 1, 2], "date": DAYS},
    ],
)
def test_row_numbers_and_parts_of_the_date_are_not_series(tmp_path, leading):
    assert_same(read_prices(save(tmp_path, leading | VALUES)), frame(VALUES))


@pytest.mark.parametrize("ticker", [{"DATA": [45000, 45001, 45002]}, {"DAY": [2010, 2015, 2020]}])
def test_prices_that_look_like_dates_do_not_displace_an_unnamed_index(tmp_path, ticker):
    assert_same(read_prices(save(tmp_path, {"": DAYS} | VALUES | ticker)), frame(VALUES | ticker))


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet"])
def test_year_month_and_day_make_a_date(tmp_path, suffix):
    assert_same(read_prices(save(tmp_path, PARTS | VALUES, suffix)), frame(VALUES))
    long = {"permno": 10001, "year": [2022, 2023, 2023], "month": [12, 1, 2], "ret": RETURNS}
    expected = frame({"10001": RETURNS}, ["2022-12-31", "2023-01-31", "2023-02-28"])
    assert_same(read_returns(save(tmp_path, long, suffix)), expected)


def test_an_impossible_month_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"line 3.*'2023-13' is not a date"):
        read_prices(save(tmp_path, {"year": 2023, "month": [1, 13, 3]} | VALUES))


def test_codes_written_as_floats_are_whole_in_a_header(tmp_path):
    path = save(tmp_path, {"date": DAYS, "10001.0": VALUES["A"], "14593.0": VALUES["B"]})
    assert list(read_prices(path)) == ["10001", "14593"]


def test_values_keyed_by_two_columns_are_read_as_written(tmp_path):
    text = "year,from,to,log_flow\n2020,B,A,-250\n2020,A,B,3\n2021,B,A,7\n"
    values = read_values(write(tmp_path, text), name_column=("from", "to"))
    expected = frame({"B | A": [-250, 7], "A | B": [3, NAN]}, ["2020-12-31", "2021-12-31"])
    assert_same(values, expected)
