"""Time series: returns, known factors and latent factors."""

import math
from collections.abc import Sequence
from itertools import product
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from factorgrid.analysis.groups._factor_portfolios import NamedFactors
from factorgrid.data._layout import Layout
from factorgrid.errors import InputError
from factorgrid.report._style import (
    BLUE,
    GREY,
    SMALL,
    AxesLike,
    StyledFigure,
    add_legend,
    column_colours,
    finish,
    full_width,
    panels,
    region_colours,
    styled,
)
from factorgrid.report._text import text_width, wrap
from factorgrid.report._wording import counted, only_if
from factorgrid.report.figures._axes import NO_LATENT, nothing_to_draw, zero_line
from factorgrid.report.figures._inputs import as_panel, shares_factors
from factorgrid.report.figures._ticks import round_y_ticks, time_axis

if TYPE_CHECKING:
    import xarray as xr

    from factorgrid.analysis._fitted import Fitted


@styled
def plot_returns(
    panel: "xr.Dataset",
    industry: str | None = None,
    *,
    standardized: bool = True,
    ax: AxesLike = None,
) -> Figure:
    """Draw one industry's returns in each region: their mean, within their range.

    Parameters
    ----------
    panel : xarray.Dataset
    industry : str, optional
        By default the first. A panel without industries shows all its rows.
    standardized : bool
        Standard deviations, as the model sees them, or else percent.
    ax : Axes or one Axes a region, optional

    Returns
    -------
    Figure
    """
    panel = as_panel(panel)
    chosen, title = _industry(panel, industry)
    returns = _in_units(chosen, "returns", standardized).transpose("column", "time", "row")
    times, colours = panel["time"].values, column_colours(panel["column"].values, Layout.of(panel))
    _, axes = panels(ax, len(colours), height=_height(len(colours)), sharex=True, sharey=True)
    for plot, values, colour in zip(axes[:, 0], returns.values, colours.values(), strict=True):
        stocks = pd.DataFrame(values)  # skips missing returns without a warning
        low, high = stocks.min(axis=1), stocks.max(axis=1)
        plot.fill_between(times, low, high, color=colour, alpha=0.4, lw=0.25)
        darker = 0.72 * np.array(to_rgb(colour))
        plot.plot(
            times, stocks.mean(axis=1), color=darker, lw=_line_width(len(times), full_width())
        )
    used = _name_panels(axes, list(colours))
    time_axis(axes[-1, 0], times)
    axes[0, 0].set_title(wrap(title, full_width() - used, lines=1))
    _name_units(
        axes, Layout.of(panel).fill("Standardized {value}" if standardized else "{Value} (%)")
    )
    handles = [Line2D([], [], color=GREY, lw=0.8), Patch(color=GREY, alpha=0.4, lw=0)]
    add_legend(axes[-1, 0], handles, ["Mean", "Lowest to highest"])
    return finish(axes[0, 0], panel.attrs.get("simulated"))


@styled
def plot_factors(panel: "xr.Dataset", *, standardized: bool = True, ax: AxesLike = None) -> Figure:
    """Draw each known factor (across) in each region (down), on one scale.

    Factors that all regions share are drawn once.

    Parameters
    ----------
    panel : xarray.Dataset
    standardized : bool
        Standard deviations, as the model sees them, or else percent.
    ax : Axes or a regions × factors array of Axes, optional

    Returns
    -------
    Figure
    """
    panel = as_panel(panel)
    simulated = panel.attrs.get("simulated")
    if not panel.sizes.get("factor"):
        return nothing_to_draw(ax, "The panel has no known factors.", simulated)
    factors = _in_units(panel, "factors", standardized).transpose("column", "factor", "time").values
    times, colours = panel["time"].values, column_colours(panel["column"].values, Layout.of(panel))
    if shares_factors(panel) and np.size(np.array(ax, dtype=object)) <= factors.shape[1]:
        factors, colours = factors[:1], {"": BLUE}
    regions, count = factors.shape[:2]
    _, axes = panels(ax, regions, count, height=_height(regions), sharex=True, sharey=True)
    room = (full_width() - _name_panels(axes, list(colours))) / count - 0.1
    for (row, column), plot in np.ndenumerate(axes):
        colour = list(colours.values())[row]
        plot.plot(times, factors[row, column], color=colour, lw=_line_width(len(times), room))
    for plot, name in zip(axes[0], panel["factor"].values, strict=True):
        plot.set_title(wrap(name, room))
    time_axis(axes[-1, 0], times)
    _name_units(axes, "Standardized factor" if standardized else "Factor (%)")
    return finish(axes[0, -1], simulated)


@styled
def plot_latent_factors(fit: "Fitted", *, most: int = 6, ax: AxesLike = None) -> Figure:
    """Draw the entries of the latent factor matrix over time, unrotated.

    Parameters
    ----------
    fit : MatrixFactorFit
    most : int
        How many entries to show, the leading ones first.
    ax : Axes or one Axes an entry, optional

    Returns
    -------
    Figure
    """
    k, r = fit.ranks
    if not k * r:
        return nothing_to_draw(ax, NO_LATENT, fit.simulated)
    entries = sorted(sorted(product(range(k), range(r)), key=sum)[:most])
    latent, times = fit.latent_factors, _times(fit)
    _, axes = panels(ax, len(entries), height=0.6 + len(entries), sharex=True, sharey=True)
    for plot, (row, column) in zip(axes[:, 0], entries, strict=True):
        plot.plot(
            times,
            latent.values[:, row, column],
            color=BLUE,
            lw=_line_width(len(times), full_width()),
        )
        plot.set_ylabel(f"$Z_{{{row + 1},{column + 1}}}$", rotation=0, ha="right", va="center")
        round_y_ticks(plot, 4)
    if len(entries) < k * r:
        axes[0, 0].set_title(f"The leading {len(entries)} of {k * r} entries")
    time_axis(axes[-1, 0], times)
    return finish(axes[0, 0], fit.simulated)


@styled
def plot_rotated_factors(
    fit: "Fitted", panel: "xr.Dataset | None" = None, *, most: int = 12, ax: AxesLike = None
) -> Figure:
    """Draw the latent factors after varimax, under their names, as cumulative returns.

    These are the running sums of ``fit.factor_returns``, in percent if the returns are decimals. A
    panel is a row factor, from the strongest, and its lines are the column factors.

    Parameters
    ----------
    fit : MatrixFactorFit
    panel : xarray.Dataset, optional
        Gives the tickers of a single market whose rows have other names.
    most : int
        How many row factors to show.
    ax : Axes, optional

    Returns
    -------
    Figure
    """
    if not min(fit.ranks):
        return nothing_to_draw(ax, NO_LATENT, fit.simulated)
    named, times = NamedFactors(fit, panel), _times(fit)
    shown, names = named.rows.names[:most], named.columns.names
    paths = np.nancumsum(named.returns.to_numpy(), axis=0).reshape(-1, *fit.ranks)
    # Larger values cannot be decimal returns, so they keep their own unit.
    in_decimals = np.nanmedian(np.abs(fit.sample.in_units()[0])) < 0.2
    if in_percent := in_decimals and Layout.of(panel, fit).holds_returns:
        paths *= 100
    across = 1 if len(shown) == 1 else 2 if len(shown) in (2, 4) else 3
    down = math.ceil(len(shown) / across)
    _, axes = panels(ax, down, across, height=1.0 + 1.05 * down, sharex=True, sharey=True)
    # A region keeps its colour where a column factor is that region alone.
    colours = region_colours(fit.sample.columns)
    colours = colours if set(names) <= set(colours) else region_colours(range(len(names)))
    keys = {}
    for row, (plot, title) in enumerate(zip(axes.flat, shown, strict=False)):
        for column, name in enumerate(names):
            colour = colours.get(name) or colours[str(column)]
            (keys[name],) = plot.plot(times, paths[:, row, column], color=colour, lw=0.8)
        zero_line(plot, upright=False)
        plot.set_title(wrap(title, (full_width() - 0.7) / across - 0.15, size=SMALL), size=SMALL)
    for plot in axes.flat[len(shown) :]:
        plot.set_axis_off()
    for plot in axes.flat[max(0, len(shown) - across) : len(shown)]:
        plot.tick_params(labelbottom=True)
    round_y_ticks(axes[0, 0], 3)
    time_axis(axes[-1, 0], times)
    rest = only_if(len(shown) < fit.ranks[0], f", the strongest {len(shown)} of {fit.ranks[0]}")
    unit = "Cumulative return (%)" if in_percent else "Running sum, in the data's units"
    _name_units(axes, unit + rest)
    if len(names) > 1:
        add_legend(axes[-1, 0], list(keys.values()), list(keys))
    return finish(axes[0, -1], fit.simulated)


def _times(fit: "Fitted") -> np.ndarray:
    times = np.asarray(fit.sample.time.values)
    return times if times.dtype.kind in "Miuf" else np.arange(len(times))


def _industry(panel: "xr.Dataset", industry: str | None) -> tuple["xr.Dataset", str]:
    of_rows = panel["industry"].values if "industry" in panel.coords else ()
    names = list(dict.fromkeys(map(str, of_rows)))
    layout = Layout.of(panel)
    if industry is None and not names:
        title = f"All {counted(panel.sizes['row'], layout.row, layout.rows)}"
        return panel, title + only_if(layout.is_grid, f" in each {layout.column}")
    industry = names[0] if industry is None else industry
    if industry not in names:
        known = f"Its industries are {', '.join(names)}." if names else "It has no universe."
        raise InputError(f"The panel has no industry {industry!r}. {known}")
    chosen = panel.isel(row=panel["industry"].values == industry)
    size = counted(chosen.sizes["row"], *layout.series)
    per_column = only_if(panel.sizes["column"] > 1, f" a {layout.column}")
    return chosen, f"{industry}: {size}{per_column}"


def _in_units(panel: "xr.Dataset", name: str, standardized: bool) -> "xr.DataArray":
    if standardized:
        return panel[name]
    return 100 * (panel[name] * panel[f"{name}_sd"] + panel[f"{name}_mean"])


def _height(regions: int) -> float:
    """Return the inches for a figure with a line of panels for each region."""
    return max(2.0, 0.55 + regions * (0.85 if regions <= 6 else 0.62))


def _line_width(points: int, inches: float) -> float:
    """Choose a line that is thinner the more points share an inch."""
    return float(np.clip(7 * (inches / points) ** 0.5, 0.3, 1.0))


def _name_panels(axes: np.ndarray, regions: Sequence[str]) -> float:
    """Name each line of panels on its right, and return the inches that go to labels."""
    labels = [wrap(region, 0.9, lines=3) for region in regions]
    for line, label in zip(axes, labels, strict=True):
        line[-1].annotate(label, (1, 0.5), (5, 0), "axes fraction", "offset points", va="center")
    round_y_ticks(axes[0, 0], 4)
    return 0.7 + max(map(text_width, labels))


def _name_units(axes: np.ndarray, units: str) -> None:
    figure = axes[0, 0].get_figure(root=True)
    if isinstance(figure, StyledFigure):
        figure.supylabel(units)
    else:
        axes[len(axes) // 2, 0].set_ylabel(units)
