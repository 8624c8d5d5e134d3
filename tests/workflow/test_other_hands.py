"""A finished study in a copy, in Jupyter and in a user's own Snakefile."""

import asyncio
import os
import re
import shutil
import sys

import pytest
from runs import ROOT, call, planned, run
from small_study import write_study

import factorgrid as fg
from factorgrid.cli import main

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]

FIT = "results/small/fit.nc"


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("original")
    run(folder, FIT, study=write_study(folder))
    return folder


@pytest.fixture
def copy(original, tmp_path, monkeypatch):
    folder = shutil.copytree(original, tmp_path / "c", ignore=shutil.ignore_patterns(".snakemake"))
    monkeypatch.chdir(folder)
    return folder


def test_a_copy_without_snakemakes_records_heeds_a_change_made_in_jupyter(original, copy, capsys):
    write_study(copy, model={"ranks": [3, 1]}, start="2021-02-01")
    before = os.environ["PATH"], list(sys.argv)

    async def cell():
        assert main(["run", "study.yaml", FIT, "-n"]) == 0
        return fg.Study("study.yaml", {"start": None, "model": {"lags": 2}}).run(FIT)

    finished = asyncio.run(cell())
    assert "rule fit_models" in capsys.readouterr().out
    assert (os.environ["PATH"], sys.argv) == before
    assert not [name for name in os.environ if name.startswith("FACTORGRID")]
    assert finished.folder == copy / "results/small"
    fit = fg.load(FIT)
    assert (fit.ranks, fit.options.lags) == ((3, 1), 2)
    assert fit.sample.time[0].month == 1
    assert planned(original, FIT, study=original / "study.yaml") == set()


def test_results_that_arrive_in_a_folder_with_other_records_are_made_again(original, tmp_path):
    study = write_study(tmp_path, model={"ranks": [3, 1]})
    planned(tmp_path, FIT, study=study)
    shutil.copytree(original / "results", tmp_path / "results", copy_function=shutil.copy)
    assert "fit_models" in planned(tmp_path, FIT, study=study)


def test_a_run_that_fails_raises_its_error(copy):
    (copy / "series0.csv").write_text("garbage")
    with pytest.raises(fg.InputError, match=r"load_prices: error: .*series0\.csv"):
        fg.Study("study.yaml").run(FIT)


def test_the_saved_fit_refuses_what_needs_the_datas_units(copy):
    for file in copy.glob("*.*"):
        file.unlink()
    saved, fit = fg.load(FIT), fg.Study("results/small").fit
    assert saved.coefficients.equals(fit.coefficients)
    assert float(saved.returns.std()) == pytest.approx(1, abs=0.01)
    for ask in (saved.model.test_alphas, saved.model.premia, saved.covariance, saved.backtest):
        with pytest.raises(fg.InputError, match=r"factorgrid\.Study"):
            ask()
    assert fit.risk({fit.live[0]: 1}).volatility == pytest.approx(0.015, abs=0.007)


def test_the_manuals_own_rule_runs(copy):
    page = (ROOT / "docs/architecture.md").read_text("utf-8")
    (snakefile,) = re.findall(r"```text\n(from factorgrid.*?)```", page, re.DOTALL)
    (copy / "Snakefile").write_text(snakefile)
    call([sys.executable, "-m", "snakemake", "-c2", "--configfile", "study.yaml"], copy)
    betas = fg.Study("study.yaml").fit.betas
    assert (copy / "mean_betas.csv").read_text() == betas.mean().to_csv()


@pytest.mark.parametrize(
    ("config", "name"),
    [
        ("config", "small"),
        ("{**config, 'study': 'other'}", "other"),
        ("{'study': 'own', 'market': {'prices': 'files/series0.csv'}}", "own"),
    ],
)
def test_a_module_takes_its_own_config(tmp_path, config, name):
    write_study(tmp_path / "files")
    (tmp_path / "Snakefile").write_text(
        f"configfile: 'files/study.yaml'\n"
        f"module study:\n    snakefile: {str(ROOT / 'Snakefile')!r}\n    config: {config}\n"
        "use rule * from study as study_*\n"
    )
    plan = call([sys.executable, "-m", "snakemake", "-n", "-c1"], tmp_path).stdout
    assert f"results/{name}/report.html" in plan
    assert str(tmp_path / "files/series0.csv") in plan
    assert ("factors0.csv" in plan) == (name != "own")
