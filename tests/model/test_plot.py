"""``fit.plot`` and ``fit.to_latex``."""

import inspect

import numpy as np
import pandas as pd
import pytest
from layout import assert_tidy

import factorgrid as fg
from factorgrid.model._on_demand import needs_only_a_fit
from factorgrid.model._plot import Plots
from factorgrid.report._exhibits.catalogue import declared
from factorgrid.report._exhibits.declaration import Figure, Table

TICKERS = [f"T{letter}" for letter in "ABCDEFGHIJKL"]
METHODS = [name for name in vars(Plots) if not name.startswith("_")]
TABLES = [table.name for table in declared(Table) if table.batch and needs_only_a_fit(table)]
SETTINGS = {
    "group_counts": {"industries": dict(zip(TICKERS, "ab" * 6, strict=True))},
    "column_bands": {"draws": 20},
    "group_stability": {"draws": 20},
    "backtest": {"window": 100, "step": 50},
}


@pytest.fixture(scope="module")
def market():
    """Fit a table of tickers, of which one joins late, one leaves and one is too short."""
    rng, days = np.random.default_rng(0), pd.bdate_range("2020-01-01", periods=200)
    factors = pd.DataFrame(rng.normal(0, 0.01, (200, 2)), days, ["Mkt-RF", "SMB"])
    common = np.c_[factors, rng.normal(0, 0.01, (200, 2))] @ rng.normal(0.5, 1, (4, 12))
    returns = pd.DataFrame(common + rng.normal(0, 0.01, (200, 12)), days, TICKERS)
    returns.iloc[:70, 0] = returns.iloc[150:, 1] = returns.iloc[60:63, 2] = np.nan
    with pytest.warns(fg.DataWarning, match="NEW"):
        return fg.auto_fit(returns.assign(NEW=returns["TD"][-5:]), factors, ranks=2)


def test_every_figure_within_a_fits_reach_is_a_documented_method():
    assert {f.name for f in declared(Figure) if needs_only_a_fit(f)} <= set(METHODS)
    for name in METHODS:
        method = getattr(Plots, name)
        parameters = list(inspect.signature(method).parameters)[1:]
        assert "ax" in parameters
        assert [each for each in parameters if each not in method.__doc__] == []


@pytest.mark.slow
@pytest.mark.parametrize("name", METHODS)
def test_a_market_with_gaps_draws_every_figure(market, name):
    labels = assert_tidy(getattr(market.plot, name)(**SETTINGS.get(name, {})))
    assert labels
    assert not [label for label in labels if "nan" in label.lower().split()]


@pytest.mark.parametrize("name", TABLES)
def test_a_market_with_gaps_typesets_every_table(market, name):
    latex = market.to_latex(name, **SETTINGS.get(name, {}))
    assert "does not apply" not in latex
    assert "nan" not in latex
    assert "S1" not in latex
    assert ("TA" in latex) == (
        name in ("coefficients", "coefficients_all", "standard_errors", "rotated_loadings")
    )


def test_the_latent_factors_are_rotated_only_on_request(market):
    drawn = market.plot.latent_factors().axes[0].lines[0].get_ydata()
    np.testing.assert_allclose(drawn, market.latent_factors[:, 0, 0])
    title = market.plot.latent_factors(rotated=True).axes[0].get_title("left")
    assert any(ticker in title for ticker in TICKERS)
