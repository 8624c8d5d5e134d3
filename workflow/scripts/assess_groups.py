import pandas as pd

from factorgrid.analysis._omissions import Omissions, optional
from factorgrid.analysis.groups import _agreement as agreement
from factorgrid.analysis.groups import _stability as stability
from factorgrid.analysis.groups._rotation import for_grouping
from factorgrid.data._panel import load_panel
from factorgrid.model._model import load
from factorgrid.pipeline._job import job
from factorgrid.pipeline._specification import group_settings
from factorgrid.support._csv import write_table

with job(snakemake) as say:
    files, omissions = snakemake.input, Omissions()
    fit, pure, industries = (
        load(files.fit),
        load(files.pure),
        load_panel(files.panel).get("industry"),
    )
    settings = group_settings(snakemake, len(fit.sample.rows))
    draws, pure_draws = stability.load_draws(files.draws), stability.load_draws(files.pure_draws)
    silhouette = pd.DataFrame(columns=agreement.COLUMNS)
    firmness = pd.DataFrame(columns=stability.STABILITY_COLUMNS)
    bands = [pd.DataFrame(columns=stability.BAND_COLUMNS)]

    with optional(omissions, "all", "silhouette"):
        rotated = for_grouping(fit.row_loadings, settings["method"])
        most = max(agreement.MOST_GROUPS, agreement.most_groups(rotated.shape), settings["count"])
        silhouette = agreement.silhouette_table(rotated, industries, **settings, most=most)
    with optional(omissions, "all", "group_stability"):
        firmness = stability.group_stability(fit, draws, **settings)
    models = {"known": (fit, draws), "pure": (pure, pure_draws)}
    if not fit.sample.factors.size:
        models = {"pure": (fit, draws)}
    for model, resampled in models.items() if len(fit.sample.columns) > 1 else ():
        with optional(omissions, model, "column_bands"):
            bands.append(stability.column_bands(*resampled))
    if industries is None and not fit.sample.sides:
        omissions.add("silhouette", "adjusted_rand", "The study has no universe of industries.")
    if industries is not None and firmness.empty:
        firmness.insert(1, "industry", "")

    write_table(silhouette, snakemake.output.silhouette)
    write_table(firmness, snakemake.output.stability)
    write_table(pd.concat(bands[1:] or bands), snakemake.output.bands)
    write_table(omissions.table(), snakemake.output.omissions)
    say(omissions.remark(f"groups and column loadings in {len(draws.row_loadings)} draws"))
