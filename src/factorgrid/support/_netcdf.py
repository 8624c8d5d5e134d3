"""Versioned NetCDF files whose labels come back as they went in."""

import datetime
import io
import re

import h5netcdf
import numpy as np
import pandas as pd
import xarray as xr

from factorgrid.errors import InputError
from factorgrid.support._files import PathLike, atomic_path, expanded
from factorgrid.support._labels import label_from_json, label_to_json

_UNSTORABLE = re.compile("[\0\ud800-\udfff]")
_OPENERS = {"fit": "factorgrid.load", "panel": "factorgrid.load_panel"}


def write_netcdf(dataset: xr.Dataset, path: PathLike, content: str, version: int) -> None:
    """Write `dataset`, stamped with what it holds and its format version, whole or not at all."""
    encoded = {name: _encode(name, index) for name, index in dataset.indexes.items()}
    stamped = dataset.assign_coords(encoded).assign_attrs(content=content, format_version=version)
    # HDF5 cannot close a file on a full disk, and then crashes at exit. So it writes to memory.
    image = io.BytesIO()
    with h5netcdf.File(image, "w") as file:  # older releases of to_netcdf take only a path
        stamped.drop_encoding().dump_to_store(xr.backends.H5NetCDFStore(file, mode="w"))
    with atomic_path(path) as temporary:
        temporary.write_bytes(image.getbuffer())


def read_netcdf(path: PathLike, content: str, version: int) -> xr.Dataset:
    """Read a file of `write_netcdf` into memory, refusing other content and newer formats."""
    path = expanded(path)
    if not path.is_file():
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
        index = index.astype(object if index.hasnans else index.categories.dtype)
    attrs = {}
    if isinstance(index, pd.PeriodIndex):
        attrs["pandas_dtype"], index = str(index.dtype), index.to_timestamp()
    elif isinstance(index, pd.DatetimeIndex):
        attrs["pandas_dtype"] = _datetime_dtype_name(index)
        index = index if index.tz is None else index.tz_convert(None)
    elif set(map(type, index)) == {datetime.date}:
        attrs["pandas_dtype"], index = "date", pd.DatetimeIndex(index)
    elif not _is_native(index):
        attrs = {"pandas_dtype": "json", "labels_dtype": _dtype_name(index)}
        index = pd.Index([label_to_json(label) for label in index])
    values = index.to_numpy(dtype=str) if index.dtype.kind in "OU" else index.to_numpy()
    return xr.Variable([name], values, attrs)


def _is_native(index: pd.Index) -> bool:
    """Say whether NetCDF holds these labels as they are: plain numbers, or plain text."""
    if isinstance(index.dtype, np.dtype) and index.dtype.kind in "iuf":
        return True
    return all(isinstance(label, str) and not _UNSTORABLE.search(label) for label in index)


def _dtype_name(index: pd.Index) -> str:
    """Name the labels' type. Before pandas 3, "str" would turn a missing label into "nan"."""
    return "" if str(index.dtype) == "str" else str(index.dtype)


def _datetime_dtype_name(index: pd.DatetimeIndex) -> str:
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
        labels = [label_from_json(label) for label in index]
        index = pd.Index(labels, dtype=object, tupleize_cols=False)
        try:
            index = index.astype(coordinate.attrs["labels_dtype"])
        except (KeyError, TypeError, ValueError):  # format 1, or a type unknown to this pandas
            index = index.infer_objects()
    elif kind == "date":
        index = pd.Index(pd.DatetimeIndex(index).date)
    elif kind is not None:
        zoned = isinstance(pd.api.types.pandas_dtype(kind), pd.DatetimeTZDtype)
        index = (pd.DatetimeIndex(index).tz_localize("UTC") if zoned else index).astype(kind)
    return coordinate.name, index.rename(coordinate.name)
