"""``fit.plot``: the declared figures whose inputs a fit can give."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from factorgrid.model._fit import MatrixFactorFit
from factorgrid.model._on_demand import OnDemand, is_within_reach
from factorgrid.report._drawing import prepare
from factorgrid.report._exhibits import declaration
from factorgrid.report._exhibits.catalogue import declared

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FIGURES = {f.name: f for f in declared(declaration.Figure) if is_within_reach(f)}


class Plots:
    """A method for each of a study's figures that needs only a fit, under the figure's name.

    Each takes ``ax``, the other options of its function in `factorgrid.report.figures`, and the
    settings of the analysis behind it: ``count`` and ``method`` for groups; ``draws``, ``block``
    and ``seed`` for a bootstrap; ``window``, ``step`` and ``expanding`` for rolling scores;
    ``holdout`` and ``ranks`` for the others.
    """

    def __init__(self, fit: MatrixFactorFit) -> None:
        self._fit = fit

    def groups(self, count: Any = 4, **settings: Any) -> "Figure":
        """Draw the rotated row loadings in `count` groups, or in those of ``fit.groups()``."""
        return self.rotated_loadings(count=count, **settings)

    def loadings(self, criterion: str = "varimax", **options: Any) -> "Figure":
        """Draw the rotated row loadings as a heat map, which suits many factors."""
        from factorgrid.report.figures._selection import plot_loading_map

        options.setdefault("industries", self._fit.sample.industries)
        return plot_loading_map(self._fit.rotate(criterion).rows, **options)

    def __getattr__(self, name: str) -> Callable[..., "Figure"]:
        if name not in _FIGURES:
            raise AttributeError(f"fit.plot has no {name!r}. Choose from {', '.join(dir(self))}.")
        figure = _FIGURES[name]

        def draw(**settings: Any) -> "Figure":
            source = OnDemand(self._fit, settings)
            plot = prepare(figure, source)
            return plot(**source.other_settings)

        draw.__name__, draw.__doc__ = name, f"{figure.title}\n\n{figure.reading}"
        return draw

    def __dir__(self) -> list[str]:
        return [*_FIGURES, "groups", "loadings"]

    def __repr__(self) -> str:
        return f"fit.plot draws: {', '.join(dir(self))}"
