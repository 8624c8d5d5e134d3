"""How to read each figure, for ``snakemake --report``."""

import re
from typing import NamedTuple

from factorgrid.data._layout import Layout
from factorgrid.report._exhibits.catalogue import declared, section_of
from factorgrid.report._exhibits.declaration import Figure
from factorgrid.report._source import Source
from factorgrid.report._wording import only_if, with_full_stop


class Caption(NamedTuple):
    """A figure's section of the report, its title, and how to read it."""

    section: str
    title: str
    reading: str


CAPTIONS = {
    f.name: Caption(section_of(f), *map(Layout().fill, (f.title, f.reading)))
    for f in declared(Figure)
}


def caption_for(figure: Figure, results: Source) -> Caption:
    """Write a figure's caption for one study."""
    remarks = [remark for holds, remark in figure.remarks.items() if holds(results)]
    fill = results.layout.fill
    return Caption(
        section_of(figure), fill(figure.title), fill(" ".join([figure.reading, *remarks]))
    )


def full_caption(name: str, simulated: bool) -> str:
    """Give a figure's title and reading as one paragraph."""
    return _paragraph(CAPTIONS[name], simulated)


def figure_caption(figure: Figure, results: Source) -> str:
    """Give a study's caption as one paragraph."""
    return _paragraph(caption_for(figure, results), results.simulated)


def rst_caption(name: str, results: Source) -> str:
    """Give a study's caption such that neither Jinja nor reStructuredText reads markup into it."""
    figure = next(figure for figure in declared(Figure) if figure.name == name)
    text = " ".join(figure_caption(figure, results).split())
    return re.sub(r"[\\`*_|:@{}%#]", r"\\\g<0>", text)


def _paragraph(caption: Caption, simulated: bool) -> str:
    mark = only_if(simulated, " Simulated data.")
    return f"{with_full_stop(caption.title)} {caption.reading}{mark}"
