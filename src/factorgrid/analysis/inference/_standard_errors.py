"""Driscoll-Kraay standard errors for the coefficients of the known factors."""

from functools import partial

import numpy as np
import pandas as pd

from factorgrid.analysis._fitted import Fitted
from factorgrid.errors import InputError
from factorgrid.estimation._fit_incomplete import has_own_coefficients
from factorgrid.estimation._likelihood.fit import coefficient_influence
from factorgrid.estimation._regression import RowRegressions

COLUMNS = ["row", "factor", "estimate", "std_error", "t_value", "p_value", "lower", "upper"]

# Rows are handled in batches of about this many values, which bounds the working memory.
BATCH_VALUES = 4_000_000
# Residuals with less than this share of a series' squares may be the rounding of a file or a fit.
_EXACT_FIT = 1e-7


def default_bandwidth(periods: int) -> int:
    """Return Newey and West's number of autocovariances, the floor of 4 (T / 100)^(2/9)."""
    return min(int(4 * (periods / 100) ** (2 / 9)), periods - 1)


def fit_covariance(fit: Fitted, bandwidth: int | None = None) -> np.ndarray:
    """Return an (m, m) covariance for each line of ``fit.coefficients``.

    It is NaN for a series or row that was too short to get coefficients of its own, or that the
    factors fit exactly, such as an index fund. For a fit by likelihood to complete returns, the
    sandwich is around the likelihood's own scores.
    """
    returns, factors, estimate = fit.sample.returns, fit.sample.factors, fit.estimate
    residuals, intercept = estimate.less_known(returns, factors), fit.options.intercept
    count = factors.shape[1]
    if estimate.likelihood and count and not np.isnan(residuals).any():
        bandwidth = checked_bandwidth(bandwidth, len(factors))
        if intercept:
            returns, factors = returns - returns.mean(axis=0), factors - factors.mean(axis=0)
        parts = coefficient_influence(returns, factors, estimate.coefficients, estimate.likelihood)
        # Rows first, then any columns, as in the lines of the coefficients.
        parts = np.moveaxis(parts, (-2, 0), (0, -2))
        return np.reshape([long_run_sum(row, bandwidth) for row in parts], (-1, count, count))
    sandwich = partial(coefficient_covariance, bandwidth=bandwidth, intercept=intercept)
    noise, total = (np.nansum(np.square(v, dtype=np.float64), axis=0) for v in (residuals, returns))
    noisy = noise > _EXACT_FIT * total
    if estimate.coefficients.ndim == 2:
        covariance, own = np.full((len(noisy), count, count), np.nan), noisy.any(axis=1)
        covariance[own] = sandwich(residuals[:, own], factors, estimate.column_precision)
        return covariance
    covariance = np.full((*residuals.shape[1:], count, count), np.nan)
    for column, own in enumerate((has_own_coefficients(residuals, count + intercept) & noisy).T):
        covariance[own, column] = sandwich(residuals[:, own, column, None], factors[..., [column]])
    return covariance.reshape(-1, count, count)


def small_sample_reference(fit: Fitted, bandwidth: int | None) -> tuple[np.ndarray, np.ndarray]:
    """Return the degrees of freedom and the scale of each coefficient's t statistic, row by row.

    A sandwich from few returns is too small on average, and noisy. Under independent errors, its
    mean and variance follow from the number of returns n, the bandwidth L and the kurtosis of the
    factor on those periods. Matching them gives a scaled t distribution (Satterthwaite's
    approximation, as in Bell and McCaffrey), which tends to the normal as n grows.
    """
    observed, factors = ~np.isnan(fit.sample.returns), fit.sample.factors.astype(np.float64)
    lags = checked_bandwidth(bandwidth, len(factors))
    if fit.options.intercept:
        factors = factors - factors.mean(axis=0)
    squares = (factors / np.abs(factors).max(axis=(0, 2), keepdims=True)) ** 2
    if fit.estimate.coefficients.ndim == 2:
        observed = observed.max(axis=2, keepdims=True)
        squares = squares.mean(axis=2, keepdims=True)
    second, fourth = (
        np.einsum("tij,taj->ija", observed, power, optimize=True) for power in (squares, squares**2)
    )
    counts = observed.sum(axis=0)[..., None]
    others = factors.shape[1] - 1 + fit.options.intercept
    with np.errstate(divide="ignore", invalid="ignore"):
        leverage, lag_share = fourth / second**2, lags / counts  # kurtosis / n, and L / n
        # The bias of the Bartlett kernel's variance estimate.
        kernel = np.where(lag_share < 1, 1 - lag_share + lag_share**2 / 3, 1 / (3 * lag_share))
        scale = ((1 - leverage) * (1 - others / counts) * kernel) ** -0.5
        return (1 / (leverage + 2 / 3 * lag_share)).ravel(), scale.ravel()


def coefficient_covariance(
    residuals: np.ndarray,
    factors: np.ndarray,
    column_precision: np.ndarray | None = None,
    bandwidth: int | None = None,
    *,
    intercept: bool = False,
) -> np.ndarray:
    """Estimate the covariance of each row of A, robust across columns and over time.

    Row i of A solves sum_t X_t P w_ti = 0, where w_ti is row i of Y_t - A X_t and P is the weight
    of the columns. The covariance is the sandwich around the Bartlett long-run variance of those
    daily sums (Driscoll and Kraay, 1998), without a degrees-of-freedom correction.

    Parameters
    ----------
    residuals : ndarray of shape (T, p, q)
        Y - A X, the latent part included. NaN marks a missing return.
    factors : ndarray of shape (T, m, q)
    column_precision : ndarray of shape (q, q), optional
        P, if A is a generalized least squares estimate.
    bandwidth : int, optional
        Number of autocovariances, from 0 to T - 1. See `default_bandwidth`.
    intercept : bool
        Whether each series has a constant, so that X counts less its mean on that series' periods.

    Returns
    -------
    ndarray of shape (p, m, m)
        NaN for a row with too few returns.

    Raises
    ------
    InputError
        If returns are missing and A does not solve these equations on the observed ones.
    """
    periods, rows, columns = residuals.shape
    count = factors.shape[1]
    bandwidth = checked_bandwidth(bandwidth, periods)
    factors = factors - factors.mean(axis=0, dtype=np.float64) if intercept else factors
    # Unit scale keeps the inverse accurate whatever each factor's units.
    scale = np.abs(factors).max(axis=(0, 2)).astype(np.float64)
    regressors = factors / scale[:, None]
    weighted = regressors if column_precision is None else regressors @ column_precision
    complete = np.einsum("taj,tbj->ab", weighted, regressors, optimize=True)

    covariance = np.empty((rows, count, count))
    batch = max(1, BATCH_VALUES // (periods * max(columns, count)))
    for first in range(0, rows, batch):
        part = residuals[:, first : first + batch].astype(np.float64)
        missing = np.isnan(part)
        part[missing] = 0.0
        scores = (part @ weighted.mT).transpose(1, 0, 2)
        if missing.any():
            own = RowRegressions(~missing, regressors, intercept=intercept)
            scores -= part.transpose(1, 0, 2) @ own.means
            # With no more days than parameters the daily scores cannot vary in every direction.
            days = np.sum(~missing.all(axis=2), axis=0)
            usable = own.identified & (days > count + intercept)
            _require_normal_equations(scores[usable], column_precision is not None)
            inverse = np.where(usable[:, None, None], own.inverses, np.nan)
        else:
            inverse = np.linalg.inv(complete)
        covariance[first : first + batch] = inverse @ long_run_sum(scores, bandwidth) @ inverse.mT
    return covariance / np.outer(scale, scale)


def long_run_sum(scores: np.ndarray, bandwidth: int) -> np.ndarray:
    """Sum s_t s_u' with Bartlett weights, as Newey and West do: (..., T, m) -> (..., m, m).

    The weight 1 - |t - u| / (bandwidth + 1) is the share of the moving windows that hold both
    days, so the sum is that of squared moving sums, and its cost does not grow with the bandwidth.
    """
    width = bandwidth + 1
    padding = [(0, 0)] * (scores.ndim - 2) + [(width, bandwidth), (0, 0)]
    running = np.pad(scores, padding).cumsum(axis=-2)
    moving = running[..., width:, :] - running[..., :-width, :]
    return moving.mT @ moving / width


def coefficient_table(
    coefficients: pd.DataFrame,
    covariance: np.ndarray,
    level: float = 0.95,
    freedom: np.ndarray | float = np.inf,
    scale: np.ndarray | float = 1.0,
) -> pd.DataFrame:
    """List each coefficient with its standard error, two-sided test and interval.

    Parameters
    ----------
    coefficients : DataFrame of shape (p, m)
    covariance : ndarray of shape (p, m, m)
    level : float
        Coverage of the intervals.
    freedom, scale : ndarray of shape (pm,), or float
        Of the t distribution behind the tests and intervals; by default it is standard normal.

    Returns
    -------
    DataFrame
        Columns row, factor, estimate, std_error, t_value, p_value, lower and upper. Coefficients
        by (row, column) also get the column ``column``.
    """
    from scipy.special import stdtr, stdtrit

    if not 0 < level < 1:
        raise InputError(f"level is {level}. Give a coverage between 0 and 1, such as 0.95.")
    rows, count = coefficients.shape
    estimate = coefficients.to_numpy(dtype=np.float64).ravel()
    error = np.sqrt(np.diagonal(covariance, axis1=1, axis2=2)).ravel()
    with np.errstate(divide="ignore", invalid="ignore"):
        t_value = estimate / error
    margin = stdtrit(freedom, 0.5 + level / 2) * scale * error
    lines = coefficients.index.repeat(count)
    by_series = list(lines.names) == ["row", "column"]
    values = [
        lines.get_level_values("row") if by_series else lines.to_flat_index(),
        list(coefficients.columns) * rows,
        estimate,
        error,
        t_value,
        2 * stdtr(freedom, -np.abs(t_value) / scale),
        estimate - margin,
        estimate + margin,
    ]
    table = pd.DataFrame(dict(zip(COLUMNS, values, strict=True)))
    if by_series:
        table.insert(1, "column", lines.get_level_values("column"))
    return table


def checked_bandwidth(bandwidth: int | None, periods: int) -> int:
    if bandwidth is None:
        return default_bandwidth(periods)
    if not isinstance(bandwidth, int | np.integer) or not 0 <= bandwidth < periods:
        raise InputError(
            f"bandwidth is {bandwidth!r}. With {periods} periods, give a whole number "
            f"from 0 to {periods - 1}, or leave it out."
        )
    return int(bandwidth)


def _require_normal_equations(scores: np.ndarray, weighted: bool) -> None:
    """Refuse an A that depends on imputed returns, which the sandwich would treat as data."""
    # The ratio is A's distance from the observed-data estimate, in standard errors.
    solved = np.abs(scores.sum(axis=1)) <= 0.01 * np.linalg.norm(scores, axis=1)
    if weighted or not solved.all():
        raise InputError(
            "Standard errors are not available: returns are missing, and this method's "
            "coefficients are not least squares on the observed ones. Use method 'autocov', "
            "or drop the incomplete series."
        )
