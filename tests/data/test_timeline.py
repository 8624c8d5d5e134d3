"""Dates of any type give one timeline, and factors are matched by it."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import factorgrid as fg
from factorgrid.data._timeline import Timeline
from factorgrid.data.labelled._sample import make_sample

DAYS = pd.bdate_range("2015-01-01", "2018-12-31")
MONTHS = pd.date_range("2015-01-31", "2018-12-31", freq="ME")
FORMS = {
    "timestamps": lambda dates: dates,
    "ISO": lambda dates: dates.strftime("%Y-%m-%d"),
    "American": lambda dates: dates.strftime("%m/%d/%Y"),
    "European": lambda dates: dates.strftime("%d/%m/%Y"),
    "dates": lambda dates: pd.Index(dates.date),
    "numbers": lambda dates: dates.strftime("%Y%m%d").astype(int),
    "periods": lambda dates: dates.to_period("D"),
}


def table(index, columns="ABC"):
    values = np.random.default_rng(0).normal(0, 0.01, (len(index), len(columns)))
    return pd.DataFrame(values, index, list(columns))


@pytest.mark.parametrize("form", FORMS)
def test_every_type_of_label_gives_the_same_timeline(form):
    timeline = Timeline.of(FORMS[form](DAYS))
    assert_array_equal(timeline.dates, DAYS)
    assert timeline.frequency == "daily"
    assert timeline.periods_per_year == pytest.approx(len(DAYS) / 4, abs=0.3)
    for end in ("2016", 2016, "2016-12", 201612, timeline.labels[521]):
        assert list(DAYS[timeline.between("2015", end)]) == list(DAYS[DAYS.year < 2017])


@pytest.mark.parametrize("layout", ["%Y%m", "%Y-%m", "%b %Y", "%m/01/%Y", "01/%m/%Y"])
def test_months_are_monthly_however_they_are_written(layout):
    timeline = Timeline.of(MONTHS.strftime(layout))
    assert (timeline.frequency, timeline.periods_per_year) == ("monthly", 12)


def test_a_year_counts_the_days_that_are_there_but_not_a_hole():
    shared = DAYS[DAYS.day_of_week != 2]
    assert Timeline.of(shared).periods_per_year == pytest.approx(4 * 52.18, abs=0.5)
    assert Timeline.of(DAYS[DAYS.year != 2016]).periods_per_year == pytest.approx(261, abs=0.5)


@pytest.mark.parametrize("labels", [range(50), range(40_000, 40_050), ["a", "b"], []])
def test_counters_are_no_dates(labels):
    timeline = Timeline.of(pd.Index(labels))
    assert (timeline.dates, timeline.frequency, timeline.periods_per_year) == (None, None, 1)


@pytest.mark.parametrize("form", FORMS)
def test_factors_are_matched_by_date_and_refused_at_another_frequency(form):
    factors = table(DAYS, "F")
    sample = make_sample(table(FORMS[form](DAYS[100:200])), factors, listings=True)
    assert_array_equal(sample.factors.ravel(), factors["F"][100:200])
    months = FORMS[form](pd.date_range("2015", "2019", freq="BME"))
    with pytest.raises(fg.InputError, match="returns are monthly and the factors daily"):
        make_sample(table(months), factors.set_axis(FORMS[form](DAYS)), listings=True)


def test_a_few_new_periods_have_the_frequency_of_the_fit():
    returns, factors = table(DAYS), table(DAYS, "F")
    daily = make_sample(returns, factors, listings=True)
    for events in ([410, 440, 470], [5, 50, 70, 140, 150, 300, 320, 400]):
        new = make_sample(returns.iloc[events], factors, like=daily)
        assert_array_equal(new.factors.ravel(), factors["F"].iloc[events])
    monthly = make_sample(table(MONTHS), table(MONTHS, "F"), listings=True)
    for like, months in ((monthly, MONTHS[-1:]), (daily, MONTHS)):
        with pytest.raises(fg.InputError, match="returns are monthly and the factors daily"):
            make_sample(table(months), factors, like=like)


def test_a_missing_date_is_refused():
    with pytest.raises(fg.InputError, match="no date at position 5"):
        make_sample(table(DAYS.where(np.arange(len(DAYS)) != 5)), None)
