"""``report.html``: the findings, then each section's declared exhibits."""

from collections.abc import Iterator

from factorgrid.report._exhibits.catalogue import SECTIONS
from factorgrid.report._exhibits.declaration import Exhibit, Figure, Section, Table, Text
from factorgrid.report._findings import findings
from factorgrid.report._html import Block, figure_block, note, paragraph, render, table_block
from factorgrid.report._notes import omitted
from factorgrid.report._source import Source, is_shown
from factorgrid.report._wording import counted, listed, pair, period_name, span
from factorgrid.support._files import PathLike, write_text


def write_report(results: Source, path: PathLike) -> None:
    """Write a finished study as one page that needs no other file and no network."""
    sections = {section.title: _section(section, results) for section in SECTIONS}
    page = render(
        {title: blocks for title, blocks in sections.items() if blocks},
        study=results.panel.attrs["study"],
        simulated=results.simulated,
        scope=_scope(results),
        findings=findings(results),
    )
    write_text(path, page)


def _scope(results: Source) -> str:
    panel, fit = results.panel, results.fit
    times, regions = panel["time"].values, panel["column"].values
    return (
        f"{counted(len(times), period_name(times))}, {span(times)}. "
        f"{counted(panel.sizes['row'], 'row')} in {counted(len(regions), 'region')}: "
        f"{listed(regions)}. Known factors: {listed(panel['factor'].values)}. "
        f"Latent ranks {pair(*fit.ranks)}, method {fit.method}."
    )


def _section(section: Section, results: Source) -> list[Block]:
    """Make a section's blocks, the folded ones last. A table's omissions follow its first use."""
    blocks, explained = [], set()
    for exhibit in section.exhibits:
        made = list(_blocks(exhibit, results)) if is_shown(exhibit, results) else []
        for name in exhibit.reads:
            made += map(note, omitted(results, name)) if name not in explained else []
            explained.add(name)
        blocks += [block | {"folded": exhibit.folded} for block in made]
    return sorted(blocks, key=lambda block: block["folded"])


def _blocks(exhibit: Exhibit, results: Source) -> Iterator[Block]:
    if isinstance(exhibit, Figure):
        yield figure_block(results.path(f"{exhibit.name}.png"), exhibit.title, exhibit.reading)
    elif isinstance(exhibit, Table):
        if not (table := exhibit.function(results)).frame.empty:
            yield table_block(table)
    elif isinstance(exhibit, Text):
        texts = exhibit.function(results)
        texts = filter(None, [texts] if isinstance(texts, str) else texts)
        yield from map(note if exhibit.note else paragraph, texts)
