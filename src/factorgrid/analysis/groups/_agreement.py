"""How well a grouping separates the rows, and how far it agrees with the industries."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from factorgrid.analysis._inputs import by_row
from factorgrid.analysis.groups._grouping import group_rows
from factorgrid.analysis.groups._rotation import rotated_rows
from factorgrid.errors import InputError
from factorgrid.support._numbers import Array

COLUMNS = ["count", "silhouette", "adjusted_rand", "chosen"]
MOST_GROUPS = 10

_ROWS_AT_ONCE = 512


def contingency(first: ArrayLike, second: ArrayLike) -> np.ndarray:
    """Count the items under each pair of labels; both axes follow the sorted labels."""
    a, b = (np.unique(labels, return_inverse=True)[1] for labels in (first, second))
    counts = np.zeros((a.max() + 1, b.max() + 1))
    np.add.at(counts, (a, b), 1)
    return counts


def adjusted_rand(first: ArrayLike, second: ArrayLike) -> float:
    """Measure how far two groupings agree, by Hubert and Arabie's adjusted Rand index.

    Parameters
    ----------
    first, second : array_like of shape (p,)
        Each item's label in either grouping.

    Returns
    -------
    float
        1 if the groupings are the same, and about 0 if they agree by chance alone.
    """
    counts = contingency(first, second)
    both, in_first, in_second, pairs = (
        float(np.sum(n * (n - 1) / 2)) for n in (counts, counts.sum(1), counts.sum(0), counts.sum())
    )
    if both == in_first == in_second:
        return 1.0
    chance = in_first * in_second / pairs
    return (both - chance) / ((in_first + in_second) / 2 - chance)


def silhouette(points: Array, labels: ArrayLike) -> float:
    """Return Rousseeuw's mean silhouette of `points` (p, k), from -1 to 1; NaN for one group."""
    from scipy.spatial.distance import cdist

    _, group, sizes = np.unique(labels, return_inverse=True, return_counts=True)
    if len(sizes) < 2:
        return np.nan
    members = group[:, None] == np.arange(len(sizes))
    strips = np.array_split(points, -(-len(points) // _ROWS_AT_ONCE))
    distances = np.vstack([cdist(strip, points) @ members for strip in strips])
    own = distances[members] / np.maximum(sizes[group] - 1, 1)
    nearest = np.where(members, np.inf, distances / sizes).min(axis=1)
    widest = np.maximum(own, nearest)
    counted = (sizes[group] > 1) & (widest > 0)  # a row alone in its group scores 0
    return float(np.sum((nearest - own)[counted] / widest[counted]) / len(points))


def silhouette_table(
    loadings: Any,
    industries: Any = None,
    count: int = 4,
    method: str = "ward",
    seed: int = 0,
    *,
    most: int = MOST_GROUPS,
) -> pd.DataFrame:
    """Score the groupings of the rows into 2 to `most` groups, and into `count`.

    Parameters
    ----------
    loadings, count, method, seed
        As in `group_rows`. The method "threshold" gives a single grouping.
    industries : Dataset, Series, mapping or sequence, optional
        Each row's industry.
    most : int

    Returns
    -------
    DataFrame
        Columns count, silhouette, adjusted_rand (with the industries, if given) and chosen.
    """
    loadings = rotated_rows(loadings)
    points = np.asarray(loadings, dtype=np.float64)
    if isinstance(loadings, pd.DataFrame):
        industries = by_row(industries, "industry", loadings.index)
    if points.shape[1] == 0:
        raise InputError("The model has no latent factor, so there are no groups to assess.")
    others = [] if method == "threshold" else range(2, min(most, len(points) - 1) + 1)
    records = {}
    for asked in [*others, count]:
        labels = group_rows(points, asked, method, seed).labels.to_numpy()
        found = len(np.unique(labels))
        index = np.nan if industries is None else adjusted_rand(labels, industries)
        records[found] = found, silhouette(points, labels), index, int(asked == count)
    table = pd.DataFrame(sorted(records.values()), columns=COLUMNS)
    table.attrs = dict(getattr(loadings, "attrs", {}))
    return table


def most_groups(shape: tuple[int, ...]) -> int:
    """Return the most groups worth trying for loadings of `shape` (p, k).

    That is 10 or twice the factors, whichever is more, with two rows to a group on average.
    """
    rows, count = shape
    return max(2, min(max(MOST_GROUPS, 2 * count), rows // 2))


def clearest_count(loadings: Any, method: str = "ward", seed: int = 0) -> int:
    """Return the number of groups with the best silhouette; 1 if the rows cannot be told apart."""
    shape = np.shape(loadings)
    if shape[0] < 3 or shape[1] == 0:
        return 1
    table = silhouette_table(loadings, None, 2, method, seed, most=most_groups(shape))
    scores = table.set_index("count")["silhouette"].dropna()
    return int(scores.round(9).idxmax()) if len(scores) else 1
