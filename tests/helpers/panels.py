"""Small panels for tests, made without the package's own simulator."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

REFERENCE = Path(__file__).parents[1] / "reference"


def draw(periods=80, rows=7, columns=4, known=2, ranks=(2, 2), noise=0.5, seed=0):
    """Return returns, factors and the true (A, R, C)."""
    rng = np.random.default_rng(seed)
    a = rng.uniform(-1, 1, (rows, known))
    r, c = (
        np.linalg.qr(rng.normal(size=(size, rank)))[0] * size**0.5
        for size, rank in zip((rows, columns), ranks, strict=True)
    )
    latent = rng.normal(size=(periods, *ranks))
    for t in range(1, periods):
        latent[t] += 0.8 * latent[t - 1]
    factors = rng.normal(size=(periods, known, columns))
    returns = a @ factors + r @ latent @ c.T + noise * rng.normal(size=(periods, rows, columns))
    return returns, factors, (a, r, c)


def labelled(returns, factors):
    time = pd.bdate_range("2020-01-01", periods=len(returns))
    columns = ["US", "日本", "NA", "<b>", "e", "f"][: returns.shape[2]]
    rows = [f"{i:06d}" for i in range(returns.shape[1], 0, -1)]
    names = ["Mkt-RF", "SMB", "HML"][: factors.shape[1]]
    return (
        xr.DataArray(returns, {"time": time, "row": rows, "column": columns}),
        xr.DataArray(factors, {"time": time, "factor": names, "column": columns}),
    )


def reference(name):
    """Return Y, X and the R packages' results for one of the reference inputs."""
    folder = REFERENCE / name
    results = json.loads((folder / "results.json").read_text())
    return np.load(folder / "Y.npy"), np.load(folder / "X.npy"), results
