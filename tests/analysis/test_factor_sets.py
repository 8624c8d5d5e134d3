"""Joint tests by set of factors and subperiod, against tests of the data cut by hand."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import factorgrid as fg
from factorgrid.errors import InputError

MONTHS = pd.date_range("1990-01-31", periods=120, freq="ME")
SETS = {"Three & more": ["SMB", "Mkt", "HML"], "CAPM": "Mkt"}


def data(*, shared=False):
    rng = np.random.default_rng(0)
    x = rng.normal(0.005, 0.04, (120, 3, 1 if shared else 2)) * np.ones(2)
    y = 0.002 + rng.normal(size=(6, 3)) @ x + rng.normal(0, 0.02, (120, 6, 2))
    y[:70, 0, 1] = np.nan
    axes = {"time": MONTHS, "row": list("abcdef"), "column": ["US", "JP"]}
    names = {"time": MONTHS, "factor": ["Mkt", "SMB", "HML"], "column": ["US", "JP"]}
    return xr.DataArray(y, axes), xr.DataArray(x, names)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("overall", [False, True])
def test_each_line_is_the_test_of_that_part_of_the_data(overall):
    y, x = data(shared=overall)
    subperiods = {"late": ("1995-01", None), "early": (1990, 1994)}
    model = fg.MatrixFactorModel(y, x, standardize=True)
    found = model.compare_alphas(SETS, subperiods, overall=overall, draws=49)
    assert found.index.unique(0).tolist() == list(SETS)
    for name, factors in SETS.items():
        for subperiod, span in ("early", slice(60)), ("late", slice(60, None)):
            part = fg.MatrixFactorModel(y[span], x[span].sel(factor=np.atleast_1d(factors)))
            tests = part.test_alphas(draws=49)
            expected = tests.overall if overall else tests.joint
            pd.testing.assert_frame_equal(found.loc[name, subperiod], expected, check_names=False)


def test_the_latex_table_leaves_out_what_never_changes():
    found = fg.MatrixFactorModel(*data()).compare_alphas(SETS)
    latex = found.to_latex(percent=True)
    line = found.iloc[0]
    assert "Factors & Column & Test" in latex
    assert rf"Three \& more & US & GRS & 6 & 120 & {line['statistic']:.2f}" in latex
    assert f"{100 * line['mean_alpha']:.3f} & ({line['mean_alpha_t']:.2f})" in latex


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"factor_sets": ["Mkt"]}, "Give each a name"),
        ({"factor_sets": {"a": ["Mkt", "UMD"]}}, "'a' has the unknown factor 'UMD'.*'SMB'"),
        ({"factor_sets": {"a": []}}, "'a' is empty"),
        ({"factor_sets": {"a": ["Mkt", "Mkt"]}}, "'a'.*'Mkt' is constant or a combination"),
        ({"subperiods": {"b": ("2010", "2020")}}, "'b'.*between 1990-01-31 and 1999-12-31"),
        ({"subperiods": {"b": ("soon", None)}}, "'b' is"),
        ({"subperiods": {"b": "1995"}}, "'b' is"),
        ({"subperiods": {"b": ("1990-01", "1990-06")}}, "subperiod 'b'.*has 6 returns"),
        ({"overall": True}, "factors of their own"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        fg.MatrixFactorModel(*data()).compare_alphas(**{"factor_sets": SETS} | arguments)


@pytest.mark.parametrize(
    ("portfolios", "file", "rows", "tolerances"),
    [
        ("25 Size-B/M", "25_Portfolios_5x5", 5, (0.315, 0.0095)),
        ("25 Size-OP", "25_Portfolios_ME_OP_5x5", 6, (0.315, 0.0095)),
        ("25 Size-Inv", "25_Portfolios_ME_INV_5x5", 6, (0.315, 0.0095)),
        ("32 Size-B/M-OP", "32_Portfolios_ME_BEME_OP_2x4x4", 5, (0.455, 0.0205)),
        ("32 Size-B/M-Inv", "32_Portfolios_ME_BEME_INV_2x4x4", 5, (0.455, 0.0205)),
    ],
)
def test_table_5_of_fama_and_french(shared, portfolios, file, rows, tolerances):
    """The tolerances are what revisions of the data leave of a direct calculation."""
    published = pd.read_csv(shared / "data/sorts/published.csv").query("portfolios == @portfolios")
    x = fg.read_factors(shared / "data/monthly/F-F_Research_Data_5_Factors_2x3.csv")[:"2020"]
    y = fg.read_returns(shared / f"data/sorts/{file}.csv").loc[x.index].sub(x.pop("RF"), axis=0)
    sets = {name: name.split() for name in published["factors"]}
    found = fg.MatrixFactorModel(y, x).compare_alphas(sets, {"": ("1963-07", "2013-12")}, draws=1)
    assert found["periods"].tolist() == [606] * rows
    assert_allclose(found["statistic"], published["grs"], atol=tolerances[0])
    alphas = 100 * found["mean_absolute_alpha"]
    assert_allclose(alphas, published["mean_abs_alpha"], atol=tolerances[1])
