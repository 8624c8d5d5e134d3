"""One ticker's adjusted prices from Yahoo, through yfinance, with pacing and back-off.

yfinance reports an outage and an unknown ticker alike, as "possibly delisted", and each release
in its own way. So Yahoo's answers are checked here, before yfinance sees them.
"""

import re
import warnings
from collections import Counter
from time import sleep
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from factorgrid.data.downloads._transfer import (
    LONGEST_WAIT,
    describe_obstacle,
    describe_status,
    retry_after,
)
from factorgrid.errors import DownloadError

PACE = 0.5  # seconds before each ticker
RATE_LIMIT_PAUSES = (15.0, 60.0, 240.0)
OUTAGE_PAUSES = (2.0, 8.0)
TIMEOUT = 30.0
OLDEST_YFINANCE = (0, 2, 66)


class History(NamedTuple):
    """Closes adjusted for splits and dividends, by the exchange's own dates.

    ``prices.attrs["repaired_days"]`` counts the days that yfinance's repair changed.
    """

    prices: pd.Series
    currency: str | None


class TickerError(Exception):
    """One ticker brought no prices. `explained` is False if the fault may not be the ticker's."""

    def __init__(self, reason: str, *, explained: bool = True) -> None:
        super().__init__(reason)
        self.explained = explained


class NoPricesError(TickerError):
    """A sound answer lacks prices and does not say why, so another day it may have them."""


class OutageError(Exception):
    """Yahoo cannot be reached, or will not serve us. The text is the cause, as a clause."""


class _Fault(BaseException):
    """Carries an error out through yfinance, which would swallow an ordinary exception."""

    def __init__(self, error: Exception, pauses: tuple[float, ...] = (), wait: float = 0) -> None:
        self.error, self.pauses = error, pauses  # a further try follows each pause
        self.wait = wait  # the least pause that the server asks for


def yahoo_symbol(ticker: str) -> str:
    """Respell Wind's and Tushare's Shanghai and Hong Kong codes as Yahoo has them."""
    symbol = re.sub(r"^(\d{6})\.SH$", r"\1.SS", ticker.strip().upper())
    return re.sub(r"^0(\d{4}\.HK)$", r"\1", symbol)


def history(ticker: str, start: str | None, end: str | None, repair: bool = False) -> History:
    """Download a ticker's prices from `start` to `end`, both included; None is unbounded."""
    symbol = yahoo_symbol(ticker)
    # yfinance puts the symbol into a URL as it is.
    if not re.fullmatch(r"\^?[A-Z0-9][A-Z0-9.=&_-]*", symbol):
        raise TickerError("not a Yahoo symbol, such as AAPL, BRK-B or 0700.HK")
    yfinance = _import_yfinance()
    sleep(PACE)
    tries: Counter[tuple[float, ...]] = Counter()
    while True:
        try:
            return _request(yfinance, symbol, start, end, repair)
        except _Fault as fault:
            if tries[fault.pauses] == len(fault.pauses):
                raise fault.error from None
            sleep(max(fault.pauses[tries[fault.pauses]], fault.wait))
            tries[fault.pauses] += 1


def _import_yfinance() -> ModuleType:
    try:
        import yfinance
    except ImportError as error:
        raise DownloadError(
            "`{yahoo: true}` needs yfinance: pip install 'factorgrid[yahoo]' "
            "(in a checkout, .venv/bin/pip install -e '.[yahoo]')."
        ) from error
    if tuple(map(int, re.findall(r"\d+", yfinance.__version__)[:3])) < OLDEST_YFINANCE:
        raise DownloadError(
            f"`{{yahoo: true}}` needs yfinance {'.'.join(map(str, OLDEST_YFINANCE))} or newer, "
            f"and this is {yfinance.__version__}: pip install --upgrade yfinance"
        )
    return yfinance


def _request(
    yfinance: ModuleType, symbol: str, start: str | None, end: str | None, repair: bool
) -> History:
    stock = _look_up(yfinance, symbol)
    stock._data = transport = _CheckingTransport(stock._data, yfinance.exceptions.YFRateLimitError)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="yfinance")  # about its own use of pandas
            frame = stock.history(
                start=start or "1950-01-01",
                # yfinance leaves the last day out.
                end=f"{pd.Timestamp(end) + pd.Timedelta(days=1):%Y-%m-%d}" if end else None,
                auto_adjust=False,
                actions=False,
                repair=repair,
                timeout=TIMEOUT,
            )
        prices = frame["Adj Close"].astype(float)
    except ImportError as error:
        raise DownloadError(
            f"yfinance lacks a package ({error}). For `repair`: pip install 'yfinance[repair]'"
        ) from None
    except Exception as error:
        doing = "repair" if repair else "read"
        raise _unexplained(
            f"yfinance {yfinance.__version__} could not {doing} the answer ({error!r}); "
            "a newer yfinance may"
        ) from None
    prices = prices[np.isfinite(prices)]
    if not prices.empty:
        # Today's price may not be a close yet. Converting to UTC would move Asian dates back.
        today = pd.Timestamp.now(prices.index.tz).normalize()
        prices = prices[prices.index < today].tz_localize(None).loc[start:end]
    if prices.empty:
        raise NoPricesError("no prices in the window")
    prices.attrs["repaired_days"] = int(np.sum(frame.get("Repaired?", 0)))
    return History(prices, transport.currency)


def _look_up(yfinance: ModuleType, symbol: str) -> Any:
    """Make yfinance's ticker. For an ISIN it first asks Yahoo's search for the symbol."""
    try:
        return yfinance.Ticker(symbol)
    except yfinance.exceptions.YFRateLimitError:
        raise _rate_limited() from None
    except ValueError:
        raise NoPricesError("an ISIN that Yahoo does not find; give its ticker instead") from None
    except Exception as error:
        raise _broken_connection(error) from None


class _CheckingTransport:
    """Stands between one ticker and yfinance's transport, and raises `_Fault` at a bad answer."""

    def __init__(self, transport: Any, rate_limit: type[Exception]) -> None:
        self._transport, self._rate_limit = transport, rate_limit
        self._has_prices = False
        self.currency: str | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._transport, name)

    def get(self, url: str, params: Any = None, timeout: float = TIMEOUT) -> Any:
        try:
            response = self._transport.get(url=url, params=params, timeout=timeout)
        except self._rate_limit:
            raise _rate_limited() from None
        except Exception as error:
            raise _broken_connection(error) from None
        status = getattr(response, "status_code", 200)
        # Once the prices are in, a repair asks for hourly ones, which Yahoo may well refuse.
        if not (self._has_prices and status in (400, 404, 422)):
            if status != 200 and (wait := retry_after(response)):
                cause = f"{describe_status(status)[0]}, and asks to wait {wait:,.0f} s"
                raise _Fault(OutageError(cause), OUTAGE_PAUSES * (wait <= LONGEST_WAIT), wait)
            chart = _chart(response, status)
            if not self._has_prices:
                self._check(chart, wants_prices="period1" in (params or {}))
        return response

    # yfinance's memory of responses, bad ones too, would defeat a retry or a refresh.
    cache_get = get

    def _check(self, chart: dict[str, Any], wants_prices: bool) -> None:
        match chart:
            case {"error": {"code": "Not Found"}}:
                raise _Fault(TickerError("unknown to Yahoo: misspelt or delisted"))
            case {"error": {"description": str(text)}} if "doesn't exist for startDate" in text:
                raise _Fault(TickerError("no prices in the window, says Yahoo"))
            case {"error": error} if error:
                raise _Fault(_unexplained(f"Yahoo reports {error!s:.200}"), OUTAGE_PAUSES)
            case {"result": [{"meta": {"exchangeTimezoneName": str()} as meta} as result]}:
                if wants_prices and not result.get("timestamp"):
                    raise _Fault(NoPricesError("no prices in the window"))
                self._has_prices, self.currency = wants_prices, meta.get("currency")
            case {"result": [{"meta": dict()}]}:  # a symbol that is left over from a delisting
                raise _Fault(NoPricesError("no exchange and no prices"))
            case _:
                raise _Fault(_unexplained("Yahoo's answer is empty"), OUTAGE_PAUSES)


def _chart(response: Any, status: int) -> dict[str, Any]:
    """Return what the chart service said, or raise the fault of whatever answered in its place."""
    if status == 429:
        raise _rate_limited()
    try:
        body = response.json()
    except ValueError:
        body = None
    chart = body.get("chart") if isinstance(body, dict) else None
    if isinstance(chart, dict) and status in (200, 400, 404):
        return chart
    if status != 200:
        cause, transient = describe_status(status)
        error = OutageError(cause) if status == 407 else _unexplained(cause)
        raise _Fault(error, OUTAGE_PAUSES if transient else ())
    if body is not None:
        raise _Fault(_unexplained(f"an unexpected answer: {body!s:.200}"))
    is_page = response.text.lstrip()[:1] not in ("", "{")
    cause = "Yahoo sent a web page instead of prices" if is_page else "the answer was cut off"
    raise _Fault(OutageError(cause), OUTAGE_PAUSES)


def _broken_connection(error: Exception) -> _Fault:
    if obstacle := describe_obstacle(error):
        return _Fault(OutageError(obstacle))
    status = getattr(getattr(error, "response", None), "status_code", 0)
    if status == 200 or "curl: (18)" in str(error):  # the answer had begun
        cause = "the answer was cut off"
    elif status:
        cause = describe_status(status)[0]
    elif isinstance(error, OSError):
        cause = "there is no connection to Yahoo, or it timed out"
    else:
        cause = f"yfinance could not ask Yahoo ({error!r:.200})"
    return _Fault(OutageError(cause), OUTAGE_PAUSES)


def _rate_limited() -> _Fault:
    return _Fault(OutageError("Yahoo keeps limiting the rate of requests"), RATE_LIMIT_PAUSES)


def _unexplained(reason: str) -> TickerError:
    return TickerError(reason, explained=False)
