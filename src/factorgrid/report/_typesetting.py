"""Typeset the declared tables in LaTeX."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from factorgrid.analysis.groups._factor_names import tickers
from factorgrid.report._arrangement import Tabular
from factorgrid.report._exhibits import declaration
from factorgrid.report._exhibits.catalogue import declared
from factorgrid.report._latex import Latex, latex_table
from factorgrid.report._source import Source
from factorgrid.report._wording import sample_note, with_full_stop
from factorgrid.support._files import PathLike, write_text


def arrange(exhibit: declaration.Table, source: Source) -> Tabular:
    """Arrange a declared table, with a single market's rows under their tickers."""
    table = exhibit.function(source)
    if not (names := tickers(source.panel)):
        return table
    frame = table.frame.rename(columns={"Row": "Ticker"})
    for position in np.flatnonzero(frame.columns.get_level_values(-1) == "Ticker"):
        frame.isetitem(position, frame.iloc[:, position].map(lambda row: names.get(row, row)))
    return replace(table, frame=frame)


TABLES: dict[str, Callable[[Source], Tabular]] = {
    table.name: partial(arrange, table) for table in declared(declaration.Table) if table.batch
}


def typeset(
    name: str,
    source: Source,
    *,
    digits: int | Mapping[Hashable, int] | None = None,
    stars: bool | None = None,
    caption: str | Latex | None = None,
    label: str | None = None,
) -> str:
    """Return the LaTeX of one of `TABLES`. `Study.latex` describes the options."""
    table, style = TABLES[name](source), source.presentation
    frame, panels = table.frame, []
    if table.has_panels:
        # The page keeps the panels' titles as a column, since its rows can be sorted.
        frame, panels = frame.iloc[:, 1:], frame.iloc[:, 0].tolist()
    note = table.note if len(frame) else "This table does not apply to the study."
    sample = sample_note(source.panel["time"].values, source.layout, style.currency, table.data)
    return latex_table(
        frame,
        caption=with_full_stop(table.title) if caption is None else caption,
        label=label or name,
        digits=table.digits if digits is None else digits,
        note=f"{note} {sample}",
        rules=table.rules,
        simulated=source.simulated,
        index=False,
        panels=panels,
        stars=table.p_values if (style.stars if stars is None else stars) else None,
    )


def save_latex(results: Source, paths: Iterable[PathLike]) -> None:
    """Write each of `paths`, such as ``tables/r_squared.tex``."""
    for path in map(Path, paths):
        write_text(path, typeset(path.stem, results))
