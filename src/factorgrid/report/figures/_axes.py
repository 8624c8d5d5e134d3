"""Axes whose labels never collide: lists of names, dates and heat maps."""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import Colormap, LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure

from factorgrid.report._presentation import CURRENT
from factorgrid.report._style import (
    BLUE,
    GREY,
    INK,
    LUMINANCE,
    SMALL,
    AxesLike,
    finish,
    full_width,
    panels,
)
from factorgrid.report._text import side_by_side, text_width, wrap
from factorgrid.report.figures._ticks import number_axis

# More names than this do not fit on a page, so only some of them are printed.
MOST_LABELS = 48
MOST_SHAPES = 2000  # more cells than this are rasterized, so that a PDF opens quickly
ONE_COLUMN = "With one column there are no column loadings to compare."
NO_LATENT = "The fit has no latent factors."
DIVERGING = LinearSegmentedColormap.from_list(
    "diverging", ["#8c1d2f", "#d6604d", "#f7c6ad", "#f0f0f0", "#b3d4e6", "#4393c3", BLUE]
).with_extremes(bad="none")
SEQUENTIAL = LinearSegmentedColormap.from_list(
    "sequential", ["#f8f8f8", "#b3d4e6", "#4393c3", BLUE]
)
# In grey, lightness falls from the most negative to the most positive, with a step at zero.
_SIGNED_GREYS = [(0, "#fcfcfc"), (0.499, "#c8c8c8"), (0.501, "#a4a4a4"), (1, "black")]
_IN_GREY = {
    "diverging": LinearSegmentedColormap.from_list("grey", _SIGNED_GREYS),
    "sequential": LinearSegmentedColormap.from_list("grey", ["#f8f8f8", "#222222"]),
}


@dataclass(frozen=True)
class NameAxis:
    """A vertical list of names at 0, 1, 2... from the top, and the room that it needs.

    Attributes
    ----------
    labels : list of str
        The names, wrapped and escaped.
    headings : collection of int
        The positions that hold a heading and no data.
    """

    labels: list[str]
    headings: Collection[int] = ()

    @classmethod
    def of(cls, names: Iterable[object], inches: float = 1.9) -> "NameAxis":
        """List `names`, each at most `inches` wide."""
        names = list(names)
        lines = 2 if len(names) <= MOST_LABELS // 2 else 1
        inches = min(inches, 0.34 * full_width())
        return cls([wrap(name, inches, lines=lines, size=SMALL) for name in names])

    @classmethod
    def in_sections(
        cls, sections: Iterable[str], names: Iterable[object], inches: float = 2.3
    ) -> tuple["NameAxis", np.ndarray]:
        """List `names` under a heading wherever `sections` changes, and give their positions."""
        inches = min(inches, 0.42 * full_width())
        labels: list[str] = []
        headings, positions, current = [], [], ""
        for section, name in zip(sections, names, strict=True):
            if section and section != current:
                headings.append(len(labels))
                labels.append(wrap(section, inches, lines=1, size=SMALL + 1))
            current = section
            positions.append(len(labels))
            labels.append(wrap(name, inches, lines=1, size=SMALL))
        return cls(labels, headings), np.array(positions)

    @property
    def step(self) -> int:
        """One name in every `step` is printed. A list with headings prints them all."""
        return 1 if self.headings else max(1, math.ceil(len(self.labels) / MOST_LABELS))

    @property
    def height(self) -> float:
        """The inches that the list needs."""
        count = math.ceil(len(self.labels) / self.step)
        if any("\n" in label for label in self.labels):
            return 0.3 * count
        return count * (0.22 if count <= 16 else 0.17)

    @property
    def width(self) -> float:
        """The inches that the longest name takes."""
        return max(text_width(label, SMALL) for label in self.labels)

    def apply(self, ax: Axes) -> None:
        """Label the y axis of `ax`."""
        ax.set_yticks(range(0, len(self.labels), self.step), self.labels[:: self.step])
        ax.set_ylim(len(self.labels) - 0.5, -0.5)
        for position in self.headings:
            ax.get_yticklabels()[position].set_fontweight("bold")

    def rule(self, axes: Iterable[Axes], *, bands: bool = False) -> None:
        """Label the first of `axes`, and draw a grid line or band for each name in all of them."""
        axes = list(axes)
        self.apply(axes[0])
        named = [n for n in range(0, len(self.labels), self.step) if n not in self.headings]
        for ax in axes:
            ax.tick_params(axis="y", length=0)
            ax.spines["left"].set_visible(False)
            if not bands:
                across = ax.get_yaxis_transform()
                ax.hlines(named, 0, 1, "#e4e4e4", lw=0.5, transform=across, zorder=0)
            elif self.step == 1:
                for position in named[::2]:
                    ax.axhspan(position - 0.5, position + 0.5, color="#f3f3f3", lw=0, zorder=0)


def spread_rows(
    rows: Sequence[Any], industries: pd.Series | None, inches: float = 1.9
) -> tuple[NameAxis, np.ndarray]:
    """Place rows down an axis: each industry's within one band, or else one to a line."""
    if industries is None:
        return NameAxis.of(rows), np.arange(len(rows), dtype=float)
    of_row = industries.loc[list(rows)].reset_index(drop=True)
    band, names = pd.factorize(of_row)
    members = of_row.groupby(band)
    within = (members.cumcount() + 0.5) / members.transform("size")
    return NameAxis.of(names, inches), band + 0.84 * (within.to_numpy() - 0.5)


def name_columns(ax: Axes, names: Sequence[object], inches: float, longest: float = 1.2) -> float:
    """Label x = 0, 1, 2... of an axis `inches` long, rotated if need be; return their height."""
    step = math.ceil(len(names) * 0.14 / inches)
    shown = list(names)[::step]
    ticks = range(0, len(names), step)
    if horizontal := side_by_side(shown, inches / len(shown) - 0.06, SMALL):
        ax.set_xticks(ticks, horizontal)
        return 0.32
    upright = [wrap(name, longest, lines=1, size=SMALL) for name in shown]
    ax.set_xticks(ticks, upright, rotation=90)
    return 0.1 + max(text_width(label, SMALL) for label in upright)


def grey_if_asked(colours: Colormap) -> Colormap:
    """Return a colour map, or its grey version if the study asks for greyscale."""
    return _IN_GREY.get(colours.name, colours) if CURRENT.get().greyscale else colours


def heat_map(
    ax: Axes,
    values: np.ndarray,
    norm: Normalize,
    colours: Colormap = DIVERGING,
    *,
    pattern: str | None = None,
) -> QuadMesh:
    """Colour a cell at (column, row) for each value, and print it in `pattern` if one is given."""
    rows, columns = values.shape
    gap = 0.6 if rows <= MOST_LABELS and columns <= 20 else 0
    mesh = ax.pcolormesh(
        np.arange(columns + 1) - 0.5,
        np.arange(rows + 1) - 0.5,
        np.ma.masked_invalid(values),
        cmap=grey_if_asked(colours),
        norm=norm,
        edgecolors="white" if gap else "face",
        linewidth=gap,
        rasterized=values.size > MOST_SHAPES,
    )
    if CURRENT.get().greyscale and np.isnan(values).any():  # or a gap would look negative
        ax.patch.set(hatch="////", edgecolor="#bbbbbb", linewidth=0)
    ax.spines[:].set_visible(False)
    ax.tick_params(length=0)
    if pattern is not None:
        for row, column in np.argwhere(np.isfinite(values)):
            write_cell(ax, column, row, values[row, column], mesh, pattern)
    return mesh


def write_cell(ax: Axes, x: float, y: float, value: float, mesh: QuadMesh, pattern: str) -> None:
    """Print a value on its cell, in white where the cell is dark."""
    colour = "white" if mesh.to_rgba(np.array([value]))[0, :3] @ LUMINANCE < 0.52 else INK
    text = format(value, pattern).replace("-", "−")
    ax.text(
        x, y, text, ha="center", va="center_baseline", size=SMALL - 1, color=colour, in_layout=False
    )


def colour_bar(mesh: QuadMesh, axes: Iterable[Axes], label: str) -> None:
    """Put a heat map's colour bar under its panels."""
    axes = list(axes)
    figure: Any = axes[0].get_figure(root=False)
    gap = 0.1 / axes[0].get_figure(root=True).get_figheight()  # type: ignore[union-attr]
    bar = figure.colorbar(mesh, ax=axes, location="bottom", shrink=0.5, aspect=28, pad=gap)
    bar.set_label(label, size=SMALL)
    number_axis(bar.ax)
    bar.locator = bar.ax.xaxis.get_major_locator()
    bar.outline.set_visible(False)
    bar.solids.set_rasterized(False)
    bar.solids.set_edgecolor("face")


def zero_line(ax: Axes, *, upright: bool = True) -> None:
    """Draw a vertical line at x = 0, or a horizontal one at y = 0."""
    (ax.axvline if upright else ax.axhline)(0, color=GREY, lw=0.6, zorder=1)


def nothing_to_draw(ax: AxesLike, reason: str, simulated: object) -> Figure:
    """Return a figure that says why it is empty."""
    axes = None if ax is None else np.array(ax, dtype=object).ravel()
    _, grid = panels(axes, 1, 1 if axes is None else axes.size, height=0.9)
    for panel in grid.flat:
        panel.set_axis_off()
    message = wrap(reason, full_width() - 1, lines=4)
    grid[0, 0].text(0.5, 0.5, message, ha="center", va="center", color=GREY)
    return finish(grid[0, 0], simulated)
