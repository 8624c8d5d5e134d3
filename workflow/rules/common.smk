import os
import sys
from pathlib import Path

from factorgrid.errors import InputError
from factorgrid.pipeline._digests import code_digest
from factorgrid.pipeline._lifeline import claim_jobs
from factorgrid.pipeline._snakemake import command_line, make_python_callable
from factorgrid.study._settings import load_study, require_files, results_folder
from factorgrid.support._location import STUDY_VARIABLE, survives_export

NAMED_STUDY = os.getenv(STUDY_VARIABLE)
CONFIG_FILES, OVERRIDES = command_line(workflow)
STUDY_FILES = [*([NAMED_STUDY] if NAMED_STUDY else []), *CONFIG_FILES]

# A cluster job may not inherit the environment, and would then run the demo.
if NAMED_STUDY and survives_export(NAMED_STUDY):

    envvars:
        STUDY_VARIABLE,


def read_study():
    """Read the study from its own files, so that it never inherits from the demo."""
    try:
        demo = Path(workflow.basedir, "config", "demo.yaml")
        study = load_study(*(STUDY_FILES or [demo]), overrides=OVERRIDES)
        require_files(study)
    except InputError as error:
        sys.exit(f"error: {error}")
    return study


make_python_callable()
claim_jobs()
# A refit frees and takes the same large arrays again and again. glibc would hand them back to the
# system each time, which costs a market's study a tenth of its time.
os.environ.setdefault("MALLOC_MMAP_THRESHOLD_", str(32 * 2**20))
os.environ.setdefault("MALLOC_TRIM_THRESHOLD_", str(256 * 2**20))
STUDY = read_study()
ENVIRONMENT = str(Path(workflow.basedir, "environment.yml"))

RESULTS = results_folder(STUDY)
TABLES = f"{RESULTS}/tables"
FIGURES = f"{RESULTS}/figures"
STEPS = f"{RESULTS}/steps"
LOGS = f"{RESULTS}/logs"
OMISSIONS = f"{STEPS}/omissions"

# With `model: {select: true}`, a rule that fits the study's model takes its settings from here.
SELECTED = [f"{RESULTS}/fit_selected.nc"] if STUDY["select"] else []

# Priorities. The steps on which all others wait come first, then the longest.
FIRST, LONGEST, LONG, REFITS = 4, 3, 2, 1

# For a cluster: the interpreter with a fit's copies of the data, and some hundred iterated fits.
FOR_REFITS = {
    "mem_mb": lambda wildcards, input: 1000 + round(16 * input.size_mb),
    "runtime": lambda wildcards, input: 60 + round(input.size_mb),
}


def settings(*keys):
    """Pick the settings that a rule reads, so that only a change to these reruns it."""
    return {key: STUDY[key] for key in keys}


def grid_settings(*keys):
    """Pick settings of the grid's layout, leaving out its sources."""
    return {"grid": STUDY["grid"] and {key: STUDY["grid"][key] for key in keys}}


def evaluation(*keys):
    return {key: STUDY["evaluation"][key] for key in keys}


def inference(*keys):
    return {key: STUDY["inference"][key] for key in keys} | settings("seed")


DRAWS_PER_JOB = 100
FIRST_DRAWS = range(0, STUDY["inference"]["bootstrap"], DRAWS_PER_JOB)


def draw_settings(wildcards):
    first = int(wildcards.first)
    stop = min(first + DRAWS_PER_JOB, STUDY["inference"]["bootstrap"])
    return inference("block") | {"first": first, "stop": stop}


ALIGNMENT = (
    settings("universe", "max_missing", "stocks_per_industry", "short_industry", "exclude")
    | settings("start", "end", "calendar", "factor_alignment", "excess_returns", "extreme_returns")
    | settings("market", "own_market", "defaults")
    | grid_settings("shape", "sides", "kind")
    | {"model": {"missing": STUDY["model"]["missing"]}}
)
ASSEMBLY = settings("study", "simulated", "excess_returns", "market") | grid_settings(
    "shape", "sides", "kind"
)


# The targets ask for intermediate files too. A job that fails loses its output, and with it the
# record that its settings had changed, so the older results after it would pass for current.
def data_files():
    return [
        *(file for files in LOADED.values() for file in files),
        *rules.align_returns.output,
        *rules.assemble_panel.output,
        *rules.standardize_panel.output,
        *rules.record_provenance.output,
        *SELECTED,
    ]


def model_files():
    return [
        *data_files(),
        *rules.check_quality.output,
        *rules.fit_models.output,
        *rules.rotate_loadings.output,
        *rules.group_stocks.output,
        *rules.compare_r_squared.output,
    ]


def referee_files():
    draws = expand(rules.bootstrap_loadings.output, first=FIRST_DRAWS)
    checks = [file for check in CHECKS for file in check.output]
    return [*data_files(), *draws, *checks, *rules.gather_checks.output]
