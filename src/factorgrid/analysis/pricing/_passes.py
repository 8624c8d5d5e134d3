"""Risk premia of one cross-section: Fama and MacBeth's two passes, and Giglio and Xiu's three."""

from typing import NamedTuple

import numpy as np

from factorgrid.analysis.inference._standard_errors import long_run_sum
from factorgrid.analysis.pricing._regressions import EXACT, Regressions, lagged_freedom
from factorgrid.estimation._arrays import observed_moments

# A direction of the betas that a period's series hardly span is shrunk, and not extrapolated.
_LEAST_SPANNED = 0.01


class Premia(NamedTuple):
    """A premium for each factor, then the zero-beta rate if there is one."""

    premia: np.ndarray
    variances: np.ndarray
    freedom: float


def period_slopes(fits: Regressions, betas: np.ndarray, *, zero_beta: bool = False) -> np.ndarray:
    """Regress each period's observed returns on `betas` (n, k), and then on a constant if asked."""
    basis, triangle = np.linalg.qr(np.hstack([betas, np.ones((len(betas), int(zero_beta)))]))
    sizes, axes = np.linalg.eigh(observed_moments(fits.observed, basis))
    sums = np.einsum("ta,tab->tb", fits.returns @ basis, axes)
    slopes = np.einsum("tab,tb->ta", axes, sums / np.maximum(sizes, _LEAST_SPANNED * sizes[:, -1:]))
    return slopes @ np.linalg.pinv(triangle).T


def two_pass(fits: Regressions, *, zero_beta: bool) -> Premia:
    """Average the periods' slopes on the betas, with the variance of Shanken (1992).

    The slopes are the factors plus noise. Estimated betas inflate the noise's variance by one plus
    the squared Sharpe ratio of the premia.
    """
    slopes, factors = period_slopes(fits, fits.betas, zero_beta=zero_beta), fits.factors
    premia, periods = slopes.mean(axis=0), len(slopes)
    sharpe = np.mean(_discount(factors, premia) ** 2)
    factors = np.pad(factors, ((0, 0), (0, int(zero_beta))))
    variances = factors.var(axis=0) + (1 + sharpe) * (slopes - factors).var(axis=0)
    return Premia(premia, variances / (periods - 1), periods - 1)


def three_pass(fits: Regressions, loadings: np.ndarray, lags: int, *, zero_beta: bool) -> Premia:
    """Price the principal components, and give each factor the premium of its regression on them.

    The variance is that of Giglio and Xiu's Theorem 1, summed from each period's part in the error.
    """
    components = period_slopes(fits, loadings)
    slopes = period_slopes(fits, loadings, zero_beta=True) if zero_beta else components
    mimics = Regressions.of(fits.factors, components)[0]
    of_components, constant = np.hsplit(slopes, [loadings.shape[1]])
    priced = np.hstack([of_components @ mimics.betas.T, constant])
    premia, periods = priced.mean(axis=0), len(priced)
    # The error has two sources: the components' means, and the factors' slopes on them.
    parts = priced - premia
    discount = _discount(components, slopes.mean(axis=0))
    parts[:, : len(mimics.betas)] += mimics.residuals() * discount[:, None]
    variances = long_run_sum(parts.T[..., None], lags)[:, 0, 0] / periods**2
    return Premia(premia, variances, float(lagged_freedom(periods - 1, lags)))


def strength(
    factor: np.ndarray, components: np.ndarray, controls: np.ndarray, lags: int
) -> tuple[float, float]:
    """Return the p value for no relation of a factor to the components, and its R² on them.

    Both are net of the `controls` (T, c). This is Giglio and Xiu's Wald test, read against
    Hotelling's distribution, since the chi-square rejects too often with many components.
    """
    from scipy.special import fdtrc

    both = np.column_stack([factor, components])
    left = Regressions.of(both, controls)[0].residuals()
    basis, sizes, _ = np.linalg.svd(left[:, 1:] / components.std(axis=0), full_matrices=False)
    basis = basis[:, sizes > EXACT * len(basis) ** 0.5]  # the controls may span some components
    slopes, count = left[:, 0] @ basis, basis.shape[1]
    noise = left[:, 0] - basis @ slopes
    spare = len(basis) - both.shape[1] - controls.shape[1]
    covariance = long_run_sum(basis * noise[:, None], lags) * len(basis) / spare
    wald = slopes @ np.linalg.lstsq(covariance, slopes)[0]
    freedom = lagged_freedom(spare, lags)
    p_value = fdtrc(count, freedom - count + 1, wald * (freedom - count + 1) / (freedom * count))
    return float(p_value), float(slopes @ slopes / (left[:, 0] @ left[:, 0]))


def _discount(factors: np.ndarray, premia: np.ndarray) -> np.ndarray:
    """Return one less the discount factor (T,) that gives `factors` (T, k) the first k premia."""
    centred = factors - factors.mean(axis=0)
    return centred @ np.linalg.solve(centred.T @ centred / len(centred), premia[: factors.shape[1]])
