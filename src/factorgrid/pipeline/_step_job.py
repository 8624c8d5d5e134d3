"""One of a study's steps as a Snakemake job."""

from typing import Any

from factorgrid.pipeline._housekeeping import remove_outdated
from factorgrid.pipeline._job import job
from factorgrid.pipeline._steps.declaration import Step
from factorgrid.pipeline._steps.storage import is_gathered, load, save
from factorgrid.report._exhibits.catalogue import files_made_from


def run_step(snakemake: Any, step: Step) -> None:
    """Load a job's inputs, call its step, and save its outputs."""
    with job(snakemake) as say:
        inputs = {
            name: [load(name, [file]) for file in files] if is_gathered(name) else load(name, files)
            for name, files in _named(snakemake.input)
        }
        outputs = step.run(snakemake.params.settings, inputs, say, {})
        for name, files in _named(snakemake.output):
            save(name, outputs[name], files)
            if exhibits := files_made_from(name):
                remove_outdated(files[0], exhibits, say)


def _named(files: Any) -> list[tuple[str, list[str]]]:
    return [(name, [f] if isinstance(f, str) else list(f)) for name, f in files.items()]
