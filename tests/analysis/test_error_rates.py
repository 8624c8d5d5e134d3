"""A quick run of benchmarks/size_and_coverage.py, which finds gross excesses only."""

import error_rates as rates
import pytest
from scipy.stats import binom

RUNS = 12
MOST = binom.ppf(0.999, RUNS, 0.05) / RUNS


@pytest.mark.parametrize("trial", rates.TRIALS, ids=lambda trial: trial.__name__)
def test_no_test_or_interval_errs_far_too_often_on_a_rough_market(trial):
    found = rates.error_rates(trial, (60, 150, "monthly"), RUNS).dropna()
    assert len(found)
    assert found.max() <= MOST, found


def test_coefficient_intervals_cover_on_a_daily_rough_market():
    found = rates.error_rates(rates.coefficients, (250, 300, "daily"), RUNS)
    assert found.between(0.02, 0.09).all(), found


def test_column_bands_warn_where_few_rows_bias_them():
    assert not len(rates.bands((240, 25, "monthly"), 0)["… where it does not warn"])


def test_the_backtests_interval_covers_with_few_blocks():
    assert rates.error_rates(rates.backtest, (60, 25, "monthly"), 200).max() <= 0.1
