"""Rotations of loadings: varimax, and through statsmodels some others."""

from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from factorgrid.errors import ConvergenceWarning, InputError
from factorgrid.estimation._subspace import column_signs
from factorgrid.support._numbers import Array
from factorgrid.support._warnings import warn

if TYPE_CHECKING:
    import xarray as xr

    from factorgrid.analysis._fitted import Fitted

CRITERIA = ("varimax", "quartimax", "oblimin", "promax")

_PROMAX_POWER = 4  # as in R
_TOLERANCE = 1e-12  # radians
_MAX_SWEEPS = 5000


@dataclass(frozen=True, eq=False)
class Rotation:
    """A fit's loadings after rotation. ``rows @ factors[t] @ columns.T`` is its latent signal.

    Attributes
    ----------
    rows, columns : DataFrame of shape (p, k) and (q, r)
    factors : DataArray of shape (T, k, r)
    criterion : str
    """

    rows: pd.DataFrame
    columns: pd.DataFrame
    factors: "xr.DataArray"
    criterion: str


def rotate_fit(fit: "Fitted", criterion: str = "varimax", normalize: bool = True) -> Rotation:
    """Rotate both sides' loadings, and the latent factors to match."""
    before, latent = (fit.row_loadings, fit.column_loadings), fit.latent_factors
    rows, columns = (rotate(side, criterion, normalize) for side in before)
    left, right = (
        np.linalg.inv(old.to_numpy().T @ new.to_numpy())
        for old, new in zip(before, (rows, columns), strict=True)
    )
    return Rotation(rows, columns, latent.copy(data=left @ latent.to_numpy() @ right.T), criterion)


def rotated_rows(source: Any) -> Any:
    """Return the row loadings of a `Rotation`, or those of a fit after varimax, or `source`."""
    if isinstance(source, Rotation):
        return source.rows
    return varimax(source.row_loadings) if hasattr(source, "row_loadings") else source


def varimax(loadings: Any, normalize: bool = True) -> Any:
    """Rotate loadings so that each column's squared entries vary as much as possible.

    Parameters
    ----------
    loadings : DataFrame or array_like of shape (p, k), or a fit for its row loadings
    normalize : bool
        Kaiser's normalization, the default in R: rows have unit length while the rotation is found.

    Returns
    -------
    DataFrame or ndarray, like the input
        The rotated loadings, with positive column sums, in order of falling explained variance
        (sum of squares). Orthonormal columns all explain the same, and are ordered by the falling
        variance of their entries.

    Examples
    --------
    >>> import factorgrid as fg
    >>> mixed = [[0.6, 0.6], [0.5, 0.5], [0.4, -0.4], [0.3, -0.3]]
    >>> abs(fg.varimax(mixed)).round(2).tolist()
    [[0.85, 0.0], [0.71, 0.0], [0.0, 0.57], [0.0, 0.42]]
    """
    return rotate(loadings, "varimax", normalize)


def rotate(loadings: Any, criterion: str, normalize: bool = True) -> Any:
    """Rotate like `varimax`, by one of `CRITERIA`. After an oblique one this is the pattern."""
    if criterion not in CRITERIA:
        raise InputError(f"Unknown rotation {criterion!r}. Choose from {', '.join(CRITERIA)}.")
    loadings = getattr(loadings, "row_loadings", loadings)
    values = np.array(loadings, dtype=np.float64)
    if values.ndim != 2 or not np.isfinite(values).all():
        raise InputError("loadings must be a matrix of finite numbers, with a column a factor.")
    if values.size and (unit := np.abs(values).max()):
        scaled = values / unit
        lengths = np.linalg.norm(scaled, axis=1, keepdims=True) if normalize else np.ones(1)
        lengths = np.where(lengths > 1e-14, lengths, 1)
        rotated = scaled @ _varimax_matrix((scaled / lengths).tobytes(), values.shape[1])
        if criterion != "varimax" and values.shape[1] > 1:
            rotated = _from_varimax(rotated, lengths, criterion)
        explained = np.sum(rotated**2, axis=0)
        # At full rank every factor is one row, and only that row's place can order them.
        ties = np.abs(rotated).argmax(axis=0), -np.round(rotated.var(axis=0), 9)
        order = np.lexsort((*ties, -np.round(explained / explained.max(), 5)))
        values = unit * (rotated * column_signs(rotated))[:, order]
    if isinstance(loadings, pd.DataFrame):
        table = pd.DataFrame(values, loadings.index, loadings.columns)
        table.attrs = loadings.attrs
        return table
    return values


def for_grouping(loadings: Array, method: str) -> Array:
    """Rotate only for groups by thresholds: clustering uses distances, which it preserves."""
    return varimax(loadings) if method == "threshold" else loadings


def _from_varimax(start: Array, lengths: Array, criterion: str) -> Array:
    """Rotate on from the varimax solution, a start that avoids statsmodels' local optima."""
    from statsmodels.multivariate.factor_rotation import procrustes, rotate_factors

    if criterion == "promax":
        # statsmodels' own promax returns the structure, and not the pattern as R's does.
        transform = procrustes(start, start * np.abs(start) ** (_PROMAX_POWER - 1))
        return start @ transform * np.sqrt(np.diag(np.linalg.inv(transform.T @ transform)))
    # Its tolerance is absolute, so the rows get a mean squared length of 1.
    lengths = lengths * np.linalg.norm(start / lengths) / len(start) ** 0.5
    kind = (0, "oblique") if criterion == "oblimin" else ()
    return rotate_factors(start / lengths, criterion, *kind, max_tries=_MAX_SWEEPS)[0] * lengths


@lru_cache(4)  # every figure, table and grouping of a fit asks for the same rotation
def _varimax_matrix(entries: bytes, count: int) -> Array:
    """Maximize varimax by Kaiser's pairwise (Jacobi) rotations, each of which is solved exactly.

    statsmodels' gradient method stops on an absolute tolerance, and both it and R's iteration stay
    where they start if that is a stationary point, as for two mirror-image groups.
    """
    loadings = np.frombuffer(entries).reshape(-1, count)
    rows, stacked = len(loadings), np.hstack([loadings.T, np.eye(count)])
    # Pairs with the same i + j share no factor, and rotating them together equals taking all the
    # pairs one by one, row by row.
    first, second = np.triu_indices(count, 1)
    together = (first + second == total for total in range(1, 2 * count - 2))
    batches = [(first[pairs], second[pairs]) for pairs in together]
    for _ in range(_MAX_SWEEPS):
        largest = 0.0
        for i, j in batches:
            planes = np.empty((len(i), rows + count), complex)
            planes.real, planes.imag = stacked[i], stacked[j]
            squares = planes[:, :rows] ** 2
            moments = np.einsum("ij,ij->i", squares, squares) - squares.sum(axis=1) ** 2 / rows
            matters = np.abs(moments) > 1e-12 * np.vecdot(squares, squares).real
            angles = np.where(matters, np.angle(moments) / 4, 0)  # else every angle is as good
            planes *= np.exp(-1j * angles)[:, None]
            stacked[i], stacked[j] = planes.real, planes.imag
            largest = max(largest, np.abs(angles).max())
        if largest < _TOLERANCE:
            break
    else:
        warn(
            f"Varimax still turned by {largest:.1e} after {_MAX_SWEEPS} sweeps. "
            "Rotate fewer factors.",
            ConvergenceWarning,
        )
    return stacked[:, rows:].T
