"""The exhibits about the model that validation selects."""

from factorgrid.report._exhibits.declaration import Section

SECTION = Section("The selected model", [])
