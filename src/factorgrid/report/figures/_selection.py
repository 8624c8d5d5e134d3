"""The choice of a model: the score over the ranks."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from factorgrid.analysis.validation._candidates import COLUMNS, SPECIFICATION, best_of_each
from factorgrid.report._style import (
    GREY,
    INK,
    RED,
    AxesLike,
    add_legend,
    mark_simulated,
    panels,
    styled,
)
from factorgrid.report.figures._axes import SEQUENTIAL, nothing_to_draw
from factorgrid.report.figures._inputs import is_simulated, require_columns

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
    """
    require_columns(table, "rank_scores", *COLUMNS)
    simulated = is_simulated(simulated, table)
    if table.empty:
        return nothing_to_draw(ax, "No model was selected.", simulated)
    best = best_of_each(table).iloc[0]
    scores = table[(table[SPECIFICATION] == best[SPECIFICATION]).all(axis=1)]
    none = scores.loc[scores["k"] == 0, "left_out"].iloc[0]
    tried = np.unique(scores["r"][scores["r"] > 0])
    # The chosen r and its nearest neighbours.
    shown = np.sort(tried[np.argsort(np.abs(tried - best["r"]), kind="stable")[:_MOST_LINES]])
    figure, axes = panels(ax, height=2.9)
    plot, keys = axes[0, 0], {}
    for r, shade in zip(shown, np.linspace(1, 0.4, len(shown))[::-1], strict=True):
        line = scores[scores["r"] == r].sort_values("k")
        (keys[f"r = {r}"],) = plot.plot(
            line["k"], line["left_out"], "o-", color=SEQUENTIAL(shade), ms=2.8
        )
    keys["No latent factor"] = plot.axhline(none, color=GREY, ls="--", lw=0.9)
    look = {"marker": "D", "ms": 6, "color": RED, "mec": INK, "mew": 0.4, "ls": ""}
    plot.plot(best["k"], best["left_out"], zorder=4, **look)
    keys[f"Best: ({best['k']}, {best['r']})"] = Line2D([], [], **look)  # type: ignore[arg-type]
    # Ranks far too high can score far below zero, which would flatten all the rest.
    low, high = plot.get_ylim()
    floor = none - max(best["left_out"] - none, 0.05)
    if low < floor:
        plot.set_ylim(floor, min(high, best["left_out"] + 0.1 * (best["left_out"] - floor)))
    plot.xaxis.set_major_locator(MaxNLocator(12, integer=True, min_n_ticks=1))
    plot.set(xlabel="Row factors $k$", ylabel="Left-out $R^2$ on the validation periods")
    plot.grid(axis="y")
    add_legend(plot, list(keys.values()), list(keys))
    mark_simulated(plot, simulated)
    return figure
