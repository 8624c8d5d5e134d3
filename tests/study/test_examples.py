"""The shipped studies that download everything, against a local mirror and a patched Yahoo."""

import pandas as pd
import pytest
from fake_yahoo import FakeYahoo
from loopback import factor_table, french_zip, serve
from numpy.testing import assert_allclose

import factorgrid as fg
from factorgrid.cli import main
from factorgrid.data import raw_values

THREE = [f"{region}_3_Factors_Daily" for region in ("Asia_Pacific_ex_Japan", "Europe", "Japan")]
THREE.append("F-F_Research_Data_Factors_daily")


@pytest.mark.slow
@pytest.mark.filterwarnings("error::factorgrid.DataWarning")
@pytest.mark.parametrize(
    ("name", "shape", "factors"), [("market", (14, 1), 5), ("four-regions", (14, 4), 3)]
)
def test_an_example_needs_no_file_fetched_by_hand(tmp_path, monkeypatch, name, shape, factors):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    yahoo = FakeYahoo("2017-12-01", "2023-12-31").install(monkeypatch.setattr, tmp_path / "yahoo")
    assert main(["init", "study.yaml", "--example", name]) == 0
    universe = pd.read_csv("data/universe.csv").groupby(["region", "industry"]).head(1)
    universe.to_csv("data/universe.csv", index=False)  # few tickers, to be quick

    three = factor_table("2017-12-01", "2023-12-31")
    more = factor_table("2017-12-01", "2023-12-31", seed=1)
    answers = {f"/ftp/{data_set}_CSV.zip": french_zip(three) for data_set in THREE}
    five = french_zip(three.assign(RMW=more["SMB"], CMA=more["HML"]))
    with serve(answers | {"/ftp/F-F_Research_Data_5_Factors_2x3_daily_CSV.zip": five}) as server:
        overrides = {"french_library": server.url, "stocks_per_industry": "all"}
        panel = fg.build_panel(fg.load_study("study.yaml", overrides=overrides))

    assert (panel["returns"].shape[1:], panel.sizes["factor"]) == (shape, factors)
    returns = raw_values(panel)[0][:, 0, 0].to_series()
    expected = yahoo.adjusted(panel["ticker"][0, 0].item()).pct_change()[returns.index]
    assert_allclose(returns, expected - 1e-4 * panel.attrs["excess_returns"], atol=1e-12)
