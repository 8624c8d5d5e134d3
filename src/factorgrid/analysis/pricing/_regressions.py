"""Each series of one column, regressed on a constant and that column's factors."""

from dataclasses import dataclass, replace

import numpy as np

from factorgrid.analysis.inference._standard_errors import default_bandwidth, long_run_sum
from factorgrid.estimation._regression import RowRegressions

# Residuals below this share of the returns are rounding error, even that of float32 data.
EXACT = 1e-6


@dataclass(frozen=True, eq=False)
class Regressions:
    """Least squares for n series over T periods, each on the periods in which it has a return.

    Attributes
    ----------
    returns : ndarray of shape (T, n)
        With 0 in the gaps.
    observed : ndarray of shape (T, n)
    design : ndarray of shape (T, 1 + m)
        The constant, then the factors.
    inverses : ndarray of shape (n, 1 + m, 1 + m)
        The inverse of design' design over each series' periods.
    sizes : ndarray of shape (m,)
        What each factor was divided by in `design`.
    """

    returns: np.ndarray
    observed: np.ndarray
    design: np.ndarray
    inverses: np.ndarray
    sizes: np.ndarray

    @classmethod
    def of(
        cls, returns: np.ndarray, factors: np.ndarray, least: float = 0
    ) -> tuple["Regressions", np.ndarray]:
        """Regress returns (T, p) on factors (T, m), and say which of the p series are included.

        A series needs `least` returns, and factors that are not collinear on its periods.
        """
        # Unit scale keeps the inverses accurate, and leaves the constant's coefficient as it is.
        sizes = np.sqrt(np.mean(np.square(factors, dtype=np.float64), axis=0))
        design = np.column_stack([np.ones(len(factors)), factors / np.where(sizes, sizes, 1)])
        observed = ~np.isnan(returns)
        each = RowRegressions(observed, design)
        kept = each.identified & (observed.sum(axis=0) >= least)
        filled = np.nan_to_num(returns[:, kept].astype(np.float64))
        return cls(filled, observed[:, kept], design, each.inverses[kept], sizes), kept

    def only(self, series: np.ndarray) -> "Regressions":
        """Keep some of the series."""
        returns, observed = self.returns[:, series], self.observed[:, series]
        return Regressions(returns, observed, self.design, self.inverses[series], self.sizes)

    def without_empty_periods(self) -> "Regressions":
        """Drop the periods in which no series has a return."""
        kept = self.observed.any(axis=1)
        return replace(
            self, returns=self.returns[kept], observed=self.observed[kept], design=self.design[kept]
        )

    @property
    def factors(self) -> np.ndarray:
        """The factors (T, m) in their own units."""
        return self.design[:, 1:] * self.sizes

    @property
    def counts(self) -> np.ndarray:
        """Each series' number of returns."""
        return self.observed.sum(axis=0)

    @property
    def freedom(self) -> np.ndarray:
        """Each series' residual degrees of freedom."""
        return self.counts - self.design.shape[1]

    @property
    def coefficients(self) -> np.ndarray:
        """The alpha and the slopes on `design`, of shape (n, 1 + m)."""
        return np.einsum("iab,bi->ia", self.inverses, self.design.T @ self.returns)

    @property
    def betas(self) -> np.ndarray:
        """The slopes on the factors in their own units, of shape (n, m)."""
        return self.coefficients[:, 1:] / self.sizes

    @property
    def noisy(self) -> np.ndarray:
        """Whether each series has residuals beyond rounding. A copy of a factor has none."""
        size = np.linalg.norm
        return size(self.residuals(), axis=0) > EXACT * size(self.returns, axis=0)

    def residuals(self, *, zero_alphas: bool = False) -> np.ndarray:
        """Return the residuals (T, n), 0 in the gaps, or those of a fit without the constant."""
        coefficients = self.coefficients
        if zero_alphas:
            first = self.inverses[:, 0]
            coefficients -= first * coefficients[:, :1] / first[:, :1]
        return (self.returns - self.design @ coefficients.T) * self.observed

    def beta_errors(self) -> np.ndarray:
        """Return the ordinary standard errors of `betas`."""
        variances = np.sum(self.residuals() ** 2, axis=0) / self.freedom
        return np.sqrt(variances[:, None] * self.inverses.diagonal(0, 1, 2)[:, 1:]) / self.sizes

    def alpha_errors(self, bandwidth: int | None) -> tuple[np.ndarray, np.ndarray]:
        """Return the alphas' Newey-West standard errors, and their degrees of freedom."""
        counts, scores = self.counts, self._alpha_scores()
        lags = np.array([lags_for(n, bandwidth) for n in counts])
        variances = np.empty(len(counts))
        for each in np.unique(lags):
            variances[lags == each] = long_run_sum(scores[lags == each, :, None], each)[:, 0, 0]
        return np.sqrt(variances), newey_west_freedom(self.freedom, lags)

    def mean_alpha_error(self, bandwidth: int | None) -> tuple[float, float]:
        """Return the Newey-West standard error of the mean alpha, and its degrees of freedom.

        The series' scores are averaged within each period, which allows for any correlation
        between them. Without gaps this is the error of an equally weighted portfolio's alpha.
        """
        periods = int(self.observed.any(axis=1).sum())
        lags = lags_for(periods, bandwidth)
        variance = long_run_sum(self._alpha_scores().mean(axis=0)[:, None], lags).item()
        return variance**0.5, float(newey_west_freedom(periods - self.design.shape[1], lags))

    def _alpha_scores(self) -> np.ndarray:
        """Return each alpha's influence function (n, T): each period's term in its error."""
        scores = (self.inverses[:, 0] @ self.design.T) * self.residuals().T
        return scores * np.sqrt(self.counts / self.freedom)[:, None]


def lags_for(periods: int, bandwidth: int | None) -> int:
    """Return the caller's number of autocovariances, or else Newey and West's."""
    return default_bandwidth(periods) if bandwidth is None else bandwidth


def newey_west_freedom(freedom: np.ndarray | int, lags: np.ndarray | int) -> np.ndarray:
    """Reduce the degrees of freedom of a variance for the autocovariances that it sums.

    A variance made of L autocovariances of T periods is about as noisy as a plain one made of
    1.5 T / (L + 1) periods. Without that allowance, short samples give far too small p values.
    """
    return freedom * np.minimum(1, 1.5 / (lags + 1))


def two_sided(t_values: np.ndarray | float, freedom: np.ndarray | float) -> np.ndarray:
    """Return the p values of Student's t."""
    from scipy.special import stdtr

    return 2 * stdtr(freedom, -np.abs(t_values))
