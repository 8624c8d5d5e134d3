"""Series at mean 0 and standard deviation 1."""

import numpy as np


def standardize(
    values: np.ndarray, training: slice = slice(None)
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Standardize each series along the first axis, by its mean and s.d. (n - 1) on `training`.

    NaN is skipped and stays NaN. A series that does not move on the training periods, such as a
    stock not yet listed, has no scale of its own: it takes the median s.d. of those that do.

    Returns
    -------
    standardized, mean, sd : ndarray
        ``values == mean + sd * standardized``.
    """
    seen = values[training]
    counts = np.sum(~np.isnan(seen), axis=0)
    mean = np.nansum(seen, axis=0) / np.maximum(counts, 1)
    sd = np.sqrt(np.nansum((seen - mean) ** 2, axis=0) / np.maximum(counts - 1, 1))
    moves = sd > 1e-12 * np.maximum(np.abs(mean), sd.max(initial=0))
    sd = np.where(moves, sd, np.median(sd[moves]) if moves.any() else 1.0)
    return (values - mean) / sd, mean, sd
