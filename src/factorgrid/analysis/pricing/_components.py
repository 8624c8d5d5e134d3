"""The principal components of returns that may have gaps."""

import numpy as np

from factorgrid.analysis.pricing._errors_in_variables import missed_factors
from factorgrid.analysis.pricing._passes import period_slopes
from factorgrid.analysis.pricing._regressions import EXACT, Regressions
from factorgrid.errors import InputError
from factorgrid.estimation._arrays import gram_matrices

_MOST_CONSIDERED = 20
_MARGIN = 2  # over the rule's count: too few components bias a premium, and too many cost little
_PERIODS_PER_COMPONENT = 10  # at least, for those beyond the margin
_RIDGES = np.geomspace(2, 0.1, 20)  # one a round, in units of the noise


def component_loadings(fits: Regressions, count: int | None) -> tuple[np.ndarray, np.ndarray]:
    """Return the loadings (n, count) of the leading components, and which factors they miss.

    By default the count is that of Giglio and Xiu's rule, and a margin. If those miss part of a
    factor, it is as many as the data allow, and the factor stays marked.
    """
    most = max(1, int(min(np.median(fits.observed.sum(axis=1)), np.median(fits.counts))) // 2)
    if count and count > most:
        raise InputError(
            f"latent_factors is {count}, and these data allow at most {most}: half of the series "
            "that trade together, or of their periods. Give fewer, or leave it out."
        )
    considered = max(count or 0, min(_MOST_CONSIDERED, most))
    returns = fits.returns if fits.observed.all() else _complete_matrix(fits, considered)
    loadings, sizes = _truncated_svd(returns - returns.mean(axis=0), considered)
    loadings = loadings[:, sizes > EXACT * sizes[0]]
    used = loadings[:, : count or _giglio_xiu_count(sizes**2, *returns.shape) + _MARGIN]
    missed = missed_factors(fits, used, period_slopes(fits, used))
    if missed.any() and not count:
        used = loadings[:, : max(used.shape[1], len(returns) // _PERIODS_PER_COMPONENT)]
    return used, missed


def _giglio_xiu_count(eigenvalues: np.ndarray, periods: int, series: int) -> int:
    """Apply Giglio and Xiu's rule to the leading eigenvalues."""
    rate = np.log(periods * series) * (periods**-0.5 + series**-0.5)
    penalties = np.median(eigenvalues) / 2 * rate * np.arange(len(eigenvalues))
    return int(np.argmin(eigenvalues + penalties))


def _truncated_svd(values: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the leading right singular vectors, and their singular values."""
    from scipy.sparse.linalg import svds

    _, sizes, vectors = svds(values, count, v0=np.random.default_rng(0).random(min(values.shape)))
    order = np.argsort(-sizes)
    return vectors[order].T, sizes[order]


def _complete_matrix(fits: Regressions, rank: int) -> np.ndarray:
    """Fill the gaps from a low-rank fit to the observed returns, by alternating ridge regressions.

    Zeros in the gaps would make a component of every cohort of listings. The ridge is of the size
    of the noise, so that surplus components are shrunk almost to zero.
    """
    seen = fits.observed.astype(float)
    loadings, sizes = _truncated_svd(fits.returns, rank)
    loadings *= sizes**0.5
    for ridge in _RIDGES * max(sizes[-1], EXACT * sizes[0]):
        scores = _ridge_slopes(fits.returns, seen, loadings, ridge)
        loadings = _ridge_slopes(fits.returns.T, seen.T, scores, ridge)
    return np.where(fits.observed, fits.returns, scores @ loadings.T)


def _ridge_slopes(values: np.ndarray, seen: np.ndarray, x: np.ndarray, ridge: float) -> np.ndarray:
    """Ridge-regress the observed entries of each row of `values` on the columns of `x`."""
    grams = gram_matrices(seen, x) + ridge * np.eye(x.shape[1])
    return np.linalg.solve(grams, (values @ x)[..., None])[..., 0]
