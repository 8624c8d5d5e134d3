"""The exhibits about the known factors."""

from factorgrid.report._exhibits.declaration import (
    Figure,
    Section,
    Table,
    Text,
    has_industries,
    has_known_factors,
    has_own_exposures,
    has_several_columns,
    names_factors,
)

SECTION = Section(
    "Known factors",
    [
        Text("coefficient_summary", "_verdicts.estimates:coefficient_summary"),
        Figure(
            "coefficients",
            "figures._coefficients:plot_coefficients",
            ["fit", "panel"],
            batch="model",
            title="The coefficients of the known factors",
            reading="A coefficient is the move of a return, in standard deviations, for one "
            "standard deviation of a known factor, with any others held fixed. Blue is positive "
            "and red negative, on one scale.",
            remarks={
                has_own_exposures: "Each region has its own, so read along a line to compare them.",
                lambda results: has_several_columns(results) and not has_own_exposures(results): (
                    "All regions share a row's coefficients."
                ),
                has_industries: "Each line is an industry.",
            },
        ),
        Figure(
            "factors",
            "figures._series:plot_factors",
            ["panel"],
            batch="data",
            folded=True,
            title="The known factors over time",
            reading="Each series has mean 0 and standard deviation 1, and all panels share one "
            "scale.",
        ),
        Figure(
            "coefficient_intervals",
            "figures._coefficients:plot_coefficient_intervals",
            ["standard_errors", "panel"],
            batch="inference",
            folded=True,
            title="The coefficients with 95% intervals",
            reading="Each dot is one coefficient, and each panel has its own scale. The "
            "Driscoll-Kraay intervals allow for correlation within and between periods. They are "
            "not adjusted for their number: about one in twenty would exclude zero if every true "
            "coefficient were zero.",
        ),
        Table(
            "standard_errors",
            "_arrangement:standard_errors",
            ["standard_errors"],
            batch="checks",
            folded=True,
        ),
        Table(
            "coefficients",
            "_arrangement:first_coefficients",
            ["coefficients"],
            batch="model",
            shown=lambda _: False,
        ),
        Table(
            "coefficients_all",
            "_arrangement:coefficients",
            ["coefficients"],
            batch="model",
            folded=True,
            shown=lambda results: not results.has("standard_errors"),
        ),
    ],
    applies=names_factors,
    shown=has_known_factors,
)
