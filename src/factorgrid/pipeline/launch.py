"""Run the workflow in any folder, with a line a step and no stale lock after a kill."""

import argparse
import logging
import os
import sys
from pathlib import Path

from factorgrid.errors import InputError
from factorgrid.files import exclusive
from factorgrid.pipeline.location import STUDY_VARIABLE, workflow_root
from factorgrid.study.settings import load_study, results_folder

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
    "WorkflowError:\nAt least one job did not complete",
)


def launch(study_file: Path | None, flags: list[str]) -> int:
    """Run a study (by default the demo), passing `flags` on to Snakemake; return the status."""
    seen = _flags_of_interest(flags)
    root = workflow_root()
    files = [*([study_file] if study_file else []), *seen.configfile]
    files = files or [root / "config" / "demo.yaml"]
    overrides = dict(item.split("=", 1) for item in seen.config if item.startswith("study="))
    folder = Path(seen.directory, results_folder(load_study(*files, overrides=overrides)))
    if study_file:
        os.environ[STUDY_VARIABLE] = str(study_file.absolute())

    # Our own lock takes the place of Snakemake's, which outlives a killed run.
    added = ["--snakefile", str(root / "Snakefile"), "--rerun-incomplete", "--nolock"]
    if seen.profile == "slurm" and not Path("slurm").is_dir():
        shipped = str(root / "workflow" / "profiles" / "slurm")
        flags = [
            {"slurm": shipped, "--profile=slurm": f"--profile={shipped}"}.get(f, f) for f in flags
        ]
    if not (seen.cores or seen.profile):
        added += ["--cores", "all"]
    if not seen.detailed:
        added += ["--quiet", "rules", "progress", "host", "reason"]
        logging.getLogger("snakemake.logging").addFilter(_is_news)

    lock = Path(seen.directory, ".snakemake", f"{folder.name}.lock")
    try:
        with exclusive(lock, wait=False):
            return _snakemake([*flags, *added])
    except BlockingIOError:
        raise InputError(f"Another run is writing {folder}. Wait for it, or stop it.") from None


def _flags_of_interest(flags: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser("factorgrid run", add_help=False, allow_abbrev=False)
    parser.add_argument("--directory", "-d", default=".")
    parser.add_argument("--cores", "-c", "--jobs", "-j", nargs="?", const="all")
    parser.add_argument("--profile")
    parser.add_argument("--configfile", "--configfiles", nargs="+", default=[])
    parser.add_argument("--config", "-C", nargs="*", default=[])
    seen = parser.parse_known_args(flags)[0]
    seen.detailed = any(
        flag.startswith(("-n", "-q", "-p", "--dry", "--quiet", "--verbose", "--printshell"))
        for flag in flags
    )
    return seen


def _is_news(record: logging.LogRecord) -> bool:
    starting = getattr(record, "event", None) == "workflow_started"
    return not (starting or str(record.msg).strip().startswith(_COMMENTARY))


def _snakemake(arguments: list[str]) -> int:
    from snakemake.cli import main

    sys.argv = ["snakemake", *arguments]
    try:
        main(arguments)
    except SystemExit as stop:
        if isinstance(stop.code, str):
            print(stop.code, file=sys.stderr)
        return int(bool(stop.code))
    return 0
