"""A small simulated study on disk, whose two markets have different holidays."""

import numpy as np
import pandas as pd
import yaml

DAYS = pd.bdate_range("2021-01-04", periods=160, name="date")
HOLIDAYS = {"East": [0, 20, 21, 22], "West": [7, 50]}
FACTOR_NAMES = ["Mkt-RF", "SMB", "HML"]
RISK_FREE = pd.Series(np.linspace(1e-4, 3e-4, len(DAYS)), DAYS)


def tables(seed=0):
    """Return prices and factors by region, and the universe."""
    rng = np.random.default_rng(seed)
    prices, factors, universe = {}, {}, []
    for region, shut in HOLIDAYS.items():
        known = rng.normal(0, 0.01, (len(DAYS), 3))
        returns = known @ rng.uniform(0, 1, (3, 8)) + rng.normal(0, 0.01, (len(DAYS), 8))
        tickers = [f"{region[0]}{i}" for i in range(8)]
        levels = pd.DataFrame(50 * np.cumprod(1 + returns, axis=0), DAYS, tickers)
        prices[region] = levels.drop(DAYS[shut])
        factors[region] = pd.DataFrame(known, DAYS, FACTOR_NAMES)
        universe += [
            (region, t, "Oil" if i < 4 else "Banks", 100 - i) for i, t in enumerate(tickers)
        ]
    columns = ["region", "ticker", "industry", "market_cap"]
    return prices, factors, pd.DataFrame(universe, columns=columns)


def write_grid(folder, returns=None, factors=True, grid=(), **settings):
    """Write a study of West's eight series as a 4 × 2 grid, with West's factors or with none."""
    prices, known, _ = tables()
    folder.mkdir(parents=True, exist_ok=True)
    (prices["West"].pct_change()[1:] if returns is None else returns).to_csv(folder / "grid.csv")
    source = {"file": "grid.csv", "units": "decimal"}
    layout = {"returns": source, "shape": [4, 2], "sides": ["size", "value"]} | dict(grid)
    study = {"study": "small", "simulated": True, "grid": layout}
    if factors:
        known["West"].assign(RF=RISK_FREE).to_csv(folder / "factors.csv")
        study["factors"] = {"file": "factors.csv", "units": "decimal"}
    (folder / "study.yaml").write_text(yaml.safe_dump(study | settings, sort_keys=False))
    return folder / "study.yaml"


def market_tables(seed=0):
    """Return the prices and factors of a market whose stocks come and go, and its universe."""
    rng = np.random.default_rng(seed)
    names = [*FACTOR_NAMES, "RMW", "CMA"]
    factors = pd.DataFrame(rng.normal(0, 0.01, (len(DAYS), 5)), DAYS, names)
    tickers = ["RF", "CMA", "NA", "000001", "LATE", "GONE", "AWAY", *(f"S{i}" for i in range(5))]
    returns = factors.to_numpy() @ rng.uniform(0, [[2], [1], [1], [1], [1]], (5, 12))
    returns += rng.normal(0, 0.01, returns.shape)
    prices = pd.DataFrame(50 * np.cumprod(1 + returns, axis=0), DAYS, tickers)
    prices.loc[DAYS[:120], "LATE"] = prices.loc[DAYS[40:], "GONE"] = np.nan
    prices.loc[DAYS[50:90], "AWAY"] = np.nan
    prices.loc[DAYS[90:], "AWAY"] *= 4
    universe = pd.DataFrame({"ticker": tickers, "industry": ["Oil", "Banks"] * 6})
    return prices, factors.assign(RF=RISK_FREE), universe


def write_market(folder, prices=None, factors=None, universe=None, kind="prices", **settings):
    """Write a `market` study of `market_tables`. `universe=False` leaves the universe out."""
    defaults = market_tables()
    (defaults[0] if prices is None else prices).to_csv(folder / "prices.csv")
    (defaults[1] if factors is None else factors).to_csv(folder / "factors.csv")
    market = {kind: "prices.csv", "factors": "factors.csv", "units": "decimal"}
    study = {"simulated": True, "market": market | settings.pop("market", {})}
    if universe is not False:
        (defaults[2] if universe is None else universe).to_csv(folder / "universe.csv", index=False)
        study["universe"] = "universe.csv"
    if region := settings.pop("region", None):
        study["regions"] = {region: study.pop("market")}
    (folder / "study.yaml").write_text(yaml.safe_dump(study | settings, sort_keys=False))
    return folder / "study.yaml"


def write_study(folder, prices=None, factors=None, universe=None, kind="prices", **settings):
    """Write the files and return the study's path. `universe=False` leaves the universe out."""
    defaults = tables()
    prices, factors = prices or defaults[0], factors or defaults[1]
    folder.mkdir(parents=True, exist_ok=True)
    study = {"study": "small", "simulated": True, "stocks_per_industry": 3, "regions": {}}
    for number, region in enumerate(prices):
        files = {kind: f"series{number}.csv", "factors": f"factors{number}.csv"}
        prices[region].to_csv(folder / files[kind])
        factors[region].to_csv(folder / files["factors"])
        study["regions"][region] = files | {"units": "decimal"} | settings.pop(region, {})
    if universe is not False:
        (defaults[2] if universe is None else universe).to_csv(folder / "universe.csv", index=False)
        study["universe"] = "universe.csv"
    text = yaml.safe_dump(study | settings, sort_keys=False, allow_unicode=True)
    (folder / "study.yaml").write_text(text, encoding="utf-8")
    return folder / "study.yaml"
