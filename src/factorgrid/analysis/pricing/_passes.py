"""Risk premia of one cross-section: Fama and MacBeth's two passes, and Giglio and Xiu's three."""

from typing import NamedTuple

import numpy as np

from factorgrid.analysis.inference._standard_errors import long_run_sum
from factorgrid.analysis.pricing._errors_in_variables import (
    corrected_cross_section,
    corrected_mimicking_weights,
)
from factorgrid.analysis.pricing._regressions import EXACT, Regressions, newey_west_freedom
from factorgrid.estimation._arrays import gram_matrices

# A direction of the betas that a period's series hardly span is shrunk, and not extrapolated.
_LEAST_SPANNED = 0.01


# A bias of a quarter of a standard error takes a 5% test to 5.7%. Up to there, and for few series,
# where Shanken's correction adds more noise than it removes, the textbook estimates stand.
_NOTABLE_BIAS, _MANY_SERIES = 0.25, 50
_PERIODS_FOR_WALD, _FAT_TAILS = 50, 4  # periods a component, and a kurtosis


class Premia(NamedTuple):
    """A premium for each factor, then the zero-beta rate if there is one.

    `correction` has been added to the textbook estimates.
    """

    premia: np.ndarray
    variances: np.ndarray
    freedom: float
    correction: np.ndarray | float = 0.0

    def is_biased_by(self, bias: np.ndarray) -> bool:
        """Tell whether a bias would distort any of the tests."""
        return bool(np.any(bias**2 > _NOTABLE_BIAS**2 * self.variances))

    def replaced_by(self, premia: np.ndarray, variances: np.ndarray) -> "Premia":
        """Return corrected estimates in place of these."""
        return Premia(premia, variances, self.freedom, premia - self.premia)


def period_slopes(fits: Regressions, betas: np.ndarray, *, zero_beta: bool = False) -> np.ndarray:
    """Regress each period's observed returns on `betas` (n, k), and then on a constant if asked."""
    basis, triangle = np.linalg.qr(np.hstack([betas, np.ones((len(betas), int(zero_beta)))]))
    sizes, axes = np.linalg.eigh(gram_matrices(fits.observed, basis))
    sums = np.einsum("ta,tab->tb", fits.returns @ basis, axes)
    slopes = np.einsum("tab,tb->ta", axes, sums / np.maximum(sizes, _LEAST_SPANNED * sizes[:, -1:]))
    return slopes @ np.linalg.pinv(triangle).T


def two_pass(fits: Regressions, *, zero_beta: bool) -> Premia:
    """Average the periods' slopes on the betas, with the variance of Shanken (1992).

    The slopes are the factors plus noise. Estimated betas inflate the noise's variance by one plus
    the squared Sharpe ratio of the premia. With many series their errors also bias the premia,
    which are then corrected.
    """
    slopes, factors = period_slopes(fits, fits.betas, zero_beta=zero_beta), fits.factors
    premia, periods = slopes.mean(axis=0), len(slopes)
    sharpe = np.mean(_one_minus_sdf(factors, premia) ** 2)
    factors = np.pad(factors, ((0, 0), (0, int(zero_beta))))
    variances = factors.var(axis=0) + (1 + sharpe) * (slopes - factors).var(axis=0)
    plain = Premia(premia, variances / (periods - 1), periods - 1)
    if len(fits.counts) < _MANY_SERIES:
        return plain
    found = corrected_cross_section(fits, zero_beta=zero_beta)
    if not plain.is_biased_by(found.bias):
        return plain
    variances = factors.var(axis=0) / (periods - 1) + np.sum(found.parts**2, axis=0)
    return plain.replaced_by(factors.mean(axis=0) + found.values, variances)


def three_pass(fits: Regressions, loadings: np.ndarray, lags: int, *, zero_beta: bool) -> Premia:
    """Price the principal components, and give each factor the premium of its regression on them.

    Noise in the components biases that regression, and noise in their loadings a zero-beta rate.
    Both are corrected where they matter.
    """
    components = period_slopes(fits, loadings)
    slopes = period_slopes(fits, loadings, zero_beta=True) if zero_beta else components
    weights = Regressions.of(fits.factors, components)[0].betas.T
    plain = _third_pass(fits.factors, components, slopes, weights, lags)
    if zero_beta and len(fits.counts) >= _MANY_SERIES:
        on_components = Regressions.of(np.where(fits.observed, fits.returns, np.nan), components)[0]
        found = corrected_cross_section(on_components, zero_beta=True)
        if plain.is_biased_by(np.r_[found.bias[:-1] @ weights, found.bias[-1]]):
            errors = len(components) * (found.parts - found.parts.mean(axis=0))
            slopes = np.pad(components, ((0, 0), (0, 1))) + found.values + errors
    weights = corrected_mimicking_weights(fits, loadings, components)
    better = _third_pass(fits.factors, components, slopes, weights, lags)
    biased = plain.is_biased_by(better.premia - plain.premia)
    return plain.replaced_by(better.premia, better.variances) if biased else plain


def _third_pass(
    factors: np.ndarray, components: np.ndarray, slopes: np.ndarray, weights: np.ndarray, lags: int
) -> Premia:
    """Turn the components' period `slopes` into premia, by the mimicking `weights` (k, m).

    The variance is that of Giglio and Xiu's Theorem 1, summed from the influence function.
    """
    of_components, constant = np.hsplit(slopes, [len(weights)])
    priced = np.hstack([of_components @ weights, constant])
    premia, periods = priced.mean(axis=0), len(priced)
    # The error has two sources: the components' means, and the factors' slopes on them.
    parts, rest = priced - premia, factors - components @ weights
    discount = _one_minus_sdf(components, slopes.mean(axis=0))
    parts[:, : factors.shape[1]] += (rest - rest.mean(axis=0)) * discount[:, None]
    variances = long_run_sum(parts.T[..., None], lags)[:, 0, 0] / periods**2
    return Premia(premia, variances, float(newey_west_freedom(periods - 1, lags)))


def strength_test(
    factor: np.ndarray, components: np.ndarray, controls: np.ndarray, lags: int
) -> tuple[float, float]:
    """Return the p value for no relation of a factor to the components, and its R² on them.

    Both are net of the `controls` (T, c). This is Giglio and Xiu's Wald test, compared with
    Hotelling's T², since the chi-square rejects too often with many components. With few
    periods or fat tails that is not enough, and the score test must reject too.
    """
    from scipy.special import chdtrc, fdtrc

    both = np.column_stack([factor, components])
    left = Regressions.of(both, controls)[0].residuals()
    basis, sizes, _ = np.linalg.svd(left[:, 1:] / components.std(axis=0), full_matrices=False)
    basis = basis[:, sizes > EXACT * len(basis) ** 0.5]  # the controls may span some components
    slopes, count = left[:, 0] @ basis, basis.shape[1]
    noise = left[:, 0] - basis @ slopes
    residual_freedom = len(basis) - both.shape[1] - controls.shape[1]
    covariance = long_run_sum(basis * noise[:, None], lags) * len(basis) / residual_freedom
    wald = slopes @ np.linalg.lstsq(covariance, slopes)[0]
    freedom = newey_west_freedom(residual_freedom, lags)
    p_value = fdtrc(count, freedom - count + 1, wald * (freedom - count + 1) / (freedom * count))
    squares = np.column_stack([left[:, 0], basis]) ** 2
    kurtosis = np.max(np.mean(squares**2, axis=0) / np.mean(squares, axis=0) ** 2)
    if len(basis) < _PERIODS_FOR_WALD * count or kurtosis > _FAT_TAILS:
        scores = basis * left[:, :1]
        score = slopes @ np.linalg.lstsq(scores.T @ scores, slopes)[0]
        p_value = max(p_value, chdtrc(count, score))
    return float(p_value), float(slopes @ slopes / (left[:, 0] @ left[:, 0]))


def _one_minus_sdf(factors: np.ndarray, premia: np.ndarray) -> np.ndarray:
    """Return 1 - m_t, for the stochastic discount factor that gives `factors` these `premia`."""
    centred = factors - factors.mean(axis=0)
    return centred @ np.linalg.solve(centred.T @ centred / len(centred), premia[: factors.shape[1]])
