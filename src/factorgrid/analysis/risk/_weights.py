"""A number for each series, from any of the forms in which users hold portfolio weights."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from factorgrid.data.labelled._sample import Sample
from factorgrid.errors import InputError
from factorgrid.support._numbers import Array

_FORMS = (
    "Pass a Series or dict by (row, column), a DataFrame of rows by columns, or an array of shape "
    "(p, q) or (pq,)."
)


def by_series(values: Any, sample: Sample, name: str) -> Array:
    """Return one value a series, row by row. A series that labelled values leave out gets 0."""
    rows, columns = len(sample.rows), len(sample.columns)
    if isinstance(values, xr.DataArray):
        ours = [axis for axis in ("row", "column") if axis in values.dims]
        values = values.transpose(*ours, ...)
        values = values.to_pandas() if values.indexes else values.to_numpy()
    if isinstance(values, pd.DataFrame):
        cells = pd.MultiIndex.from_product([list(values.index), list(values.columns)])
        values = pd.Series(values.to_numpy().ravel(), cells)
    if isinstance(values, Mapping | pd.Series):
        values = _in_order(values, sample, name)
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold numbers. {_FORMS}") from None
    if array.shape not in ((), (rows, columns), (rows * columns,)):
        raise InputError(
            f"{name} has the shape {array.shape}, and the fit has {rows} rows and {columns} "
            f"columns. {_FORMS}"
        )
    vector = np.broadcast_to(array.ravel(), rows * columns).copy()
    if not (finite := np.isfinite(vector)).all():
        first = sample.series.tolist()[np.argmin(finite)]
        raise InputError(f"{name} is {vector[~finite][0]} at {first}. Put 0 for no holding.")
    return vector


def _in_order(values: Mapping | pd.Series, sample: Sample, name: str) -> list[Any]:
    """Look every label up among the fit's series. With one column, the row alone will do."""
    if isinstance(values, pd.Series) and values.index.names == ["column", "row"]:
        values = values.swaplevel()
    places = {label: place for place, label in enumerate(sample.series)}
    if len(sample.columns) == 1:
        places |= {row: place for place, row in enumerate(sample.rows)}
    found: dict[int, Any] = {}
    for label, value in values.items():
        if label not in places:
            raise InputError(
                f"{name} names {label!r}, which is not a series of the fit; its first is "
                f"{sample.series.tolist()[0]}. {_FORMS}"
            )
        if places[label] in found:
            raise InputError(f"{name} names {label!r} twice. Add the two up.")
        found[places[label]] = value
    return [found.get(place, 0) for place in range(len(sample.series))]
