"""A file gives the same result however it is encoded, delimited, framed and spelled."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reader_samples import NAN, assert_same, frame, prices, write

from factorgrid.data.readers import read_prices, read_returns
from factorgrid.data.readers._cells import delimited, numbers
from factorgrid.errors import DataWarning, InputError

pytestmark = pytest.mark.filterwarnings("error")

PRICES = prices()
CLEAN = PRICES.to_csv(lineterminator="\n")
HEADER, BODY = CLEAN.split("\n", 1)
LONG = PRICES.stack().rename_axis(["date", "ticker"]).rename("close").reset_index()


def grouped(thousands, decimal, **options):
    def spell(value):
        return f"{value:,.2f}".translate({ord(","): thousands, ord("."): decimal})

    return PRICES.to_csv(float_format=spell, **options)


FORMS = {
    "clean": CLEAN,
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "doubled CR": CLEAN.replace("\n", "\r\r\n"),
    "no last newline": CLEAN.strip(),
    "tabs": PRICES.to_csv(sep="\t"),
    "pipes": PRICES.to_csv(sep="|"),
    "semicolons": PRICES.to_csv(sep=";"),
    "sep line": "sep=;\n" + PRICES.to_csv(sep=";"),
    "decimal commas": PRICES.to_csv(sep=";", decimal=","),
    "quoted decimal commas": PRICES.to_csv(decimal=","),
    "thousands commas": grouped(",", "."),
    "thousands points": grouped(".", ",", sep=";"),
    "thousands spaces": grouped("\u202f", ",", sep=";"),
    "thousands apostrophes": grouped("'", ".", sep=";"),
    "currency signs": PRICES.to_csv(float_format="$%.2f"),
    "all quoted": PRICES.to_csv(quoting=1),
    "guarded tickers": CLEAN.replace("0700", '="0700"', 1),
    "stray spaces": CLEAN.replace(",", " ,\xa0"),
    "trailing commas": CLEAN.replace("\n", ",\n"),
    "trailing commas below the header": HEADER + "\n" + BODY.replace("\n", ",\n"),
    "leading empty column": "".join(f",{line}\n" for line in CLEAN.splitlines()),
    "row numbers": PRICES.reset_index().to_csv(),
    "dates last": PRICES.assign(Date=PRICES.index).to_csv(index=False),
    "no date heading": CLEAN.removeprefix("date"),
    "titles": f"Closing prices, 2023\nDate:,2024-01-31\n2024-01-31\n\n{CLEAN}",
    "titles and no date heading": f"2024-01-31\nExported,2024-01-31\n{CLEAN.removeprefix('date')}",
    "many titles": "A note\n" * 70 + CLEAN,
    "a stray quote in a title": f'The 12" list\n{CLEAN}',
    "a title on two lines": f'"Prices,\nadjusted"\n{CLEAN}',
    "units row": f"{HEADER}\n,CNY,HKD,USD,USD\n{BODY}",
    "footers": f"{CLEAN}\nTotal,1,2,3,4\nSource: a vendor, 2024\n# end\n",
    "empty rows": CLEAN.replace("\n", "\n\n,,,,\n"),
    "joined files": "\ufeff" + PRICES[:9].to_csv() + "\ufeff" + PRICES[9:].to_csv(),
    "repeated rows": CLEAN + BODY,
    "newest first": PRICES[::-1].to_csv(),
    "shuffled": PRICES.sample(frac=1, random_state=0).to_csv(),
    "long": LONG.to_csv(index=False),
    "long, in capitals": LONG.rename(columns=str.upper).to_csv(index=False, sep=";", decimal=","),
    "long, with volume": LONG.assign(volume=100).to_csv(index=False),
    "long, with a title": "Source,Vendor,Daily\n" + LONG.to_csv(index=False),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms(tmp_path, form):
    result = read_prices(write(tmp_path, FORMS[form]))
    assert_same(result, PRICES)
    assert json.loads(json.dumps(result.attrs["reading"])) == result.attrs["reading"]


@pytest.mark.parametrize("form", ["all quoted", "a title on two lines", "thousands commas"])
def test_results_do_not_depend_on_chunk_sizes(tmp_path, monkeypatch, form):
    monkeypatch.setattr(delimited, "_CHUNK", 7)
    monkeypatch.setattr(numbers, "_CELLS_AT_ONCE", 9)
    assert_same(read_prices(write(tmp_path, FORMS[form])), PRICES)


@pytest.mark.parametrize(
    "pattern",
    [
        *("%Y%m%d", "%Y/%m/%d", "%Y.%m.%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%m/%d/%y"),
        *("%d-%b-%y", "%d%b%Y", "%b %d, %Y", "%A, %B %d, %Y", "%Y年%m月%d日", "%Y%m%d.0"),
        *("%Y-%m-%d 00:00:00", "%Y-%m-%dT00:00:00.000Z", "%Y-%m-%d 00:00:00+09:00"),
        *("%Y-%m-%d 16:00:00-05:00", "%m/%d/%Y 4:00 PM", "%Y-%m-%d 15:00 JST", "%d%b%Y:00:00:00"),
    ],
)
def test_date_spellings(tmp_path, pattern):
    text = PRICES.set_axis(PRICES.index.strftime(pattern)).to_csv()
    assert_same(read_prices(write(tmp_path, text)), PRICES)


@pytest.mark.parametrize("heading", ["date", ""])
@pytest.mark.parametrize(("zero", "unit"), [("1899-12-30", "1D"), ("1970-01-01", "1s")])
def test_serial_and_unix_dates(tmp_path, heading, zero, unit):
    counts = (PRICES.index - pd.Timestamp(zero)) // pd.Timedelta(unit)
    text = PRICES.set_axis(counts.rename(heading)).to_csv()
    assert_same(read_prices(write(tmp_path, text)), PRICES)


@pytest.mark.parametrize("pattern", ["%Y%m", "%Y-%m", "%YM%m", "%m/%Y", "%b-%y", "%Y年%m月"])
def test_months_become_their_last_day(tmp_path, pattern):
    months = pd.date_range("2020-01-31", periods=30, freq="ME", name="date", unit="us")
    monthly = PRICES.set_axis(months)
    text = monthly.set_axis(monthly.index.strftime(pattern)).to_csv()
    assert_same(read_prices(write(tmp_path, text)), monthly)


@pytest.mark.parametrize("zone", ["Asia/Tokyo", "Australia/Sydney"])
def test_local_midnight_written_in_utc_needs_the_zone(tmp_path, zone):
    path = write(tmp_path, PRICES.tz_localize(zone).tz_convert("UTC").to_csv())
    with pytest.raises(InputError, match=r"line 2, column 1.*Sunday.*`timezone`"):
        read_prices(path)
    assert_same(read_prices(path, timezone=zone), PRICES)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_unicode_encodings(tmp_path, encoding):
    expected = PRICES.rename(columns={"NA": "平安é"})
    assert_same(read_prices(write(tmp_path, expected.to_csv(), encoding=encoding)), expected)


@pytest.mark.parametrize(
    ("encoding", "heading", "name"),
    [("gb18030", "日期", "贵州茅台"), ("cp932", "日付", "ソニー"), ("cp950", "日期", "台積電")],
)
def test_a_known_heading_settles_the_code_page(tmp_path, encoding, heading, name):
    expected = PRICES.rename(columns={"NA": name})
    path = write(tmp_path, expected.to_csv(index_label=heading), encoding=encoding)
    assert_same(read_prices(path), expected)


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *(("gb18030", "贵州茅台"), ("gb18030", "平安银行"), ("cp932", "トヨタ自動車")),
        *(("cp1252", "Société Générale"), ("cp1252", "Münchener Rück"), ("cp1251", "Газпром")),
    ],
)
def test_a_likely_code_page_is_used_with_a_warning(tmp_path, encoding, name):
    expected = PRICES.rename(columns={"NA": name})
    path = write(tmp_path, expected.to_csv(), encoding=encoding)
    with pytest.warns(DataWarning, match=f"read as {encoding}"):
        assert_same(read_prices(path), expected)
    assert_same(read_prices(path, encoding=encoding), expected)


def test_an_unclear_code_page_matters_only_if_names_depend_on_it(tmp_path):
    assert_same(read_prices(write(tmp_path, f"삼성전자\n{CLEAN}", encoding="cp949")), PRICES)
    path = write(tmp_path, CLEAN.replace("NA", "삼성전자"), encoding="cp949")
    with pytest.raises(InputError, match=r"'삼성전자' in cp949.*`encoding`"):
        read_prices(path)


@pytest.mark.parametrize(
    "code", ["NA", "n/a", "NaN", "NULL", ".", "--", "#N/A N/A", "#DIV/0!", "-99.99", "-999"]
)
def test_missing_codes(tmp_path, code):
    assert_same(read_prices(write(tmp_path, PRICES.to_csv(na_rep=code))), PRICES)


def test_signs_of_returns(tmp_path):
    text = "date,A,B\n2023-01-12,(0.5%),−0.25 %\n2023-01-13,+1%,0\n2023-01-16,2e0%,\n"
    expected = frame({"A": [-0.005, 0.01, 0.02], "B": [-0.0025, 0, NAN]})
    assert_same(read_returns(write(tmp_path, text)), expected)


@given(
    values=st.lists(st.floats(1e-8, 1e15), min_size=1, max_size=20),
    decimal=st.sampled_from(".,"),
    spell=st.sampled_from([repr, "{:.20e}".format, "{:,.6f}".format]),
)
def test_numbers_are_those_of_float(tmp_path_factory, values, decimal, spell):
    texts = [spell(value) for value in values]
    days = pd.date_range("2020-01-01", periods=len(texts))
    marks = str.maketrans(".,", ".," if decimal == "." else ",.")
    rows = [f"{d:%Y-%m-%d};{t.translate(marks)}\n" for d, t in zip(days, texts, strict=True)]
    path = write(tmp_path_factory.mktemp("exact"), "date;A\n" + "".join(rows))
    result = read_prices(path, decimal=decimal)
    assert result["A"].tolist() == [float(text.replace(",", "")) for text in texts]


@given(
    names=st.lists(
        st.text('AB01.-^&,;" é中', min_size=1, max_size=6).map("X{}X".format),
        min_size=1,
        max_size=5,
        unique=True,
    ),
    separator=st.sampled_from(",;\t"),
    long=st.booleans(),
)
def test_any_ticker_survives(tmp_path_factory, names, separator, long):
    expected = frame({name: np.arange(3) + i + 1.5 for i, name in enumerate(names)})
    table = expected.stack().rename_axis(["date", "ticker"]).rename("close") if long else expected
    path = write(tmp_path_factory.mktemp("names"), table.to_csv(sep=separator))
    assert_same(read_prices(path), expected)
