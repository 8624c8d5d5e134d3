"""Dates must make sense as a calendar."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reader_samples import assert_same, frame, write

from factorgrid.data.readers import read_factors, read_prices
from factorgrid.errors import DataWarning, InputError

pytestmark = pytest.mark.filterwarnings("error")

WEEKDAYS = pd.bdate_range("2023-01-02", periods=60)
THIS_YEAR = pd.Timestamp.today().year


def bars(days):
    return frame({"A": 10.5 + np.arange(len(days))}, days)


def dated(folder, texts):
    return write(folder, "date,A\n" + "".join(f"{t},{10.5 + i}\n" for i, t in enumerate(texts)))


@pytest.mark.parametrize(
    "extra", [["2023-02-18"], ["2023-01-08"], ["2023-02-04", "2023-02-11"], ["2023-03-25"]]
)
def test_a_rare_weekend_is_named(tmp_path, extra):
    prices = bars(WEEKDAYS.union(pd.DatetimeIndex(extra)))
    with pytest.warns(DataWarning, match=f"Saturday or Sunday.*{extra[0]}"):
        assert_same(read_prices(write(tmp_path, prices.to_csv())), prices)
    prices.loc[extra] = np.nan
    read_prices(write(tmp_path, prices.to_csv()))


def test_weekends_that_are_usual_in_their_time(tmp_path):
    saturdays = pd.date_range("1950-01-01", "1952-05-24", freq="W-SAT")
    new_york = pd.bdate_range("1950", "1975").union(saturdays[~saturdays.month.isin([6, 7, 8, 9])])
    for days in (new_york, *(pd.date_range("2023-01-02", periods=n) for n in (6, 9, 40))):
        read_prices(write(tmp_path, bars(days).to_csv()))


@pytest.mark.parametrize("zone", ["Europe/Paris", "Europe/London", "Asia/Tokyo", "Asia/Kolkata"])
def test_evening_stamps_without_a_zone(tmp_path, zone):
    prices = bars(pd.bdate_range("2023-03-01", periods=60))
    path = write(tmp_path, prices.tz_localize(zone).tz_convert(None).to_csv())
    with pytest.warns(DataWarning, match="is a Sunday.*`timezone`"):
        read_prices(path)
    assert_same(read_prices(path, timezone=zone), prices)


def test_plain_dates_from_sunday_to_thursday_are_only_noted(tmp_path):
    prices = read_prices(write(tmp_path, bars(WEEKDAYS.shift(-1, "D")).to_csv()))
    assert "is a Sunday" in prices.attrs["reading"]["notes"]


def test_plain_dates_from_tuesday_to_saturday_are_doubted(tmp_path):
    with pytest.warns(DataWarning, match="is a Saturday.*a day off"):
        read_prices(write(tmp_path, bars(WEEKDAYS.shift(1, "D")).to_csv()))


def test_dates_in_the_future(tmp_path):
    with pytest.warns(DataWarning, match=r"1 date\(s\) lie in the future, from 2123"):
        read_prices(dated(tmp_path, ["2023-01-02", "2023-01-03", "2023-01-04", "2123-01-05"]))
    read_prices(dated(tmp_path, [THIS_YEAR - 1, THIS_YEAR]))
    read_prices(dated(tmp_path, pd.period_range(end=pd.Timestamp.today(), periods=3, freq="M")))


@pytest.mark.parametrize(("frequency", "period"), [("W-MON", "week"), ("MS", "month")])
def test_a_latest_quote_after_the_last_bar(tmp_path, frequency, period):
    prices = bars(pd.date_range("2023-01-01", periods=12, freq=frequency))
    latest = prices.tail(1).shift(3, "D")
    with pytest.warns(DataWarning, match=f"same {period}.*dropped"):
        assert_same(read_prices(write(tmp_path, pd.concat([prices, latest]).to_csv())), prices)
    both = pd.concat([prices, latest + 1])
    with pytest.warns(DataWarning, match=f"same {period}.*Delete one"):
        assert_same(read_prices(write(tmp_path, both.to_csv())), both)


@settings(max_examples=25, deadline=None)
@given(
    first=st.integers(1890, THIS_YEAR - 1), years=st.integers(1, 130), newest_first=st.booleans()
)
def test_short_years_run_on_in_order(tmp_path_factory, first, years, newest_first):
    # Dates that end over a century ago cannot be told from later ones.
    last = min(max(first + years, THIS_YEAR - 97), THIS_YEAR - 1)
    prices = bars(pd.date_range(f"{first}-01-01", f"{last}-12-31", freq="QE"))
    text = prices[:: -1 if newest_first else 1].to_csv(date_format="%b-%y")
    assert_same(read_prices(write(tmp_path_factory.mktemp("years"), text)), prices)


@pytest.mark.parametrize("spelling", ["%b-%y", "%m/%d/%y", "%d-%b-%y"])
@pytest.mark.parametrize("periods", [18, 54])
def test_short_years_do_not_reach_into_the_future(tmp_path, spelling, periods):
    prices = bars(pd.date_range(f"{THIS_YEAR - 100}-07-31", periods=periods, freq="ME"))
    assert_same(read_prices(write(tmp_path, prices.to_csv(date_format=spelling))), prices)


@pytest.mark.parametrize(
    "text",
    [
        *("112/01/13", "112.1.13", "112年01月13日", "民國112年1月13日", "1120113", "R5.1.13"),
        *("令和5年1月13日", "13/01/2566", "2566-01-13", "13 gennaio 2023", "1673586000000000000"),
    ],
)
def test_other_eras_and_spellings(tmp_path, text):
    assert_same(read_prices(dated(tmp_path, [text])), bars(["2023-01-13"]))


def test_taiwans_months_are_not_serial_numbers(tmp_path):
    assert_same(read_prices(dated(tmp_path, [11112, 11201])), bars(["2022-12-31", "2023-01-31"]))


def test_a_short_year_that_comes_first_is_not_guessed(tmp_path):
    with pytest.raises(InputError, match="'99/12/31' is not a date"):
        read_prices(dated(tmp_path, ["99/12/31", "100/01/03"]))


@pytest.mark.parametrize(
    "texts",
    [["2021.09", "2021.1", "2021.11"], ["2021.09", "2021.10", "2021.11"], ["2021:09", "2021:10"]],
)
def test_year_point_month(tmp_path, texts):
    expected = bars(pd.date_range("2021-09-30", periods=len(texts), freq="ME"))
    assert_same(read_prices(dated(tmp_path, texts)), expected)


@pytest.mark.parametrize(
    "texts", [["2021.1", "2021.2"], ["2021.0", "2021.25"], ["2021", "2021.08"]]
)
def test_fractions_of_a_year_are_not_months(tmp_path, texts):
    with pytest.raises(InputError, match="line"):
        read_prices(dated(tmp_path, texts))


@pytest.mark.parametrize(
    ("own", "other"),
    [
        ("%Y-%m-01", "%F"),
        ("%F", "%Y-%m-01"),
        ("%Y%m01", "%Y%m%d"),
        ("%F", "%Y%m"),
        ("%F", "%F"),
        ("%Y-%m-27", "%F"),
    ],
)
def test_of_two_dates_for_a_month_its_end_is_taken(tmp_path, own, other):
    factors = frame({"SMB": [0.01, -0.02]}, ["2023-01-31", "2023-02-28"])
    rows = (f"{day:{own}},{value},{day:{other}}\n" for day, value in factors["SMB"].items())
    assert_same(read_factors(write(tmp_path, "date,smb,second\n" + "".join(rows))), factors)


@pytest.mark.parametrize("spelling", ["%F", "%Y%m%d"])
def test_two_different_dates_need_a_choice(tmp_path, spelling):
    prices = bars(WEEKDAYS)
    path = write(tmp_path, prices.assign(paid=WEEKDAYS.shift(2).strftime(spelling)).to_csv())
    with pytest.raises(InputError, match=r"two columns of dates, 'date' and 'paid'.*`date_column`"):
        read_prices(path)
    assert_same(read_prices(path, date_column="date"), prices)
