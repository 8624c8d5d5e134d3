"""The eigenvalue-ratio rule for the number of latent factors."""

import numpy as np

from factorgrid.estimation._options import Ranks
from factorgrid.estimation._spectrum import Spectrum

# A repeated row or a removed cross-sectional mean also lowers the rank, and is no evidence of
# p - 1 factors. So data count as noise-free only if a side loses a good share of its rank.
_NOISE_FREE_SHARE = 0.75
_FEW_FACTORS = 8


def ratio_ranks(
    rows: Spectrum, columns: Spectrum, periods: int, known: int, max_ranks: Ranks | None = None
) -> tuple[Ranks, Ranks]:
    """Return the ranks that the rule picks, and the largest that it considered.

    `known` is the number of known factors that were regressed out of the `periods` matrices.
    """
    spectra = rows, columns
    observations = [(periods - 1) * other.size - known for other in (columns, rows)]
    noise_free = any(map(_looks_noise_free, spectra, observations))
    row_bound, column_bound = (
        search_bound(*side, noise_free=noise_free)
        for side in zip(spectra, observations, max_ranks or (None, None), strict=True)
    )
    ranks = ratio_rank(rows, row_bound), ratio_rank(columns, column_bound)
    return ranks, (row_bound, column_bound)


def _looks_noise_free(spectrum: Spectrum, observations: int) -> bool:
    """Say whether the matrix is strongly rank-deficient, given its size and its observations."""
    rank = _numerical_rank(spectrum)
    possible = min(spectrum.size, observations)
    return rank < len(spectrum.rough_values) and rank <= _NOISE_FREE_SHARE * possible


def search_bound(
    spectrum: Spectrum, observations: int, max_rank: int | None = None, *, noise_free: bool = False
) -> int:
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
    noise_free : bool
        Whether the other side has shown the data to be noise-free.
    """
    computed = len(spectrum.rough_values)
    if max_rank is None:
        rank = _numerical_rank(spectrum)
        possible = min(spectrum.size, observations)
        if rank == computed < spectrum.size:  # only the leading eigenvalues were computed
            max_rank = possible // 2
        elif _looks_noise_free(spectrum, observations) or (
            noise_free and rank <= _FEW_FACTORS and rank < possible
        ):
            max_rank = rank
        else:
            max_rank = rank // 2
    return max(1, min(max_rank, computed - 1))


def ratio_rank(spectrum: Spectrum, bound: int) -> int:
    """Return the j in 1 to `bound` with the smallest ``lambda_{j+1} / lambda_j``."""
    if len(spectrum.rough_values) == 1 or spectrum.rough_values[0] == 0:
        return 1
    values = np.maximum(spectrum.rough_values[: bound + 1], _rounding_level(spectrum))
    return int(np.argmin(values[1:] / values[:-1])) + 1


def _numerical_rank(spectrum: Spectrum) -> int:
    return int(np.sum(spectrum.rough_values > _rounding_level(spectrum)))


def _rounding_level(spectrum: Spectrum) -> float:
    precision = float(np.finfo(spectrum.leading(0).dtype).eps)
    return float(spectrum.rough_values[0]) * precision * max(16.0, 2 * spectrum.size**0.5)
