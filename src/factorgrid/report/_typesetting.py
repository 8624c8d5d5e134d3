"""Set the declared tables in LaTeX."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from factorgrid.analysis.groups._factor_names import tickers
from factorgrid.report._arrangement import Table
from factorgrid.report._exhibits import declaration
from factorgrid.report._exhibits.catalogue import declared
from factorgrid.report._latex import latex_table
from factorgrid.report._source import Source
from factorgrid.support._files import PathLike, write_text


def arrange(exhibit: declaration.Table, source: Source) -> Table:
    """Arrange a declared table, with a single market's rows under their tickers."""
    table = exhibit.function(source)
    if not (names := tickers(source.panel)):
        return table
    frame = table.frame.rename(columns={"Row": "Ticker"})
    for position in np.flatnonzero(frame.columns.get_level_values(-1) == "Ticker"):
        frame.isetitem(position, frame.iloc[:, position].map(lambda row: names.get(row, row)))
    return replace(table, frame=frame)


TABLES: dict[str, Callable[[Source], Table]] = {
    table.name: partial(arrange, table) for table in declared(declaration.Table) if table.batch
}


def typeset(name: str, source: Source) -> str:
    """Return the LaTeX of one of `TABLES`."""
    table = TABLES[name](source)
    frame = table.frame.copy()
    if table.blocks:
        # A block's name is printed once. The page repeats it, since its rows can be sorted.
        names = frame.iloc[:, 0]
        frame.isetitem(0, names.mask(names == names.shift(), ""))
    return latex_table(
        frame,
        caption=table.title + "." * (not table.title.endswith("?")),
        label=name,
        digits=table.digits,
        note=table.note if len(table.frame) else "This table does not apply to the study.",
        rules=table.rules,
        simulated=source.simulated,
        index=False,
    )


def save_latex(results: Source, paths: Iterable[PathLike]) -> None:
    """Write each of `paths`, such as ``tables/r_squared.tex``."""
    for path in map(Path, paths):
        write_text(path, typeset(path.stem, results))
