"""The latent part: eigenvalues and column loadings."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from factorgrid.report._style import (
    BLUE,
    INK,
    RED,
    SMALL,
    WIDTH,
    AxesLike,
    add_legend,
    column_colours,
    finish,
    full_width,
    panels,
    styled,
)
from factorgrid.report._wording import MODELS, number, only_if
from factorgrid.report.figures._axes import (
    NO_LATENT,
    ONE_COLUMN,
    NameAxis,
    nothing_to_draw,
    zero_line,
)
from factorgrid.report.figures._inputs import drawn_layout, require_columns
from factorgrid.report.figures._ticks import number_axis, round_y_ticks

if TYPE_CHECKING:
    from factorgrid.analysis._fitted import Fitted

UNSEARCHED = "#efefef"


@styled
def plot_eigenvalues(fit: "Fitted", *, most: int = 20, ax: AxesLike = None) -> Figure:
    """Draw the eigenvalues of the row and column matrices, and the ratios of neighbours.

    Parameters
    ----------
    fit : MatrixFactorFit
    most : int
        How many eigenvalues to show, or more if the fit uses more.
    ax : Axes or a 2 × 2 array of Axes, optional

    Returns
    -------
    Figure
    """
    spectra = [np.asarray(fit.row_eigenvalues), np.asarray(fit.column_eigenvalues)]
    if not len(spectra[0]):
        return nothing_to_draw(ax, NO_LATENT, fit.simulated)
    layout = drawn_layout(fit)
    titles = layout.headings if layout.is_grid else ("Rows", "Columns")
    # A single column has one eigenvalue and no ratio.
    count = 1 if len(spectra[1]) == 1 and np.size(np.array(ax, dtype=object)) < 4 else 2
    _, axes = panels(ax, 2, count, height=3.9, sharex="col", width_ratios=[3, 2][:count])
    # The ranks that validation tried are not those that the ratio rule searches.
    searched = None if fit.options.validate else fit.searched_ranks
    limits = searched or fit.options.max_ranks or (None, None)
    for side, (values, rank) in enumerate(zip(spectra[:count], fit.ranks, strict=False)):
        upper, lower = axes[:, side]
        ratios, bound = _ratios(values, limits[side])
        smallest = int(ratios[:bound].argmin()) + 1 if len(ratios) else 0
        shown = values[: max(most, rank + 1, smallest + 2)]
        index = np.arange(1, len(shown) + 1)
        upper.plot(index, shown, "o-", color=BLUE, mfc="white", lw=0.9, clip_on=False)
        upper.plot(index[:rank], shown[:rank], "o", color=BLUE)
        upper.set_ylim(0, 1.06 * shown[0] or 1)
        upper.set_title(rf"{titles[side]}, $\widehat{{\mathbf{{M}}}}_{side + 1}$")
        _draw_ratios(lower, ratios[: len(shown)], bound, smallest)
        lower.set_xlim(0.4, len(shown) + 0.6)
        lower.set_xticks(_index_ticks(len(shown)))
        lower.set_xlabel("Index $j$")
        for plot in (upper, lower):
            plot.grid(axis="y")
            round_y_ticks(plot, 5)
        upper.yaxis.set_major_formatter("{x:g}")
    axes[0, 0].set_ylabel(r"Eigenvalue $\hat\lambda_j$")
    axes[1, 0].set_ylabel(r"Ratio $\hat\lambda_{j+1}\,/\,\hat\lambda_j$")
    keys = {
        "Factor in the fit": Line2D([], [], color=BLUE, marker="o", ls=""),
        "Not in the fit": Line2D([], [], color=BLUE, marker="o", mfc="white", ls=""),
        "Smallest ratio searched": Line2D([], [], color=RED, marker="D", ms=5, ls=""),
        "Not searched": Patch(color=UNSEARCHED),
    }
    add_legend(axes[0, 0], list(keys.values()), list(keys))
    return finish(axes[0, -1], fit.simulated)


@styled
def plot_column_loadings(
    fit: "Fitted",
    pure: "Fitted | None" = None,
    *,
    bands: pd.DataFrame | None = None,
    most: int = 3,
    ax: AxesLike = None,
) -> Figure:
    """Draw each region's loading on the column factors, beside the pure model's.

    Parameters
    ----------
    fit : MatrixFactorFit
    pure : MatrixFactorFit, optional
        The fit without known factors.
    bands : DataFrame, optional
        Intervals to add: model, column, factor, lower and upper, as in ``column_bands.csv``.
    most : int
        How many column factors to show.
    ax : Axes or a factors × models array of Axes, optional

    Returns
    -------
    Figure
    """
    fits = {"known" if fit.coefficients.shape[1] else "pure": fit}
    if pure is not None:
        fits["pure"] = pure
    available, layout = max(each.ranks[1] for each in fits.values()), drawn_layout(fit)
    count = min(most, available)
    if not count:
        return nothing_to_draw(ax, NO_LATENT, fit.simulated)
    if len(fit.column_loadings) == 1:
        return nothing_to_draw(ax, ONE_COLUMN, fit.simulated)
    if bands is not None:
        require_columns(bands, "column_bands", "model", "column", "factor", "lower", "upper")
    regions = fit.column_loadings.index
    names = NameAxis.of(regions, 1.5)
    width = full_width() if len(fits) > 1 else 0.65 * WIDTH
    height = 0.45 + count * (names.height + 0.35)
    _, axes = panels(ax, count, len(fits), height=height, width=width, sharex=True, sharey=True)
    for (factor, side), plot in np.ndenumerate(axes):
        model, each = list(fits.items())[side]
        plot.set_title(
            MODELS[model] + only_if(available > 1, f", factor {factor + 1} of {available}")
        )
        if factor >= each.ranks[1]:
            plot.text(0.5, 0.5, "Not in this fit", ha="center", transform=plot.transAxes)
            continue
        loadings = each.column_loadings.iloc[:, factor].reindex(regions)
        chosen = None
        if bands is not None and len(bands):
            chosen = bands[(bands["model"] == model) & (bands["factor"] == loadings.name)]
            chosen = chosen.set_index("column").reindex(regions)
        _bars(plot, loadings, chosen, list(column_colours(regions, layout).values()))
    low, high = axes[0, 0].get_xlim()
    left_margin = 0.14 * (high - low) if low < 0 else 0  # for the labels of negative bars
    axes[0, 0].set_xlim(low - left_margin, high + 0.12 * (high - low))
    number_axis(axes[0, 0])
    for line in axes:
        names.apply(line[0])
        line[0].set_ylabel(layout.headings[1] if layout.is_grid else "")
    for plot in axes[-1]:
        plot.set_xlabel("Loading")
    return finish(axes[0, -1], fit.simulated)


def _ratios(values: np.ndarray, limit: int | None) -> tuple[np.ndarray, int]:
    """Return the ratios of neighbours, and how many of them the ratio rule searches."""
    # Beyond the numerical rank the eigenvalues are only rounding errors.
    rank = int(np.sum(values > 100 * np.finfo(values.dtype).eps * values[0]))
    usable = values[: rank + 1]
    return usable[1:] / usable[:-1], limit or max(1, rank // 2)


def _draw_ratios(ax: Axes, ratios: np.ndarray, bound: int, smallest: int) -> None:
    index = np.arange(1, len(ratios) + 1)
    if smallest:  # an empty, unclipped line would wreck the layout
        ax.plot(index, ratios, "o-", color=BLUE, ms=2.5, lw=0.9, clip_on=False)
        ax.plot(smallest, ratios[smallest - 1], "D", color=RED, ms=5, clip_on=False)
    if len(ratios) > bound:
        ax.axvspan(bound + 0.5, len(ratios) + 2, color=UNSEARCHED, lw=0, zorder=0)
    ax.set_ylim(max(0.0, ratios.min(initial=0.7) - 0.1), 1.03)


def _index_ticks(count: int) -> list[int]:
    step = next(n for n in (1, 5, 10, 20, 50, 100, count) if count / n <= (12 if n == 1 else 8))
    return sorted({1, *range(step, count + 1, step)})


def _bars(ax: Axes, loadings: pd.Series, bands: pd.DataFrame | None, colours: list[str]) -> None:
    y = np.arange(len(loadings))
    ax.barh(y, loadings, 0.66, color=colours)
    low = high = loadings.to_numpy()
    if bands is not None:
        low = np.fmin(bands["lower"].to_numpy(), low)
        high = np.fmax(bands["upper"].to_numpy(), high)
        ax.hlines(y, bands["lower"], bands["upper"], INK, lw=0.8)
        ax.plot([*bands["lower"], *bands["upper"]], [*y, *y], "|", color=INK, ms=4, mew=0.8)
    if len(loadings) <= 24:
        for row, value in enumerate(loadings):
            end, shift, side = (high[row], 3, "left") if value >= 0 else (low[row], -3, "right")
            look: dict[str, Any] = {"ha": side, "va": "center_baseline", "size": SMALL}
            ax.annotate(number(value, 2), (end, row), (shift, 0), "data", "offset points", **look)
    zero_line(ax)
    ax.spines["left"].set_visible(False)
    ax.tick_params(axis="y", length=0)
