"""The exhibits about where the results come from."""

from factorgrid.report._exhibits.declaration import Section, Table, Text

SECTION = Section(
    "Provenance",
    [
        Text("versions", "_appendix:versions", ["provenance"]),
        Table("inputs", "_appendix:inputs", ["provenance"]),
        Table("settings", "_appendix:settings", ["provenance"]),
    ],
)
