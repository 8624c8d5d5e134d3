"""A stand-in for Yahoo's chart service, put under the real yfinance in place of its transport.

yfinance talks through curl_cffi, so patching sockets or requests would not contain it.
"""

import json
import zlib
from types import SimpleNamespace

import numpy as np
import pandas as pd
import yfinance
from yfinance.data import YfData

from factorgrid.data.downloads import _yahoo_client as yahoo_client

# By suffix: time zone, opening hour and currency. Sydney opens on the day before in UTC.
MARKETS = {
    "SS": ("Asia/Shanghai", 9.5, "CNY"),
    "SZ": ("Asia/Shanghai", 9.5, "CNY"),
    "HK": ("Asia/Hong_Kong", 9.5, "HKD"),
    "T": ("Asia/Tokyo", 9, "JPY"),
    "AX": ("Australia/Sydney", 10, "AUD"),
    "L": ("Europe/London", 8, "GBp"),
    "": ("America/New_York", 9.5, "USD"),
}
NOT_FOUND = {"code": "Not Found", "description": "No data found, symbol may be delisted"}


class Response:
    def __init__(self, body, status_code=200, headers=None):
        self.status_code, self.headers = status_code, headers or {}
        self.text = body if isinstance(body, str) else json.dumps(body)

    def json(self):
        return json.loads(self.text)


class FakeYahoo:
    """Made-up prices for any symbol. `faults` maps a symbol to its next answers or exceptions."""

    def __init__(self, start="2019-01-01", end="2021-12-31"):
        self.days = pd.bdate_range(start, end)
        self.unknown, self.faults, self.scale = set(), {}, 1.0
        self.slips = {}  # by symbol, a day that is quoted in cents
        self.outage = None  # an answer or an exception for every request
        self.price_requests, self.pauses = [], []

    def install(self, patch, folder):
        """Take over yfinance's transport; `patch` is setattr or monkeypatch.setattr."""

        def get(data, url, params=None, timeout=None):
            return self.answer(url, params)

        def refuse(*args, **kwargs):
            raise AssertionError("a request escaped the patched transport")

        patch(YfData, "get", get)
        patch(YfData, "cache_get", get)
        patch(YfData, "get_raw_json", lambda *args, **kwargs: {"quoteResponse": {"result": []}})
        patch(YfData, "_make_request", refuse)
        patch(yahoo_client, "sleep", self.pauses.append)
        # Otherwise the number of requests would depend on the tests that ran before.
        forgetful = SimpleNamespace(lookup=lambda _: None, store=lambda *_: None)
        patch(yfinance.cache, "get_tz_cache", lambda: forgetful)
        yfinance.set_tz_cache_location(str(folder))
        return self

    def adjusted(self, symbol):
        steps = np.random.default_rng(zlib.crc32(symbol.encode())).normal(0, 0.01, len(self.days))
        return pd.Series(50 * self.scale * np.exp(steps.cumsum()), self.days)

    def answer(self, url, params):
        symbol = url.rpartition("/")[2]
        fault = self.faults[symbol].pop(0) if self.faults.get(symbol) else self.outage
        if isinstance(fault, BaseException):
            raise fault
        if fault is not None:
            return fault if isinstance(fault, Response) else Response(fault)
        if symbol in self.unknown:
            return Response({"chart": {"result": None, "error": NOT_FOUND}}, 404)
        if params.get("interval") != "1d":  # which a repair asks for
            error = {"code": "Unprocessable Entity", "description": "data not available"}
            return Response({"chart": {"result": None, "error": error}}, 422)
        if "period1" in params:
            self.price_requests.append(symbol)
        return Response({"chart": {"result": [self.chart(symbol, params)], "error": None}})

    def chart(self, symbol, params):
        zone, opening, currency = MARKETS[symbol.partition(".")[2]]
        stamps = (self.days + pd.Timedelta(hours=opening)).tz_localize(zone).as_unit("s").asi8
        asked = (stamps >= params.get("period1", 0)) & (stamps < params.get("period2", 0))
        unit = np.where(self.days == self.slips.get(symbol), 100, 1)[asked]
        adjusted = self.adjusted(symbol).to_numpy()[asked] * unit
        quote = dict.fromkeys(["open", "high", "low", "close"], (adjusted + 7 * unit).tolist())
        meta = {"exchangeTimezoneName": zone, "currency": currency, "instrumentType": "EQUITY"}
        if not asked.any():
            return {"meta": meta, "indicators": {"quote": [{}], "adjclose": [{}]}}
        indicators = {
            "quote": [quote | {"volume": [100] * len(adjusted)}],
            "adjclose": [{"adjclose": adjusted.tolist()}],
        }
        return {"meta": meta, "timestamp": stamps[asked].tolist(), "indicators": indicators}
