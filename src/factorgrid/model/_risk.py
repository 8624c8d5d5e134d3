"""The methods of a fit that rest on its covariance. Each imports what it runs."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from factorgrid.analysis._fitted import Fitted

if TYPE_CHECKING:
    from factorgrid.analysis.risk._risk_model import PortfolioRisk, RiskModel


class RiskMethods(Fitted):
    """The part of `MatrixFactorFit` that is about risk."""

    def covariance(self, horizon: int = 1, half_life: float | None = 60) -> pd.DataFrame:
        """Estimate the covariance of the returns that follow the sample, in the caller's units.

        The fit is the target of a nonlinear shrinkage, which docs/risk.md describes.

        Parameters
        ----------
        horizon : int
            Gives the covariance of the sum of this many periods, allowing for columns that lead
            each other, as markets that close at different hours do.
        half_life : float or None
            In each series' volatility, a period this far back counts half as much as the last.
            None weights all periods alike.

        Returns
        -------
        DataFrame of shape (pq, pq)
            Positive definite, over (row, column), row by row.
        """
        return self.risk_model(horizon, half_life).covariance()

    def risk(self, weights: Any, horizon: int = 1, half_life: float | None = 60) -> "PortfolioRisk":
        """Give a portfolio's volatility under `covariance`, split by factor and by holding.

        Parameters
        ----------
        weights : Series, dict, DataFrame, DataArray, array or number
            By (row, column), as rows by columns, or of shape (p, q) or (pq,). A series that the
            labels leave out is not held, and one number is the weight of every series. The weights
            need not add up to 1.
        horizon, half_life
            As for `covariance`.
        """
        return self.risk_model(horizon, half_life).risk(weights)

    def risk_model(self, horizon: int = 1, half_life: float | None = 60) -> "RiskModel":
        """Hold `covariance` in factor form: for a whole market, or for many portfolios."""
        from factorgrid.analysis.risk._risk_model import RiskModel

        return RiskModel(self, horizon, half_life)

    def backtest(
        self, window: int | None = None, step: int | None = None, **settings: Any
    ) -> pd.DataFrame:
        """Score `covariance` and its rivals by their minimum-variance portfolios, out of sample.

        Each window is fitted with this fit's settings. Ranks that were chosen from the data are
        chosen again. See `factorgrid.analysis.risk.backtest` for the table and the `settings`.
        """
        from factorgrid.analysis.risk._backtest import backtest

        settings = {"standardize": self.sample.scaling is not None} | settings
        return backtest(self.returns, self.factors, self.options, window, step, **settings)
