"""Run the workflow in any folder, with a brief account and no stale lock after a kill."""

import gc
import logging
import os
import re
import sys
from contextlib import nullcontext
from pathlib import Path

from factorgrid.cli._arguments import Request, config_flags, parse_request
from factorgrid.cli._commentary import announce, brief_commentary
from factorgrid.errors import InputError
from factorgrid.pipeline._snakemake import run_in_subprocess, run_snakemake
from factorgrid.pipeline._steps.plan import STEPS
from factorgrid.study._settings import load_study, results_folder
from factorgrid.support._files import exclusive
from factorgrid.support._location import STUDY_VARIABLE, workflow_root


def launch(words: list[str], *, own_process: bool = False) -> int:
    """Run a study (by default the demo), passing other flags on to Snakemake; return the status.

    Snakemake takes its process over. Without `own_process`, it is given a new one.
    """
    if not own_process or "IPython" in sys.modules:
        return run_in_subprocess(words)[0]
    root = workflow_root()
    request = parse_request(words, _rule_names(root))
    files = [*([request.study] if request.study else []), *map(Path, request.further_files)]
    if not files and not request.targets and Path("study.yaml").exists():
        print("This is the demo. For your own study: factorgrid run study.yaml", file=sys.stderr)
    study = load_study(*(files or [root / "config" / "demo.yaml"]), overrides=request.overrides)
    folder = (request.directory / results_folder(study)).absolute()
    if request.study:
        os.environ[STUDY_VARIABLE] = str(request.study.absolute())

    lock = request.directory / ".snakemake" / f"{folder.name}.lock"
    gc.set_threshold(50_000)  # searching Snakemake's modules for garbage slows its start
    logging.raiseExceptions = False  # a log that cannot be written is worth no traceback
    commentary = nullcontext() if request.detailed else brief_commentary(request.steps)
    try:
        with exclusive(lock, wait=False), commentary:
            status = run_snakemake(_snakemake_arguments(request, root))
    except BlockingIOError:
        raise InputError(f"Another run is writing {folder}. Wait for it, or stop it.") from None
    if status == 1:
        print(
            "The run stopped. Finished steps are kept, and the next run carries on.",
            file=sys.stderr,
        )
    elif not (status or request.detailed):
        targets = request.targets or ["all"]
        names = (t.replace("_", "-") if "simulation" in t else folder.name for t in targets)
        for own in map(folder.with_name, dict.fromkeys(names)):
            whole = own == folder and "all" in targets and not request.flags
            announce(own, simulated=own != folder or study["simulated"], whole=whole)
    return status


def _rule_names(root: Path) -> set[str]:
    """Find the rules, and the steps that are part of one."""
    files = [root / "Snakefile", *(root / "workflow" / "rules").glob("*.smk")]
    text = "".join(file.read_text("utf-8") for file in files)
    return {*STEPS, *re.findall(r"rule (\w+):", text), *re.findall(r'"(\w+)": rules\.', text)}


def _snakemake_arguments(request: Request, root: Path) -> list[str]:
    # These say what profiles/default does, without Snakemake's remark that it has read a profile.
    defaults = ["--scheduler", "greedy"]
    if Path.cwd() == root or not Path("profiles", "default").exists():
        defaults += ["--workflow-profile", "none"]
    arguments = [*request.targets, *defaults, *request.flags]
    arguments += ["--snakefile", str(root / "Snakefile")]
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
    return arguments
