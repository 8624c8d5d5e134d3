"""R²: the one definition of a fit's squared errors, and of the total sum of squares."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from factorgrid.analysis._own_market import OwnMarket, own_markets, without_own_return
from factorgrid.data.labelled._sample import Sample
from factorgrid.errors import InputError
from factorgrid.estimation._arrays import chunks
from factorgrid.estimation._estimate import Estimate
from factorgrid.estimation._fit_incomplete import observed_coefficients
from factorgrid.estimation._left_out import left_out_errors
from factorgrid.estimation._options import Options, Ranks
from factorgrid.estimation._regression import subtract_known
from factorgrid.support._numbers import Array, magnitude

PARTS = ("known", "latent", "total", "left_out")

_MOST_LEVERAGE = 0.9  # beyond it, a difference of sums of squares would lose digits


@dataclass(frozen=True)
class RSquared:
    """``1 - sum |Y_t - fit_t|^2 / sum |Y_t - mean Y|^2``, with the mean over the scored periods.

    Attributes
    ----------
    known : float
        With ``A X_t`` alone as the fit. Here and in `left_out`, a factor that is the mean of the
        series themselves is taken without the series being predicted.
    latent : float
        With ``L_t`` alone. It can be negative.
    total : float
        With their sum. It need not equal ``known + latent``. Each series helps to rebuild itself,
        so this rises with the ranks whether or not the factors are real.
    left_out : float
        With each series predicted from the known factors and that period's *other* series. It
        falls when the ranks are too high, so it can compare models of different sizes.
    """

    known: float
    latent: float
    total: float
    left_out: float = np.nan

    @property
    def added(self) -> float:
        """What the latent factors add to the known ones: ``total - known``."""
        return self.total - self.known


def score(
    estimate: Estimate, returns: Array, factors: Array | None, markets: Sequence[OwnMarket] = ()
) -> RSquared:
    """Score an estimate on returns (T, p, q) and factors (T, m, q); NaN returns are left out."""
    if factors is None:
        factors = returns[:, :0]
    unit = float(max(np.nanmax(returns), -np.nanmin(returns))) or 1.0  # keeps squares in range
    total = variation(returns, unit)[0].sum()
    sums = np.zeros(len(PARTS))
    for errors in error_chunks(estimate, returns, factors, PARTS, markets):
        sums += [_sum_of_squares(part, unit) for part in errors]
    return RSquared(*map(float, 1 - sums / total))


def score_sample(estimate: Estimate, fitted: Sample, scored: Sample) -> RSquared:
    """Score an estimate of the `fitted` sample on one in the same units, which may be the same."""
    y, x = scored.returns, scored.factors
    return score(estimate, y, x, own_markets(fitted.in_units(), y, x, scored.scaling))


def squared_errors(
    estimate: Estimate,
    returns: Array,
    factors: Array,
    parts: Sequence[str] = PARTS,
    markets: Sequence[OwnMarket] = (),
) -> Array:
    """Return each part's squared errors, (parts, T, p, q), with 0 where a return is missing."""
    return _squares(np.stack(_errors(estimate, returns, factors, parts, markets)), 1.0)


def error_chunks(
    fit: Estimate, y: Array, x: Array, parts: Sequence[str], markets: Sequence[OwnMarket]
) -> Iterator[list[Array]]:
    """Yield each part's errors for a few periods at a time, which bounds the memory."""
    for chunk in chunks(y):
        yield _errors(fit, y[chunk], x[chunk], parts, [market[chunk] for market in markets])


def left_out_sums(
    estimates: Iterable[Estimate],
    returns: Array,
    factors: Array,
    unit: float,
    markets: Sequence[OwnMarket] = (),
) -> dict[Ranks, float]:
    """Return the sum of squared left-out errors of estimates at different ranks, in `unit`.

    A series' errors are its residuals divided by 1 - leverage, so their sum of squares needs only
    products with the latent factors. Consecutive fits with the same coefficients share ``Y - A X``,
    and an estimate that is the leading part of another shares that one's products.
    """
    sums = {}
    for _, same_coefficients in groupby(estimates, key=lambda fit: id(fit.coefficients)):
        fits = sorted(same_coefficients, key=lambda fit: fit.ranks[::-1], reverse=True)
        residuals = (fits[0].less_known(returns, factors) / unit).transpose(2, 1, 0)
        residuals = np.ascontiguousarray(residuals, np.float64)  # (q, p, T)
        own, wider = np.vecdot(residuals, residuals), None
        for fit in fits:
            rows, columns = fit.row_loadings.astype(np.float64), _column_projector(fit)
            leverage = np.outer(np.diag(columns), np.vecdot(rows, rows))
            if leverage.max() > _MOST_LEVERAGE or np.isnan(own).any() or markets:
                parts = error_chunks(fit, returns, factors, ["left_out"], markets)
                sums[fit.ranks] = sum(_sum_of_squares(part, unit) for (part,) in parts)
                continue
            if not (wider and _has_leading_rows(fit, wider)):
                signal = np.tensordot(columns, rows.T @ residuals, 1)  # (q, k, T)
                wider, squares, crossed = fit, signal @ signal.mT, residuals @ signal.mT
            k = fit.ranks[0]
            products = rows @ squares[:, :k, :k] - 2 * crossed[..., :k]
            sums[fit.ranks] = float(np.sum((own + np.vecdot(products, rows)) / (1 - leverage) ** 2))
    return sums


def _column_projector(fit: Estimate) -> Array:
    """Return C C', exactly if C is square, so that rounding cannot break a tie between models."""
    columns = fit.column_loadings.astype(np.float64)
    return np.eye(len(columns)) if fit.ranks[1] == len(columns) else columns @ columns.T


def _has_leading_rows(fit: Estimate, wider: Estimate) -> bool:
    return np.array_equal(_column_projector(fit), _column_projector(wider)) and np.array_equal(
        fit.row_loadings, wider.row_loadings[:, : fit.ranks[0]]
    )


def pooling_loss(returns: Array, factors: Array) -> float:
    """Return the R² that an A for each column adds to a common one, less AIC's penalty for it."""
    known, columns = factors.shape[1:]

    def sum_of_squares(exposures: str) -> float:
        options = Options(missing="pairwise", exposures=exposures)
        coefficients = observed_coefficients(returns, factors, options)
        return float(np.nansum(subtract_known(returns, factors, coefficients) ** 2))

    try:
        pooled, own = sum_of_squares("common"), sum_of_squares("column")
    except InputError:  # one column alone cannot identify its A
        return 0.0
    chance = own * known * returns.shape[1] * (columns - 1) / np.sum(~np.isnan(returns))
    return float((pooled - own - 2 * chance) / (np.nansum(returns**2) or 1))


def variation(returns: Array, unit: float = 1.0) -> tuple[Array, Array]:
    """Return the total sum of squares about each series' mean, by period (T,) and series (p, q)."""
    parts = list(chunks(returns))
    mean = returns.mean(axis=0, dtype=float)
    if np.isnan(mean).any():
        counts = np.maximum(sum(np.sum(~np.isnan(returns[chunk]), axis=0) for chunk in parts), 1)
        mean = sum(np.nansum(returns[chunk], axis=0, dtype=float) for chunk in parts) / counts
    by_period, by_series = np.empty(len(returns)), np.zeros(returns.shape[1:])
    for chunk in parts:
        squares = _squares(returns[chunk] - mean, unit)
        by_period[chunk] = squares.sum(axis=(1, 2))
        by_series += squares.sum(axis=0)
    if by_period.sum() <= returns.size * np.finfo(np.float64).eps ** 2:
        raise InputError(
            "R² is undefined, since the returns do not vary over the scored periods. "
            "Score at least two different periods."
        )
    return by_period, by_series


def _errors(
    estimate: Estimate,
    returns: Array,
    factors: Array,
    parts: Sequence[str],
    markets: Sequence[OwnMarket],
) -> list[Array]:
    def known(x: Array) -> Array:
        return residuals if x is factors else estimate.less_known(returns, x)

    def left_out(x: Array) -> Array:
        return left_out_errors(known(x), estimate.row_loadings, estimate.column_loadings)

    residuals = estimate.less_known(returns, factors)
    errors = {
        name: without_own_return(part, factors, markets)
        for name, part in (("known", known), ("left_out", left_out))
        if name in parts
    }
    if {"latent", "total"} & set(parts):
        latent = estimate.signal(estimate.latent_factors(residuals))
        errors |= {"latent": returns - latent, "total": residuals - latent}
    return [errors[part] for part in parts]


def _sum_of_squares(errors: Array, unit: float) -> float:
    if errors.dtype == np.float64 and not np.isnan(size := magnitude(errors)):
        return errors.size * (size / unit) ** 2
    return float(_squares(errors.copy(), unit).sum(dtype=float))


def _squares(errors: Array, unit: float) -> Array:
    if unit != 1:
        errors /= unit
    return np.fmax(np.square(errors, out=errors), 0, out=errors)  # fmax turns NaN into 0
