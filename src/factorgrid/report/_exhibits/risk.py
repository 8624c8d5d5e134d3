"""The exhibits about the fit as a risk model."""

from factorgrid.report._exhibits.declaration import Section

SECTION = Section("Risk", [])
