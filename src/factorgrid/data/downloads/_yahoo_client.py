"""One ticker's adjusted prices from Yahoo, through yfinance, with pacing and back-off."""

import json
import re
from time import sleep
from types import ModuleType
from typing import NamedTuple

import numpy as np
import pandas as pd

from factorgrid.errors import DownloadError

PACE = 0.5  # seconds before each ticker
RATE_LIMIT_PAUSES = (15.0, 60.0, 240.0)
OUTAGE_PAUSES = (2.0,)
TIMEOUT = 30.0


class History(NamedTuple):
    """Closes adjusted for splits and dividends, by the exchange's own dates."""

    prices: pd.Series
    currency: str | None


class TickerError(Exception):
    """One ticker brought no prices. `explained` is False if the fault may not be the ticker's."""

    def __init__(self, reason: str, *, explained: bool = True) -> None:
        super().__init__(reason)
        self.explained = explained


class OutageError(Exception):
    """Yahoo cannot be reached, or will not serve us. The text is the cause, as a clause."""


def yahoo_symbol(ticker: str) -> str:
    """Respell Wind's and Tushare's Shanghai and Hong Kong codes as Yahoo has them."""
    symbol = re.sub(r"^(\d{6})\.SH$", r"\1.SS", ticker.strip().upper())
    return re.sub(r"^0(\d{4}\.HK)$", r"\1", symbol)


def history(ticker: str, start: str | None, end: str | None) -> History:
    """Download a ticker's prices from `start` to `end`, both included; None is unbounded."""
    symbol = yahoo_symbol(ticker)
    # yfinance puts the symbol into a URL as it is.
    if not re.fullmatch(r"\^?[A-Z0-9][A-Z0-9.=&_-]*", symbol):
        raise TickerError("not a Yahoo symbol, such as AAPL, BRK-B or 0700.HK")
    yfinance = _import_yfinance()
    faults = yfinance.exceptions
    rate_limits, outages = iter(RATE_LIMIT_PAUSES), iter(OUTAGE_PAUSES)
    pause: float | None = PACE
    while pause is not None:
        sleep(pause)
        try:
            return _request(yfinance, symbol, start, end)
        except faults.YFRateLimitError:
            pause, cause = next(rate_limits, None), "Yahoo keeps limiting the rate of requests"
        except (json.JSONDecodeError, faults.YFDataException):
            pause, cause = next(outages, None), "Yahoo sent a web page instead of prices"
        except OSError as error:
            if status := getattr(getattr(error, "response", None), "status_code", None):
                raise TickerError(f"Yahoo answered with status {status}", explained=False) from None
            pause, cause = next(outages, None), "there is no connection to Yahoo, or it timed out"
        except faults.YFTzMissingError:
            raise TickerError("unknown to Yahoo: misspelt or delisted") from None
        except faults.YFPricesMissingError as error:
            reason = error.yahoo_reason
            raise TickerError(reason or "no prices in the window", explained=bool(reason)) from None
        except (faults.YFException, LookupError, TypeError, ValueError) as error:
            raise TickerError(f"an unexpected answer: {error!r}", explained=False) from None
    raise OutageError(cause)


def _import_yfinance() -> ModuleType:
    try:
        import yfinance
    except ImportError as error:
        raise DownloadError(
            "`{yahoo: true}` needs yfinance: pip install 'factorgrid[yahoo]' "
            "(in a checkout, .venv/bin/pip install -e '.[yahoo]')."
        ) from error
    return yfinance


def _request(yfinance: ModuleType, symbol: str, start: str | None, end: str | None) -> History:
    # yfinance remembers responses, bad ones too, which would defeat a retry or a refresh.
    getattr(yfinance.data.YfData.cache_get, "cache_clear", lambda: None)()
    # By default it logs a failure and returns an empty frame, whatever the cause.
    debug = yfinance.config.debug
    hidden, debug.hide_exceptions = debug.hide_exceptions, False
    try:
        stock = yfinance.Ticker(symbol)
        frame = stock.history(
            start=start or "1950-01-01",
            end=f"{pd.Timestamp(end) + pd.Timedelta(days=1):%Y-%m-%d}" if end else None,  # excluded
            auto_adjust=False,
            actions=False,
            timeout=TIMEOUT,
        )
    finally:
        debug.hide_exceptions = hidden
    prices = frame["Adj Close"].astype(float)
    prices = prices[np.isfinite(prices)]
    if not prices.empty:
        # Today's price may not be a close yet. Converting to UTC would move Asian dates back.
        today = pd.Timestamp.now(prices.index.tz).normalize()
        prices = prices[prices.index < today].tz_localize(None).loc[start:end]
    if prices.empty:
        raise TickerError("no prices in the window")
    return History(prices, stock.get_history_metadata().get("currency"))
