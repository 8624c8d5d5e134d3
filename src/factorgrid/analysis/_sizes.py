"""How large a model is: its number of parameters, and of factor values in each period."""

import numpy as np

from factorgrid.estimation._options import Options
from factorgrid.estimation._restrictions import free_rows
from factorgrid.support._numbers import Array


def parameter_count(shape: tuple[int, ...], known: int, options: Options) -> int:
    """Count the free entries of A and of the loading spaces, for a grid of `shape` (p, q)."""
    (rows, columns), (k, r) = shape, options.ranks or (0, 0)
    coefficients = rows * known * (columns if options.exposures == "column" else 1)
    return coefficients + k * (free_rows(options, rows) - k) + r * (columns - r)


def distinct_factors(factors: Array) -> tuple[Array, np.ndarray]:
    """Return the different series (T, n) among `factors` (T, m, q), and each one's place (m, q).

    A factor that several columns share is there once.
    """
    series = factors.reshape(len(factors), -1)
    first: dict[bytes, int] = {}
    origins = [first.setdefault(values.tobytes(), n) for n, values in enumerate(series.T)]
    kept, places = np.unique(np.array(origins, int), return_inverse=True)
    return series[:, kept], places.reshape(factors.shape[1:])


def known_values(factors: Array) -> int:
    """Count the known factors' values in a period."""
    return distinct_factors(factors)[0].shape[1]
