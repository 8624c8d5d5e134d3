"""The real files, against a plain loop that is told where each table is."""

import re
import zipfile

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from factorgrid.data.readers import read_factors, read_prices, read_returns

pytestmark = pytest.mark.filterwarnings("error")


def first_table(path):
    data = path.read_bytes()
    if path.suffix == ".zip":
        with zipfile.ZipFile(path) as archive:
            data = archive.read(archive.namelist()[0])
    days, rows = [], []
    for line in data.decode().splitlines():
        if re.match(r"\d{4}-?\d\d-?\d\d *,", line):
            day, *cells = line.split(",")
            days.append(day.strip())
            rows.append([float(cell) if cell else np.nan for cell in cells])
        elif rows:
            break
    return pd.to_datetime(days), np.where(np.array(rows) == -99.99, np.nan, rows)


@pytest.mark.parametrize(
    ("reader", "pattern", "count", "scale"),
    [
        (read_prices, "five-markets/prices/*", 5, 1),
        (read_factors, "five-markets/factors/[A-Z]*", 4, 100),
        (read_factors, "five-markets/factors/fivefactor*", 1, 1),
        (read_factors, "french-library/ftp/*", 12, 100),
        (read_factors, "portfolios/*Factors*", 1, 100),
        (read_returns, "portfolios/*Portfolios*", 4, 100),
    ],
)
def test_wide_files(shared, reader, pattern, count, scale):
    paths = sorted((shared / "data").glob(pattern))
    assert len(paths) == count
    for path in paths:
        days, values = first_table(path)
        result = reader(path)
        assert_array_equal(result.index, days)
        assert_array_equal(result, values / scale)


def test_exports(shared):
    folder = shared / "data/exports"
    yahoo = pd.read_csv(folder / "0700.HK.csv")
    assert_array_equal(read_prices(folder / "0700.HK.csv")["0700.HK"], yahoo["Adj Close"])
    wind = pd.read_excel(folder / "600519.SH.xlsx")[:-2]
    assert_array_equal(read_prices(folder / "600519.SH.xlsx")["600519.SH"], wind["收盘价(元)"])
    assert_array_equal(read_returns(folder / "600519.SH.xlsx")["600519.SH"], wind["涨跌幅"])
    path = folder / "TRD_Dalyr.csv"
    csmar = pd.read_csv(path, sep="\t", encoding="utf-16", dtype={"Stkcd": str})
    for reader, column in ((read_prices, "Adjprcwd"), (read_returns, "Dretwd")):
        expected = csmar.pivot(index="Trddt", columns="Stkcd", values=column)
        assert_array_equal(reader(path)[expected.columns], expected)
