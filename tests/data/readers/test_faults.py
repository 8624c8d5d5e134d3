"""Damaged and ambiguous files stop with the place and the remedy."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reader_samples import assert_same, frame, prices, write

from factorgrid.data.readers import read_factors, read_prices, read_returns
from factorgrid.errors import DataWarning, InputError

pytestmark = pytest.mark.filterwarnings("error")


def wide(second="2023-01-13,1.5,2.5", first="2023-01-12,1.5,2.5", last="2023-01-16,1.5,2.5"):
    return f"date,A,B\n{first}\n{second}\n{last}\n"


FAULTS = {
    "short row": (wide("2023-01-13,1.5"), "line 3 has 2 cells where the header has 3"),
    "a shift hidden by an empty cell": (wide("2023-01-13,1,234.5,"), "line 3 has 4 cells"),
    "cut-off first row": ("code,date,close\nA\nA,2023-01-12,1\n", "line 2.*date is missing"),
    "cut-off pair": (
        "Date,A,Date,B\n2023-01-12,1\n2023-01-13,1,2023-01-13,2\n",
        "line 2 has 2 cells",
    ),
    "cut-off last row": (wide(last="2023-01-16,1."), "line 4 has 2 cells"),
    "cut-off last date": (wide(last="2023-0"), "line 4, column 1: '2023-0' is not a date"),
    "date cut to a month": (wide(last="2023-01"), "line 4"),
    "cut-off ticker": ("code,date,close\nABC,2023-01-12,1\nAB", "line 3.*date is missing"),
    "cut-off quote": (wide(last='2023-01-16,1.5,"2.'), "line 4, column 3"),
    "long row": (wide("2023-01-13,1,234.5,2.5"), "line 3, column 4: '2.5' lies beyond"),
    "long first row": (wide(first="2023-01-12,1,234.5,2.5"), "line 2, column 4"),
    "long first row, no date heading": (
        wide(first="2023-01-12,1,234.5,2.5").replace("date", "when"),
        "line 2, column 4",
    ),
    "text in a number": (wide("2023-01-13,1.5,2.5x"), r"line 3, column 3 \('B'\): '2.5x'"),
    "a word among numbers": (wide(first="2023-01-12,halt,2.5"), r"line 2, column 2 \('A'\)"),
    "infinity": (wide("2023-01-13,inf,2.5"), "line 3, column 2.*not a finite number"),
    "other decimal mark": (wide('2023-01-13,"1,5",2.5'), "line 3, column 2.*`decimal`"),
    "line after a quoted break": ('"a\nb"\n' + wide("2023-01-13,x,2.5"), "line 5, column 2"),
    "bad date": (wide("2023-13-45,1.5,2.5"), "line 3, column 1: '2023-13-45' is not a date"),
    "bad first date": (wide(first="2O23-01-12,1.5,2.5"), "line 2, column 1: '2O23-01-12'"),
    "bad first date, whole prices": (wide(first="unknown,1,2"), "line 2, column 1: 'unknown'"),
    "bad first date, no heading": (wide(first="x,1,2")[4:], "line 2, column 1: 'x'"),
    "bad last date": (wide(last="unknown,1.5,2.5"), "line 4, column 1: 'unknown'"),
    "no date": (wide(",1.5,2.5"), "line 3, column 1: the date is missing"),
    "30 February": (wide("2023-02-30,1.5,2.5"), "line 3, column 1.*not a date in the calendar"),
    "a number among dates": (wide("45000,1.5,2.5"), "line 3.*not written like the other dates"),
    "prose in mid-table": (wide("Page 2 of 2"), "line 3, column 1"),
    "two day orders": ("date,A\n13/01/2023,1\n01/14/2023,1\n", "line 3.*different orders"),
    "year first": ("date,A\n23/01/12,1\n23/01/13,1\n23/01/16,1\n", "may start with the year"),
    "dates a spreadsheet swapped": (
        "date,A\n2023-11-01,1\n2023-12-01,1\n13/01/2023,1\n16/01/2023,1\n",
        "swapped days and months",
    ),
    "same name twice": (wide().replace("B", "A"), "line 1: columns 2 and 3 are both named 'A'"),
    "same field twice": ("Date,Close,close\n2023-01-12,1,2\n", "columns 2 .* and 3 .*`column`"),
    "unnamed column": (wide().replace("A", ""), "line 1, column 2 has values but no heading"),
    "unnamed series": ("date,code,close\n2023-01-12,A,1\n2023-01-13,,1\n", "line 3, column 2"),
    "no header": (wide()[9:], "line 1: the data start without a header"),
    "no data": ("date,A,B\n", "has a header but no rows"),
    "no dates": ("a,b\n1,2\n", "no rows with dates"),
    "no values": ("date,A\n2023-01-12,NA\n", "every value of 'A' is missing"),
    "transposed": ("code,2023-01-12,2023-01-13,2023-01-16\nA,1,2,3\nB,1,2,3\n", "Transpose"),
    "empty": ("", "is empty"),
    "web page": ("<!DOCTYPE html><html>Denied</html>", "web page"),
    "binary": (bytes(range(256)), "encoding"),
    "stray byte": ("date,ééé\n2023-01-12,1\n".encode() + b"\xe9", "line 3.*not valid utf-8"),
    "two tables": (wide() + "\nVolumes\n" + wide(), "holds 2 table.*`table`"),
    "no price column": ("Date,Open,High,Low\n2023-01-12,1,2,3\n", "`column`"),
    "returns only": ("permno,date,ret\n1,20230112,0.01\n", r"has returns \('ret'\).*`returns`"),
    "percent signs": ("date,A\n2023-01-12,1%\n", "% signs.*`returns`"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_faults(tmp_path, fault):
    text, message = FAULTS[fault]
    with pytest.raises(InputError, match=f"data.csv.*{message}"):
        read_prices(write(tmp_path, text))


AMBIGUITIES = {
    "dayfirst": (
        "date,A\n01/02/2023,1\n",
        "line 2, column 1: '01/02/2023'",
        [(True, "2023-02-01", 1), (False, "2023-01-02", 1)],
    ),
    "decimal": (
        "date;A\n2023-01-12;1.234\n",
        "line 2, column 2.*'1.234'",
        [(".", "2023-01-12", 1.234), (",", "2023-01-12", 1234)],
    ),
    "duplicates": (
        "date,A\n2023-01-12,1\n2023-01-12,\n2023-01-12,2\n",
        "line 4: 'A' has a second value for 2023-01-12, 2.0 after 1.0 on line 2",
        [("first", "2023-01-12", 1), ("last", "2023-01-12", 2)],
    ),
    "column": (
        "date,ticker,p1,p2\n2023-01-12,A,1,2\n",
        "line 1: it is not clear which column",
        [("p1", "2023-01-12", 1), ("P2", "2023-01-12", 2)],
    ),
}


@pytest.mark.parametrize("option", AMBIGUITIES)
def test_the_named_setting_settles_an_ambiguity(tmp_path, option):
    text, message, answers = AMBIGUITIES[option]
    path = write(tmp_path, text)
    with pytest.raises(InputError, match=f"data.csv, {message}.*`{option}`"):
        read_prices(path)
    for setting, day, value in answers:
        assert_same(read_prices(path, **{option: setting}), frame({"A": [value]}, [day]))


def test_a_quoted_comma_is_ambiguous_until_another_column_settles_it(tmp_path):
    with pytest.raises(InputError, match="`decimal`"):
        read_prices(write(tmp_path, 'date,close\n2023-01-12,"1,234"\n'))
    text = 'date,close,change %\n2023-01-12,"1,234",0.5%\n'
    assert read_prices(write(tmp_path, text)).iloc[0, 0] == 1234


def test_date_column_chooses_between_two(tmp_path):
    path = write(tmp_path, "date,settled,close\n2023-01-12,2023-01-16,1\n")
    assert read_prices(path, date_column="settled").index[0] == pd.Timestamp("2023-01-16")


def test_a_column_of_remarks_is_skipped_with_a_warning(tmp_path):
    path = write(tmp_path, prices().assign(Remarks="checked").to_csv())
    with pytest.warns(DataWarning, match=r"column 6 \('Remarks'\): skipped a column of text"):
        assert_same(read_prices(path), prices())


@given(position=st.integers(0, 10**6), byte=st.sampled_from([*'x,;"\n#', ""]))
def test_one_damaged_character_never_moves_or_drops_other_values(tmp_path_factory, position, byte):
    clean = prices()[:8]
    header, body = clean.to_csv(lineterminator="\n").split("\n", 1)
    position %= len(body)
    text = f"{header}\n{body[:position]}{byte}{body[position + 1 :]}"
    try:
        result = read_prices(write(tmp_path_factory.mktemp("damage"), text))
    except InputError:
        return
    # A lost digit gives another valid number or date, which no reader can detect.
    assert result.shape == clean.shape
    assert len(set(clean.stack().dropna()) - set(result.stack())) <= 1


def returns(scale, frequency="B"):
    values = np.random.default_rng(1).normal(0, scale, (60, 3))
    days = pd.date_range("2015-01-01", periods=60, freq=frequency)
    return frame(dict(zip("ABC", values.T, strict=True)), days)


@pytest.mark.parametrize(("scale", "frequency"), [(0.003, "B"), (0.05, "B"), (0.15, "ME")])
@pytest.mark.parametrize("units", ["percent", "decimal"])
def test_units_are_told_apart(tmp_path, scale, frequency, units):
    expected = returns(scale, frequency)
    path = write(tmp_path, (expected * (100 if units == "percent" else 1)).to_csv())
    result = read_returns(path)
    assert_same(result, expected, exact=False)
    assert result.attrs["reading"]["units"] == units


def test_units_in_between_must_be_stated(tmp_path):
    path = write(tmp_path, returns(0.09).to_csv())
    with pytest.raises(InputError, match=r"could be percent or decimals. Set `units`"):
        read_returns(path)
    assert_same(read_returns(path, units="decimal"), returns(0.09))
    assert_same(read_returns(path, units="percent"), returns(0.09) / 100)


def test_a_risk_free_rate_follows_the_other_factors(tmp_path):
    factors = returns(1.0)[["A"]].set_axis(["SMB"], axis=1).assign(RF=0.01)
    assert_same(read_factors(write(tmp_path, factors.to_csv())), factors / 100)
    with pytest.raises(InputError, match=r"risk-free rate alone.*`units`"):
        read_factors(write(tmp_path, factors[["RF"]].to_csv()))


def test_suspect_units_warn(tmp_path):
    with pytest.warns(DataWarning, match="look like decimal"):
        read_returns(write(tmp_path, returns(0.01).to_csv()), units="percent")
    with pytest.warns(DataWarning, match="'C' differ"):
        read_returns(write(tmp_path, (returns(1.0) * [1, 1, 0.01]).to_csv()))
    coded = returns(0.01)
    coded.iloc[3, 1] = -66
    with pytest.warns(DataWarning, match="'B'"):
        read_returns(write(tmp_path, coded.to_csv()))


def test_percent_signs_cannot_be_mixed_or_overruled(tmp_path):
    with pytest.raises(InputError, match=r"line 3, column 2.*no % sign"):
        read_returns(write(tmp_path, "date,A\n2023-01-12,1%\n2023-01-13,0.01\n"))
    with pytest.raises(InputError, match="Remove `units`"):
        read_returns(write(tmp_path, "date,A\n2023-01-12,1%\n"), units="decimal")


@pytest.mark.parametrize("units", [None, "percent"])
def test_prices_given_as_returns(tmp_path, units):
    for levels in (prices(), 1 + returns(0.01)):
        with pytest.raises(InputError, match=r"not returns. Give the file as `prices`"):
            read_returns(write(tmp_path, levels.to_csv()), units=units)


@pytest.mark.parametrize("scale", [0.01, 1.0])
def test_returns_given_as_prices(tmp_path, scale):
    with pytest.raises(InputError, match=r"not prices. Give it as `returns`"):
        read_prices(write(tmp_path, returns(scale).to_csv()))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"day_first": True}, "Did you mean `dayfirst`"),
        ({"dayfirst": "no"}, "true or false"),
        ({"units": "%"}, "'percent' or 'decimal'"),
        ({"encoding": "chinese-ish"}, "gb18030"),
        ({"timezone": "Tokyo"}, "Asia/Tokyo"),
        ({"size_limit": "big"}, "number of bytes"),
        ({"where": "x"}, "mapping"),
    ],
)
def test_bad_options(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        read_prices(write(tmp_path, wide()), **options)


def test_values_that_belie_their_heading(tmp_path):
    # A spreadsheet stores 0.5% as 0.005 and keeps the heading.
    decimals = returns(0.01)[["A"]]
    path = write(tmp_path, decimals.to_csv(header=["Change %"]), "A.csv")
    with pytest.raises(InputError, match=r"units are percent, but .* look like decimal.*`units`"):
        read_returns(path)
    assert_same(read_returns(path, units="decimal"), decimals)
