"""The moments of the returns and the known factors: a paper's first table."""

import numpy as np
import pandas as pd
import xarray as xr

from factorgrid.data._panel import raw_values
from factorgrid.support._numbers import Array


def summary_statistics(panel: xr.Dataset) -> pd.DataFrame:
    """Describe all series, those of each column and industry, and each factor, in the data's units.

    A line for several series has the mean of their statistics, weighted by their numbers of
    periods, and the extremes of them all.
    """
    returns, factors = (values.to_numpy() for values in raw_values(panel))
    names, columns = panel["factor"].values, list(map(str, panel["column"].values))
    each = pd.concat(
        [_moments(returns[..., j], factors[..., j], names) for j in range(len(columns))]
    )
    groups = {"all": [""] * len(each)}
    if len(columns) > 1:
        groups["column"] = [column for column in columns for _ in range(returns.shape[1])]
    if "industry" in panel.coords:
        groups["industry"] = panel["industry"].values.tolist() * len(columns)
    lines = [
        {"scope": scope, "label": label, **_pooled(part)}
        for scope, labels in groups.items()
        for label, part in each.groupby(np.array(labels), sort=False)
    ]
    shared = np.allclose(factors, factors[..., :1])
    for j, column in enumerate([""] if shared else columns):
        own = _moments(factors[..., j], factors[..., j], names).to_dict("records")
        about = {"scope": "factor", "label": column, "series": 1}
        lines += [{**about, "factor": name, **line} for name, line in zip(names, own, strict=True)]
    return pd.DataFrame(lines).reindex(columns=["scope", "label", "factor", "series", *each])


def _moments(values: Array, factors: Array, names: np.ndarray) -> pd.DataFrame:
    """Give each series of `values` (T, n) a line, from the periods in which it has a value."""
    series = pd.DataFrame(values)
    moments = {"observations": series.count(), "mean": series.mean(), "sd": series.std()}
    moments |= {"skewness": series.skew(), "excess_kurtosis": series.kurt()}
    moments |= {"minimum": series.min(), "maximum": series.max()}
    correlations = {"autocorrelation": _correlation(values[1:], values[:-1])}
    for name, factor in zip(names, factors.T, strict=True):
        correlations[f"correlation_{name}"] = _correlation(values, factor[:, None])
    return pd.DataFrame(moments).assign(**correlations)


def _correlation(first: Array, second: Array) -> Array:
    """Correlate columns over their common periods, many times faster than pandas' `corrwith`."""
    both = ~np.isnan(first + second)
    with np.errstate(invalid="ignore", divide="ignore"):
        x, y = (np.where(both, each, 0) for each in (first, second))
        x, y = (np.where(both, each - each.sum(0) / both.sum(0), 0) for each in (x, y))
        return (x * y).sum(0) / np.sqrt((x * x).sum(0) * (y * y).sum(0))


def _pooled(lines: pd.DataFrame) -> dict[str, float]:
    counts = lines["observations"]
    means = lines.mul(counts, axis=0).sum() / lines.notna().mul(counts, axis=0).sum()
    extremes = {"minimum": lines["minimum"].min(), "maximum": lines["maximum"].max()}
    return {**means, **extremes, "series": (counts > 0).sum(), "observations": counts.sum()}
