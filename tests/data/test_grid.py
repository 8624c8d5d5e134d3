"""Grids, shared factors, no factors, the risk-free rate, and sources of returns."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml
from numpy.testing import assert_allclose
from small_study import DAYS, RISK_FREE, tables, write_grid, write_study

import factorgrid as fg
from factorgrid.data import raw_values, save_panel
from factorgrid.data._grid import place_in_grid

ATOL = 1e-12
RETURNS = tables()[0]["West"].pct_change()[1:]


def build(path):
    return fg.build_panel(fg.load_study(path))


def edited(path, change):
    study = yaml.safe_load(path.read_text())
    change(study)
    path.write_text(yaml.safe_dump(study, sort_keys=False))
    return path


def test_a_grid_takes_the_series_row_by_row_and_every_period(tmp_path):
    returns = RETURNS.set_axis(list("hagbfced"), axis=1)
    panel = build(write_grid(tmp_path, returns))
    values, factors = raw_values(panel)
    assert_allclose(values.values.reshape(-1, 8), returns, atol=ATOL)
    assert list(panel["row"]) == ["size 1", "size 2", "size 3", "size 4"]
    assert panel["ticker"].sel(column="value 2").values.tolist() == list("abcd")
    for column in range(2):
        assert_allclose(factors[:, :, column], tables()[1]["West"].loc[returns.index], atol=ATOL)
    for attrs in (panel.attrs, panel["returns"].attrs):
        assert (attrs["row_side"], attrs["column_side"]) == ("size", "value")


@pytest.mark.parametrize(
    ("names", "rows", "columns"),
    [
        ("Small Low,Small High,Big Low,Big High", ["Small", "Big"], ["Low", "High"]),
        ("1_1,1_2,2_1,2_2", ["size 1", "size 2"], ["value 1", "value 2"]),
        ("SMALL LoBM,ME1 BM2,BIG LoBM,ME2 BM2", ["size 1", "size 2"], ["value 1", "value 2"]),
        ("Low Small,High Small,Low Big,High Big", ["size 1", "size 2"], ["value 1", "value 2"]),
    ],
)
def test_labels_come_from_the_names_only_if_all_agree(names, rows, columns):
    found = place_in_grid(names.split(","), (2, 2), ("size", "value"))
    assert (list(found[0][::2]), list(found[1][:2])) == (rows, columns)


def test_a_shape_that_the_names_contradict_is_pointed_out():
    names = ["SMALL LoBM", "ME1 BM2", "SMALL HiBM", "BIG LoBM", "ME2 BM2", "BIG HiBM"]
    place_in_grid(names, (2, 3), ("size", "value"))
    with pytest.warns(fg.DataWarning, match=r"suggest the `shape` \[2, 3\]"):
        place_in_grid(names, (3, 2), ("size", "value"))


def test_a_grids_gaps_stay_gaps_and_are_announced(tmp_path):
    returns = RETURNS.copy()
    returns.iloc[[0, 10, 11, 40], 7] = np.nan
    with pytest.warns(fg.DataWarning, match=r"W7 \(4\)"):
        panel = build(write_grid(tmp_path, returns))
    assert_allclose(raw_values(panel)[0].values.reshape(-1, 8), returns, atol=ATOL)
    with pytest.raises(fg.InputError, match=r"W7 \(4\).*impute"):
        build(write_grid(tmp_path, returns, model={"missing": "raise"}))
    with pytest.raises(fg.InputError, match=r"every cell needs its series.*W7: lacks"):
        build(write_grid(tmp_path, returns, max_missing=0))


def test_missing_returns_of_a_region_become_zero_only_with_a_warning(tmp_path):
    returns = {region: table.pct_change()[1:] for region, table in tables()[0].items()}
    returns["West"].iloc[30, 0] = np.nan
    with pytest.warns(fg.DataWarning, match=r"West: .*W0 \(1\).*taken as 0"):
        build(write_study(tmp_path, returns, kind="returns"))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"grid": {"shape": [3, 3]}}, r"has 8 series .* needs 9"),
        ({"grid": {"sides": ["a", "a"]}}, "two different names"),
        ({"regions": {"US": {"prices": "a.csv"}}}, "`regions` cannot go with `grid`"),
        ({"model": {"ranks": [2, 3]}}, "number of columns, 2"),
        ({"factors": False, "excess_returns": True}, "`excess_returns` needs a file of `factors`"),
        ({"factors": False, "factor_names": ["SMB"]}, "`factor_names` needs a file of `factors`"),
    ],
)
def test_an_impossible_grid_is_refused(tmp_path, settings, message):
    with pytest.raises(fg.InputError, match=message):
        build(write_grid(tmp_path, **settings))


def test_a_study_without_factors_has_a_panel_that_saves_and_fits(tmp_path):
    study = fg.load_study(write_grid(tmp_path, factors=False))
    save_panel(fg.build_panel(study), tmp_path / "panel.nc")
    panel = fg.load_panel(tmp_path / "panel.nc")
    assert (study["factor_names"], panel["factors"].shape) == ([], (len(RETURNS), 0, 2))
    assert "risk_free" not in panel
    pure = fg.MatrixFactorModel(panel["returns"]).fit((2, 1))
    assert_allclose(fg.MatrixFactorModel(panel).fit((2, 1)).row_loadings, pure.row_loadings)


def test_the_risk_free_rate_may_be_subtracted_without_any_factor(tmp_path):
    values, factors = raw_values(build(write_grid(tmp_path, factor_names=[], excess_returns=True)))
    assert factors.sizes["factor"] == 0
    spans = (1 + RISK_FREE).cumprod()[tables()[0]["West"].index].pct_change()  # holidays included
    assert_allclose(values[:, 0, 0], RETURNS["W0"] - spans[1:], atol=ATOL)


def test_a_long_file_fills_the_grid_in_its_order_too(tmp_path):
    path = write_grid(tmp_path)
    returns = RETURNS.set_axis(list("hagbfced"), axis=1).reset_index()
    returns.melt("date", var_name="ticker", value_name="ret").to_csv(
        tmp_path / "grid.csv", index=False
    )
    assert "".join(build(path)["ticker"].values.ravel()) == "hagbfced"


def test_factors_at_the_top_serve_the_regions_that_have_none(tmp_path):
    path = write_study(tmp_path)
    own = build(path)
    edited(path, lambda study: study.update(factors=study["regions"]["West"].pop("factors")))
    xr.testing.assert_identical(build(path), own)
    assert fg.load_study(path)["grid"] is None
    assert "row_side" not in own.attrs
    edited(path, lambda study: study.pop("factors"))
    with pytest.raises(fg.InputError, match=r"`regions\.West` needs `factors`"):
        build(path)
    edited(path, lambda study: study["regions"]["East"].pop("factors"))
    xr.testing.assert_equal(build(path)["returns"], own["returns"])


def test_the_risk_free_rate_spans_each_return_and_is_subtracted_on_request(tmp_path):
    prices, factors, _ = tables()
    factors["West"]["RF"] = RISK_FREE
    panel = build(write_study(tmp_path, prices, factors))
    days = prices["East"].index.intersection(prices["West"].index)
    spans = [np.prod(1 + RISK_FREE[a:b][1:]) - 1 for a, b in pairwise(days)]
    assert_allclose(panel["risk_free"].sel(column="West"), spans, atol=ATOL)
    assert panel["risk_free"].sel(column="East").isnull().all()
    assert panel.attrs["excess_returns"] == 0
    with pytest.raises(fg.InputError, match=r"East: in factors0\.csv, there is no risk-free"):
        build(write_study(tmp_path, prices, factors, excess_returns=True))

    factors["East"]["RF"] = RISK_FREE
    excess = build(write_study(tmp_path, prices, factors, excess_returns=True))
    assert excess.attrs["excess_returns"] == 1
    difference = raw_values(panel)[0] - raw_values(excess)[0]
    assert_allclose(difference[:, 0], np.transpose([spans, spans]), atol=ATOL)


@pytest.mark.parametrize("alignment", ["ffill", "compound"])
def test_the_first_period_of_a_window_is_its_own_return(tmp_path, alignment):
    start = RETURNS.index[9]
    panel = build(write_grid(tmp_path, start=str(start.date()), factor_alignment=alignment))
    values, factors = raw_values(panel)
    assert_allclose(values[0].values.ravel(), RETURNS.loc[start], atol=ATOL)
    assert_allclose(factors[0, :, 0], tables()[1]["West"].loc[start], atol=ATOL)


def test_the_first_period_goes_if_the_factors_lack_it(tmp_path):
    path = write_grid(tmp_path)
    tables()[1]["West"][2:].to_csv(tmp_path / "factors.csv")
    assert build(path).indexes["time"][0] == DAYS[2]


def test_one_markets_rows_are_named_by_ticker(tmp_path):
    prices, factors, _ = tables()
    panel = build(write_study(tmp_path, {"West": prices["West"]}, factors))
    assert list(panel["row"]) == ["W0", "W1", "W2", "W4", "W5", "W6"]
    assert list(panel["industry"][2:4]) == ["Oil", "Banks"]


def test_the_size_and_value_portfolios_keep_all_their_months_and_gaps(shared, root):
    folder = shared / "data" / "monthly"
    study = fg.load_study(root / "config" / "size-value.yaml")
    study["grid"]["series"] = {"file": str(folder / "100_Portfolios_10x10.csv")}
    study["grid"]["factors"] = [{"file": str(folder / "F-F_Research_Data_5_Factors_2x3.csv")}]
    with pytest.warns(fg.DataWarning, match="160 returns of 4 series"):
        values = raw_values(fg.build_panel(study))[0].values.reshape(-1, 100)
    returns, factors = (
        pd.read_csv(source["file"], index_col=0).loc[196401:201512].replace(-99.99, np.nan) / 100
        for source in (study["grid"]["series"], *study["grid"]["factors"])
    )
    assert_allclose(values, returns.sub(factors["RF"], axis=0), atol=ATOL)
