"""Invented data, and helpers, for the tests of the file readers."""

import numpy as np
import pandas as pd

DAYS = ["2023-01-12", "2023-01-13", "2023-01-16"]
NAN = float("nan")


def write(folder, text, name="data.csv", encoding="utf-8"):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text if isinstance(text, bytes) else text.encode(encoding))
    return path


def workbook(folder, sheets, name="data.xlsx"):
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(folder / name)
    return folder / name


def frame(columns, days=DAYS):
    index = pd.DatetimeIndex(list(days), name="date").as_unit("us")
    return pd.DataFrame(columns, index=index, dtype=float)


def assert_same(actual, expected, exact=True):
    # Dividing by 100 can differ from the decimal literal in the last place.
    tolerance = {"check_exact": True} if exact else {"rtol": 1e-15, "atol": 0}
    pd.testing.assert_frame_equal(actual, expected, check_freq=False, **tolerance)


def prices():
    """Thirty days of four stocks with awkward tickers, a gap, and prices above 1,000."""
    steps = np.random.default_rng(0).normal(0, 0.02, (30, 4))
    values = (np.exp(steps.cumsum(axis=0)) * [12, 1500, 300, 0.5]).round(2)
    values[4, 1] = np.nan
    columns = dict(zip(["000001", "0700", "NA", "BRK-B"], values.T, strict=True))
    return frame(columns, pd.bdate_range("2023-01-02", periods=30))
