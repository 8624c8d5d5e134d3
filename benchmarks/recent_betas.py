"""How well recent_betas, and Welch's (2022) estimator, forecast the next half-year's market beta.

Every half-year, each estimator sees up to five years of returns and the market factor. The table
gives its root mean squared error over that of least squares on the same five years.
"""

import warnings

import numpy as np
import pandas as pd
from real_data import DATA, members, study

import factorgrid as fg

HALF_YEAR = 126


def slopes(returns: pd.DataFrame, market: pd.Series, weights: np.ndarray | float = 1) -> pd.Series:
    """Regress each series on a constant and the market, by weighted least squares."""
    shares = returns.notna().mul(weights, axis=0)
    shares /= shares.sum()
    centred = shares.mul(0).add(market, axis=0) - shares.mul(market, axis=0).sum()
    return (shares * centred * returns).sum() / (shares * centred**2).sum()


def welch(returns: pd.DataFrame, market: pd.Series) -> pd.Series:
    """Winsorize at -2 and 4 times the market's return, and let weights decay by 2/252 a day."""
    band = 3 * market.abs()
    decay = np.exp(-2 * np.arange(len(market))[::-1] / 252)
    return slopes(returns.clip(market - band, market + band, axis=0), market, decay)


def errors(returns: pd.DataFrame, market: pd.Series) -> pd.Series:
    """Score the estimators on the stocks with half a year of returns before and after each date."""
    squares = []
    for end in range(4 * HALF_YEAR, len(returns) - HALF_YEAR, HALF_YEAR):
        past, future = slice(max(0, end - 10 * HALF_YEAR), end), slice(end, end + HALF_YEAR)
        before = returns[past].loc[:, returns[past].count() >= HALF_YEAR]
        estimates = {
            "Least squares": slopes(before, market[past]),
            "Welch": welch(before, market[past]),
            "recent_betas": fg.auto_fit(before, market[past].to_frame(), 0).recent_betas.iloc[:, 0],
        }
        after = returns[future].loc[:, returns[future].count() > 0.9 * HALF_YEAR]
        squares.append(pd.DataFrame(estimates).sub(slopes(after, market[future]), axis=0) ** 2)
    error = pd.concat(squares).dropna().mean() ** 0.5
    return error.drop("Least squares") / error["Least squares"]


def markets() -> dict[str, tuple[pd.DataFrame, pd.Series]]:
    """Read the stocks and their market. Returns beyond 100% are left out, to spare the rivals."""
    returns = pd.read_parquet(DATA / "raw-markets" / "us.parquet").pct_change(fill_method=None)[1:]
    french = DATA / "french-library" / "ftp" / "F-F_Research_Data_Factors_daily_CSV.zip"
    market = fg.read_factors(french)["Mkt-RF"].loc[returns.index]
    found = {"US stocks, 2000 to 2019": (returns.where(returns < 1).astype(float), market)}
    returns, factors = members()
    found["The S&P 500's members"] = returns, factors["Mkt-RF"]
    grid, factors = study("five-markets")
    for region in grid["column"].values:
        tables = (each.sel(column=region).to_pandas() for each in (grid, factors.isel(factor=0)))
        found[f"Five markets: {region}"] = tuple(tables)
    return found


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(pd.DataFrame({name: errors(*data) for name, data in markets().items()}).T.round(2))
