"""The exhibits about R²."""

from factorgrid.report._exhibits.conditions import has_known_factors
from factorgrid.report._exhibits.declaration import Figure, Section, Table, Verdict

SECTION = Section(
    "R²",
    [
        Verdict("fair_comparison", "_verdicts.scores:fair_comparison"),
        Figure(
            "r_squared",
            "figures._scores:plot_r_squared",
            batch="model",
            title="R² by the number of latent factors",
            reading="Filled marks are the ordinary R². The large open marks are the left-out R², "
            "which falls where more factors only add noise. “Rolling” refits as time passes.",
        ),
        Figure(
            "comparison",
            "figures._scores:plot_comparison",
            batch="checks",
            title="A fair comparison",
            reading="The filled marks are the left-out R², which gives a model no credit for "
            "reading more numbers from each period. The dashed line is this study's: a square to "
            "its right is a rival that scores higher, and a disc is this model under another "
            "estimator. A small difference may be chance.",
        ),
        Table("r_squared", "_arrangement:r_squared", batch="model"),
        Table("comparison", "_arrangement:comparison", batch="checks"),
        Figure(
            "r_squared_gain",
            "figures._scores:plot_r_squared_gain",
            batch="checks",
            title="The gain over simpler models",
            reading="This model's rolling R² less a simpler model's, with a 95% block-bootstrap "
            "interval. Right of zero, this model is the better one.",
            remarks={
                has_known_factors: "The gain over the known factors alone is what the latent "
                "factors add; that over the pure model, at the same ranks, is what the known "
                "ones add."
            },
        ),
        Table(
            "r_squared_gain",
            "_arrangement:r_squared_gain",
            batch="checks",
            shown=lambda _: False,
        ),
        Figure(
            "r_squared_windows",
            "figures._scores:plot_rolling_r_squared",
            batch="checks",
            title="Rolling R² over time",
            reading="Each point scores one window, at its middle, with a model that was "
            "standardized and fitted on earlier periods only. R² tends to be high when the series "
            "move together.",
        ),
        Figure(
            "r_squared_splits",
            "figures._scores:plot_r_squared_splits",
            batch="checks",
            title="Rolling R² in each part of the panel",
            reading="The same rolling fits, scored on one part of the panel at a time.",
            remarks={
                has_known_factors: "The grey bar joins the pure model to the model with known "
                "factors."
            },
        ),
    ],
)
