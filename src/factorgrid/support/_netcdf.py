"""Versioned NetCDF files whose labels come back as they went in."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from factorgrid.errors import InputError
from factorgrid.support._files import PathLike, atomic_path

_OPENERS = {"fit": "factorgrid.load", "panel": "factorgrid.load_panel"}


def write_netcdf(dataset: xr.Dataset, path: PathLike, content: str, version: int) -> None:
    """Write `dataset`, stamped with what it holds and its format version, whole or not at all."""
    encoded = {name: _encode(name, index) for name, index in dataset.indexes.items()}
    stamped = dataset.assign_coords(encoded).assign_attrs(content=content, format_version=version)
    with atomic_path(path) as temporary:
        stamped.drop_encoding().to_netcdf(temporary, engine="h5netcdf")


def read_netcdf(path: PathLike, content: str, version: int) -> xr.Dataset:
    """Read a file of `write_netcdf` into memory, refusing other content and newer formats."""
    if not Path(path).is_file():
        raise InputError(f"{path} does not exist. Give the path of a saved {content}.")
    try:
        dataset = xr.load_dataset(path, engine="h5netcdf")
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise InputError(
            f"{path} is not a NetCDF file, or is damaged ({error}). Save the {content} again."
        ) from None
    found = dataset.attrs.get("content")
    if found != content or "format_version" not in dataset.attrs:
        hint = f"It holds a {found}: use {_OPENERS[found]}." if found in _OPENERS else ""
        raise InputError(f"{path} is not a factorgrid {content}. {hint}".strip())
    if (stored := int(dataset.attrs["format_version"])) > version:
        raise InputError(
            f"{path} has format version {stored}, and this release reads up to {version}. "
            "Upgrade factorgrid."
        )
    return dataset.assign_coords({name: _decode(dataset[name]) for name in dataset.indexes})


def _encode(name: object, index: pd.Index) -> xr.Variable:
    """Store labels in a NetCDF type, with a note of the pandas type where that differs."""
    if isinstance(index, pd.CategoricalIndex):
        index = index.astype(index.categories.dtype)
    attrs = {}
    if isinstance(index, pd.PeriodIndex):
        attrs["pandas_dtype"], index = str(index.dtype), index.to_timestamp()
    elif isinstance(index, pd.DatetimeIndex):
        attrs["pandas_dtype"] = _nameable(index)
        index = index if index.tz is None else index.tz_convert(None)
    elif index.inferred_type == "date":
        attrs["pandas_dtype"], index = "date", pd.DatetimeIndex(index)
    elif index.dtype.kind not in "iuf" and index.inferred_type not in ("string", "empty"):
        attrs["pandas_dtype"] = "json"
        plain = (label.item() if isinstance(label, np.generic) else label for label in index)
        index = pd.Index([json.dumps(label, default=str) for label in plain])
    values = index.to_numpy(dtype=str) if index.dtype.kind == "O" else index.to_numpy()
    return xr.Variable([name], values, attrs)


def _nameable(index: pd.DatetimeIndex) -> str:
    """Name the dates' type in a way that pandas reads back, which its own name is not always."""
    try:
        return str(pd.api.types.pandas_dtype(str(index.dtype)))
    except TypeError:  # dateutil's zones: a file of the zone database, or an offset
        zone = re.search(r"zoneinfo/([\w/+-]+)", str(index.tz))
        return f"datetime64[{index.unit}, {zone[1] if zone else f'{index[0]:%z}'}]"


def _decode(coordinate: xr.DataArray) -> tuple[object, pd.Index]:
    index = coordinate.to_index()
    kind = coordinate.attrs.get("pandas_dtype")
    if kind == "json":
        index = pd.Index([json.loads(label) for label in index])
    elif kind == "date":
        index = pd.Index(pd.DatetimeIndex(index).date)
    elif kind is not None:
        zoned = isinstance(pd.api.types.pandas_dtype(kind), pd.DatetimeTZDtype)
        index = (pd.DatetimeIndex(index).tz_localize("UTC") if zoned else index).astype(kind)
    return coordinate.name, index.rename(coordinate.name)
