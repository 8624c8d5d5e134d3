"""The panel: Y_t and X_t with their labels, as an xarray Dataset."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from factorgrid.data._standardization import standardize
from factorgrid.errors import InputError
from factorgrid.support._files import PathLike
from factorgrid.support._netcdf import read_netcdf, write_netcdf

FORMAT_VERSION = 1

_VARIABLES = ("returns", "factors")


def assemble_panel(
    returns: pd.DataFrame, factors: pd.DataFrame, selection: pd.DataFrame, study: Mapping[str, Any]
) -> xr.Dataset:
    """Stack aligned series as returns (time, row, column) and factors (time, factor, column).

    A row is a slot, such as the third largest Energy stock, so ``ticker`` and ``name`` depend on
    both row and column. `study` gives the study's name and whether it is simulated.
    """
    regions = list(returns.columns.unique(0))
    selected = selection[selection["status"] == "selected"]
    slots = selected[selected["region"] == regions[0]]
    rows = slots["row"].tolist()
    names = list(factors[regions[0]].columns)

    def grid(field: str) -> pd.DataFrame:
        return selected.pivot(index="row", columns="region", values=field).loc[rows, regions]

    tickers = grid("ticker")
    coords: dict[str, Any] = {
        "time": returns.index.to_numpy(),
        "row": rows,
        "column": regions,
        "factor": names,
        "ticker": (("row", "column"), tickers.to_numpy(str)),
        "name": (("row", "column"), grid("name").to_numpy(str)),
    }
    if slots["industry"].ne("").any():
        coords["industry"] = ("row", slots["industry"].to_numpy(str))
    y = np.stack([returns[region][tickers[region].tolist()] for region in regions], axis=2)
    x = np.stack([factors[region][names] for region in regions], axis=2)
    mark = {"simulated": int(study["simulated"])}
    return xr.Dataset(
        {
            "returns": (("time", "row", "column"), y, mark),
            "factors": (("time", "factor", "column"), x, mark),
        },
        coords,
        {"study": study["study"], **mark},
    )


def standardize_panel(panel: xr.Dataset) -> xr.Dataset:
    """Bring every series to mean 0 and s.d. 1, and keep the means and s.d.s beside them."""
    result = panel.copy()
    for variable in _VARIABLES:
        series = panel[variable]
        flat = ~(series.max("time") > series.min("time"))
        if flat.any():
            first = flat.to_series().idxmax()
            raise InputError(
                f"{first[1]}: the {variable[:-1]} series {first[0]!r} is constant on the "
                "calendar's days, so it cannot be standardized. Leave it out, or widen the window."
            )
        values, mean, sd = standardize(series.to_numpy())
        result[variable] = series.copy(data=values)
        result[f"{variable}_mean"] = series.dims[1:], mean
        result[f"{variable}_sd"] = series.dims[1:], sd
    return result


def raw_values(panel: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray]:
    """Undo the standardization: return the returns and the factors as decimals."""
    returns, factors = (
        panel[name].copy(
            data=panel[name].data * panel[f"{name}_sd"].data + panel[f"{name}_mean"].data
        )
        for name in _VARIABLES
    )
    return returns, factors


def save_panel(panel: xr.Dataset, path: PathLike) -> None:
    """Write a panel as NetCDF."""
    write_netcdf(panel, path, "panel", FORMAT_VERSION)


def load_panel(path: PathLike) -> xr.Dataset:
    """Read a study's ``panel.nc``.

    Returns
    -------
    Dataset
        Standardized ``returns(time, row, column)`` and ``factors(time, factor, column)``; each
        series' mean and s.d.; and the coordinates ``ticker``, ``name`` and, if the study had a
        universe, ``industry``.
    """
    return read_netcdf(path, "panel", FORMAT_VERSION)
