"""The French library, FRED and plain URLs, against a server on this machine."""

import hashlib
import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pandas as pd
import pytest
from loopback import HTML, cut_off, factor_table, french_zip, serve, silence
from numpy.testing import assert_allclose
from pandas_datareader import famafrench
from pandas_datareader.fred import FredReader

from factorgrid.data.downloads import _contents as contents
from factorgrid.data.downloads import _transfer as transfer
from factorgrid.data.downloads._cache import entry_of, revision, ticker_entry
from factorgrid.data.downloads._fetch import fetch
from factorgrid.data.readers import read_factors, read_prices
from factorgrid.errors import DataWarning, DownloadError, InputError

SOURCE = {"french": "Japan_3_Factors_Daily"}
PATH = "/ftp/Japan_3_Factors_Daily_CSV.zip"
TABLE = factor_table()
ZIP = french_zip(TABLE)
NEWER = french_zip(factor_table(end="2021-06-30", seed=1), vintage="202406")
CSV = (TABLE / 100).rename_axis("date").to_csv().encode()


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(transfer, "RETRY_PAUSES", (0,))


@pytest.fixture
def server():
    with serve({PATH: ZIP}) as running:
        yield running


@pytest.fixture
def place(server, tmp_path):
    return {"cache": tmp_path / "cache", "french_library": server.url}


def test_the_raw_zip_is_kept_with_its_hash_vintage_and_dates(server, place):
    path, record = fetch(SOURCE, **place, start="2020-01-01", end="2020-12-31")
    assert path.read_bytes() == ZIP
    assert record["sha256"] == hashlib.sha256(ZIP).hexdigest()
    assert record["url"] == server.url + PATH[1:]
    assert record["vintage"] == "202312 Simulated"
    assert (record["first_date"], record["last_date"]) == ("2020-01-01", "2020-12-31")
    assert pd.Timestamp(record["retrieved"]).tz is not None
    assert record["notes"] == []


def test_the_traps_of_pandas_datareader_do_not_reach_the_numbers(server, place):
    old = factor_table("1991-01-01", "1991-12-31")
    old.iloc[3, 1] = -99.99
    server.answers[PATH] = french_zip(old)
    factors = read_factors(fetch(SOURCE, **place).path, ["Mkt-RF", "SMB", "HML"])
    assert factors.index.tolist() == old.index.tolist()
    assert_allclose(factors, old.iloc[:, :3].mask(old == -99.99) / 100)


@pytest.mark.parametrize("body", [french_zip(TABLE, newline="\n"), french_zip(TABLE.head(12))])
def test_files_that_pandas_datareader_cannot_parse_are_fetched(server, place, body):
    server.answers[PATH] = body
    assert_allclose(read_factors(fetch(SOURCE, **place).path)["SMB"][:12], TABLE["SMB"][:12] / 100)


def test_monthly_portfolios_cover_whole_months_and_list_their_tables(server, place):
    table = factor_table("2010-01-01", "2019-12-31", freq="ME")
    tables = {"Value Weighted Returns": table, "Equal Weighted Returns": -table}
    server.answers[PATH] = french_zip(tables, stamp="%Y%m")
    record = fetch(SOURCE, **place, start="2010-01-01", end="2019-12-31").record
    assert (record["tables"], record["notes"]) == (list(tables), [])


def test_real_zips_agree_with_pandas_datareader(shared, tmp_path, monkeypatch):
    zips = sorted((shared / "data/french-library/ftp").iterdir())
    with serve({f"/ftp/{path.name}": path.read_bytes() for path in zips}) as server:
        monkeypatch.setattr(famafrench, "_URL", server.url)
        for name in (path.name.removesuffix("_CSV.zip") for path in zips):
            theirs = famafrench.FamaFrenchReader(name, start="1900-01-01").read()[0]
            path, record = fetch({"french": name}, cache=tmp_path, french_library=server.url)
            ours = read_factors(path, None if "Mom" not in name else ["Mom"])
            assert record["vintage"].startswith("202206")
            assert ours.index.tolist() == theirs.index.to_timestamp().tolist()
            assert_allclose(ours.iloc[:, 0], theirs.iloc[:, 0].mask(lambda x: x == -99.99) / 100)


def test_a_mirror_may_spell_mom_and_daily_its_own_way(server, place):
    server.answers["/ftp/Asia_Mom_Factor_Daily_CSV.zip"] = ZIP
    record = fetch({"french": "Asia_MOM_Factor_daily"}, **place).record
    assert record["url"].endswith("Asia_Mom_Factor_Daily_CSV.zip")


def test_only_a_refresh_asks_again_and_it_keeps_the_old_vintage(server, place):
    before = revision(SOURCE, **place)
    assert not place["cache"].exists()
    path = fetch(SOURCE, **place).path
    fetch(SOURCE, **place, refresh=True)
    assert revision(SOURCE, **place) == before

    server.answers[PATH] = NEWER
    assert fetch(SOURCE, **place).path.read_bytes() == ZIP
    assert len(server.requests) == 2
    assert fetch(SOURCE, **place, refresh=True).record["vintage"] == "202406 Simulated"
    assert revision(SOURCE, **place) != before
    assert [old.read_bytes() for old in (path.parent / "superseded").iterdir()] == [ZIP]


FAULTS = {
    "404": (404, "status 404"),
    "401": (401, "status 401"),
    "503": (503, "status 503"),
    "time-out": (silence, "timed out"),
    "cut off": (cut_off, "cut off"),
    "cut off unannounced": (
        lambda body: cut_off(body, announce=False),
        "complete zip|cut off|read",
    ),
    "html": (HTML, "HTML page"),
    "empty": (b"", "empty"),
    "prose": (b"Too many requests, try again later", "complete zip|cannot be read"),
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("service", ["french", "url"])
def test_a_failed_refresh_never_replaces_a_good_copy(server, place, monkeypatch, service, fault):
    answer, cause = FAULTS[fault]
    source, path, body = SOURCE, PATH, ZIP
    if service == "url":
        source, path, body = {"url": server.url + "f.csv"}, "/f.csv", CSV
    server.answers[path] = [body, answer(body) if fault.startswith("cut") else answer]
    good = fetch(source, **place)
    if fault == "time-out":
        monkeypatch.setattr(transfer, "TIMEOUT", 0.05)
    with pytest.raises(DownloadError, match=f"(?s)({cause}).*cached copy is unchanged"):
        fetch(source, **place, refresh=True)
    assert fetch(source, **place) == good
    assert good.path.read_bytes() == body
    assert not list(good.path.parent.glob("*partial*"))


def test_a_bad_first_download_is_not_cached(server, place):
    server.answers[PATH] = [HTML, ZIP]
    with pytest.raises(DownloadError, match="HTML"):
        fetch(SOURCE, **place)
    assert fetch(SOURCE, **place).path.read_bytes() == ZIP


def test_passing_faults_are_retried_and_a_refusal_is_not(server, place):
    server.answers[PATH] = [503, ZIP, cut_off(ZIP), ZIP, 401]
    fetch(SOURCE, **place)
    fetch(SOURCE, **place, refresh=True)
    with pytest.raises(DownloadError):
        fetch(SOURCE, **place, refresh=True)
    assert len(server.requests) == 5


def test_offline_the_message_says_what_to_get_and_where_to_put_it(tmp_path):
    with serve() as server:
        place = {"cache": tmp_path, "french_library": server.url}
    with pytest.raises(DownloadError, match="no connection") as failure:
        fetch(SOURCE, **place)
    assert server.url + PATH[1:] in str(failure.value)
    target = tmp_path / str(failure.value).rpartition(" as ")[2]

    target.write_bytes(HTML)
    with pytest.raises(DownloadError, match="cannot be used: it is an HTML page"):
        fetch(SOURCE, **place)
    target.write_bytes(ZIP)
    first = revision(SOURCE, **place)
    assert fetch(SOURCE, **place).record["origin"] == "placed by hand"
    assert revision(SOURCE, **place) == first

    target.write_bytes(NEWER)
    second = revision(SOURCE, **place)
    assert fetch(SOURCE, **place).record["last_date"] == "2021-06-30"
    assert revision(SOURCE, **place) == second != first


def test_a_copy_that_falls_short_of_the_window_is_not_used_silently(place):
    with pytest.warns(DataWarning, match="ends on 2020-12-31.*--refresh"):
        assert fetch(SOURCE, **place, end="2021-06-30").record["notes"]
    with pytest.warns(DataWarning, match="starts on 2020-01-01"):
        fetch(SOURCE, **place, start="2019-01-01")


def test_mirrors_are_not_confused(place):
    with serve({PATH: NEWER}) as other:
        mirrored = fetch(SOURCE, cache=place["cache"], french_library=other.url.rstrip("/"))
    assert fetch(SOURCE, **place).path.read_bytes() == ZIP
    assert mirrored.path.read_bytes() == NEWER
    assert not entry_of(SOURCE, place["cache"]).path.exists()


def test_concurrent_jobs_download_a_file_once(server, place):
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda _: fetch(SOURCE, **place), range(4)))
    assert server.requests == [PATH]
    assert {result.record["origin"] for result in results} == {"download"}


@pytest.mark.parametrize("gap", [".", ""])
def test_fred_gives_its_whole_history_with_gaps_as_missing(server, place, monkeypatch, gap):
    monkeypatch.setattr(FredReader, "url", server.url + "fredgraph.csv")
    body = f"observation_date,DEXJPUS\n1995-01-03,100.5\n1995-01-04,{gap}\n1995-01-05,101.25\n"
    server.answers["/fredgraph.csv?id=DEXJPUS"] = [body.encode(), HTML]
    rates = read_prices(fetch({"fred": "dexjpus"}, **place).path).dropna()
    assert rates.iloc[:, 0].tolist() == [100.5, 101.25]
    with pytest.raises(DownloadError, match="HTML"):
        fetch({"fred": "DEXJPUS"}, **place, refresh=True)


def test_a_url_is_read_with_its_sources_options(server, place):
    source = {"url": server.url + "p.csv"}
    server.answers["/p.csv"] = b"date,A\n01/02/2020,10\n02/02/2020,11\n03/02/2020,12\n"
    assert fetch(source | {"dayfirst": True}, **place).record["last_date"] == "2020-02-03"
    with pytest.raises(DownloadError, match=r"cannot be read \(the file"):
        fetch(source | {"encoding": "utf-16"}, **place, refresh=True)


def test_secrets_in_a_url_stay_out_of_records_and_messages(server, place):
    source = {"url": server.url.replace("//", "//me:hunter2@") + "f.csv?v=1&api_key=hunter2"}
    server.answers["/f.csv?v=1&api_key=hunter2"] = [CSV, 401]
    assert "hunter2" not in str(fetch(source, **place))
    with pytest.raises(DownloadError, match=r"v=1&api_key=\*\*\*") as failure:
        fetch(source, **place, refresh=True)
    assert "hunter2" not in str(failure.value)


@pytest.mark.parametrize(
    "source", [{"french": "../../x"}, {"fred": "../x"}, {"url": "http://127.0.0.1/..%2f..%2fx"}]
)
def test_names_stay_inside_the_cache(tmp_path, source):
    assert entry_of(source, tmp_path).path.resolve().is_relative_to(tmp_path.resolve())


@pytest.mark.parametrize(
    ("module", "limit"), [(transfer, "SIZE_LIMIT"), (contents, "UNPACKED_LIMIT")]
)
def test_oversized_files_are_refused(place, monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 100)
    with pytest.raises(DownloadError, match="100 bytes"):
        fetch(SOURCE, **place)


def test_a_damaged_record_is_rebuilt_and_a_newer_format_refused(place):
    path, record = fetch(SOURCE, **place)
    record_path = path.with_name(path.name + ".json")
    record_path.write_text("{")
    assert fetch(SOURCE, **place).record["sha256"] == record["sha256"]
    record_path.write_text(json.dumps(record | {"format_version": 99}))
    with pytest.raises(InputError, match="format version 99"):
        fetch(SOURCE, **place)


def test_a_missing_local_file_comes_with_its_hint(tmp_path):
    with pytest.raises(InputError, match=r"does not exist\. Ask Ann"):
        fetch({"file": tmp_path / "x.csv", "hint": "Ask Ann"}, cache=tmp_path)


def test_planning_imports_no_heavy_package():
    code = "import sys, factorgrid.data.downloads.cache; sys.exit('numpy' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("name", ["CON.DE", "prn", "Aux.L", "COM1"])
def test_the_cache_avoids_names_that_windows_reserves(tmp_path, name):
    entries = [
        entry_of({"url": f"http://127.0.0.1/{name}.csv"}, tmp_path),
        entry_of({"fred": name}, tmp_path),
        ticker_entry(name, tmp_path),
    ]
    assert {entry.path.name.upper() for entry in entries} == {f"_{name.upper()}.CSV"}
    assert ticker_entry("CONE", tmp_path).path.name == "CONE.csv"
    assert ticker_entry(f"_{name}", tmp_path) != entries[-1]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot have such a cache")
def test_a_cache_that_has_a_reserved_name_still_serves(server, place):
    source = {"url": server.url + "CON.DE.csv"}
    server.answers["/CON.DE.csv"] = [CSV, 404]
    path, record = fetch(source, **place)
    for file in list(path.parent.glob("_CON*")):
        file.rename(file.with_name(file.name[1:]))
    assert fetch(source, **place) == (path.with_name("CON.DE.csv"), record)


def busy(retry_after):
    def answer(handler):
        handler.send_response(429)
        handler.send_header("Retry-After", retry_after)
        handler.end_headers()

    return answer


@pytest.mark.parametrize(
    ("header", "seconds"),
    [("7", 7), ("Thu, 01 Jan 1970 00:01:30 GMT", 30), ("soon", 0), ("-5", 0)],
)
def test_retry_after_is_heeded(server, place, monkeypatch, header, seconds):
    pauses = []
    monkeypatch.setattr(transfer, "time", SimpleNamespace(sleep=pauses.append, time=lambda: 60))
    server.answers[PATH] = [busy(header), ZIP]

    assert fetch(SOURCE, **place).path.read_bytes() == ZIP
    assert pauses == [seconds]


def test_a_long_wait_is_reported_and_not_asked_again(server, place):
    server.answers[PATH] = busy("3600")
    with pytest.raises(DownloadError, match="asks to wait 60 minutes"):
        fetch(SOURCE, **place)
    assert server.requests == [PATH]
