"""The settings of a study's model, for the jobs that fit it again."""

from typing import Any


def model_settings(snakemake: Any) -> dict[str, Any]:
    """Return the study file's `model`, with the choices of the selected fit if that is an input."""
    settings = dict(snakemake.params.settings["model"])
    for path in snakemake.input.selected:
        from factorgrid.model._model import load

        fit = load(path)
        chosen = ("method", "exposures", "row_groups", "lags")
        settings |= {"ranks": fit.ranks} | {key: getattr(fit.options, key) for key in chosen}
    return settings


def group_settings(snakemake: Any, rows: int) -> dict[str, Any]:
    """Return the study file's `groups`, with no more groups than a small grid has rows."""
    settings = dict(snakemake.params.settings)
    return settings | {"count": min(settings["count"], rows)}
