"""Each column's principal components, with row loadings that are pooled across the columns."""

from collections.abc import Sequence

import numpy as np

from factorgrid.analysis.risk._shrinkage import sample_spectrum
from factorgrid.estimation._arrays import gram_matrices
from factorgrid.support._numbers import Array

# Limits on the work. The shrinkage that follows finds whatever lies beyond them.
_MOST_COMPONENTS, _MOST_DIRECTIONS = 50, 300
# Gaps are filled with more components at each round. Taken all at once, a strong one would be
# split into many, one for each cohort of listings.
_ROUNDS = (1, 8, _MOST_COMPONENTS)
# A component must stand out from the noise of this share of the periods. It enters unshrunk, and
# one that barely stands out has poor loadings, so that one is better left to the shrinkage.
_PERIODS_SHARE = 0.25


def column_components(tables: list[Array], observed: list[np.ndarray]) -> list[tuple[Array, Array]]:
    """Return each column's scores (T, k) and orthonormal loadings (p, k).

    Each table (T, p) holds a column's series at variance 1, with 0 where they are not `observed`.
    A column keeps the components that are well above what noise would give (Marchenko and Pastur).
    """
    active = [seen.any(axis=1) for seen in observed]
    filled = [_imputed(*column) for column in zip(tables, observed, strict=True)]
    periods = np.maximum([rows.sum() for rows in active], 1)
    size = tables[0].shape[1]
    large = size > _MOST_DIRECTIONS
    basis = _leading(np.vstack(filled), _MOST_DIRECTIONS)[1] if large else np.eye(size)
    reduced = [table[rows] @ basis for table, rows in zip(filled, active, strict=True)]
    pooled, own = sum(map(_products, reduced)) / periods.sum(), _reliability(reduced)
    components = []
    for column, table in enumerate(reduced):
        weights = (1 - own) * periods / periods.sum()
        weights[column] += own
        moment = own * _products(table) / periods[column] + (1 - own) * pooled
        values, vectors = np.linalg.eigh(moment)
        count = _marchenko_pastur_count(values, size, _PERIODS_SHARE / np.sum(weights**2 / periods))
        loadings = basis @ vectors[:, ::-1][:, : min(count, len(table) // 2)]
        components.append((filled[column] @ loadings, loadings))
    return components


def _products(table: Array) -> Array:
    return table.T @ table


def _leading(table: Array, count: int) -> tuple[Array, Array]:
    """Return the largest eigenvalues of a table's covariance, largest first, and their vectors."""
    spectrum = sample_spectrum(table)
    return spectrum.values[::-1][:count], spectrum.vectors[:, ::-1][:, :count]


def _marchenko_pastur_count(values: Array, series: int, periods: float) -> int:
    edge = (1 + (series / periods) ** 0.5) ** 2
    return min(int(np.sum(values > edge)), series // 2, _MOST_COMPONENTS)


def _reliability(tables: Sequence[Array]) -> float:
    """Return the split-half reliability of the columns' departures from their mean moment.

    The covariance of the sample's two halves estimates the persistent part.
    """
    halves = [np.array_split(table, 2) for table in tables if len(table) > 1]
    means = [
        sum(_products(h) / len(h) for h in half) / len(halves) for half in zip(*halves, strict=True)
    ]
    shared = total = 0.0
    for pair in halves:
        early, late = (_products(h) / len(h) - mean for h, mean in zip(pair, means, strict=True))
        shared += np.vdot(early, late)
        total += np.sum((early + late) ** 2) / 4
    return max(shared / total, 0.0) if total else 1.0


def _imputed(table: Array, observed: np.ndarray) -> Array:
    """Impute the gaps from the column's components, in the periods when any series traded."""
    active = observed.any(axis=1)
    given, seen = table[active], observed[active]
    if seen.all():
        return table
    (periods, size), filled = given.shape, given
    for most in _ROUNDS:
        values, loadings = _leading(filled, most)
        if not (count := _marchenko_pastur_count(values, size, periods)):
            break
        values, loadings = values[:count], loadings[:, :count]
        # Alternating ridge regressions on the observed entries; the penalty grows with the gaps.
        moments = gram_matrices(seen, loadings)
        moments += np.eye(count) * (1 - moments) / values
        scores = np.linalg.solve(moments, (given @ loadings)[..., None])[..., 0]
        prior = size * (1 - seen.mean(axis=0))[:, None] + 1
        moments = gram_matrices(seen.T, scores) + np.eye(count) * prior[..., None]
        sums = given.T @ scores + prior * loadings.mean(axis=0)
        loadings = np.linalg.solve(moments, sums[..., None])[..., 0]
        filled = np.where(seen, given, scores @ loadings.T)
    whole = np.zeros_like(table)
    whole[active] = filled
    return whole
