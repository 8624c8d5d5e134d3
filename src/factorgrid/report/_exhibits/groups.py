"""The exhibits about the groups of rows."""

from factorgrid.report._exhibits.declaration import (
    Figure,
    Section,
    Table,
    Text,
    Verdict,
    has_latent_factors,
    has_universe,
)

SECTION = Section(
    "Groups",
    [
        Verdict("groups", "_findings:groups", place=60),
        Text("no_groups", "_notes:no_groups", note=True),
        Figure(
            "rotated_loadings",
            "figures._groups:plot_row_loadings",
            ["rotated_loadings", "groups"],
            batch="model",
            shown=has_latent_factors,
            title="The rotated row loadings, by group",
            reading="Each point is a row, after varimax rotation; points that lie together respond "
            "alike to the latent factors. The grouping rule divides any cloud of points, so look "
            "for gaps between the colours before reading the groups as distinct.",
        ),
        Table(
            "rotated_loadings",
            "_arrangement:rotated_loadings",
            ["rotated_loadings"],
            batch="model",
            shown=lambda _: False,
        ),
        Table(
            "group_centres",
            "_arrangement:group_centres",
            ["group_centres"],
            batch="model",
            shown=has_latent_factors,
        ),
        Figure(
            "group_counts",
            "figures._groups:plot_group_counts",
            ["group_counts"],
            batch="model",
            applies=has_universe,
            shown=has_latent_factors,
            title="Industries by group",
            reading="The number of each industry's rows in each group. The industries play no part "
            "in the grouping, so a line with one dark cell is an industry that the loadings keep "
            "together.",
        ),
        Table(
            "group_counts",
            "_arrangement:group_counts",
            ["group_counts"],
            batch="model",
            applies=has_universe,
            shown=lambda _: False,
        ),
        Figure(
            "silhouette",
            "figures._groups:plot_silhouette",
            ["silhouette"],
            batch="inference",
            shown=has_latent_factors,
            folded=True,
            title="How many groups?",
            reading="The silhouette is near 1 for well separated groups and near 0 for groups that "
            "touch. Agreement with the industries, where there are any, is the adjusted Rand "
            "index: 1 if the groups are the industries and about 0 by chance.",
        ),
        Figure(
            "group_stability",
            "figures._groups:plot_group_stability",
            ["group_stability"],
            batch="inference",
            shown=has_latent_factors,
            folded=True,
            title="How firmly each row belongs to its group",
            reading="The loadings and groups are estimated again on blocks of periods drawn at "
            "random. A row near 100% keeps its group; one near the left could as well be in "
            "another.",
        ),
        Table("members", "_appendix:members", ["groups"], shown=has_latent_factors, folded=True),
    ],
)
