"""The exhibits about the fit as a risk model."""

from factorgrid.report._exhibits.declaration import Figure, Section, Table, Verdict

SECTION = Section(
    "Risk",
    [
        Verdict("backtest", "_risk:backtest_finding", ["backtest"], place=75),
        Figure(
            "backtest",
            "figures._risk:plot_backtest",
            ["backtest"],
            batch="checks",
            title="A backtest of the covariance",
            reading="Each method estimates a covariance from a window of past returns, and its "
            "minimum-variance portfolio is held until the next estimate. This model is refitted "
            "in each window with its own settings. A lower realized volatility is better, so the "
            "model wins where the whole 95% interval lies left of zero. This tests the covariance "
            "and is no strategy: trading costs nothing, and series that survived to the end of "
            "the sample flatter every method.",
        ),
        Table("backtest", "_risk:backtest_table", ["backtest"], batch="checks", folded=True),
    ],
)
