"""How to read each figure, for ``snakemake --report``."""

from typing import NamedTuple

from factorgrid.report._exhibits.catalogue import declared, section_of
from factorgrid.report._exhibits.declaration import Figure


class Caption(NamedTuple):
    """A figure's section of the report, its title, and how to read it."""

    section: str
    title: str
    reading: str


CAPTIONS = {f.name: Caption(section_of(f), f.title, f.reading) for f in declared(Figure)}


def full_caption(name: str, simulated: bool) -> str:
    """Give a figure's title and reading as one paragraph."""
    _, title, reading = CAPTIONS[name]
    return f"{title}{'.' * (not title.endswith('?'))} {reading}{' Simulated data.' * simulated}"
