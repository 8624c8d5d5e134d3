"""What `factorgrid run` says: how far the run has come, and at the end what it found."""

import logging
import shutil
import sys
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

FINDINGS_SHOWN = 5

# Snakemake's running commentary, and its second account of a failure that the job has explained.
_COMMENTARY = (
    "Assuming unrestricted",
    "Building DAG",
    "Complete log",
    "Conda environments: ignored",
    "Elapsed time",
    "Execute ",
    "Exiting because a job",
    "Select jobs",
    "Shutting down",
    "Using shell",
    "Waiting for more resources",
    "Will exit after",
    "RuleException:\nCalledProcessError",
    "RuleException:\nStepError",
    "WorkflowError:\nAt least one job did not complete",
)
_ROUTINE_EVENTS = ("workflow_started", "resources_info", "run_info", "job_finished", "progress")


@contextmanager
def brief_commentary() -> Iterator[None]:
    """Replace Snakemake's account of a run by a count of the steps done."""
    logger = logging.getLogger("snakemake.logging")
    logger.addFilter(_is_news)
    try:
        yield
    finally:
        logger.removeFilter(_is_news)
        _clear_count()


def _is_news(record: logging.LogRecord) -> bool:
    facts = vars(record)
    if facts.get("event") == "progress":
        # In a terminal the count stays on the last line, where the jobs' own lines replace it.
        _clear_count()
        ending = "" if sys.stderr.isatty() else "\n"
        sys.stderr.write(f"step {facts['done']} of {facts['total']}{ending}")
        sys.stderr.flush()
    if facts.get("event") in _ROUTINE_EVENTS or str(record.msg).strip().startswith(_COMMENTARY):
        return False
    if facts.get("event") not in ("job_info", "job_started", "shellcmd"):  # which are not shown
        _clear_count()
    return True


def _clear_count() -> None:
    if sys.stderr.isatty():
        sys.stderr.write("\r\033[K")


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
    report, advice = folder / "report.html", ""
    if report.exists():
        current = is_current(report)
        advice = " Open report.html." if current else " report.html is older: run with no target."
    print(f"Results are in {folder}{' (all data are simulated)' if simulated else ''}.{advice}")


def _print_findings(file: Path, simulated: bool) -> None:
    findings = [line for line in file.read_text("utf-8", "replace").splitlines() if line.strip()]
    if not findings:
        return
    print(f"\nMain findings{' (simulated data)' if simulated else ''}:")
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else sys.maxsize
    for finding in findings[:FINDINGS_SHOWN]:
        print(textwrap.fill(finding, width, initial_indent="- ", subsequent_indent="  "))
    if len(findings) > FINDINGS_SHOWN:
        print(f"The report has {len(findings) - FINDINGS_SHOWN} more.")
    print()
