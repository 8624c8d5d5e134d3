"""Tests of each series' residuals."""

import warnings

import numpy as np
import pandas as pd
from statsmodels.stats.diagnostic import acorr_ljungbox, het_arch
from statsmodels.stats.stattools import jarque_bera

from factorgrid.analysis._fitted import Fitted
from factorgrid.analysis.inference._multiple_tests import adjusted_p_values
from factorgrid.estimation._options import whole_number
from factorgrid.support._progress import progress

P_VALUES = ["autocorrelation_p", "clustering_p", "normality_p"]
COLUMNS = [*P_VALUES, "skewness", "kurtosis"]


def residual_diagnostics(fit: Fitted, lags: int = 5, adjust: str | None = "fdr_bh") -> pd.DataFrame:
    """Give a line for each (row, column), with `COLUMNS`; blank where a series is too short.

    A series' gaps are closed up, so that the periods on either side count as neighbours.
    """
    lags = whole_number("lags", lags, least=1)
    residuals = fit.residuals.to_numpy().reshape(len(fit.sample.time), -1).astype(np.float64)
    records = [_tests(series[~np.isnan(series)], lags) for series in progress(residuals.T, "Tests")]
    table = fit.sample.table(records, fit.sample.series, COLUMNS)
    for name in P_VALUES if adjust is not None else ():
        table[name] = adjusted_p_values(table[name].to_numpy(), str(adjust))
    return table


def _tests(series: np.ndarray, lags: int) -> tuple[float, ...]:
    if len(series) <= 3 * (lags + 1) or not series.std():
        return (np.nan,) * len(COLUMNS)
    series = series / series.std()
    _, normality, skewness, kurtosis = jarque_bera(series)
    autocorrelation = acorr_ljungbox(series, [lags])["lb_pvalue"].iloc[0]
    # Newer releases of statsmodels announce another type of result, which is indexed the same.
    with warnings.catch_warnings(action="ignore", category=FutureWarning):
        clustering = het_arch(series, nlags=lags)[1]
    return autocorrelation, clustering, normality, skewness, kurtosis
