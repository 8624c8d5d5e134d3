"""One market's prices, with industries, listings and delistings: data to try `auto_fit` on."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from factorgrid.estimation._options import whole_number

_INDUSTRIES = ("Banks", "Energy", "Health", "Retail", "Software", "Utilities")
_FACTORS = {"Mkt-RF": 0.01, "SMB": 0.005, "HML": 0.005}  # daily volatilities
_RATE, _PREMIUM = 0.0001, 0.0003  # daily


@dataclass(frozen=True, eq=False, repr=False)
class Market:
    """A simulated market. Its tables are marked as simulated, and so is any fit to them.

    Attributes
    ----------
    prices : DataFrame of dates × tickers
        NaN outside a stock's listing.
    factors : DataFrame of dates × (Mkt-RF, SMB, HML, RF)
        As decimals.
    industries : Series
        By ticker. Each industry has a latent factor of its own.
    betas : DataFrame of tickers × factors
        The true ones.
    """

    prices: pd.DataFrame
    factors: pd.DataFrame
    industries: pd.Series
    betas: pd.DataFrame


def simulate_market(days: int = 750, stocks: int = 120, seed: int = 0) -> Market:
    """Draw daily prices that three known factors and six industries drive, with no alphas.

    One stock in six is listed late, and one in six is delisted. Tickers are an industry's first
    letters and a number, such as BAN1.

    Parameters
    ----------
    days, stocks : int
    seed : int

    Returns
    -------
    Market

    Examples
    --------
    >>> import factorgrid as fg
    >>> fg.simulate_market(days=250, stocks=30).prices.columns[:3].tolist()
    ['BAN1', 'ENE1', 'HEA1']
    """
    days, stocks = whole_number("days", days, least=2), whole_number("stocks", stocks, least=1)
    generator = np.random.default_rng(seed)
    dates = pd.bdate_range(end="2024-12-31", periods=days, name="date")
    number, industry = np.divmod(np.arange(stocks), len(_INDUSTRIES))
    names = np.array(_INDUSTRIES)[industry]
    tickers = pd.Index([f"{a[:3].upper()}{n + 1}" for a, n in zip(names, number, strict=True)])
    known = generator.normal([_PREMIUM, 0, 0], list(_FACTORS.values()), (days, len(_FACTORS)))
    betas = generator.normal([1, 0, 0], 0.3, (stocks, len(_FACTORS)))
    shared = generator.normal(0, 0.008, (days, len(_INDUSTRIES)))[:, industry]
    returns = _RATE + known @ betas.T + shared * generator.uniform(0.7, 1.3, stocks)
    returns += generator.uniform(0.007, 0.013, stocks) * generator.standard_t(6, (days, stocks))
    prices = 50 * np.cumprod(1 + returns, axis=0)
    before = np.arange(days)[:, None] < days * generator.uniform(0.2, 0.8, stocks)
    prices[before & (number % 6 == 4) | ~before & (number % 6 == 3)] = np.nan
    market = Market(
        pd.DataFrame(prices, dates, tickers),
        pd.DataFrame(known, dates, list(_FACTORS)).assign(RF=_RATE),
        pd.Series(names, tickers.rename("ticker"), name="industry"),
        pd.DataFrame(betas, tickers, list(_FACTORS)),
    )
    market.prices.attrs = market.factors.attrs = {"simulated": 1}
    return market
