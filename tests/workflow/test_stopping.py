"""A run that is killed, interrupted or short of disk ends cleanly."""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest
from runs import call
from small_study import write_study

pytestmark = [pytest.mark.slow, pytest.mark.skipif(os.name != "posix", reason="signals, ulimit")]

SNAKEFILE = """
from factorgrid.pipeline._lifeline import claim_jobs

claim_jobs()

rule wait:
    output: "done.txt"
    log: "wait.log"
    script: "wait.py"
"""
SCRIPT = """
import time
from pathlib import Path

Path("started").touch()
time.sleep(snakemake.config["imports"])

from factorgrid.pipeline._job import job

with job(snakemake):
    time.sleep(snakemake.config["work"])
    Path("done.txt").touch()
"""


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.mark.parametrize(
    ("stop", "sign", "seconds"),
    [
        (signal.SIGKILL, "wait.log", ["imports=0", "work=600"]),
        (signal.SIGHUP, "wait.log", ["imports=0", "work=600"]),
        (signal.SIGKILL, "started", ["imports=3", "work=0"]),
    ],
)
def test_no_job_outlives_its_run(tmp_path, stop, sign, seconds):
    (tmp_path / "Snakefile").write_text(SNAKEFILE)
    (tmp_path / "wait.py").write_text(SCRIPT)
    run = psutil.Popen(
        [sys.executable, "-m", "snakemake", "-c1", "--config", *seconds],
        cwd=tmp_path,
        stderr=subprocess.DEVNULL,
        preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),
    )
    while not (tmp_path / sign).exists():
        assert run.poll() is None
        time.sleep(0.05)
    jobs, deadline = run.children(recursive=True), time.monotonic() + 30
    run.send_signal(stop)  # and it is not waited for, so its number stays taken
    while any(map(is_alive, jobs)) and time.monotonic() < deadline:
        time.sleep(0.05)
    survivors = list(filter(is_alive, jobs))
    for process in survivors:
        process.kill()
    run.wait()
    assert jobs
    assert not survivors
    assert not (tmp_path / "done.txt").exists()


# In blocks of 512 bytes: no room for anything, for Snakemake's copy of a script, or for a result.
@pytest.mark.parametrize("room", [0, 2, 24])
def test_a_full_disk_is_named_without_a_traceback(tmp_path, room):
    study = write_study(tmp_path)
    limited = ["sh", "-c", f'ulimit -f {room}; exec "$@"', "sh"]
    command = [*limited, sys.executable, "-m", "factorgrid", "run", study, "exhibits"]
    env = os.environ | {"XDG_CACHE_HOME": str(tmp_path / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}
    done = call(command, tmp_path, check=False, env=env)
    assert done.returncode == 1
    assert "error: " in done.stdout
    assert "Traceback" not in done.stdout
    assert len(done.stdout.splitlines()) <= 4, done.stdout
    assert not list(tmp_path.rglob("*.partial*"))
