"""The steps that fit the study's model, rotate its loadings and group its rows."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from factorgrid.pipeline._steps.declaration import Job, Outputs, step

if TYPE_CHECKING:
    from pandas import DataFrame
    from xarray import Dataset

    from factorgrid.model._fit import MatrixFactorFit

# With `model: {select: true}`, a step that fits the study's model follows the selected fit.
IF_SELECTED = {"selected": lambda study: study["select"]}


def model_settings(job: Job, selected: MatrixFactorFit | None) -> dict[str, Any]:
    """Return the study file's `model`, with the choices of the selected fit if there is one."""
    if selected is None:
        return job.settings["model"]
    chosen = ("method", "exposures", "row_groups", "lags")
    choices = {"ranks": selected.ranks} | {key: getattr(selected.options, key) for key in chosen}
    return job.settings["model"] | choices


def group_settings(job: Job, rows: int) -> dict[str, Any]:
    """Return the study file's `groups`, with no more groups than a small grid has rows."""
    groups = job.settings["groups"]
    return groups | {"count": min(groups["count"], rows), "seed": job.settings["seed"]}


@step(
    outputs=["fit", "pure", "coefficients", "eigenvalues", "row_loadings", "column_loadings"],
    settings=["model"],
    when=IF_SELECTED,
)
def fit_models(job: Job, panel: Dataset, selected: MatrixFactorFit | None) -> Outputs:
    """Fit: estimate the model, and the pure model that has no known factors."""
    from factorgrid.analysis._estimates import column_loading_table, eigenvalue_table
    from factorgrid.model._model import MatrixFactorModel

    settings, listings = model_settings(job, selected), bool(panel.attrs.get("listings"))
    factors = panel["factors"] if panel.sizes["factor"] else None
    fit = selected or MatrixFactorModel(panel["returns"], factors, listings=listings).fit(
        **settings
    )
    pure = fit
    if factors is not None:
        model = MatrixFactorModel(panel["returns"].sel(row=fit.sample.rows), listings=listings)
        pure = model.fit(**dict[str, Any](settings, exposures="common"))
    job.say(f"{fit.method} at ranks {fit.ranks}, R² {fit.r_squared().total:.3f} in sample")
    return {
        "fit": fit,
        "pure": pure,
        "coefficients": fit.coefficients.reset_index(),
        "eigenvalues": eigenvalue_table(fit),
        "row_loadings": fit.row_loadings.reset_index(),
        "column_loadings": column_loading_table(fit, pure),
    }


@step(outputs=["rotated_loadings", "rotated_column_loadings"])
def rotate_loadings(job: Job, row_loadings: DataFrame, column_loadings: DataFrame) -> Outputs:
    """Rotate: turn the loadings by varimax."""
    from factorgrid.analysis.groups._rotation import varimax

    rows = varimax(row_loadings.set_index("row"))
    # The study's own model comes first. It is blank where the pure model has more factors.
    own = column_loadings[column_loadings["model"] == column_loadings["model"][0]]
    columns = varimax(own.drop(columns="model").dropna(axis=1).set_index("column"))
    job.say(f"varimax on {rows.shape[1]} row and {columns.shape[1]} column factors")
    return {
        "rotated_loadings": rows.reset_index(),
        "rotated_column_loadings": columns.reset_index(),
    }


@step(
    outputs=["groups", "group_centres", "group_counts"],
    settings=["groups", "seed"],
    when={"group_counts": lambda study: study["universe"]},
)
def group_stocks(job: Job, panel: Dataset, rotated_loadings: DataFrame) -> Outputs:
    """Cluster: group the rows whose rotated loadings are alike."""
    from factorgrid.analysis.groups._grouping import group_rows, membership_table

    rotated = rotated_loadings.set_index("row")
    groups = group_rows(rotated, **group_settings(job, len(rotated)))
    tables = {
        "groups": membership_table(groups.labels, panel),
        "group_centres": groups.centres.reset_index(),
    }
    if "industry" in panel.coords:
        tables["group_counts"] = groups.counts(panel["industry"].to_series()).reset_index()
    job.say(f"groups of {', '.join(map(str, groups.centres['size']))} rows")
    return tables
