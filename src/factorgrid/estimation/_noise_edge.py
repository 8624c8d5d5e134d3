"""A rank rule that counts the directions whose lagged covariances exceed those of white noise.

Let ``N_t`` be what is left of the projected data outside the directions accepted so far, and
``z_t`` the neighbouring periods' data along those directions and the next candidate. If ``N_t``
is white noise, ``S = sum_t N_t ⊗ z_t`` is a sum of uncorrelated matrices ``S_t`` of mean zero,
and its norm stays near or below the edge ``|sum S_t S_t'|^(1/2) + |sum S_t' S_t|^(1/2)``. For
independent entries that is the edge of the Marchenko-Pastur law. The sums are taken over the
data, so the edge rises by itself where the noise is heavy-tailed or not quite whitened.

Unlike a ratio of eigenvalues, the rule is not misled when one factor is much the strongest.
"""

from dataclasses import replace

import numpy as np

from factorgrid.estimation._arrays import squared_norms, times, transposed
from factorgrid.estimation._moments import Moment, SecondMoment
from factorgrid.estimation._projection import Spaces
from factorgrid.estimation._spectrum import decompose
from factorgrid.support._numbers import Array

_STARTING_RANK = 8
_ROUNDS = 10
_MARGIN = 1.0  # standard deviations of the norm by which a factor must clear the edge


def edge_ranks(series: Array, moment: Moment, start: Spaces, lags: int) -> Spaces:
    """Count each side's factors on data projected on the other side's, until both counts settle.

    The counts lie between 1 and ``start.searched``. Given ranks are left as they are.
    """
    if start.searched is None:
        return start
    row_bound, column_bound = start.searched
    columns = start.columns.leading(min(column_bound, _STARTING_RANK))
    history = []
    for _ in range(_ROUNDS):
        rows = _factor_directions(transposed(series), columns, moment, row_bound, lags)
        columns = _factor_directions(series, rows, moment, column_bound, lags)
        history.append((rows.shape[1], columns.shape[1]))
        # The directions go on improving for a round after the counts first repeat.
        if history[-3:] == [history[-1]] * 3:
            break
    return replace(start, ranks=history[-1])


def _factor_directions(series: Array, other: Array, moment: Moment, bound: int, lags: int) -> Array:
    """Return the last axis's leading eigenvectors, up to the first that noise could explain."""
    spectrum = decompose(moment.projected(series, other), bound)
    projected = other.T @ series
    count = 1
    while count < bound and edge_excess(projected, spectrum.leading(count + 1), lags) > _MARGIN:
        count += 1
    return spectrum.leading(count)


def edge_excess(projected: Array, directions: Array, lags: int) -> float:
    """Return how far the norm of S lies above the edge, in its standard deviations under noise.

    Parameters
    ----------
    projected : ndarray of shape (T, a, n)
    directions : ndarray of shape (n, j)
        Orthonormal: the accepted directions, then the candidate.
    lags : int
    """
    periods, other, size = projected.shape
    scores = times(projected, directions)
    rest = projected - scores[:, :, :-1] @ directions[:, :-1].T
    if squared_norms(rest).sum() <= np.finfo(rest.dtype).eps * squared_norms(projected).sum():
        return -np.inf  # noise-free data, of which only rounding error is left
    neighbours = _leads_and_lags(scores.reshape(periods, -1), lags)
    energy = np.vecdot(neighbours, neighbours)
    weighted = rest * np.sqrt(energy)[:, None, None]
    along = _squared_spectral_norm(weighted)
    if along == 0:
        return -np.inf
    # The other sum is over (N_t N_t') ⊗ (z_t z_t'), which factors when the two are independent.
    largest_share = _squared_spectral_norm(neighbours[:, None]) / float(energy.sum())
    across = _squared_spectral_norm(transposed(weighted)) * largest_share
    products = neighbours.T @ rest.reshape(periods, -1)
    norm = np.sqrt(_squared_spectral_norm(products.reshape(-1, other, size)))
    return float((norm - np.sqrt(along) - np.sqrt(across)) / np.sqrt(along * largest_share / other))


def _leads_and_lags(scores: Array, lags: int) -> Array:
    """Stack the lags and leads 1 to `lags` as columns, with zeros beyond the sample."""
    padded = np.pad(scores, ((lags, lags), (0, 0)))
    shifts = (shift for shift in range(2 * lags + 1) if shift != lags)
    return np.hstack([padded[shift : shift + len(scores)] for shift in shifts])


def _squared_spectral_norm(series: Array) -> float:
    """Return the squared spectral norm: the largest eigenvalue of ``sum_t series_t' series_t``."""
    return len(series) * float(decompose(SecondMoment().columns(series), 1).values[0])
