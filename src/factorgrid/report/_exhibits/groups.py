"""The exhibits about the groups of rows."""

from factorgrid.report._exhibits.conditions import has_industries, has_latent_factors, has_universe
from factorgrid.report._exhibits.declaration import Figure, Section, Table, Text

SECTION = Section(
    "Groups",
    [
        Text("no_groups", "_notes:no_groups", note=True),
        Figure(
            "rotated_loadings",
            "figures._groups:plot_grouped_loadings",
            ["fit", "groups", "panel"],
            batch="model",
            shown=has_latent_factors,
            title="The rotated {row_side} loadings, by group",
            reading="The grouping rule divides any set of {rows}, so look for clear gaps between "
            "the groups.",
            remarks={
                lambda results: results.fit.ranks[0] <= 3: "Each point is {a_row}.",
                lambda results: results.fit.ranks[0] > 3: "Each band is a group, with a stripe "
                "for each of its {rows} and their number in brackets.",
            },
        ),
        Table(
            "group_centres",
            "_arrangement:group_centres",
            batch="model",
            shown=has_latent_factors,
        ),
        Figure(
            "group_counts",
            "figures._groups:plot_group_counts",
            batch="model",
            applies=has_universe,
            shown=has_latent_factors,
            title="Industries by group",
            reading="The number of each industry's {rows} in each group.",
            remarks={
                lambda results: results.fit.options.row_groups is not None: "This model gives an "
                "industry's {rows} equal loadings, so it keeps every industry together."
            },
        ),
        Table(
            "group_counts",
            "_arrangement:group_counts",
            batch="model",
            applies=has_universe,
            shown=lambda _: False,
        ),
        Figure(
            "silhouette",
            "figures._groups:plot_silhouette",
            batch="inference",
            shown=has_latent_factors,
            title="How many groups?",
            reading="The silhouette is near 1 for well separated groups and near 0 for groups that "
            "touch.",
            remarks={
                has_industries: "Agreement with the industries is the adjusted Rand index: 1 if "
                "the groups are the industries and about 0 by chance."
            },
        ),
        Figure(
            "group_stability",
            "figures._groups:plot_group_stability",
            batch="inference",
            shown=has_latent_factors,
            title="How firmly each {row} belongs to its group",
            reading="The loadings and groups are estimated again on blocks of periods drawn at "
            "random. {A_row} near 100% keeps its group; one below 50% is more often "
            "outside it.",
        ),
        Table("members", "_appendix:members", ["groups"], shown=has_latent_factors),
    ],
)
