"""The tests of each series' residuals, against statsmodels."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from rough_market import rough_market
from statsmodels.stats.diagnostic import acorr_ljungbox, het_arch
from statsmodels.stats.stattools import jarque_bera

import factorgrid as fg


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("lags", [1, 5])
def test_the_diagnostics_are_statsmodels(lags):
    returns = 0.1 + np.random.default_rng(0).standard_t(8, (150, 3, 2))
    returns[40:60, 1, 0] = np.nan
    fit = fg.MatrixFactorModel(returns).fit((0, 0), missing="impute")
    expected = []
    for series in returns.reshape(150, -1).T:
        series = series[~np.isnan(series)]
        autocorrelation = acorr_ljungbox(series, [lags])["lb_pvalue"].item()
        expected.append([autocorrelation, het_arch(series, lags)[1], *jarque_bera(series)[1:]])
    assert_allclose(fit.diagnostics(lags, adjust=None), expected, rtol=1e-8)


def test_clustered_volatility_draws_a_warning_about_the_test_of_autocorrelation():
    market = rough_market(1000, 25)
    fit = fg.MatrixFactorModel(market.returns.dropna(axis=1)).fit((0, 0))
    with pytest.warns(fg.DataWarning, match="Ljung and Box rejects too often"):
        fit.diagnostics()
