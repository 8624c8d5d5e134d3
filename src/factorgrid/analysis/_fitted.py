"""Data, settings and estimates together, with labels: what every analysis and figure reads."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from factorgrid.analysis._scores import RSquared, pooling_loss, score_sample
from factorgrid.data._screening import SUSPECT_COLUMNS, screen
from factorgrid.data.labelled._matching import RETURN_AXES, shaped_like
from factorgrid.data.labelled._sample import Sample, make_sample, require_no_infinity
from factorgrid.errors import DataWarning, InputError, SettingWarning, UnavailableError
from factorgrid.estimation._estimate import Estimate
from factorgrid.estimation._likelihood.parameters import Likelihood
from factorgrid.estimation._options import Options, Ranks
from factorgrid.support._numbers import Array
from factorgrid.support._warnings import warn

if TYPE_CHECKING:
    from factorgrid.analysis.groups._factor_portfolios import NamedFactors

# New periods this many times more or less volatile than the fit's are probably in other units.
_UNITS_RATIO = 10
_NOTABLE_LOSS = 0.005  # of R²


@dataclass(frozen=True, eq=False, repr=False)
class Fitted:
    """The estimates of a fit. Series over time are computed on first use.

    If the model standardized its data, `returns`, `factors`, `fitted`, `residuals`, `predict` and
    `betas` are in the caller's units, and all else is that of the standardized series.
    For one market with listings, as from `auto_fit`, the series over time are DataFrames of dates ×
    tickers, and every table is keyed by the ticker alone.

    Attributes
    ----------
    sample : Sample
        The data and their labels.
    options : Options
        The settings of the fit.
    estimate : Estimate
        The parameters as plain arrays.
    """

    sample: Sample
    options: Options
    estimate: Estimate

    @property
    def method(self) -> str:
        """The estimator's name."""
        return self.options.method

    @property
    def ranks(self) -> Ranks:
        """(k, r), the numbers of latent row and column factors."""
        return self.estimate.ranks

    @property
    def searched_ranks(self) -> Ranks | None:
        """The largest ranks that the rank rule considered; None if the ranks were given."""
        return self.estimate.searched_ranks

    @property
    def converged(self) -> bool:
        """Whether every iteration met its tolerance."""
        return self.estimate.converged

    @property
    def loglike(self) -> float:
        """A lower bound on the Student-t log-likelihood of a fit by ``method="likelihood"``.

        It is the Gaussian log density of the observed returns, given the weights w_t of
        docs/model.md, plus this term for each period, where a_t is half the sum of ν and the
        period's number of returns:
        ``(ν/2) (log(ν w_t / 2) − w_t) − log Γ(ν/2) + log Γ(a_t) − a_t (log a_t − 1)``.
        """
        return self._likelihood.loglike

    @property
    def aic(self) -> float:
        """``-2 loglike + 2 d``, with d the effective number of parameters. Lower is better."""
        return -2 * self.loglike + 2 * self._likelihood.parameters

    @property
    def bic(self) -> float:
        """``-2 loglike + d log T``, with T the number of periods."""
        return -2 * self.loglike + self._likelihood.parameters * math.log(len(self.sample.time))

    @property
    def simulated(self) -> bool:
        """Whether the data were marked as simulated."""
        return self.sample.simulated

    @property
    def live(self) -> pd.Index:
        """The fitted series that still trade, by the rule in docs/library.md. Cash does not."""
        return self.sample.series[self.sample.trading.live().ravel()]

    @property
    def excluded(self) -> pd.Series:
        """Why each series that is too short to fit, or with ``clean`` a copy, was left out."""
        return self.sample.excluded.copy()

    @property
    def suspects(self) -> pd.DataFrame:
        """The returns that look like data errors, the gravest first; docs/data.md has the kinds.

        The columns are ``series``, ``date``, ``value``, ``kind`` and ``removed``. A copied or stale
        series has one line, at its first such date.
        """
        sample = self.sample
        found = sample.suspects
        if found is None:  # a fit without listings, or of an earlier release
            given = sample.in_units()[0], sample.trading, sample.series
            found = screen(*given, clean=False, listings=False).suspects
        return sample.table(found[SUSPECT_COLUMNS].infer_objects().reset_index(drop=True))

    @property
    def returns(self) -> Any:
        """Y, of shape (T, p, q)."""
        return self.sample.like_returns(self._in_units(self.sample.returns), "returns")

    @property
    def factors(self) -> Any:
        """X, of shape (T, m, q); None for the pure model."""
        sample = self.sample
        if not sample.factors.size:
            return None
        if sample.by_ticker:
            return sample.table(sample.in_units()[1][:, :, 0], sample.time, sample.factor_names)
        axes = {"time": sample.time, "factor": sample.factor_names, "column": sample.columns}
        return sample.label(sample.in_units()[1], "factors", **axes)

    @property
    def coefficients(self) -> pd.DataFrame:
        """A, of shape (p, m). With an A for each column, a line for each (row, column)."""
        return self._like_coefficients(self.estimate.coefficients)

    @property
    def betas(self) -> pd.DataFrame:
        """Each series' exposures to its known factors, in the caller's units: (pq, m).

        With ``exposures="column"`` and ``intercept=True``, as from `auto_fit`, they are those of
        each series' own least squares. With one A for all columns they are pooled over a row.
        """
        return self._like_coefficients(self._betas.copy())

    @property
    def intercepts(self) -> pd.Series:
        """Each series' constant in the caller's units, with that which standardizing implies."""
        sample, own = self.sample, self.estimate.intercepts
        constants = self._in_units(np.zeros(sample.returns.shape[1:]) if own is None else own)
        if sample.scaling:
            constants = constants - np.einsum(
                "jim,mj->ij", self._slopes, sample.scaling.factors_mean
            )
        return sample.table({"intercept": constants.ravel()}, sample.series)["intercept"]

    @property
    def row_loadings(self) -> pd.DataFrame:
        """Q1, of shape (p, k): orthonormal columns with positive sums."""
        loadings = self.estimate.row_loadings
        return self.sample.table(loadings, self.sample.rows, _names(self.ranks[0]))

    @property
    def column_loadings(self) -> pd.DataFrame:
        """Q2, of shape (q, r): orthonormal columns with positive sums."""
        loadings = self.estimate.column_loadings
        return self.sample.table(loadings, self.sample.columns, _names(self.ranks[1]))

    @property
    def row_eigenvalues(self) -> pd.Series:
        """The eigenvalues of M1, largest first; only the leading ones if p is very large."""
        return _eigenvalues(self.estimate.row_eigenvalues)

    @property
    def column_eigenvalues(self) -> pd.Series:
        """The eigenvalues of M2, largest first."""
        return _eigenvalues(self.estimate.column_eigenvalues)

    @property
    def latent_factors(self) -> xr.DataArray:
        """Z, of shape (T, k, r)."""
        k, r = self.ranks
        axes = {"time": self.sample.time, "row_factor": _names(k), "column_factor": _names(r)}
        return self.sample.label(self._latent.copy(), "latent_factors", **axes)

    @cached_property
    def latent_signal(self) -> Any:
        """``L_t = Q1 Z_t Q2'``, of shape (T, p, q)."""
        return self.sample.like_returns(self.estimate.signal(self._latent), "latent_signal")

    @cached_property
    def fitted(self) -> Any:
        """``A X_t + L_t``, of shape (T, p, q)."""
        signal = self.estimate.signal(self._latent, self.sample.factors)
        return self.sample.like_returns(self._in_units(signal), "fitted")

    @cached_property
    def residuals(self) -> Any:
        """The returns less the fitted values, of shape (T, p, q)."""
        residuals = self.estimate.residuals(self.sample.returns, self.sample.factors)
        if self.sample.scaling:
            residuals *= self.sample.scaling.returns_sd
        return self.sample.like_returns(residuals, "residuals")

    def predict(self, returns: Any, factors: Any = None) -> Any:
        """Return the signal ``A X_t + L_t`` on other periods, with the parameters of this fit.

        This reconstructs each period from its own returns. For each series' mean given only the
        others, see `expected`, and for the future, see `forecast`.

        Parameters
        ----------
        returns, factors
            As for `MatrixFactorModel`, in the same units as the fit's. If the fit allows gaps, the
            returns may lack some of its series or hold new ones, which one warning names.

        Returns
        -------
        DataArray of shape (T, p, q)
            A fit with listings gives the type and labels of `returns`, with NaN for new series.

        Examples
        --------
        >>> import factorgrid as fg
        >>> data = fg.simulate(periods=120, rows=6, columns=4)
        >>> fit = fg.MatrixFactorModel(data.returns[:100], data.factors[:100]).fit((2, 2))
        >>> fit.predict(data.returns[100:], data.factors[100:]).shape
        (20, 6, 4)
        """
        new = self._match_to_fit(returns, factors)
        signal = self.estimate.signal(self.estimate.scores(new.returns, new.factors), new.factors)
        if new.listings:
            return self._like_given(self._in_units(signal), new, returns)
        return new.like_returns(self._in_units(signal), "fitted").copy()

    def r_squared(self, returns: Any = None, factors: Any = None) -> RSquared:
        """Score `predict` on other periods, or by default on the periods of the fit.

        Parameters
        ----------
        returns, factors : optional
            As for `predict`.

        Returns
        -------
        RSquared
            Its ``left_out`` is the fair one for comparing models of different sizes.

        Examples
        --------
        >>> import factorgrid as fg
        >>> data = fg.simulate(periods=120, rows=6, columns=4)
        >>> fit = fg.MatrixFactorModel(data.returns[:100], data.factors[:100]).fit((2, 2))
        >>> later = fit.r_squared(data.returns[100:], data.factors[100:])
        >>> later.left_out < later.total
        True
        """
        if returns is None and factors is not None:
            raise InputError("Pass the returns of the same periods as these factors.")
        sample = self.sample if returns is None else self._match_to_fit(returns, factors)
        return score_sample(self.estimate, self.sample, sample)

    @property
    def _likelihood(self) -> Likelihood:
        if self.estimate.likelihood is None:
            raise UnavailableError(
                f"Method {self.method!r} has no likelihood, so this fit has no loglike, aic or "
                'bic. Fit with method="likelihood", or compare fits by r_squared(...).left_out.'
            )
        return self.estimate.likelihood

    @cached_property
    def _latent(self) -> Array:
        return self.estimate.scores(self.sample.returns, self.sample.factors)

    @cached_property
    def _named_factors(self) -> "NamedFactors":
        from factorgrid.analysis.groups._factor_portfolios import NamedFactors

        return NamedFactors(self)

    @cached_property
    def _unobserved(self) -> np.ndarray:
        """The series (p, q) with no return in the fit, whose results must be NaN.

        They lack a mean and a scale. Only imputation of raw data without constants needs neither.
        """
        options = self.options
        plain = options.missing != "pairwise" and not (self.sample.scaling or options.intercept)
        if plain or not options.allows_gaps:
            return np.zeros(self.sample.returns.shape[1:], bool)
        return ~self.sample.present

    @cached_property
    def _slopes(self) -> Array:
        """A in the caller's units, as (q, p, m)."""
        scaling, shape = self.sample.scaling, self.estimate.coefficients.shape[-2:]
        slopes = np.broadcast_to(self.estimate.coefficients, (len(self.sample.columns), *shape))
        if scaling:
            return slopes * scaling.returns_sd.T[:, :, None] / scaling.factors_sd.T[:, None, :]
        return slopes

    @cached_property
    def _betas(self) -> Array:
        """`_slopes`, after one warning if pooling has made them misleading."""
        sample = self.sample
        pooled = self.estimate.coefficients.ndim == 2 and len(sample.columns) > 1
        if pooled and (loss := pooling_loss(sample.returns, sample.factors)) > _NOTABLE_LOSS:
            warn(
                "These betas are pooled over each row's columns, and the series' own differ: they "
                f"would add {loss:.3f} to the R². For each series' ordinary betas, fit with "
                'exposures="column" and intercept=True, or use factorgrid.auto_fit.',
                SettingWarning,
            )
        return self._slopes

    def _in_units(self, standardized: Array) -> Array:
        scaling = self.sample.scaling
        values = scaling.in_units(standardized) if scaling else standardized
        return np.where(self._unobserved, np.nan, values) if self._unobserved.any() else values

    def _like_coefficients(self, values: Array) -> pd.DataFrame:
        """Label (p, m) by row, or (q, p, m) by row and column."""
        sample, unobserved = self.sample, self._unobserved
        if values.ndim == 2:
            values = np.where(unobserved.all(axis=1, keepdims=True), np.nan, values)
            return sample.table(values, sample.rows, sample.factor_names)
        by_series = np.where(unobserved[:, :, None], np.nan, values.swapaxes(0, 1))
        return sample.table(
            by_series.reshape(unobserved.size, values.shape[2]), sample.series, sample.factor_names
        )

    def _like_given(self, values: Array, new: Sample, returns: Any) -> Any:
        """Give values for the periods of `new` in the type and shape of the caller's `returns`."""
        axes = zip(RETURN_AXES, (new.time, new.rows, new.columns), strict=True)
        given = returns["returns"] if isinstance(returns, xr.Dataset) else returns
        result = shaped_like(given, values, [i if a in new.labelled else None for a, i in axes])
        if not isinstance(result, np.ndarray):
            result.attrs = self.sample.marks | new.marks
        return result

    def _match_to_fit(self, returns: Any, factors: Any) -> Sample:
        """Bring other periods into the order and the units of the fit."""
        if isinstance(returns, xr.Dataset) and self.sample.scaling is None:
            raise InputError(
                "This model did not standardize its data, so it cannot tell in which units to "
                'take a panel. Pass panel["returns"] and panel["factors"], which are standardized.'
            )
        new = make_sample(returns, factors, like=self.sample, loosely=self.options.allows_gaps)
        if self.options.missing == "raise":
            new.require_complete()
        else:
            require_no_infinity(new)
        if self._unobserved.any():
            new = replace(new, returns=np.where(self._unobserved, np.nan, new.returns))
        if (scaling := self.sample.scaling) is None:
            return new
        for name, given in (("returns", new.returns), ("factors", new.factors)):
            _warn_of_units(name, given, getattr(scaling, f"{name}_sd"))
        y, x = scaling.apply(new.returns, new.factors)
        return replace(new, returns=y, factors=x, scaling=scaling)


def _warn_of_units(name: str, given: Array, sd: Array) -> None:
    steps = np.abs(np.diff(given, axis=0) / sd)
    steps = steps[steps > 0]
    if len(steps) >= 20 and not 1 / _UNITS_RATIO < (ratio := np.median(steps)) < _UNITS_RATIO:
        warn(
            f"These {name} vary about {ratio:.2g} times as much as those of the fit. Pass them in "
            "the same units as the model's, before any standardizing, or pass a whole panel.",
            DataWarning,
        )


def _names(count: int) -> pd.Index:
    return pd.Index([f"Factor {number}" for number in range(1, count + 1)], dtype=str)


def _eigenvalues(values: Array) -> pd.Series:
    return pd.Series(values, pd.RangeIndex(1, len(values) + 1, name="index"), name="eigenvalue")
