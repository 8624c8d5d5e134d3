"""The selected model: the score over the ranks, and its loadings."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from factorgrid.analysis._inputs import by_row
from factorgrid.analysis.validation._candidates import COLUMNS, SPECIFICATION, best_of_each
from factorgrid.report._style import GREY, INK, RED, AxesLike, finish, full_width, panels, styled
from factorgrid.report.figures._axes import (
    DIVERGING,
    MOST_SHAPES,
    SEQUENTIAL,
    NameAxis,
    colour_bar,
    grey_if_asked,
    heat_map,
    name_columns,
    nothing_to_draw,
)
from factorgrid.report.figures._inputs import (
    drawn_layout,
    factor_names,
    is_simulated,
    named_loadings,
    require_columns,
)

_MOST_LINES = 6


@styled
def plot_rank_scores(
    table: pd.DataFrame, *, simulated: bool = False, ax: AxesLike = None
) -> Figure:
    """Draw the winning specification's left-out R² against k, a line for each of some r.

    Parameters
    ----------
    table : DataFrame
        ``model.select().scores``, or ``rank_scores.csv``.
    ax : Axes, optional
        Where to draw; by default on a new figure.
    simulated : bool
        Whether to mark the figure as simulated. A simulated fit's own tables do so anyway.

    Returns
    -------
    Figure
    """
    require_columns(table, "rank_scores", *COLUMNS)
    simulated = is_simulated(simulated, table)
    if table.empty:
        return nothing_to_draw(ax, "No model was selected.", simulated)
    best = best_of_each(table).iloc[0]
    scores = table[(table[SPECIFICATION] == best[SPECIFICATION]).all(axis=1)]
    no_latent = scores.loc[scores["k"] == 0, "left_out"].iloc[0]
    tried = np.unique(scores["r"][scores["r"] > 0])
    # The chosen r and its nearest neighbours.
    shown = np.sort(tried[np.argsort(np.abs(tried - best["r"]), kind="stable")[:_MOST_LINES]])
    _, axes = panels(ax, height=2.9)
    plot, keys = axes[0, 0], {}
    for r, shade in zip(shown, np.linspace(1, 0.4, len(shown))[::-1], strict=True):
        line = scores[scores["r"] == r].sort_values("k")
        (keys[f"r = {r}"],) = plot.plot(
            line["k"], line["left_out"], "o-", color=SEQUENTIAL(shade), ms=2.8
        )
    keys["No latent factor"] = plot.axhline(no_latent, color=GREY, ls="--", lw=0.9)
    look = {"marker": "D", "ms": 6, "color": RED, "mec": INK, "mew": 0.4, "ls": ""}
    plot.plot(best["k"], best["left_out"], zorder=4, **look)
    keys[f"Best: ({best['k']}, {best['r']})"] = Line2D([], [], **look)  # type: ignore[arg-type]
    # Ranks far too high can score far below zero, which would flatten all the rest.
    low, high = plot.get_ylim()
    floor = no_latent - max(best["left_out"] - no_latent, 0.05)
    if low < floor:
        plot.set_ylim(floor, min(high, best["left_out"] + 0.1 * (best["left_out"] - floor)))
        last = min(scores["k"].max(), scores["k"][scores["left_out"] >= floor].max() + 1)
        plot.set_xlim(min(best["k"], 1) - 0.4, last + 0.4)
    plot.xaxis.set_major_locator(MaxNLocator(12, integer=True, min_n_ticks=1))
    across = drawn_layout(table).fill("{Row_side} factors $k$")
    plot.set(xlabel=across, ylabel="Left-out $R^2$ on the validation periods")
    plot.grid(axis="y")
    return finish(plot, simulated, keys)


@styled
def plot_loading_map(
    loadings: Any, industries: Any = None, *, simulated: bool = False, ax: AxesLike = None
) -> Figure:
    """Draw row loadings as a heat map, a line a row, with each industry's rows in one band.

    Parameters
    ----------
    loadings : MatrixFactorFit or DataFrame
        A fit, whose rotated factors are named and drawn from the strongest. Or rows × factors, such
        as ``fit.rotate().rows`` or ``selected_row_loadings.csv``.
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
    simulated = is_simulated(simulated, loadings, industries)
    loadings = named_loadings(loadings, industries)
    table = loadings.set_index("row") if "row" in loadings else loadings
    if table.empty:
        return nothing_to_draw(ax, "The model has no latent factor.", simulated)
    industry = by_row(industries, "industry", table.index)
    band, labels = pd.factorize(table.index if industry is None else industry)
    names, count = NameAxis.of(labels), table.shape[1]
    room = min(full_width() - names.width - 0.3, max(2.6, 0.45 * count))
    figure, axes = panels(ax, height=names.height + 1.2, width=names.width + room + 0.3)
    plot, order = axes[0, 0], np.argsort(band, kind="stable")
    values, limit = table.to_numpy()[order], float(table.abs().max(axis=None)) or 1.0
    if industry is None:
        pattern = "z.2f" if names.step == 1 and room / count > 0.42 else None
        mesh = heat_map(plot, values, Normalize(-limit, limit), pattern=pattern)
    else:
        # Every industry gets the same height, which its rows share.
        edges = np.r_[0, np.cumsum(1 / np.bincount(band)[band[order]])] - 0.5
        look: dict[str, Any] = {
            "cmap": grey_if_asked(DIVERGING),
            "edgecolors": "face",
            "linewidth": 0,
        }
        mesh = plot.pcolormesh(
            np.arange(count + 1) - 0.5, edges, values, norm=Normalize(-limit, limit), **look
        )
        mesh.set_rasterized(values.size > MOST_SHAPES)
        plot.hlines(np.arange(1, len(labels)) - 0.5, -0.5, count - 0.5, "white", lw=1 / names.step)
        plot.spines[:].set_visible(False)
        plot.tick_params(length=0)
    names.apply(plot)
    depth = name_columns(plot, factor_names(table) or range(1, count + 1), room, longest=3.0)
    if ax is None:
        figure.set_figheight(figure.get_figheight() + depth - 0.3)
    plot.set_xlabel(drawn_layout(loadings, industries).fill("{Row_side} factor"))
    colour_bar(mesh, [plot], "Rotated loading")
    return finish(plot, simulated)
