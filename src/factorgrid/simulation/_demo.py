"""Simulated raw files for the demo study: five stock markets with a known structure.

In standardized units, the return of the stock in row i of region j is

    y_ijt = a_i' x_jt + c_j r_i' f_t + e_ijt,

with three known factors x, two autocorrelated latent factors f (k = 2, r = 1) and fat-tailed
noise that brings the variance to one. So `a_i` is what the pipeline should estimate.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from factorgrid.data._calendars import exchange_sessions
from factorgrid.simulation._noise import ar1_filter
from factorgrid.support._files import PathLike, write_text

START, END = "2018-01-01", "2023-11-30"
# Tokyo opens after Shanghai in January, so its factors must reach back into December.
FACTOR_START = "2017-12-01"
FACTOR_NAMES = ["Mkt-RF", "SMB", "HML"]
ROWS_PER_INDUSTRY = 10
SPARES_PER_INDUSTRY = 1
INCOMPLETE_PER_REGION = 3


class Region(NamedTuple):
    """An exchange, the daily s.d. of its market factor and its weight on the latent factors."""

    exchange: str
    market_sd: float
    latent_weight: float


REGIONS = {
    "CNM": Region("XSHG", 0.012, 0.65),
    "HK": Region("XHKG", 0.011, 0.85),
    "US": Region("XNYS", 0.013, 1.15),
    "UK": Region("XLON", 0.011, 1.10),
    "JP": Region("XTKS", 0.011, 0.90),
}

# Each industry's ticker code and the group of most of its rows.
INDUSTRIES = {
    "Energy": ("ENE", 1),
    "Materials": ("MAT", 4),
    "Industrials": ("IND", 4),
    "Automobiles and Auto Parts": ("AUT", 1),
    "Durables and Apparel": ("DUR", 3),
    "Consumer Service": ("SER", 1),
    "Media": ("MED", 3),
    "Retail": ("RET", 3),
    "Consumer Staples": ("STA", 2),
    "Healthcare": ("HEA", 2),
    "Financials": ("FIN", 1),
    "Information Technology": ("TEC", 3),
    "Utilities": ("UTI", 2),
    "Real Estate": ("EST", 4),
}

# Groups 1 to 4 load on the first latent factor, the second, neither and both. The centres are
# about ten times as far apart as a row's loading is uncertain, so no seed blurs them.
GROUP_CENTRES = np.array([[0.42, 0.02], [0.02, 0.40], [0.03, 0.03], [0.36, 0.34]])
LATENT_AUTOCORRELATION = np.array([0.38, 0.32])
SHARE_OUTSIDE_INDUSTRY_GROUP = 0.2


def write_demo(folder: PathLike, seed: int = 0) -> None:
    """Write the demo's simulated raw files.

    Parameters
    ----------
    folder : path
        Receives ``prices/<region>.csv`` (wide, on each exchange's real sessions),
        ``factors/<region>.csv`` (French layout, percent), ``universe.csv`` and ``truth.csv``
        (``row``, planted ``group``, then the planted A in standardized units, a column a factor).
    seed : int
        The same seed gives the same files.
    """
    folder = Path(folder)
    rng = np.random.default_rng(seed)
    slots = _plant_slots(rng)
    days = pd.bdate_range(FACTOR_START, END)
    volatility = _volatility(rng, len(days))
    world = _shocks(rng, (len(days), len(FACTOR_NAMES)))
    latent = ar1_filter(_shocks(rng, (len(days), 2)), LATENT_AUTOCORRELATION)

    listings = []
    for name, region in REGIONS.items():
        is_open = days.isin(exchange_sessions(region.exchange, FACTOR_START, days[-1]))
        factors = (0.5 * world + _shocks(rng, world.shape)) * volatility
        factors = _standardized(factors[is_open])
        stocks = _list_stocks(rng, name, slots)
        returns = _returns(
            rng,
            stocks,
            factors,
            region.latent_weight * _standardized(latent[is_open]),
            volatility[is_open],
        )
        prices = _prices(rng, stocks, returns, days[is_open])
        write_text(folder / "prices" / f"{name}.csv", prices.to_csv(lineterminator="\n"))
        write_text(
            folder / "factors" / f"{name}.csv", _factor_file(name, factors, days[is_open], seed)
        )
        listings.append(stocks[["region", "ticker", "name", "industry", "market_cap"]])

    truth = slots.loc[slots["rank"] <= ROWS_PER_INDUSTRY, ["row", "group", *FACTOR_NAMES]]
    write_text(folder / "truth.csv", truth.to_csv(index=False, lineterminator="\n"))
    write_text(
        folder / "universe.csv", pd.concat(listings).to_csv(index=False, lineterminator="\n")
    )


def _shocks(rng: np.random.Generator, shape: tuple[int, ...], df: int = 6) -> np.ndarray:
    """Draw Student t shocks with variance one."""
    return rng.standard_t(df, shape) * np.sqrt((df - 2) / df)


def _standardized(values: np.ndarray) -> np.ndarray:
    return (values - values.mean(axis=0)) / values.std(axis=0, ddof=1)


def _volatility(rng: np.random.Generator, days: int) -> np.ndarray:
    """Draw the stochastic volatility that all markets share, of shape (days, 1)."""
    return np.exp(0.25 * _standardized(ar1_filter(rng.standard_normal((days, 1)), 0.98)))


def _plant_slots(rng: np.random.Generator) -> pd.DataFrame:
    """Give every slot, such as the third largest Energy stock, its group and its loadings."""
    depth = ROWS_PER_INDUSTRY + SPARES_PER_INDUSTRY
    slots = pd.DataFrame(
        [
            (f"{industry} {rank}", industry, rank, group)
            for industry, (_, group) in INDUSTRIES.items()
            for rank in range(1, depth + 1)
        ],
        columns=["row", "industry", "rank", "group"],
    )
    strays = rng.random(len(slots)) < SHARE_OUTSIDE_INDUSTRY_GROUP
    slots.loc[strays, "group"] = rng.integers(1, len(GROUP_CENTRES) + 1, strays.sum())
    centres = GROUP_CENTRES[slots["group"] - 1]
    slots[["first", "second"]] = centres + rng.uniform(-0.04, 0.04, centres.shape)

    def by_industry(low: float, high: float) -> np.ndarray:
        levels = rng.permutation(np.linspace(low, high, len(INDUSTRIES)))
        return np.repeat(levels, depth) + rng.uniform(-0.06, 0.06, len(slots))

    slots["Mkt-RF"] = by_industry(0.32, 0.56)
    slots["SMB"] = by_industry(-0.12, 0.04) + 0.018 * (slots["rank"] - 1)
    slots["HML"] = by_industry(-0.18, 0.22)
    return slots.round(4)


def _list_stocks(rng: np.random.Generator, region: str, slots: pd.DataFrame) -> pd.DataFrame:
    """Fill each slot with a company, and add a few large ones that will lack prices."""
    large = rng.choice(np.flatnonzero(slots["rank"] <= 5), INCOMPLETE_PER_REGION, replace=False)
    stocks = pd.concat([slots.assign(complete=True), slots.iloc[large].assign(complete=False)])
    stocks = stocks.sort_index(kind="stable").reset_index(drop=True)
    number = stocks.groupby("industry").cumcount() + 1
    shrinkage = pd.Series(rng.uniform(0.65, 0.95, len(stocks)))
    pairs = list(zip(stocks["industry"], number, strict=True))
    return stocks.assign(
        region=region,
        ticker=[f"SIM-{region}-{INDUSTRIES[industry][0]}{n:02d}" for industry, n in pairs],
        name=[f"Simulated {region} {industry} company {n}" for industry, n in pairs],
        market_cap=(2e11 * shrinkage.groupby(stocks["industry"]).cumprod()).round(-6).astype(int),
    )


def _returns(
    rng: np.random.Generator,
    stocks: pd.DataFrame,
    factors: np.ndarray,
    latent: np.ndarray,
    volatility: np.ndarray,
) -> np.ndarray:
    """Draw one region's daily returns in decimals, of shape (sessions, stocks)."""
    signal = factors @ stocks[FACTOR_NAMES].to_numpy().T
    signal += latent @ stocks[["first", "second"]].to_numpy().T
    noise = _standardized(_shocks(rng, signal.shape, df=5) * volatility)
    standardized = signal + noise * np.sqrt(np.maximum(1 - signal.var(axis=0), 0.05))
    daily_sd = rng.uniform(0.013, 0.026, len(stocks))
    return np.clip(0.0004 + daily_sd * standardized, -0.2, 0.2)


def _prices(
    rng: np.random.Generator, stocks: pd.DataFrame, returns: np.ndarray, days: pd.DatetimeIndex
) -> pd.DataFrame:
    """Compound the returns, then cut a late listing, a suspension or a delisting into a few."""
    in_window = days >= START
    prices = rng.uniform(20, 200, len(stocks)) * np.cumprod(1 + returns[in_window], axis=0)
    gaps = [slice(0, 400), slice(600, 780), slice(-250, None)]
    for stock, gap in zip(np.flatnonzero(~stocks["complete"]), gaps, strict=True):
        prices[gap, stock] = np.nan
    # Halts of a few days stay under `max_missing`: those prices are carried forward.
    for stock in rng.choice(len(stocks), 4, replace=False):
        first = rng.integers(20, len(prices) - 20)
        prices[first : first + rng.integers(1, 6), stock] = np.nan
    return pd.DataFrame(prices.round(3), days[in_window].rename("date"), stocks["ticker"].tolist())


def _factor_file(region: str, factors: np.ndarray, days: pd.DatetimeIndex, seed: int) -> str:
    """Lay standardized factors out as a file of the French library, in percent."""
    percent = 100 * (factors * [REGIONS[region].market_sd, 0.005, 0.007] + [0.0003, 0, 0])
    lines = [
        f"This file holds SIMULATED factors for the {region} region of the demo (seed {seed}).",
        "They describe no real market.",
        "",
        "," + ",".join([*FACTOR_NAMES, "RF"]),
    ]
    for day, values in zip(days.strftime("%Y%m%d"), percent, strict=True):
        lines.append(day + "".join(f",{value:8.2f}" for value in (*values, 0.01)))
    return "\r\n".join(lines) + "\r\n"
