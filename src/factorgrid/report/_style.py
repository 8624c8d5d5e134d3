"""The look that all figures share, and how they are started and marked."""

import functools
import io
import math
import textwrap
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import cycle, product
from typing import Any, ParamSpec, cast

import matplotlib as mpl
import numpy as np
from cycler import cycler
from matplotlib.artist import Artist, getp
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import Collection, QuadMesh
from matplotlib.colors import to_hex, to_rgba_array
from matplotlib.figure import Figure
from matplotlib.gridspec import GridSpec
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.text import Text

from factorgrid.data._layout import Layout
from factorgrid.errors import InputError
from factorgrid.report._presentation import CURRENT, Presentation
from factorgrid.report._text import (
    BASE_FONTS,
    FONT_SIZE,
    fonts,
    has_truetype_outlines,
    supply_fonts,
    text_width,
    wrap,
)

WIDTH = Presentation.width
SMALL = 8.5  # points: ticks, legends and values
SIMULATED = "Simulated data"

INK, GREY = "#1a1a1a", "#6b6b6b"
# Paul Tol's high-contrast scheme, which also survives printing in grey.
BLUE, RED, YELLOW = "#004488", "#bb5566", "#ddaa33"
# Okabe and Ito's colours, then Tol's muted ones.
PALETTE = (
    *("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"),
    *("#332288", "#882255", "#999933", "#44aa99", "#555555", "#aa4499"),
)
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "<", ">", "*", "h")
LUMINANCE = np.array([0.3, 0.59, 0.11])  # of red, green and blue
_COLOURS: dict[type[Artist], tuple[str, ...]] = {
    Line2D: ("color", "markerfacecolor", "markeredgecolor"),
    Patch: ("facecolor", "edgecolor"),
    Collection: ("facecolor", "edgecolor"),
    Text: ("color",),
}

STYLE: dict[str, Any] = {
    "font.family": list(BASE_FONTS),
    "font.size": FONT_SIZE,
    "mathtext.fontset": "stix",
    "text.usetex": False,
    "text.parse_math": True,
    "text.color": INK,
    "figure.facecolor": "white",
    "figure.labelsize": FONT_SIZE,
    "figure.constrained_layout.w_pad": 0.06,
    "figure.constrained_layout.h_pad": 0.05,
    "axes.facecolor": "white",
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.edgecolor": GREY,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": FONT_SIZE,
    "axes.titlelocation": "left",
    "axes.titlepad": 5,
    "axes.labelsize": FONT_SIZE,
    "axes.labelcolor": INK,
    "axes.axisbelow": True,
    "axes.grid": False,
    "axes.formatter.useoffset": False,
    "grid.color": "#e8e8e8",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "legend.frameon": False,
    "legend.fontsize": SMALL,
    "legend.handlelength": 1.8,
    "legend.handletextpad": 0.5,
    "legend.columnspacing": 1.6,
    **{f"{axis}tick.labelsize": SMALL for axis in "xy"},
    **{f"{axis}tick.color": GREY for axis in "xy"},
    **{f"{axis}tick.labelcolor": INK for axis in "xy"},
    **{f"{axis}tick.major.size": 2.5 for axis in "xy"},
    **{f"{axis}tick.major.width": 0.6 for axis in "xy"},
    "savefig.dpi": 300,
    "savefig.bbox": "standard",
    "pdf.fonttype": 42,
    "ps.fonttype": 42,
}

AxesLike = Axes | Sequence[Axes] | np.ndarray | None
Arguments = ParamSpec("Arguments")
_DRAWING = threading.RLock()


@contextmanager
def house_style(presentation: Presentation | None = None) -> Iterator[None]:
    """Make matplotlib use this style, in one thread at a time, and then put its settings back.

    The settings belong to the whole process, and some, such as a PDF's kind of font, can be given
    in no other way. Unlike ``rc_context``, this touches no setting outside the style.
    """
    settings = cast(Any, mpl.rcParams)
    with _DRAWING:
        before = {key: settings[key] for key in STYLE}
        token = CURRENT.set(presentation or CURRENT.get())
        try:
            settings.update(STYLE | ({"font.family": fonts()} if CURRENT.get().font else {}))
            yield
        finally:
            CURRENT.reset(token)
            settings.update(before)


class StyledFigure(Figure):
    """A figure that keeps its style when drawn later, and shows in Jupyter without pyplot."""

    presentation = Presentation()

    def draw(self, renderer: Any) -> None:
        """Draw in the style, since ticks are only made now."""
        with house_style(self.presentation):
            super().draw(renderer)

    def savefig(self, fname: Any, **options: Any) -> None:
        """Save at print resolution, with the fonts embedded."""
        with house_style(self.presentation):
            embed_fonts(self)
            super().savefig(fname, **options)

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=130)
        return image.getvalue()


def styled(draw: Callable[Arguments, Figure]) -> Callable[Arguments, Figure]:
    """Decorate a function that returns a figure: apply the style and find fonts for its labels."""

    @functools.wraps(draw)
    def draw_in_style(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Figure:
        with house_style():
            figure = draw(*args, **kwargs)
            in_house_font = [t for t in figure.findobj(Text) if t.get_fontfamily()[0] == fonts()[0]]
            supply_fonts(in_house_font)
            for text in in_house_font:
                if "\n" in text.get_text():
                    text.set_linespacing(1.05)
            if isinstance(figure, StyledFigure):
                if figure.presentation.width < WIDTH or figure.presentation.font:
                    _wrap_titles(figure)
                if figure.presentation.greyscale:
                    _turn_grey(figure)
        return figure

    return draw_in_style


def full_width() -> float:
    """Return the inches that the widest figure may take."""
    return CURRENT.get().width


def panels(
    ax: AxesLike,
    rows: int = 1,
    columns: int = 1,
    *,
    height: float,
    width: float = math.inf,
    sharex: bool | str = False,
    sharey: bool | str = False,
    **grid: Any,
) -> tuple[Figure, np.ndarray]:
    """Start a figure of `rows` × `columns` panels, or find room for them in the user's.

    Parameters
    ----------
    ax : Axes, sequence of Axes or None
        None starts a figure of `width` × `height` inches, or of the full width. One Axes is divided
        among the panels and becomes the first. A sequence gives each its Axes, row by row.
    sharex, sharey : bool, "row" or "col"
        Which panels share an axis.
    **grid
        Passed to matplotlib's GridSpec, such as ``width_ratios``.

    Returns
    -------
    figure : Figure
    axes : ndarray of Axes, shape (rows, columns)
    """
    if ax is None:
        figure = StyledFigure(figsize=(min(width, full_width()), height), layout="constrained")
        figure.presentation = CURRENT.get()
        FigureCanvasAgg(figure)
        axes = np.asarray(figure.subplots(rows, columns, squeeze=False, gridspec_kw=grid))
    else:
        axes = np.array(ax, dtype=object).ravel()
        if axes.size == 1 and rows * columns > 1:
            axes = _divide(axes[0], rows, columns, grid)
        if axes.size != rows * columns:
            raise InputError(
                f"This figure has {rows} × {columns} panels but `ax` holds {axes.size} Axes. "
                f"Pass {rows * columns}, or one to be divided."
            )
        axes = axes.reshape(rows, columns)
        for panel in axes.flat:
            _restyle(panel)
    for (row, column), panel in np.ndenumerate(axes):
        leaders = {True: axes[0, 0], "row": axes[row, 0], "col": axes[0, column], False: panel}
        if leaders[sharex] not in panel.get_shared_x_axes().get_siblings(panel):
            panel.sharex(leaders[sharex])
        if leaders[sharey] not in panel.get_shared_y_axes().get_siblings(panel):
            panel.sharey(leaders[sharey])
        if sharex in (True, "col") and row < rows - 1:
            panel.tick_params(which="both", labelbottom=False)
        if sharey in (True, "row") and column > 0:
            panel.tick_params(which="both", labelleft=False)
    return axes[0, 0].get_figure(root=True), axes


def region_colours(regions: Iterable[object]) -> dict[str, str]:
    """Give each region the colour of its place in the study's list of regions."""
    return dict(zip(map(str, regions), cycle(PALETTE), strict=False))


def column_colours(columns: Iterable[object], layout: Layout) -> dict[str, str]:
    """Give regions their colours. A grid's columns are all of one kind, and get the first."""
    colours = region_colours(columns)
    return colours if layout.has_regions else dict.fromkeys(colours, PALETTE[0])


def add_legend(ax: Axes, handles: Sequence[Artist], labels: Sequence[object]) -> None:
    """Put a legend of literal labels under the figure, or inside `ax` in a user's own figure."""
    figure = cast(Figure, ax.get_figure(root=True))
    room = figure.get_figwidth() - 0.3
    names = [wrap(label, room - 0.5, size=SMALL) for label in labels]
    if not isinstance(figure, StyledFigure):
        ax.legend(handles, names, frameon=True, edgecolor="none")
        return
    widths = [text_width(name, SMALL) + 0.48 for name in names]
    fitting = len(names) if sum(widths) <= room else max(1, int(room / max(widths)))
    lines = math.ceil(len(names) / fitting)
    figure.legend(handles, names, loc="outside lower center", ncols=math.ceil(len(names) / lines))
    figure.set_figheight(figure.get_figheight() + 0.1 + 0.18 * lines)


def mark_simulated(ax: Axes, simulated: object = True) -> None:
    """Write "Simulated data" above the figure of `ax`, if `simulated`. Call it last."""
    if not simulated:
        return
    figure = cast(Figure, ax.get_figure(root=True))
    look: dict[str, Any] = {"color": "#9a3412", "size": SMALL, "style": "italic", "ha": "right"}
    if isinstance(figure, StyledFigure):
        strip = 0.18
        height = figure.get_figheight() + strip
        figure.set_figheight(height)
        figure.set_layout_engine("constrained", rect=(0, 0, 1, 1 - strip / height))
        figure.text(0.992, 1 - 0.04 / height, SIMULATED, va="top", **look)
    else:
        lift = 4 + 12 * len(ax.get_title("left").splitlines())
        ax.annotate(SIMULATED, (1, 1), (0, lift), "axes fraction", "offset points", **look)


def finish(ax: Axes, simulated: object, legend: Mapping[str, Artist] | None = None) -> Figure:
    """Add any legend, given as handles by label, mark simulated data, and return the figure."""
    if legend:
        add_legend(ax, list(legend.values()), list(legend))
    mark_simulated(ax, simulated)
    return cast(Figure, ax.get_figure(root=True))


def embed_fonts(figure: Figure) -> None:
    """Choose how a PDF embeds the fonts of `figure`."""
    # A PostScript-flavoured font such as Noto Sans CJK, embedded as TrueType, makes a PDF that
    # some readers refuse. Type 3 holds the same outlines validly.
    if not all(map(has_truetype_outlines, figure.findobj(Text))):
        mpl.rcParams["pdf.fonttype"] = mpl.rcParams["ps.fonttype"] = 3


def _wrap_titles(figure: Figure) -> None:
    """Break the titles and x labels that are too long for their panels."""
    figure.draw_without_rendering()
    for ax in figure.axes:
        room, title = ax.bbox.width + 0.05 * figure.dpi, ax.get_title("left")
        titles = [t for t in ax.get_children() if isinstance(t, Text) and t.get_text() == title]
        for text in (*titles, ax.xaxis.label):
            if (width := text.get_window_extent().width) > room:
                longest = max(map(len, text.get_text().splitlines()))
                characters = math.ceil(longest * room / width * float(text.get_fontsize()) / SMALL)
                lines = textwrap.fill(text.get_text(), characters, break_long_words=False)
                text.set(text=lines, size=SMALL, linespacing=1.05)


def _turn_grey(figure: Figure) -> None:
    """Convert every colour to grey. Lines that differed only in colour get markers."""
    for line in figure.findobj(Line2D):
        colour = to_hex(line.get_color())
        if figure.legends and line.get_marker() == "None" and colour in PALETTE:
            # Dashes would be lost in a jagged line.
            number, step = PALETTE.index(colour), len(np.atleast_1d(line.get_xdata())) // 5
            line.set(marker=MARKERS[number % len(MARKERS)], mfc="white", mec=INK, mew=0.6, ms=3.5)
            line.set(color=(INK, "#999999")[number % 2])
            if step:
                line.set_markevery((step * (number % 5 + 1) // 6, step))
    for kind, properties in _COLOURS.items():
        # Heat maps are already drawn with a grey colour map.
        artists = [each for each in figure.findobj(kind) if not isinstance(each, QuadMesh)]
        for artist, name in product(artists, properties):
            rgba = to_rgba_array(getp(artist, name))
            if np.ptp(rgba[:, :3], axis=1).any():
                rgba[:, :3] = rgba[:, :3] @ LUMINANCE[:, None]
                artist.set(**{name: tuple(rgba[0]) if len(rgba) == 1 else rgba})


def _restyle(ax: Axes) -> None:
    """Give a user's Axes the font and size that the labels were measured in."""
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(which="both", labelsize=SMALL, labelfontfamily=fonts())
    for text in ax.findobj(Text):
        text.set_fontfamily(fonts())


def _divide(ax: Axes, rows: int, columns: int, grid: dict[str, Any]) -> np.ndarray:
    figure = cast(Figure, ax.get_figure(root=False))
    place = ax.get_subplotspec()
    cells: Any
    if place is None:
        left, bottom, right, top = ax.get_position().extents
        cells = GridSpec(rows, columns, figure, left, bottom, right, top, **grid)
    else:
        cells = place.subgridspec(rows, columns, **grid)
    ax.set_subplotspec(cells[0])
    return np.array([ax, *(figure.add_subplot(cells[n]) for n in range(1, rows * columns))])
