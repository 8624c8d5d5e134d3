import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from planted import labelled, planted

import factorgrid as fg


def test_own_exposures_and_their_errors_equal_a_regression_for_each_series():
    y, x = planted(spread=0.5, shape=(120, 5, 3))
    y[:50, 1, 2] = np.nan
    fit = fg.MatrixFactorModel(y, x).fit((1, 1), exposures="column", missing="impute")
    table = fit.coefficient_table(bandwidth=3).set_index(["row", "column"])
    for row, column in np.ndindex(5, 3):
        peer = sm.OLS(y[:, row, column], x[:, :, column], missing="drop")
        peer = peer.fit(cov_type="HAC", cov_kwds={"maxlags": 3, "use_correction": False})
        assert_allclose(fit.coefficients.loc[row, column], peer.params, atol=1e-10)
        assert_allclose(table.loc[(row, column), "std_error"], peer.bse, atol=1e-10)


def test_a_series_too_short_for_its_own_exposures_takes_its_rows():
    y, x = planted(shape=(120, 5, 3))
    y[:-4, 1, 2] = np.nan
    own, common = (
        fg.MatrixFactorModel(y, x).fit((1, 1), exposures=kind, missing="impute")
        for kind in ("column", "common")
    )
    assert_allclose(own.coefficients.loc[1, 2], common.coefficients.loc[1])
    assert own.std_errors.isna().any(axis=1).tolist() == [n == 5 for n in range(15)]


def test_the_test_holds_its_size_under_latent_factors_and_fat_tails():
    p_values = []
    for seed in range(200):
        y, x = planted(shape=(200, 6, 3), seed=seed)
        sizes = np.random.default_rng([1, seed]).chisquare(4, (200, 1, 1)) ** -0.5
        p_values.append(fg.MatrixFactorModel(y * sizes, x * sizes).test_exposures(draws=99).pvalue)
    # 200 runs at a true 5% and 50%, give or take three standard errors.
    assert np.mean(np.array(p_values) <= 0.05) < 0.1
    assert 0.39 < np.mean(np.array(p_values) <= 0.5) < 0.61


@pytest.mark.parametrize("standardize", [False, True])
def test_the_test_finds_unequal_exposures_in_any_units_and_with_gaps(standardize):
    y, x = planted(spread=0.4)
    y[:60, :3, 0] = np.nan
    tests = [
        fg.MatrixFactorModel(y * unit, x / unit, standardize).test_exposures() for unit in (1, 1e-6)
    ]
    assert tests[0].pvalue <= 0.01
    assert tests[0].statistic == pytest.approx(tests[1].statistic)


def test_there_must_be_something_to_compare():
    y, x = labelled(*planted())
    for data, message in [((y,), "no known"), ((y[..., :1], x[..., :1]), "one column")]:
        with pytest.raises(fg.InputError, match=message):
            fg.MatrixFactorModel(*data).test_exposures()
    with pytest.raises(fg.InputError, match="blocks"):
        fg.MatrixFactorModel(y, x).test_exposures(block=50)
