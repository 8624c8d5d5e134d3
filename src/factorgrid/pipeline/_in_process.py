"""Running a workflow script inside Snakemake's process, where its imports are already paid for.

Imports take a new process longer than a small step takes to do its work. Such steps run one at a
time, since warning filters, matplotlib's settings and HDF5 each belong to the whole process.
"""

import ctypes
import signal
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from types import FrameType, SimpleNamespace
from typing import Any

from factorgrid.support._location import script_path

_JOB = ("rule", "input", "output", "params", "wildcards", "log")
_SWITCH_INTERVAL = 2e-4  # seconds; by default the scheduler would wait 5 ms after each system call

_turn = threading.Lock()
_working: set[int] = set()  # the thread whose turn it is


class StepError(Exception):
    """A step has failed, and has already said why."""


def run_here(script: str, job: Mapping[str, Any]) -> None:
    """Run a script as `script:` would. `job` is the ``locals()`` of a rule's `run:` block."""
    import numpy  # noqa: F401 (the limit holds only for a BLAS that is loaded)
    from threadpoolctl import threadpool_limits

    path = script_path(script)
    snakemake = SimpleNamespace(**{name: job[name] for name in _JOB})
    try:
        with _one_at_a_time(), threadpool_limits(job["threads"]):
            exec(compile(path.read_bytes(), path, "exec"), {"snakemake": snakemake})
    except (SystemExit, KeyboardInterrupt):  # Snakemake would wait for such a thread for ever
        raise StepError(f"See {snakemake.log[0]}") from None


@contextmanager
def _one_at_a_time() -> Iterator[None]:
    with _turn:
        usual = sys.getswitchinterval()
        try:
            sys.setswitchinterval(_SWITCH_INTERVAL)
            _working.add(threading.get_ident())
            yield
        finally:
            _working.clear()
            sys.setswitchinterval(usual)


def share_interrupts() -> None:
    """Let Ctrl-C reach the running step too. Python sends it to the main thread alone."""

    def interrupt(number: int, frame: FrameType | None) -> None:
        for thread in tuple(_working):
            stop = ctypes.py_object(KeyboardInterrupt)
            ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), stop)
        signal.default_int_handler(number, frame)

    untouched = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if untouched and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, interrupt)


def stop_waiting() -> None:
    """Cancel the timers of a finished run, which would hold up the exit by a second."""
    for thread in threading.enumerate():
        if isinstance(thread, threading.Timer):
            thread.cancel()
