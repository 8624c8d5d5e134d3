"""The exhibits about alphas."""

from factorgrid.report._exhibits.conditions import has_returns, names_factors, studies_returns
from factorgrid.report._exhibits.declaration import Figure, Section, Table, Text

SECTION = Section(
    "Alphas and premia",
    [
        Text("alpha_method", "_pricing:method", ["alpha_tests", "panel"]),
        Table("alpha_tests", "_pricing:joint_tests", ["alpha_tests", "panel"], batch="checks"),
        Figure(
            "alphas",
            "figures._pricing:plot_alphas",
            ["alphas", "panel"],
            batch="checks",
            title="The alphas",
            reading="Each mark is one series. Unless it has a black dot, its alpha may be chance.",
        ),
        Table("alphas", "_pricing:alphas", ["alphas", "alpha_tests", "panel"], batch="checks"),
        Table("premia", "_premia:premia", batch="checks"),
    ],
    applies=lambda study: names_factors(study) and studies_returns(study),
    shown=has_returns,
)
