"""True forecasts, and the results under other settings."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from factorgrid.data._layout import Layout
from factorgrid.report._style import (
    BLUE,
    GREY,
    INK,
    RED,
    YELLOW,
    AxesLike,
    finish,
    full_width,
    panels,
    styled,
)
from factorgrid.report._wording import (
    BENCHMARKS,
    LEVEL,
    MODELS,
    distinct_forecasts,
    estimator_name,
    heading,
)
from factorgrid.report.figures._axes import (
    ONE_COLUMN,
    NameAxis,
    colour_bar,
    heat_map,
    name_columns,
    nothing_to_draw,
    zero_line,
)
from factorgrid.report.figures._inputs import drawn_layout, is_simulated, require_columns
from factorgrid.report.figures._scores import drawn_scores, score_dots, score_keys
from factorgrid.report.figures._ticks import number_axis

NO_VARIANTS = "The study has no robustness runs."
_LEFT_OUT = {"holdout_left_out": "left_out", "holdout_pure_left_out": "pure_left_out"}


@styled
def plot_forecasts(table: pd.DataFrame, *, simulated: bool = False, ax: AxesLike = None) -> Figure:
    """Draw the R² of one-step forecasts by region, a panel for each benchmark.

    Parameters
    ----------
    table : DataFrame
        Columns information, scope, region, benchmark, r_squared and dm_p_value, as in
        ``forecasts.csv``.
    ax : Axes or one Axes a benchmark, optional
    simulated : bool
        Whether to mark the figure as simulated. A simulated fit's own tables do so anyway.

    Returns
    -------
    Figure
    """
    columns = ("information", "scope", "region", "benchmark", "r_squared", "dm_p_value")
    require_columns(table, "forecasts", *columns)
    simulated = is_simulated(simulated, table)
    if table.empty:
        return nothing_to_draw(ax, "The study has no forecasts.", simulated)
    table, information_names = distinct_forecasts(table)
    place, regions = pd.factorize(table["region"].where(table["scope"] != "all", "All together"))
    names, benchmarks = NameAxis.of(regions, 1.5), list(table["benchmark"].unique())
    height = max(names.height, 0.32 * len(regions)) + 0.8
    _, axes = panels(ax, 1, len(benchmarks), height=height, sharex=True, sharey=True)
    keys = {}
    shifts = (-0.24, 0, 0.24) if len(information_names) > 1 else (0,)
    looks = zip(information_names.items(), (BLUE, RED, YELLOW), "os^", shifts, strict=False)
    for (information, label), colour, marker, shift in looks:
        look: dict[str, Any] = {"color": colour, "marker": marker, "ls": "", "ms": 4.5}
        for plot, benchmark in zip(axes[0], benchmarks, strict=True):
            chosen = (table["information"] == information) & (table["benchmark"] == benchmark)
            for face, better in ((colour, True), ("white", False)):
                some = (chosen & ((table["dm_p_value"] < LEVEL) == better)).to_numpy()
                plot.plot(100 * table["r_squared"][some], place[some] + shift, mfc=face, **look)
        if (table["information"] == information).any():
            keys[label] = Line2D([], [], **look)
    keys["Open: not significantly better"] = Line2D([], [], c=GREY, marker="o", mfc="white", ls="")
    for plot, benchmark in zip(axes[0], benchmarks, strict=True):
        plot.set_title(BENCHMARKS.get(benchmark, heading(benchmark)))
        plot.set_xlabel("Forecast $R^2$ (%)")
        zero_line(plot)
    number_axis(axes[0, 0])
    names.rule(axes[0], bands=True)
    axes[0, 0].set_ylabel(drawn_layout(table).headings[1] if Layout.of(table).is_grid else "")
    return finish(axes[0, -1], simulated, keys)


@styled
def plot_robustness(table: pd.DataFrame, *, simulated: bool = False, ax: AxesLike = None) -> Figure:
    """Draw the R², and the loadings' distance from the study's own, under each other setting.

    Parameters
    ----------
    table : DataFrame
        As in ``robustness.csv``.
    ax : Axes or three Axes, optional
    simulated : bool
        Whether to mark the figure as simulated. A simulated fit's own tables do so anyway.

    Returns
    -------
    Figure
    """
    scores = ("known", "total", "pure", "holdout_total", "holdout_pure")
    distances: dict[str, dict[str, Any]] = {
        "row_distance": {"marker": "x", "color": INK, "label": "{Row_side} loadings"},
        "column_distance": {"marker": "^", "color": YELLOW, "label": "{Column_side} loadings"},
    }
    require_columns(table, "robustness", "dimension", "variant", *scores, *distances)
    simulated = is_simulated(simulated, table)
    if table.empty:
        return nothing_to_draw(ax, NO_VARIANTS, simulated)
    names, y = _variants(table)
    _, axes = panels(ax, 1, 3, height=names.height + 0.7, sharey=True)
    in_sample, holdout, distance = axes[0]
    shown = drawn_scores(table.rename(columns=_LEFT_OUT), "total", "known", "pure")
    score_dots(in_sample, table, y, **{score: score for score in shown if score in table})
    score_dots(holdout, table, y, **{s: f"holdout_{s}" for s in shown if s != "known"})
    baseline = table[table["dimension"] == "baseline"]
    main_score = "holdout_left_out" if "left_out" in shown else "holdout_total"
    for plot, column in ((in_sample, "total"), (holdout, main_score)):
        for score in baseline[column].dropna():
            plot.axvline(score, color=BLUE, lw=0.7, ls="--", zorder=1)
        number_axis(plot)
    keys = score_keys(*shown)
    for column, look in distances.items():
        # With as many factors as columns, such as one of each, there is nothing to estimate.
        if (table[column] > 1e-6).any():
            label = Layout.of(table).fill(look["label"])
            (keys[label],) = distance.plot(table[column], y, ls="", **look)
    distance.set(xlim=(-0.06, 1.06), xticks=[0, 0.5, 1])
    for plot, title in zip(axes[0], ("In-sample $R^2$", "Hold-out $R^2$", "Distance"), strict=True):
        plot.set_title(title)
    names.rule(axes[0])
    return finish(distance, simulated, keys)


@styled
def plot_robustness_loadings(
    table: pd.DataFrame, *, simulated: bool = False, ax: AxesLike = None
) -> Figure:
    """Draw the first column loading of each model under each other setting, as a heat map.

    Parameters
    ----------
    table : DataFrame
        Columns dimension, variant, model, column and loading, as in ``robustness_loadings.csv``.
    ax : Axes or one Axes a model, optional
    simulated : bool
        Whether to mark the figure as simulated. A simulated fit's own tables do so anyway.

    Returns
    -------
    Figure
    """
    require_columns(
        table, "robustness_loadings", "dimension", "variant", "model", "column", "loading"
    )
    simulated = is_simulated(simulated, table)
    if table.empty:
        return nothing_to_draw(ax, "No robustness run has column loadings.", simulated)
    if table["column"].nunique() == 1:
        return nothing_to_draw(ax, ONE_COLUMN, simulated)
    variants = table[["dimension", "variant"]].drop_duplicates()
    names, y = _variants(variants)
    models, regions = list(table["model"].unique()), list(table["column"].unique())
    figure, axes = panels(ax, 1, len(models), height=names.height + 1.1, sharey=True)
    room = (full_width() - names.width - 0.3) / len(models) - 0.05
    for plot, model in zip(axes[0], models, strict=True):
        wide = table[table["model"] == model].pivot(
            index=["dimension", "variant"], columns="column", values="loading"
        )
        cells = np.full((len(names.labels), len(regions)), np.nan)
        cells[y] = wide.reindex(index=pd.MultiIndex.from_frame(variants), columns=regions)
        # A loading's sign is arbitrary: turn each run's towards the first's.
        cells *= np.where(np.nansum(cells * cells[y[0]], axis=1) < 0, -1, 1)[:, None]
        pattern = "z.2f" if room / len(regions) > 0.33 else None
        mesh = heat_map(plot, cells, Normalize(-1, 1), pattern=pattern)
        depth = name_columns(plot, Layout.of(table).short(regions), room)
        plot.set_xlabel(drawn_layout(table).headings[1] if Layout.of(table).is_grid else "")
        plot.set_title(MODELS.get(model, heading(model)))
    names.apply(axes[0, 0])
    if ax is None:
        figure.set_figheight(figure.get_figheight() + depth)
    colour_bar(mesh, axes[0], drawn_layout(table).fill("Loading on the first {column_side} factor"))
    return finish(axes[0, -1], simulated)


def _variants(table: pd.DataFrame) -> tuple[NameAxis, np.ndarray]:
    sections = ["" if key == "baseline" else heading(key) for key in table["dimension"]]
    return NameAxis.in_sections(sections, table["variant"].map(estimator_name), 2.2)
