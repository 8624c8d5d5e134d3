"""The exhibits about the known factors."""

from factorgrid.report._exhibits.declaration import Figure, Section, Table, Text

SECTION = Section(
    "Known factors",
    [
        Text("coefficient_summary", "_findings:coefficient_summary"),
        Figure(
            "coefficients",
            "figures._coefficients:plot_coefficients",
            ["fit", "panel"],
            batch="model",
            title="The coefficients of the known factors",
            reading="A coefficient is the move of a row's return, in standard deviations, for one "
            "standard deviation of a factor of its own region; all regions share it. Blue is "
            "positive and red negative, on one scale. Where there are industries, each line is "
            "one, with its rows in the panel's order and their mean.",
        ),
        Figure(
            "factors",
            "figures._series:plot_factors",
            ["panel"],
            batch="data",
            folded=True,
            title="The known factors in each region",
            reading="Each series has mean 0 and standard deviation 1, and all panels share one "
            "scale. Read down a column to see whether a factor's turbulent periods coincide across "
            "regions.",
        ),
        Figure(
            "coefficient_intervals",
            "figures._coefficients:plot_coefficient_intervals",
            ["standard_errors", "panel"],
            batch="inference",
            folded=True,
            title="The coefficients with 95% intervals",
            reading="Each dot is one row's coefficient, and each panel has its own scale. The "
            "Driscoll-Kraay intervals allow for correlation across regions and over time. They are "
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
)
