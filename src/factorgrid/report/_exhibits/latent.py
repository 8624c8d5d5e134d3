"""The exhibits about the latent factors."""

from factorgrid.report._exhibits.conditions import (
    has_latent_factors,
    has_several_columns,
    has_two_models,
    is_grid,
)
from factorgrid.report._exhibits.declaration import Figure, Section, Table, Text, Verdict
from factorgrid.report._source import Source

FACTORS_OVER_TIME = (
    "Each panel is one rotated factor: a combination of the series, with absolute weights that add "
    "up to 1, summed over time. Where a line rises, the series that it names are above what any "
    "known factors explain."
)


def _has_column_loadings(results: Source) -> bool:
    return has_latent_factors(results) and has_several_columns(results)


SECTION = Section(
    "Latent factors",
    [
        Verdict("latent_factors", "_verdicts.estimates:latent_factors"),
        Text("loading_summary", "_verdicts.estimates:loading_summary"),
        Text("no_latent_factors", "_notes:no_latent_factors", note=True),
        Figure(
            "side_loadings",
            "figures._loadings:plot_side_loadings",
            ["fit"],
            batch="model",
            applies=lambda study: bool(study.get("grid")),
            shown=lambda results: has_latent_factors(results) and is_grid(results),
            title="The rotated loadings along each side",
            reading="The two sides have their own factors. Loadings show "
            "where a factor acts, not how strong it is.",
        ),
        Text("rank_summary", "_verdicts.estimates:rank_summary"),
        Figure(
            "eigenvalues",
            "figures._latent:plot_eigenvalues",
            ["fit"],
            batch="model",
            title="Eigenvalues and their ratios",
            reading="Above, the leading eigenvalues of the matrices that give the "
            "loadings; below, each one's successor divided by it. A ratio well under the others at "
            "j points to j factors. The ratio rule leaves out the shaded ratios, and it never "
            "answers 0. Validation, and some methods, choose the ranks in other ways.",
        ),
        Text("autocorrelation_summary", "_verdicts.estimates:autocorrelation_summary"),
        Table("latent_test", "_arrangement:latent_test", batch="checks"),
        Figure(
            "column_loadings",
            "figures._latent:plot_column_loadings",
            ["fit", "pure"],
            batch="model",
            shown=lambda results: _has_column_loadings(results) and not results.has("column_bands"),
            title="The {column_side} loadings",
            reading="How strongly each {column} takes part in the latent factors, before rotation. "
            "A factor's squared loadings add up to 1, so the bars compare {column}s within a panel "
            "and do not show how strong the factor is.",
        ),
        Figure(
            "column_bands",
            "figures._latent:plot_column_loadings",
            ["fit", "pure"],
            batch="inference",
            keywords={"bands": "column_bands"},
            shown=lambda results: _has_column_loadings(results) and results.has("column_bands"),
            title="The {column_side} loadings with 95% bands",
            reading="How strongly each {column} takes part in the latent factors, before rotation; "
            "a factor's squared loadings add up to 1. The whiskers come from a block bootstrap. "
            "Where they are wide, the data do not settle which {column}s carry the factor.",
        ),
        Figure(
            "latent_factors",
            "figures._series:plot_rotated_factors",
            ["fit", "panel"],
            batch="inference",
            shown=lambda results: has_latent_factors(results) and has_two_models(results),
            title="The latent factors over time",
            reading=FACTORS_OVER_TIME,
        ),
        Table(
            "column_loadings",
            "_arrangement:column_loadings",
            batch="model",
            shown=_has_column_loadings,
        ),
        Table(
            "rotated_loadings",
            "_arrangement:rotated_loadings",
            batch="model",
            shown=lambda results: has_latent_factors(results) and is_grid(results),
        ),
        Table(
            "rotated_column_loadings",
            "_arrangement:rotated_column_loadings",
            ["fit"],
            batch="model",
            # One factor has no rotation.
            shown=lambda results: results.fit.ranks[1] > 1,
        ),
    ],
)
