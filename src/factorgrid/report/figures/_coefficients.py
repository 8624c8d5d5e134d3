"""The coefficients of the known factors, A."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from factorgrid.analysis._inputs import by_row
from factorgrid.data._layout import Layout
from factorgrid.report._style import BLUE, SMALL, AxesLike, finish, full_width, panels, styled
from factorgrid.report._text import wrap
from factorgrid.report.figures._axes import (
    NameAxis,
    colour_bar,
    heat_map,
    name_columns,
    nothing_to_draw,
    spread_rows,
    write_cell,
    zero_line,
)
from factorgrid.report.figures._inputs import drawn_layout, is_simulated, require_columns
from factorgrid.report.figures._ticks import number_axis

if TYPE_CHECKING:
    from factorgrid.analysis._fitted import Fitted

# With more known factors, an industry's single stocks are too narrow to see.
MOST_PANELS = 6


@styled
def plot_coefficients(fit: "Fitted", industries: Any = None, *, ax: AxesLike = None) -> Figure:
    """Draw A as a heat map: by industry, with a cell a row, or else rows × factors.

    With an A for each column, each factor has a map of the rows, or industries, by the columns.
    One market with listings shows its ordinary betas instead.

    Parameters
    ----------
    fit : MatrixFactorFit
    industries : xarray.Dataset, Series or sequence, optional
        The panel, or each row's industry. With more than six factors only the industries' means
        are shown.
    ax : Axes, or with industries one Axes a factor, optional

    Returns
    -------
    Figure
    """
    table, label = (
        (fit.betas, "Beta") if fit.sample.by_ticker else (fit.coefficients, "Coefficient")
    )
    if table.shape[1] == 0:
        return nothing_to_draw(ax, "The fit has no known factors.", fit.simulated)
    industry = by_row(industries, "industry", fit.sample.rows)
    by_series = table.index.nlevels > 1
    if industry is not None and (by_series or table.shape[1] > MOST_PANELS):
        of_line = industry.to_numpy().repeat(len(table) // len(industry))
        keys = [of_line, table.index.get_level_values(-1)] if by_series else of_line
        table, industry = table.groupby(keys, sort=False).mean(), None
        label = f"Mean {label.lower()} in the industry"
    # A stock with a few weeks of returns can have a beta of 10, which would wash out the colours.
    quantile = 0.99 if fit.sample.by_ticker else 1
    limit = float(np.nanquantile(table.abs(), quantile, method="higher")) or 1.0
    norm = Normalize(-limit, limit)
    if by_series:
        axes, mesh = _by_column(table, Layout.of(fit).short(fit.sample.columns), norm, ax)
    elif industry is not None:
        axes, mesh = _by_industry(table, industry, norm, ax)
    else:
        axes, mesh = _matrix(table, norm, ax)
    if (layout := drawn_layout(fit)).is_grid:
        axes[0].set_ylabel(layout.headings[0])
        if by_series:
            for plot in axes:
                plot.set_xlabel(layout.headings[1])
    colour_bar(mesh, axes, label)
    return finish(axes[-1], fit.simulated)


@styled
def plot_coefficient_intervals(
    table: pd.DataFrame, industries: Any = None, *, simulated: bool = False, ax: AxesLike = None
) -> Figure:
    """Draw each entry of A with its confidence interval, a panel for each of the first six factors.

    Parameters
    ----------
    table : DataFrame
        Columns row, factor, estimate, lower and upper, as in ``standard_errors.csv``. If it has a
        column ``column``, the rows are drawn in a band for each.
    industries : xarray.Dataset, Series or sequence, optional
        The panel, or each row's industry.
    ax : Axes, optional
        Where to draw; by default on a new figure.
    simulated : bool
        Whether to mark the figure as simulated. A simulated fit's own tables do so anyway.

    Returns
    -------
    Figure
    """
    require_columns(table, "standard_errors", "row", "factor", "estimate", "lower", "upper")
    simulated = is_simulated(simulated, table, industries)
    if table.empty:
        return nothing_to_draw(ax, "There are no standard errors for this fit.", simulated)
    table = table.dropna(subset=["lower", "upper"])
    factors = list(table["factor"].unique())[:MOST_PANELS]
    if "column" in table:
        table = table.assign(row=table.groupby(["row", "column"], sort=False).ngroup())
        industries = table.groupby("row")["column"].first()
    rows = list(table["row"].unique())
    names, y = spread_rows(rows, by_row(industries, "industry", rows))
    height = max(names.height, min(6.0, 0.04 * len(rows)))
    _, axes = panels(ax, 1, len(factors), height=height + 0.9, sharey=True)
    room = (full_width() - names.width - 0.3) / len(factors) - 0.1
    size = float(np.clip(50 * height / len(rows), 0.8, 3.5))
    colours = {True: BLUE, False: "#e08a3c"}
    for plot, factor in zip(axes[0], factors, strict=True):
        part = table[table["factor"] == factor].set_index("row").reindex(rows)
        significant = ((part["lower"] > 0) | (part["upper"] < 0)).to_numpy()
        for excludes, colour in colours.items():
            some, at = part[significant == excludes], y[significant == excludes]
            plot.hlines(at, some["lower"], some["upper"], colour, lw=size / 3.5, alpha=0.7)
            plot.plot(some["estimate"], at, "o", color=colour, ms=size, mew=0)
        zero_line(plot)
        number_axis(plot)
        plot.set_title(wrap(factor, room))
    count = table["factor"].nunique()
    first = f" (the first {len(factors)} of {count} factors)" if count > len(factors) else ""
    axes[0, len(factors) // 2].set_xlabel(f"Coefficient{first}")
    if Layout.of(table).is_grid:
        axes[0, 0].set_ylabel(drawn_layout(table).headings[1 if "column" in table else 0])
    names.rule(axes[0], bands=True)
    labels = {True: "Interval excludes zero", False: "Interval includes zero"}
    keys = {labels[key]: Line2D([], [], color=colours[key], marker="o", ms=3) for key in colours}
    return finish(axes[0, -1], simulated, keys)


def _by_industry(
    table: pd.DataFrame, industry: pd.Series, norm: Normalize, ax: AxesLike
) -> tuple[list[Axes], QuadMesh]:
    band, labels = pd.factorize(industry)
    place = industry.groupby(band).cumcount().to_numpy()
    names, slots, count = NameAxis.of(labels, 1.7), place.max() + 1, table.shape[1]
    _, axes = panels(ax, 1, count, height=names.height + 1.4, sharey=True)
    room = (full_width() - names.width - 0.2) / count - 0.1
    # The mean's cell is as wide as its number, whatever the count of rows.
    mean_width = slots * 0.36 / (room - 0.4)
    left = slots - 0.5 + mean_width / 9
    for n, plot in enumerate(axes[0]):
        cells = np.full((len(labels), slots), np.nan)
        cells[band, place] = table.iloc[:, n]
        mesh = heat_map(plot, cells, norm)
        if room / slots < 0.1:
            mesh.set(edgecolor="face", linewidth=0)
        means = np.nanmean(cells, axis=1)
        edges = [left, left + mean_width], np.arange(len(labels) + 1) - 0.5
        plot.pcolormesh(*edges, means[:, None], cmap=mesh.cmap, norm=norm, ec="white", lw=0.6)
        if names.step == 1 and np.abs(means).max() < 10:
            for row, mean in enumerate(means):
                write_cell(plot, left + mean_width / 2, row, mean, mesh, "z.2f")
        ticks = {(slots - 1) / 2: "Rows" if room > 0.75 else "", left + mean_width / 2: "Mean"}
        plot.set_xticks(list(ticks), list(ticks.values()), size=SMALL)
        plot.set_xlim(-0.5, left + mean_width)
        plot.set_title(wrap(table.columns[n], room))
    names.apply(axes[0, 0])
    return list(axes[0]), mesh


def _by_column(
    table: pd.DataFrame, labels: list[str], norm: Normalize, ax: AxesLike
) -> tuple[list[Axes], QuadMesh]:
    """Draw a panel for each factor of `table`, whose lines are (row, column), row by row."""
    rows, columns = table.index.get_level_values(0), len(labels)
    names, count = NameAxis.of(rows[::columns], 1.5), table.shape[1]
    # Three panels across leave room for the numbers, but two lines of long ones overrun a page.
    lines = 1 if ax is not None else math.ceil(count / (3 if names.height < 3.5 else MOST_PANELS))
    across = math.ceil(count / lines)
    room = min((full_width() - names.width - 0.3) / across - 0.1, max(2.0, 0.45 * columns))
    height = lines * (1.1 * names.height + 0.4) + 0.7
    width = names.width + 0.3 + across * (room + 0.1)
    figure, axes = panels(ax, lines, across, height=height, width=width, sharey=True)
    printable = names.step == 1 and room / columns > 0.29 and table.abs().max(axis=None) < 10
    for plot, (factor, values) in zip(axes.flat, table.items(), strict=False):
        cells = values.to_numpy().reshape(-1, columns)
        mesh = heat_map(plot, cells, norm, pattern="z.2f" if printable else None)
        depth = name_columns(plot, labels, room)
        plot.set_title(wrap(factor, room))
    for plot in axes.flat[count:]:
        plot.set_axis_off()
    names.apply(axes[0, 0])
    if ax is None:
        figure.set_figheight(height + lines * depth)
    return list(axes.flat), mesh


def _matrix(table: pd.DataFrame, norm: Normalize, ax: AxesLike) -> tuple[list[Axes], QuadMesh]:
    names = NameAxis.of(table.index)
    room = min(full_width() - names.width - 0.3, max(2.6, 0.9 * table.shape[1]))
    figure, axes = panels(ax, height=names.height + 1, width=names.width + room + 0.3)
    printable = (
        names.step == 1 and room / table.shape[1] > 0.42 and table.abs().max(axis=None) < 100
    )
    mesh = heat_map(axes[0, 0], table.to_numpy(), norm, pattern="z.2f" if printable else None)
    names.apply(axes[0, 0])
    depth = name_columns(axes[0, 0], list(table.columns), room)
    if ax is None:
        figure.set_figheight(figure.get_figheight() + depth)
    return [axes[0, 0]], mesh
