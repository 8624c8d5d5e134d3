"""A diagram of the panel: what a row, a column and a period are."""

import math
from collections.abc import Sequence
from itertools import groupby
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from factorgrid.data._layout import Layout, capitalized
from factorgrid.report._style import (
    GREY,
    INK,
    SMALL,
    WIDTH,
    column_colours,
    finish,
    full_width,
    panels,
    region_colours,
    styled,
)
from factorgrid.report._text import FONT_SIZE, side_by_side, text_width, wrap
from factorgrid.report._wording import counted, period_name, span
from factorgrid.report.figures._inputs import as_panel, drawn_layout, shares_factors

if TYPE_CHECKING:
    import xarray as xr

# The drawing's units are inches, from its top left corner.
TOP, LINE, SHEET = 0.62, 0.2, 0.06
GRID_WIDTH, MOST_LINES = 1.85, 16


@styled
def plot_data_structure(panel: "xr.Dataset", *, ax: Axes | None = None) -> Figure:
    """Draw the panel as a stack of matrices, one a period, beside the stack of known factors.

    Parameters
    ----------
    panel : xarray.Dataset
        As `load_panel` returns it.
    ax : Axes, optional
        Where to draw. It should be about 6.5 × 4.5 inches.

    Returns
    -------
    Figure
    """
    panel = as_panel(panel)
    regions = Layout.of(panel).short(panel["column"].values)
    bands = _bands(panel)
    factors = _shortened([(str(name), 1) for name in panel["factor"].values], 7)
    layout = drawn_layout(panel)
    colours = column_colours(regions, layout)
    lists_first_row = "industry" in panel.coords and "ticker" in panel.coords and len(regions) > 1
    left = 0.1 + min(1.75, max(text_width(name, SMALL) for name, _ in bands))
    left += (1.85 - left) / 2
    if not factors and not lists_first_row:  # centre the only stack
        left += 1.0
    right = WIDTH - GRID_WIDTH - 0.3
    depth = _heading_depth(regions)
    key_top = TOP + LINE * len(factors) + depth + 0.35
    line = max(LINE, min(0.4, 2.6 / len(bands)))
    stack_bottom = TOP + line * len(bands) + depth
    key_height = 0.17 * (len(regions) + 1) if lists_first_row else 0
    bottom = max(stack_bottom, key_top + key_height) + 0.35
    if layout.is_grid:
        bottom += 0.2

    _, axes = panels(ax, height=(bottom + 0.1) * full_width() / WIDTH)
    ax = axes[0, 0]
    assert ax is not None
    ax.set(xlim=(0, WIDTH), ylim=(bottom, 0))
    ax.set_axis_off()
    _stack(ax, left, bands, colours, line, 1.75)
    sizes = f"{counted(panel.sizes['row'], 'row')} × {counted(len(regions), 'region')}"
    if layout.is_grid:
        sizes = f"{panel.sizes['row']:,} × {len(regions)}"
        row, column = layout.headings
        beside = left - 0.25 - min(1.5, max(text_width(name, SMALL) for name, _ in bands))
        _write(ax, beside, TOP + line * len(bands) / 2, row, ha="center", va="center", rotation=90)
        _write(ax, left + GRID_WIDTH / 2, stack_bottom + 0.1, column, ha="center")
    values = capitalized(f"{Layout.of(panel).value}s")
    _write(ax, left, 0.1, rf"{values} $\mathbf{{Y}}_t$: {sizes}", size=FONT_SIZE)
    period = period_name(panel["time"].values)
    _time_arrow(ax, left)
    if factors:
        columns = {"Shared by all columns": GREY} if shares_factors(panel) else colours
        _stack(ax, right, factors, columns, LINE, 0.55)
        sizes = f"{panel.sizes['factor']} × {len(columns)}"
        _write(ax, right, 0.1, rf"Known factors $\mathbf{{X}}_t$: {sizes}", size=FONT_SIZE)
    if lists_first_row:
        _first_row(ax, panel, right, key_top)
    footer = (
        f"One sheet a {period}: {panel.sizes['time']:,} {period}s, {span(panel['time'].values)}"
    )
    _write(ax, WIDTH / 2, bottom - 0.1, footer, ha="center", color=GREY)
    for text in ax.texts:  # the diagram is laid out at the default width, and scaled as a whole
        text.set_fontsize(float(text.get_fontsize()) * full_width() / WIDTH)
    return finish(ax, panel.attrs.get("simulated"))


def _bands(panel: "xr.Dataset") -> list[tuple[str, int]]:
    """Name the bands of the grid, industries or single rows, with the rows in each."""
    if "industry" not in panel.coords:
        return _shortened([(row, 1) for row in Layout.of(panel).short(panel["row"].values)], 12)
    sizes = [(name, len(list(rows))) for name, rows in groupby(panel["industry"].values)]
    return _shortened([(f"{name} ({size})", size) for name, size in sizes], MOST_LINES)


def _shortened(bands: list[tuple[str, int]], most: int) -> list[tuple[str, int]]:
    if len(bands) <= most:
        return bands
    return [*bands[: most - 2], (f"{len(bands) - most + 1:,} more", 0), bands[-1]]


def _stack(
    ax: Axes,
    left: float,
    bands: Sequence[tuple[str, int]],
    colours: dict[str, str],
    line: float,
    label_width: float,
) -> None:
    regions = list(colours)
    height, width = line * len(bands), GRID_WIDTH / len(regions)
    for sheet in (3, 2, 1, 0):
        corner = (left + sheet * SHEET, TOP - sheet * SHEET)
        edge = "#b5b5b5" if sheet else GREY
        ax.add_patch(Rectangle(corner, GRID_WIDTH, height, fc="white", ec=edge, lw=0.6))
    for n, (name, size) in enumerate(bands):
        top = TOP + n * line
        label = wrap(name, label_width, lines=1, size=SMALL)
        _write(ax, left - 0.06, top + line / 2, label, ha="right", color=INK if size else GREY)
        for column, colour in enumerate(colours.values()):
            x = left + column * width
            if size:
                cell = Rectangle((x + 0.02, top + 0.014), width - 0.04, line - 0.028)
                cell.set(facecolor=colour, alpha=0.8 if n % 2 == 0 else 0.5, linewidth=0)
                ax.add_patch(cell)
            else:
                dots = top + line * np.array([0.3, 0.5, 0.7])
                ax.plot([x + width / 2] * 3, dots, "o", ms=0.8, color=GREY)
    labels, horizontal = _headings(regions)
    for column in range(0, len(regions), math.ceil(0.135 / width)):
        x, y = left + (column + 0.5) * width, TOP + height + 0.06
        _write(ax, x, y, labels[column], ha="center", va="top", rotation=0 if horizontal else 90)


def _headings(regions: list[str]) -> tuple[list[str], bool]:
    """Label the columns, and say whether the labels fit horizontally or must be rotated."""
    if horizontal := side_by_side(regions, GRID_WIDTH / len(regions) - 0.04, SMALL):
        return horizontal, True
    return [wrap(name, 1.1, lines=1, size=SMALL) for name in regions], False


def _heading_depth(regions: list[str]) -> float:
    labels, horizontal = _headings(regions)
    if horizontal:
        return 0.2 + 0.12 * max(label.count("\n") for label in labels)
    return 0.1 + max(text_width(label, SMALL) for label in labels)


def _time_arrow(ax: Axes, left: float) -> None:
    x, y, length = left - 0.12, TOP - 0.03, 4 * SHEET
    arrow = {"arrowstyle": "-|>", "color": GREY, "lw": 0.7, "shrinkA": 0, "shrinkB": 0}
    ax.annotate("", (x + length, y - length), (x, y), arrowprops=arrow, size=7)
    _write(ax, x + length / 2 - 0.1, y - length / 2 - 0.07, "$t$", size=FONT_SIZE)


def _first_row(ax: Axes, panel: "xr.Dataset", left: float, top: float) -> None:
    """List the stocks of the first row, to show that a row is a slot and not a company."""
    heading = wrap(f"The stocks of row “{panel['row'].values[0]}”", 2.1, lines=1, size=SMALL)
    _write(ax, left, top, heading, style="italic")
    colours = region_colours(panel["column"].values)
    tickers = panel["ticker"].transpose("row", "column").values[0]
    indent = 0.28 + min(0.85, max(text_width(name, SMALL) for name in colours))
    for n, ((region, colour), ticker) in enumerate(zip(colours.items(), tickers, strict=True)):
        y = top + 0.17 * (n + 1) + 0.03
        ax.add_patch(Rectangle((left, y - 0.045), 0.09, 0.09, fc=colour, alpha=0.8, lw=0))
        _write(ax, left + 0.15, y, wrap(region, 0.85, lines=1, size=SMALL))
        _write(ax, left + indent, y, wrap(ticker, 2.05 - indent, lines=1, size=SMALL))


def _write(ax: Axes, x: float, y: float, text: str, **look: Any) -> None:
    look = {"size": SMALL, "va": "center_baseline", **look}
    ax.text(x, y, text, in_layout=False, **look)
