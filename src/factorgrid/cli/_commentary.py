"""What `factorgrid run` says: how far the run has come, and at the end what it found."""

import os
import re
import shutil
import sys
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import takewhile
from pathlib import Path

from tqdm import tqdm

from factorgrid.pipeline._snakemake import reported_by
from factorgrid.support._progress import QUIET_VARIABLE

# With these limits a pipe gets at most 25 lines.
WARNINGS_SHOWN = 11
FINDINGS_SHOWN = 7


class Commentary:
    """A run's account on standard error: its warnings and errors, under a bar on a terminal.

    With `steps` the jobs speak for themselves, and a count follows each.
    """

    def __init__(self, steps: bool) -> None:
        self._steps = steps
        self._running: dict[int, tuple[str, str | None]] = {}
        self._warnings: set[str] = set()
        self._errors: list[str] = []
        self._explained = False
        self._bar: tqdm | None = None

    def job_started(self, number: int, rule: str, log: str | None) -> None:
        """Name the job beside the bar."""
        self._running[number] = rule, log
        if self._bar is not None:
            self._bar.set_description_str(", ".join(rule for rule, _ in self._running.values()))

    def job_ended(self, number: int, failed: bool) -> None:
        """Pass on the warnings in the job's log, and its error."""
        rule, log = self._running.pop(number, ("", None))
        text = ""
        with suppress(OSError):
            text = Path(log).read_text("utf-8", "replace") if log else ""
        if not self._steps:
            for warning in re.findall(r"^warning: .*", text, re.MULTILINE):
                self.on_warning(warning)
        if failed and log:
            self._explain(rule, text)

    def _explain(self, rule: str, log: str) -> None:
        """Say why a job has failed. One that could not say so itself gets Snakemake's last word."""
        if error := re.search(r"^error: .*", log, re.MULTILINE | re.DOTALL):
            if not self._steps:
                self._write(f"{rule}: {error[0].rstrip()}")
        else:
            cause = "".join(self._errors[-1:]).strip().rpartition("\n")[2]
            self._write(f"{rule}: error: it ended early, perhaps out of memory or disk. {cause}")
        self._explained = True

    def on_progress(self, done: int, total: int) -> None:
        """Show how many steps are done."""
        if self._steps:
            if done:
                self._write(f"step {done} of {total}")
        elif sys.stderr.isatty():
            if self._bar is None:
                layout = "{n} of {total} steps |{bar:20}| {desc}"
                self._bar = tqdm(total=total, bar_format=layout, leave=False, mininterval=0)
            self._bar.update(done - self._bar.n)

    def on_warning(self, text: str) -> None:
        """Show a warning once, and in a pipe only the first few."""
        line = " ".join(text.split())
        if line not in self._warnings:
            self._warnings.add(line)
            if not self._warnings_withheld():
                self._write(line)

    def on_error(self, text: str) -> None:
        """Keep an error of Snakemake's own, which mostly repeats that of a job."""
        self._errors.append(text)

    def close(self) -> None:
        """Take the bar away, and say what has been held back."""
        if self._bar is not None:
            self._bar.close()
        if withheld := self._warnings_withheld():
            self._write(f"{withheld} more warning{'s' * (withheld > 1)}: see logs/ in the results.")
        if self._errors and not self._explained:
            self._write(self._errors[0].rstrip())

    def _warnings_withheld(self) -> int:
        unlimited = self._steps or sys.stderr.isatty()
        return 0 if unlimited else max(len(self._warnings) - WARNINGS_SHOWN, 0)

    def _write(self, line: str) -> None:
        with suppress(OSError):  # a closed pipe or a full disk must not stop the run here
            tqdm.write(line, file=sys.stderr)


@contextmanager
def brief_commentary(steps: bool = False) -> Iterator[None]:
    """Replace Snakemake's account of a run by a `Commentary`."""
    commentary = Commentary(steps)
    os.environ[QUIET_VARIABLE] = "" if steps else "1"
    try:
        with reported_by(commentary):
            yield
    finally:
        del os.environ[QUIET_VARIABLE]
        commentary.close()


def announce(folder: Path, *, simulated: bool, whole: bool) -> None:
    """Give the main findings, and say where the results are and whether the report is theirs.

    `whole` says that the whole study has just been brought up to date.
    """
    tables = list(folder.glob("tables/[!.]*"))
    if not tables:
        return
    sources = [*tables, *folder.glob("[!.]*.nc"), *folder.glob("provenance.json")]
    newest = max(file.stat().st_mtime for file in sources)

    def is_current(file: Path) -> bool:
        return file.is_file() and (whole or file.stat().st_mtime >= newest)

    if is_current(findings := folder / "findings.txt"):
        _print_findings(findings, simulated)
    print(f"Results are in {folder}{' (all data are simulated)' if simulated else ''}.")
    if is_current(report := folder / "report.html"):
        print(f"Open {report}")
    elif report.exists():
        print("Its report.html is older: run with no target.")


def _print_findings(file: Path, simulated: bool) -> None:
    """Print the opening findings, which are the lines before the first blank one."""
    findings = list(takewhile(str.strip, file.read_text("utf-8", "replace").splitlines()))
    if not findings:
        return
    print(f"\nMain findings{' (simulated data)' if simulated else ''}:")
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else sys.maxsize
    for finding in findings[:FINDINGS_SHOWN]:
        print(textwrap.fill(finding, width, initial_indent="- ", subsequent_indent="  "))
    print()
