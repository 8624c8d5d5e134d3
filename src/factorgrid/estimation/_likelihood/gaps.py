"""Missing cells, integrated out of the likelihood exactly.

Let P be the precision of a period's noise and M its missing cells. Given the other cells, the
noise in M has the covariance ``inv(P_MM)``. So only matrices as large as the gaps are inverted,
and each pattern of gaps only once.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from factorgrid.estimation._fill_period import Mask
from factorgrid.estimation._likelihood.parameters import Parameters
from factorgrid.support._memory import require_memory
from factorgrid.support._numbers import Array


@dataclass(frozen=True, eq=False)
class Batch:
    """G patterns of gaps that have the same shape.

    Attributes
    ----------
    periods : ndarray of shape (G, any)
        The periods of each pattern.
    cells : ndarray of shape (G, B, m)
        Its missing cells, numbered row by row, in B blocks whose noise is independent.
    """

    periods: np.ndarray
    cells: np.ndarray

    @property
    def places(self) -> tuple[np.ndarray, np.ndarray]:
        """An index into (T, pq) that gives (G, B, m, periods)."""
        return self.periods[:, None, None, :], self.cells[..., None]


def gap_batches(gaps: Mask, diagonal: tuple[bool, bool]) -> list[Batch]:
    """Sort the gaps (T, p, q) into batches; `diagonal` says which sides have no correlations."""
    patterns = defaultdict(list)
    for period in np.flatnonzero(gaps.any(axis=(1, 2))):
        patterns[np.packbits(gaps[period]).tobytes()].append(period)
    shapes = defaultdict(list)
    for periods in patterns.values():
        for cells in _blocks(gaps[periods[0]], diagonal):
            shapes[len(periods), cells.shape].append((periods, cells))
    batches = [Batch(*map(np.array, zip(*same, strict=True))) for same in shapes.values()]
    entries = sum(batch.cells.size * batch.cells.shape[2] for batch in batches)
    require_memory(8 * 6 * entries, "The likelihood of returns with these gaps")
    return batches


def _blocks(gaps: Mask, diagonal: tuple[bool, bool]) -> Iterator[np.ndarray]:
    """Yield a period's independent blocks of missing cells, those of one size together."""
    cells: np.ndarray = np.arange(gaps.size).reshape(gaps.shape)
    if all(diagonal):
        cells, gaps = cells.reshape(-1, 1), gaps.reshape(-1, 1)
    elif diagonal[1]:
        cells, gaps = cells.T, gaps.T
    elif not diagonal[0]:
        cells, gaps = cells.reshape(1, -1), gaps.reshape(1, -1)
    sizes = gaps.sum(axis=1)
    for size in np.unique(sizes[sizes > 0]):
        yield cells[sizes == size][gaps[sizes == size]].reshape(-1, size)


class Conditional:
    """The distribution of a batch's missing cells, given the observed ones and the states.

    Attributes
    ----------
    covariance : ndarray of shape (G, B, m, m)
        At a weight of 1.
    slopes : ndarray of shape (G, B, m, n)
        Of their mean on the states.
    lost : ndarray of shape (G, n, n)
        The information about the states that the gaps take away.
    log_determinant : float
        What they add to that of the noise's covariance, over all the batch's periods.
    """

    def __init__(self, batch: Batch, model: Parameters, precision_design: Array) -> None:
        self.batch = batch
        self.rows, self.columns = np.divmod(batch.cells, len(model.column_loadings))
        precision = model.rows.precision_among(self.rows)
        precision *= model.columns.precision_among(self.columns)
        precision /= model.scales.among(batch.cells)
        self.covariance = np.linalg.inv(precision)
        self.log_determinant = batch.periods.shape[1] * np.linalg.slogdet(precision)[1].sum()
        design = precision_design[batch.cells]
        self.slopes = self.covariance @ design
        stacked = len(design), batch.cells[0].size, design.shape[3]
        self.lost = design.reshape(stacked).mT @ self.slopes.reshape(stacked)

    def impute_noise(self, series: Array, weighted: Array) -> None:
        """Fill the gaps of `series` (T, pq), given the precision times it with zeros there."""
        series[self.batch.places] = -self.covariance @ weighted[self.batch.places]

    def add_states(self, series: Array, states: Array) -> None:
        """Add the states' (T, n) term of the conditional mean to the gaps of `series` (T, pq)."""
        series[self.batch.places] += self.slopes @ states[self.batch.periods].mT[:, None]

    def covariance_sums(self, state_covariances: Array) -> tuple[Array, Array]:
        """Sum over each pattern's periods the covariances with the states, and with themselves.

        `state_covariances` (G, n, n) holds the same weighted sums of the states' covariances.
        """
        with_states = self.slopes @ state_covariances[:, None]
        own = with_states @ self.slopes.mT + self.batch.periods.shape[1] * self.covariance
        return with_states, own
