"""What _yahoo_client.py assumes of yfinance's insides."""

import inspect

import pytest

yfinance = pytest.importorskip("yfinance")

CHANGED = "yfinance has changed something that data/downloads/_yahoo_client.py relies on"


def test_a_tickers_history_still_asks_through_its_transport(tmp_path, monkeypatch):
    from fake_yahoo import FakeYahoo

    yahoo, asked = FakeYahoo(), []
    for method in ("get", "cache_get"):
        known = inspect.signature(getattr(yfinance.data.YfData, method)).parameters
        assert {"url", "params", "timeout"} <= set(known), CHANGED
    yahoo.install(monkeypatch.setattr, tmp_path)
    stock = yfinance.Ticker("AAPL")
    assert hasattr(stock, "_data"), CHANGED

    class Spy:
        def get(self, url, params=None, timeout=None):
            asked.append(params)
            return yahoo.answer(url, params)

        cache_get = get

    stock._data = Spy()
    stock.history(start="2020-01-01", end="2020-02-01")
    assert len([p for p in asked if "period1" in p]) == len(yahoo.price_requests) == 1, CHANGED
