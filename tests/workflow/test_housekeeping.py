"""Results that no longer apply are removed, and nothing else is."""

import os
import re
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from runs import ROOT, call, run
from small_study import tables, write_study

from factorgrid.pipeline._housekeeping import (
    LEDGER,
    before_run,
    enter_outputs,
    remove_other_figures,
)
from factorgrid.pipeline._results import Results
from factorgrid.pipeline._step_job import run_step
from factorgrid.pipeline._steps.declaration import Step
from factorgrid.support._location import survives_export

FOLDER = Path("results/s")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(*names, by_a_job=True):
    files = [FOLDER / name for name in names]
    for file in files:
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(f"{file.name} {by_a_job}")
    if by_a_job:
        enter_outputs(files)
    return files


def left():
    return sorted(file.stem for file in FOLDER.glob("[frt]*/*"))


def test_only_our_own_stale_files_go():
    wanted = write("figures/a.png", "figures/b.png", "figures/c.png", "raw/prices.csv")[:1]
    write("figures/mine.png", "figures/c.png", by_a_job=False)
    news = "\n".join(before_run(FOLDER, wanted, "s.yaml"))
    assert left() == ["a", "c", "mine", "prices"]
    assert "no longer apply: figures/b.png" in news
    assert "c.png no longer applies, but was edited" in news
    assert before_run(FOLDER, wanted, "s.yaml") == []
    (news,) = before_run(FOLDER, wanted, "other.yaml")
    assert "held the results of s.yaml, and other.yaml now takes it over" in news


def test_simulated_tables_do_not_outlive_their_mark():
    wanted = write("tables/SIMULATED.txt", "tables/extra.csv")[1:]
    before_run(FOLDER, wanted, None)
    assert left() == []


def test_the_first_releases_folder_is_tidied_though_it_has_no_ledger():
    write("figures/group_counts.png", "figures/mine.png", "logs/plot.log", by_a_job=False)
    (later,) = write("figures/group_counts.pdf", by_a_job=False)
    os.utime(later, (2e9, 2e9))
    before_run(FOLDER, [], None)
    assert sorted(file.name for file in FOLDER.glob("figures/*")) == [later.name, "mine.png"]


def test_a_damaged_ledger_vouches_for_nothing():
    write("figures/a.png")
    (FOLDER / LEDGER).write_text("{")
    assert before_run(FOLDER, [], None) == []
    assert left() == ["a"]


def test_a_table_that_changes_takes_its_old_exhibits_with_it():
    table, *_ = write("tables/r_squared_gain.csv", "tables/r_squared_gain.tex", "tables/alphas.tex")
    step = Step(lambda job: {"r_squared_gain": job.settings["text"]}, ["r_squared_gain"])
    for text, kept in [(table.read_text(), 3), ("new", 2)]:
        params = SimpleNamespace(settings={"text": text}, keys=list)
        job = {"params": params, "input": {}, "output": {"r_squared_gain": str(table)}}
        run_step(SimpleNamespace(rule="r", log=["r.log"], **job), step)
        assert len(left()) == kept
    assert not table.with_suffix(".tex").exists()


def test_a_simulation_loses_the_figures_of_a_method_that_it_dropped():
    figures = write("figures/a.png", "figures/b.png", "tables/runs.csv")
    remove_other_figures(figures[:1])
    assert left() == ["a", "runs"]


@pytest.mark.slow
def test_a_study_that_loses_its_universe_loses_its_counts_by_industry(tmp_path):
    run(tmp_path, "exhibits", study=write_study(tmp_path))
    folder = tmp_path / "results/small"
    before = {file.relative_to(folder).as_posix() for file in folder.glob("[ft]*/*")}

    prices = {name: p.set_axis(list("ABCDEFGH"), axis=1) for name, p in tables()[0].items()}
    study = write_study(tmp_path, prices, universe=False)
    command = [sys.executable, "-m", "factorgrid", "run", study, "select_stocks", "--steps"]
    call([*command, "--dry-run"], tmp_path)
    assert all((folder / name).exists() for name in before)
    output = call(command, tmp_path).stdout

    gone = {name for name in before if not (folder / name).exists()}
    assert gone >= {"figures/group_counts.png", "tables/group_counts.tex"}
    assert not any(re.search("coefficients|loadings|r_squared", name) for name in gone)
    with pytest.raises(ValueError, match="lack"):
        Results.in_folder(folder).path("group_counts.png")
    assert "takes it over" not in output
    assert re.search(r"^step (\d) of \1$", output, re.MULTILINE)
    assert "Job stats" not in output


@pytest.mark.slow
def test_a_cluster_job_is_told_the_study(tmp_path):
    study = write_study(tmp_path / "Ann's study")
    (tmp_path / "Snakefile").write_text(
        f"include: {str(ROOT / 'Snakefile')!r}\nprint('declared:', *workflow.envvars)\n"
    )
    command = [sys.executable, "-m", "snakemake", "-n", "-c1", "select_stocks"]
    output = call(command, tmp_path, env=os.environ | {"FACTORGRID_STUDY": str(study)}).stdout
    assert "declared: FACTORGRID_STUDY" in output
    assert not (tmp_path / "results").exists()


@pytest.mark.parametrize("path", ["a b/数据", "Ann's", "$HOME", "Ann's $HOME", "a\\b", "a\tb"])
def test_the_study_is_exported_only_if_a_shell_reads_its_path_back(tmp_path, path):
    read_back = call(["sh", "-c", f"printf %s {path!r}"], tmp_path).stdout
    assert survives_export(path) == (read_back == path)
