"""The exhibits about R²."""

from factorgrid.report._exhibits.declaration import Figure, Section, Table, Verdict

SECTION = Section(
    "R²",
    [
        Verdict("short_sample", "_findings:short_sample", place=15),
        Verdict("fit", "_findings:fit", place=30),
        Verdict("fair_comparison", "_findings:fair_comparison", place=40),
        Figure(
            "r_squared",
            "figures._scores:plot_r_squared",
            ["r_squared"],
            batch="model",
            title="R² of both models, by rank",
            reading="The share of the variance of standardized returns that each part "
            "reconstructs. The latent factors are read from the same period's returns, so this is "
            "not a forecast, and it tends to rise with the ranks out of sample too. Each part is "
            "scored against the returns, so the parts need not add up.",
        ),
        Figure(
            "comparison",
            "figures._scores:plot_comparison",
            ["comparison"],
            batch="checks",
            title="A fair comparison",
            reading="A model that reads more numbers from each period can reconstruct more of it, "
            "so compare models with similar counts of factor values. The dashed line is this "
            "study's hold-out R²: a filled mark to its right is a model that does better.",
        ),
        Table("r_squared", "_arrangement:r_squared", ["r_squared"], batch="model", folded=True),
        Table("comparison", "_arrangement:comparison", ["comparison"], batch="checks", folded=True),
        Figure(
            "r_squared_gain",
            "figures._scores:plot_r_squared_gain",
            ["r_squared_gain"],
            batch="checks",
            folded=True,
            title="The gain over the pure model",
            reading="This model's rolling R² less the pure model's at the same ranks, with a 95% "
            "block-bootstrap interval. Right of zero, the known factors help. At equal ranks this "
            "model also has more factor values a period.",
        ),
        Table(
            "r_squared_gain",
            "_arrangement:r_squared_gain",
            ["r_squared_gain"],
            batch="checks",
            shown=lambda _: False,
        ),
        Figure(
            "r_squared_windows",
            "figures._scores:plot_rolling_r_squared",
            ["r_squared_windows"],
            batch="checks",
            folded=True,
            title="Rolling R² over time",
            reading="Each point scores one window, at its middle, with a model that was "
            "standardized and fitted on earlier periods only. R² tends to be high when markets "
            "move together.",
        ),
        Figure(
            "r_squared_splits",
            "figures._scores:plot_r_squared_splits",
            ["r_squared_splits"],
            batch="checks",
            folded=True,
            title="Rolling R² in each part of the panel",
            reading="The same rolling fits, scored on one part of the panel at a time. The grey "
            "bar joins the pure model to the model with known factors.",
        ),
    ],
)
