from functools import cache

from factorgrid.pipeline._digests import input_digest
from factorgrid.pipeline._steps.sources import by_region, cache_revisions


def files_in(settings):
    """Find the user's files anywhere in some settings."""
    if isinstance(settings, dict) and isinstance(settings.get("file"), str):
        return [settings["file"]]
    items = settings.values() if isinstance(settings, dict) else settings
    nested = isinstance(settings, dict | list)
    return [file for item in items for file in files_in(item)] if nested else []


def user_files(name):
    """List the files that a job's settings name."""
    # A user's file reruns a rule through its hash, not its date. So one with a brace in its path,
    # which Snakemake would take for a wildcard, can be left out.
    return lambda wildcards: [
        file if STUDY["demo"] else ancient(file)
        for file in files_in(PLAN.settings(STEPS[name], wildcards.get("part", "")))
        if "{" not in file
    ]


@cache
def file_digest(file):
    return None if STUDY["demo"] else input_digest(file)


def stamp_input(file=STAMP):
    """Make results again that came without Snakemake's records. A brace would be a wildcard."""
    return os.path.relpath(file) if "{" in str(file) else str(file)


def before_loading(role):
    """Let a loading rule wait for the download of its sources, if there is one."""
    step = STEPS["download"]
    records = PLAN.files("downloads", step, role) if role in PLAN.parts(step) else []
    return [stamp_input(), *in_results(records)]


def before_download(wildcards):
    """Let the slow Yahoo download wait until all the factors have proved readable."""
    from_yahoo = any(region["universe"] for region in by_region(STUDY, wildcards.part).values())
    return files_of(STEPS["load_factors"]) if from_yahoo else []
