"""The steps that fit each of a study's `variants` in a job of its own, and compare them."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from factorgrid.errors import ConvergenceWarning, DataWarning, DownloadError, InputError
from factorgrid.pipeline._steps.declaration import REFITS, Job, Outputs, Settings, step
from factorgrid.pipeline._steps.model import model_settings
from factorgrid.pipeline._steps.sources import cache_revisions, remote_roles
from factorgrid.support._files import safe_name
from factorgrid.support._markets import BASELINE, with_variants

if TYPE_CHECKING:
    from factorgrid.data._settings import Tables
    from factorgrid.model._fit import MatrixFactorFit

TO_THE_PANEL = [
    *("load_prices", "load_factors", "load_rates"),
    *("align_returns", "assemble_panel", "standardize_panel"),
]
_KEPT = "panel", "fit", "pure"


def _jobs(study: Settings) -> dict[str, Settings]:
    """Give each variant the settings of the steps up to its fit. The baseline has its fit."""
    from factorgrid.pipeline._steps.plan import STEPS, Plan
    from factorgrid.study._settings import local_sources

    jobs: dict[str, Settings] = {}
    for name, own in with_variants(study).items():
        fitting = [] if name == BASELINE else ["select_model"] * own["select"] + ["fit_models"]
        plan, revisions = Plan(own), []
        with suppress(InputError):  # a bad universe is for the variant's own job to report
            revisions = [cache_revisions(own, role) for role in remote_roles(own)]
        jobs[safe_name(name)] = {key: own[key] for key in ("model", "select", "seed")} | {
            "name": name,
            "steps": {each: plan.settings(STEPS[each]) for each in TO_THE_PANEL + fitting},
            "revisions": revisions,
            "paths": [*(source["file"] for _, source in local_sources(own)), own["cache"]],
            "evaluation.holdout": own["evaluation"]["holdout"],
            "inference.draws": own["inference"]["draws"],
        }
    return jobs


@step(
    outputs=["variant_line", *(f"variant_{name}" for name in _KEPT)],
    parts=lambda study: _jobs(study) if study["variants"] else {},
    runs=[*TO_THE_PANEL, "select_model", "fit_models"],
    priority=REFITS,
)
def fit_variant(job: Job, tables_read: list[Tables], fit: MatrixFactorFit) -> Outputs:
    """Check: take a variant through the study's own steps, on the files that were read."""
    from factorgrid.analysis.validation._variants import estimates_line, scores_line
    from factorgrid.pipeline._steps.plan import STEPS
    from factorgrid.support._warnings import silenced

    name, read = job.settings["name"], {key: t for part in tables_read for key, t in part.items()}
    found: Outputs = {}
    line: dict[str, Any] = {"variant": name, "reason": ""}
    with silenced(DataWarning, ConvergenceWarning) as warnings:
        try:
            for each, settings in job.settings["steps"].items():
                found |= STEPS[each].run(settings, found, lambda _: None, read)
            own = found.get("fit", fit)
            line |= estimates_line(own, fit)
            model = model_settings(job, own if job.settings["select"] else None)
            line |= scores_line(found["panel"], own.ranks, {**job.settings, "model": model})
        except DownloadError:
            raise  # as a result it would never be tried again
        except InputError as error:
            line["reason"] = str(error)
    for path in job.settings["paths"]:  # a table may be passed on, so it names no folder
        line["reason"] = line["reason"].replace(path, Path(path).name)
    job.say(f"{name}: {line['reason'] or 'fitted'}")
    kept = {f"variant_{each}": found[each] if "fit" in found else None for each in _KEPT}
    return {"variant_line": line | {"warnings": list(warnings)}, **kept}


@step(
    outputs=["variants", "omitted"],
    derived=lambda study: {"order": list(study["variants"] or ())},
    applies=lambda study: study["variants"],
)
def compare_variants(job: Job, variant_line: list[Settings]) -> Outputs:
    """Check: set the variants side by side, and pass on the warnings that only they have."""
    from factorgrid.analysis.validation._variants import variants_table
    from factorgrid.support._warnings import warn

    for line in variant_line:
        said = [text for text in line["warnings"] if text not in variant_line[0]["warnings"]]
        for text in filter(None, dict.fromkeys([line["reason"], *said])):
            warn(f"In the variant {line['variant']!r}: {text}", DataWarning)
        if line["reason"]:
            job.omissions.add("variants", line["variant"], line["reason"])
    job.say("; ".join(line["variant"] for line in variant_line))
    return {"variants": variants_table(variant_line)}
