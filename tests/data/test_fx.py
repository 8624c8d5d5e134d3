import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from small_study import DAYS as STUDY_DAYS
from small_study import tables, write_study

import factorgrid as fg
from factorgrid.data import raw_values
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


@pytest.mark.parametrize(
    ("prices", "rates", "name", "message"),
    [
        ("B", "W-FRI", "yen", r"is weekly \(dated Friday\) but the prices are daily"),
        ("W-FRI", "W-WED", "yen", "dated Wednesday"),
        ("ME", "W-FRI", "yen", "but the prices are monthly"),
        ("ME", "ME", "EXJPUS", "an average .* DEXJPUS"),
    ],
)
def test_rates_that_would_lag_the_prices_are_refused(prices, rates, name, message):
    prices = pd.DataFrame({"A": 1.0}, pd.date_range("2020-02-01", "2020-12-01", freq=prices))
    rates = pd.Series(100.0, pd.date_range("2020-01-01", "2021-01-01", freq=rates), name=name)
    with pytest.raises(InputError, match=message):
        to_dollars(prices, rates, "local_per_usd")


POUND = pd.Series(np.linspace(1.2, 1.5, len(STUDY_DAYS)), STUDY_DAYS, name="rate")
EURO = pd.Series(np.linspace(1.0, 0.7, len(STUDY_DAYS)), STUDY_DAYS, name="rate")
RATES = {
    "GBP": {"file": "pound.csv", "quote": "usd_per_local"},
    "EUR": {"file": "euro.csv", "quote": "local_per_usd"},
}


def build(folder, fx, currencies=("GBp", "EUR", "USD", "GBP")):
    POUND.to_csv(folder / "pound.csv")
    EURO.to_csv(folder / "euro.csv")
    universe = tables()[2].assign(currency=list(currencies) * 4)
    path = write_study(folder, None, None, universe, calendar="East", East={"fx": fx})
    return fg.build_panel(fg.load_study(path))


def test_each_stock_is_converted_from_its_own_currency(tmp_path):
    returns = raw_values(build(tmp_path, RATES))[0].sel(column="East")
    prices = tables()[0]["East"]
    for row, dollars in enumerate([prices["E0"] * POUND, prices["E1"] / EURO, prices["E2"]]):
        assert_allclose(returns[:, row], dollars.dropna().pct_change()[1:], atol=1e-12)


@pytest.mark.parametrize(
    ("fx", "currencies", "message"),
    [
        (
            RATES["GBP"],
            ["GBP", "EUR"] * 2,
            r"East: `fx` has no rate .*\(E1, E5\), which are in EUR",
        ),
        ({"EUR": RATES["EUR"]}, ["GBP", "EUR"] * 2, "which are in GBP"),
        (RATES, ["GBP", ""] * 2, "have no `currency`"),
        (RATES["GBP"], ["USD"] * 4, "nothing to convert"),
        ({"GBP": {"fred": "DEXUSEU"}}, ["GBP"] * 4, "the rate of EUR, not of GBP"),
        ({"fred": "EXUSUK"}, ["GBP"] * 4, "an average"),
    ],
)
def test_a_stock_is_never_converted_at_another_currencys_rate(tmp_path, fx, currencies, message):
    with pytest.raises(InputError, match=message):
        build(tmp_path, fx, currencies)
