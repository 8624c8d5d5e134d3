"""The exhibits about forecasts."""

from factorgrid.report._exhibits.conditions import has_closing_times, has_several_markets
from factorgrid.report._exhibits.declaration import Figure, Section, Table, Verdict

SECTION = Section(
    "Forecasts",
    [
        Verdict("forecasts", "_verdicts.checks:forecasts"),
        Figure(
            "forecasts",
            "figures._checks:plot_forecasts",
            batch="checks",
            title="True forecasts, one period ahead",
            reading="The share of the benchmark's squared error that the forecast removes on the "
            "hold-out, in unstandardized {value}s; left of zero the benchmark wins. A filled mark "
            "beats it in a one-sided Diebold-Mariano test at 5%, not corrected for their number.",
            remarks={
                has_closing_times: "A gain that needs other {column}s' {value}s may only reflect "
                "markets closing at different times."
            },
        ),
        Table("forecasts", "_arrangement:forecasts", batch="checks"),
        Table("forecast_timing", "_arrangement:forecast_timing", shown=has_several_markets),
    ],
)
