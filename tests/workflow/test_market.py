"""A market whose stocks come and go, and whose one model is the selected one."""

import sys

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import yaml
from numpy.testing import assert_allclose
from one_process import write_results
from runs import call

import factorgrid as fg
from factorgrid.support._csv import read_table

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    """Run 30 stocks in three industries, a third of which join late or leave early."""
    folder, rng = tmp_path_factory.mktemp("market"), np.random.default_rng(0)
    days, tickers = pd.bdate_range("2020-01-01", periods=400), [f"T{n:02}" for n in range(30)]
    factors = pd.DataFrame(rng.normal(0, 0.01, (400, 2)), days, ["Mkt-RF", "SMB"])
    values = factors.to_numpy() @ rng.uniform(0.5, 1.5, (2, 30)) + rng.normal(0, 0.01, (400, 30))
    returns = pd.DataFrame(values + rng.normal(0, 0.01, (400, 3)).repeat(10, 1), days, tickers)
    returns.iloc[:150, ::6] = returns.iloc[300:, 1::6] = np.nan
    returns.to_csv(folder / "returns.csv", index_label="date")
    factors.to_csv(folder / "factors.csv", index_label="date")
    sources = {"returns": "returns.csv", "factors": "factors.csv", "units": "decimal"}
    study = {"study": "m", "simulated": True, "market": sources, "inference": {"bootstrap": 20}}
    (folder / "study.yaml").write_text(yaml.safe_dump(study))
    said = call([sys.executable, "-m", "factorgrid", "run", "study.yaml", "-c2"], folder).stdout
    return folder, returns, factors, said


def table(market, name):
    return read_table(market[0] / f"results/m/tables/{name}.csv")


def test_every_part_of_the_study_has_the_selected_model(market):
    fit, selected = (fg.load(market[0] / f"results/m/{n}.nc") for n in ("fit", "fit_selected"))
    assert fit.ranks == selected.ranks == (3, 1)
    assert fit.options.intercept
    assert_allclose(table(market, "row_loadings").set_index("row"), selected.row_loadings)
    assert table(market, "comparison").loc[0, ["k", "r"]].tolist() == [3, 1]
    contest = table(market, "selected_comparison").set_index("model")
    assert contest.loc["study", "left_out"] == contest.loc["selected", "left_out"]
    assert table(market, "selected_groups")["stability"].mean() > 0.9
    assert len(fit.live) == 25


def test_the_checks_work_with_gaps(market):
    checks = ["standard_errors", "latent_test", "forecasts", "r_squared_gain", "group_stability"]
    checks += ["robustness", "backtest", "alphas", "premia"]
    assert [name for name in checks if table(market, name).empty] == []


def test_the_betas_are_those_of_each_stocks_own_periods(market):
    _, returns, factors, _ = market
    betas = table(market, "betas").set_index("ticker")
    for ticker in ("T00", "T01", "T02"):
        own = sm.OLS(returns[ticker], sm.add_constant(factors), missing="drop").fit()
        assert_allclose(betas.loc[ticker, ["Mkt-RF", "SMB"]].astype(float), own.params[1:])
        assert betas.loc[ticker, "periods"] == own.nobs


def test_one_process_writes_the_same_bytes(market, tmp_path):
    folder = write_results(market[0] / "study.yaml", tmp_path)
    for file in [*folder.glob("tables/*"), folder / "findings.txt", folder / "report.html"]:
        theirs = market[0] / file.relative_to(tmp_path)
        assert file.read_bytes() == theirs.read_bytes(), file.name


def test_the_run_says_little_and_names_the_report(market):
    lines = market[3].splitlines()
    assert len(lines) <= 25
    assert lines[-1] == f"Open {market[0] / 'results/m/report.html'}"


def test_another_number_of_groups_refits_nothing(market):
    command = [sys.executable, "-m", "factorgrid", "run", "study.yaml", "-n"]
    plan = call([*command, "--config", "groups.count=3"], market[0]).stdout
    rules = {line.split()[1][:-1] for line in plan.splitlines() if line.startswith("rule ")}
    regrouping = {"group_stocks", "assess_groups", "gather_checks", "record_provenance"}
    assert {rule for rule in rules if not rule.startswith("plot_")} == regrouping | {
        "write_report",
        "all",
    }
