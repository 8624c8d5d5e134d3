"""A factor's name must be true of its loadings, and noise must get none."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import factorgrid as fg
from factorgrid.analysis.groups._factor_names import meaning, unique_names
from factorgrid.report.figures import plot_rotated_factors

INDUSTRIES = pd.Series(np.repeat(["Oil", "Banks", "Food", "Tech", "Mines"], 20))
TICKERS = [f"T{chr(65 + n // 20)}{n}" for n in range(100)]


def loadings(*stretches):
    values = np.full(100, 0.01)
    for start, stop, value in stretches:
        values[start:stop] = value
    return pd.Series(values, TICKERS)


@pytest.mark.parametrize(
    ("values", "name"),
    [
        (loadings((0, 20, 1)), "Oil"),
        (loadings((0, 20, 1), (20, 40, 0.3)), "Oil"),
        (loadings((0, 20, 0.9), (20, 40, 1)), "Banks + Oil"),
        (loadings((0, 20, 1), (60, 80, -0.9)), "Oil against Tech"),
        (loadings((0, 100, 1), (0, 20, 1.5)), "all stocks together"),
        (loadings((20, 28, 1)), "part of Banks (TB20, TB21, TB22)"),
        (loadings((0, 10, 1), (10, 20, -1)), "part of Oil (TA0, TA1, TA2)"),
        (loadings((5, 6, 1), (45, 46, -0.9)), "TA5 against TC45"),
        (loadings((0, 100, -0.1), (0, 20, -1)), "Oil, inverted"),
    ],
)
def test_a_factor_is_named_by_what_makes_it_up(values, name):
    assert meaning(values, "stocks", INDUSTRIES).name == name


@pytest.mark.parametrize(
    ("labels", "values", "name"),
    [
        ([f"size {n}" for n in range(1, 11)], [1] * 4 + [0] * 6, "size 1 to 4"),
        ([f"ME{n}" for n in range(1, 11)], [1, 1] + [0] * 7 + [-1], "ME1 and 2 against ME10"),
        (list("ABCDEF"), [0, 1, 0, 0.9, 0, 0], "B and D"),
    ],
)
def test_rows_without_industries_are_named_themselves(labels, values, name):
    assert meaning(pd.Series(values, labels), "rows").name == name


@given(st.integers(0, 10_000), st.booleans())
def test_noise_has_no_clear_meaning(seed, by_industry):
    noise = pd.Series(np.random.default_rng(seed).normal(size=100), TICKERS)
    found = meaning(noise, "stocks", INDUSTRIES if by_industry else None)
    assert found.kind == "mixed"
    assert found.leaders[0] == noise.abs().idxmax()


@pytest.fixture(scope="module")
def planted():
    """Fit returns in which Tech, and less strongly Oil, has a factor in each of two regions."""
    rng = np.random.default_rng(0)
    returns = rng.normal(size=(300, 100, 2))
    for industry, size in (("Oil", 1), ("Tech", 2)):
        returns[:, industry == INDUSTRIES] += size * rng.normal(size=(300, 1, 2))
    coords = {"row": TICKERS, "column": ["East", "West"], "industry": ("row", list(INDUSTRIES))}
    returns = xr.DataArray(returns, coords, ("time", "row", "column"))
    return fg.MatrixFactorModel(returns).fit((2, 2), method="projected")


def test_planted_industries_are_found_from_the_strongest(planted):
    columns = planted.factor_returns.columns
    assert columns.unique("factor").tolist() == ["Tech", "Oil"]
    assert set(columns.unique("column")) == {"East", "West"}


def test_the_figures_follow_the_order_and_names_of_the_factor_returns(planted):
    strongest = plot_rotated_factors(planted).axes[0]
    assert strongest.get_title("left") == "Tech"
    drawn = np.column_stack([line.get_ydata() for line in strongest.lines[:2]])
    assert_allclose(drawn, planted.factor_returns["Tech"].cumsum())
    ticks = planted.plot.loadings().axes[0].get_xticklabels()
    assert [tick.get_text() for tick in ticks] == ["Tech", "Oil"]
    assert "Tech" in planted.plot.rotated_loadings().axes[0].get_xlabel()


@pytest.mark.parametrize("mean", [0, 1.5])
@pytest.mark.parametrize("sizes", [(70, 10, 10), (50, 20, 20), (88, 1, 1), (90, 0, 0)])
def test_the_largest_industry_is_not_credited_with_a_factor_that_ignores_industries(sizes, mean):
    industries = pd.Series(np.repeat(["Banks", "Energy", "Retail"], sizes))
    draws = np.random.default_rng(0).normal(mean, 1, (100, 90))
    names = [meaning(pd.Series(draw, TICKERS[:90]), "stocks", industries).name for draw in draws]
    assert sum("Banks" in name for name in names) <= 3  # the test's level is 1%


def test_the_largest_industry_still_names_its_own_factor():
    industries = pd.Series(np.repeat(["Banks", "Energy", "Retail"], (70, 15, 15)))
    assert meaning(loadings((0, 70, 1)), "stocks", industries).name == "Banks"


def test_no_two_factors_share_a_name():
    assert unique_names(["Oil", "Other", "Oil"]) == ["Oil", "Other (2)", "Oil (2)"]


def test_a_mix_says_which_of_its_leaders_fall_as_it_rises():
    loadings = pd.Series([-1.4, 1.3, 1.2, *[1, -1] * 10]).rename("S{}".format)
    assert meaning(loadings, "stocks").name == "a mix led by S1 and S2 against S0"
