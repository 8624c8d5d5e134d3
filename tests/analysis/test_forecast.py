import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.ar_model import AutoReg
from statsmodels.tsa.vector_ar.var_model import VAR

from factorgrid.analysis._forecast import fit_autoregression, forecast_paths
from factorgrid.errors import DataWarning, InputError
from factorgrid.simulation._design import simulate

ATOL = 1e-10  # two least squares solvers


@pytest.fixture
def data():
    return simulate(120, 6, 3, known_factors=2, ranks=(2, 2), seed=3)


def reference(*parts, order, steps):
    series = np.hstack([part.reshape(len(part), -1) for part in parts])
    return VAR(series).fit(order).forecast(series[-order:], steps)


@pytest.mark.parametrize("order", [1, 3])
def test_agrees_with_statsmodels(data, order):
    latent, known = forecast_paths(data.latent_factors, data.factors, 5, order)
    expected = reference(data.latent_factors, data.factors, order=order, steps=5)
    assert_allclose(latent, expected[:, :4].reshape(5, 2, 2), atol=ATOL)
    assert_allclose(known, expected[:, 4:].reshape(5, 2, 3), atol=ATOL)


def test_largest_root_agrees_with_statsmodels(data):
    series = data.latent_factors.reshape(120, -1)
    expected = 1 / np.abs(VAR(series).fit(2).roots).min()
    assert fit_autoregression(series, 2).largest_root == pytest.approx(expected)


def test_supplied_factors_are_kept_and_leave_the_autoregression(data):
    future = np.ones((4, 2, 3))
    latent, known = forecast_paths(data.latent_factors, data.factors, 4, future_factors=future)
    assert_allclose(known, future)
    assert_allclose(latent.reshape(4, 4), reference(data.latent_factors, order=1, steps=4))


def test_a_single_latent_factor(data):
    series = data.latent_factors[:, :1, :1]
    latent, known = forecast_paths(series, None, 3, order=2)
    assert known is None
    assert_allclose(latent.ravel(), AutoReg(series.ravel(), 2).fit().forecast(3), atol=ATOL)


def test_no_latent_factor(data):
    latent, known = forecast_paths(np.empty((120, 0, 0)), data.factors, 2)
    assert latent.shape == (2, 0, 0)
    assert_allclose(known.reshape(2, 6), reference(data.factors, order=1, steps=2), atol=ATOL)
    assert forecast_paths(np.empty((120, 0, 0)), None, 2)[0].shape == (2, 0, 0)


def test_a_factor_shared_by_all_columns_and_in_tiny_units(data):
    single = data.factors[:, :, :1]
    latent, known = forecast_paths(data.latent_factors, 1e-12 * single.repeat(3, axis=2), 2)
    expected = reference(data.latent_factors, single, order=1, steps=2)
    assert_allclose(latent.reshape(2, 4), expected[:, :4], atol=ATOL)
    assert_allclose(1e12 * known[:, :, 2], expected[:, 4:], atol=ATOL)


def test_warns_of_an_explosive_autoregression():
    with pytest.warns(DataWarning, match="explosive"):
        forecast_paths(1.1 ** np.arange(30.0).reshape(30, 1, 1), None, 1)


def test_refusals(data):
    latent, factors = data.latent_factors, data.factors
    with pytest.raises(InputError, match="steps must be"):
        forecast_paths(latent, factors, 0)
    with pytest.raises(InputError, match="at least 13 periods"):
        forecast_paths(latent[:12], factors[:12], 1)
    with pytest.raises(InputError, match=r"\(2, 2, 3\)"):
        forecast_paths(latent, factors, 2, future_factors=factors[:3])
    with pytest.raises(InputError, match="no known factors"):
        forecast_paths(latent, None, 2, future_factors=factors[:2])
