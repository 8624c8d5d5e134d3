"""A study in memory. tests/workflow/test_studies.py holds it equal to a run."""

import io

import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from small_study import RISK_FREE, market_tables, tables, write_grid, write_market, write_study

import factorgrid as fg
from factorgrid.data._panel import save_panel
from factorgrid.model._on_demand import OnDemand
from factorgrid.pipeline._steps import declaration
from factorgrid.pipeline._steps.plan import STEPS, Plan
from factorgrid.support._csv import csv_text, read_table

pytestmark = pytest.mark.filterwarnings("ignore::factorgrid.DataWarning")


@pytest.fixture
def ran(monkeypatch):
    """List the steps that are run."""
    names, run = [], declaration.Step.run
    monkeypatch.setattr(
        declaration.Step, "run", lambda s, *a, **k: (names.append(s.name), run(s, *a, **k))[1]
    )
    return names


def test_it_computes_only_what_is_asked_for_once_and_writes_nothing(tmp_path, monkeypatch, ran):
    monkeypatch.chdir(tmp_path)
    study, before = fg.Study(write_study(tmp_path)), set(tmp_path.rglob("*"))
    assert "alphas" in study.tables
    assert "r_squared" in study.figures
    assert "calendar: common" in repr(study)
    assert ran == []

    study.panel["returns"][:] = 0
    assert study.fit is study.fit
    assert study.fit.r_squared().total > 0.3
    edited = study.table("coefficients")
    edited.iloc[:, 1] = 0
    assert_allclose(study.table("coefficients").set_index("row"), study.fit.coefficients)
    assert study.figure("eigenvalues").axes
    assert "tabular" in study.latex("rotated_loadings")
    assert len(ran) == len(set(ran))
    assert not {"select_model", "compare_r_squared"} & set(ran)
    assert set(tmp_path.rglob("*")) == before


def test_changed_settings_share_the_steps_that_they_do_not_reach(tmp_path, ran):
    study = fg.Study(write_study(tmp_path), {"model": {"lags": 2}})
    assert len(study.table("group_centres")) == 4
    ran.clear()
    assert len(study.with_settings({"groups": {"count": 3}}).table("group_centres")) == 3
    assert ran == ["group_stocks"]

    changed = study.with_settings({"model": {"ranks": [1, 1]}})
    assert (changed.fit.ranks, changed.fit.options.lags, study.fit.ranks) == ((1, 1), 2, (2, 1))
    assert "align_returns" not in ran


def test_the_fits_are_in_the_datas_units(tmp_path):
    settings = {"model": {"select": False, "ranks": 2}, "excess_returns": True}
    study = fg.Study(write_market(tmp_path, **settings))
    prices, factors, _ = market_tables()
    excess = (prices["S0"].pct_change() - RISK_FREE)[1:]
    own = sm.OLS(excess, sm.add_constant(factors.drop(columns="RF")[1:])).fit()
    row = study.table("selection").set_index("ticker")["row"]["S0"]
    assert_allclose(study.fit.betas.loc[row], own.params[1:])
    assert_allclose(study.fit.model.test_alphas().alphas[row], own.params["const"])
    for fit in (study.fit, study.pure, study.selected):
        assert_allclose(fit.returns[row], excess, atol=1e-12)


def test_the_factors_returns_are_a_table(tmp_path):
    study = fg.Study(write_grid(tmp_path, model={"ranks": [2, 1], "select": True}))
    table, returns = study.table("factor_returns"), study.fit.factor_returns
    assert list(table) == ["date", *map(" | ".join, returns)]
    assert_allclose(table.set_index("date"), returns)


def test_faults_of_the_data_are_warned_of_with_the_fit(tmp_path):
    prices = tables()[0]
    prices["West"].iloc[60:, 0] *= 5
    with pytest.warns(fg.DataWarning, match="Jumps worth a look.*W0"):
        assert fg.Study(write_study(tmp_path, prices)).fit


def test_excess_returns_are_not_made_twice(tmp_path):
    returns = tables()[0]["West"].pct_change()[1:].rename_axis(columns="ticker")
    path = write_market(tmp_path, universe=False, kind="returns", excess_returns=True)
    returns.stack().rename("excess return").to_csv(tmp_path / "prices.csv")
    with pytest.raises(fg.InputError, match="a second time"):
        assert fg.Study(path).panel


def test_a_wrong_name_or_path_is_explained(tmp_path):
    study = fg.Study(write_study(tmp_path, universe=False))
    for ask in (study.table, study.figure, study.latex):
        with pytest.raises(fg.InputError, match=r"no .* 'group_counts'. Choose from .*r_squared"):
            ask("group_counts")
    with pytest.raises(fg.InputError, match=r"has no panel\.nc"):
        fg.Study(tmp_path)
    with pytest.raises(fg.InputError, match=r"factorgrid\.Study"):
        fg.load(tmp_path)
    with pytest.raises(fg.InputError, match="Did you mean `calendar`"):
        study.with_settings({"calender": "union"})


@pytest.mark.parametrize(
    "read",
    [
        lambda settings: settings["seed"],
        lambda settings: settings.get("seed"),
        lambda settings: "seed" in settings,
        lambda settings: settings["inference"].get("block"),
    ],
)
def test_a_step_cannot_read_a_setting_that_it_has_not_declared(tmp_path, read):
    @declaration.step(outputs=["mine"], settings=["inference.draws"])
    def careless(job):
        assert job.settings["inference"]["draws"] == job.settings["inference.draws"] == 999
        return {"mine": pd.DataFrame([read(job.settings)])}

    settings = Plan(fg.load_study(write_study(tmp_path))).settings(careless)
    with pytest.raises(
        declaration.UndeclaredSettingError, match=r"careless reads `(seed|inference\.block)`"
    ):
        careless.run(settings, {}, print, {})


def test_every_input_is_some_steps_output():
    outputs = {name for step in STEPS.values() for name in step.outputs}
    assert {name for step in STEPS.values() for name in step.inputs} <= outputs


def test_a_fits_own_figures_rest_on_the_same_tables(tmp_path):
    """`fit.plot` has no study file, and calls the analyses itself."""
    study = fg.Study(write_study(tmp_path, inference={"bootstrap": 20}))
    own = OnDemand(study.fit, {})
    resampled = OnDemand(study.fit, {"draws": 20})
    for source, names in [
        (own, ["coefficients", "standard_errors", "column_loadings", "latent_test", "silhouette"]),
        (own, ["rotated_loadings", "group_centres", "group_counts", "forecasts", "backtest"]),
        (own, ["r_squared_windows", "r_squared_splits"]),
        (resampled, ["column_bands", "group_stability"]),
    ]:
        for name in names:
            table = read_table(io.StringIO(csv_text(source.table(name))))
            pd.testing.assert_frame_equal(table, study.table(name), rtol=1e-6, obj=name)


def test_later_edits_do_not_reach_a_study(tmp_path):
    path = write_study(tmp_path, variants={"w": {"frequency": "weekly"}})
    overrides = {"model": {"lags": 2}, "variants": {2021: {"seed": 1}}}
    study = fg.Study(path, overrides)
    overrides["model"]["lags"] = 3
    study.panel["returns"][:] = 0
    path.write_text(path.read_text().replace("weekly", "monthly") + "start: 2021-03-01\n")
    settings = study.variant("w").settings
    assert (settings["frequency"], settings["start"], settings["model"]["lags"]) == (
        "weekly",
        None,
        2,
    )
    assert study.variant(2021).settings["seed"] == 1
    assert study.panel["returns"].any()


def test_a_folder_is_found_after_a_change_of_directory(tmp_path, monkeypatch):
    (tmp_path / "run").mkdir()
    panel = fg.Study(write_study(tmp_path)).panel
    save_panel(panel, tmp_path / "run/panel.nc")
    (tmp_path / "run/provenance.json").write_text('{"format_version": 1, "settings": {"seed": 0}}')
    monkeypatch.chdir(tmp_path)
    study = fg.Study("run")
    monkeypatch.chdir(tmp_path / "run")
    assert study.panel.sizes == panel.sizes
    study.settings["seed"] = 1
    assert study.settings == {"seed": 0}


def test_the_paper_is_no_table_and_a_dry_run_is_no_fault(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("factorgrid.pipeline._study.run_in_subprocess", lambda _: (0, ""))
    study = fg.Study(write_study(tmp_path))
    assert study.run("--dry-run") is study
    for name in ("panel.nc", "paper.tex"):
        (tmp_path / name).touch()
    with pytest.raises(fg.InputError, match="no LaTeX table 'paper'"):
        fg.Study(tmp_path).latex("paper")
