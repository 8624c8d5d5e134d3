"""``report.html``: the findings, then each section's declared exhibits."""

from collections.abc import Iterator

from factorgrid.report._captions import caption_for
from factorgrid.report._exhibits.catalogue import SECTIONS
from factorgrid.report._exhibits.declaration import (
    Exhibit,
    Figure,
    Section,
    Table,
    Text,
    has_known_factors,
    has_own_exposures,
)
from factorgrid.report._findings import findings
from factorgrid.report._html import Block, figure_block, note, paragraph, render, table_block
from factorgrid.report._notes import omitted
from factorgrid.report._sides import Sides
from factorgrid.report._source import Source, is_shown
from factorgrid.report._wording import counted, listed, pair, period_name, span
from factorgrid.support._files import PathLike, write_text


def write_report(results: Source, path: PathLike) -> None:
    """Write a finished study as one page that needs no other file and no network."""
    sections = {s.title: _section(s, results) for s in SECTIONS if s.shown(results)}
    page = render(
        {title: blocks for title, blocks in sections.items() if blocks},
        study=results.panel.attrs["study"],
        simulated=results.simulated,
        scope=_scope(results),
        findings=findings(results),
        known=has_known_factors(results),
        own_exposures=has_own_exposures(results),
    )
    write_text(path, page)


def _scope(results: Source) -> str:
    panel, fit, sides = results.panel, results.fit, Sides.of(results.panel)
    times, columns = panel["time"].values, panel["column"].values
    rows, regions = counted(panel.sizes["row"], "row"), counted(len(columns), "region")
    shape = (
        sides.say(f"{rows} by {regions}") if sides else f"{rows} in {regions}: {listed(columns)}"
    )
    returns = " Returns are in excess of the risk-free rate." * bool(
        panel.attrs.get("excess_returns")
    )
    known = "No known factors"
    if has_known_factors(results):
        known = f"Known factors: {listed(panel['factor'].values)}"
        known += sides.say(", with exposures for each region") * has_own_exposures(results)
    grouped = ", with equal loadings within an industry" * (fit.options.row_groups is not None)
    return (
        f"{counted(len(times), period_name(times))}, {span(times)}. {shape}.{returns} {known}. "
        f"Latent ranks {pair(*fit.ranks)}{grouped}, method {fit.method}."
    )


def _section(section: Section, results: Source) -> list[Block]:
    """Make a section's blocks, the folded ones last. A table's omissions follow its first use."""
    blocks, explained = [], set()
    for exhibit in section.exhibits:
        folded = exhibit.folded(results) if callable(exhibit.folded) else exhibit.folded
        if is_shown(exhibit, results):
            blocks += [block | {"folded": folded} for block in _blocks(exhibit, results)]
        for name in (name for name in exhibit.reads if name not in explained):
            # What is missing from a table that is there is a detail.
            detail = folded or results.has(name)
            blocks += [note(text) | {"folded": detail} for text in omitted(results, name)]
            explained.add(name)
    return sorted(blocks, key=lambda block: block["folded"])


def _blocks(exhibit: Exhibit, results: Source) -> Iterator[Block]:
    if isinstance(exhibit, Figure):
        _, title, reading = caption_for(exhibit, results)
        yield figure_block(results.path(f"{exhibit.name}.png"), title, reading)
    elif isinstance(exhibit, Table):
        if not (table := exhibit.function(results)).frame.empty:
            yield table_block(table)
    elif isinstance(exhibit, Text):
        texts = exhibit.function(results)
        texts = filter(None, [texts] if isinstance(texts, str) else texts)
        yield from map(note if exhibit.note else paragraph, texts)
