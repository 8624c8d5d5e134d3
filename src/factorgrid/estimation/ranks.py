"""The eigenvalue-ratio rule for the number of latent factors."""

import numpy as np

from factorgrid.estimation.spectrum import Spectrum

# A rank deficit means noise-free data only if few directions remain. Otherwise it comes from a
# repeated row or a removed cross-sectional mean, and is no evidence of p - 1 factors.
_FEW_DIRECTIONS = 8


def search_bound(spectrum: Spectrum, observations: int, max_rank: int | None = None) -> int:
    """Return K, the largest rank that the ratio rule considers.

    K is half the numerical rank, and at least 1: in a short sample the smallest ratio would
    otherwise be where the eigenvalues run out. For noise-free data it is the numerical rank.

    Parameters
    ----------
    spectrum : Spectrum
    observations : int
        The number of independent vectors behind the matrix, which limits its rank.
    max_rank : int, optional
        Overrides K.
    """
    known = len(spectrum.values)
    if max_rank is None:
        rank = int(np.sum(spectrum.values > _rounding_level(spectrum)))
        possible = min(spectrum.size, observations)
        if rank == known < spectrum.size:  # only the leading eigenvalues were computed
            max_rank = possible // 2
        elif rank < possible and rank <= max(possible // 2, _FEW_DIRECTIONS):
            max_rank = rank
        else:
            max_rank = rank // 2
    return max(1, min(max_rank, known - 1))


def ratio_rank(spectrum: Spectrum, bound: int) -> int:
    """Return the j in 1 to `bound` with the smallest ``lambda_{j+1} / lambda_j``."""
    if len(spectrum.values) == 1 or spectrum.values[0] == 0:
        return 1
    values = np.maximum(spectrum.values[: bound + 1], _rounding_level(spectrum))
    return int(np.argmin(values[1:] / values[:-1])) + 1


def _rounding_level(spectrum: Spectrum) -> float:
    precision = float(np.finfo(spectrum.vectors.dtype).eps)
    return float(spectrum.values[0]) * precision * max(16.0, 2 * spectrum.size**0.5)
