"""Years, tuples and short columns in the library's input."""

import numpy as np
import pandas as pd
import pytest

import factorgrid as fg
from factorgrid.data import raw_values

VALUES = np.random.default_rng(0).normal(0, 0.03, (120, 2, 2))
MONTHS = pd.date_range("2000-01-31", periods=120, freq="ME")


def long(rows=("a", "b"), columns=("X", "Y")):
    lines = [(MONTHS[t], rows[i], columns[j], v) for (t, i, j), v in np.ndenumerate(VALUES)]
    return pd.DataFrame(lines, columns=["date", "ticker", "side", "ret"])


def test_a_column_of_years_is_not_a_series():
    frame = pd.DataFrame(VALUES[:, :, 0], columns=["a", "b"]).assign(year=range(1900, 2020))
    with pytest.raises(fg.InputError, match="'year' of returns holds dates"):
        fg.MatrixFactorModel(frame)
    assert fg.MatrixFactorModel(frame.set_index("year")).fit((1, 1)).ranks == (1, 1)


@pytest.mark.parametrize(
    "index", [range(1900, 2020), pd.period_range("1990", periods=120, freq="Q").astype(str)]
)
def test_newest_first_years_and_quarters_are_refused(index):
    with pytest.raises(fg.InputError, match="do not ascend"):
        fg.MatrixFactorModel(pd.DataFrame(VALUES[:, :, 0], index)[::-1])


def test_a_tuple_is_one_label():
    rows, columns = [("a", 0), ("a", 1)], [("X", 1), ("X", 2)]
    fit = fg.MatrixFactorModel(fg.make_panel(long(rows, columns), column="side")).fit((1, 1))
    assert (list(fit.row_loadings.index), list(fit.column_loadings.index)) == (rows, columns)


def test_periods_lost_to_a_short_column_are_reported():
    frame = long().query("side == 'X' or date > @MONTHS[39]")
    with pytest.warns(fg.DataWarning, match="periods of X, since Y is shorter"):
        assert fg.make_panel(frame, column="side").sizes["time"] == 80


@pytest.mark.filterwarnings("ignore:X has no prices between")
@pytest.mark.parametrize("calendar", ["common", "union"])
def test_a_month_that_one_column_lacks_is_not_taken_for_a_holiday(calendar):
    frame = long().query("side == 'Y' or date != @MONTHS[50]")
    with pytest.raises(fg.InputError, match="X has no return at all for 2004-03"):
        fg.make_panel(frame, column="side", calendar=calendar)
    with pytest.raises(fg.InputError, match='pass kind="values"'):
        fg.make_panel(frame.rename(columns={"ret": "growth"}), column="side", value="growth")
    with pytest.warns(fg.DataWarning):
        panel = fg.make_panel(frame.query("date != @MONTHS[50]"), column="side")
    assert np.allclose(raw_values(panel)[0], np.delete(VALUES, 50, axis=0))
