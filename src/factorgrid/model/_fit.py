"""The result of a fit, with every analysis and figure that needs nothing else.

Each method imports what it runs. That keeps `import factorgrid` quick, and lets a workflow rule
depend on just the methods that it calls.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from factorgrid.data._standardization import Scaling
from factorgrid.data.labelled._matching import RETURN_AXES
from factorgrid.errors import InputError
from factorgrid.estimation._options import Ranks, whole_number
from factorgrid.model._risk import RiskMethods
from factorgrid.model._storage import write_fit
from factorgrid.model._summary import Summary, summarize
from factorgrid.support._files import PathLike

if TYPE_CHECKING:
    from factorgrid.analysis.groups._grouping import Groups
    from factorgrid.analysis.groups._rotation import Rotation
    from factorgrid.analysis.groups._stability import Bootstrap
    from factorgrid.analysis.inference._sign_flip import LatentTest
    from factorgrid.model._model import MatrixFactorModel
    from factorgrid.model._plot import Plots


@dataclass(frozen=True, eq=False, repr=False)
class MatrixFactorFit(RiskMethods):
    """Estimates from `MatrixFactorModel.fit`, and what can be made of them.

    If the model standardized its data, `fitted`, `residuals`, `predict`, `forecast`, `betas` and
    `covariance` are in the caller's units. The coefficients, loadings, latent factors and R² are
    those of the standardized series.

    Attributes
    ----------
    model : MatrixFactorModel
        The model behind the fit, for its tests and for other fits to the same data.
    """

    model: "MatrixFactorModel | None" = None

    @property
    def params(self) -> pd.DataFrame:
        """The `coefficients`, under the name that statsmodels uses."""
        return self.coefficients

    @property
    def std_errors(self) -> pd.DataFrame:
        """Driscoll-Kraay standard errors of the coefficients, in their shape."""
        return self._entries("std_error")

    @property
    def tvalues(self) -> pd.DataFrame:
        """The coefficients over their standard errors."""
        return self._entries("t_value")

    @property
    def pvalues(self) -> pd.DataFrame:
        """Two-sided p values of the coefficients, each by itself."""
        return self._entries("p_value")

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Give each coefficient's interval of coverage ``1 - alpha``, as lower and upper.

        Parameters
        ----------
        alpha : float

        Returns
        -------
        DataFrame
            A line for each coefficient.
        """
        if not 0 < alpha < 1:
            raise InputError(f"alpha is {alpha}. Give a share, such as 0.05 for 95% intervals.")
        table = self.coefficient_table(1 - alpha)
        return table.set_index([*self.coefficients.index.names, "factor"])[["lower", "upper"]]

    def coefficient_table(
        self, level: float = 0.95, bandwidth: int | None = None, *, adjust: str | None = None
    ) -> pd.DataFrame:
        """List each entry of A with its standard error, t value, p value and interval.

        The p values and intervals allow for a short series, by a t distribution of its own.

        Parameters
        ----------
        level : float
            The coverage of the intervals.
        bandwidth : int, optional
            The number of autocovariances in the Driscoll-Kraay estimator.
        adjust : str, optional
            Adds ``adjusted_p_value``, corrected for the number of tests by this method of
            statsmodels' ``multipletests``, such as "holm" or "fdr_bh".

        Returns
        -------
        DataFrame
            A line for each coefficient.

        Examples
        --------
        >>> import factorgrid as fg
        >>> data = fg.simulate(periods=200, rows=10, columns=6)
        >>> fit = fg.MatrixFactorModel(data.returns, data.factors).fit((2, 1))
        >>> list(fit.coefficient_table().columns[-4:])
        ['t_value', 'p_value', 'lower', 'upper']
        """
        from factorgrid.analysis.inference._multiple_tests import adjusted_p_values
        from factorgrid.analysis.inference._standard_errors import (
            coefficient_table,
            fit_covariance,
            small_sample_reference,
        )

        covariance = fit_covariance(self, bandwidth)
        reference = small_sample_reference(self, bandwidth)
        table = coefficient_table(self.coefficients, covariance, level, *reference)
        if adjust is not None:
            table["adjusted_p_value"] = adjusted_p_values(table["p_value"].to_numpy(), adjust)
        return self.sample.table(table)

    def test_latent(
        self, seed: int = 0, *, lags: int | None = None, draws: int = 999
    ) -> "LatentTest":
        """Test whether autocorrelation is left in the residuals.

        It also rejects when the ranks are right but the loadings poorly estimated.

        Parameters
        ----------
        seed, draws : int
            For the sign flips.
        lags : int, optional
            The autocovariances to sum; by default those of the fit.

        Returns
        -------
        LatentTest
        """
        from factorgrid.analysis.inference._sign_flip import sign_flip_test

        residuals = self.estimate.residuals(self.sample.returns, self.sample.factors)
        lags = self.options.lags if lags is None else lags
        centred = bool(self.sample.scaling or self.options.intercept)
        return sign_flip_test(residuals, lags, draws, seed, centred=centred)

    def diagnostics(self, lags: int = 5, adjust: str | None = "fdr_bh") -> pd.DataFrame:
        """Test each series' residuals for autocorrelation, volatility clustering and normality.

        The p values are those of Ljung and Box, of Engle, and of Jarque and Bera. Each test's are
        corrected for the number of series by `adjust`, as in `coefficient_table`.

        Parameters
        ----------
        lags : int
            Of the first two tests.
        adjust : str or None

        Returns
        -------
        DataFrame
            A line for each series.
        """
        from factorgrid.analysis.inference._diagnostics import residual_diagnostics

        return residual_diagnostics(self, lags, adjust)

    def rotate(self, criterion: str = "varimax", normalize: bool = True) -> "Rotation":
        """Rotate the loadings of both sides, so that each row and column loads on few factors.

        Parameters
        ----------
        criterion : {"varimax", "quartimax", "oblimin", "promax"}
        normalize : bool
            Give every row the same length while rotating, as Kaiser does.

        Returns
        -------
        Rotation
            The rotated ``rows`` and ``columns``, and the latent ``factors`` that go with them.

        Examples
        --------
        >>> import factorgrid as fg
        >>> data = fg.simulate(periods=200, rows=10, columns=6)
        >>> fit = fg.MatrixFactorModel(data.returns, data.factors).fit((2, 1))
        >>> fit.rotate().rows.shape
        (10, 2)
        """
        from factorgrid.analysis.groups._rotation import rotate_fit

        return rotate_fit(self, criterion, normalize)

    @property
    def factor_returns(self) -> pd.DataFrame:
        """The rotated latent factors as returns of portfolios, in the caller's units.

        It is dates × factors, by name and from the strongest, with a second level for a grid's
        column factors. Each is the return of its `factor_weights`, less what the known factors
        explain. A missing return counts at its fitted value.
        """
        self.sample.require_units()
        return self._named_factors.returns

    @property
    def factor_weights(self) -> pd.DataFrame:
        """The portfolios of `factor_returns`: series × factors.

        Each one's absolute weights add up to 1, and its largest ones are long. Unusually calm
        series, whose weights are large by chance, do not decide that.
        """
        self.sample.require_units()
        return self._named_factors.weights

    @property
    def recent_betas(self) -> pd.DataFrame:
        """The best estimate of the `betas` for the coming months, in their layout.

        Recent returns count for more, outliers are winsorized, and noisy estimates are shrunk
        towards the median series. docs/risk.md has the method.
        """
        from factorgrid.analysis.pricing._recent_betas import recent_betas

        self.sample.require_units()
        return self._like_coefficients(recent_betas(self.sample))

    def rolling_betas(self, window: int = 252, min_periods: int = 20) -> pd.DataFrame:
        """Estimate each series' ordinary betas, with a constant, in the window up to each period.

        They equal those of statsmodels' ``RollingOLS`` with ``min_nobs=min_periods``.

        Parameters
        ----------
        window : int
            The number of periods, which includes the last.
        min_periods : int
            A window with gaps gives NaN if the series has fewer returns in it.

        Returns
        -------
        DataFrame
            Dates × (factor, series), so that ``["Mkt-RF"]`` is a table of dates × tickers.

        Examples
        --------
        >>> import factorgrid as fg
        >>> market = fg.simulate_market(days=300, stocks=30)
        >>> fit = fg.auto_fit(market.prices.pct_change(fill_method=None), market.factors, ranks=0)
        >>> fit.rolling_betas(126)["Mkt-RF"].shape[1]
        30
        """
        from factorgrid.analysis.pricing._recent_betas import rolling_betas

        self.sample.require_units()
        return rolling_betas(self.sample, window, min_periods)

    def groups(self, count: int | str = 4, method: str = "ward", seed: int = 0) -> "Groups":
        """Group the rows by their loadings after varimax, as `factorgrid.group_rows` does.

        Parameters
        ----------
        count : int or "auto"
            The number of groups. "auto" takes the one with the best silhouette.
        method : {"ward", "kmeans", "threshold"}
        seed : int
            For "kmeans".

        Returns
        -------
        Groups
            Each row's group in ``labels``, and each group's mean loadings in ``centres``.

        Examples
        --------
        >>> import factorgrid as fg
        >>> data = fg.simulate(periods=200, rows=10, columns=6)
        >>> fit = fg.MatrixFactorModel(data.returns, data.factors).fit((2, 1))
        >>> len(fit.groups(3).centres)
        3
        """
        from factorgrid.analysis.groups._agreement import clearest_count
        from factorgrid.analysis.groups._grouping import group_rows
        from factorgrid.analysis.groups._rotation import varimax

        rotated = varimax(self.row_loadings)
        number: Any = clearest_count(rotated, method, seed) if count == "auto" else count
        return group_rows(rotated, number, method, seed)

    def bootstrap(self, draws: int = 200, block: int | None = None, seed: int = 0) -> "Bootstrap":
        """Refit to block resamples of the periods, for `column_bands` and `group_stability`.

        Parameters
        ----------
        draws : int
            The number of resamples.
        block : int, optional
            The periods in a block; by default about ``2 T^(1/3)``.
        seed : int

        Returns
        -------
        Bootstrap
        """
        from factorgrid.analysis.groups._stability import Bootstrap, bootstrap_loadings

        return Bootstrap(**vars(bootstrap_loadings(self, draws, block, seed)), fit=self)

    def rolling_r_squared(
        self,
        ranks: Sequence[Ranks] | Ranks | None = None,
        window: int | None = None,
        step: int | None = None,
        expanding: bool = True,
    ) -> pd.DataFrame:
        """Refit in rolling windows and score the periods after each, by default at these ranks.

        Every window is standardized, as in a study. The ranks stay fixed, so if they were chosen on
        these periods the scores flatter a little.

        Parameters
        ----------
        ranks : (k, r) or list of (k, r), optional
        window : int, optional
            The periods of the first fit; by default half the sample.
        step : int, optional
            The periods scored before the next fit; by default enough for 12 fits.
        expanding : bool
            Whether later fits keep the oldest periods, or use only the last `window`.

        Returns
        -------
        DataFrame
            A line for each pair of ranks, with the R² of this model and of the pure model.
        """
        from factorgrid.analysis.validation._rolling import rolling_r_squared

        ranks = self.ranks if ranks is None else ranks
        return rolling_r_squared(self.sample, None, ranks, self.options, window, step, expanding)

    def compare(self, holdout: float = 0.2) -> pd.DataFrame:
        """Score this model against its rivals; see `factorgrid.analysis.validation.compare_models`.

        Every model is fitted to standardized series, as in a study. Ranks that were chosen from
        the data are chosen again, without the hold-out. But `select` chose the method and the
        exposures on the last fifth of the periods, so its fit has a slight advantage there.

        Parameters
        ----------
        holdout : float
            The share of periods, at the end, to hold out; 0 for none.

        Returns
        -------
        DataFrame
            A line a model, with its size and its scores in sample and on the hold-out.
        """
        from factorgrid.analysis.validation._comparison import compare_models

        return compare_models(self.sample, None, self.options, holdout)

    def forecast(self, steps: int = 1, factors: Any = None, *, order: int = 1) -> Any:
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
        DataArray of shape (steps, p, q)
            In the units of the returns. If the periods are dated, the coordinate ``time`` gives
            each step's date, without allowing for holidays. One market with listings gives a
            DataFrame with a column a ticker.

        Examples
        --------
        >>> import factorgrid as fg
        >>> data = fg.simulate(periods=200, rows=10, columns=6)
        >>> fg.MatrixFactorModel(data.returns, data.factors).fit((2, 1)).forecast(5).shape
        (5, 10, 6)
        """
        from factorgrid.analysis._forecast import forecast_signal, future_periods

        steps = whole_number("steps", steps, least=1)
        sample, future = self.sample, None
        if factors is not None:
            blank = np.zeros((steps, *sample.returns.shape[1:]))
            coords = {"column": sample.columns} if "column" in sample.labelled else None
            future = self._match_to_fit(xr.DataArray(blank, coords, RETURN_AXES), factors).factors
        signal = self._in_units(forecast_signal(self, steps, order, future))
        step = pd.RangeIndex(1, steps + 1, name="step")
        dates = future_periods(sample.time, steps) if "time" in sample.labelled else None
        if sample.by_ticker:
            index = (
                step if dates is None else pd.MultiIndex.from_arrays([step, dates.rename("time")])
            )
            return sample.table(signal[:, :, 0], index, sample.rows)
        result = sample.label(signal, "forecast", step=step, row=sample.rows, column=sample.columns)
        return result if dates is None else result.assign_coords(time=("step", dates))

    @property
    def plot(self) -> "Plots":
        """Every figure that needs only a fit, such as ``fit.plot.eigenvalues()``."""
        from factorgrid.model._plot import Plots

        return Plots(self)

    def to_latex(self, table: str | None = None, **settings: Any) -> str:
        """Write one of a study's tables for this fit, as LaTeX.

        Parameters
        ----------
        table : str, optional
            A name from docs/outputs.md, such as "group_centres" or "comparison". By default the
            coefficients with their t statistics, or without known factors the row loadings.
        **settings
            ``digits`` gives the decimals of the estimates, and ``stars=True`` marks those that
            are significant at 10%, 5% and 1%. ``caption`` and ``label`` are as for `latex_table`.
            ``currency``, such as "US dollars", goes into the note. Any others are those of the
            analysis behind the table, as for `plot`: ``count`` for groups, and so on.

        Returns
        -------
        str

        Examples
        --------
        >>> import factorgrid as fg
        >>> data = fg.simulate(periods=200, rows=10, columns=6)
        >>> fit = fg.MatrixFactorModel(data.returns, data.factors).fit((2, 1))
        >>> "begin{tabular}" in fit.to_latex()
        True
        """
        from factorgrid.model._latex import fit_latex

        return fit_latex(self, table, settings)

    def summary(self) -> Summary:
        """Describe the fit, as text that Jupyter shows as tables.

        Returns
        -------
        Summary
            A str.

        Examples
        --------
        >>> import factorgrid as fg
        >>> data = fg.simulate(periods=200, rows=10, columns=6)
        >>> fit = fg.MatrixFactorModel(data.returns, data.factors).fit((2, 1))
        >>> fit.summary().splitlines()[0]
        'Matrix factor model with known factors (simulated data)'
        """
        return summarize(self)

    def save(self, path: PathLike) -> None:
        """Write the fit and its data to a NetCDF file, which `factorgrid.load` reads.

        Parameters
        ----------
        path : str or Path
            A file that is there already is replaced, whole or not at all.
        """
        write_fit(path, self.sample, self.options, self.estimate)

    def __repr__(self) -> str:
        shape = " × ".join(map(str, self.sample.returns.shape))
        data = "simulated data" if self.simulated else "data"
        return f"MatrixFactorFit({self.method}, ranks {self.ranks}, {shape} {data})"

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()

    def _in_units_of(self, panel: xr.Dataset) -> "MatrixFactorFit":
        """Give a study's fit of its standardized panel the means and s.d.s that the panel keeps."""
        if self.sample.scaling or self.model is None:
            return self
        own = panel.sel(row=self.sample.rows).isel(factor=slice(len(self.sample.factor_names)))
        sample = replace(
            self.sample,
            scaling=Scaling(*(own[field.name].to_numpy() for field in fields(Scaling))),
            includes_risk_free="risk_free" in panel and not panel.attrs.get("excess_returns"),
            units_lost=False,
        )
        return replace(self, sample=sample, model=type(self.model)(sample))

    def _entries(self, name: str) -> pd.DataFrame:
        """Arrange a column of `coefficient_table` like the coefficients."""
        like = self.coefficients
        values = self.coefficient_table()[name].to_numpy().reshape(like.shape)
        return self.sample.table(values, like.index, like.columns)
