"""Files of every released format open whole. Never rewrite those in tests/stored: add new ones.

They hold the simulated study of small_study.py, on its first 30 or 40 days.
"""

import math

import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from small_study import RISK_FREE

import factorgrid as fg
from factorgrid.data import _panel as panels
from factorgrid.estimation._likelihood.posterior import Posterior
from factorgrid.estimation._likelihood.problem import Problem
from factorgrid.model import _storage as storage


@pytest.mark.parametrize("version", range(1, panels.FORMAT_VERSION + 1))
def test_a_released_panel_opens(root, version):
    panel = fg.load_panel(root / "tests" / "stored" / f"panel-{version}.nc")
    assert panel["ticker"].sel(row="Banks 2", column="West") == "W5"
    assert panel["industry"].sel(row="Oil 1") == "Oil"
    assert str(panel.indexes["time"][0].date()) == "2021-01-06"
    assert_allclose(panel["returns"].std("time", ddof=1), 1)
    assert_allclose(panels.raw_values(panel)[1].std("time", ddof=1), panel["factors_sd"])


@pytest.mark.parametrize("version", range(1, storage.FORMAT_VERSION + 1))
def test_a_released_fit_opens(root, version):
    fit = fg.load(root / "tests" / "stored" / f"fit-{version}.nc")
    again = fg.MatrixFactorModel(fit.returns, fit.factors).fit((2, 1), lags=2)
    assert (fit.options, fit.simulated) == (again.options, True)
    assert list(fit.column_loadings.index) == ["East", "West"]
    for name in ("fitted", "row_eigenvalues", "std_errors"):
        assert_allclose(getattr(fit, name), getattr(again, name), rtol=0, atol=1e-9)


def test_a_fit_of_version_2_keeps_its_units_industries_and_own_exposures(root):
    fit = fg.load(root / "tests" / "stored" / "fit-2-panel.nc")
    panel = fg.load_panel(root / "tests" / "stored" / "panel-1.nc")
    again = fg.MatrixFactorModel(panel).fit((2, 1), exposures="column", row_groups="industry")
    assert fit.options == again.options
    assert list(fit.sample.industries) == list(panel["industry"].values)
    for name in ("fitted", "betas", "std_errors"):
        assert_allclose(getattr(fit, name), getattr(again, name), rtol=0, atol=1e-9)


def test_a_stored_fit_by_likelihood_keeps_its_model(root):
    fit = fg.load(root / "tests" / "stored" / "fit-2-likelihood.nc")
    own = fit.estimate.likelihood
    assert (fit.method, fit.ranks, fit.simulated) == ("likelihood", (1, 1), True)
    # The stored parameters must give the stored results, whatever a new fit would find.
    data = fit.sample.returns, fit.sample.factors
    again = Posterior(Problem(*data, fit.coefficients, fit.options, own.unit), own.model)
    assert fit.loglike == pytest.approx(again.loglike - data[0].size * math.log(own.unit))
    assert (fit.std_errors > 0).all(axis=None)
    assert fit.forecast(2).notnull().all()


def test_a_market_fit_of_version_3_keeps_its_tickers_constants_and_exclusions(root):
    fit = fg.load(root / "tests" / "stored" / "fit-3-market.nc")
    assert list(fit.excluded.index) == ["W0"]
    assert list(fit.live) == [f"W{number}" for number in range(1, 8)]
    assert_allclose(fit.sample.risk_free[:, 0], RISK_FREE[fit.returns.index])
    ordinary = sm.OLS(fit.returns["W1"], sm.add_constant(fit.factors), missing="drop").fit().params
    assert_allclose([fit.intercepts["W1"], *fit.betas.loc["W1"]], ordinary, rtol=1e-9)


def test_a_market_fit_of_version_4_keeps_its_suspects_and_who_still_trades(root):
    fit = fg.load(root / "tests" / "stored" / "fit-4-market.nc")
    assert fit.suspects["kind"].tolist() == ["bad tick", "bad tick", "stale", "copy"]
    assert list(fit.excluded.index) == ["TWIN"]
    assert list(fit.live) == list(fit.betas.index.delete(1))


def test_a_run_of_982dd7f_opens_as_a_study_in_the_datas_units(root):
    study = fg.Study(root / "tests" / "stored" / "run-982dd7f")
    betas = study.table("betas").set_index(["row", "column"])

    assert study.settings["study"] == "small"
    assert_allclose(study.fit.returns, panels.raw_values(study.panel)[0])
    assert_allclose(study.fit.coefficients, study.table("coefficients").set_index("row"))
    ordinary = fg.auto_fit(study.panel, ranks=(0, 0)).betas
    assert_allclose(ordinary, betas[list(ordinary)])
    assert study.selected.ranks == fg.load(study.folder / "fit_selected.nc").ranks
