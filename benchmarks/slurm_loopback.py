"""Prove the SLURM profile on a throw-away cluster of one node, on loopback.

It runs the quick simulation locally and on the cluster, cancels a running job on the way, and
compares the tables byte for byte. Run it as root, with Debian's slurm-wlm and munge and the
`slurm` extra installed: `make slurm-test`. It uses no system configuration and leaves nothing.
"""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import psutil

CONFIGURATION = """\
ClusterName=loopback
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={controller_port}
SlurmdPort={node_port}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket={folder}/munge.socket
SlurmUser=root
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0,sched_min_interval=0
SlurmdParameters=config_overrides
JobCompType=jobcomp/filetxt
JobCompLoc={folder}/completed.txt
MinJobAge=86400
NodeName={host} NodeAddr=127.0.0.1 CPUs={cores} RealMemory={megabytes}
PartitionName=main Nodes=ALL Default=YES State=UP
"""
RUN = [sys.executable, "-m", "factorgrid", "run", "simulation_quick"]
# This cluster keeps no accounts, and answers at once.
ON_CLUSTER = ["--profile", "slurm", "--slurm-status-command", "squeue"]
ON_CLUSTER += ["--slurm-init-seconds-before-status-checks", "2"]


def ask(*command: str) -> str:
    """Return what a SLURM command prints."""
    return subprocess.run(command, capture_output=True, text=True).stdout.strip()


def wait_for(answer: Callable[[], object], what: str, seconds: int = 120) -> object:
    """Poll until `answer` gives something."""
    for _ in range(10 * seconds):
        if found := answer():
            return found
        time.sleep(0.1)
    sys.exit(f"Gave up waiting for {what}.")


def free_port() -> int:
    """Return a port that is free on loopback."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@contextmanager
def running(command: list[str], folder: Path, log: Path) -> Iterator[subprocess.Popen]:
    """Keep a process running for the length of a block; show its output if the block fails."""
    with log.open("w") as stream:
        process = subprocess.Popen(command, cwd=folder, stdout=stream, stderr=stream)
    try:
        yield process
    except BaseException:
        print(f"--- {log.name}\n{log.read_text()[-1500:]}")
        raise
    finally:
        process.terminate()
        process.wait()


@contextmanager
def cluster(folder: Path) -> Iterator[None]:
    """Start munge, the controller and one node."""
    host = socket.gethostname().partition(".")[0]
    if not socket.gethostbyname(host).startswith("127."):
        sys.exit(f"SLURM listens at the address of {host}. Map it to 127.0.0.1 in /etc/hosts.")
    settings = CONFIGURATION.format(
        host=host,
        folder=folder,
        controller_port=free_port(),
        node_port=free_port(),
        cores=os.cpu_count(),
        megabytes=psutil.virtual_memory().total // 2**21,
    )
    (folder / "slurm.conf").write_text(settings)
    os.environ["SLURM_CONF"] = str(folder / "slurm.conf")
    # The executor clears SLURM_CONF inside a job, so srun needs a wrapper to find this cluster.
    wrapper = folder / "bin" / "srun"
    wrapper.parent.mkdir()
    srun = shutil.which("srun")
    wrapper.write_text(f'#!/bin/sh\nSLURM_CONF={folder}/slurm.conf exec {srun} "$@"\n')
    wrapper.chmod(0o755)
    os.environ["PATH"] = f"{wrapper.parent}:{os.environ['PATH']}"
    (folder / "munge.key-file").touch(mode=0o600)
    (folder / "munge.key-file").write_bytes(os.urandom(128))
    munge = [
        f"--{name}={folder}/munge.{name}"
        for name in ("socket", "key-file", "pid-file", "seed-file")
    ]
    with ExitStack() as daemons:
        for command in (["munged", "--foreground", *munge], ["slurmctld", "-D"], ["slurmd", "-D"]):
            daemons.enter_context(running(command, folder, folder / f"{command[0]}.log"))
            wait_for((folder / "munge.socket").exists, "munge")
        daemons.callback(ask, "scancel", "--partition", "main")
        wait_for(lambda: ask("sinfo", "--noheader", "--format", "%T") == "idle", "the node")
        yield


def tables(folder: Path) -> dict[str, bytes]:
    """Read a run's tables."""
    return {file.name: file.read_bytes() for file in folder.glob("results/*/tables/*")}


def main(folder: Path) -> None:
    """Run locally, then on the cluster with one job cancelled, and compare."""
    local, remote = folder / "local", folder / "cluster"
    local.mkdir()
    remote.mkdir()
    subprocess.run(RUN, cwd=local, check=True, capture_output=True)
    with cluster(folder), running([*RUN, *ON_CLUSTER], remote, folder / "run.log") as run:
        wait_for(lambda: list(remote.glob("results/*/steps/*/[!.]*.csv")), "a finished cell")
        jobs = ("squeue", "--noheader", "--states", "RUNNING", "--format", "%i", "--sort", "-i")
        victim = str(wait_for(lambda: ask(*jobs), "a running job")).split()[0]
        ask("scancel", victim)
        if run.wait(timeout=3600):
            sys.exit("The run on the cluster failed.")
    history = (folder / "completed.txt").read_text()
    completed, cancelled = history.count("JobState=COMPLETED"), history.count("JobState=CANCELLED")
    steps = len(list(local.glob("results/*/logs/**/*.log")))
    if (completed, cancelled) != (steps, 1):
        sys.exit(f"{completed} of {steps} jobs completed and {cancelled} were cancelled, not 1.")
    if not tables(local) or tables(local) != tables(remote):
        sys.exit("The cluster's tables differ from the local ones.")
    print(
        f"{ask('sinfo', '--version')}: {completed} jobs completed, once each; job {victim} was "
        f"cancelled and redone; all {len(tables(local))} tables equal the local run's."
    )


if __name__ == "__main__":
    if os.geteuid() or not all(map(shutil.which, ("munged", "slurmctld", "slurmd"))):
        sys.exit("Run this as root, after `apt-get install slurm-wlm munge`.")
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch).chmod(0o755)  # munge insists that everyone can reach its socket
        main(Path(scratch))
