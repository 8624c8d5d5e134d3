import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from factorgrid.data._jumps import suspect_jumps
from factorgrid.data._quality import COLUMNS, quality_table, quality_warnings

DAYS = pd.bdate_range("2020-01-01", periods=300)


@pytest.fixture
def prices():
    steps = np.random.default_rng(0).normal(0, 0.012, (len(DAYS), 8))
    return pd.DataFrame(50 * np.exp(steps.cumsum(axis=0)), DAYS, list("ABCDEFGH"))


def selection_of(**statuses):
    rows = [("US", ticker, f"{ticker} Inc", status) for ticker, status in statuses.items()]
    return pd.DataFrame(rows, columns=["region", "ticker", "name", "status"]).assign(reason="why")


def test_clean_prices_raise_no_flag(prices):
    table = quality_table({"US": prices}, selection_of(A="selected"), DAYS)
    assert list(table.columns) == COLUMNS
    assert set(table["flags"]) == {""}
    assert table["jump_rank"].isna().all()
    assert quality_warnings(table) == []


def test_each_fault_is_counted_and_none_is_repaired(prices):
    prices.iloc[:3, 0] = np.nan
    prices.iloc[100:106, 0] = np.nan
    prices.iloc[50:58, 1] = prices.iloc[49, 1]
    prices.iloc[[10, 20], 2] = [0, -4]
    prices.iloc[200:, 7] /= 2
    before = prices.copy()
    selection = selection_of(A="selected", B="selected", C="selected", D="dropped", Z="dropped")
    table = quality_table({"US": prices}, selection, DAYS)
    stock = table.set_index("ticker")

    pd.testing.assert_frame_equal(prices, before)
    assert stock.loc["A", ["days_before_first_price", "days_filled"]].tolist() == [3, 6]
    assert stock.loc["A", "flags"] == "lacks 9 of 300 sessions"
    assert stock.loc["B", "longest_stale_run"] == 8
    assert stock.loc["C", ["non_positive_prices", "days_filled"]].tolist() == [2, 2]
    assert stock.loc["Z", ["status", "reason", "flags"]].tolist() == ["dropped", "why", "no prices"]
    assert stock.loc["H", ["status", "jump_rank"]].tolist() == ["outside universe", 1]
    assert stock.loc["H", "jump_date"] == f"{DAYS[200]:%Y-%m-%d}"
    # H is not in the panel, so its jump is no cause for a warning.
    assert [text[-7:] for text in quality_warnings(table)] == ["C (US).", "A (US).", "B (US)."]


def test_holidays_are_filled_days_but_not_missing_sessions(prices):
    table = quality_table({"US": prices.drop(DAYS[[5, 6]])}, None, DAYS)
    assert set(table["days_filled"]) == {2}
    assert set(table["missing_share"]) == {0}


@given(st.lists(st.sampled_from([np.nan, -1.0, 10.0, 10.1]), min_size=1, max_size=25))
def test_counts_agree_with_plain_loops(values):
    def longest(flags):
        return max((len(list(run)) for key, run in itertools.groupby(flags) if key), default=0)

    frame = pd.DataFrame({"A": values, "B": 1.0}, DAYS[: len(values)])
    stock = quality_table({"US": frame}).iloc[0]
    last, stale, filled = None, [], 0
    for value in values:
        stale += [value == last] if value > 0 else []
        filled += last is not None and not value > 0
        last = value if value > 0 else last
    assert stock["longest_gap"] == longest(not value > 0 for value in values)
    assert stock["longest_stale_run"] == longest(stale)
    assert stock["days_filled"] == filled


def test_jumps_are_ranked_and_given_a_likely_cause(prices):
    prices.iloc[100:, 0] /= 2
    prices.iloc[150:, 1] *= 100
    prices.iloc[200, 2] *= 10
    jumps = suspect_jumps(prices)
    assert jumps["ticker"].tolist() == ["B", "C", "A"]
    assert jumps["date"].tolist() == DAYS[[150, 200, 100]].tolist()
    for hint, words in zip(jumps["hint"], ["pence", "bad print", "2-for-1"], strict=True):
        assert words in hint
    assert jumps["return"].iloc[2] == pytest.approx(prices.iloc[100, 0] / prices.iloc[99, 0] - 1)


def test_a_crash_of_the_whole_market_is_not_suspect(prices):
    prices.iloc[100:] *= 0.7
    assert suspect_jumps(prices).empty
    assert len(suspect_jumps(prices[["A"]])) == 1
    prices.iloc[100:, 0] /= 0.7
    assert suspect_jumps(prices).empty


def test_a_gap_hides_no_split_and_drift_across_it_is_no_jump(prices):
    prices.iloc[100:102, 0] = np.nan
    prices.iloc[102:, 0] /= 2
    prices.iloc[100:200, 1] = np.nan
    prices.iloc[200:, 1] *= 1.5
    jumps = suspect_jumps(prices)
    assert jumps["ticker"].tolist() == ["A"]
    assert "no price for 2 " in jumps.loc[0, "hint"]


@given(st.floats(1e-3, 1e3))
def test_scores_do_not_depend_on_the_currency(scale):
    prices = pd.DataFrame({"A": [10, 10.1, 10, 10.2, 5, 5.05, 5]}, DAYS[:7])
    pd.testing.assert_frame_equal(suspect_jumps(prices * scale), suspect_jumps(prices))
