"""Tests of each series' residuals."""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import chdtrc

from factorgrid.analysis._fitted import Fitted
from factorgrid.analysis.inference._multiple_tests import adjusted_p_values
from factorgrid.errors import DataWarning
from factorgrid.estimation._options import whole_number
from factorgrid.support._progress import progress
from factorgrid.support._warnings import warn

P_VALUES = ["autocorrelation_p", "clustering_p", "normality_p"]
COLUMNS = [*P_VALUES, "skewness", "kurtosis"]

_LEVEL, _WIDESPREAD = 0.05, 0.25  # the second is a share of the series


def residual_diagnostics(fit: Fitted, lags: int = 5, adjust: str | None = "fdr_bh") -> pd.DataFrame:
    """Give a line for each series, with `COLUMNS`; blank where a series is too short.

    A series' gaps are closed up, so that the periods on either side count as neighbours.
    """
    lags = whole_number("lags", lags, least=1)
    residuals = fit.estimate.residuals(fit.sample.returns, fit.sample.factors)
    residuals = residuals.reshape(len(residuals), -1).astype(np.float64)
    records = [_tests(series[~np.isnan(series)], lags) for series in progress(residuals.T, "Tests")]
    table = fit.sample.table(records, fit.sample.series, COLUMNS)
    if (table["clustering_p"].dropna() < _LEVEL).mean() > _WIDESPREAD:
        warn(
            "Many series' volatility clusters, and then the test of Ljung and Box rejects too "
            "often. Read a marginal autocorrelation_p as no evidence.",
            DataWarning,
        )
    for name in P_VALUES if adjust is not None else ():
        table[name] = adjusted_p_values(table[name].to_numpy(), str(adjust))
    return table


def _tests(series: np.ndarray, lags: int) -> tuple[float, ...]:
    """Run the Ljung-Box test, Engle's ARCH test and the Jarque-Bera test."""
    count = len(series)
    if count <= 3 * (lags + 1) or not series.std():
        return (np.nan,) * len(COLUMNS)
    scaled = series / series.std()
    z = scaled - scaled.mean()
    pairs = [(z[h:] @ z[:-h] / count) ** 2 / (count - h) for h in range(1, lags + 1)]
    squares = sliding_window_view(scaled**2, lags + 1)
    past, present = np.hsplit(squares - squares.mean(axis=0), [lags])
    explained = np.sum((past @ np.linalg.lstsq(past, present)[0]) ** 2)
    clustering = len(present) * explained / (np.sum(present**2) or np.nan)
    skewness, kurtosis = np.mean(z * z * z), np.mean(np.square(z * z))
    normality = count / 6 * (skewness**2 + (kurtosis - 3) ** 2 / 4)
    statistics = count * (count + 2) * sum(pairs), clustering, normality
    return *chdtrc([lags, lags, 2], statistics), skewness, kurtosis
