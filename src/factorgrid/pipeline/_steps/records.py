"""The steps that record what a study was made from, and what it left out."""

from __future__ import annotations

from typing import TYPE_CHECKING

from factorgrid.pipeline._commit import source_commit
from factorgrid.pipeline._steps.declaration import Job, Outputs, step

if TYPE_CHECKING:
    from factorgrid.data._settings import Tables


@step(
    outputs=["provenance", "simulated_mark"],
    derived=lambda study: {"study": {**study, "simulation": None}, "commit": source_commit()},
    when={"simulated_mark": lambda study: study["simulated"]},
    priority=0,
)
def record_provenance(job: Job, prices: Tables, factors: Tables, rates: Tables) -> Outputs:
    """Report: record the inputs, the settings and the versions."""
    from factorgrid.pipeline._provenance import provenance

    tables = {"prices": prices, "factors": factors, "fx": rates}
    record = provenance(job.settings["study"], tables, job.settings["commit"])
    job.say(f"recorded {len(record['inputs'])} inputs, the settings and the versions")
    mark = "Every table in this folder comes from simulated data.\n"  # a CSV file has no notes
    return {"provenance": record, "simulated_mark": mark}


@step(outputs=["omissions"])
def gather_checks(job: Job, omitted: list[str]) -> Outputs:
    """Report: list the parts that were left out, and why."""
    # The parts are joined as text, since importing pandas would take ten times as long.
    parts = [text.removeprefix("\ufeff").partition("\n") for text in omitted]
    heading, bodies = parts[0][0], dict.fromkeys(body for _, _, body in parts)
    text = f"{heading}\n{''.join(bodies)}"
    job.say("what was left out is in tables/omissions.csv")
    return {"omissions": text if text.isascii() else "\ufeff" + text}
