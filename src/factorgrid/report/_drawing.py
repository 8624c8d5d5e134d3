"""Draw the declared figures."""

import inspect
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from factorgrid.report._captions import rst_caption
from factorgrid.report._exhibits.catalogue import declared
from factorgrid.report._exhibits.declaration import Figure
from factorgrid.report._source import Source
from factorgrid.report._style import house_style
from factorgrid.report.figures._saving import save_figure
from factorgrid.support._files import PathLike, write_text

if TYPE_CHECKING:
    import matplotlib.figure

Drawing = Callable[[Source], "matplotlib.figure.Figure"]


def prepare(figure: Figure, source: Source) -> Callable[..., "matplotlib.figure.Figure"]:
    """Gather a figure's inputs. The result takes its further options, and draws it."""
    plot = figure.function
    keywords: dict[str, Any] = {key: source.input(name) for key, name in figure.keywords.items()}
    if "simulated" in inspect.signature(plot).parameters:
        keywords["simulated"] = source.simulated
    in_study_style = house_style(source.presentation)  # used as a decorator
    return in_study_style(partial(plot, *map(source.input, figure.inputs), **keywords))


def _draw(figure: Figure, source: Source) -> "matplotlib.figure.Figure":
    return prepare(figure, source)()


FIGURES: dict[str, Drawing] = {figure.name: partial(_draw, figure) for figure in declared(Figure)}


def save_figures(results: Source, paths: Iterable[PathLike]) -> None:
    """Write each of `paths`, such as ``figures/returns.pdf``, drawing every figure once.

    A path that ends in ``.rst`` gets the figure's caption, for ``snakemake --report``.
    """
    by_name = defaultdict(list)
    for path in map(Path, paths):
        if path.suffix == ".rst":
            write_text(path, rst_caption(path.stem, results) + "\n")
        else:
            by_name[path.stem].append(path)
    for name, targets in by_name.items():
        save_figure(FIGURES[name](results), *targets)
