"""A simulated market with the faults of a real one, and with known truth."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.signal import lfilter

FACTORS = ["Mkt-RF", "SMB", "HML"]
INDUSTRIES = ["Banks", "Energy", "Health", "Retail", "Software", "Utilities"]
CALENDARS = {"daily": ("B", 261), "weekly": ("W-FRI", 52), "monthly": ("ME", 12)}

# Yearly figures.
PREMIA, FACTOR_SDS = np.array([0.07, 0.03, 0.04]), np.array([0.16, 0.10, 0.10])
INDUSTRY_SD, SPECIFIC_SDS, SECOND_CLASS_SD, TARGET_SD = 0.12, (0.15, 0.35), 0.03, 0.02
VOLATILITY_HALF_LIFE, BID_LENGTH = 0.25, 0.25

TAILS = 5  # the degrees of freedom of every shock
LOG_VOLATILITY_SD = 0.3
BID_PREMIUM = 0.25
# Shares of the stocks.
LATE, LEAVING, TARGETS, SUSPENDED, SECOND_CLASSES = 0.3, 0.2, 0.05, 0.1, 0.04


@dataclass(frozen=True)
class RoughMarket:
    """Tables are dates × tickers, or keyed by the ticker. Every figure is per period.

    Attributes
    ----------
    prices, returns : DataFrame
        NaN where a stock did not trade. `prices` starts one period earlier. Returns include RF.
    factors : DataFrame
        Mkt-RF, SMB, HML and RF.
    industries : Series
        Each industry has a latent factor, which earns no premium.
    betas : DataFrame
        A takeover target's are those before the bid. Afterwards they are zero.
    premia : Series
        The factors' expected returns. Every alpha and the zero-beta rate are zero.
    covariance : DataFrame
        Of the next period's returns, given the last period's volatility.
    live : Index
        The stocks that traded in the last period.
    targets : Index
        The stocks that got a bid, jumped, stood almost still and then left.
    share_classes : dict
        The first class of each second one.
    """

    prices: pd.DataFrame
    returns: pd.DataFrame
    factors: pd.DataFrame
    industries: pd.Series
    betas: pd.DataFrame
    premia: pd.Series
    covariance: pd.DataFrame
    live: pd.Index
    targets: pd.Index
    share_classes: dict

    @property
    def excess(self):
        """The returns less RF."""
        return self.returns.sub(self.factors["RF"], axis=0)

    @property
    def carried(self):
        """The returns of a vendor who carries prices forward over suspensions and delistings."""
        returns = self.prices.ffill().pct_change(fill_method=None).iloc[1:]
        returns.attrs = self.returns.attrs
        return returns


def rough_market(periods=500, stocks=100, frequency="daily", seed=0, columns=1):
    """Draw a market with listings, delistings, takeovers, suspensions and share classes.

    Shocks have fat tails and clustered volatility, and the risk-free rate varies. Nothing is
    predictable. Each run of `columns` neighbouring stocks has the same industry and exposures, so
    that the returns can be reshaped to a grid with one A.
    """
    rng = np.random.default_rng(seed)
    rule, a_year = CALENDARS[frequency]
    root = a_year**0.5
    row = np.arange(stocks) // columns
    industry = row % len(INDUSTRIES)
    betas = rng.normal([1, 0.3, 0.2], [0.35, 0.5, 0.5], (stocks, 3))[row]
    on_industry = np.eye(len(INDUSTRIES))[industry] * rng.uniform(0.7, 1.3, stocks)[row, None]
    loadings = np.hstack([betas * FACTOR_SDS, on_industry * INDUSTRY_SD]) / root
    specific = np.diag(rng.uniform(*SPECIFIC_SDS, stocks) / root)

    # The market and the other shocks each have a volatility, and the two move together.
    memory = 0.5 ** (1 / (VOLATILITY_HALF_LIFE * a_year))
    states = _autoregression(rng, (periods, 2), memory) @ [[1, 0.7], [0, 0.51**0.5]]
    volatility = np.exp(LOG_VOLATILITY_SD * states - LOG_VOLATILITY_SD**2)
    volatility = np.repeat(volatility, [1, loadings.shape[1] - 1 + stocks], axis=1)
    shocks = volatility * rng.standard_t(TAILS, volatility.shape) * (1 - 2 / TAILS) ** 0.5
    factors = PREMIA / a_year + shocks[:, :3] * FACTOR_SDS / root

    # A second share class is the stock one turn of the industries earlier, plus a little noise.
    turn = len(INDUSTRIES) * columns
    second = np.arange(stocks)[stocks - min(round(SECOND_CLASSES * stocks), turn) :]
    second = second[second >= turn] if columns == 1 else second[:0]
    first = second - turn
    betas[second], loadings[second] = betas[first], loadings[first]
    specific[second] = specific[first]
    specific[second, second] = SECOND_CLASS_SD / root
    loadings = np.hstack([loadings, specific])
    excess = betas @ PREMIA / a_year + shocks @ loadings.T

    start, end, bid, suspended = _lives(rng, periods, stocks, round(BID_LENGTH * a_year))
    start[second], end[second], bid[second] = start[first], end[first], bid[first]
    time = np.arange(periods)[:, None]
    trading = (time >= start) & (time < end) & ~suspended
    # All stocks pay for the chance of a bid, so that bids add nothing to the mean return.
    excess -= BID_PREMIUM * np.sum(trading & (time == bid)) / np.sum(trading & (time <= bid))
    excess += BID_PREMIUM * (time == bid)
    excess = np.where(time > bid, rng.normal(0, TARGET_SD / root, excess.shape), excess)

    rate = 0.03 / a_year * np.exp(0.5 * _autoregression(rng, (periods,), 0.5 ** (0.5 / a_year)))
    growth = 1 + np.clip(excess + rate[:, None], -0.95, 0.95)
    prices = 50 * np.vstack([np.ones(stocks), growth]).cumprod(axis=0)
    quoted = np.vstack([trading[:1], trading])
    quoted[:-1] |= trading & (time == start)  # the price from which the first return counts

    dates = pd.date_range(end="2024-12-31", periods=periods + 1, freq=rule, name="date")
    tickers = pd.Index([f"{INDUSTRIES[i][:3].upper()}{n}" for n, i in enumerate(industry)])
    prices = pd.DataFrame(np.where(quoted, prices, np.nan), dates, tickers)
    latest = loadings * volatility[-1]
    market = RoughMarket(
        prices,
        prices.pct_change(fill_method=None).iloc[1:],
        pd.DataFrame(factors, dates[1:], FACTORS).assign(RF=rate),
        pd.Series(np.array(INDUSTRIES)[industry], tickers.rename("ticker"), name="industry"),
        pd.DataFrame(betas, tickers, FACTORS),
        pd.Series(PREMIA / a_year, FACTORS),
        pd.DataFrame(latest @ latest.T, tickers, tickers),
        tickers[trading[-1]],
        tickers[bid < periods],
        dict(zip(tickers[second], tickers[first], strict=True)),
    )
    market.prices.attrs = market.returns.attrs = market.factors.attrs = {"simulated": 1}
    return market


def _autoregression(rng, shape, memory):
    """Draw stationary AR(1) series of variance 1 along the first axis."""
    shocks = rng.normal(size=shape)
    shocks[1:] *= (1 - memory**2) ** 0.5
    return lfilter([1], [1, -memory], shocks, axis=0)


def _lives(rng, periods, stocks, bid_length):
    """Return each stock's first period, the one after its last, that of a bid, and suspensions."""

    def some(share):
        return rng.permutation(stocks) < round(share * stocks)

    start = np.where(some(LATE), rng.integers(1, periods, stocks), 0)
    fate = rng.permutation(stocks) / stocks
    end = np.where(fate < LEAVING + TARGETS, rng.integers(start + 1, periods + 1), periods)
    is_target = (fate < TARGETS) & (end - bid_length - 1 > start) & (end < periods)
    bid = np.where(is_target, end - bid_length - 1, periods)
    halt, length = rng.integers(periods, size=stocks), rng.integers(2, 3 + periods // 10, stocks)
    time = np.arange(periods)[:, None]
    return start, end, bid, some(SUSPENDED) & (time >= halt) & (time < halt + length)
