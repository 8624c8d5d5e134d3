"""The third-party data in ../shared, as returns (time, row, column) and factors, in decimals."""

import warnings
from functools import cache
from pathlib import Path

import pandas as pd
import xarray as xr

import factorgrid as fg

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
REGIONS = ("North_America", "Europe", "Japan", "Asia_Pacific_ex_Japan")

Data = tuple[xr.DataArray, xr.DataArray]


@cache
def study(name: str) -> Data:
    """Return the panel of the study in this folder, before it was standardized."""
    with warnings.catch_warnings(action="ignore"):
        panel = fg.build_panel(fg.load_study(DATA / name / "study.yaml"))
    returns, factors = (
        panel[part] * panel[f"{part}_sd"] + panel[f"{part}_mean"] for part in ("returns", "factors")
    )
    return returns, factors


def members() -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the S&P 500's members that have 20 returns in the first 1,000 days, and factors."""
    folder = DATA / "us-members"
    returns = fg.read_prices(folder / "prices.csv").pct_change(fill_method=None).dropna(how="all")
    factors = fg.read_factors(folder / "factors.csv").drop(columns="RF").loc[returns.index]
    return returns.loc[:, returns[:1000].count() >= 20], factors


def as_grids(returns: dict[str, pd.DataFrame], factors: dict[str, pd.DataFrame]) -> Data:
    """Make each table of dates × series a column."""

    def grid(tables: dict[str, pd.DataFrame], side: str) -> xr.DataArray:
        parts = [xr.DataArray(table, dims=("time", side)) for table in tables.values()]
        joined = xr.concat(parts, pd.Index(list(tables), name="column"), join="override")
        return joined.transpose("time", side, "column")

    return grid(returns, "row"), grid(factors, "factor")


def _monthly(name: str, count: int) -> pd.DataFrame:
    table = pd.read_csv(DATA / "monthly" / f"{name}.csv", index_col=0).iloc[:, :count]
    table.index = pd.to_datetime(table.index.astype(str), format="%Y%m")
    return table.where(table > -99) / 100


def _regions() -> Data:
    return as_grids(
        {region: _monthly(f"{region}_25_Portfolios_ME_BE-ME", 25) for region in REGIONS},
        {region: _monthly(f"{region}_3_Factors", 3) for region in REGIONS},
    )


def _hundred() -> Data:
    factors = _monthly("F-F_Research_Data_5_Factors_2x3", 3)
    returns = _monthly("100_Portfolios_10x10", 100).loc[factors.index]
    columns = {f"BM{n + 1}": returns.iloc[:, n::10] for n in range(10)}
    return as_grids(columns, dict.fromkeys(columns, factors))


SETS = {
    "620 stocks, daily": lambda: study("five-markets"),
    "US members, daily": lambda: as_grids(*({"US": table} for table in members())),
    "25 × 4, daily": lambda: study("portfolios"),
    "25 × 4, monthly": _regions,
    "10 × 10, monthly": _hundred,
}
