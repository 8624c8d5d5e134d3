"""Dates and masks in the library's input are never taken for returns."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from factorgrid.data.labelled._sample import make_sample, require_time_order
from factorgrid.errors import InputError

DAYS = pd.bdate_range("2022-12-20", periods=20)
RETURNS = pd.DataFrame(np.random.default_rng(0).normal(0, 0.01, (20, 3)), columns=list("ABC"))
DATE_COLUMNS = {
    "dates": DAYS.date,
    "times": DAYS,
    "ISO": DAYS.strftime("%Y-%m-%d"),
    "American": DAYS.strftime("%m/%d/%Y"),
    "YYYYMMDD": DAYS.strftime("%Y%m%d").astype(int),
    "YYYYMM": pd.period_range("2020-01", periods=20, freq="M").strftime("%Y%m").astype(float),
}


@pytest.mark.parametrize("dates", DATE_COLUMNS)
def test_a_polars_column_of_dates_labels_the_periods(dates):
    polars = pytest.importorskip("polars")
    table = polars.from_pandas(RETURNS.assign(when=DATE_COLUMNS[dates]))
    sample = make_sample(table, table.select("when", "A").reverse())
    assert list(sample.rows) == ["A", "B", "C"]
    assert_array_equal(sample.returns[:, :, 0], RETURNS)
    assert_array_equal(sample.factors[:, 0, 0], RETURNS["A"])
    require_time_order(sample.time)
    with pytest.raises(InputError, match="do not ascend"):
        require_time_order(make_sample(table.reverse(), None).time)


def test_a_polars_table_without_dates_is_matched_by_position():
    polars = pytest.importorskip("polars")
    sample = make_sample(polars.from_pandas(RETURNS), RETURNS.set_axis(DAYS))
    assert_array_equal(sample.returns, sample.factors)


@pytest.mark.parametrize("dates", ["YYYYMMDD", "YYYYMM"])
def test_dates_written_as_numbers_are_refused_under_any_name(dates):
    table = RETURNS.assign(caldt=DATE_COLUMNS[dates])
    with pytest.raises(InputError, match="Column 'caldt' of returns holds dates"):
        make_sample(table, None)
    with pytest.raises(InputError, match="Column 3 of factors holds dates"):
        make_sample(RETURNS, table.to_numpy())


def test_large_whole_numbers_are_not_dates():
    table = RETURNS.assign(population=20_230_101 + 1017 * np.arange(20))
    assert_array_equal(make_sample(table, None).returns[:, :, 0], table)


@pytest.mark.parametrize("spelling", ["%m/%d/%Y", "%d/%m/%Y", "%d.%m.%y", "%d-%b-%Y", "%b %d, %Y"])
def test_text_labels_must_ascend_as_dates(spelling):
    labels = DAYS.strftime(spelling)
    require_time_order(labels)
    with pytest.raises(InputError, match=f"'{labels[-2]}' follows '{labels[-1]}'"):
        require_time_order(labels[::-1])


def test_lists_of_masked_arrays_keep_their_masks():
    values = np.ma.masked_greater(np.arange(24).reshape(4, 3, 2), 20)
    expected = np.where(values.mask, np.nan, values.data)
    for given in (list(values), [tuple(day) for day in values]):
        assert_array_equal(make_sample(given, None).returns, expected)
