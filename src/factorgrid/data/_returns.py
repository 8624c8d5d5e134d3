"""Returns as an index, which takes the same steps as a price."""

import pandas as pd

from factorgrid.errors import InputError

# The column that carries the risk-free rate beside a market's known factors.
RISK_FREE = "the risk-free rate"


def as_index(returns: pd.DataFrame, place: str) -> pd.DataFrame:
    """Turn returns into an index of what 1 has grown to. A missing return leaves a gap."""
    impossible = (returns < -1).stack()
    if impossible.any():
        day, ticker = impossible.idxmax()
        raise InputError(
            f"{place}: {ticker} has a return of {returns.at[day, ticker]:.0%} on {day:%Y-%m-%d}. "
            "If the numbers are percent, set `units: percent` (or divide them by 100); otherwise "
            "correct that value."
        )
    growth = (1 + returns).clip(lower=1e-15)  # an index of 0 would pass for a missing price
    index = growth.cumprod()
    index.attrs = {**returns.attrs, "kind": "returns"}
    return index


def with_bases(index: pd.DataFrame) -> pd.DataFrame:
    """Set an index to 1 on the session before each series starts, to keep its first return."""
    started = index.notna().cummax()
    return index.mask(~started & started.shift(-1, fill_value=False), 1.0)


def holds_values(table: pd.DataFrame) -> bool:
    """Say whether a table holds plain values, which are neither prices nor returns."""
    return table.attrs.get("kind") == "values"


def holds_returns(prices: pd.DataFrame) -> bool:
    """Say whether a table is an index made by `as_index`."""
    return prices.attrs.get("kind") == "returns"
