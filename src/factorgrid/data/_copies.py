"""Series that repeat another's returns, as when a vendor fills a failed download."""

from collections.abc import Iterator

import numpy as np

from factorgrid.data._trading import in_long_runs

_RUN = 10  # equal returns in a row that are no chance


def find_copies(
    returns: np.ndarray, moved: np.ndarray, tolerance: float
) -> Iterator[tuple[int, int, np.ndarray]]:
    """Yield each copy among returns (T, N), its original, and the copied periods.

    The original is the one further left, unless that has a clearly shorter history.
    """
    counts = np.sum(~np.isnan(returns), axis=0)
    for similar in _similar_groups(np.where(moved, returns, 0), tolerance):
        group = similar[np.argsort(counts[similar] < 0.95 * counts[similar].max(), kind="stable")]
        for place, copy in enumerate(group):
            for original in group[:place]:
                both = np.flatnonzero(moved[:, copy] & moved[:, original])
                equal = np.abs(returns[both, copy] - returns[both, original]) <= tolerance
                if len(copied := both[equal & in_long_runs(equal, _RUN)]):
                    shared = np.flatnonzero(~np.isnan(returns[:, [copy, original]]).any(axis=1))
                    yield copy, original, shared[(shared >= copied[0]) & (shared <= copied[-1])]
                    break


def _similar_groups(returns: np.ndarray, tolerance: float) -> list[np.ndarray]:
    """Group the series that agree throughout some block of periods, without trying every pair.

    Within a block, such series are neighbours when sorted by a weighted sum of their returns.
    """
    series = returns.shape[1]
    blocks = returns[: len(returns) // _RUN * _RUN].reshape(-1, _RUN, series)
    keys = np.linspace(1, 2, _RUN) @ blocks
    keys[np.count_nonzero(blocks, axis=1) <= _RUN // 2] = np.nan
    order = np.argsort(keys, axis=1)
    block, place = np.nonzero(np.diff(np.take_along_axis(keys, order, 1)) <= _RUN * tolerance)
    left, right = order[block, place], order[block, place + 1]
    agree = (np.abs(blocks[block, :, left] - blocks[block, :, right]) <= tolerance).all(axis=1)
    if not agree.any():
        return []
    # Imported late, because most data have no copies and every job loads this module.
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    pairs = coo_array((agree[agree], (left[agree], right[agree])), (series, series))
    labels = connected_components(pairs, directed=False)[1]
    return [np.flatnonzero(labels == label) for label in np.flatnonzero(np.bincount(labels) > 1)]
