"""The exhibits about the known factors."""

from factorgrid.report._exhibits.conditions import (
    has_industries,
    has_known_factors,
    has_own_exposures,
    names_factors,
)
from factorgrid.report._exhibits.declaration import Figure, Section, Table, Text

SECTION = Section(
    "Known factors",
    [
        Text("coefficient_summary", "_verdicts.estimates:coefficient_summary"),
        Figure(
            "coefficients",
            "figures._coefficients:plot_coefficients",
            ["fit", "panel"],
            batch="model",
            title="Exposures to the known factors",
            reading="The bar gives the scale, which is centred on zero.",
            remarks={
                has_own_exposures: "Each {column} has its own.",
                has_industries: "Each line is an industry.",
            },
        ),
        Figure(
            "factors",
            "figures._series:plot_factors",
            ["panel"],
            batch="data",
            title="The known factors over time",
            reading="Each series has mean 0 and standard deviation 1, and all panels share one "
            "scale.",
        ),
        Figure(
            "coefficient_intervals",
            "figures._coefficients:plot_coefficient_intervals",
            ["standard_errors", "panel"],
            batch="inference",
            title="The coefficients with 95% intervals",
            reading="Each dot is one coefficient, and each panel has its own scale. The "
            "Driscoll-Kraay intervals allow for correlation within and between periods. They are "
            "not adjusted for their number: about one in twenty would exclude zero if every true "
            "coefficient were zero.",
        ),
        Table("betas", "_arrangement:betas"),
        Table(
            "standard_errors",
            "_arrangement:standard_errors",
            ["standard_errors", "fit"],
            batch="checks",
        ),
        Table(
            "coefficients",
            "_arrangement:first_coefficients",
            ["coefficients", "fit"],
            batch="model",
            shown=lambda _: False,
        ),
        Table(
            "coefficients_all",
            "_arrangement:coefficients",
            ["coefficients", "fit"],
            batch="model",
            shown=lambda results: not results.has("standard_errors"),
        ),
    ],
    applies=names_factors,
    shown=has_known_factors,
)
