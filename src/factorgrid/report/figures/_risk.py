"""The risk backtest."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from factorgrid.report._risk import horizon_names, method_names, volatility_unit
from factorgrid.report._style import BLUE, INK, RED, YELLOW, AxesLike, finish, panels, styled
from factorgrid.report.figures._axes import NameAxis, nothing_to_draw, zero_line
from factorgrid.report.figures._inputs import is_simulated, require_columns
from factorgrid.report.figures._ticks import number_axis

_VOLATILITIES: dict[str, dict[str, Any]] = {
    "predicted": {"label": "Predicted", "marker": "o", "color": BLUE, "mfc": "white"},
    "realized": {"label": "Realized", "marker": "o", "color": BLUE},
}
_WEIGHTS: dict[str, dict[str, Any]] = {
    "turnover": {"label": "Turnover", "marker": "x", "color": RED},
    "gross_exposure": {"label": "Gross exposure", "marker": "^", "color": YELLOW},
}


@styled
def plot_backtest(table: pd.DataFrame, *, simulated: bool = False, ax: AxesLike = None) -> Figure:
    """Draw each method's volatility, its gap to the factor covariance, and its weights' size.

    Parameters
    ----------
    table : DataFrame
        From ``fit.backtest()``, or as in ``backtest.csv``.
    ax : Axes or three Axes, optional
    simulated : bool
        Whether to mark the figure as simulated. A simulated fit's own tables do so anyway.

    Returns
    -------
    Figure
    """
    scaled = [*_VOLATILITIES, "difference", "lower", "upper"]
    require_columns(table, "backtest", "method", "horizon", "periods_per_year", *scaled, *_WEIGHTS)
    simulated = is_simulated(simulated, table)
    if table.empty:
        return nothing_to_draw(ax, "The study has no backtest.", simulated)
    scale, unit = volatility_unit(table)
    table = table.assign(**(scale * table[scaled]))
    sections = [f"{name} returns" if name else "" for name in horizon_names(table)]
    names, y = NameAxis.in_sections(sections, method_names(table))
    _, axes = panels(ax, 1, 3, height=names.height + 0.6, sharey=True, width_ratios=(5, 5, 3))
    level, gap, weights = axes[0]

    keys = {}
    for plot, looks in ((level, _VOLATILITIES), (weights, _WEIGHTS)):
        for column, look in looks.items():
            (keys[look["label"]],) = plot.plot(table[column], y, ls="", ms=4.5, **look)
    rival = (table["method"] != "model").to_numpy()
    gap.hlines(y[rival], table["lower"][rival], table["upper"][rival], INK, lw=1)
    gap.plot(table["difference"][rival], y[rival], "s", color=INK, ms=3.5)

    level.set(title="Volatility", xlabel=unit)
    gap.set(title="Difference", xlabel="Factor covariance less the method")
    weights.set(title="Weights", xlabel="Times capital")
    for plot in axes[0]:
        zero_line(plot)
        number_axis(plot)
    names.rule(axes[0])
    return finish(weights, simulated, keys)
