"""The selected model's settings, which selection hands to the jobs that fit it again."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from factorgrid.support._files import PathLike, write_text

if TYPE_CHECKING:
    from factorgrid.model._fit import MatrixFactorFit

_SELECTED = ("method", "exposures", "row_groups")


def write_specification(fit: "MatrixFactorFit", path: PathLike) -> None:
    """Store what selection has chosen, as arguments of `MatrixFactorModel.fit`."""
    options = asdict(fit.options)
    write_text(path, json.dumps({"ranks": fit.ranks} | {key: options[key] for key in _SELECTED}))


def model_settings(snakemake: Any) -> dict[str, Any]:
    """Return the settings of a job's model: the study file's, under those of any selected one."""
    settings = dict(snakemake.params.settings["model"])
    for path in snakemake.input.selected:
        settings |= json.loads(Path(path).read_text("utf-8"))
    return settings
