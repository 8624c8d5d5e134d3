"""A study of raw prices: what it changes, and what its report says."""

import numpy as np
import pandas as pd
import pytest
import yaml
from numpy.testing import assert_allclose
from small_study import DAYS, market_tables, tables, write_market, write_study

import factorgrid as fg

pytestmark = pytest.mark.filterwarnings("ignore::factorgrid.DataWarning")

PRICES, FACTORS, _ = market_tables()
RAW = PRICES.assign(TWIN=2 * PRICES["S1"])
RAW.loc[DAYS[-10], "S0"] *= 100
RAW.loc[DAYS[60] :, "S2"] /= 10
RAW.loc[DAYS[40] : DAYS[70], "S3"] = RAW.at[DAYS[40], "S3"]
RAW.loc[DAYS[71] :, "S3"] *= RAW.at[DAYS[40], "S3"] / PRICES.at[DAYS[70], "S3"]


def study_of(folder, prices, **settings):
    folder.mkdir(exist_ok=True)
    return fg.Study(write_market(folder, prices, universe=False, **settings))


def said(study):
    return " ".join(study.findings)


def test_a_clean_study_lists_its_changes_and_agrees_with_auto_fit(tmp_path):
    study = study_of(tmp_path, RAW, clean=True, excess_returns=True)
    changes = study.table("changed_returns")
    assert sorted(zip(changes["ticker"], changes["kind"], strict=True)) == [
        *[("S0", "bad tick")] * 2,
        *(("S2", "split"), ("S3", "stale"), ("TWIN", "copy")),
    ]
    returns = RAW.pct_change(fill_method=None)
    own = fg.auto_fit(returns, FACTORS, ranks=0, clean=True, excess_returns=True)
    for fit in (study.fit, study.selected):
        assert fit.excluded.to_dict() == {"TWIN": "a copy of 'S1'"}
        assert_allclose(fit.returns, own.returns, atol=1e-12)
        assert fit.suspects.drop(columns="value").equals(own.suspects.drop(columns="value"))
    assert "Cleaning removed errors from 3 series (S0, S2 and TWIN)" in said(study)
    runs = study.table("robustness").set_index("dimension")
    assert runs.at["baseline", "estimated_k"] == study.fit.ranks[0]


def test_the_scores_leave_out_the_series_that_are_too_short_for_the_fit(tmp_path):
    ranks = {"model": {"select": False, "ranks": 1}, "evaluation": {"ranks": [[1, 1]]}}
    totals = []
    for source in ("S0", "S1"):
        prices = PRICES.assign(BRIEF=PRICES[source][::-1].to_numpy())
        prices.loc[prices.index[40:], "BRIEF"] = np.nan  # 39 daily returns, but 7 weekly ones
        study = study_of(tmp_path / source, prices, frequency="weekly", **ranks)
        assert "BRIEF" in study.fit.excluded
        scores = study.table("r_squared").set_index("sample").loc["in_sample"]
        baseline = study.table("robustness").set_index("dimension").loc["baseline"]
        for line in (scores, baseline):
            assert line["known"] == pytest.approx(study.fit.r_squared().known)
            totals.append(line["total"])
    assert totals == pytest.approx([totals[0]] * 4)


def test_without_clean_the_opening_names_the_series_that_decides_it(tmp_path):
    prices = RAW.dropna(axis=1)  # a recent listing would borrow its scale from the others
    study = study_of(tmp_path / "raw", prices)
    text = said(study)
    assert study.findings[1].startswith("Some returns look like data errors")
    assert "Without S0, the known factors explain" in text
    assert "no serious fault" not in text
    (line,) = study.table("influence").itertuples()
    without = study_of(tmp_path / "without", prices.drop(columns="S0"))
    known = without.table("selected_comparison").set_index("model").at["known", "left_out"]
    assert (line.known < 0.05, line.known_without) == (True, pytest.approx(known))


def test_a_sound_market_has_no_dominant_series_and_its_listings_are_no_gaps(tmp_path):
    study = study_of(tmp_path, PRICES)
    assert "sways" not in said(study)
    quality = study.table("data_quality").set_index("ticker")
    inside = PRICES.ffill().notna() & PRICES.bfill().notna()
    assert quality["longest_gap"].to_dict() == (inside & PRICES.isna()).sum().to_dict()
    assert not quality["days_filled"].any()


def test_a_study_of_regions_replaces_a_copy_and_sets_an_error_to_zero(tmp_path):
    prices = tables()[0]
    kept = fg.Study(write_study(tmp_path, prices)).table("selection")
    first, second, *_ = sorted(kept.query("region == 'West' and status == 'selected'")["ticker"])
    prices["West"].loc[DAYS[30], first] *= 100
    prices["West"][second] = prices["West"][first]
    study = fg.Study(write_study(tmp_path, prices, clean=True, short_industry="trim"))
    reasons = study.table("selection").set_index("ticker")["reason"]
    assert reasons[second] == f"is a copy of {first}"
    assert study.table("changed_returns")["used"].tolist() == [0, 0]
    assert study.fit.suspects["removed"].tolist() == [True, True]


def test_an_excluded_copy_does_not_pass_for_a_stock_that_left(tmp_path):
    survivors = PRICES.dropna(axis=1).assign(TWIN=PRICES["S1"])
    study = study_of(tmp_path, survivors, clean=True, simulated=False)  # else there is no caveat
    assert study.table("alpha_tests")["survivors"].all()


def test_a_dead_stock_is_not_live_though_it_moves_with_the_exchange_rate(tmp_path):
    prices = tables()[0]
    prices["West"].loc[DAYS[-30] :, "W0"] = prices["West"].at[DAYS[-30], "W0"]
    (prices["West"]["W7"].rename("rate") / 50).to_csv(tmp_path / "fx.csv")
    regions = yaml.safe_load(write_study(tmp_path, prices).read_text())["regions"]
    regions["West"]["fx"] = {"file": "fx.csv", "quote": "local_per_usd"}
    study = fg.Study(tmp_path / "study.yaml", {"regions": regions})
    tickers = study.panel["ticker"].to_series()
    assert study.panel["returns"][-5:].all()
    assert tickers.drop(study.fit.live).tolist() == ["W0"]


@pytest.mark.parametrize(("first_exit", "survivors"), [(0.25, False), (0.6, True)])
def test_a_market_whose_stocks_only_leave_late_was_picked_from_survivors(
    tmp_path, first_exit, survivors
):
    steps = np.random.default_rng(0).normal(0, 0.01, (len(DAYS), 60))
    prices = pd.DataFrame(50 * (1 + steps).cumprod(axis=0), DAYS).add_prefix("S")
    for stock, share in enumerate(np.linspace(first_exit, 0.9, 30)):
        prices.iloc[int(share * len(DAYS)) :, stock] = np.nan
    study = study_of(tmp_path, prices, simulated=False)
    assert study.table("alpha_tests")["survivors"].item() == survivors


def test_a_period_has_the_mean_coefficient_of_the_stocks_that_it_holds(tmp_path):
    whole = PRICES.dropna(axis=1)
    late = whole.iloc[::-1].set_axis(whole.index).add_suffix("L")[len(whole) * 2 // 3 :]
    means = [
        study_of(tmp_path / name, prices).table("robustness").query("dimension == 'period'")
        for name, prices in (("few", whole), ("all", whole.join(late)))
    ]
    assert_allclose(*(each["first_coefficient"].iloc[0] for each in means))


def test_the_opening_names_the_series_that_decides_the_mean_beta(tmp_path):
    prices = PRICES.dropna(axis=1).copy()
    prices.loc[FACTORS["Mkt-RF"][5:-5].idxmax(), "S0"] *= 100
    study = study_of(tmp_path, prices)
    betas = study.fit.betas["Mkt-RF"]
    without, full = betas.drop("S0").mean(), betas.mean()
    assert f"mean beta to Mkt-RF is {without:.2f} (not {full:.2f})" in said(study)
