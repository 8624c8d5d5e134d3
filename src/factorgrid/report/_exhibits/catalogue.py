"""All sections in the order of the appendix, and the ways to look an exhibit up."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

from factorgrid.report._exhibits import (
    data,
    forecasts,
    groups,
    known,
    latent,
    pricing,
    provenance,
    risk,
    robustness,
    scores,
    selection,
    variants,
)
from factorgrid.report._exhibits.declaration import Chapter, Exhibit, Figure, Table, Verdict
from factorgrid.report._exhibits.story import CHAPTERS
from factorgrid.report._source import STORED, Source

Kind = TypeVar("Kind", bound=Exhibit)

SECTIONS = [
    module.SECTION
    for module in (
        *(data, known, latent, groups, scores, selection),
        *(pricing, risk, forecasts, robustness, variants, provenance),
    )
]


def declared(kind: type[Kind], study: Mapping[str, Any] | None = None) -> list[Kind]:
    """List the exhibits of one kind: all of them, or those that `study` has."""
    return [
        exhibit
        for section in SECTIONS
        for exhibit in section.exhibits
        if isinstance(exhibit, kind)
        and (study is None or (section.applies(study) and exhibit.applies(study)))
    ]


def story_of(source: Source) -> list[tuple[Chapter, list[Exhibit]]]:
    """List the chapters of a study's story, each with those of its parts that the results allow."""
    figures = {
        exhibit.name: exhibit
        for section in SECTIONS
        for exhibit in section.exhibits
        if isinstance(exhibit, Figure) and section.shown(source)
    }
    chapters: list[tuple[Chapter, list[Exhibit]]] = []
    for chapter in (chapter for chapter in CHAPTERS if chapter.shown(source)):
        parts = [part if isinstance(part, Verdict) else figures.get(part) for part in chapter.parts]
        chapters.append((chapter, [part for part in parts if part and part.is_shown(source)]))
    return chapters


def batches(kind: type[Kind], study: Mapping[str, Any]) -> dict[str, list[Kind]]:
    """Sort a study's exhibits of one kind by the job that writes their files."""
    found: dict[str, list[Kind]] = {}
    for exhibit in declared(kind, study):
        if exhibit.batch:
            found.setdefault(exhibit.batch, []).append(exhibit)
    return found


def section_of(exhibit: Exhibit) -> str:
    """Return the title of an exhibit's section."""
    return next(s.title for s in SECTIONS if any(each is exhibit for each in s.exhibits))


def files_made_from(name: str) -> list[str]:
    """List the figures and LaTeX tables that read an input, as all read the panel."""
    figures, tables = (
        [each.name for each in declared(kind) if name in ("panel", *each.reads)]
        for kind in (Figure, Table)
    )
    drawn = [f"figures/{figure}.{suffix}" for figure in figures for suffix in ("png", "pdf")]
    return drawn + [f"tables/{table}.tex" for table in tables]


def input_files(exhibits: Iterable[Exhibit]) -> list[str]:
    """List the files that `exhibits` read, inside a study's results."""
    names = dict.fromkeys(name for exhibit in exhibits for name in exhibit.reads)
    return [STORED.get(name, f"tables/{name}.csv") for name in names]
