"""The exhibits about the runs with other settings."""

from factorgrid.report._exhibits.conditions import has_several_columns
from factorgrid.report._exhibits.declaration import Figure, Section, Table, Verdict

SECTION = Section(
    "Robustness",
    [
        Verdict("robustness", "_verdicts.checks:robustness"),
        Figure(
            "robustness",
            "figures._checks:plot_robustness",
            batch="checks",
            title="The results under other settings",
            reading="Each line repeats the study with one change; the dashed lines are the study's "
            "own R² in sample and its left-out R² on any hold-out. The distance between a run's "
            "loadings and the study's is 0 if they span the same space and 1 if they are "
            "orthogonal.",
        ),
        Figure(
            "robustness_loadings",
            "figures._checks:plot_robustness_loadings",
            batch="checks",
            shown=has_several_columns,
            title="The {column_side} loadings under other settings",
            reading="Each line is the first {column_side} factor of one run, with the sign that is "
            "closer to the first line. A pattern that holds down the whole figure survives each of "
            "these changes.",
        ),
        Table("robustness", "_arrangement:robustness", batch="checks"),
    ],
)
