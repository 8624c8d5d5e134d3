"""Results that no longer apply are removed, and nothing else is."""

import os
import re
import shutil
import sys

import pytest
from runs import ROOT, call, run
from small_study import tables, write_study

from factorgrid.pipeline._housekeeping import LEDGER
from factorgrid.pipeline._results import Results
from factorgrid.support._location import survives_export

pytestmark = pytest.mark.slow

# A workflow of cheap jobs around the real rule file. `extra` has a rule whether it applies or not.
SNAKEFILE = f"""
import os
from factorgrid.support._location import STUDY_VARIABLE

STUDY, RESULTS = dict(config), "results/s"

include: {str(ROOT / "workflow/rules/housekeeping.smk")!r}

rule draw:
    output: [f"results/s/figures/{{name}}.png" for name in config["figures"]]
    log: "results/s/logs/draw.log"
    params: config["figures"]
    shell: "touch {{output}} {{log}}"

rule extra:
    output: "results/s/tables/extra.csv"
    shell: "touch {{output}}"

rule describe:
    output: "results/s/settings.txt"
    params: repr(config)
    shell: "touch {{output}}"

if config["simulated"]:
    rule mark:
        output: "results/s/tables/SIMULATED.txt"
        shell: "touch {{output}}"

rule all:
    default_target: True
    input: rules.draw.output, rules.describe.output, rules.extra.output if config["extra"] else []
"""
FIGURES = ["a", "group_counts", "c"]


@pytest.fixture
def toy(tmp_path):
    def toy(*flags, figures=FIGURES, extra=True, simulated=False, file="s.yaml"):
        (tmp_path / file).write_text(f"figures: {figures}\nextra: {extra}\nsimulated: {simulated}")
        command = [sys.executable, "-m", "snakemake", *flags, "-c1", "--configfile", file]
        return call(command, tmp_path).stdout

    (tmp_path / "Snakefile").write_text(SNAKEFILE)
    toy.folder = tmp_path / "results/s"
    toy.exhibits = lambda: sorted(p.stem for p in toy.folder.glob("*/*") if p.suffix != ".log")
    return toy


def test_only_our_own_stale_files_go_and_not_in_a_dry_run(toy, tmp_path):
    toy()
    (toy.folder / "figures/mine.png").write_text("mine")
    (toy.folder / "figures/c.png").write_text("retouched")
    before = toy.exhibits(), (toy.folder / LEDGER).read_bytes()
    toy("--dry-run", figures=["a"], extra=False)
    assert (toy.exhibits(), (toy.folder / LEDGER).read_bytes()) == before

    shutil.rmtree(tmp_path / ".snakemake")  # the ledger is enough
    output = toy("describe", "--force", figures=["a"], extra=False)
    assert toy.exhibits() == ["a", "c", "extra", "mine"]
    assert "no longer apply: figures/group_counts.png" in output
    assert "c.png no longer applies, but was edited" in output
    assert "takes it over" not in output

    output = toy("--forceall", figures=["a"], extra=False, file="other.yaml")
    assert toy.exhibits() == ["a", "c", "mine"]
    assert "held the results of s.yaml, and other.yaml now takes it over" in output


def test_an_output_that_was_asked_for_by_name_stays_while_the_settings_do(toy):
    toy("extra", extra=False)
    toy(extra=False)
    assert "extra" in toy.exhibits()


def test_simulated_tables_do_not_outlive_their_mark(toy):
    toy("mark", "extra", simulated=True)
    toy("describe")
    assert toy.exhibits() == []


@pytest.mark.parametrize(
    ("fate", "left"), [("in place", []), ("copied", []), ("without its records", ["c"])]
)
def test_a_folder_without_a_ledger_is_tidied(toy, tmp_path, fate, left):
    toy("--no-hooks")
    assert not (toy.folder / LEDGER).exists()
    (toy.folder / "figures/mine.png").write_text("mine")
    if fate == "copied":
        for file in toy.folder.rglob("*"):
            os.utime(file)
    if fate == "without its records":
        shutil.rmtree(tmp_path / ".snakemake")
    toy("--forceall", figures=["a"])
    assert toy.exhibits() == ["a", *left, "extra", "mine"]


def test_a_study_that_loses_its_universe_loses_its_counts_by_industry(tmp_path):
    run(tmp_path, "exhibits", study=write_study(tmp_path))
    folder = tmp_path / "results/small"
    before = {file.relative_to(folder).as_posix() for file in folder.glob("[ft]*/*")}

    prices = {name: p.set_axis(list("ABCDEFGH"), axis=1) for name, p in tables()[0].items()}
    study = write_study(tmp_path, prices, universe=False)
    command = [sys.executable, "-m", "factorgrid", "run", study, "select_stocks"]
    output = call(command, tmp_path).stdout

    gone = {name for name in before if not (folder / name).exists()}
    assert gone >= {"figures/group_counts.png", "tables/group_counts.tex"}
    assert not any(re.search("coefficients|loadings|r_squared", name) for name in gone)
    with pytest.raises(ValueError, match="lack"):
        Results.in_folder(folder).path("group_counts.png")
    assert "takes it over" not in output
    assert "step 3 of 3\n" in output
    assert "Job stats" not in output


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
