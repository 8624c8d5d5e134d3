"""Simulated grids with known ranks, exposures and groups."""

import numpy as np
import pandas as pd
import xarray as xr


def planted(ranks=(2, 2), shape=(200, 12, 4), known=2, seed=0, spread=0.0, groups=None):
    """Return returns and factors. `spread` makes the columns' exposures differ."""
    rng = np.random.default_rng(seed)
    (periods, rows, columns), (k, r) = shape, ranks
    factors = rng.normal(size=(periods, known, columns))
    exposures = rng.normal(size=(rows, known)) + spread * rng.normal(size=(columns, rows, known))
    row_loadings = rng.normal(size=(rows, k))
    if groups is not None:
        row_loadings = row_loadings[np.asarray(groups)]
    column_loadings = np.linalg.qr(rng.normal(size=(columns, r)))[0]
    latent = rng.normal(size=(periods, k, r))
    for period in range(1, periods):
        latent[period] += 0.7 * latent[period - 1]
    returns = np.einsum("jia,taj->tij", exposures, factors) + rng.normal(size=shape)
    return returns + row_loadings @ latent @ column_loadings.T, factors


def labelled(returns, factors, industries=None):
    """Label the arrays, in the units of daily returns with a mean."""
    periods, rows, columns = returns.shape
    axes = {
        "time": pd.bdate_range("2020-01-01", periods=periods),
        "column": [f"C{j}" for j in range(columns)],
    }
    names = {"row": [f"R{i}" for i in range(rows)]}
    if industries is not None:
        names["industry"] = ("row", list(industries))
    scale = np.linspace(0.005, 0.02, rows * columns).reshape(rows, columns)
    y = xr.DataArray(0.001 + scale * returns, axes | names, ("time", "row", "column"))
    axes["factor"] = [f"F{a}" for a in range(factors.shape[1])]
    return y, xr.DataArray(0.01 * factors, axes, ("time", "factor", "column"))
