"""The rotated loadings along both sides of a grid."""

from itertools import cycle
from typing import Any

from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from factorgrid.analysis.groups._factor_names import are_numbered
from factorgrid.analysis.groups._factor_portfolios import NamedFactors
from factorgrid.analysis.groups._rotation import Rotation
from factorgrid.data._layout import Layout
from factorgrid.report._style import MARKERS, PALETTE, AxesLike, finish, full_width, panels, styled
from factorgrid.report.figures._axes import (
    MOST_LABELS,
    NameAxis,
    colour_bar,
    heat_map,
    name_columns,
    nothing_to_draw,
    zero_line,
)
from factorgrid.report.figures._inputs import drawn_layout, is_simulated
from factorgrid.report.figures._ticks import round_y_ticks

_MOST_LINES = 4  # more factors than this are a heat map


@styled
def plot_side_loadings(fit: Any, *, ax: AxesLike = None) -> Figure:
    """Draw the rotated loadings along the rows and along the columns, each in its own order.

    Parameters
    ----------
    fit : MatrixFactorFit or Rotation
        A fit's factors are rotated by varimax, named and ordered by strength. A side of length one
        is left out.
    ax : Axes or one Axes a side, optional

    Returns
    -------
    Figure
    """
    if isinstance(fit, Rotation):
        rows, columns = fit.rows, fit.columns
    else:
        named = NamedFactors(fit)
        rows, columns = named.rows.loadings, named.columns.loadings
    layout, simulated = drawn_layout(rows), is_simulated(False, rows)
    both = enumerate([rows, columns])
    titles = "{Row_side} loadings", "{Column_side} loadings"
    tables = {side: table for side, table in both if len(table) > 1 and table.shape[1]}
    if not tables:
        return nothing_to_draw(ax, "The fit has no loadings to compare.", simulated)
    as_lines = max(table.shape[1] for table in tables.values()) <= _MOST_LINES
    height = 2.5 if as_lines else 1.4 + 0.22 * max(table.shape[1] for table in tables.values())
    figure, axes = panels(ax, 1, len(tables), height=height, sharey=as_lines)
    limit, keys, depths = max(table.abs().max(axis=None) for table in tables.values()), {}, []
    names = dict.fromkeys(name for table in tables.values() for name in table)
    looks = dict(zip(names, zip(cycle(PALETTE), cycle(MARKERS)), strict=False))
    for plot, (side, table) in zip(axes[0], tables.items(), strict=True):
        if as_lines:
            for name in table:
                colour, marker = looks[name]
                look: dict[str, Any] = {"color": colour, "marker": marker}
                if len(table) > MOST_LABELS:
                    look["marker"] = ""
                elif not are_numbered(table.index.astype(str)):  # a line would suggest an order
                    look["linestyle"] = ""
                (keys[name],) = plot.plot(table[name].to_numpy(), **look)
            zero_line(plot, upright=False)
            round_y_ticks(plot, 6)
            plot.grid(axis="y")
        else:
            mesh = heat_map(plot, table.to_numpy().T, Normalize(-limit, limit))
            NameAxis.of(table.columns).apply(plot)
        room = full_width() / len(tables) - 0.8
        depths.append(name_columns(plot, Layout.of(rows).short(table.index), room))
        plot.set_title(layout.fill(titles[side]))
        plot.set_xlabel(layout.headings[side] if layout.is_grid else "")
    if ax is None:
        figure.set_figheight(height + max(depths) - 0.1)
    if as_lines:
        axes[0, 0].set_ylabel("Rotated loading")
    else:
        colour_bar(mesh, axes[0], "Rotated loading")
    return finish(axes[0, -1], simulated, keys)
