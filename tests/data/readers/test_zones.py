"""Time stamps keep the exchange's date."""

import numpy as np
import pandas as pd
import pytest
from reader_samples import assert_same, frame, write

from factorgrid.data.readers import read_prices
from factorgrid.errors import DataWarning, InputError

pytestmark = pytest.mark.filterwarnings("error")


def bars(frequency, periods=14, start="2023-01-01"):
    return frame(
        {"A": 10.0 + np.arange(periods)}, pd.date_range(start, periods=periods, freq=frequency)
    )


def stamped(folder, prices, zone, written_in="UTC", hour=0):
    moments = prices.shift(hour, "h").tz_localize(zone).tz_convert(written_in)
    return write(folder, moments.to_csv())


@pytest.mark.parametrize("frequency", ["MS", "BMS", "QS"])
@pytest.mark.parametrize("zone", ["Asia/Tokyo", "Asia/Kolkata", "Europe/London", "Europe/Paris"])
def test_monthly_bars_in_utc_need_the_zone(tmp_path, frequency, zone):
    path = stamped(tmp_path, bars(frequency), zone)
    with pytest.raises(InputError, match=r"month early\. Set `timezone`"):
        read_prices(path)
    assert_same(read_prices(path, timezone=zone), bars(frequency))


def test_month_ends_on_weekdays_only_warn(tmp_path):
    with pytest.warns(DataWarning, match="`timezone`"):
        read_prices(stamped(tmp_path, bars("MS", 3, "2023-02-01"), "Asia/Tokyo"))


def test_utc_that_lost_its_mark_warns(tmp_path):
    with pytest.warns(DataWarning, match=r"Add \+00:00"):
        read_prices(stamped(tmp_path, bars("MS"), "Asia/Tokyo", written_in=None))


@pytest.mark.parametrize("frequency", ["B", "W-FRI", "BME"])
def test_closing_times_keep_their_dates(tmp_path, frequency):
    prices, zone = bars(frequency), "America/New_York"
    assert_same(read_prices(stamped(tmp_path, prices, zone, hour=16)), prices)
    path = stamped(tmp_path, prices, zone, "Asia/Tokyo", hour=16)
    assert_same(read_prices(path, timezone=zone), prices)


@pytest.mark.parametrize("frequency", ["B", "W-MON", "W-FRI", "MS", "ME"])
@pytest.mark.parametrize("written_in", ["UTC", "Asia/Tokyo"])
def test_a_timezone_does_not_move_dates_stamped_at_midnight(tmp_path, frequency, written_in):
    path = stamped(tmp_path, bars(frequency), written_in, written_in)
    assert_same(read_prices(path, timezone="America/New_York"), bars(frequency))


def test_an_evening_that_is_midnight_in_utc_is_converted(tmp_path):
    prices, zone = bars("B", start="2023-06-01"), "America/New_York"
    assert_same(read_prices(stamped(tmp_path, prices, zone, hour=20), timezone=zone), prices)


@pytest.mark.parametrize("frequency", ["B", "MS"])
def test_a_zone_west_of_the_exchange_is_refused(tmp_path, frequency):
    path = stamped(tmp_path, bars(frequency), "America/New_York")
    with pytest.raises(
        InputError, match=r"America/Chicago, which moves the dates back.*`timezone`"
    ):
        read_prices(path, timezone="America/Chicago")


def test_a_market_that_trades_from_sunday_to_thursday(tmp_path):
    prices = bars(pd.offsets.CustomBusinessDay(weekmask="Sun Mon Tue Wed Thu"))
    for hour in (0, 15):
        path = stamped(tmp_path, prices, "Asia/Riyadh", hour=hour)
        assert_same(read_prices(path, timezone="Asia/Riyadh"), prices)
