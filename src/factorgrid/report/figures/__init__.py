"""The figures. Each function takes an optional ``ax`` and returns the matplotlib figure."""

from factorgrid.report.figures.checks import (
    plot_forecasts,
    plot_robustness,
    plot_robustness_loadings,
)
from factorgrid.report.figures.coefficients import plot_coefficient_intervals, plot_coefficients
from factorgrid.report.figures.groups import (
    plot_group_counts,
    plot_group_stability,
    plot_row_loadings,
    plot_silhouette,
)
from factorgrid.report.figures.latent import plot_column_loadings, plot_eigenvalues
from factorgrid.report.figures.scores import (
    plot_comparison,
    plot_r_squared,
    plot_r_squared_gain,
    plot_r_squared_splits,
    plot_rolling_r_squared,
)
from factorgrid.report.figures.series import plot_factors, plot_latent_factors, plot_returns
from factorgrid.report.figures.structure import plot_data_structure
from factorgrid.report.style import save_figure

__all__ = [
    "plot_coefficient_intervals",
    "plot_coefficients",
    "plot_column_loadings",
    "plot_comparison",
    "plot_data_structure",
    "plot_eigenvalues",
    "plot_factors",
    "plot_forecasts",
    "plot_group_counts",
    "plot_group_stability",
    "plot_latent_factors",
    "plot_r_squared",
    "plot_r_squared_gain",
    "plot_r_squared_splits",
    "plot_returns",
    "plot_robustness",
    "plot_robustness_loadings",
    "plot_rolling_r_squared",
    "plot_row_loadings",
    "plot_silhouette",
    "save_figure",
]
