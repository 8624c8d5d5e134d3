"""A study's figures, by the names of their files."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from pathlib import Path

from matplotlib.figure import Figure

from factorgrid.pipeline._results import Results
from factorgrid.report import figures
from factorgrid.report.figures._saving import save_figure
from factorgrid.support._files import PathLike

Drawing = Callable[[Results], Figure]


def _from_table(plot: Callable[..., Figure], table: str) -> Drawing:
    return lambda results: plot(results.table(table), simulated=results.simulated)


FIGURES: dict[str, Drawing] = {
    "data_structure": lambda r: figures.plot_data_structure(r.panel),
    "returns": lambda r: figures.plot_returns(r.panel),
    "factors": lambda r: figures.plot_factors(r.panel),
    "coefficients": lambda r: figures.plot_coefficients(r.fit, r.panel),
    "eigenvalues": lambda r: figures.plot_eigenvalues(r.fit),
    "latent_factors": lambda r: figures.plot_latent_factors(r.fit),
    "column_loadings": lambda r: figures.plot_column_loadings(r.fit, r.pure),
    "rotated_loadings": lambda r: figures.plot_row_loadings(
        r.table("rotated_loadings"), r.table("groups"), simulated=r.simulated
    ),
    "group_counts": _from_table(figures.plot_group_counts, "group_counts"),
    "r_squared": _from_table(figures.plot_r_squared, "r_squared"),
    "coefficient_intervals": lambda r: figures.plot_coefficient_intervals(
        r.table("standard_errors"), r.panel
    ),
    "column_bands": lambda r: figures.plot_column_loadings(
        r.fit, r.pure, bands=r.table("column_bands")
    ),
    "silhouette": _from_table(figures.plot_silhouette, "silhouette"),
    "group_stability": _from_table(figures.plot_group_stability, "group_stability"),
    "r_squared_gain": _from_table(figures.plot_r_squared_gain, "r_squared_gain"),
    "r_squared_windows": _from_table(figures.plot_rolling_r_squared, "r_squared_windows"),
    "r_squared_splits": _from_table(figures.plot_r_squared_splits, "r_squared_splits"),
    "comparison": _from_table(figures.plot_comparison, "comparison"),
    "forecasts": _from_table(figures.plot_forecasts, "forecasts"),
    "robustness": _from_table(figures.plot_robustness, "robustness"),
    "robustness_loadings": _from_table(figures.plot_robustness_loadings, "robustness_loadings"),
}


def save_figures(results: Results, paths: Iterable[PathLike]) -> None:
    """Write each of `paths`, such as ``figures/returns.pdf``, drawing every figure once."""
    by_name = defaultdict(list)
    for path in map(Path, paths):
        by_name[path.stem].append(path)
    for name, targets in by_name.items():
        save_figure(FIGURES[name](results), *targets)
