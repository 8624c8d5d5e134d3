"""The exhibits about alphas."""

from factorgrid.report._exhibits.declaration import Figure, Section, Table, Text, Verdict

SECTION = Section(
    "Alphas",
    [
        Verdict("alphas", "_pricing:finding", ["alpha_tests", "alphas", "panel"], place=70),
        Text("alpha_method", "_pricing:method", ["alpha_tests", "panel"]),
        Table("alpha_tests", "_pricing:joint_tests", ["alpha_tests", "panel"], batch="checks"),
        Figure(
            "alphas",
            "figures._pricing:plot_alphas",
            ["alphas", "panel"],
            batch="checks",
            title="The alphas",
            reading="Each cell is the mean return of one series that the known factors leave "
            "unexplained. Blue is positive and red negative. A dot marks an alpha that differs "
            "from zero after Holm's correction for the number of series; a strong colour without a "
            "dot may be chance.",
        ),
        Table(
            "alphas",
            "_pricing:alphas",
            ["alphas", "alpha_tests", "panel"],
            batch="checks",
            folded=True,
        ),
    ],
    applies=lambda study: bool(study["factor_names"]),
)
