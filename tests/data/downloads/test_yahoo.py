"""The Yahoo route, through the real yfinance on a patched transport."""

import json
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
import yfinance
from fake_yahoo import FakeYahoo, Response
from loopback import HTML
from numpy.testing import assert_allclose
from yfinance.data import YfData
from yfinance.exceptions import YFRateLimitError

from factorgrid.data._sources import load_prices
from factorgrid.data.downloads import _yahoo_client as yahoo_client
from factorgrid.data.downloads._cache import revision
from factorgrid.data.downloads._fetch import fetch
from factorgrid.data.readers import read_prices
from factorgrid.errors import DataWarning, DownloadError, InputError
from factorgrid.pipeline._provenance import provenance
from factorgrid.pipeline._steps.plan import STEPS, Plan
from factorgrid.study import load_study

SOURCE = {"yahoo": True}
TICKERS = ["MSFT", "AAPL", "LOW"]
LEAD_IN = "2019-12-19"  # two weeks before the usual start
OFFLINE = ConnectionError("Could not resolve host")
UNAUTHORIZED = {"finance": {"result": None, "error": {"code": "Unauthorized"}}}
INTERNAL_ERROR = {"chart": {"result": None, "error": {"code": "Internal Server Error"}}}
PASSING_FAULTS = {
    "500": Response(INTERNAL_ERROR, 500),
    "error in a 200": INTERNAL_ERROR,
    "503 page": Response(HTML.decode(), 503),
    "404 page": Response(HTML.decode(), 404),
    "locked out": Response(UNAUTHORIZED, 401),
    "cut off": '{"chart": {"result": [{"meta": {"curr',
    "no result": {"chart": {"result": None, "error": None}},
}
REMEMBERING_GET = YfData.cache_get


@pytest.fixture
def yahoo(monkeypatch, tmp_path):
    return FakeYahoo().install(monkeypatch.setattr, tmp_path / "yfinance")


@pytest.fixture
def get(yahoo, tmp_path):
    def get(tickers=TICKERS, start="2020-01-02", end="2020-06-30", **options):
        return fetch(SOURCE, cache=tmp_path, tickers=tickers, start=start, end=end, **options)

    get.revision = lambda tickers=TICKERS: revision(SOURCE, cache=tmp_path, tickers=tickers)
    return get


@pytest.mark.filterwarnings("ignore:Most tickers")
def test_adjusted_closes_come_on_local_dates_with_both_ends_included(yahoo, get):
    symbols = {"7203.T": "7203.T", "BHP.AX": "BHP.AX", "LOW": "LOW", "NA": "NA"}
    symbols |= {"600519.SH": "600519.SS", "00700.HK": "0700.HK"}
    prices = read_prices(get(list(symbols)).path)
    assert list(prices.columns) == list(symbols)
    assert prices.index.tolist() == pd.bdate_range(LEAD_IN, "2020-06-30").tolist()
    for ticker, symbol in symbols.items():
        assert_allclose(prices[ticker], yahoo.adjusted(symbol)[prices.index], rtol=1e-12)
    assert yahoo.pauses == [yahoo_client.PACE] * len(symbols)


def test_failed_tickers_are_listed_and_a_rerun_needs_no_network(yahoo, get):
    yahoo.unknown = {"AAPL"}
    tickers = [*TICKERS, "../x?y"]
    with pytest.warns(DataWarning, match=r"2 of 4 tickers: AAPL \(unknown to Yahoo"):
        first = get(tickers)
    assert list(first.record["failed"]) == ["AAPL", "../x?y"]
    assert list(read_prices(first.path).columns) == ["MSFT", "LOW"]
    assert get.revision() == 0

    yahoo.outage, yahoo.unknown = OFFLINE, set()
    with pytest.warns(DataWarning):
        assert get(tickers) == first
    yahoo.outage = None
    assert get(retry_failed=True).record["failed"] == {}
    assert yahoo.price_requests == ["MSFT", "LOW", "AAPL"]
    assert get.revision() != 0


def test_a_refresh_of_a_variants_own_ticker_reruns_that_variant_alone(yahoo, get, tmp_path):
    for name, tickers in ("own", TICKERS[:2]), ("other", TICKERS):
        pd.DataFrame({"ticker": tickers, "industry": "All"}).to_csv(tmp_path / f"{name}.csv")
    (tmp_path / "empty.csv").touch()
    (tmp_path / "study.yaml").write_text(
        "market: {prices: {yahoo: true}}\nuniverse: own.csv\ncache: .\n"
        "variants: {wider: {universe: other.csv}, broken: {universe: empty.csv}}"
    )

    def settings():
        plan, step = Plan(load_study(tmp_path / "study.yaml")), STEPS["fit_variant"]
        return {part: plan.settings(step, part) for part in plan.parts(step)}

    get()
    before, yahoo.scale = settings(), 2.0
    get(TICKERS[2:], refresh=True)
    assert [part for part, now in settings().items() if now != before[part]] == ["wider"]


def test_retry_after_is_heeded_or_reported(yahoo, get):
    yahoo.faults["AAPL"] = [Response("", 503, {"Retry-After": "45"})]
    assert get().record["tickers"] == 3
    assert max(yahoo.pauses) == 45

    yahoo.outage = Response("", 503, {"Retry-After": "3600"})
    with pytest.raises(DownloadError, match="wait 3,600 s"):
        get(["IBM"])
    assert max(yahoo.pauses) == 45


def test_an_isin_that_yahoo_cannot_resolve_is_one_failed_ticker(yahoo, get, monkeypatch):
    monkeypatch.setattr("yfinance.utils.get_ticker_by_isin", lambda isin: "")
    with pytest.warns(DataWarning, match=r"US0000000002 \(an ISIN that Yahoo does not find"):
        assert get([*TICKERS, "US0000000002"]).record["tickers"] == 3


def test_a_rate_limit_is_waited_out(yahoo, get):
    yahoo.faults["AAPL"] = [YFRateLimitError(), YFRateLimitError()]
    assert get().record["tickers"] == 3
    assert [pause for pause in yahoo.pauses if pause != yahoo_client.PACE] == [15, 60]


@pytest.mark.parametrize(
    ("fault", "cause"),
    [(YFRateLimitError(), "rate"), (OFFLINE, "no connection"), (HTML.decode(), "web page")],
)
def test_an_outage_stops_the_download_and_the_next_run_resumes(yahoo, get, fault, cause):
    yahoo.faults["AAPL"] = [fault] * 9
    with pytest.raises(DownloadError, match=f"{cause}.*1 of the 3 .*resumes"):
        get()
    yahoo.faults.clear()
    assert get().record["failed"] == {}
    assert yahoo.price_requests == TICKERS


def test_a_retry_is_not_answered_from_yfinances_memory(yahoo, get, monkeypatch):
    monkeypatch.setattr(YfData, "cache_get", REMEMBERING_GET)  # it calls the patched `get`
    yahoo.faults["AAPL"] = [HTML.decode()]
    assert get().record["tickers"] == 3


def test_being_locked_out_is_not_blamed_on_the_tickers(yahoo, get):
    tickers = list("ABCDEF")
    yahoo.faults = {ticker: [UNAUTHORIZED] for ticker in "BCDE"}
    with pytest.raises(DownloadError, match=r"4 tickers in a row.* 1 of the 6"):
        get(tickers)
    assert get(tickers).record["failed"] == {}


def test_an_interrupted_refresh_resumes_and_changes_the_revision(yahoo, get):
    before = read_prices(get().path)
    get(refresh=True)
    assert get.revision() == 0
    yahoo.scale, yahoo.price_requests = 0.9, []
    yahoo.faults["AAPL"] = [KeyboardInterrupt()]
    with pytest.raises(KeyboardInterrupt):
        get(refresh=True)
    assert_allclose(read_prices(get(refresh=True).path), 0.9 * before)
    assert yahoo.price_requests == TICKERS
    assert get.revision() != 0


def test_a_refresh_that_brings_less_keeps_the_good_copies(yahoo, get):
    good = get()
    yahoo.unknown, yahoo.days = {"AAPL"}, yahoo.days[yahoo.days > "2020-05-01"]
    with pytest.warns(DataWarning, match="MSFT, AAPL, LOW; their cached prices stay"):
        assert get(refresh=True) == good


def test_a_wider_window_is_fetched_whole_and_a_narrower_one_is_not_fetched(yahoo, get):
    get()
    yahoo.outage = OFFLINE
    assert len(read_prices(get(start="2020-06-15").path)) == 22
    with pytest.raises(DownloadError, match="no connection"):
        get(end="2020-12-31")
    # A dividend since then has rescaled all adjusted prices: old and new must not be spliced.
    yahoo.outage, yahoo.scale = None, 0.5
    wider = read_prices(get(end="2020-12-31").path)
    assert_allclose(wider["AAPL"], yahoo.adjusted("AAPL")[LEAD_IN:"2020-12-31"])
    assert get.revision() == 0


def test_an_open_window_takes_all_history(yahoo, get):
    assert len(read_prices(get(start=None, end=None).path)) == len(yahoo.days)


def test_prices_cached_before_the_window_ended_are_not_used_silently(get):
    with pytest.warns(DataWarning, match="stop before the study's end, 2099-01-01"):
        get(end="2099-01-01")


def test_a_file_placed_where_the_message_says_is_used(yahoo, get, tmp_path):
    yahoo.outage = OFFLINE
    with pytest.raises(DownloadError) as failure:
        get(["AAPL"])
    table = pd.DataFrame({"Close": 1.0, "Adj Close": yahoo.adjusted("AAPL")}).rename_axis("Date")
    table.to_csv(tmp_path / str(failure.value).rpartition(" as ")[2])
    path, record = get(["AAPL"])
    assert_allclose(read_prices(path)["AAPL"], table["Adj Close"][LEAD_IN:"2020-06-30"])
    assert record["placed_by_hand"] == ["AAPL"]
    with pytest.warns(DataWarning, match="AAPL.*stop before"):
        get(["AAPL"], end="2022-06-30")


def test_concurrent_jobs_ask_for_each_ticker_once(yahoo, get):
    with ThreadPoolExecutor(3) as pool:
        assert len({result.path for result in pool.map(lambda _: get(), range(3))}) == 1
    assert sorted(yahoo.price_requests) == sorted(TICKERS)


def test_mixed_currencies_are_pointed_out(get):
    with pytest.warns(DataWarning, match=r"USD, but not SHEL.L \(GBp\)"):
        get([*TICKERS, "SHEL.L"])


def test_no_prices_at_all_is_an_error_that_is_not_remembered(yahoo, get):
    yahoo.unknown = set(TICKERS)
    with pytest.raises(DownloadError, match="none of the 3 tickers"):
        get()
    yahoo.unknown = set()
    assert get().record["tickers"] == 3
    with pytest.raises(InputError, match="universe"):
        get([])


@pytest.mark.parametrize("fault", PASSING_FAULTS)
@pytest.mark.parametrize("struck", [slice(2, 3), slice(2, None)], ids=["one", "the rest"])
def test_a_passing_fault_is_never_remembered_and_never_shrinks_the_sample(
    yahoo, get, fault, struck
):
    tickers = list("ABCDEFG")
    yahoo.faults = {ticker: [PASSING_FAULTS[fault]] * 9 for ticker in tickers[struck]}
    with pytest.raises(DownloadError, match="resumes") as failure:
        get(tickers)
    assert "delisted" not in str(failure.value)
    yahoo.faults.clear()
    assert list(read_prices(get(tickers).path)) == tickers
    assert sorted(yahoo.price_requests) == tickers


@pytest.mark.parametrize("fault", ["500", "cut off"])
@pytest.mark.parametrize("sound_answers", [0, 1], ids=["time zone", "prices"])
def test_a_passing_fault_is_retried(yahoo, get, fault, sound_answers):
    yahoo.faults["AAPL"] = [None] * sound_answers + [PASSING_FAULTS[fault]]
    assert get().record["tickers"] == 3


def test_an_empty_answer_is_asked_for_again_and_yahoos_own_no_is_not(yahoo, get):
    empty = {"chart": {"result": [yahoo.chart("AAPL", {})], "error": None}}
    error = {"code": "Bad Request", "description": "Data doesn't exist for startDate = 1"}
    yahoo.faults = {
        "AAPL": [None, empty],
        "LOW": [None, Response({"chart": {"result": None, "error": error}}, 400)],
    }
    with pytest.warns(DataWarning, match="2 of 3 tickers"):
        get()
    with pytest.warns(DataWarning, match="1 of 3 tickers: LOW"):
        get()


def test_a_released_cache_opens_offline_and_its_failures_are_asked_for_again(
    yahoo, get, root, tmp_path
):
    """Release 0.1.0 wrote it while AAPL met status 500, and GONE was unknown."""
    shutil.copytree(root / "tests/stored/cache-1", tmp_path, dirs_exist_ok=True)
    asked = {"tickers": ["MSFT", "AAPL", "GONE"], "end": "2020-01-10"}
    yahoo.outage = OFFLINE
    with pytest.warns(DataWarning) as caught:
        prices = read_prices(get(**asked).path)
    assert "could not be asked again" in str(caught[0].message)
    assert_allclose(prices["MSFT"], yahoo.adjusted("MSFT")[LEAD_IN:"2020-01-10"])
    assert get.revision() == 0

    yahoo.outage, yahoo.unknown = None, {"GONE"}
    with pytest.warns(DataWarning, match="1 of 3 tickers: GONE"):
        mended = get(**asked)
    assert yahoo.price_requests == ["AAPL"]
    assert get.revision() != 0
    yahoo.outage = KeyboardInterrupt()  # at any further request
    with pytest.warns(DataWarning, match="1 of 3 tickers: GONE"):
        assert get(**asked) == mended


def test_repaired_prices_are_recorded_and_kept_apart(yahoo, get, tmp_path):
    pytest.importorskip("sklearn")
    day = pd.Timestamp("2020-03-11")
    yahoo.slips["AAPL"], true = day, yahoo.adjusted("AAPL")[day]
    study = {"cache": tmp_path, "french_library": None, "start": "2020-01-02", "end": "2020-06-30"}

    def load(**options):
        prices = load_prices("US", "prices", SOURCE | options, study, TICKERS)
        facts = {"study": "s", "simulated": True, "universe": None}
        recorded = json.dumps(provenance(facts, {"prices": {"US": prices}}))
        return prices.loc[day, "AAPL"], json.loads(recorded)["inputs"][0]

    for _ in ("downloaded", "cached"):
        price, record = load()
        assert (price, record["repair"]) == (pytest.approx(100 * true), False)
        price, record = load(repair=True)
        assert (price, record["repair"]) == (pytest.approx(true), True)
        assert record["repaired_days"] == {"AAPL": 1}
        yahoo.outage = OFFLINE

    yahoo.outage, yahoo.scale = None, 0.9
    get(refresh=True)
    assert get.revision() != 0
    assert revision(SOURCE | {"repair": True}, cache=tmp_path, tickers=TICKERS) == 0


def test_a_yfinance_that_is_too_old_is_named(get, monkeypatch):
    monkeypatch.setattr(yfinance, "__version__", "0.2.40")
    with pytest.raises(DownloadError, match=r"0\.2\.66 or newer, and this is 0\.2\.40"):
        get()


def test_a_missing_extra_is_named(get, monkeypatch):
    monkeypatch.setitem(sys.modules, "yfinance", None)
    with pytest.raises(DownloadError, match=r"factorgrid\[yahoo\]"):
        get()
