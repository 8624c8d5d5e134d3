"""The exhibits about the latent factors."""

from factorgrid.report._exhibits.declaration import (
    Figure,
    Section,
    Table,
    Text,
    Verdict,
    has_latent_factors,
)

SECTION = Section(
    "Latent factors",
    [
        Verdict("convergence", "_findings:convergence", place=10),
        Verdict("latent_factors", "_findings:latent_factors", place=50),
        Text("loading_summary", "_findings:loading_summary"),
        Text("no_latent_factors", "_notes:no_latent_factors", note=True),
        Table("latent_test", "_arrangement:latent_test", ["latent_test"], batch="checks"),
        Figure(
            "eigenvalues",
            "figures._latent:plot_eigenvalues",
            ["fit"],
            batch="model",
            title="Eigenvalues and their ratios",
            reading="Above, the leading eigenvalues of the matrices that give the row and column "
            "loadings; below, each one's successor divided by it. A ratio well under the others at "
            "j points to j factors. The ratio rule leaves out the shaded ratios, and it never "
            "answers 0. Methods other than the paper's may choose their ranks by another rule.",
        ),
        Figure(
            "column_loadings",
            "figures._latent:plot_column_loadings",
            ["fit", "pure"],
            batch="model",
            shown=lambda results: has_latent_factors(results) and not results.has("column_bands"),
            title="The column loadings of both models",
            reading="How strongly each region takes part in the latent factors. A factor's squared "
            "loadings add up to 1, so the bars compare regions within a panel and do not show how "
            "strong the factor is.",
        ),
        Figure(
            "column_bands",
            "figures._latent:plot_column_loadings",
            ["fit", "pure"],
            batch="inference",
            keywords={"bands": "column_bands"},
            shown=lambda results: has_latent_factors(results) and results.has("column_bands"),
            title="The column loadings with 95% bands",
            reading="How strongly each region takes part in the latent factors; a factor's squared "
            "loadings add up to 1. The whiskers come from a block bootstrap. Where they are wide, "
            "the data do not settle which regions carry the factor.",
        ),
        Figure(
            "latent_factors",
            "figures._series:plot_latent_factors",
            ["fit"],
            batch="inference",
            shown=has_latent_factors,
            folded=True,
            title="The latent factors over time",
            reading="Entry (i, j) belongs to row factor i and column factor j, before rotation. "
            "The factors are identified only up to rotation, so read when they move, not in which "
            "direction.",
        ),
        Table(
            "column_loadings",
            "_arrangement:column_loadings",
            ["column_loadings"],
            batch="model",
            shown=has_latent_factors,
            folded=True,
        ),
    ],
)
