import numpy as np
import pandas as pd
import pytest
from report_cases import CASES, GRID, Case
from scipy import stats

from factorgrid.data._panel import raw_values
from factorgrid.data._summary_statistics import summary_statistics


def moments(series, factor):
    """Compute one series' statistics by other libraries."""
    series = pd.Series(series)
    seen = series.dropna()
    shape = stats.skew(seen, bias=False), stats.kurtosis(seen, bias=False)
    return [seen.mean(), seen.std(), *shape, series.autocorr(), series.corr(pd.Series(factor))]


def test_a_line_averages_its_series_by_their_periods():
    panel = Case(gaps=True).panel
    returns, factors = (each.to_numpy() for each in raw_values(panel))
    table = summary_statistics(panel).fillna({"factor": ""}).set_index(["label", "factor"])
    names = ["mean", "sd", "skewness", "excess_kurtosis", "autocorrelation", "correlation_SMB"]
    everything = [(row, column) for row in range(24) for column in range(5)]
    groups = {"": everything, "CNM": everything[::5], "Energy": everything[:30]}
    for label, cells in groups.items():
        each = [moments(returns[:, i, j], factors[:, 1, j]) for i, j in cells]
        values = np.array([returns[:, i, j] for i, j in cells])
        counts, line = np.isfinite(values).sum(axis=1), table.loc[label, ""]
        assert line[names].tolist() == pytest.approx(np.average(each, 0, counts))
        assert (line["series"], line["observations"]) == (len(cells), counts.sum())
        assert (line["minimum"], line["maximum"]) == (np.nanmin(values), np.nanmax(values))
    expected = moments(factors[:, 2, 1], factors[:, 1, 1])
    assert table.loc["HK", "HML"][names].tolist() == pytest.approx(expected)


def test_factors_that_all_columns_share_are_listed_once():
    table = summary_statistics(CASES[GRID].panel).query("scope == 'factor'")
    assert table["factor"].tolist() == list(CASES[GRID].factors)
