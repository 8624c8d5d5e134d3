"""An exchange's calendar that does not span the window."""

import pandas as pd
import pytest

from factorgrid.data._calendars import exchange_sessions
from factorgrid.errors import InputError


def test_a_calendar_that_ends_too_early_says_to_upgrade():
    with pytest.raises(InputError, match="pip install --upgrade exchange-calendars"):
        exchange_sessions("XSHG", "2020-01-01", pd.Timestamp("2090-01-01"))


def test_a_calendar_that_starts_too_late_says_to_narrow_the_window():
    with pytest.raises(InputError, match="Narrow `start`"):
        exchange_sessions("XSHG", "1950-01-01", pd.Timestamp("2020-01-01"))
