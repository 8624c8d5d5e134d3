"""Certificates, proxies and cut-off bodies, met by the real clients on this machine."""

import shutil
import subprocess

import pytest
from curl_cffi import requests as curl
from fake_yahoo import FakeYahoo
from loopback import cut_off, serve

from factorgrid.data.downloads._fetch import fetch
from factorgrid.errors import DownloadError


@pytest.fixture(autouse=True)
def without_this_machines_proxy(monkeypatch):
    for name in ("http_proxy", "https_proxy", "all_proxy", "no_proxy"):
        monkeypatch.delenv(name, raising=False)
        monkeypatch.delenv(name.upper(), raising=False)


@pytest.fixture(params=["url", "yahoo"])
def download(request, monkeypatch, tmp_path):
    """Fetch an address as a file, or give Yahoo's client the error that curl meets there."""

    def download(url):
        if request.param == "url":
            return fetch({"url": url}, cache=tmp_path)
        with pytest.raises(curl.exceptions.RequestException) as met:
            curl.get(url)
        FakeYahoo().install(monkeypatch.setattr, tmp_path / "yfinance").outage = met.value
        return fetch({"yahoo": True}, cache=tmp_path, tickers=["AAPL"])

    monkeypatch.setattr("factorgrid.data.downloads._transfer.RETRY_PAUSES", ())
    return download


def test_an_untrusted_certificate_is_named(download, tmp_path):
    if not shutil.which("openssl"):
        pytest.skip("needs openssl to make a certificate")
    pem = tmp_path / "self-signed.pem"
    make = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=127.0.0.1"]
    subprocess.run([*make, "-keyout", pem, "-out", pem], check=True, capture_output=True)
    with serve(certificate=pem) as server, pytest.raises(DownloadError, match="is not trusted"):
        download(server.url + "f.csv")


@pytest.mark.parametrize(("status", "cause"), [(407, "wants a login"), (403, "refuses .* 403")])
def test_a_proxys_refusal_is_named_without_its_password(download, monkeypatch, status, cause):
    with serve({"CONNECT": status}) as proxy:
        monkeypatch.setenv("https_proxy", proxy.url.replace("//", "//me:hunter2@"))
        with pytest.raises(DownloadError, match=f"the proxy {cause}") as failure:
            download(proxy.url.replace("http", "https") + "f.csv")
    assert "hunter2" not in str(failure.value)


def test_a_proxy_that_is_down_is_named(download, monkeypatch):
    with serve() as proxy:
        monkeypatch.setenv("https_proxy", proxy.url)
    with pytest.raises(DownloadError, match="the proxy cannot be reached"):
        download(proxy.url.replace("http", "https") + "f.csv")


def test_a_cut_off_body_is_called_so(download):
    with (
        serve({"/f.csv": cut_off(b"0123456789" * 10)}) as server,
        pytest.raises(DownloadError, match="was cut off"),
    ):
        download(server.url + "f.csv")
