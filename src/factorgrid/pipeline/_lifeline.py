"""Ending a job whose run has been killed, before it can overwrite the next run's results."""

import os
import threading
import time

import psutil

_RUN_VARIABLE = "FACTORGRID_RUN"
_POLLING_SECONDS = 0.2


def claim_jobs() -> None:
    """Name this process as the run of the jobs that it starts.

    A cluster's node reads the Snakefile in a process of its own, which then owns the job.
    """
    os.environ[_RUN_VARIABLE] = str(os.getpid())


def end_with_run() -> None:
    """End this process as soon as it no longer descends from its run."""
    run = int(os.getenv(_RUN_VARIABLE) or os.getpid())
    if run != os.getpid():
        _end_if_orphaned(run)
        threading.Thread(target=_watch, args=(run,), daemon=True).start()


def _watch(run: int) -> None:
    while True:
        time.sleep(_POLLING_SECONDS)
        _end_if_orphaned(run)


def _end_if_orphaned(run: int) -> None:
    process: psutil.Process | None = psutil.Process()
    try:
        while process and process.pid != run:  # a shell may stand between the two
            process = process.parent()
    except psutil.NoSuchProcess:
        process = None
    if process is None:
        os._exit(1)
