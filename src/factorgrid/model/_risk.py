"""The methods of a fit that rest on its covariance. Each imports what it runs."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from factorgrid.analysis._fitted import Fitted
from factorgrid.analysis.risk._recency import HalfLife

if TYPE_CHECKING:
    from factorgrid.analysis.risk._risk_model import PortfolioRisk, RiskModel


class RiskMethods(Fitted):
    """The part of `MatrixFactorFit` that is about risk."""

    def covariance(
        self, horizon: int = 1, half_life: HalfLife = "auto", *, series: Any = None
    ) -> pd.DataFrame:
        """Estimate the covariance of the returns that follow the sample, in the caller's units.

        It rests on the fit's returns, known factors and grid, and not on its method or ranks.
        docs/risk.md gives the steps.

        Parameters
        ----------
        horizon : int
            Gives the covariance of the sum of this many periods, allowing for columns that lead
            each other, as markets that close at different hours do.
        half_life : "auto", float or None
            "auto" mixes short and long half-lives, by the frequency, and follows the recent risk
            of the market and of momentum. With a number, a period that far back counts half as
            much in the volatilities as the last. None weights all periods alike.
        series : {"live", "all"} or list of labels, optional
            Cover the series of `live`, all that have returns, or those listed, in that order. A
            fit with listings, as from `auto_fit`, covers the live ones by default. Any other
            covers its whole grid, and warns of those that no longer trade.

        Returns
        -------
        DataFrame of shape (N, N)
            Positive definite, by ticker or by (row, column), row by row.

        Examples
        --------
        >>> import factorgrid as fg
        >>> data = fg.simulate(periods=120, rows=6, columns=4)
        >>> fg.auto_fit(data.returns, data.factors, ranks=(1, 1)).covariance().shape
        (24, 24)
        """
        return self.risk_model(horizon, half_life, series=series).covariance()

    def risk(
        self,
        weights: Any,
        horizon: int = 1,
        half_life: HalfLife = "auto",
        *,
        optimized: bool = False,
        series: Any = None,
    ) -> "PortfolioRisk":
        """Give a portfolio's volatility under `covariance`, split by factor and by holding.

        Parameters
        ----------
        weights : Series, dict, DataFrame, DataArray, array or number
            By ticker or by (row, column), as rows by columns, or an array of shape (p, q) or in
            the order of `covariance`. A series that the labels leave out is not held, and one
            number is the weight of every series. The weights need not add up to 1.
        horizon, half_life, series
            As for `covariance`. A weight on a series that it does not cover is refused.
        optimized : bool
            Whether the weights come from an optimizer that was given this covariance. It has then
            sought out the estimate's errors, and cross-validation measures what that hides.

        Returns
        -------
        PortfolioRisk

        Examples
        --------
        >>> import factorgrid as fg
        >>> data = fg.simulate(periods=60, rows=12, columns=4)
        >>> fit = fg.auto_fit(data.returns, data.factors, ranks=(1, 1))
        >>> solved = fit.risk_model().solve(1)
        >>> least = solved / solved.sum()  # the portfolio of least variance
        >>> fit.risk(least, optimized=True).volatility > fit.risk(least).volatility
        True
        """
        return self.risk_model(horizon, half_life, series=series).risk(weights, optimized=optimized)

    def risk_model(
        self,
        horizon: int = 1,
        half_life: HalfLife = "auto",
        *,
        series: Any = None,
        max_factors: int | None = None,
    ) -> "RiskModel":
        """Hold `covariance` in factor form: for a whole market, or for many portfolios.

        Parameters
        ----------
        horizon, half_life, series
            As for `covariance`.
        max_factors : int, optional
            Keep at most this many factors: the known ones, if there are fewer, and the strongest
            statistical ones. What the others carried goes to the specific variances, so each
            series keeps its variance.

        Returns
        -------
        RiskModel

        Examples
        --------
        >>> import factorgrid as fg
        >>> data = fg.simulate(periods=120, rows=30, columns=1, ranks=(2, 1))
        >>> fit = fg.auto_fit(data.returns, data.factors, ranks=2)
        >>> fit.risk_model(max_factors=6).exposures.shape
        (30, 6)
        """
        from factorgrid.analysis.risk._risk_model import RiskModel

        self.sample.require_units()
        return RiskModel(self, horizon, half_life, series=series, max_factors=max_factors)

    def expected(self, returns: Any, factors: Any = None, *, half_life: HalfLife = "auto") -> Any:
        """Give each series' mean given the same period's other observed series.

        This is the conditional mean under `covariance`. A series' own return has no part in it,
        so ``returns - fit.expected(returns)`` are abnormal returns. A missing return gets one too.
        The fit's own periods are cross-fitted in ten folds, each under a covariance that was
        estimated without it.

        Parameters
        ----------
        returns
            Of any periods, in the forms and units of the fit's. They may have gaps, lack some of
            the fit's series, or hold new ones, which one warning names.
        factors : optional
            The known factors of the same periods, to condition on as well. A panel brings its own.
        half_life : "auto", float or None
            As for `covariance`.

        Returns
        -------
        DataFrame, DataArray or ndarray
            Like `returns`, with NaN for the series of which the fit has no return.

        Examples
        --------
        >>> import factorgrid as fg
        >>> data = fg.simulate(periods=300, rows=10, columns=4)
        >>> fit = fg.auto_fit(data.returns[:250], data.factors[:250], ranks=(1, 1))
        >>> later = data.returns[250:]
        >>> abnormal = later - fit.expected(later)
        >>> bool(abnormal.std() < later.std())
        True
        """
        from factorgrid.analysis.risk._expected import expected

        return expected(self, returns, factors, half_life)

    def scenario(
        self, factors: Any = None, series: Any = None, *, half_life: HalfLife = "auto"
    ) -> pd.Series:
        """Give every series' expected return in a period in which some factors or series move.

        Whatever is not named moves along, as `covariance` says. To hold a factor still, give it 0.

        Parameters
        ----------
        factors : dict or Series, optional
            Moves by a factor's name, in every column, or by (name, column), in that one.
        series : dict or Series, optional
            Returns by ticker or by (row, column).
        half_life : "auto", float or None
            As for `covariance`.

        Returns
        -------
        Series
            Over the series of `covariance` and those named, which keep the return they were given.

        Examples
        --------
        >>> import factorgrid as fg
        >>> import pandas as pd
        >>> data = fg.simulate(periods=120, rows=6, columns=1, ranks=(1, 1))
        >>> fit = fg.auto_fit(pd.DataFrame(data.returns[:, :, 0], columns=list("ABCDEF")))
        >>> float(fit.scenario(series={"B": -2.0})["B"])
        -2.0
        """
        from factorgrid.analysis.risk._expected import scenario

        self.sample.require_units()
        return scenario(self, factors, series, half_life)

    def attribution(self, weights: Any, returns: Any = None, factors: Any = None) -> pd.DataFrame:
        """Split a portfolio's return in each period by its sources.

        Parameters
        ----------
        weights
            As for `risk`, the same in every period. Or a DataFrame of dates × series, each line of
            which is held from the next period until the next line; nothing is held before the
            first, and a blank is no holding. A series counts for nothing in a period in which it
            has no return, so those that no longer trade may be held.
        returns, factors : optional
            Other periods, as for `predict`; by default those of the fit.

        Returns
        -------
        DataFrame
            A line a period, which adds up to the portfolio's return. It has a column for each
            known factor, by the ordinary betas, then "Latent factors", and "Residual", which holds
            the constants too.

        Examples
        --------
        >>> import factorgrid as fg
        >>> data = fg.simulate(periods=120, rows=6, columns=4)
        >>> parts = fg.auto_fit(data.returns, data.factors, ranks=(1, 1)).attribution(1 / 24)
        >>> bool(abs(parts.sum(axis=1).iloc[0] - data.returns[0].mean()) < 1e-12)
        True
        """
        from factorgrid.analysis.risk._attribution import attribution

        self.sample.require_units()
        return attribution(self, weights, returns, factors)

    def backtest(
        self, window: int | None = None, step: int | None = None, **settings: Any
    ) -> pd.DataFrame:
        """Score `covariance` and its rivals by their minimum-variance portfolios, out of sample.

        Parameters
        ----------
        window, step : int, optional
            The periods behind each covariance, and until the next; by default by the frequency.
        **settings
            Those of `factorgrid.analysis.risk.backtest`, such as ``portfolios={"mine": weights}``.

        Returns
        -------
        DataFrame
            A line for each method and horizon, as `factorgrid.analysis.risk.backtest` describes.
        """
        from factorgrid.analysis.risk._backtest import backtest

        self.sample.require_units()
        return backtest(self.sample, None, self.options, window, step, **settings)
