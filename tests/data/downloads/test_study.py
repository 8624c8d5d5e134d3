"""`factorgrid download`, and the shipped studies' files."""

import pandas as pd
import pytest
from fake_yahoo import FakeYahoo
from loopback import factor_table, french_zip, serve

from factorgrid.cli._check import check
from factorgrid.data.downloads._study import download_study
from factorgrid.errors import DownloadError, InputError
from factorgrid.study._settings import load_study

STUDY = """
start: 2020-02-01
end: 2020-11-30
cache: cache
french_library: {url}
universe: universe.csv
stocks_per_industry: 2
regions:
  US: {{prices: {{yahoo: true}}, factors: {{french: One}}}}
  JP: {{prices: {{yahoo: true}}, factors: {{french: Two}}}}
"""


@pytest.fixture
def yahoo(monkeypatch, tmp_path):
    return FakeYahoo().install(monkeypatch.setattr, tmp_path / "yfinance")


@pytest.fixture
def server(monkeypatch, tmp_path):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    rows = [
        "region,ticker,industry",
        "US,A,Oil",
        "US,B,Oil",
        "US,C,Oil",
        "jp,1.T,Oil",
        "jp,2.T,Oil",
    ]
    (tmp_path / "universe.csv").write_text("\n".join(rows))
    with serve() as running:
        (tmp_path / "study.yaml").write_text(STUDY.format(url=running.url))
        yield running


def test_all_failures_come_at_once_and_before_yahoo_starts(server, yahoo, tmp_path):
    with pytest.raises(DownloadError, match=r"(?s)US factors: .*One_CSV.*JP factors: .*Two_CSV"):
        download_study(load_study(tmp_path / "study.yaml"))
    with pytest.raises(InputError, match=r"(?s)2 problems.*Not checked: Yahoo"):
        check(tmp_path / "study.yaml")
    assert yahoo.price_requests == []


def test_the_summary_gives_vintages_failures_and_changes(server, yahoo, tmp_path):
    study = load_study(tmp_path / "study.yaml")
    server.answers |= {
        f"/ftp/{name}_CSV.zip": french_zip(factor_table()) for name in ("One", "Two")
    }
    yahoo.unknown = {"A"}
    summary = download_study(study)
    assert "US factors: One, 2020-01-01 to 2020-12-31, vintage 202312" in summary
    assert "A (unknown to Yahoo" in summary
    assert "CHANGED" not in summary
    assert "dropped, not in the price file: A" in check(tmp_path / "study.yaml")

    server.answers["/ftp/Two_CSV.zip"] = french_zip(factor_table(seed=1), vintage="202406")
    changed = [line for line in download_study(study, True).splitlines() if "CHANGED" in line]
    assert [line[:15] for line in changed] == ["JP factors: Two"]


def test_the_shipped_universe_is_as_its_readme_says(root):
    universe = pd.read_csv(root / "data/universe.csv", dtype=str, keep_default_na=False)
    spelling = {
        "CNM": r"6\d{5}\.SS|[03]\d{5}\.SZ",
        "HK": r"\d{4}\.HK",
        "US": r"[A-Z]+(-[A-Z])?",
        "UK": r"[A-Z]+\.L",
        "JP": r"\d{4}\.T",
    }
    assert list(universe.columns) == ["region", "ticker", "name", "industry", "currency", "note"]
    assert list(load_study(root / "config/stocks.yaml")["regions"]) == list(spelling)
    assert universe["ticker"].is_unique
    for region, stocks in universe[universe["note"] == ""].groupby("region"):
        assert stocks["ticker"].str.fullmatch(spelling[region]).all()
    assert universe["currency"].eq("EUR").equals(universe["note"] == "continental stand-in")
    counts = pd.crosstab(universe["industry"], universe["region"])
    assert counts.shape == (14, 5)
    readme = (root / "data/README.md").read_text(encoding="utf-8")
    assert f"{len(universe)} stocks" in readme
    assert f"at most {counts.min(axis=1).clip(upper=10).sum()} rows" in readme
