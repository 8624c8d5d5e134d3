"""Steps that share Snakemake's process behave as if each had its own."""

import os
import signal
import subprocess
import sys
import time

import pytest
from runs import ROOT, call, run
from small_study import write_study

pytestmark = pytest.mark.slow

SNAKEFILE = """
from pathlib import Path
from factorgrid.pipeline._in_process import run_here, share_interrupts

onstart:
    share_interrupts()

rule step:
    output: "{name}.txt"
    log: "{name}.log"
    run: run_here(str(Path("step.py").absolute()), locals())
"""
SCRIPT = """
import time, warnings
from factorgrid.errors import InputError
from factorgrid.pipeline._job import job

with job(snakemake) as say:
    name = snakemake.wildcards.name
    say("started")
    for _ in range(6000 if name == "slow" else 10):
        time.sleep(0.01)
        warnings.warn(f"from {name}")
    if name == "bad":
        raise InputError("Mend the file.")
    open(snakemake.output[0], "w").close()
"""


@pytest.fixture
def snakemake(tmp_path):
    (tmp_path / "Snakefile").write_text(SNAKEFILE)
    (tmp_path / "step.py").write_text(SCRIPT)
    profile = str(ROOT / "profiles" / "default")
    return [sys.executable, "-m", "snakemake", "--workflow-profile", profile, "-c3"]


def test_each_log_holds_its_own_warnings_and_error(snakemake, tmp_path):
    done = call([*snakemake, "-k", "a.txt", "b.txt", "bad.txt"], tmp_path, check=False)
    assert done.returncode == 1
    assert "Traceback" not in done.stdout
    for name, end in (("a", ""), ("b", ""), ("bad", "error: Mend the file.\n")):
        assert (tmp_path / f"{name}.log").read_text() == f"started\nwarning: from {name}\n{end}"
        assert (tmp_path / f"{name}.txt").exists() == (not end)


@pytest.mark.skipif(os.name != "posix", reason="sends a signal")
def test_ctrl_c_stops_the_running_step(snakemake, tmp_path):
    with subprocess.Popen(
        [*snakemake, "slow.txt"],
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        while process.poll() is None and not (tmp_path / "slow.log").exists():
            time.sleep(0.05)
        process.send_signal(signal.SIGINT)
        said = process.communicate()[1]
    assert "on user request" in said
    assert "Traceback" not in said
    assert not (tmp_path / "slow.txt").exists()


def test_the_results_are_the_same_without_the_profile(tmp_path):
    study, table = write_study(tmp_path / "data"), "results/small/tables/selection.csv"
    run(tmp_path / "with", table, study=study)
    run(tmp_path / "without", table, "--workflow-profile", "none", study=study)
    assert (tmp_path / "with" / table).read_bytes() == (tmp_path / "without" / table).read_bytes()
