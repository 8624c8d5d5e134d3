"""How to read each figure, for the page and for ``snakemake --report``.

A caption must be true of every study, so it describes the drawing and never the result.
"""

from typing import NamedTuple


class Caption(NamedTuple):
    """A figure's section of the report, its title, and how to read it."""

    section: str
    title: str
    reading: str


CAPTIONS = {
    "data_structure": Caption(
        "Data and quality",
        "The structure of the data",
        "Each period is one matrix of returns, with a column for each region, and one matrix of "
        "known factors with the same columns. A row is a slot that each region fills with its own "
        "stock or portfolio; a number in brackets counts an industry's rows.",
    ),
    "returns": Caption(
        "Data and quality",
        "Returns in each region",
        "Standardized returns of the rows named above the panels. The line is their mean in each "
        "period and the band runs from the lowest to the highest. A spike of the line is a common "
        "move; a spike of the band alone is one stock's, and worth checking against the source.",
    ),
    "factors": Caption(
        "Known factors",
        "The known factors in each region",
        "Each series has mean 0 and standard deviation 1, and all panels share one scale. Read "
        "down a column to see whether a factor's turbulent periods coincide across regions.",
    ),
    "coefficients": Caption(
        "Known factors",
        "The coefficients of the known factors",
        "A coefficient is the move of a row's return, in standard deviations, for one standard "
        "deviation of a factor of its own region; all regions share it. Blue is positive and red "
        "negative, on one scale. Where there are industries, each line is one, with its rows in "
        "the panel's order and their mean.",
    ),
    "coefficient_intervals": Caption(
        "Known factors",
        "The coefficients with 95% intervals",
        "Each dot is one row's coefficient, and each panel has its own scale. The Driscoll-Kraay "
        "intervals allow for correlation across regions and over time. They are not adjusted for "
        "their number: about one in twenty would exclude zero if every true coefficient were zero.",
    ),
    "eigenvalues": Caption(
        "Latent factors",
        "Eigenvalues and their ratios",
        "Above, the leading eigenvalues of the matrices that give the row and column loadings; "
        "below, each one's successor divided by it. A ratio well under the others at j points to j "
        "factors. The ratio rule leaves out the shaded ratios, and it never answers 0. Methods "
        "other than the paper's may choose their ranks by another rule.",
    ),
    "latent_factors": Caption(
        "Latent factors",
        "The latent factors over time",
        "Entry (i, j) belongs to row factor i and column factor j, before rotation. The factors "
        "are identified only up to rotation, so read when they move, not in which direction.",
    ),
    "column_loadings": Caption(
        "Latent factors",
        "The column loadings of both models",
        "How strongly each region takes part in the latent factors. A factor's squared loadings "
        "add up to 1, so the bars compare regions within a panel and do not show how strong the "
        "factor is.",
    ),
    "column_bands": Caption(
        "Latent factors",
        "The column loadings with 95% bands",
        "How strongly each region takes part in the latent factors; a factor's squared loadings "
        "add up to 1. The whiskers come from a block bootstrap. Where they are wide, the data do "
        "not settle which regions carry the factor.",
    ),
    "rotated_loadings": Caption(
        "Groups",
        "The rotated row loadings, by group",
        "Each point is a row, after varimax rotation; points that lie together respond alike to "
        "the latent factors. The grouping rule divides any cloud of points, so look for gaps "
        "between the colours before reading the groups as distinct.",
    ),
    "group_counts": Caption(
        "Groups",
        "Industries by group",
        "The number of each industry's rows in each group. The industries play no part in the "
        "grouping, so a line with one dark cell is an industry that the loadings keep together.",
    ),
    "silhouette": Caption(
        "Groups",
        "How many groups?",
        "The silhouette is near 1 for well separated groups and near 0 for groups that touch. "
        "Agreement with the industries, where there are any, is the adjusted Rand index: 1 if the "
        "groups are the industries and about 0 by chance.",
    ),
    "group_stability": Caption(
        "Groups",
        "How firmly each row belongs to its group",
        "The loadings and groups are estimated again on blocks of periods drawn at random. A row "
        "near 100% keeps its group; one near the left could as well be in another.",
    ),
    "r_squared": Caption(
        "R²",
        "R² of both models, by rank",
        "The share of the variance of standardized returns that each part reconstructs. The latent "
        "factors are read from the same period's returns, so this is not a forecast, and it tends "
        "to rise with the ranks out of sample too. Each part is scored against the returns, so the "
        "parts need not add up.",
    ),
    "r_squared_gain": Caption(
        "R²",
        "The gain over the pure model",
        "This model's rolling R² less the pure model's at the same ranks, with a 95% "
        "block-bootstrap interval. Right of zero, the known factors help. At equal ranks this "
        "model also has more factor values a period.",
    ),
    "r_squared_windows": Caption(
        "R²",
        "Rolling R² over time",
        "Each point scores one window, at its middle, with a model that was standardized and "
        "fitted on earlier periods only. R² tends to be high when markets move together.",
    ),
    "r_squared_splits": Caption(
        "R²",
        "Rolling R² in each part of the panel",
        "The same rolling fits, scored on one part of the panel at a time. The grey bar joins the "
        "pure model to the model with known factors.",
    ),
    "comparison": Caption(
        "R²",
        "A fair comparison",
        "A model that reads more numbers from each period can reconstruct more of it, so compare "
        "models with similar counts of factor values. The dashed line is this study's hold-out R²: "
        "a filled mark to its right is a model that does better.",
    ),
    "forecasts": Caption(
        "Forecasts",
        "True forecasts, one period ahead",
        "The share of the benchmark's squared error that the forecast removes on the hold-out, in "
        "unstandardized returns; left of zero the benchmark wins. A filled mark beats it in a "
        "one-sided Diebold-Mariano test at 5%. A gain that needs other regions' returns may only "
        "reflect markets closing at different times.",
    ),
    "robustness": Caption(
        "Robustness",
        "The results under other settings",
        "Each line repeats the study with one change; the dashed lines are the study's own R². The "
        "distance between a run's loadings and the study's is 0 if they span the same space and 1 "
        "if they are orthogonal.",
    ),
    "robustness_loadings": Caption(
        "Robustness",
        "The column loadings under other settings",
        "Each line is the first column factor of one run, with the sign that is closer to the "
        "first line. A pattern that holds down the whole figure does not depend on these settings.",
    ),
}


def full_caption(name: str, simulated: bool) -> str:
    """Give a figure's title and reading as one paragraph."""
    _, title, reading = CAPTIONS[name]
    return f"{title}{'.' * (not title.endswith('?'))} {reading}{' Simulated data.' * simulated}"
