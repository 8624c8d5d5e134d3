"""All that factorgrid asks of Snakemake beyond its manual.

tests/workflow/test_snakemake.py checks each piece, and pyproject.toml allows only the releases
of Snakemake on which it has passed.
"""

import logging
import os
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from subprocess import PIPE
from typing import Any, Protocol


class Listener(Protocol):
    """Whoever reports on a run in place of Snakemake."""

    def job_started(self, number: int, rule: str, log: str | None) -> None: ...
    def job_ended(self, number: int, failed: bool) -> None: ...
    def on_progress(self, done: int, total: int) -> None: ...
    def on_warning(self, text: str) -> None: ...
    def on_error(self, text: str) -> None: ...


def command_line(workflow: Any) -> tuple[list[Path], dict[str, Any]]:
    """Return the files of --configfile and the settings of --config, which `config` merges."""
    return list(map(Path, workflow.configfiles)), workflow.config_settings.config


def is_module(workflow: Any) -> bool:
    """Tell whether the file being read is used as a `module`, which has a `config` of its own."""
    return not workflow.modifier.is_main_snakefile()


def make_python_callable() -> None:
    """Snakemake puts Python's path in shell commands unquoted, so a space in it breaks them."""
    python = Path(sys.executable)
    if shlex.quote(python.as_posix()) != python.as_posix():
        os.environ.update(PATH=os.pathsep.join([str(python.parent), *os.get_exec_path()]))
        sys.executable = python.name


def run_in_subprocess(words: list[str]) -> tuple[int, str]:
    """Call `factorgrid run` from Python, and return its status and its messages.

    Snakemake needs an event loop of its own, which Jupyter's thread cannot give it, and it changes
    the process's environment. The output is relayed, since a notebook shows only Python's streams.
    """
    command, messages = [sys.executable, "-m", "factorgrid", "run", *words], ""
    options: dict[str, Any] = {"encoding": "utf-8", "errors": "replace"}
    environment = os.environ | {"PYTHONIOENCODING": "utf-8"}
    with (
        tempfile.TemporaryFile("w+", **options) as output,
        subprocess.Popen(command, stdout=output, stderr=PIPE, env=environment, **options) as run,
    ):
        try:
            for line in run.stderr or ():
                sys.stderr.write(line)
                messages += line
            run.wait()
        finally:
            run.kill()  # after an interruption; its jobs then end too
        output.seek(0)
        sys.stdout.write(output.read())
    return run.returncode, messages


def run_snakemake(arguments: list[str]) -> int:
    """Run Snakemake's command in this process, so that killing ours kills it; return its status."""
    from snakemake.cli import main

    sys.argv = ["snakemake", *arguments]
    try:
        main(arguments)
    except SystemExit as stop:
        if isinstance(stop.code, str):
            print(stop.code, file=sys.stderr)
        return stop.code if isinstance(stop.code, int) else int(bool(stop.code))
    return 0


@contextmanager
def reported_by(listener: Listener) -> Iterator[None]:
    """Pass a run's log records to `listener` alone, by the events of Snakemake's logger plugins."""

    def divert(record: logging.LogRecord) -> bool:
        match vars(record):
            case {"event": "job_info", "jobid": number, "rule_name": rule, "log": logs}:
                listener.job_started(number, rule, next(iter(logs), None))
            case {"event": "job_finished", "job_id": number}:
                listener.job_ended(number, failed=False)
            case {"event": "job_error", "jobid": number}:
                listener.job_ended(number, failed=True)
            case {"event": "progress", "done": done, "total": total}:
                listener.on_progress(done, total)
            case {"event": "run_info", "stats": {"total": total}}:
                listener.on_progress(0, total)
            case _ if record.levelno >= logging.ERROR:
                listener.on_error(_os_error(sys.exception()) or record.getMessage())
            case _ if record.levelno >= logging.WARNING:
                listener.on_warning(record.getMessage())
        return False

    logger = logging.getLogger("snakemake.logging")
    logger.addFilter(divert)
    try:
        yield
    finally:
        logger.removeFilter(divert)


def _os_error(error: BaseException | None) -> str | None:
    """Find the OSError behind an error, such as a full disk."""
    while error and not (isinstance(error, OSError) and error.errno):
        error = error.__cause__ or error.__context__
    return f"error: {error}" if error else None
