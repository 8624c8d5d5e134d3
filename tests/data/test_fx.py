import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from factorgrid.data._fx import quote_of, to_dollars
from factorgrid.errors import InputError

DAYS = pd.to_datetime(["2020-01-02", "2020-01-03", "2020-01-06"])
PRICES = pd.DataFrame({"A": [100.0, np.nan, 300.0]}, index=DAYS)


@pytest.mark.parametrize(
    ("source", "quote"),
    [
        ({"fred": "DEXJPUS"}, "local_per_usd"),
        ({"fred": "DEXCHUS"}, "local_per_usd"),
        ({"fred": "DEXUSUK"}, "usd_per_local"),
        ({"fred": "EXUSEU"}, "usd_per_local"),
        ({"file": "fx.csv", "quote": "usd_per_local"}, "usd_per_local"),
    ],
)
def test_direction_of_the_quote(source, quote):
    assert quote_of(source) == quote


@pytest.mark.parametrize(
    "source",
    [
        {"file": "fx.csv"},
        {"fred": "DTWEXBGS"},
        {"fred": "DEXJPUS", "quote": "usd_per_local"},
        {"file": "fx.csv", "quote": "yen"},
    ],
)
def test_an_unknown_or_contradicted_quote_is_refused(source):
    with pytest.raises(InputError, match="quote"):
        quote_of(source)


def test_both_quotes_give_the_same_dollars_and_never_use_a_later_rate():
    yen = pd.Series([100.0, 150.0, np.nan, 999.0], [*DAYS, pd.Timestamp("2020-01-07")])
    assert_allclose(to_dollars(PRICES, yen, "local_per_usd")["A"], [1, np.nan, 2])
    assert_allclose(to_dollars(PRICES, 1 / yen.to_frame(), "usd_per_local")["A"], [1, np.nan, 2])


def test_monthly_rates_are_matched_by_month():
    prices = pd.DataFrame({"A": [10.0, 10.0]}, pd.to_datetime(["2020-01-31", "2020-02-28"]))
    rates = pd.Series([2.0, 5.0], pd.to_datetime(["2020-01-31", "2020-02-29"]))
    assert_allclose(to_dollars(prices, rates, "local_per_usd")["A"], [5, 2])


@pytest.mark.parametrize(
    ("rates", "message"),
    [
        (pd.Series([1.0], [DAYS[1]]), "missing for 1 dates.*2020-01-02"),
        (pd.Series([1.0], [pd.Timestamp("2019-12-24")]), "missing for 1 dates.*2020-01-06"),
        (pd.Series([1.0, -0.01, 1.0], DAYS), "-0.01 on 2020-01-03"),
        (pd.DataFrame(1.0, DAYS, ["JPY", "GBP"]), "2 series"),
    ],
)
def test_unusable_rates_are_refused(rates, message):
    with pytest.raises(InputError, match=message):
        to_dollars(PRICES, rates, "local_per_usd")
