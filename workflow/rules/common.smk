import os
import sys

import yaml

from factorgrid.errors import InputError
from factorgrid.pipeline._digests import code_digest, step_digest
from factorgrid.pipeline._housekeeping import stamp
from factorgrid.pipeline._lifeline import claim_jobs
from factorgrid.pipeline._snakemake import command_line, is_module, make_python_callable
from factorgrid.pipeline._steps.declaration import FIRST, LONG
from factorgrid.pipeline._steps.plan import STEPS, Plan
from factorgrid.pipeline._steps.storage import is_gathered, product
from factorgrid.study._settings import (
    LAYOUTS,
    load_study,
    local_sources,
    require_files,
    results_folder,
)
from factorgrid.support._location import STUDY_VARIABLE, survives_export, workflow_root

NAMED_STUDY = os.getenv(STUDY_VARIABLE)
CONFIG_FILES, OVERRIDES = command_line(workflow)
if is_module(workflow):
    # Relative paths start at the file that its `config` came from. What differs overrides that.
    GIVEN = {file: yaml.safe_load(file.read_bytes()) for file in CONFIG_FILES}
    CONFIG_FILES = [file for file in GIVEN if GIVEN[file].keys() <= config.keys()]
    IN_FILES = {key: value for file in CONFIG_FILES for key, value in GIVEN[file].items()}
    OVERRIDES = {key: value for key, value in config.items() if value != IN_FILES.get(key)}
STUDY_FILES = [*([NAMED_STUDY] if NAMED_STUDY else []), *CONFIG_FILES]

# A cluster job may not inherit the environment, and would then run the demo.
if NAMED_STUDY and survives_export(NAMED_STUDY):

    envvars:
        STUDY_VARIABLE,


def read_study():
    """Read the study from its own files, so that it never inherits from the demo."""
    try:
        demo = [] if LAYOUTS & OVERRIDES.keys() else [workflow_root() / "config" / "demo.yaml"]
        study = load_study(*(STUDY_FILES or demo), overrides=OVERRIDES)
        require_files(study)
        return study, stamp(results_folder(study))
    except (InputError, OSError) as error:
        sys.exit(f"error: {error}")


make_python_callable()
claim_jobs()
# A refit frees and takes the same large arrays again and again. glibc would hand them back to the
# system each time, which costs a market's study a tenth of its time.
os.environ.setdefault("MALLOC_MMAP_THRESHOLD_", str(32 * 2**20))
os.environ.setdefault("MALLOC_TRIM_THRESHOLD_", str(256 * 2**20))
STUDY, STAMP = read_study()
PLAN = Plan(STUDY)
ENVIRONMENT = str(workflow_root() / "environment.yml")

RESULTS = results_folder(STUDY)
TABLES = f"{RESULTS}/tables"
FIGURES = f"{RESULTS}/figures"
INTERMEDIATE = f"{RESULTS}/steps"
LOGS = f"{RESULTS}/logs"

# For a cluster: the interpreter with a fit's copies of the data, and some hundred iterated fits.
FOR_REFITS = {
    "mem_mb": lambda wildcards, input: 1000 + round(16 * input.size_mb),
    "runtime": lambda wildcards, input: 60 + round(input.size_mb),
}


def in_results(files):
    return [f"{RESULTS}/{file}" for file in files]


def as_entry(name, files):
    """Give a rule a result's one file as a path, and the files of its regions as a list."""
    return in_results(files) if product(name).role else in_results(files)[0]


def inputs(name):
    """Name the files of the results that a step reads."""
    found = {}
    for result in PLAN.inputs(STEPS[name]):
        entries = [as_entry(result, PLAN.files(result, *job)) for job in PLAN.makers(result)]
        found[result] = entries if is_gathered(result) else entries[0]
    return found


def outputs(name):
    """Name the files that a step writes. Where it has parts, they hold the wildcard `part`."""
    step, part = STEPS[name], "{part}" if STEPS[name].parts else ""
    return {n: as_entry(n, PLAN.files(n, step, part)) for n in PLAN.outputs(step)}


def log_file(name):
    return f"{LOGS}/{name}/{{part}}.log" if STEPS[name].parts else f"{LOGS}/{name}.log"


def parameters(name):
    """Give the settings, their files and the code. A change in any makes the step run again."""

    def settings(wildcards):
        return PLAN.settings(STEPS[name], wildcards.get("part", ""))

    return {
        "step": name,
        "settings": settings,
        "digests": lambda wildcards: [file_digest(f) for f in files_in(settings(wildcards))],
        "code": step_digest(STEPS[name]),
    }


def files_of(*steps):
    """List every file that these steps write."""
    jobs = [(step, part) for step in steps for part in PLAN.parts(step)]
    return in_results(f for job in jobs for n in PLAN.outputs(job[0]) for f in PLAN.files(n, *job))


# The targets ask for intermediate files too. A job that fails loses its output, and with it the
# record that its settings had changed, so the older results after it would pass for current.
def files_up_to(*names):
    return files_of(*PLAN.upstream(*(STEPS[name] for name in names)))
