import atexit
import gc
import os
import re
import shlex
import sys
from pathlib import Path

from factorgrid.errors import InputError
from factorgrid.support._files import safe_name
from factorgrid.support._markets import by_currency, markets, title
from factorgrid.pipeline._digests import code_digest, input_digest
from factorgrid.pipeline._in_process import run_here
from factorgrid.support._location import STUDY_VARIABLE
from factorgrid.study._settings import load_study, local_sources, require_files, results_folder

# Searching the imported modules for garbage, again and again, would take a tenth of a short run.
gc.freeze()
gc.set_threshold(50_000)
atexit.register(gc.freeze)

# One small step at a time runs in Snakemake's process, so the other cores must get other jobs.
workflow.register_resource("in_process", 1)


resource_scopes:
    in_process="local",


def read_study():
    """Read the study from its own files, so that it never inherits from the demo."""
    named = os.getenv(STUDY_VARIABLE)
    files = [*([named] if named else []), *workflow.configfiles]
    try:
        study = load_study(
            *(files or [Path(workflow.basedir, "config", "demo.yaml")]),
            overrides=workflow.config_settings.config,
        )
        require_files(study)
    except InputError as error:
        sys.exit(f"error: {error}")
    return study


def make_python_callable():
    """Snakemake puts Python's path in shell commands unquoted, so a space in it breaks them."""
    if os.name == "posix" and shlex.quote(sys.executable) != sys.executable:
        python = Path(sys.executable)
        os.environ.update(PATH=os.pathsep.join([str(python.parent), *os.get_exec_path()]))
        sys.executable = python.name


make_python_callable()
STUDY = read_study()
ENVIRONMENT = str(Path(workflow.basedir, "environment.yml"))

# Priorities. The steps on which all others wait come first, then the longest.
FIRST, LONG = 2, 1

RESULTS = results_folder(STUDY)
TABLES = f"{RESULTS}/tables"
FIGURES = f"{RESULTS}/figures"
STEPS = f"{RESULTS}/steps"
LOGS = f"{RESULTS}/logs"

# A region's name may hold anything, so paths and wildcards use a safe form of it. A grid's one
# source takes the same steps as a region's.
REGION_NAMES = {safe_name(title(name)): name for name in markets(STUDY)}
REGIONS = {key: markets(STUDY)[name] for key, name in REGION_NAMES.items()}
# Snakemake does not notice inputs that only change places, so the first step to join them must.
REGION_ORDER = " ".join(REGIONS)


def settings(*keys):
    """Pick the settings that a rule reads, so that only a change to these reruns it."""
    return {key: STUDY[key] for key in keys}


def grid_settings(*keys):
    """Pick settings of the grid's layout, leaving out its sources."""
    return {"grid": STUDY["grid"] and {key: STUDY["grid"][key] for key in keys}}


def region_sources(wildcards, role):
    found = REGIONS[wildcards.region][role]
    if role == "fx":
        return list(by_currency(found).values())
    return found if role == "factors" else [found]


def local_files(sources):
    files = [source["file"] for source in sources if source and "file" in source]
    # A user's file reruns a rule through its hash, not its date. So one with a brace in its path,
    # which Snakemake would take for a wildcard, can be left out.
    return files if STUDY["demo"] else [ancient(file) for file in files if "{" not in file]


def file_digests(sources):
    if STUDY["demo"]:
        return []
    return [input_digest(source["file"]) for source in sources if source and "file" in source]


def is_remote(sources):
    return any("file" not in source for source in sources)


def from_yahoo(sources):
    return any("yahoo" in source for source in sources)


def source_inputs(role):
    """Give a loading rule its local files, and the download of its other sources."""

    def inputs(wildcards):
        sources = region_sources(wildcards, role)
        download = [f"{STEPS}/downloads/{role}/{wildcards.region}.json"]
        return [*local_files(sources), *(download if is_remote(sources) else [])]

    return inputs


def source_settings(role=None, *keys, own=()):
    """Give a rule one region's sources in one role, with the hashes of their files.

    `keys` names further settings of the study, and `own` further ones of the region.
    """

    def params(wildcards):
        sources = region_sources(wildcards, role or wildcards.role)
        return {
            "region": REGION_NAMES[wildcards.region],
            "kind": REGIONS[wildcards.region]["kind"],
            "sources": sources,
            **{key: REGIONS[wildcards.region].get(key) for key in own},
            "digests": file_digests([*sources, from_yahoo(sources) and STUDY["universe"]]),
            "universe": STUDY["universe"] if from_yahoo(sources) else None,
            **settings("start", "end", "cache", "french_library", *keys),
        }

    return params


def cache_revisions(wildcards):
    """Change when a refresh has replaced a cached file."""
    from factorgrid.data.downloads._cache import revision

    sources, tickers = region_sources(wildcards, wildcards.role), []
    if from_yahoo(sources):
        from factorgrid.data._sources import load_tickers

        tickers = load_tickers(STUDY["universe"], REGION_NAMES[wildcards.region])
    place = settings("cache", "french_library")
    return [revision(source, tickers=tickers, **place) for source in sources]


def before_download(wildcards):
    """Let the slow Yahoo download wait until all the factors have proved readable."""
    return FACTORS if from_yahoo(region_sources(wildcards, wildcards.role)) else []


PRICES = [f"{STEPS}/prices/{key}.parquet" for key in REGIONS]
FACTORS = [f"{STEPS}/factors/{key}.parquet" for key, region in REGIONS.items() if region["factors"]]
RATES = [f"{STEPS}/fx/{key}.parquet" for key, region in REGIONS.items() if region["fx"]]
