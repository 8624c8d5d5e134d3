"""Noise for simulated panels, white in time with a mean variance of one, and the AR(1) filter."""

from collections.abc import Callable

import numpy as np

Shape = tuple[int, int, int]

CORRELATION = 0.2
DEGREES_OF_FREEDOM = 3
SPREAD = 4.0
CLUSTERS = 5
CLUSTER_SHARE = 0.3


def ar1_filter(innovations: np.ndarray, persistence: np.ndarray | float) -> np.ndarray:
    """Turn innovations into AR(1) series along the first axis."""
    series = innovations.copy()
    for period in range(1, len(series)):
        series[period] += persistence * series[period - 1]
    return series


def independent(generator: np.random.Generator, shape: Shape) -> np.ndarray:
    """Draw independent standard normal noise of shape (T, p, q)."""
    return generator.standard_normal(shape)


def correlated(generator: np.random.Generator, shape: Shape) -> np.ndarray:
    """Draw the paper's matrix normal noise: any two rows, or two columns, correlate at 0.2.

    Expanding the Kronecker product of two such matrices gives four terms, so the noise is a
    sum of shocks to each cell, each row, each column and the whole grid.
    """
    periods, rows, columns = shape
    mixed = np.sqrt(CORRELATION * (1 - CORRELATION))
    noise = generator.standard_normal(shape)
    noise *= 1 - CORRELATION
    whole = CORRELATION * generator.standard_normal((periods, 1, 1))
    noise += mixed * generator.standard_normal((periods, rows, 1)) + whole
    noise += mixed * generator.standard_normal((periods, 1, columns))
    return noise


def heavy_tailed(generator: np.random.Generator, shape: Shape) -> np.ndarray:
    """Draw the paper's noise with one random scale a period: multivariate t, 3 degrees."""
    scale = (DEGREES_OF_FREEDOM - 2) / generator.chisquare(DEGREES_OF_FREEDOM, (shape[0], 1, 1))
    return np.sqrt(scale) * correlated(generator, shape)


def unequal_variance(generator: np.random.Generator, shape: Shape) -> np.ndarray:
    """Draw independent noise whose rows' s.d.s vary up to fourfold, as do its columns'."""
    _, rows, columns = shape
    sd = SPREAD ** generator.random((rows, 1)) * SPREAD ** generator.random(columns)
    return sd / np.sqrt(np.mean(sd**2)) * generator.standard_normal(shape)


def non_separable(generator: np.random.Generator, shape: Shape) -> np.ndarray:
    """Draw noise whose covariance is no product of a row and a column covariance.

    The cells fall at random into five clusters, each with a shock that makes up 30% of its
    cells' variance, and every cell has its own s.d., the largest up to four times the smallest.
    """
    periods, rows, columns = shape
    cluster = generator.integers(CLUSTERS, size=(rows, columns))
    sd = SPREAD ** generator.random((rows, columns))
    noise = np.sqrt(1 - CLUSTER_SHARE) * generator.standard_normal(shape)
    noise += np.sqrt(CLUSTER_SHARE) * generator.standard_normal((periods, CLUSTERS))[:, cluster]
    return sd / np.sqrt(np.mean(sd**2)) * noise


NOISES: dict[str, Callable[[np.random.Generator, Shape], np.ndarray]] = {
    "correlated": correlated,
    "independent": independent,
    "heavy_tailed": heavy_tailed,
    "unequal_variance": unequal_variance,
    "non_separable": non_separable,
}
