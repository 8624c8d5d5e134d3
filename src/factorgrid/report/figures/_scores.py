"""R²: by rank, over time, by part of the panel and against other models."""

import math
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from factorgrid.data._layout import Layout, capitalized
from factorgrid.report._style import (
    BLUE,
    GREY,
    INK,
    RED,
    SMALL,
    WIDTH,
    YELLOW,
    AxesLike,
    add_legend,
    finish,
    full_width,
    panels,
    styled,
)
from factorgrid.report._wording import (
    FAMILIES,
    LEFT_OUT,
    SAMPLES,
    SCORES,
    heading,
    is_the_studys_model,
    lacks_known_factors,
    number,
    only_if,
    pair,
    rival_name,
)
from factorgrid.report.figures._axes import NameAxis, nothing_to_draw, zero_line
from factorgrid.report.figures._inputs import drawn_layout, is_simulated, require_columns
from factorgrid.report.figures._ticks import number_axis, time_axis

# A score has the same colour and shape in every figure.
LOOKS: dict[str, dict[str, Any]] = {
    "total": {"color": BLUE, "marker": "o", "zorder": 3},
    "known": {"color": GREY, "marker": "D", "mfc": "white", "ms": 3.4},
    "latent": {"color": YELLOW, "marker": "^"},
    "pure": {"color": RED, "marker": "s", "ms": 3.7},
    "left_out": {"color": BLUE, "marker": "o", "mfc": "none", "ms": 7, "mew": 0.7, "zorder": 3},
    "pure_left_out": {"color": RED, "marker": "s", "mfc": "none", "ms": 6.4, "mew": 0.7},
}
_LINES = {"known": "--", "left_out": ":", "pure_left_out": ":"}
_PURE_NAMES = {"total": "The ordinary R²", "left_out": "Left-out R²"}
NO_ROLLING = "The study has no rolling scores."


@styled
def plot_r_squared(table: pd.DataFrame, *, simulated: bool = False, ax: AxesLike = None) -> Figure:
    """Draw the R² of both models against the ranks, a panel for each sample.

    Parameters
    ----------
    table : DataFrame
        Columns sample, k, r, known, latent, total and pure, as in ``r_squared.csv``. Its left-out
        scores are drawn too, here and in the other figures, if it has them.
    ax : Axes or one Axes a sample, optional
    simulated : bool
        Whether to mark the figure as simulated. A simulated fit's own tables do so anyway.

    Returns
    -------
    Figure
    """
    require_columns(table, "r_squared", "sample", "k", "r", *SCORES)
    simulated = is_simulated(simulated, table)
    if table.empty:
        return nothing_to_draw(ax, "There are no ranks to score.", simulated)
    samples = list(table["sample"].unique())
    ranks = sorted(set(zip(table["k"], table["r"], strict=True)), key=lambda kr: kr[::-1])
    width = full_width() if len(samples) > 1 else 0.65 * WIDTH
    _, axes = panels(ax, 1, len(samples), height=2.7, width=width, sharey=True)
    scores = drawn_scores(table, *SCORES)
    one_r = len({r for _, r in ranks}) == 1
    k_label = f"{capitalized(drawn_layout(table).row_side)} factors $k$ ($r$ = {ranks[0][1]})"
    step = math.ceil(len(ranks) * (0.24 if one_r else 0.45) / ((width - 0.7) / len(samples)))
    step = step if one_r or step == 1 else math.ceil(step / 2)
    for plot, sample in zip(axes[0], samples, strict=True):
        part = table[table["sample"] == sample].drop_duplicates(["k", "r"])
        part = part.set_index(["k", "r"]).reindex(ranks).reset_index()
        # A line joins only the fits that share r.
        for _, run in part.groupby("r"):
            for score in scores:
                plot.plot(run.index, run[score], ls=_LINES.get(score, "-"), **LOOKS[score])
        labels = [f"{k}" if one_r else f"{k}\n{r}" for k, r in ranks]
        plot.set_xticks(range(0, len(ranks), step), labels[::step])
        plot.set_xlim(-0.4, len(ranks) - 0.6)
        plot.set_xlabel(k_label if one_r else "Ranks, $k$ over $r$")
        plot.set_title(SAMPLES.get(sample, heading(sample)))
        plot.grid(axis="y")
        zero_line(plot, upright=False)
    axes[0, 0].set_ylabel("$R^2$")
    score_legend(axes[0, -1], *scores, line=True)
    return finish(axes[0, -1], simulated)


@styled
def plot_rolling_r_squared(
    table: pd.DataFrame, *, simulated: bool = False, ax: Axes | None = None
) -> Figure:
    """Draw the R² of each rolling window, at the middle of the periods it scores.

    Parameters
    ----------
    table : DataFrame
        Columns start, end, known, total and pure, as in ``r_squared_windows.csv``.
    ax : Axes, optional
        Where to draw; by default on a new figure.
    simulated : bool
        Whether to mark the figure as simulated. A simulated fit's own tables do so anyway.

    Returns
    -------
    Figure
    """
    require_columns(table, "r_squared_windows", "start", "end", "known", "total", "pure")
    simulated = is_simulated(simulated, table)
    if table.empty:
        return nothing_to_draw(ax, NO_ROLLING, simulated)
    start, end = table["start"], table["end"]
    if not pd.api.types.is_numeric_dtype(start):
        start, end = pd.to_datetime(start), pd.to_datetime(end)
    _, axes = panels(ax, height=2.5)
    plot = axes[0, 0]
    scores = drawn_scores(table, "total", "known", "pure")
    for score in scores:
        look = LOOKS[score] | ({} if len(table) <= 60 else {"marker": "", "lw": 0.8})
        line = _LINES.get(score, "-")
        plot.plot(start + (end - start) / 2, table[score], ls=line, **look)
    time_axis(plot, [start.min(), end.max()])
    zero_line(plot, upright=False)
    plot.set_ylabel("$R^2$ in the window")
    plot.grid(axis="y")
    score_legend(plot, *scores, line=True)
    return finish(plot, simulated)


@styled
def plot_r_squared_gain(
    table: pd.DataFrame, *, simulated: bool = False, ax: Axes | None = None
) -> Figure:
    """Draw the rolling R² gained over simpler models, with intervals.

    Parameters
    ----------
    table : DataFrame
        Columns k, r, gain, lower and upper, as in ``r_squared_gain.csv``. Its left-out gains are
        drawn too, if it has them.
    ax : Axes, optional
        Where to draw; by default on a new figure.
    simulated : bool
        Whether to mark the figure as simulated. A simulated fit's own tables do so anyway.

    Returns
    -------
    Figure
    """
    require_columns(table, "r_squared_gain", "k", "r", "gain", "lower", "upper")
    simulated = is_simulated(simulated, table)
    if table.empty:
        return nothing_to_draw(ax, NO_ROLLING, simulated)
    names, y = NameAxis.of(map(pair, table["k"], table["r"])), np.arange(len(table))
    gains: dict[str, tuple[str, dict[str, Any]]] = {
        "latent_": ("Left out, over the known factors alone", {"color": GREY, "marker": "D"}),
        "left_out_": ("Left out, over the pure model", LOOKS["left_out"] | {"ms": 5, "mfc": "w"}),
        "": ("The ordinary R², over the pure model", LOOKS["total"]),
    }
    if "latent_gain" in table and lacks_known_factors(table):
        gains = {"latent_": ("Left out, over no factors", gains["latent_"][1])}
    gains = {prefix: gain for prefix, gain in gains.items() if f"{prefix}gain" in table}
    height = max(0.9, names.height, 0.12 * len(gains) * len(table)) + 0.6
    _, axes = panels(ax, height=height, width=0.8 * WIDTH)
    plot, keys = axes[0, 0], {}
    for n, (prefix, (label, look)) in enumerate(gains.items()):
        at = y + 0.28 * (n - (len(gains) - 1) / 2)
        plot.hlines(at, table[f"{prefix}lower"], table[f"{prefix}upper"], look["color"], lw=1.2)
        (keys[label],) = plot.plot(table[f"{prefix}gain"], at, ls="", **look)
    names.rule([plot], bands=True)
    zero_line(plot)
    number_axis(plot)
    plot.set(xlabel="Gain in rolling $R^2$", ylabel="Ranks ($k$, $r$)")
    return finish(plot, simulated, keys)


@styled
def plot_r_squared_splits(
    table: pd.DataFrame, *, simulated: bool = False, ax: Axes | None = None
) -> Figure:
    """Draw the rolling R² of each region, industry and year, or of each line of a grid.

    Parameters
    ----------
    table : DataFrame
        Columns split, label, known, total and pure, as in ``r_squared_splits.csv``.
    ax : Axes, optional
        Where to draw; by default on a new figure.
    simulated : bool
        Whether to mark the figure as simulated. A simulated fit's own tables do so anyway.

    Returns
    -------
    Figure
    """
    require_columns(table, "r_squared_splits", "split", "label", "known", "total", "pure")
    simulated = is_simulated(simulated, table)
    if table.empty:
        return nothing_to_draw(ax, NO_ROLLING, simulated)
    parts = table.groupby("split")["split"].transform("size")
    table = table[parts > 1] if (parts > 1).any() else table  # a split into one part says nothing
    headings = dict(zip(("row", "column"), Layout.of(table).headings, strict=True))
    sections = [headings.get(split, heading(split)) for split in table["split"]]
    names, y = NameAxis.in_sections(sections, table["label"])
    scores = drawn_scores(table, "total", "known", "pure")
    _, axes = panels(ax, height=names.height + 0.6)
    plot = axes[0, 0]
    score_dots(plot, table, y, **{score: score for score in scores})
    names.rule([plot])
    zero_line(plot)
    number_axis(plot)
    plot.set_xlabel("Rolling $R^2$")
    score_legend(plot, *scores)
    return finish(plot, simulated)


@styled
def plot_comparison(
    table: pd.DataFrame, *, simulated: bool = False, ax: Axes | None = None
) -> Figure:
    """Draw each rival model's R², with its numbers of factor values a period and of parameters.

    Parameters
    ----------
    table : DataFrame
        Columns family, model, parameters, daily_factors, equal_count, in_sample and holdout, as in
        ``comparison.csv``. Its left-out R², if it has one, gets the filled marks.
    ax : Axes, optional
        Where to draw; by default on a new figure.
    simulated : bool
        Whether to mark the figure as simulated. A simulated fit's own tables do so anyway.

    Returns
    -------
    Figure
    """
    columns = ("family", "model", "parameters", "daily_factors", "equal_count")
    require_columns(table, "comparison", *columns, "in_sample", "holdout")
    simulated = is_simulated(simulated, table)
    if table.empty:
        return nothing_to_draw(ax, "There are no models to compare.", simulated)
    table = table.iloc[np.argsort(pd.factorize(table["family"])[0], kind="stable")]
    named = partial(rival_name, layout=Layout.of(table))
    sections = [named(FAMILIES.get(family, heading(family))) for family in table["family"]]
    names, y = NameAxis.in_sections(sections, table["model"].map(named), 2.5)
    _, axes = panels(ax, height=names.height + 0.9)
    plot, keys = axes[0, 0], {}
    sample = "holdout" if table["holdout"].notna().any() else "in_sample"
    main_score = f"{sample}_left_out" if f"{sample}_left_out" in table else sample
    score = f"{SAMPLES[sample]}{only_if(main_score != sample, ', left out')}"
    same = is_the_studys_model(table).to_numpy()
    for name, members, marker, colour in (
        ("this model", same, "o", BLUE),
        ("a rival", ~same, "s", RED),
    ):
        if members.any():
            (keys[f"{score}: {name}"],) = plot.plot(
                table[main_score][members], y[members], marker, color=colour, ms=4.6, zorder=3
            )
    for column, marker, colour, size in (("holdout", "|", INK, 7), ("in_sample", "o", GREY, 4)):
        if column != main_score and table[column].notna().any():
            look: dict[str, Any] = {"color": colour, "ms": size, "mfc": "white", "mew": 0.7}
            label = f"{SAMPLES[column]}, the ordinary R²"
            (keys[label],) = plot.plot(table[column], y, marker, **look)
    for own in table.loc[table["family"] == "study", main_score].dropna():
        plot.axvline(own, color=BLUE, lw=0.7, ls="--", zorder=1)
    _count_column(plot, "Factor\nvalues", table["daily_factors"], y, 34)
    _count_column(plot, "Para-\nmeters", table["parameters"], y, 72)
    names.rule([plot])
    number_axis(plot)
    plot.set_xlabel("$R^2$")
    return finish(plot, simulated, keys)


def drawn_scores(table: pd.DataFrame, *scores: str) -> list[str]:
    """Add the left-out scores that `table` has; without known factors, keep the model's alone."""
    scores = (*scores, *(score for score in LEFT_OUT if score in table))
    pure = lacks_known_factors(table)
    return [score for score in scores if score in _PURE_NAMES or not pure]


def score_dots(ax: Axes, table: pd.DataFrame, y: np.ndarray, **columns: str) -> None:
    """Draw the named scores of each line of `table`, with a bar from pure to total."""
    if "pure" in columns:
        ax.hlines(y, table[columns["pure"]], table[columns["total"]], "#c4c4c4", lw=1.6, zorder=1)
    for score, column in columns.items():
        ax.plot(table[column], y, ls="", **LOOKS[score])


def score_keys(*scores: str, line: bool = False) -> dict[str, Line2D]:
    """Make the legend's entries for these scores."""
    names = _PURE_NAMES if set(scores) <= set(_PURE_NAMES) else SCORES | LEFT_OUT
    return {
        names[score]: Line2D([], [], ls=_LINES.get(score, "-") if line else "", **LOOKS[score])
        for score in scores
    }


def score_legend(ax: Axes, *scores: str, line: bool = False) -> None:
    """Add the legend of these scores."""
    keys = score_keys(*scores, line=line)
    add_legend(ax, list(keys.values()), list(keys))


def _count_column(ax: Axes, title: str, counts: pd.Series, y: np.ndarray, points: float) -> None:
    """Print a column of counts whose right edge is `points` to the right of the axes."""
    look: dict[str, Any] = {"textcoords": "offset points", "ha": "right", "size": SMALL}
    ax.annotate(title, (1, 1), (points, -8), "axes fraction", va="bottom", **look)
    for count, line in zip(counts, y, strict=True):
        where = ("axes fraction", "data")
        text = "" if pd.isna(count) else number(count, 0)
        ax.annotate(text, (1, line), (points, 0), where, va="center_baseline", **look)
