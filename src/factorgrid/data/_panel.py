"""The panel: Y_t and X_t with their labels, as an xarray Dataset."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from factorgrid.data._screening import recorded_suspects, suspects_to_json
from factorgrid.data._settings import as_settings
from factorgrid.data._standardization import standardize
from factorgrid.errors import InputError
from factorgrid.support._files import PathLike
from factorgrid.support._netcdf import read_netcdf, write_netcdf

FORMAT_VERSION = 1

_VARIABLES = ("returns", "factors")


def assemble_panel(
    returns: pd.DataFrame,
    factors: pd.DataFrame,
    selection: pd.DataFrame,
    study: Mapping[str, Any],
    risk_free: pd.DataFrame | None = None,
) -> xr.Dataset:
    """Stack aligned series as returns (time, row, column) and factors (time, factor, column).

    A row is a slot, such as the third largest Energy stock, so ``ticker`` and ``name`` depend on
    both row and column. `study` gives study, simulated, excess_returns, market, grid.sides and
    grid.kind.
    """
    study = as_settings(study)
    placed = selection[selection["status"] != "dropped"]
    cells = placed.assign(column=placed.get("column", placed["region"]))
    market_of = dict(zip(cells["column"], cells["region"], strict=True))
    order = list(returns.columns.unique(0))
    columns = sorted(market_of, key=lambda column: order.index(market_of[column]))
    markets = [market_of[column] for column in columns]
    slots = cells[cells["column"] == columns[0]]
    rows = slots["row"].tolist()
    names = [name for market, name in factors.columns if market == markets[0]]

    def grid(field: str) -> np.ndarray:
        table = cells.pivot(index="row", columns="column", values=field)
        return table.loc[rows, columns].to_numpy(str)

    def stacked(frame: pd.DataFrame, labels: Iterable[Iterable[str]]) -> np.ndarray:
        keys = [(m, label) for m, own in zip(markets, labels, strict=True) for label in own]
        values = frame.reindex(columns=keys).to_numpy(float)  # an empty cell has no series
        return values.reshape(len(returns), len(markets), -1).transpose(0, 2, 1).copy()

    tickers = grid("ticker")
    coords: dict[str, Any] = {
        "time": returns.index.to_numpy(),
        "row": rows,
        "column": columns,
        "factor": np.array(names, dtype=str),
        "ticker": (("row", "column"), tickers),
        "name": (("row", "column"), grid("name")),
    }
    if slots["industry"].ne("").any():
        coords["industry"] = ("row", slots["industry"].to_numpy(str))
    mark = {"simulated": int(study["simulated"])}
    about: dict[str, Any] = mark | {"excess_returns": int(study.get("excess_returns", False))}
    if layout := study.get("grid"):
        about["row_side"], about["column_side"] = layout["sides"]
        about |= {"quantity": "values"} if layout.get("kind") == "values" else {}
    about |= {"listings": 1} if study.get("market") else {}
    if len(suspects := recorded_suspects(returns)) or study.get("market"):
        place = {(c.region, c.ticker): (c.row, c.column) for c in cells.itertuples()}
        named = {key: [place.get(s) for s in suspects[key]] for key in ("series", "original")}
        about["suspects"] = suspects_to_json(suspects.assign(**named))
    variables: dict[str, Any] = {
        "returns": (("time", "row", "column"), stacked(returns, tickers.T.tolist()), about),
        "factors": (("time", "factor", "column"), stacked(factors, [names] * len(markets)), mark),
    }
    if risk_free is not None and not risk_free.empty:
        variables["risk_free"] = ("time", "column"), risk_free.reindex(columns=markets).to_numpy()
    return xr.Dataset(variables, coords, {"study": study["study"], **about})


def standardize_panel(panel: xr.Dataset) -> xr.Dataset:
    """Bring every series to mean 0 and s.d. 1, and keep the means and s.d.s beside them."""
    result = panel.copy()
    for variable in _VARIABLES:
        series = panel[variable]
        flat = series.max("time") == series.min("time")
        # Where stocks come and go, the fit itself leaves out those that it cannot use.
        if flat.any() and not series.attrs.get("listings"):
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
    """Undo a panel's standardization.

    Parameters
    ----------
    panel : Dataset
        From `load_panel`, `build_panel` or `make_panel`.

    Returns
    -------
    returns : DataArray of shape (time, row, column)
    factors : DataArray of shape (time, factor, column)
        Both in decimals, or for plain values in their own units.
    """
    returns, factors = (
        panel[name].copy(
            data=panel[name].data * panel[f"{name}_sd"].data + panel[f"{name}_mean"].data
        )
        for name in _VARIABLES
    )
    return returns, factors


def save_panel(panel: xr.Dataset, path: PathLike) -> None:
    """Write a panel as NetCDF, for `load_panel`.

    Parameters
    ----------
    panel : Dataset
    path : path
        An existing file is replaced, and only once the new one is whole.
    """
    write_netcdf(panel, path, "panel", FORMAT_VERSION)


def load_panel(path: PathLike) -> xr.Dataset:
    """Read a study's ``panel.nc``.

    Parameters
    ----------
    path : path
        A file from a run, or from `factorgrid.data.save_panel`.

    Returns
    -------
    Dataset
        Standardized ``returns(time, row, column)`` and ``factors(time, factor, column)``; each
        series' mean and s.d.; and the coordinates ``ticker``, ``name`` and, if the study had a
        universe, ``industry``. Where the factors came with one, ``risk_free(time, column)`` is the
        risk-free rate as a decimal, and ``attrs["excess_returns"]`` says whether it was subtracted.
        A grid names its sides in ``attrs["row_side"]`` and ``attrs["column_side"]``.
        ``attrs["quantity"]`` is "values" if the numbers are no returns, and ``attrs["listings"]``
        is 1 for a `market`, whose stocks come and go. ``attrs["suspects"]`` records what
        screening found, which a fit of the panel gives as its ``suspects``.

    Examples
    --------
    >>> import tempfile
    >>> import pandas as pd
    >>> import factorgrid as fg
    >>> from factorgrid.data import save_panel
    >>> wide = pd.DataFrame(fg.simulate(periods=40, rows=4, columns=3).returns[:, :, 0])
    >>> lines = wide.stack().rename_axis(["period", "series"]).to_frame("y")
    >>> path = f"{tempfile.mkdtemp()}/panel.nc"
    >>> save_panel(fg.make_panel(lines, time="period", row="series", value="y"), path)
    >>> fg.load_panel(path)["returns"].shape
    (40, 4, 1)
    """
    return read_netcdf(path, "panel", FORMAT_VERSION)
