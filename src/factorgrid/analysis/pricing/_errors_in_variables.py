"""Errors-in-variables corrections of the premia, for estimated betas and components."""

from typing import NamedTuple

import numpy as np

from factorgrid.analysis.pricing._regressions import EXACT, Regressions
from factorgrid.estimation._arrays import gram_matrices

# In no direction is more than this share of the variance taken for noise. Dividing by a smaller
# remainder would give estimates with no finite mean.
MOST_NOISE = 0.8
_CRITICAL_T = 3
_NOTABLE_SHARE = 0.1  # of a factor's variance


class Corrected(NamedTuple):
    """The premia less the factors' means, then the zero-beta rate if there is one.

    Attributes
    ----------
    values, bias : ndarray of shape (k,)
        The corrected estimates, and the bias that was removed.
    parts : ndarray of shape (T, k)
        Their influence function: each period's term in their error.
    """

    values: np.ndarray
    bias: np.ndarray
    parts: np.ndarray


def corrected_cross_section(fits: Regressions, *, zero_beta: bool) -> Corrected:
    """Regress the alphas on the betas, less the moments of their sampling errors (Shanken, 1992).

    Each series counts by its number of returns, and its errors are White's, in the HC2 form.
    """
    design, inverses, weights = fits.design, fits.inverses, fits.counts
    count, products = design.shape[1] - 1, design[:, None] * design[..., None]
    leverage = np.tensordot(products, inverses, ([1, 2], [1, 2]))
    residuals = fits.residuals() / np.sqrt(np.maximum(1 - leverage, 1 - MOST_NOISE))
    errors = inverses @ gram_matrices(residuals.T**2, design) @ inverses
    noise = np.pad(np.tensordot(weights, errors, 1), (0, int(zero_beta)))
    values = np.hstack([fits.coefficients, np.ones((len(weights), int(zero_beta)))])
    moments = values.T * weights @ values

    shares = np.linalg.eigvals(np.linalg.lstsq(moments[1:, 1:], noise[1:, 1:])[0]).real
    net = moments - noise * MOST_NOISE / max(shares.max(), MOST_NOISE)
    inverse = np.linalg.pinv(net[1:, 1:])
    found = inverse @ net[1:, 0]
    plain = np.linalg.lstsq(moments[1:, 1:], moments[1:, 0])[0]
    pricing_errors = residuals * (design @ (inverses @ np.r_[1, -found[:count]]).T)
    units = np.r_[fits.sizes, np.ones(int(zero_beta))]
    parts = pricing_errors * weights @ values[:, 1:] @ inverse
    return Corrected(found * units, (plain - found) * units, parts * units)


def corrected_mimicking_weights(
    fits: Regressions, loadings: np.ndarray, components: np.ndarray
) -> np.ndarray:
    """Return mimicking weights (k, m): slopes on the `components` (T, k), less attenuation bias.

    Components of few series hold those series' own noise. Only slopes that are clearly not zero
    are scaled up, since a surplus component is all noise.
    """
    from scipy.linalg import eigh

    inverses = np.linalg.pinv(gram_matrices(fits.observed, loadings), 1e-3, hermitian=True)
    products = loadings[:, None] * loadings[..., None]
    leverage = np.tensordot(inverses, products, ([1, 2], [1, 2]))
    residuals = _residuals(fits, loadings, components)
    squares = residuals**2 / np.maximum(1 - leverage, 1 - MOST_NOISE)
    noise = np.sum(inverses @ gram_matrices(squares, loadings) @ inverses, axis=0)

    centred, factors = (each - each.mean(axis=0) for each in (components, fits.factors))
    shares, axes = eigh(noise, centred.T @ centred)
    slopes = (centred @ axes).T @ factors
    significant = np.abs(slopes) > _CRITICAL_T * (factors - centred @ axes @ slopes).std(axis=0)
    return axes @ (slopes / (1 - significant * np.minimum(shares, MOST_NOISE)[:, None]))


def missed_factors(fits: Regressions, loadings: np.ndarray, components: np.ndarray) -> np.ndarray:
    """Mark each factor of which the components miss a part that still moves the returns.

    The three passes take that part for an error of measurement, and give it no premium. The test
    sums the squared t statistics between each series' residuals and the factor's.
    """
    rest = Regressions.of(fits.factors, components)[0].residuals()
    left = _residuals(fits, loadings, components)
    noisy = np.linalg.norm(left, axis=0) > EXACT * np.linalg.norm(fits.returns, axis=0)
    notable = rest.var(axis=0) > _NOTABLE_SHARE * fits.factors.var(axis=0)
    left, rest = left[:, noisy].T, rest[:, notable]
    excess = np.sum((left @ rest) ** 2 / (left**2 @ rest**2) - 1, axis=0)
    notable[notable] = excess > _CRITICAL_T * np.sqrt(2 * len(left))
    return notable


def _residuals(fits: Regressions, loadings: np.ndarray, components: np.ndarray) -> np.ndarray:
    return (fits.returns - components @ loadings.T) * fits.observed
