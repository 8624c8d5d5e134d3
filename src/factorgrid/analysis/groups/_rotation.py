"""Varimax rotation of loadings."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from factorgrid.errors import ConvergenceWarning, InputError
from factorgrid.estimation._arrays import Array
from factorgrid.estimation._subspace import column_signs

_TOLERANCE = 1e-12  # radians
_MAX_SWEEPS = 5000


def varimax(loadings: Any, normalize: bool = True) -> Any:
    """Rotate loadings so that each column's squared entries vary as much as possible.

    Parameters
    ----------
    loadings : DataFrame or array_like of shape (p, k)
    normalize : bool
        Kaiser's normalization, the default in R: rows have unit length while the rotation is found.

    Returns
    -------
    DataFrame or ndarray, like the input
        The rotated loadings, with positive column sums, in order of falling explained variance
        (sum of squares). Orthonormal columns all explain the same, and are ordered by the falling
        variance of their entries.
    """
    values = np.array(loadings, dtype=np.float64)
    if values.ndim != 2 or not np.isfinite(values).all():
        raise InputError("loadings must be a matrix of finite numbers, with a column a factor.")
    if values.size and (unit := np.abs(values).max()):
        scaled = values / unit
        lengths = np.linalg.norm(scaled, axis=1, keepdims=True) if normalize else np.ones(1)
        rotated = scaled @ _rotation(scaled / np.where(lengths > 1e-14, lengths, 1))
        explained = np.sum(rotated**2, axis=0)
        order = np.lexsort((-rotated.var(axis=0), -np.round(explained / explained.max(), 5)))
        values = unit * (rotated * column_signs(rotated))[:, order]
    if isinstance(loadings, pd.DataFrame):
        table = pd.DataFrame(values, loadings.index, loadings.columns)
        table.attrs = loadings.attrs
        return table
    return values


def _rotation(loadings: Array) -> Array:
    """Maximize the criterion by Kaiser's plane rotations, each of which is solved exactly.

    statsmodels' gradient method stops on an absolute tolerance, and both it and R's iteration stay
    where they start if that is a stationary point, as for two mirror-image groups.
    """
    rows, count = loadings.shape
    stacked = np.vstack([loadings, np.eye(count)])
    for _ in range(_MAX_SWEEPS):
        largest = 0.0
        for i, j in zip(*np.triu_indices(count, 1), strict=True):
            plane = stacked[:, i] + 1j * stacked[:, j]
            squares = plane[:rows] ** 2
            moment = np.sum((squares - squares.mean()) ** 2)
            if abs(moment) > 1e-12 * np.sum(np.abs(squares) ** 2):  # else every angle is as good
                angle = float(np.angle(moment)) / 4
                plane *= np.exp(-1j * angle)
                stacked[:, i], stacked[:, j] = plane.real, plane.imag
                largest = max(largest, abs(angle))
        if largest < _TOLERANCE:
            break
    else:
        warnings.warn(
            f"Varimax still turned by {largest:.1e} after {_MAX_SWEEPS} sweeps. "
            "Rotate fewer factors.",
            ConvergenceWarning,
            stacklevel=3,
        )
    return stacked[rows:]
