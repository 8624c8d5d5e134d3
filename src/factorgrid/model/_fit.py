"""The result of a fit, with labels."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from factorgrid.analysis.validation._r_squared import RSquared, score
from factorgrid.data.labelled._sample import Sample, make_sample, require_no_infinity
from factorgrid.errors import InputError
from factorgrid.estimation._arrays import Array
from factorgrid.estimation._estimate import Estimate
from factorgrid.estimation._options import Options, Ranks, whole_number
from factorgrid.estimation._regression import subtract_known
from factorgrid.model._storage import read_fit, write_fit
from factorgrid.model._summary import Summary, summarize
from factorgrid.support._files import PathLike

if TYPE_CHECKING:
    from factorgrid.analysis.inference._sign_flip import LatentTest


@dataclass(frozen=True, eq=False, repr=False)
class MatrixFactorFit:
    """Estimates from `MatrixFactorModel.fit`. Series over time are computed on first use.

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
    def simulated(self) -> bool:
        """Whether the data were marked as simulated."""
        return self.sample.simulated

    @property
    def returns(self) -> xr.DataArray:
        """Y, of shape (T, p, q)."""
        return self.sample.like_returns(self.sample.returns, "returns")

    @property
    def factors(self) -> xr.DataArray | None:
        """X, of shape (T, m, q); None for the pure model."""
        sample = self.sample
        axes = {"time": sample.time, "factor": sample.factor_names, "column": sample.columns}
        return sample.label(sample.factors, "factors", **axes) if sample.factors.size else None

    @property
    def coefficients(self) -> pd.DataFrame:
        """A, of shape (p, m)."""
        return self._table(self.estimate.coefficients, self.sample.rows, self.sample.factor_names)

    @property
    def std_errors(self) -> pd.DataFrame:
        """Driscoll-Kraay standard errors of A, of shape (p, m)."""
        variances = np.diagonal(self._covariance(None), axis1=1, axis2=2)
        return self._table(np.sqrt(variances), self.sample.rows, self.sample.factor_names)

    @property
    def row_loadings(self) -> pd.DataFrame:
        """Q1, of shape (p, k): orthonormal columns with positive sums."""
        return self._table(self.estimate.row_loadings, self.sample.rows, _names(self.ranks[0]))

    @property
    def column_loadings(self) -> pd.DataFrame:
        """Q2, of shape (q, r): orthonormal columns with positive sums."""
        loadings = self.estimate.column_loadings
        return self._table(loadings, self.sample.columns, _names(self.ranks[1]))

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
    def latent_signal(self) -> xr.DataArray:
        """``L_t = Q1 Z_t Q2'``, of shape (T, p, q)."""
        return self.sample.like_returns(self.estimate.signal(self._latent), "latent_signal")

    @cached_property
    def fitted(self) -> xr.DataArray:
        """``A X_t + L_t``, of shape (T, p, q)."""
        signal = self.estimate.signal(self._latent, self.sample.factors)
        return self.sample.like_returns(signal, "fitted")

    @cached_property
    def residuals(self) -> xr.DataArray:
        """The returns less the fitted values, of shape (T, p, q)."""
        return self.sample.like_returns(self._left_over(), "residuals")

    def coefficient_table(self, level: float = 0.95, bandwidth: int | None = None) -> pd.DataFrame:
        """List each entry of A with its standard error, t value, p value and interval.

        `bandwidth` is the number of autocovariances in the Driscoll-Kraay estimator.
        """
        from factorgrid.analysis.inference._standard_errors import coefficient_table

        return self._table(coefficient_table(self.coefficients, self._covariance(bandwidth), level))

    def predict(self, returns: Any, factors: Any = None) -> xr.DataArray:
        """Return the signal ``A X_t + L_t`` on other periods, with the parameters of this fit.

        This reconstructs each period from its own returns. For the future, see `forecast`.
        """
        new = self._conform(returns, factors)
        latent = self.estimate.scores(new.returns, new.factors)
        return new.like_returns(self.estimate.signal(latent, new.factors), "fitted").copy()

    def r_squared(self, returns: Any = None, factors: Any = None) -> RSquared:
        """Score `predict` on other periods, or by default on the periods of the fit."""
        if returns is None and factors is not None:
            raise InputError("Pass the returns of the same periods as these factors.")
        sample = self.sample if returns is None else self._conform(returns, factors)
        return score(self.estimate, sample.returns, sample.factors)

    def forecast(self, steps: int = 1, factors: Any = None, *, order: int = 1) -> xr.DataArray:
        """Forecast the returns of the next periods from a VAR on the factors.

        Parameters
        ----------
        steps : int
        factors : array, DataArray or DataFrame of shape (steps, m, q), optional
            The future known factors. By default the VAR forecasts them too.
        order : int
            The number of lags in the VAR.

        Returns
        -------
        DataArray of shape (steps, p, q), in the units of the fitted returns
        """
        from factorgrid.analysis._forecast import forecast_paths

        steps = whole_number("steps", steps, least=1)
        sample, future = self.sample, None
        if factors is not None:
            blank = np.zeros((steps, *sample.returns.shape[1:]))
            coords = {"column": sample.columns} if "column" in sample.labelled else None
            future = self._conform(xr.DataArray(blank, coords, self.returns.dims), factors).factors
        past = sample.factors if sample.factors.size else None
        latent, known = forecast_paths(self._latent, past, steps, order, future)
        axes = {"step": pd.RangeIndex(1, steps + 1), "row": sample.rows, "column": sample.columns}
        return sample.label(self.estimate.signal(latent, known), "forecast", **axes)

    def test_latent(
        self, seed: int = 0, *, lags: int | None = None, draws: int = 999
    ) -> "LatentTest":
        """Test whether autocorrelation is left in the residuals.

        It also rejects when the ranks are right but the loadings poorly estimated.
        """
        from factorgrid.analysis.inference._sign_flip import sign_flip_test

        lags = self.options.lags if lags is None else lags
        return sign_flip_test(self._left_over(), lags=lags, draws=draws, seed=seed)

    def summary(self) -> Summary:
        """Describe the fit, as text that Jupyter shows as tables."""
        return summarize(self.sample, self.options, self.estimate, self.column_loadings)

    def save(self, path: PathLike) -> None:
        """Write the fit and its data to a NetCDF file, which `factorgrid.load` reads."""
        write_fit(path, self.sample, self.options, self.estimate)

    def __repr__(self) -> str:
        shape = " × ".join(map(str, self.sample.returns.shape))
        data = "simulated data" if self.simulated else "data"
        return f"MatrixFactorFit({self.method}, ranks {self.ranks}, {shape} {data})"

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()

    @cached_property
    def _latent(self) -> Array:
        return self.estimate.scores(self.sample.returns, self.sample.factors)

    def _table(self, *contents: Any) -> pd.DataFrame:
        """Make a DataFrame that carries the mark of simulated data to the figures."""
        table = pd.DataFrame(*contents)
        if self.simulated:
            table.attrs["simulated"] = 1
        return table

    def _left_over(self) -> Array:
        signal = self.estimate.signal(self._latent, self.sample.factors)
        return np.subtract(self.sample.returns, signal, out=signal)

    def _covariance(self, bandwidth: int | None) -> Array:
        from factorgrid.analysis.inference._standard_errors import coefficient_covariance

        sample, estimate = self.sample, self.estimate
        residuals = subtract_known(sample.returns, sample.factors, estimate.coefficients)
        return coefficient_covariance(
            residuals, sample.factors, estimate.column_precision, bandwidth
        )

    def _conform(self, returns: Any, factors: Any) -> Sample:
        new = make_sample(returns, factors, like=self.sample)
        if self.options.missing == "raise":
            new.require_complete()
        else:
            require_no_infinity(new)
        return new


def load(path: PathLike) -> MatrixFactorFit:
    """Read a fit written by `MatrixFactorFit.save`."""
    return MatrixFactorFit(*read_fit(path))


def _names(count: int) -> pd.Index:
    return pd.Index([f"Factor {number}" for number in range(1, count + 1)], dtype=str)


def _eigenvalues(values: Array) -> pd.Series:
    return pd.Series(values, pd.RangeIndex(1, len(values) + 1, name="index"), name="eigenvalue")
