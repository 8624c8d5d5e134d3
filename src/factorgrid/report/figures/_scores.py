"""R²: by rank, over time, by part of the panel and against other models."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from factorgrid.report._style import (
    BLUE,
    GREY,
    RED,
    SMALL,
    WIDTH,
    YELLOW,
    AxesLike,
    add_legend,
    mark_simulated,
    panels,
    styled,
)
from factorgrid.report._wording import FAMILIES, SAMPLES, SCORES, heading, number, pair
from factorgrid.report.figures._axes import (
    NameAxis,
    nothing_to_draw,
    zero_line,
)
from factorgrid.report.figures._inputs import is_simulated, require_columns
from factorgrid.report.figures._ticks import number_axis, time_axis

# A score has the same colour and shape in every figure.
LOOKS: dict[str, dict[str, Any]] = {
    "total": {"color": BLUE, "marker": "o", "zorder": 3},
    "known": {"color": GREY, "marker": "D", "mfc": "white", "ms": 3.4},
    "latent": {"color": YELLOW, "marker": "^"},
    "pure": {"color": RED, "marker": "s", "ms": 3.7},
}
NO_ROLLING = "The study has no rolling scores."


@styled
def plot_r_squared(table: pd.DataFrame, *, simulated: bool = False, ax: AxesLike = None) -> Figure:
    """Draw the R² of both models against the ranks, a panel for each sample.

    Parameters
    ----------
    table : DataFrame
        Columns sample, k, r, known, latent, total and pure, as in ``r_squared.csv``.
    ax : Axes or one Axes a sample, optional
    """
    require_columns(table, "r_squared", "sample", "k", "r", *SCORES)
    simulated = is_simulated(simulated, table)
    if table.empty:
        return nothing_to_draw(ax, "There are no ranks to score.", simulated)
    samples = list(table["sample"].unique())
    ranks = sorted(set(zip(table["k"], table["r"], strict=True)), key=lambda kr: kr[::-1])
    width = WIDTH if len(samples) > 1 else 0.65 * WIDTH
    figure, axes = panels(ax, 1, len(samples), height=2.7, width=width, sharey=True)
    one_r = len({r for _, r in ranks}) == 1
    step = math.ceil(len(ranks) * (0.24 if one_r else 0.45) / ((width - 0.7) / len(samples)))
    step = step if one_r or step == 1 else math.ceil(step / 2)
    for plot, sample in zip(axes[0], samples, strict=True):
        part = table[table["sample"] == sample].drop_duplicates(["k", "r"])
        part = part.set_index(["k", "r"]).reindex(ranks).reset_index()
        # A line joins only the fits that share r.
        for _, run in part.groupby("r"):
            for score, look in LOOKS.items():
                plot.plot(run.index, run[score], ls="--" if score == "known" else "-", **look)
        labels = [f"{k}" if one_r else f"{k}\n{r}" for k, r in ranks]
        plot.set_xticks(range(0, len(ranks), step), labels[::step])
        plot.set_xlim(-0.4, len(ranks) - 0.6)
        plot.set_xlabel(
            f"Row factors $k$ ($r$ = {ranks[0][1]})" if one_r else "Ranks, $k$ over $r$"
        )
        plot.set_title(SAMPLES.get(sample, heading(sample)))
        plot.grid(axis="y")
        zero_line(plot, upright=False)
    axes[0, 0].set_ylabel("$R^2$")
    score_legend(axes[0, -1], *LOOKS, line=True)
    mark_simulated(axes[0, -1], simulated)
    return figure


@styled
def plot_rolling_r_squared(
    table: pd.DataFrame, *, simulated: bool = False, ax: Axes | None = None
) -> Figure:
    """Draw the R² of each rolling window, at the middle of the periods it scores.

    Parameters
    ----------
    table : DataFrame
        Columns start, end, known, total and pure, as in ``r_squared_windows.csv``.
    """
    require_columns(table, "r_squared_windows", "start", "end", "known", "total", "pure")
    simulated = is_simulated(simulated, table)
    if table.empty:
        return nothing_to_draw(ax, NO_ROLLING, simulated)
    start, end = table["start"], table["end"]
    if not pd.api.types.is_numeric_dtype(start):
        start, end = pd.to_datetime(start), pd.to_datetime(end)
    figure, axes = panels(ax, height=2.5)
    plot = axes[0, 0]
    for score in ("known", "pure", "total"):
        look = LOOKS[score] | ({} if len(table) <= 60 else {"marker": "", "lw": 0.8})
        line = "--" if score == "known" else "-"
        plot.plot(start + (end - start) / 2, table[score], ls=line, **look)
    time_axis(plot, [start.min(), end.max()])
    zero_line(plot, upright=False)
    plot.set_ylabel("$R^2$ in the window")
    plot.grid(axis="y")
    score_legend(plot, "total", "known", "pure", line=True)
    mark_simulated(plot, simulated)
    return figure


@styled
def plot_r_squared_gain(
    table: pd.DataFrame, *, simulated: bool = False, ax: Axes | None = None
) -> Figure:
    """Draw the rolling R² gained over the pure model at the same ranks, with its interval.

    Parameters
    ----------
    table : DataFrame
        Columns k, r, gain, lower and upper, as in ``r_squared_gain.csv``.
    """
    require_columns(table, "r_squared_gain", "k", "r", "gain", "lower", "upper")
    simulated = is_simulated(simulated, table)
    if table.empty:
        return nothing_to_draw(ax, NO_ROLLING, simulated)
    names, y = NameAxis.of(map(pair, table["k"], table["r"])), np.arange(len(table))
    figure, axes = panels(ax, height=max(0.9, names.height) + 0.6, width=0.8 * WIDTH)
    plot = axes[0, 0]
    plot.hlines(y, table["lower"], table["upper"], BLUE, lw=1.2)
    plot.plot(table["gain"], y, ls="", **LOOKS["total"])
    names.rule([plot])
    zero_line(plot)
    number_axis(plot)
    plot.set(xlabel="Rolling $R^2$ less the pure model's", ylabel="Ranks ($k$, $r$)")
    mark_simulated(plot, simulated)
    return figure


@styled
def plot_r_squared_splits(
    table: pd.DataFrame, *, simulated: bool = False, ax: Axes | None = None
) -> Figure:
    """Draw the rolling R² of each region, industry and year.

    Parameters
    ----------
    table : DataFrame
        Columns split, label, known, total and pure, as in ``r_squared_splits.csv``.
    """
    require_columns(table, "r_squared_splits", "split", "label", "known", "total", "pure")
    simulated = is_simulated(simulated, table)
    if table.empty:
        return nothing_to_draw(ax, NO_ROLLING, simulated)
    names, y = NameAxis.in_sections(table["split"].map(heading), table["label"])
    figure, axes = panels(ax, height=names.height + 0.6)
    plot = axes[0, 0]
    score_dots(plot, table, y, known="known", pure="pure", total="total")
    names.rule([plot])
    zero_line(plot)
    number_axis(plot)
    plot.set_xlabel("Rolling $R^2$")
    score_legend(plot, "total", "known", "pure")
    mark_simulated(plot, simulated)
    return figure


@styled
def plot_comparison(
    table: pd.DataFrame, *, simulated: bool = False, ax: Axes | None = None
) -> Figure:
    """Draw each rival model's R², with its numbers of factor values a period and of parameters.

    Parameters
    ----------
    table : DataFrame
        Columns family, model, parameters, daily_factors, equal_count, in_sample and holdout, as in
        ``comparison.csv``.
    """
    columns = ("family", "model", "parameters", "daily_factors", "equal_count")
    require_columns(table, "comparison", *columns, "in_sample", "holdout")
    simulated = is_simulated(simulated, table)
    if table.empty:
        return nothing_to_draw(ax, "There are no models to compare.", simulated)
    table = table.iloc[np.argsort(pd.factorize(table["family"])[0], kind="stable")]
    sections = [FAMILIES.get(family, heading(family)) for family in table["family"]]
    names, y = NameAxis.in_sections(sections, table["model"], 2.5)
    figure, axes = panels(ax, height=names.height + 0.9)
    plot, keys = axes[0, 0], {}
    own, equal = (table["family"] == "study").to_numpy(), (table["equal_count"] == 1).to_numpy()
    kinds = {
        "Hold-out: this study": (own, BLUE, "o"),
        "Hold-out: matched in factor values": (equal & ~own, RED, "s"),
        "Hold-out: other": (~equal & ~own, GREY, "o"),
    }
    for label, (members, colour, marker) in kinds.items():
        if table["holdout"][members].notna().any():
            look: dict[str, Any] = {"color": colour, "ms": 4.6, "zorder": 3}
            (keys[label],) = plot.plot(table["holdout"][members], y[members], marker, **look)
    (keys["In sample"],) = plot.plot(table["in_sample"], y, "o", color=GREY, mfc="white", mew=0.7)
    for score in table["holdout"][own].dropna():
        plot.axvline(score, color=BLUE, lw=0.7, ls="--", zorder=1)
    _count_column(plot, "Factor\nvalues", table["daily_factors"], y, 34)
    _count_column(plot, "Para-\nmeters", table["parameters"], y, 72)
    names.rule([plot])
    number_axis(plot)
    plot.set_xlabel("$R^2$")
    add_legend(plot, list(keys.values()), list(keys))
    mark_simulated(plot, simulated)
    return figure


def score_dots(ax: Axes, table: pd.DataFrame, y: np.ndarray, **columns: str) -> None:
    """Draw the named scores of each line of `table`, with a bar from pure to total."""
    ax.hlines(y, table[columns["pure"]], table[columns["total"]], "#c4c4c4", lw=1.6, zorder=1)
    for score, column in columns.items():
        ax.plot(table[column], y, ls="", **LOOKS[score])


def score_legend(ax: Axes, *scores: str, line: bool = False) -> None:
    """Add the legend of these scores."""
    lines = [("--" if score == "known" else "-") if line else "" for score in scores]
    handles = [Line2D([], [], ls=ls, **LOOKS[s]) for s, ls in zip(scores, lines, strict=True)]
    add_legend(ax, handles, [SCORES[score] for score in scores])


def _count_column(ax: Axes, title: str, counts: pd.Series, y: np.ndarray, points: float) -> None:
    """Print a column of counts whose right edge is `points` to the right of the axes."""
    look: dict[str, Any] = {"textcoords": "offset points", "ha": "right", "size": SMALL}
    ax.annotate(title, (1, 1), (points, -8), "axes fraction", va="bottom", **look)
    for count, line in zip(counts, y, strict=True):
        where = ("axes fraction", "data")
        text = "" if pd.isna(count) else number(count, 0)
        ax.annotate(text, (1, line), (points, 0), where, va="center_baseline", **look)
