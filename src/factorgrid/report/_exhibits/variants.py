"""The exhibits about the variants that the study file names."""

from factorgrid.report._exhibits.declaration import Section, Table, Verdict

SECTION = Section(
    "Variants",
    [
        Verdict("variants", "_variants:finding", ["variants"]),
        Table("variants", "_variants:table", batch="variants"),
    ],
    applies=lambda study: bool(study.get("variants")),
)
