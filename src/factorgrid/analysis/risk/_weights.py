"""Which series a result covers, and a number for each from any form in which users hold them."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from factorgrid.data.labelled._sample import Sample
from factorgrid.data.labelled._unpacking import show_labels
from factorgrid.errors import DataWarning, InputError
from factorgrid.support._numbers import Array
from factorgrid.support._warnings import warn


def covered(sample: Sample, series: Any) -> np.ndarray:
    """List the places of the series that a covariance covers; see `MatrixFactorFit.covariance`."""
    present, live = sample.present.ravel(), sample.trading.live().ravel()
    if isinstance(series, Iterable) and not isinstance(series, str):
        return _named(list(series), sample)
    if series not in (None, "live", "all"):
        raise InputError(f'series must be "live", "all" or a list of labels, not {series!r}.')
    if series == "all":
        return np.flatnonzero(present)
    if series == "live" or sample.listings:
        if not live.any():
            raise InputError('No series still trades at the end of the sample. Pass series="all".')
        return np.flatnonzero(live)
    if len(dead := sample.series[present & ~live]):
        warn(
            f"{len(dead)} of {len(live)} series no longer trade, and an optimizer might buy them: "
            f'{show_labels(dead)}. Pass series="live" to leave them out, or "all" to keep them.',
            DataWarning,
        )
    return np.arange(len(live))


def _named(labels: list, sample: Sample) -> np.ndarray:
    labels = [tuple(label) if isinstance(label, list) else label for label in labels]
    if not labels or len(set(labels)) < len(labels):
        raise InputError("series must list at least one label, and each only once.")
    places = np.array(list(by_place(dict.fromkeys(labels), sample, "series")))
    named = np.isin(np.arange(len(sample.series)), places)
    require_covered(named, sample, sample.present.ravel(), "series")
    return places


def by_series(values: Any, sample: Sample, chosen: np.ndarray, name: str) -> Array:
    """Return a value for each of the `chosen` places, or mask. Labels that are left out get 0."""
    rows, columns = len(sample.rows), len(sample.columns)
    places, chosen = np.arange(rows * columns)[chosen], np.zeros(rows * columns, bool)
    chosen[places] = True
    if (labelled := as_labelled(values, sample)) is not None:
        found = by_place(labelled, sample, name, zeros=False)
        values = [[found.get(i * columns + j, 0) for j in range(columns)] for i in range(rows)]
    array = as_numbers(values, sample, name)
    vector: Array = np.zeros(len(chosen))
    if array.shape in ((), places.shape):
        vector[places] = array
    elif array.shape in ((rows, columns), chosen.shape):
        vector = array.ravel()
    else:
        raise InputError(
            f"{name} has the shape {array.shape}, and the fit has {rows} rows and {columns} "
            f"columns, of which {chosen.sum()} series are covered. {_forms(sample)}"
        )
    if (unusable := np.isinf(vector) | np.isnan(vector) & chosen).any():
        first = sample.series.tolist()[np.argmax(unusable)]
        raise InputError(f"{name} is {vector[unusable][0]} at {first}. Put 0 for no holding.")
    require_covered(np.abs(vector) > 0, sample, chosen, name)
    return vector[places]


def require_covered(named: np.ndarray, sample: Sample, chosen: np.ndarray, name: str) -> None:
    """Refuse `named` series that are not among the `chosen`, and say why they are not."""
    if not (named & ~chosen).any():
        return
    if (empty := named & ~chosen & ~sample.present.ravel()).any():
        raise _not_fitted(sample.series.tolist()[np.argmax(empty)], sample, name, "has no returns")
    if len(others := sample.series[named & ~chosen & sample.trading.live().ravel()]):
        raise InputError(
            f"{name} holds {show_labels(others)}, which `series` lacks. Add them to it."
        )
    if len(dead := sample.series[named & ~chosen]):
        raise InputError(
            f"{name} holds series that no longer trade: {show_labels(dead)}. Leave them out, or "
            'pass series="all".'
        )


def as_labelled(values: Any, sample: Sample) -> Mapping | pd.Series | None:
    """Key the values by series, going by the names of their axes; None if they have no labels."""
    if isinstance(values, xr.DataArray) and values.indexes and values.ndim <= 2:
        values = values.to_pandas()
    if isinstance(values, pd.DataFrame):
        if values.index.name == "column" or values.columns.name == "row":
            values = values.T
        if values.shape[1] == len(sample.columns) == 1:
            return values.iloc[:, 0]
        cells = pd.MultiIndex.from_product([list(values.index), list(values.columns)])
        return pd.Series(values.to_numpy().ravel(), cells)
    if isinstance(values, pd.Series) and values.index.names == ["column", "row"]:
        return values.swaplevel()
    return values if isinstance(values, Mapping | pd.Series) else None


def by_place(
    values: Mapping | pd.Series, sample: Sample, name: str, *, zeros: bool = True
) -> dict[int, Any]:
    """Look every label up among the fit's series. With one column, the row alone will do.

    Without `zeros`, an excluded series may be named with a value of 0.
    """
    cells = pd.MultiIndex.from_product([sample.rows, sample.columns])
    places = {label: place for place, label in enumerate(cells)}
    if len(sample.columns) == 1:
        places |= {row: place for place, row in enumerate(sample.rows)}
    found: dict[int, Any] = {}
    for label, value in values.items():
        if label not in places:
            if not zeros and label in sample.excluded.index and value == 0:
                continue
            first = sample.series.tolist()[0]
            reason = f"is not a series of the fit; its first is {first}. {_forms(sample)[:-1]}"
            raise _not_fitted(label, sample, name, reason)
        if places[label] in found:
            raise InputError(f"{name} names {label!r} twice. Add the two up.")
        found[places[label]] = value
    return found


def as_numbers(values: Any, sample: Sample, name: str) -> Array:
    """Make an array of floats, with the rows first."""
    if isinstance(values, xr.DataArray):
        values = values.transpose("row", "column", ..., missing_dims="ignore")
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold numbers. {_forms(sample)}") from None


def _not_fitted(label: Any, sample: Sample, name: str, otherwise: str) -> InputError:
    if reason := sample.excluded.to_dict().get(label):
        otherwise = f"is among the excluded ({reason}). Leave it out"
    return InputError(f"{name} names {label!r}, which {otherwise}.")


def _forms(sample: Sample) -> str:
    if sample.by_ticker:
        return "Pass a Series or dict by ticker, or an array in the order of the covariance."
    return (
        "Pass a Series or dict by (row, column), a DataFrame of rows by columns, or an array of "
        "shape (p, q) or (pq,)."
    )
