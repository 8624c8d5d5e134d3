"""A study's alphas, and what the report says of them."""

import io

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from layout import assert_tidy
from numpy.testing import assert_allclose
from small_study import DAYS, FACTOR_NAMES, tables, write_study

import factorgrid as fg
from factorgrid.analysis.pricing import study_alphas
from factorgrid.data._panel import save_panel
from factorgrid.data._sources import load_inputs
from factorgrid.data._stock_selection import select_stocks
from factorgrid.pipeline._results import Results
from factorgrid.pipeline._steps.plan import STEPS
from factorgrid.report import _pricing
from factorgrid.report._typesetting import typeset
from factorgrid.report.figures._pricing import plot_alphas
from factorgrid.support._csv import read_table, write_table

RATE = 0.0002


def study_with_rate(folder, regions=("East",), **settings):
    prices, factors, _ = tables()
    for region in regions:
        factors[region]["RF"] = RATE
    return fg.load_study(write_study(folder, prices, factors, **settings))


def results_of(folder, study, change=lambda tests: tests):
    alphas, tests = study_alphas(study)
    write_table(alphas, folder / "tables/alphas.csv")
    write_table(change(tests), folder / "tables/alpha_tests.csv")
    save_panel(fg.build_panel(study), folder / "panel.nc")
    return Results.in_folder(folder)


def test_a_saved_selection_that_dropped_no_stock_will_do(tmp_path):
    study = study_with_rate(tmp_path)
    inputs = load_inputs(study)
    selection = select_stocks(inputs.prices, inputs.universe, study).query("status == 'selected'")
    write_table(selection, tmp_path / "selection.csv")
    saved = study_alphas(study, inputs, read_table(tmp_path / "selection.csv"))
    pd.testing.assert_frame_equal(saved[1], study_alphas(study)[1])


def grid_study(folder):
    prices, factors, _ = tables()
    prices["West"].pct_change().dropna().to_csv(folder / "returns.csv")
    factors["West"].assign(RF=RATE).to_csv(folder / "factors.csv")
    (folder / "grid.yaml").write_text(
        "grid:\n  returns: {file: returns.csv, units: decimal}\n"
        "  shape: [4, 2]\n  sides: [size, value]\n"
        "factors: {file: factors.csv, units: decimal}\n"
    )
    return fg.load_study(folder / "grid.yaml")


def test_returns_are_in_excess_and_factors_compounded_over_holidays(tmp_path):
    alphas, tests = study_alphas(study_with_rate(tmp_path, calendar="common"))
    prices, factors, _ = tables()
    days = prices["East"].index.intersection(prices["West"].index)
    for line in alphas.itertuples():
        known = factors[line.column].assign(RF=RATE * (line.column == "East"))
        x = (1 + known).cumprod().loc[days].pct_change()[1:]
        y = prices[line.column].loc[days, line.ticker].pct_change()[1:] - x.pop("RF")
        assert_allclose(line.alpha, sm.OLS(y, sm.add_constant(x)).fit().params["const"], 1e-8)
    assert len(alphas) == 12
    assert tests["excess_returns"].tolist() == [1, 0]
    years = (days[-1] - days[1]).days / 365.25
    assert_allclose(alphas["annual_alpha"], alphas["alpha"] * (len(days) - 2) / years, rtol=1e-3)


def test_the_rate_is_subtracted_once_whatever_the_study_says(tmp_path):
    study = study_with_rate(tmp_path, ("East", "West"), calendar="common")
    subtracted = study | {"excess_returns": True, "factor_alignment": "compound"}
    own = fg.MatrixFactorModel(fg.build_panel(subtracted)).test_alphas().table["alpha"]
    for settings in study, subtracted:
        assert_allclose(study_alphas(settings)[0]["alpha"], own, rtol=1e-8)


def test_the_caveats_name_the_regions_that_they_concern(tmp_path):
    pd.DataFrame({"rate": np.linspace(7, 8, len(DAYS))}, DAYS).to_csv(tmp_path / "fx.csv")
    converted = {"fx": {"file": "fx.csv", "quote": "local_per_usd"}}
    study = study_with_rate(tmp_path, simulated=False, West=converted)
    results = results_of(tmp_path, study)
    evidence = _pricing.finding(results).evidence
    assert "No risk-free rate was found for West," in evidence
    assert "may not be in dollars for East," in evidence
    assert "survivors" in evidence
    assert "except in West" in typeset("alpha_tests", results)


def test_the_french_librarys_portfolios_need_no_caveat(tmp_path):
    returns = {region: prices.pct_change().dropna() for region, prices in tables()[0].items()}
    returns = {name: table.set_axis(list("abcdefgh"), axis=1) for name, table in returns.items()}
    path = write_study(tmp_path, returns, universe=False, kind="returns", simulated=False)
    (tmp_path / "series0.csv").rename(tmp_path / "Japan_25_Portfolios.csv")
    path.write_text(path.read_text().replace("series0", "Japan_25_Portfolios"))
    tests = study_alphas(fg.load_study(path))[1]
    assert tests[["local_currency", "survivors"]].to_numpy().tolist() == [[0, 0], [1, 0]]


@pytest.mark.parametrize(
    ("p", "flips", "verdict", "evidence"),
    [
        ([0.5, 0.2], [0.5, 0.2], "not rejected in any region, after correcting", "Of 12"),
        ([0.5, 0.04], [0.5, 0.04], "not rejected in any region, after correcting", "Of 12"),
        ([0.5, 0.02], [0.5, 0.04], "rejected in West, after", "opposite answer in West"),
        ([0.01, 0.04], [0.01, 0.04], "rejected in every region", "Of 12"),
        ([np.nan, 0.5], [np.nan, 0.5], "not rejected in any region.", "Of 12"),
    ],
)
def test_the_finding_follows_the_tests(tmp_path, p, flips, verdict, evidence):
    study = study_with_rate(tmp_path, ("East", "West"))
    results = results_of(tmp_path, study, lambda t: t.assign(p_value=p, p_value_flips=flips))
    finding = _pricing.finding(results)
    assert finding.verdict.startswith(f"Zero alphas are {verdict}")
    assert evidence in finding.evidence
    assert finding.evidence.endswith("their number.")  # simulated excess returns need no caveat


@pytest.mark.parametrize(("p", "where"), [([0.001, 0.5], "East"), ([0.04, 0.5], "no region")])
def test_the_mean_alpha_is_judged_beside_the_joint_test(tmp_path, p, where):
    study = study_with_rate(tmp_path, ("East", "West"))
    changes = {"p_value": 0.5, "mean_alpha": [2e-4, 0], "periods_a_year": 250, "mean_alpha_p": p}
    verdict = _pricing.finding(results_of(tmp_path, study, lambda t: t.assign(**changes))).verdict
    assert "not rejected" in verdict
    assert verdict.endswith(f"is 0.0% to 5.0% a year, and differs from zero in {where}.")


def test_a_grid_is_judged_as_a_whole_and_by_the_names_of_its_sides(tmp_path):
    results = results_of(tmp_path, grid_study(tmp_path))
    assert results.table("alpha_tests")["scope"].tolist() == ["column", "column", "all"]
    assert f"{results.table('alpha_tests')['p_value'][2]:.3f})" in _pricing.finding(results).verdict
    assert list(_pricing.alphas(results).frame)[:2] == ["Size", "Value"]
    assert _pricing.joint_tests(results).frame["Value"].iloc[-1] == "All"
    assert {"size", "value"} <= set(
        assert_tidy(plot_alphas(results.table("alphas"), results.panel))
    )


@pytest.mark.parametrize(
    ("rows", "columns", "industries"),
    [(1, 1, 0), (10, 10, 0), (48, 3, 0), (5, 60, 0), (300, 1, 0), (60, 5, 24), (1400, 5, 14)],
)
def test_the_heat_map_is_tidy(rows, columns, industries):
    names = [f"Series {n}" for n in range(rows)]
    cells = pd.MultiIndex.from_product([names, range(columns)], names=["row", "column"])
    rng = np.random.default_rng(0)
    values = {"annual_alpha": rng.normal(0, 0.1, len(cells)), "alpha": 1.0}
    table = pd.DataFrame(values | {"adjusted_p_value": rng.random(len(cells))}, cells)
    kinds = [f"Consumer durables and apparel, kind {n}" for n in range(industries)]
    industry = pd.Series(rng.choice(kinds, rows), names) if kinds else None
    assert "Alpha, percent a year" in " ".join(assert_tidy(plot_alphas(table, industry)))


def test_a_study_too_short_gets_empty_tables_and_a_reason(tmp_path):
    path = write_study(tmp_path, end=f"{DAYS[len(FACTOR_NAMES) + 4]:%Y-%m-%d}", max_missing=0.5)
    results = fg.Study(path)._results
    omissions = read_table(io.StringIO(results._outputs(STEPS["estimate_alphas"], "")["omitted"]))
    assert {"alphas", "premia"} <= set(omissions["table"])
    assert omissions["reason"].str.contains("Widen the sample").all()
    for name in "alphas", "alpha_tests":
        assert "does not apply" in typeset(name, results)
    assert not results.has("alphas")
    assert "no alphas" in " ".join(assert_tidy(plot_alphas(results.table("alphas"))))
