"""Run the workflow in any folder, with a line a step and no stale lock after a kill."""

import logging
import os
import re
import sys
from pathlib import Path

from factorgrid.cli._arguments import Request, config_flags, parse_request
from factorgrid.errors import InputError
from factorgrid.study._settings import load_study, results_folder
from factorgrid.support._files import exclusive
from factorgrid.support._location import STUDY_VARIABLE, workflow_root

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


def launch(words: list[str]) -> int:
    """Run a study (by default the demo), passing other flags on to Snakemake; return the status."""
    root = workflow_root()
    request = parse_request(words, _rule_names(root))
    files = [*([request.study] if request.study else []), *map(Path, request.further_files)]
    if not files and not request.targets and Path("study.yaml").exists():
        print("This is the demo. For your own study: factorgrid run study.yaml", file=sys.stderr)
    study = load_study(*(files or [root / "config" / "demo.yaml"]), overrides=request.overrides)
    folder = (request.directory / results_folder(study)).absolute()
    if request.study:
        os.environ[STUDY_VARIABLE] = str(request.study.absolute())
    if not request.detailed:
        logging.getLogger("snakemake.logging").addFilter(_is_news)

    lock = request.directory / ".snakemake" / f"{folder.name}.lock"
    try:
        with exclusive(lock, wait=False):
            status = _snakemake(_snakemake_arguments(request, root))
    except BlockingIOError:
        raise InputError(f"Another run is writing {folder}. Wait for it, or stop it.") from None
    if status == 1:
        print(
            "The run stopped. Finished steps are kept, and the next run carries on.",
            file=sys.stderr,
        )
    elif not (status or request.detailed):
        for target in request.targets or ["all"]:
            own = folder.with_name(target.replace("_", "-")) if "simulation" in target else folder
            _announce(own, own != folder or study["simulated"])
    return status


def _rule_names(root: Path) -> set[str]:
    text = "".join(file.read_text("utf-8") for file in (root / "workflow" / "rules").glob("*.smk"))
    return {"all", *re.findall(r"rule (?:\w+ as )?(\w+)(?: with)?:", text)}


def _snakemake_arguments(request: Request, root: Path) -> list[str]:
    arguments = [*request.targets, *request.flags, "--snakefile", str(root / "Snakefile")]
    # Our own lock takes the place of Snakemake's, which outlives a killed run.
    arguments += ["--nolock", "--rerun-incomplete", *config_flags(request.overrides)]
    if request.directory != Path():
        arguments += ["--directory", str(request.directory)]
    if request.further_files:
        arguments += ["--configfile", *request.further_files]
    if request.profile:
        shipped = request.profile == "slurm" and not Path("slurm").is_dir()
        profile = root / "workflow" / "profiles" / "slurm" if shipped else request.profile
        arguments += ["--profile", str(profile)]
    has_limit = request.profile or any(f.startswith(("-j", "--jobs")) for f in request.flags)
    if request.cores or not has_limit:
        arguments += ["--cores", request.cores or "all"]
    if not request.detailed:
        arguments += ["--quiet", "rules", "progress", "host", "reason"]
    return arguments


def _announce(folder: Path, simulated: bool) -> None:
    """Say where the results are, and whether the report still belongs to them."""
    tables = [table.stat().st_mtime for table in folder.glob("tables/[!.]*")]
    if not tables:
        return
    report, advice = folder / "report.html", ""
    if report.exists():
        current = report.stat().st_mtime >= max(tables)
        advice = " Open report.html." if current else " report.html is older: run with no target."
    print(f"Results are in {folder}{' (all data are simulated)' if simulated else ''}.{advice}")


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
        return stop.code if isinstance(stop.code, int) else int(bool(stop.code))
    return 0
