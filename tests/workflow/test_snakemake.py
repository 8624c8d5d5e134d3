"""What pipeline/_snakemake.py assumes of Snakemake, and what the rules promise to its users."""

import re
import runpy
import sys
import tomllib
from importlib.metadata import version

import pytest
from packaging.requirements import Requirement
from runs import ROOT, call, planned, run
from small_study import write_study

CHANGED = "Snakemake has changed something that src/factorgrid/pipeline/_snakemake.py relies on"

SNAKEFILE = """
from factorgrid.pipeline._snakemake import command_line, is_module

files, overrides = command_line(workflow)
print("given", [file.name for file in files], overrides, is_module(workflow))

onstart:
    logger.warning("mind this")

rule bad:
    input: "good.txt"
    log: "bad.log"
    shell: "exit 1"

rule good:
    output: touch("good.txt")
"""
DRIVER = """
from factorgrid.pipeline._snakemake import reported_by, run_snakemake

class Echo:
    def __getattr__(self, event):
        return lambda *facts, **more: print(event, *facts, *more.values())

with reported_by(Echo()):
    print("status", run_snakemake("-c1 --configfile c.yaml --config size=2".split()))
"""


@pytest.mark.slow
def test_snakemake_still_gives_its_command_line_and_its_events(tmp_path):
    (tmp_path / "Snakefile").write_text(SNAKEFILE)
    (tmp_path / "c.yaml").write_text("a: 1")
    lines = call([sys.executable, "-c", DRIVER], tmp_path).stdout.splitlines()
    for expected in [
        "given ['c.yaml'] {'size': 2} False",
        "on_warning mind this",
        "on_progress 0 2",
        "job_started 1 good None",
        "job_ended 1 False",
        "on_progress 1 2",
        "job_started 0 bad bad.log",
        "job_ended 0 True",
        "status 1",
    ]:
        assert expected in lines, f"{CHANGED}: {expected!r} is not among {lines}"
    assert any(line.startswith("on_error") for line in lines), CHANGED
    assert not [line for line in lines if "DAG" in line], CHANGED


@pytest.mark.parametrize("package", ["snakemake", "yfinance"])
def test_a_package_whose_insides_we_use_is_held_below_its_next_minor_release(package):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    wanted = map(Requirement, project["dependencies"] + project["optional-dependencies"]["yahoo"])
    allowed = next(each.specifier for each in wanted if each.name == package)
    pinned = re.search(rf"^{package}==(\d+)\.(\d+)", (ROOT / "constraints.txt").read_text(), re.M)
    assert version(package) in allowed
    assert f"{pinned[1]}.{int(pinned[2]) + 1}" not in allowed


def test_every_rule_that_does_something_is_a_script_which_the_report_can_show():
    for file in [ROOT / "Snakefile", *ROOT.glob("workflow/rules/*.smk")]:
        text = file.read_text("utf-8")
        assert len(re.findall(r"^ +output:$", text, re.M)) == text.count(" script:\n"), file
        assert set(re.findall(r"\bworkflow\.(?!rst)(\w+)", text)) <= {"basedir"}, file


@pytest.mark.slow
def test_the_picture_of_the_stages_is_current():
    drawing = runpy.run_path(str(ROOT / "docs" / "draw_pipeline.py"))
    stored = drawing["PICTURE"].read_text("utf-8")
    assert stored == drawing["picture"](), "run `python docs/draw_pipeline.py`"


@pytest.mark.slow
def test_the_released_rules_are_targets(tmp_path):
    released = set((ROOT / "tests/stored/rules-e4235bd.txt").read_text().split())
    # These have wildcards, and so never were; the demo's rule needs the demo.
    released -= {"download", "bootstrap_loadings", "simulate_demo", "simulate_cell"}
    released -= {"summarize_simulation", "exhibit_simulation", "simulation", "simulation_quick"}
    study = write_study(tmp_path)
    assert planned(tmp_path, *released, study=study) >= released - {"all"}
    assert "compare_r_squared" in run(tmp_path, "roll_windows", "-n", study=study).stdout
