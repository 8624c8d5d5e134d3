"""The few numerical rules that the data layer and the estimators share."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating]

_ENOUGH = 20


def least_observations(counts: np.ndarray) -> float:
    """Return how many observations a series needs before anything is estimated from it alone.

    That is 20, or in a short sample half of the largest of all the series' `counts`.
    """
    return min(_ENOUGH, counts.max(initial=0) / 2)


def magnitude(values: Array) -> float:
    """Return the root mean square of `values`, whatever its size; NaN if any is not finite."""
    flat = values.ravel(order="K")
    with np.errstate(over="ignore", invalid="ignore", under="ignore"):
        mean_square = float(flat @ flat) / flat.size
    if np.finfo(flat.dtype).tiny ** 0.5 < mean_square < np.inf:
        return float(np.sqrt(mean_square))
    largest = float(np.maximum(flat.max(), -flat.min()))
    if not np.isfinite(largest):
        return np.nan
    return largest and largest * float(np.linalg.norm(flat / largest)) / flat.size**0.5


def observed_mean(values: np.ndarray) -> np.ndarray:
    """Return each series' mean along the first axis, skipping NaN; 0 if it has no value."""
    counts = np.sum(~np.isnan(values), axis=0)
    return np.nansum(values, axis=0, dtype=np.float64) / np.maximum(counts, 1)
