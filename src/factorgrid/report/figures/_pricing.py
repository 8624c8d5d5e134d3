"""The alphas as a heat map, or as points for one market."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from factorgrid.analysis._inputs import by_row
from factorgrid.data._layout import Layout
from factorgrid.report._style import BLUE, INK, SMALL, AxesLike, finish, full_width, panels, styled
from factorgrid.report._text import wrap
from factorgrid.report._wording import LEVEL, only_if
from factorgrid.report.figures._axes import (
    MOST_LABELS,
    NameAxis,
    colour_bar,
    heat_map,
    name_columns,
    nothing_to_draw,
    spread_rows,
    zero_line,
)
from factorgrid.report.figures._inputs import is_simulated, require_columns

_TALLEST = 6.5  # inches, for the cells
_SCALE_QUANTILE = 0.98  # the scale ends here, so that one outlier does not wash out the colours


@styled
def plot_alphas(
    table: pd.DataFrame, industries: Any = None, *, simulated: bool = False, ax: AxesLike = None
) -> Figure:
    """Draw the alphas as rows × columns, with a dot on those that differ from zero.

    The many stocks of one market are drawn as points instead, by industry.

    Parameters
    ----------
    table : DataFrame
        Columns row, column, alpha and adjusted_p_value, as in ``alphas.csv``. If it has
        annual_alpha, that is drawn, in percent.
    industries : xarray.Dataset, Series or sequence, optional
        The panel, or each row's industry. They name the rows where those are too many to list.
    ax : Axes, optional
        Where to draw; by default on a new figure.
    simulated : bool
        Whether to mark the figure as simulated. A simulated fit's own tables do so anyway.

    Returns
    -------
    Figure
    """
    layout = Layout.of(table, industries)
    if isinstance(table, pd.DataFrame) and "row" in table.index.names:
        table = table.reset_index()
    require_columns(table, "alphas", "row", "column", "alpha", "adjusted_p_value")
    simulated = is_simulated(simulated, table, industries)
    if table["alpha"].isna().all():
        return nothing_to_draw(ax, "There are no alphas for these data.", simulated)
    (down, rows), (across, columns) = (pd.factorize(table[side]) for side in ("row", "column"))
    industry = by_row(industries, "industry", rows) if len(rows) > MOST_LABELS else None
    banded = industry is not None and industry.nunique(dropna=False) <= MOST_LABELS // 2
    if len(columns) == 1 and len(rows) > MOST_LABELS:
        return _as_points(table, industry if banded else pd.Series("All", rows), simulated, ax)
    if industry is not None and banded:
        bands, labels = pd.factorize(industry, use_na_sentinel=False)
        down = bands.argsort(kind="stable").argsort()[down]  # each row's place, by industry
        names, edges = NameAxis.of(labels), np.append(0, np.bincount(bands).cumsum()) - 0.5
        height = min(_TALLEST, max(names.height, 0.045 * len(rows)))
    else:
        names, edges = NameAxis.of(layout.short(rows)), None
        height = min(_TALLEST + 1.7, names.height * (1.3 if len(rows) <= 12 else 1))

    values = np.full((len(rows), len(columns)), np.nan)
    shown, unit = _in_readable_units(table)
    values[down, across] = shown
    sizes = shown.abs()
    limit = float(sizes.quantile(_SCALE_QUANTILE, interpolation="higher") or sizes.max()) or 1.0
    margin = names.width + 0.3 + (0.25 if layout.row_name else 0)
    room = min(full_width() - margin, max(3.7, 0.9 * len(columns)))
    figure, axes = panels(
        ax, height=height + 1.15 + (0.2 if layout.column_name else 0), width=margin + room
    )
    plot, cell = axes[0, 0], (room / len(columns), height / len(rows))
    printed = cell[0] > 0.42 and cell[1] > 0.15 and sizes.max() < 1000
    pattern = f"z.{2 if limit < 5 and sizes.max() < 100 else 1}f" if printed else None
    mesh = heat_map(plot, values, Normalize(-limit, limit), pattern=pattern)
    if min(cell) < 0.03:  # an outline would be wider than its cell
        mesh.set(linewidth=0, rasterized=True)
    significant = (table["adjusted_p_value"] <= LEVEL).to_numpy()
    shift = 0.39 if printed else 0  # to the right of the cell's number
    _dot(plot, across[significant] + shift, down[significant], cell)
    if edges is None:
        names.apply(plot)
    else:
        _name_bands(plot, names, edges, cell[1])
    if len(rows) > MOST_LABELS and len(columns) <= 20:
        plot.vlines(np.arange(1, len(columns)) - 0.5, -0.5, len(rows) - 0.5, "white", lw=2)
    depth = name_columns(plot, layout.short(columns), room)
    if ax is None:
        figure.set_figheight(figure.get_figheight() + depth)
    plot.set_ylabel(wrap(layout.row_name, height))
    plot.set_xlabel(wrap(layout.column_name, room))
    _title(plot, int(significant.sum()))
    colour_bar(
        mesh, [plot], unit + only_if(sizes.max() > limit, " (the largest lie beyond the scale)")
    )
    return finish(plot, simulated)


def _as_points(table: pd.DataFrame, industry: pd.Series, simulated: bool, ax: AxesLike) -> Figure:
    names, heights = spread_rows(table["row"], industry.fillna(""))
    shown, unit = _in_readable_units(table)
    limit = float(shown.abs().quantile(_SCALE_QUANTILE, interpolation="higher")) or 1.0
    _, axes = panels(ax, height=max(1.4 * names.height, 1.2) + 1)
    plot, significant = axes[0, 0], (table["adjusted_p_value"] <= LEVEL).to_numpy()
    alphas = shown.clip(-limit, limit).to_numpy()
    plot.plot(alphas[~significant], heights[~significant], "o", color=BLUE, ms=3, mew=0, alpha=0.5)
    plot.plot(alphas[significant], heights[significant], "o", color=INK, ms=4.5, mew=0)
    zero_line(plot)
    names.rule([plot], bands=True)
    plot.set_xlabel(
        unit + only_if(shown.abs().max() > limit, " (the largest are drawn at the edge)")
    )
    _title(plot, int(significant.sum()))
    return finish(plot, simulated)


def _in_readable_units(table: pd.DataFrame) -> tuple[pd.Series, str]:
    """Return the numbers to draw, and their unit."""
    if "annual_alpha" in table:
        return 100 * table["annual_alpha"], "Alpha, percent a year"
    largest = table["alpha"].abs().max()
    power = 0 if largest >= 0.1 or not largest else 2 * int(np.ceil(-np.log10(largest * 10) / 2))
    times = "" if not power else f" × {10**power:,}" if power <= 6 else f" × 1e{power}"
    return 10.0**power * table["alpha"], f"Alpha per period{times}"


def _dot(ax: Axes, x: np.ndarray, y: np.ndarray, cell: tuple[float, float]) -> None:
    size = float(np.clip(72 * min(cell), 3, 4.5))
    look: dict[str, Any] = {"ms": size, "mec": "white", "mew": 0.5, "color": INK, "zorder": 3}
    ax.plot(x, y, "o", **look, scalex=False, scaley=False, clip_on=False, in_layout=False)


def _name_bands(ax: Axes, names: NameAxis, edges: np.ndarray, inches: float) -> None:
    """Separate the industries, and name each that has room; `inches` is the height of a row."""
    ticks: dict[float, str] = {}
    line = 0.24 if any("\n" in label for label in names.labels) else 0.12
    for middle, label in zip((edges[:-1] + edges[1:]) / 2, names.labels, strict=True):
        if (middle - max(ticks, default=-np.inf)) * inches >= line:
            ticks[middle] = label
    ax.set_yticks(list(ticks), list(ticks.values()))
    ax.hlines(edges[1:-1], 0, 1, "white", lw=1.5, transform=ax.get_yaxis_transform())
    ax.set_ylim(edges[-1], edges[0])


def _title(ax: Axes, dots: int) -> None:
    test = f"from zero at {LEVEL:.0%}, corrected for their number"
    ax.set_title(f"Black dots differ {test}" if dots else f"None differs {test}", size=SMALL)
