"""``report.html``: the opening findings, the story, and an appendix with every other exhibit."""

from collections.abc import Iterator
from itertools import chain

from factorgrid.report._captions import caption_for
from factorgrid.report._exhibits.catalogue import SECTIONS, story_of
from factorgrid.report._exhibits.conditions import has_known_factors, has_own_exposures
from factorgrid.report._exhibits.declaration import Exhibit, Figure, Section, Table, Text
from factorgrid.report._html import (
    Block,
    figure_block,
    finding_block,
    note,
    paragraph,
    render,
    table_block,
)
from factorgrid.report._notes import omitted
from factorgrid.report._references import cited_in, methods
from factorgrid.report._source import Source
from factorgrid.report._typesetting import arrange
from factorgrid.report._verdicts.opening import opening
from factorgrid.support._files import PathLike, write_text

_PROSE = ("text", "note", "reading")  # the fields of a block that may cite a source


def write_report(results: Source, path: PathLike) -> None:
    """Write a finished study as one page that needs no other file and no network."""
    chapters = story_of(results)
    in_story = {id(exhibit) for _, exhibits in chapters for exhibit in exhibits}
    appendix = {s.title: _section(s, results, in_story) for s in SECTIONS if s.shown(results)}
    story = {
        chapter.title: [block for each in exhibits for block in _blocks(each, results)]
        for chapter, exhibits in chapters
    }
    blocks = chain(*story.values(), *appendix.values())
    texts = [block.get(key, "") for block in blocks for key in _PROSE]
    sources = cited_in(" ".join([methods(results), *texts]))
    appendix["References"] = [paragraph(str(text)) for text in (methods(results), *sources)]
    page = render(
        {title: blocks for title, blocks in story.items() if blocks},
        appendix={title: blocks for title, blocks in appendix.items() if blocks},
        details={chapter.title: chapter.details for chapter, _ in chapters},
        study=results.panel.attrs["study"],
        simulated=results.simulated,
        findings=opening(results),
        known=has_known_factors(results),
        own_exposures=has_own_exposures(results),
    )
    write_text(path, page)


def _section(section: Section, results: Source, in_story: set[int]) -> list[Block]:
    """Make a section's blocks. Notes on what a table omits follow the first exhibit to read it."""
    blocks: list[Block] = []
    explained = set()
    for exhibit in section.exhibits:
        if id(exhibit) not in in_story and exhibit.is_shown(results):
            blocks += _blocks(exhibit, results)
        for name in (name for name in exhibit.reads if name not in explained):
            blocks += map(note, omitted(results, name))
            explained.add(name)
    return blocks


def _blocks(exhibit: Exhibit, results: Source) -> Iterator[Block]:
    if isinstance(exhibit, Figure):
        _, title, reading = caption_for(exhibit, results)
        yield figure_block(results.path(f"{exhibit.name}.png"), title, reading)
    elif isinstance(exhibit, Table):
        if not (table := arrange(exhibit, results)).frame.empty:
            yield table_block(table)
    elif isinstance(exhibit, Text):
        texts = exhibit.function(results)
        texts = filter(None, [texts] if isinstance(texts, str) else texts)
        yield from map(note if exhibit.note else paragraph, texts)
    elif finding := exhibit.function(results):
        yield finding_block(finding.verdict, finding.evidence)
