"""The rotated row loadings, their groups, and how firm those are."""

from itertools import combinations, cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, PercentFormatter

from factorgrid.analysis._inputs import by_row
from factorgrid.analysis.groups._factor_portfolios import NamedFactors
from factorgrid.analysis.groups._rotation import Rotation
from factorgrid.data._layout import capitalized
from factorgrid.report._style import (
    BLUE,
    GREY,
    MARKERS,
    RED,
    WIDTH,
    YELLOW,
    AxesLike,
    finish,
    full_width,
    panels,
    styled,
)
from factorgrid.report._text import wrap
from factorgrid.report._wording import counted, only_if
from factorgrid.report.figures._axes import (
    SEQUENTIAL,
    NameAxis,
    heat_map,
    name_columns,
    nothing_to_draw,
    spread_rows,
    zero_line,
)
from factorgrid.report.figures._inputs import (
    drawn_layout,
    factor_names,
    is_simulated,
    require_columns,
)
from factorgrid.report.figures._points import name_points
from factorgrid.report.figures._selected_model import plot_loading_map
from factorgrid.report.figures._ticks import number_axis, round_y_ticks

# Tol's colours, not the regions': a group has nothing to do with a region.
GROUP_COLOURS = (BLUE, RED, YELLOW, "#117733", "#88ccee", "#aa4499", "#777777", "#44aa99")
MOST_NAMED = 30  # points of a scatter plot
NO_GROUPS = "Without latent factors there are no loadings to group."


@styled
def plot_row_loadings(
    loadings: Any,
    groups: Any = None,
    industries: Any = None,
    *,
    simulated: bool = False,
    ax: AxesLike = None,
) -> Figure:
    """Draw the row loadings, coloured by group.

    Two factors give one scatter plot, three give one for each pair, and more give a heat map. A
    single factor is drawn down the rows. In a single plot of up to 30 rows, those with room are
    named.

    Parameters
    ----------
    loadings : DataFrame, ndarray, Rotation or MatrixFactorFit
        Rows × factors, such as ``fg.varimax(fit.row_loadings)`` or ``rotated_loadings.csv``. A fit
        gives its unrotated loadings.
    groups : Groups, DataFrame, Series or sequence, optional
        Each row's group, such as ``groups.csv``.
    industries : xarray.Dataset, Series or sequence, optional
        Labels the rows of one factor, and the groups of a heat map. By default those in `groups`.
    ax : Axes, optional
        Or three, for the pairs of the first three factors.
    simulated : bool
        Whether to mark the figure as simulated. A simulated fit's own tables do so anyway.

    Returns
    -------
    Figure
    """
    loadings = loadings.rows if isinstance(loadings, Rotation) else loadings
    simulated = is_simulated(simulated, loadings, groups, industries)
    table = pd.DataFrame(getattr(loadings, "row_loadings", loadings))
    table = table.set_index("row") if "row" in table else table
    if table.empty:
        return nothing_to_draw(ax, NO_GROUPS, simulated)
    group = by_row(groups, "group", table.index)
    factor = f"{drawn_layout(table, groups).row_side} factor"
    source = groups if industries is None and isinstance(groups, pd.DataFrame) else industries
    if table.shape[1] > 3 and np.size(np.array(ax, dtype=object)) == 1:
        bands = None
        if group is not None:
            bands = _group_names(group, by_row(source, "industry", table.index))
            table = table.loc[bands.index]
        figure = plot_loading_map(table, bands, simulated=simulated, ax=ax)
        plot = figure.axes[0] if ax is None else np.ravel(np.array(ax))[0]
        plot.set_xlabel(capitalized(factor))
        return figure
    if table.shape[1] == 1:
        names, y = spread_rows(table.index, by_row(source, "industry", table.index))
        _, axes = panels(ax, height=names.height + 0.7)
        keys = _scatter(axes[0, 0], table.iloc[:, 0].to_numpy(), y, group)
        names.rule(axes[0], bands=True)
        zero_line(axes[0, 0])
        axes[0, 0].set_xlabel(_axis_labels(table, factor, 4.0)[0])
    else:
        axes, keys = _pairs(table, group, ax, factor)
    figure = finish(axes[0, -1], simulated, None if group is None else keys)
    if ax is None and table.shape[1] == 2 and len(table) <= MOST_NAMED:
        name_points(axes[0, 0], table.to_numpy(), table.index)
    return figure


def plot_grouped_loadings(
    fit: Any, groups: Any = None, panel: Any = None, **options: Any
) -> Figure:
    """Draw `plot_row_loadings` for a fit's rotated factors, by name and from the strongest.

    Parameters
    ----------
    fit : MatrixFactorFit
    groups, **options
        As for `plot_row_loadings`.
    panel : xarray.Dataset, optional
        Gives the tickers of a single market whose rows have other names.

    Returns
    -------
    Figure
    """
    rows = NamedFactors(fit, panel).rows
    # The tables of the groups know the factors by their numbers.
    labels = [f"{name} (factor {n})" for name, n in zip(rows.names, rows.numbers, strict=True)]
    return plot_row_loadings(rows.loadings.set_axis(labels, axis=1), groups, **options)


@styled
def plot_group_counts(
    table: pd.DataFrame, *, simulated: bool = False, ax: Axes | None = None
) -> Figure:
    """Draw how many rows of each industry fall in each group.

    Parameters
    ----------
    table : DataFrame
        Industries × groups, such as ``group_counts.csv``.
    ax : Axes, optional
        Where to draw; by default on a new figure.
    simulated : bool
        Whether to mark the figure as simulated. A simulated fit's own tables do so anyway.

    Returns
    -------
    Figure
    """
    simulated = is_simulated(simulated, table)
    counts = table.set_index("industry") if "industry" in table else table
    if counts.empty:
        return nothing_to_draw(ax, NO_GROUPS, simulated)
    names = NameAxis.of(counts.index)
    room = min(full_width() - names.width - 0.3, max(1.5, 0.6 * counts.shape[1]))
    _, axes = panels(ax, height=names.height + 0.7, width=names.width + room + 0.3)
    values = counts.to_numpy(dtype=float)
    pattern = ".0f" if names.step == 1 and room / counts.shape[1] > 0.2 else None
    heat_map(axes[0, 0], values, Normalize(0, values.max()), SEQUENTIAL, pattern=pattern)
    names.apply(axes[0, 0])
    name_columns(axes[0, 0], list(counts.columns), room)
    axes[0, 0].set_xlabel("Group")
    return finish(axes[0, 0], simulated)


@styled
def plot_silhouette(
    table: pd.DataFrame, *, simulated: bool = False, ax: Axes | None = None
) -> Figure:
    """Draw the silhouette, and the agreement with the industries, by the number of groups.

    Parameters
    ----------
    table : DataFrame
        Columns count, silhouette, adjusted_rand and chosen, as in ``silhouette.csv``.
    ax : Axes, optional
        Where to draw; by default on a new figure.
    simulated : bool
        Whether to mark the figure as simulated. A simulated fit's own tables do so anyway.

    Returns
    -------
    Figure
    """
    require_columns(table, "silhouette", "count", "silhouette", "adjusted_rand", "chosen")
    simulated = is_simulated(simulated, table)
    if table.empty:
        return nothing_to_draw(ax, "There are no groups to score.", simulated)
    _, axes = panels(ax, height=2.4, width=0.8 * WIDTH)
    plot, keys = axes[0, 0], {}
    scores = {
        "silhouette": ("Silhouette", BLUE, "o-"),
        "adjusted_rand": ("Agreement with industries", RED, "s-"),
    }
    table = table.sort_values("count")
    for name, (label, colour, line) in scores.items():
        if table[name].notna().any():
            (keys[label],) = plot.plot(table["count"], table[name], line, color=colour)
    for count in table.loc[table["chosen"] == 1, "count"]:
        keys["The study's choice"] = plot.axvline(count, color=GREY, ls=":", lw=0.9)
    zero_line(plot, upright=False)
    plot.xaxis.set_major_locator(MaxNLocator(12, integer=True, min_n_ticks=1))
    plot.set(xlabel="Number of groups", ylabel="Score")
    plot.grid(axis="y")
    return finish(plot, simulated, keys)


@styled
def plot_group_stability(
    table: pd.DataFrame, *, simulated: bool = False, ax: Axes | None = None
) -> Figure:
    """Draw the share of bootstrap draws in which each row stays in its group.

    Parameters
    ----------
    table : DataFrame
        Columns row, group, stability and optionally industry, as in ``group_stability.csv``.
    ax : Axes, optional
        Where to draw; by default on a new figure.
    simulated : bool
        Whether to mark the figure as simulated. A simulated fit's own tables do so anyway.

    Returns
    -------
    Figure
    """
    require_columns(table, "group_stability", "row", "group", "stability")
    simulated = is_simulated(simulated, table)
    if table.empty:
        return nothing_to_draw(ax, "There are no groups to resample.", simulated)
    rows = list(table["row"])
    bands, group = by_row(table, "industry", rows), table["group"].set_axis(rows)
    if by_group := group.nunique() > len(GROUP_COLOURS):  # too many to tell apart in a legend
        bands = _group_names(group, bands)
        rows = list(bands.index)
        table = table.set_index("row").loc[rows]
    names, y = spread_rows(rows, bands, 3.0 if by_group else 1.9)
    _, axes = panels(ax, height=1.15 * names.height + 0.6)
    plot = axes[0, 0]
    keys = _scatter(plot, table["stability"].to_numpy(), y, None if by_group else group)
    names.rule([plot], bands=True)
    plot.set(xlim=(-0.02, 1.02), xlabel="Draws in which the row stays in its group")
    plot.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    return finish(plot, simulated, None if by_group else keys)


def _group_names(group: pd.Series, industry: pd.Series | None) -> pd.Series:
    """Sort the rows by group, and name each by its group's number, size and main industry."""
    names = {}
    for label, members in group.groupby(group):
        names[label] = f"Group {label} ({len(members):,})"
        if industry is not None:
            shares = industry[members.index].value_counts(normalize=True)
            if shares.iloc[0] > 0.5:
                names[label] += f": {only_if(len(shares) > 1, 'mostly ')}{shares.index[0]}"
    return group.sort_values(kind="stable").map(names)


def _pairs(
    table: pd.DataFrame, group: pd.Series | None, ax: AxesLike, factor: str
) -> tuple[np.ndarray, dict[str, Line2D]]:
    pairs = list(combinations(range(min(3, table.shape[1])), 2))
    single = len(pairs) == 1
    width, height = (0.8 * WIDTH, 3.9) if single else (full_width(), 2.3)
    _, axes = panels(ax, 1, len(pairs), height=height, width=width)
    labels = _axis_labels(table, factor, 3.0 if single else 1.4)
    for plot, (first, second) in zip(axes[0], pairs, strict=True):
        x, y = table.iloc[:, first].to_numpy(), table.iloc[:, second].to_numpy()
        keys = _scatter(plot, x, y, group, 1.15 if single else 0.8)
        for upright in (True, False):
            zero_line(plot, upright=upright)
        number_axis(plot)
        round_y_ticks(plot, 6)
        plot.set(xlabel=labels[first], ylabel=labels[second])
    if table.shape[1] > 3:
        axes[0, 0].set_title(f"The first 3 of {table.shape[1]} factors")
    return axes, keys


def _axis_labels(table: pd.DataFrame, factor: str, inches: float) -> list[str]:
    """Label an axis for each factor. With three or more there is no room for "Loading on"."""
    brief = table.shape[1] > 2
    if names := factor_names(table):
        return [wrap(name if brief else f"Loading on {name}", inches) for name in names]
    stem = capitalized(factor) if brief else f"Loading on {factor}"
    return [f"{stem} {number + 1}" for number in range(table.shape[1])]


def _scatter(
    ax: Axes, x: np.ndarray, y: np.ndarray, group: pd.Series | None, scale: float = 1.0
) -> dict[str, Line2D]:
    """Draw the points in their groups' colours and shapes, and return the legend's entries."""
    labels = np.ones(len(x)) if group is None else group.to_numpy()
    # With many points, their white edges would hide their neighbours.
    size, rim = (5.0 * scale, 0.3) if len(x) <= 300 else (2.4 * scale, 0)
    keys = {}
    for label, colour, marker in zip(np.unique(labels), cycle(GROUP_COLOURS), cycle(MARKERS)):
        members = labels == label
        look: dict[str, Any] = {"color": colour, "marker": marker, "ls": "", "mec": "white"}
        # A triangle looks smaller than a disc of the same width, and a square larger.
        weight = {"^": 1.2, "v": 1.2, "s": 0.9, "D": 0.85}.get(marker, 1)
        ax.plot(x[members], y[members], ms=size * weight, mew=rim, alpha=0.9, **look)
        keys[f"Group {label} ({counted(members.sum(), 'row')})"] = Line2D([], [], ms=6, **look)
    return keys
