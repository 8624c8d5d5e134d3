import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from small_study import DAYS, tables, write_study

import factorgrid as fg
from factorgrid.analysis._omissions import Omissions
from factorgrid.analysis.validation._robustness import check_robustness

pytestmark = pytest.mark.filterwarnings("ignore::factorgrid.errors.ConvergenceWarning")


def study_of(folder, **settings):
    return fg.load_study(write_study(folder, **{"model": {"ranks": [2, 1]}} | settings))


def fit_of(study, days=slice(None)):
    panel = fg.build_panel(study).isel(time=days)
    y, x = ((v - v.mean("time")) / v.std("time", ddof=1) for v in (panel.returns, panel.factors))
    return fg.MatrixFactorModel(y, x).fit(**study["model"])


@pytest.mark.parametrize(
    ("dimension", "variant", "change"),
    [
        ("baseline", "as in the study", {}),
        ("calendar", "union", {"calendar": "union"}),
        ("factor_alignment", "compound", {"factor_alignment": "compound"}),
        ("lags", "lags = 5", {"model": {"ranks": [2, 1], "lags": 5}}),
        ("method", "tipup", {"model": {"ranks": [2, 1], "method": "tipup"}}),
    ],
)
def test_a_run_is_the_study_with_that_one_change(tmp_path, dimension, variant, change):
    study = study_of(tmp_path / "as-is")
    baseline, fit = fit_of(study), fit_of(study_of(tmp_path / "changed", **change))
    runs = check_robustness(study, [dimension])
    row = runs.results.set_index("variant").loc[variant]
    assert row["periods"] == len(fit.returns)
    assert row["total"] == pytest.approx(fit.r_squared().total)
    assert row["first_coefficient"] == pytest.approx(fit.coefficients["Mkt-RF"].mean())
    distance = fg.subspace_distance(fit.row_loadings, baseline.row_loadings)
    assert row["row_distance"] == pytest.approx(distance, abs=1e-9)
    loading = runs.loadings.query("variant == @variant and model == 'known'")["loading"]
    assert_allclose(loading, fit.column_loadings["Factor 1"])


def test_local_currency_undoes_the_conversion(tmp_path):
    rates = 7 * np.cumprod(1 + np.random.default_rng(0).normal(0, 0.01, len(DAYS)))
    pd.Series(rates, DAYS, name="rate").to_csv(tmp_path / "fx.csv")
    study = study_of(tmp_path, East={"fx": {"file": "fx.csv", "quote": "local_per_usd"}})
    dollars, local = check_robustness(study, ["baseline", "currency"]).results["known"]
    assert local == pytest.approx(fit_of(study_of(tmp_path / "local")).r_squared().known)
    assert dollars < local - 0.01  # these rates are pure noise


def test_periods_are_the_halves_and_the_sample_without_the_crash(tmp_path):
    prices, factors = ({r: t.shift(-364, "D") for r, t in part.items()} for part in tables()[:2])
    study = study_of(tmp_path, prices=prices, factors=factors)
    results = check_robustness(study, ["period"]).results
    dates = fg.build_panel(study).indexes["time"]
    assert results["periods"][:2].sum() == len(dates)
    calm = fit_of(study, ~dates.month.isin([2, 3, 4]))
    assert results["total"][2] == pytest.approx(calm.r_squared().total)


def test_runs_that_do_not_apply_are_left_out_with_their_reasons(tmp_path):
    study = study_of(tmp_path, model={"ranks": "auto", "method": "alpha_pca", "alpha": 1})
    omissions = Omissions()
    runs = check_robustness(study, ["lags", "currency", "period"], omissions=omissions)
    assert runs.results["dimension"].tolist() == ["period", "period"]
    reasons = " ".join(omissions.table()["reason"])
    assert all(words in reasons for words in ("no lags", "exchange rates", "those months"))
    with pytest.raises(fg.InputError, match="Unknown dimension 'lag'"):
        check_robustness(study, ["lag"])
