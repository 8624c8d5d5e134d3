"""The Monte Carlo study's tables as LaTeX, and its errors beside the theorems' rates."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator, LogLocator, NullFormatter, StrMethodFormatter

from factorgrid.report._latex import Latex, escape, latex_table
from factorgrid.report._style import (
    GREY,
    MARKERS,
    PALETTE,
    AxesLike,
    add_legend,
    mark_simulated,
    panels,
    styled,
)
from factorgrid.simulation._cells import SIGNAL_PERIODS, SIGNAL_SIDES, SIZES, STRENGTHS, Cell
from factorgrid.simulation._summary import CELL, theorem_rate

_CAPTIONS = {
    "coefficient_error": r"Error of the coefficients, $\|\widehat{A} - A\|_F / \sqrt{p}$",
    "loading_distance": r"Distance $\mathcal{D}$ from the true loading spaces, times 10",
    "rank_frequency": "Share of runs in which both ranks are estimated correctly",
    "signal_error": r"Error of the signal, $\mathcal{D}(\widehat{S}, S)$, times 10",
}
_SIDES = {"row_distance": "rows", "column_distance": "columns"}
_AXIS_LABELS = {
    "coefficient_error": "Error of $A$",
    "row_distance": "Row distance",
    "column_distance": "Column distance",
    "signal_error": "Error of the signal",
}
_ESTIMATE: dict[str, Any] = {"markersize": 3.5, "linewidth": 1.1}
_PUBLISHED: dict[str, Any] = {"linestyle": "", "markersize": 6, "mfc": "none", "mew": 0.7}
_RATE: dict[str, Any] = {"linestyle": ":", "linewidth": 1.1}


def simulation_latex(table: pd.DataFrame, name: str, settings: Mapping[str, Any]) -> str:
    """Lay out a `summary_table` as the paper does, with one LaTeX table for each method.

    `settings` holds the study's ``factors`` (m) and ``fixed_loadings``.
    """
    drawn = "once for each cell" if settings["fixed_loadings"] else "afresh in every run"
    statistic = "Shares" if name == "rank_frequency" else "Means (standard deviations)"
    parts = []
    for method, lines in table.groupby("method", sort=False):
        wide = _side_by_side(lines, name)
        note = (
            f"{statistic} over {lines['runs'].min()} runs, with m = {settings['factors']} and "
            f"loadings drawn {drawn}. Paper: Hui, Zhang and Huang (2024), for their own method."
        )
        strengths = list(zip(wide.iloc[:, 0], wide.iloc[:, 1], strict=True))
        changes = [n for n in range(1, len(wide)) if strengths[n] != strengths[n - 1]]
        parts.append(
            latex_table(
                wide,
                caption=Latex(rf"{_CAPTIONS[name]}, by method \texttt{{{escape(method)}}}."),
                label=f"simulation-{name}-{method}",
                digits=1,
                note=note,
                rules=changes,
                simulated=True,
            )
        )
    return "\n".join(parts)


def _side_by_side(lines: pd.DataFrame, name: str) -> pd.DataFrame:
    """Give each setting a row, and each T a pair of columns: this study's and the paper's."""
    rows: dict[tuple[object, ...], dict[tuple[str, str], object]] = {}
    for line in lines.to_dict("records"):
        setting = {"δ₁": line["row_strength"], "δ₂": line["column_strength"]}
        setting |= {"p": line["rows"], "q": line["columns"]}
        if line["measure"] in _SIDES:
            setting["Side"] = _SIDES[line["measure"]]
        row = rows.setdefault(tuple(setting.values()), {("", k): v for k, v in setting.items()})
        multiple = line["periods"] / (line["rows"] * line["columns"])
        length = f"{multiple:g} pq".removeprefix("1 ")
        heading = f"T = {line['periods'] if name == 'signal_error' else length}"
        row[heading, "Here"], row[heading, "Paper"] = _formatted_cells(line, name)
    wide = pd.DataFrame(rows.values())
    wide.columns = pd.MultiIndex.from_tuples(wide.columns)
    return wide


def _formatted_cells(line: Mapping[str, Any], name: str) -> tuple[str, str]:
    if name == "rank_frequency":
        return f"{line['mean']:.3f}", f"{line['published']:.3f}"
    if name == "coefficient_error":
        return f"{line['mean']:.4f} ({line['sd']:.4f})", f"{line['published']:.3f}"
    return (
        f"{10 * line['mean']:.2f} ({10 * line['sd']:.2f})",
        f"{10 * line['published']:.2f} ({10 * line['published_sd']:.2f})",
    )


@styled
def plot_error_rates(table: pd.DataFrame, method: str = "autocov", ax: AxesLike = None) -> Figure:
    """Plot each error against T, with the published values and the rates of the theorems.

    Parameters
    ----------
    table : DataFrame
        The summary tables, stacked.
    method : str
    ax : Axes or 12 Axes, optional

    Notes
    -----
    The theorems give orders without constants, so each dotted line is scaled to the geometric
    mean of its curve: compare slopes, not levels.
    """
    table = table[table["method"] == method]
    figure, axes = panels(ax, len(_AXIS_LABELS), len(STRENGTHS), height=7.4, sharey="row")
    for row, (measure, label) in zip(axes, _AXIS_LABELS.items(), strict=True):
        lines = table[table["measure"] == measure]
        for panel, (title, chosen) in zip(row, _panel_lines(lines, measure), strict=True):
            _draw_panel(panel, chosen, measure)
            panel.set_title(title)
        row[0].set_ylabel(label)
    for panel in axes[-1]:
        panel.set_xlabel("Periods $T$")
    sizes = [size for size in SIZES if size in zip(table["rows"], table["columns"], strict=True)]
    handles = [Line2D([], [], **_look(size), **_ESTIMATE) for size in sizes]
    handles += [Line2D([], [], color=GREY, marker="o", **_PUBLISHED)]
    handles += [Line2D([], [], color=GREY, **_RATE)]
    names = [f"{method}, {p} × {q}" for p, q in sizes] + ["Published", "Rate of the theorem"]
    add_legend(axes[0, 0], handles, names)
    mark_simulated(axes[0, 0])
    return figure


def _panel_lines(lines: pd.DataFrame, measure: str) -> list[tuple[str, pd.DataFrame]]:
    """Split a measure's lines over a row of panels: by strength, or the signal's by size."""
    if measure == "signal_error":
        return [(f"δ = (0, 0), p = q = {p}", lines[lines["rows"] == p]) for p in SIGNAL_SIDES]
    return [
        (f"δ = ({a:g}, {b:g})", lines[(lines.row_strength == a) & (lines.column_strength == b)])
        for a, b in STRENGTHS
    ]


def _draw_panel(panel: Axes, lines: pd.DataFrame, measure: str) -> None:
    panel.set(xscale="log", yscale="log")
    for size, curve in lines.groupby(["rows", "columns"]):
        look = _look(size)
        cells = [Cell(*values) for values in curve[CELL].itertuples(index=False)]
        rate = np.array([theorem_rate(measure, cell) for cell in cells])
        rate *= np.exp(np.log(curve["mean"] / rate).mean())
        panel.plot(curve["periods"], curve["mean"], **look, **_ESTIMATE)
        panel.plot(curve["periods"], curve["published"], **look, **_PUBLISHED)
        panel.plot(curve["periods"], rate, color=look["color"], **_RATE)
    panel.xaxis.set_major_locator(FixedLocator(SIGNAL_PERIODS))
    panel.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    for axis in (panel.xaxis, panel.yaxis):
        axis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axis.set_minor_formatter(NullFormatter())
    if lines.empty:
        panel.tick_params(which="both", bottom=False, labelbottom=False)
        panel.text(0.5, 0.5, "Not run", color=GREY, ha="center", transform=panel.transAxes)


def _look(size: tuple[int, int]) -> dict[str, Any]:
    return {"color": PALETTE[SIZES.index(size)], "marker": MARKERS[SIZES.index(size)]}
