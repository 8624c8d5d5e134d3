"""A test of the paper's assumption that every column has the same A."""

from dataclasses import dataclass

import numpy as np

from factorgrid.analysis._resampling import block_length, block_signs
from factorgrid.data.labelled._sample import Sample
from factorgrid.errors import InputError
from factorgrid.estimation._fit_incomplete import observed_least_squares
from factorgrid.estimation._options import whole_number
from factorgrid.estimation._regression import least_squares
from factorgrid.support._numbers import Array

COLUMNS = ["statistic", "p_value", "draws", "block"]  # the fields of the test, in a table

_FEWEST_BLOCKS = 8  # with fewer, no pattern of signs is rare enough to reject at 1%
_VALUES_AT_ONCE = 4_000_000


@dataclass(frozen=True)
class ExposureTest:
    """The outcome of the test of equal exposures.

    Attributes
    ----------
    statistic : float
        The mean squared t statistic over all series and factors: near 1 if A is common.
    pvalue : float
        The share of the draws, the data counted as one, with a statistic at least as large.
    draws, block : int
        The number of draws, and the periods that share a sign.
    """

    statistic: float
    pvalue: float
    draws: int
    block: int


def exposure_test(
    sample: Sample, draws: int = 999, block: int | None = None, seed: int = 0
) -> ExposureTest:
    """Test that each series' residuals from a common A are uncorrelated with its column's factors.

    The products of factors and residuals are summed within blocks of periods. Each series and
    factor gives a t statistic from these sums, and the test adds up their squares. Its
    distribution comes from flipping the signs of whole blocks, for all series at once. That keeps
    the latent factors, fat tails and any dependence within a block, and needs no covariance of the
    p m (q - 1) restrictions, which as a rule outnumber the periods.
    """
    periods, known, columns = sample.factors.shape
    if not known or columns == 1:
        lacking = "only one column" if known else "no known factors"
        raise InputError(f"The model has {lacking}, so there are no exposures to compare.")
    draws, block = whole_number("draws", draws, least=1), block_length(periods, block)
    if periods // block < _FEWEST_BLOCKS:
        raise InputError(
            f"{periods} periods make fewer than {_FEWEST_BLOCKS} blocks of {block}. Widen the "
            "sample, or use a shorter block."
        )
    starts, signs = block_signs(periods, periods // block, draws, seed)
    factors = sample.factors.astype(np.float64)
    least_squares(factors[:, :1], factors)  # refuses collinear factors
    if sample.scaling is None:
        factors /= np.abs(factors).max(axis=(0, 2), keepdims=True)
    gram, count = np.zeros((len(starts), len(starts))), 0
    step = max(1, _VALUES_AT_ONCE // factors.size)
    for first in range(0, len(sample.rows), step):
        returns = sample.returns[:, first : first + step].astype(np.float64)
        scores = _scores(returns, factors, standardized=sample.scaling is not None)
        sums = np.add.reduceat(scores, starts).reshape(len(starts), -1)
        sizes = np.linalg.norm(sums, axis=0)
        # What is left of an exact fit, or of a row seen in one column alone, is rounding error.
        usable = sizes > 1e-10 * np.nanmax(np.abs(returns), initial=0) * periods**0.5
        studentized = sums[:, usable] / sizes[usable]
        gram, count = gram + studentized @ studentized.T, count + int(usable.sum())
    statistics = np.sum(signs @ gram * signs, axis=1) / max(count, 1)
    pvalue = np.mean(statistics >= statistics[0] * (1 - 1e-12))
    return ExposureTest(float(statistics[0]), float(pvalue), draws, block)


def _mallows_weights(factors: Array) -> Array:
    """Return Mallows weights (T, 1, 1), which cap the norm of each period's factors at the median.

    Under fat tails a few periods of high leverage would otherwise decide A. Their residuals would
    be too small, and the test would reject too often.
    """
    scaled = factors / np.sqrt(np.mean(factors**2, axis=(0, 2)))[:, None]
    norms = np.linalg.norm(scaled, axis=(1, 2))
    median = np.median(norms[norms > 0])
    return (median / np.maximum(norms, median))[:, None, None]


def _scores(returns: Array, factors: Array, *, standardized: bool) -> Array:
    """Return each period's term (T, p, q, m) in the weighted sums of factors times residuals.

    It includes the period's influence on the common A and, if the series were standardized, on
    their standard deviations.
    """
    weights, observed = _mallows_weights(factors), ~np.isnan(returns)
    y, x = returns * weights, factors * weights
    coefficients = observed_least_squares(y, x, strict=False)
    scores = np.nan_to_num(y - coefficients @ x)[..., None] * x.mT[:, None]
    grams = np.einsum("tij,taj,tbj->ijab", observed.astype(float), x, x, optimize=True)
    if standardized:
        # A standard deviation's relative error is the mean of (z² - 1) / 2.
        of_returns = np.nan_to_num(returns**2 - 1) / np.maximum(observed.sum(axis=0), 1)
        scale_errors = (factors.mT[:, None] ** 2 - 1) / len(x) - of_returns[..., None]
        scale_errors -= scale_errors.mean(axis=0)
        scores += np.einsum("ijab,tijb->tija", grams, scale_errors * coefficients[:, None] / 2)
    shares = grams @ np.linalg.pinv(grams.sum(axis=1, keepdims=True))
    return scores - np.einsum("ijab,tib->tija", shares, scores.sum(axis=2))
