"""A whole market, whose stocks come and go, and what a study of regions says of one."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from small_study import DAYS, RISK_FREE, market_tables, tables, write_market, write_study

import factorgrid as fg
from factorgrid.data import raw_values

pytestmark = pytest.mark.filterwarnings("error::factorgrid.DataWarning")

ATOL = 1e-12  # standardizing and undoing it is exact up to rounding
PRICES, FACTORS, UNIVERSE = market_tables()
RETURNS = (PRICES / PRICES.shift() - 1)[1:]


def build(path):
    return fg.build_panel(fg.load_study(path))


def with_warnings(path):
    with warnings.catch_warnings(record=True, action="always") as caught:
        return build(path), [str(warning.message) for warning in caught]


def frames(panel):
    return [values.isel(column=0).to_pandas() for values in raw_values(panel)]


@pytest.mark.parametrize("universe", [None, False])
@pytest.mark.parametrize("kind", ["prices", "returns"])
def test_a_market_keeps_every_stock_and_factor_and_no_return_spans_a_gap(tmp_path, universe, kind):
    given = PRICES if kind == "prices" else RETURNS
    returns, factors = frames(build(write_market(tmp_path, given, universe=universe, kind=kind)))
    assert sorted(returns) == sorted(PRICES)
    assert_allclose(returns[PRICES.columns], RETURNS, atol=ATOL)
    assert returns["AWAY"].max() < 0.2  # its price is four times as high after the gap
    assert_allclose(factors, FACTORS.drop(columns="RF")[1:], atol=ATOL)


@pytest.mark.parametrize("universe", [None, False])
def test_stocks_too_short_to_fit_are_named_once_and_stop_nothing(tmp_path, universe):
    prices = PRICES.assign(S0=PRICES["S0"][-13:], S1=PRICES["S1"][:1], S2=np.nan, S3=7.0)
    prices["S4"] = PRICES["S4"][::2]  # 80 prices, but no two in a row
    panel, said = with_warnings(write_market(tmp_path, prices, universe=universe))
    assert sorted(panel.indexes["row"]) == sorted(PRICES.columns[:7])
    (message,) = said
    for part in ("S0 has too few returns (12)", "S1 has", "S2 has no", "S3 never", "S4 has"):
        assert part in message


def test_a_stock_that_the_universe_lacks_is_kept_and_named(tmp_path):
    with pytest.warns(fg.DataWarning, match=r"lacks 1 of the market's series.*: S3"):
        panel = build(write_market(tmp_path, universe=UNIVERSE[:-2], exclude=["S4"]))
    assert panel["industry"].sel(row="S3") == "Unclassified"
    assert panel.sizes["row"] == 11
    panel = build(write_market(tmp_path, universe=UNIVERSE.replace({"industry": {"Oil": ""}})))
    assert panel["industry"].sel(row="NA") == "Unclassified"


def test_only_several_regions_need_a_column_of_regions(tmp_path):
    assert build(write_market(tmp_path, universe=UNIVERSE.assign(region="US"))).sizes["row"] == 12
    both = pd.concat([UNIVERSE.assign(region="US"), UNIVERSE.assign(region="JP")])
    with pytest.raises(fg.InputError, match=r"in more than one region.*`where`"):
        build(write_market(tmp_path, universe=both))
    with pytest.raises(fg.InputError, match=r"no column `region`.*East, West"):
        build(write_study(tmp_path, universe=tables()[2].drop(columns="region")))


def test_a_study_of_one_region_says_what_its_defaults_leave_out(tmp_path):
    prices = pd.concat([PRICES.dropna(axis=1).add_suffix(f"x{n}") ** n for n in (1, 2, 3)], axis=1)
    universe = pd.DataFrame({"ticker": prices.columns, "industry": "Oil"})
    panel, (factors, stocks) = with_warnings(
        write_market(tmp_path, prices, None, universe, region="US")
    )
    assert list(panel["row"]) == list(prices)[:10]
    assert "leaves RMW, CMA of factors.csv unused. Set `factor_names` to all" in factors
    assert "keeps 10 of 27 stocks. The universe has no market caps" in stocks
    universe["market_cap"] = range(27)
    build(write_market(tmp_path, prices, None, universe, region="US", factor_names=["SMB"]))


def test_a_day_with_one_price_is_named_and_can_be_joined_to_the_next(tmp_path):
    prices = PRICES.copy()
    prices.iloc[100, 1:] = np.nan
    with pytest.warns(fg.DataWarning, match="On 2021-05-24 only 1 of about 10 series has a price"):
        returns, _ = frames(build(write_market(tmp_path, prices)))
    assert returns.loc[DAYS[99:103]].count(axis=1).tolist() == [10, 1, 1, 10]

    remedy = {"market": {"sessions": "full"}, "factor_alignment": "compound"}
    returns, factors = frames(build(write_market(tmp_path, prices, **remedy)))
    assert DAYS[100] not in returns.index
    assert_allclose(returns.loc[DAYS[101], PRICES.columns], PRICES.iloc[101] / PRICES.iloc[99] - 1)
    assert_allclose(factors.loc[DAYS[101]], (1 + FACTORS.iloc[100:102, :5]).prod() - 1)


def test_a_date_without_any_return_is_dropped(tmp_path):
    prices = PRICES.copy()
    prices.loc[DAYS[20]] = np.nan
    prices.loc[DAYS[20], "LATE"] = 50
    panel, _ = with_warnings(write_market(tmp_path, prices))
    assert list(panel.indexes["time"]) == list(DAYS[1:].delete([19, 20]))


def test_an_open_window_ends_where_the_factors_do(tmp_path):
    with pytest.warns(fg.DataWarning, match="leaves out 54 of the market's 160 dates"):
        returns, _ = frames(build(write_market(tmp_path, factors=FACTORS[10:115])))
    assert_allclose(returns[PRICES.columns], RETURNS.loc[DAYS[10:115]], atol=ATOL)
    with pytest.raises(fg.InputError, match="does not cover"):
        build(write_market(tmp_path, factors=FACTORS[:115], end="2021-08-13"))


@pytest.mark.parametrize(("period", "kept"), [("W-FRI", 25), ("BME", 5)])
def test_longer_periods_are_kept_only_if_daily_factors_cover_them_whole(tmp_path, period, kept):
    prices, factors = PRICES.dropna(axis=1).resample(period).last(), FACTORS[22:152]
    with pytest.warns(fg.DataWarning, match="The factors run from"):
        panel = build(write_market(tmp_path, prices, factors, False, factor_alignment="compound"))
    whole = (1 + factors["SMB"]).resample(period).prod()[1:-1] - 1
    assert len(whole) == kept
    assert_allclose(frames(panel)[1]["SMB"], whole, atol=ATOL)


def test_an_own_market_is_the_mean_of_the_stocks_that_trade(tmp_path):
    own = {"own_market": "equal"}
    _, factors = frames(build(write_market(tmp_path, market={"factors": own}, exclude=["S0"])))
    assert list(factors) == ["Mkt-RF"]
    assert_allclose(factors["Mkt-RF"], RETURNS.drop(columns="S0").mean(axis=1), atol=ATOL)

    _, factors = frames(build(write_market(tmp_path, market={"factors": [own, "factors.csv"]})))
    assert list(factors) == list(FACTORS)[:5]
    assert_allclose(factors["Mkt-RF"], RETURNS.mean(axis=1) - RISK_FREE[1:], atol=ATOL)


def test_one_region_may_make_its_market_while_another_reads_it(tmp_path):
    path = write_study(tmp_path, East={"factors": {"own_market": "equal"}}, factor_names=["Mkt-RF"])
    returns, factors = raw_values(build(path))
    assert_allclose(factors[:, 0, 0], returns[:, :, 0].mean("row"), atol=ATOL)
    published = tables()[1]["West"]["Mkt-RF"]
    assert_allclose(factors[:, 0, 1], published[factors.indexes["time"]], atol=ATOL)


def test_all_means_what_every_region_has(tmp_path):
    prices, factors, universe = tables()
    factors["West"]["Mom"] = factors["East"]["SMB"]
    settings = {"stocks_per_industry": "all", "factor_names": "all"}
    with pytest.warns(fg.DataWarning, match="leaves Mom unused, since not every region"):
        panel = build(write_study(tmp_path, prices, factors, universe[1:], **settings))
    assert panel["industry"].to_series().value_counts().to_dict() == {"Banks": 4, "Oil": 3}
    assert list(panel["factor"]) == ["Mkt-RF", "SMB", "HML"]


def test_the_members_of_an_index_keep_their_plain_returns(shared, tmp_path):
    folder = shared / "data/us-members"
    (tmp_path / "members.yaml").write_text(
        f"market: {{prices: {folder}/prices.csv, factors: {folder}/factors.csv}}\n"
        f"universe: {folder}/universe.csv"
    )
    panel, (short, thin, copies) = with_warnings(tmp_path / "members.yaml")
    returns, factors = frames(panel)
    prices = pd.read_csv(folder / "prices.csv", index_col=0)
    assert (returns.shape, factors.shape[1]) == ((1258, 626), 5)
    assert_allclose(returns, (prices / prices.shift() - 1)[1:][returns.columns], atol=ATOL)
    assert "HII" in short
    assert "2017-11-08" in thin
    assert "'WLP' on 2013-03-01 (a copy of 'ANTM')" in copies


def test_a_universe_may_list_a_whole_exchange_with_blank_countries(tmp_path):
    others = pd.DataFrame({"ticker": [f"X{n}" for n in range(500)], "industry": "Oil"})
    universe = pd.concat([others[:250], UNIVERSE, others[250:]], ignore_index=True)
    universe["Country"] = np.where(universe.index % 3, "Canada", "")
    assert sorted(build(write_market(tmp_path, universe=universe)).indexes["row"]) == sorted(PRICES)


def test_a_market_open_at_weekends_is_told_that_its_factors_repeat(tmp_path):
    days = pd.date_range(DAYS[0], periods=len(PRICES))
    with pytest.warns(fg.DataWarning, match="28% of the sessions.*factor_alignment"):
        build(write_market(tmp_path, PRICES.set_axis(days)))
