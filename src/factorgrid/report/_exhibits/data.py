"""The exhibits about the data and their quality."""

from collections.abc import Mapping
from typing import Any

from factorgrid.report._exhibits.conditions import (
    has_industries,
    has_known_factors,
    has_several_columns,
)
from factorgrid.report._exhibits.declaration import Figure, Section, Table, Text


def _may_change_returns(study: Mapping[str, Any]) -> bool:
    return bool(study.get("extreme_returns") or study.get("clean"))


SECTION = Section(
    "Data and quality",
    [
        Text("all_alarms", "_alarms:all_alarms", ["data_alarms"], note=True),
        Figure(
            "data_structure",
            "figures._structure:plot_data_structure",
            ["panel"],
            batch="data",
            shown=has_several_columns,
            title="The structure of the data",
            reading="Each period is one matrix of {value}s: {rows} by {column}s.",
            remarks={
                has_known_factors: "Beside it are that period's known factors.",
                has_industries: "A number in brackets counts an industry's {rows}. {A_row} is a "
                "slot that each {column} fills with its own stock.",
            },
        ),
        Text("no_universe", "_notes:no_universe", note=True),
        Text("quality_notes", "_appendix:quality_notes", ["data_quality"], note=True),
        Text(
            "changes_note",
            "_alarms:changes_note",
            ["changed_returns"],
            note=True,
            applies=_may_change_returns,
        ),
        Figure(
            "returns",
            "figures._series:plot_returns",
            ["panel"],
            batch="data",
            title="The {value}s over time",
            reading="Standardized {value}s of the {rows} named at the top. The line is their mean "
            "in each period and the band runs from the lowest to the highest. A spike of the line "
            "is a common move; a spike of the band alone comes from few series, and is worth "
            "checking against the source.",
        ),
        Table("summary_statistics", "_arrangement:summary_statistics", batch="data"),
        Table("selection", "_appendix:selection"),
        Table("data_quality", "_appendix:quality"),
        Table("changed_returns", "_alarms:changes", applies=_may_change_returns),
    ],
)
