"""The exhibits about the fit as a risk model."""

from factorgrid.report._exhibits.conditions import has_returns, studies_returns
from factorgrid.report._exhibits.declaration import Figure, Section, Table

SECTION = Section(
    "The backtest",
    [
        Figure(
            "backtest",
            "figures._risk:plot_backtest",
            batch="checks",
            title="A backtest of the covariance",
            reading="Lower realized volatility is better: the factor covariance, which does not "
            "depend on the fitted model, wins where the 95% interval lies left of zero. Shrinkage "
            "pulls a sample covariance towards a simpler one. Trading costs are ignored.",
        ),
        Table("backtest", "_risk:backtest_table", batch="checks"),
    ],
    applies=studies_returns,
    shown=has_returns,
)
