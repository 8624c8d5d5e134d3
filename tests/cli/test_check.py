import re

import pytest
from small_study import market_tables, tables, write_grid, write_market, write_study

from factorgrid.cli._check import check
from factorgrid.errors import InputError

FAULTY = {
    "JP": r"7564\.T +2018-10-03 +\+1161%",
    "HK": r"2255\.HK +2022-12-01 +-54%",
    "UK": r"IAG\.L +2020-09-14 +-31%",
}


@pytest.mark.parametrize("region", FAULTY)
def test_the_known_faults_are_listed_for_each_price_file(shared, region):
    report = check(shared / f"data/five-markets/prices/{region}.csv")
    assert re.search(FAULTY[region], report)
    assert "Real crashes are listed too" in report


def test_the_known_faults_are_listed_for_the_study(shared):
    report = check(shared / "data/five-markets/study.yaml")
    assert "1,435 × 124 × 5" in report
    assert "seem" not in report
    for fault in FAULTY.values():
        assert re.search(fault + ".*outside universe", report)


def test_a_file_says_what_it_holds(tmp_path):
    prices, factors, universe = tables()
    prices["East"].to_csv(tmp_path / "prices.csv", sep=";", decimal=",")
    prices["East"].pct_change().to_csv(tmp_path / "returns.csv")
    (100 * factors["East"]).to_csv(tmp_path / "factors.csv")
    universe.to_csv(tmp_path / "universe.csv", index=False)
    for kind in ("prices", "returns", "factors", "universe"):
        assert f"read as {kind}" in check(tmp_path / f"{kind}.csv")
    assert "No gaps" in check(tmp_path / "prices.csv")
    assert f"{factors['East']['SMB'].std():.2%}" in check(tmp_path / "factors.csv")
    assert "read as returns" in check(tmp_path / "factors.csv", kind="returns")


def test_an_ambiguous_file_names_the_option_that_settles_it(tmp_path):
    path = tmp_path / "prices.csv"
    path.write_text("date,A\n01/02/2024,10\n01/02/2024,11\n13/02/2024,12\n")
    with pytest.raises(InputError, match="duplicates"):
        check(path)
    assert "2024-02-01 to 2024-02-13" in check(path, duplicates="last")


def test_a_faulty_universe_is_explained_as_one(tmp_path):
    (tmp_path / "stocks.csv").write_text("region,ticker\nUS,A\n")
    with pytest.raises(InputError, match=r"As universe: .*no industry"):
        check(tmp_path / "stocks.csv")


def test_control_characters_do_not_reach_the_terminal(tmp_path):
    tables()[0]["East"].rename(columns={"E0": "E\x1b[2J0"}).to_csv(tmp_path / "prices.csv")
    assert "\x1b" not in check(tmp_path / "prices.csv")


def test_a_study_is_checked_without_writing_anything(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    prices = tables()[0]
    prices["West"].iloc[80:, 1] /= 100
    prices["West"].iloc[:40, 0] = None
    prices["East"].iloc[30, 2] = -1
    study = write_study(tmp_path, prices)
    files = set(tmp_path.rglob("*"))
    report = check(study)
    assert set(tmp_path.rglob("*")) == files
    assert "simulated" in report.splitlines()[0]
    assert re.search(r"W1 .*-99%.*selected; a factor of 100", report)
    assert re.search(r"dropped, starts too late or ends too early.*: W0", report)
    assert "zero or negative prices: E2 (1)" in report


def test_every_unreadable_file_of_a_study_is_reported(tmp_path):
    study = write_study(tmp_path)
    (tmp_path / "factors0.csv").unlink()
    (tmp_path / "series1.csv").write_text("nothing here")
    with pytest.raises(InputError, match=r"(?s)2 problems.*factors0\.csv.*series1\.csv"):
        check(study)
    with pytest.raises(InputError, match="Reader options"):
        check(study, dayfirst=True)


def test_a_panel_that_cannot_be_built_is_explained_by_the_quality_lists(tmp_path):
    prices = tables()[0]
    prices["West"].iloc[:40, :2] = None
    with pytest.raises(InputError, match=r"(?s)ERROR: Fewer than 3.*listings\): W0 \(2021-03"):
        check(write_study(tmp_path, prices))


def test_the_demo_can_be_checked_before_it_has_run(root, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    report = check(root / "config/demo.yaml")
    assert "1,435 × 140 × 5" in report
    assert "seem" not in report


def test_tickers_named_like_factors_do_not_make_a_file_of_factors(tmp_path):
    path = tmp_path / "us.csv"
    path.write_text("date,RF,A,B\n2023-01-12,.01,-.02,.01\n2023-01-13,-.01,.02,-.03\n")
    assert "read as returns" in check(path)


def test_a_premium_beside_its_rate_is_a_file_of_factors(tmp_path):
    path = tmp_path / "capm.csv"
    rows = (f"2023-{month:02},{(-1) ** month * month / 2},0.21\n" for month in range(1, 13))
    path.write_text("month,premium,risk_free\n" + "".join(rows))
    assert "read as factors" in check(path)


def test_only_a_file_without_dates_is_a_failed_universe(tmp_path):
    path = tmp_path / "x.csv"
    path.write_text("region,ticker\nUS,A\n")
    with pytest.raises(InputError, match=r"(?s)As prices or factors or returns.*As universe"):
        check(path)
    path.write_text("date,A\n2023-01-12,1\n2023-01-13,2x\n")
    with pytest.raises(InputError, match="2x") as caught:
        check(path)
    assert "universe" not in str(caught.value).replace(str(path), "")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"model": {"ranks": [7, 1]}}, "`model`: .*impossible for 6 rows"),
        ({"model": {"ranks": [3, 1], "row_groups": "industry"}}, "2 groups of rows"),
        ({"model": {"lags": 500}}, "use fewer lags"),
        ({"evaluation": {"ranks": [[2, 1], [9, 1]]}}, r"`evaluation\.ranks`: .*impossible"),
    ],
)
def test_impossible_ranks_and_lags_are_caught(tmp_path, settings, message):
    with pytest.raises(InputError, match=message):
        check(write_study(tmp_path, **settings))


def test_an_open_end_goes_with_an_exchanges_calendar(tmp_path):
    assert "to 2021-08-13" in check(write_study(tmp_path, calendar="XNYS", end="9999-12-31"))


def test_a_file_of_returns_is_compounded_as_in_a_run(tmp_path):
    returns = tables()[0]["East"].pct_change()[1:]
    returns.iloc[-9, 0] = -1
    returns.to_csv(tmp_path / "returns.csv")
    report = check(tmp_path / "returns.csv", kind="returns")
    assert re.search(r"E0 .* -100%", report)
    assert "zero or negative" not in report


def test_a_grid_is_checked_under_no_regions_name(tmp_path):
    report = check(write_grid(tmp_path, factors=False))
    assert "× 4 × 2" in report
    assert "region" not in report


def test_listings_and_delistings_are_told_from_gaps(tmp_path):
    prices = market_tables()[0]
    prices.iloc[100, 1:] = None
    report = check(write_market(tmp_path, prices))
    assert "1 series start late (listings): LATE (2021-06-21)" in report
    assert "1 series end early (delistings): GONE (2021-02-26)" in report
    assert "1 series have gaps, with missing sessions: AWAY (40)" in report
    assert "hardly any series has: 2021-05-24 (1)" in report
    assert "carried forward" not in report


def test_a_check_ends_with_its_verdict_and_the_next_step(tmp_path):
    study = write_market(tmp_path)
    assert check(study).splitlines()[-2:] == ["Ready to run.", f"Next: factorgrid run {study}"]
    write_market(tmp_path, region="US", short_industry="trim", stocks_per_industry=4)
    assert "but read the warning above" in check(study).splitlines()[-2]
    (tmp_path / "prices.csv").unlink()
    with pytest.raises(InputError, match=r"Not ready to run: see US: prices\.\nNext: mend"):
        check(study)


def test_every_unused_column_is_listed(tmp_path):
    prices, _, universe = market_tables()
    study = write_market(tmp_path, universe=universe.assign(note="x"), factor_names=["SMB", "HML"])
    lines = prices.melt(var_name="ticker", value_name="close", ignore_index=False).dropna()
    lines.assign(volume=7).to_csv(tmp_path / "prices.csv")
    report = check(study)
    assert re.findall("not used: (.*)", report) == ["'note'", "Mkt-RF, RMW, CMA", "'volume'"]
