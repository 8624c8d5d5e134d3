"""A sign-flip test of whether any latent factor is present."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from factorgrid.data.labelled._sample import make_sample
from factorgrid.errors import InputError
from factorgrid.support._numbers import magnitude
from factorgrid.support._progress import progress

# Up to this many days, each day always has a sign of its own.
MAX_SINGLE_DAYS = 10_000
# Beyond it, days may share this many signs.
SHARED_SIGNS = 256
# Work is cut into pieces of about this many values, which bounds the memory.
PIECE_VALUES = 8_000_000
DRAWS_AT_ONCE = 1024
# Complete residuals within this factor of 1 are used as they are, which saves a copy of the panel.
_SAFE_SIZE = 1e4
# With fewer series a period, centring moves the statistic by under a tenth of its s.d.
_NEGLIGIBLE_WIDTH = 0.1


@dataclass(frozen=True)
class LatentTest:
    """The outcome of a sign-flip test.

    Attributes
    ----------
    statistic : float
        The trace of M over its mean under flips of single days: near 1 without a latent factor.
    pvalue : float
        The share of the draws, the data counted as one, with a trace at least as large.
    draws : int
    """

    statistic: float
    pvalue: float
    draws: int


def sign_flip_test(
    residuals: Any, lags: int = 1, draws: int = 999, seed: int | None = 0, *, centred: bool = False
) -> LatentTest:
    """Test that the lagged cross-moments of the residuals are all zero.

    The trace of M is the sum over lags h of |sum_t v_t v_(t+h)'|^2 / (T - h)^2, where v_t is day
    t as a vector. Flipping the signs of whole days removes serial correlation but keeps volatility
    clustering, fat tails and all correlation within a day. The test is exact if each day is
    symmetric about zero given the sizes of all days. Like the estimator it does not centre, so a
    large mean counts as a factor.

    On more than 10,000 days, if it is cheaper, classes of days share a sign. Those flips form a
    subgroup of all flips, so the test stays exact.

    Parameters
    ----------
    residuals : ndarray, DataArray or DataFrame of shape (T, p, q)
        NaN marks a missing return, which adds nothing to the moments.
    lags : int
        The moments run over lags 1 to `lags`.
    draws : int
        The number of random patterns of signs. The p value is at least 1 / (1 + draws).
    seed : int, optional
    centred : bool
        Whether each series' own mean has been removed. That correlates any two days negatively,
        which many series add up to a false factor, so the p value then allows for it.

    Returns
    -------
    LatentTest
    """
    if not isinstance(residuals, np.ndarray):
        residuals = make_sample(residuals, None).returns
    periods = len(residuals)
    if not isinstance(lags, int | np.integer) or not 1 <= lags <= periods - 2:
        raise InputError(
            f"lags is {lags!r}. Give a whole number of at least 1 that leaves two of the "
            f"{periods} periods."
        )
    if not isinstance(draws, int | np.integer) or draws < 1:
        raise InputError(f"draws is {draws!r}. Give a positive whole number, such as 999.")
    days = _rescaled_days(residuals)
    sizes = np.einsum("ti,ti->t", days, days).astype(np.float64)
    expected = sum(sizes[:-h] @ sizes[h:] / (periods - h) ** 2 for h in range(1, lags + 1))
    if expected == 0:
        return LatentTest(statistic=0.0, pvalue=1.0, draws=int(draws))

    bias_terms = _centring_bias(days, ~np.isnan(residuals).reshape(days.shape)) if centred else None
    if _classes_are_cheaper(periods, days.shape[1], draws):
        classes = day_classes(periods, lags)
        signs = _draw_signs(int(classes.max()) + 1, draws, seed)
        traces = traces_by_class(days, lags, classes, signs)
    else:
        traces = traces_by_day(days, lags, _draw_signs(periods, draws, seed), bias_terms)
    # A draw that equals the data up to rounding is a tie, and ties count against rejection.
    slack = 16 * float(np.finfo(days.dtype).eps) * traces[0]
    pvalue = np.mean(traces >= traces[0] - slack)
    return LatentTest(float(traces[0] / expected), float(pvalue), int(draws))


def _centring_bias(days: np.ndarray, seen: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """Return U and V such that centring lowers G by U V' + V U', or None if that is negligible.

    For a series of n days, the product of days t and s falls by (σ²_t + σ²_s - mean σ²) / n.
    """
    counts = seen.sum(axis=0)
    if np.sum(1 / counts[counts > 0]) < _NEGLIGIBLE_WIDTH:
        return None
    shares = days**2
    shares -= shares.sum(axis=0) / (2 * np.maximum(counts - 1, 1))
    shares *= seen / np.maximum(counts - 2, 1)
    if seen.all():
        return shares.sum(axis=1, keepdims=True), np.ones((len(days), 1), days.dtype)
    return shares, seen.astype(days.dtype)


def traces_by_day(
    days: np.ndarray,
    lags: int,
    signs: np.ndarray,
    bias_terms: tuple[np.ndarray, np.ndarray] | None = None,
) -> np.ndarray:
    """Compute the trace of M for each column of `signs` (T, draws), from `days` (T, pq).

    With G = V V' and u_t = e_t e_(t+h), lag h adds the quadratic form of u in G_ts G_(t+h)(s+h).
    G is formed a strip of its lower triangle at a time, and raised by `_centring_bias` if given.
    """
    periods = len(days)
    traces = np.zeros(signs.shape[1])
    height = int(np.clip(PIECE_VALUES // periods, 16, 256))
    for start in progress(range(0, periods - 1, height), "Flipping signs"):
        reach = start + height + lags
        gram = days[start:reach] @ days[:reach].T
        if bias_terms:
            u, v = bias_terms
            bias = u[start:reach] @ v[:reach].T + v[start:reach] @ u[:reach].T
            np.fill_diagonal(bias[:, start:], 0)
            gram += bias
        for lag in range(1, min(lags, periods - start - 1) + 1):
            stop = min(start + height, periods - lag)
            kernel = gram[: stop - start, :stop] * gram[lag : stop - start + lag, lag : stop + lag]
            kernel[:, :start] *= 2  # stands in for the upper triangle
            for first in range(0, len(traces), DRAWS_AT_ONCE):
                some = slice(first, first + DRAWS_AT_ONCE)
                flips = (signs[:stop, some] * signs[lag : stop + lag, some]).astype(days.dtype)
                forms = np.einsum("td,td->d", flips[start:], kernel @ flips)
                traces[some] += forms / (periods - lag) ** 2
    return traces


def day_classes(periods: int, lags: int) -> np.ndarray:
    """Label the days by block and, within it, in rotation, so that no lag joins one class."""
    day = np.arange(periods)
    blocks = max(SHARED_SIGNS // (lags + 1), 1)
    return day * blocks // periods * (lags + 1) + day % (lags + 1)


def traces_by_class(
    days: np.ndarray, lags: int, classes: np.ndarray, signs: np.ndarray
) -> np.ndarray:
    """Compute the trace of M when day t takes the signs in row `classes[t]`, in time linear in T.

    Pairs of days from the same two classes flip together, so their products are summed once.
    """
    periods, width = days.shape
    traces = np.zeros(signs.shape[1])
    for lag in range(1, lags + 1):
        pairs, cell = np.unique(classes[:-lag] * len(signs) + classes[lag:], return_inverse=True)
        members = [np.flatnonzero(cell == index) for index in range(len(pairs))]
        kernel = np.zeros((len(pairs), len(pairs)))
        height = max(1, 2 * PIECE_VALUES // (len(pairs) * width))
        for start in progress(range(0, width, height), "Flipping signs"):
            sums = np.stack([days[t, start : start + height].T @ days[t + lag] for t in members])
            flat = sums.reshape(len(pairs), -1)
            kernel += flat @ flat.T
        flips = (signs[pairs // len(signs)] * signs[pairs % len(signs)]).astype(np.float64)
        traces += np.einsum("cd,cd->d", flips, kernel @ flips) / (periods - lag) ** 2
    return traces


def _classes_are_cheaper(periods: int, width: int, draws: int) -> bool:
    by_day = periods**2 * (width + draws)
    by_class = (2 * periods + (2 * SHARED_SIGNS) ** 2) * width**2
    return periods > MAX_SINGLE_DAYS and by_class < by_day


def _draw_signs(count: int, draws: int, seed: int | None) -> np.ndarray:
    """Draw (count, 1 + draws) signs, the first column being the data as they are."""
    bits = np.random.default_rng(seed).integers(2, size=(count, draws + 1), dtype=np.int8)
    bits[:, 0] = 1
    return 2 * bits - 1


def _rescaled_days(residuals: np.ndarray) -> np.ndarray:
    """Return (T, pq), with zeros for NaN and in units whose fourth powers stay finite."""
    dtype = np.float32 if residuals.dtype == np.float32 else np.float64
    days: np.ndarray = np.ascontiguousarray(residuals, dtype).reshape(len(residuals), -1)
    if 1 / _SAFE_SIZE < magnitude(days) < _SAFE_SIZE:
        return days
    if np.may_share_memory(days, residuals):
        days = days.copy()
    days[np.isnan(days)] = 0
    largest = max(days.max(), -days.min())
    if np.isinf(largest):
        raise InputError("The residuals hold an infinite value. Remove it, or mark it as NaN.")
    np.ldexp(days, -int(np.frexp(largest)[1]), out=days)  # scaling by a power of two is exact
    return days
