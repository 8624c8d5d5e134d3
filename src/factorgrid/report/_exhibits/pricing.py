"""The exhibits about alphas."""

from factorgrid.report._exhibits.declaration import Section

SECTION = Section("Alphas", [])
