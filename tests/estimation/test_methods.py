import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from panels import draw, reference

import factorgrid as fg
from factorgrid.estimation._methods import METHODS, estimate, estimate_grid
from factorgrid.estimation._options import Options
from factorgrid.support import _memory as resources

PEERS = {
    "tensorTS/iTOPUP_h1_fixedpoint": {"method": "itopup"},
    "tensorTS/iTOPUP_h2_fixedpoint": {"method": "itopup", "lags": 2},
    "tensorTS/TIPUP_h1": {"method": "tipup"},
    "tensorTS/TIPUP_h2": {"method": "tipup", "lags": 2},
    "tensorTS/iTIPUP_h1_fixedpoint": {"method": "itipup"},
    "tensorTS/iTIPUP_h2_fixedpoint": {"method": "itipup", "lags": 2},
    "HDMFA/alpha_PCA_0": {"method": "alpha_pca"},
    "HDMFA/alpha_PCA_-1": {"method": "alpha_pca", "alpha": -1},
    "HDMFA/alpha_PCA_1": {"method": "alpha_pca", "alpha": 1},
    "HDMFA/PE": {"method": "projected"},
    "RTFA/iPE_fixedpoint": {"method": "projected", "iterate": True},
    "RTFA/HUBER_fixedpoint": {"method": "huber"},
}


@pytest.mark.parametrize("name", ["gauss", "heavy"])
@pytest.mark.parametrize("key", PEERS)
def test_loadings_agree_with_the_r_packages(name, key):
    y, x, results = reference(name)
    peer = results[key]
    rows, columns = np.array(peer.get("Q1") or peer["R"]), np.array(peer.get("Q2") or peer["C"])
    fit = fg.MatrixFactorModel(y, x).fit((rows.shape[1], columns.shape[1]), **PEERS[key])
    assert fit.converged
    assert fg.subspace_distance(fit.row_loadings, rows) < 1e-6
    assert fg.subspace_distance(fit.column_loadings, columns) < 1e-6


@pytest.mark.parametrize("name", ["gauss", "heavy"])
@pytest.mark.parametrize(
    ("method", "key"),
    [
        ("autocov", "tensorTS/rank_TOPUP_h1_ER1"),
        ("tipup", "tensorTS/rank_TIPUP_h1_ER1"),
        ("alpha_pca", "HDMFA/KPCA_0"),
        ("projected", "HDMFA/KPE"),
    ],
)
def test_rank_rules_agree_with_the_r_packages(name, method, key):
    y, x, results = reference(name)
    bound = 4  # as in the calls to HDMFA
    if key.startswith("tensorTS"):
        bound = [-(-size // 3) for size in y.shape[1:]]
    fit = fg.MatrixFactorModel(y, x).fit(method=method, max_ranks=bound)
    assert list(fit.ranks) == results[key]["ranks"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("columns", "ranks"), [(8, (3, 2)), (8, (1, 1)), (1, (2, 1))])
def test_every_method_recovers_the_truth(method, columns, ranks):
    y, x, (a, r, c) = draw(periods=1500, rows=16, columns=columns, ranks=ranks)
    fit = fg.MatrixFactorModel(y, x).fit(method=method)
    assert fit.ranks == ranks
    assert np.abs(fit.coefficients - a).to_numpy().mean() < 0.1
    for found, truth in ((fit.row_loadings, r), (fit.column_loadings, c)):
        assert fg.subspace_distance(found, truth) < 0.05
        assert_allclose(found.T @ found, np.eye(found.shape[1]), rtol=0, atol=1e-12)
        assert (found.sum() > 0).all()


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=10)
@given(exponent=st.integers(-60, 60), factor_exponents=st.tuples(*[st.integers(-9, 9)] * 2))
def test_results_do_not_depend_on_units(method, exponent, factor_exponents):
    y, x, _ = draw(periods=120)
    unit, factor_units = 10.0**exponent, 10.0 ** np.array(factor_exponents)
    base = fg.MatrixFactorModel(y, x).fit(method=method)
    fit = fg.MatrixFactorModel(y * unit, x * factor_units[:, None]).fit(method=method)
    assert fit.ranks == base.ranks
    assert_allclose(
        fit.row_loadings, base.row_loadings, rtol=0, atol=1e-7
    )  # iterations stop at 1e-8
    assert_allclose(fit.coefficients * factor_units / unit, base.coefficients, rtol=0, atol=1e-9)
    assert fit.r_squared().total == pytest.approx(base.r_squared().total, abs=1e-9)


@pytest.mark.parametrize("unit", [1e-20, 1e20])
def test_eigenvalues_keep_the_units_of_the_data(unit):
    y, _, _ = draw()
    base, scaled = (fg.MatrixFactorModel(data).fit().row_eigenvalues for data in (y, y * unit))
    assert_allclose(scaled / unit**4, base, rtol=1e-8)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
def test_float32_stays_float32(method, unit):
    y, x, _ = draw(periods=300, rows=12, columns=6)
    double = fg.MatrixFactorModel(y, x).fit(method=method)
    single = fg.MatrixFactorModel((y * unit).astype(np.float32), x).fit(method=method)
    assert single.ranks == double.ranks
    assert single.converged
    assert single.fitted.dtype == np.float32
    assert fg.subspace_distance(single.row_loadings, double.row_loadings) < 1e-4


@pytest.mark.parametrize("method", METHODS)
def test_zero_ranks_are_the_known_factors_alone(method):
    y, x, _ = draw()
    fit = fg.MatrixFactorModel(y, x).fit((0, 0), method)
    assert_allclose(fit.fitted, fit.coefficients.to_numpy() @ x, rtol=0, atol=1e-12)
    assert fit.latent_factors.shape == (len(y), 0, 0)
    assert fit.r_squared().added == 0


@pytest.mark.parametrize("method", METHODS)
def test_a_grid_equals_separate_fits(method):
    y, x, _ = draw()
    grid = [(2, 2), (1, 1), (0, 0), (2, 1)]
    for ranks, found in zip(grid, estimate_grid(y, x, Options(method), grid), strict=True):
        alone = estimate(y, x, Options(method, ranks))
        assert_allclose(found.scores(y, x), alone.scores(y, x), rtol=0, atol=1e-12)


def test_huber_resists_wild_periods():
    y, _, (_, r, _) = draw(periods=300, rows=12, columns=6, known=0)
    y[::30] += 40 * np.random.default_rng(1).normal(size=y[::30].shape)
    model = fg.MatrixFactorModel(y)
    huber, projected = (
        fg.subspace_distance(model.fit((2, 2), method).row_loadings, r)
        for method in ("huber", "projected")
    )
    assert huber < projected / 3


def test_non_convergence_warns_and_shows_in_the_summary():
    y, x, _ = draw(noise=5)
    with pytest.warns(fg.ConvergenceWarning, match="Raise max_iter"):
        fit = fg.MatrixFactorModel(y, x).fit((3, 2), "itopup", max_iter=2)
    assert not fit.converged
    assert "did not converge" in fit.summary()


def test_work_beyond_memory_is_refused_with_the_estimate(monkeypatch):
    monkeypatch.setattr(resources, "available_memory", lambda: 10**9)
    huge = np.broadcast_to(0.0, (10_000, 20_000, 5))
    with pytest.raises(fg.InputError, match=r"needs about 8\.0 GB .* 1\.0 GB are free"):
        fg.MatrixFactorModel(huge)
    with pytest.raises(fg.InputError, match="A fit to 10000 × 20000 × 5 data needs about"):
        estimate(huge, None, Options())
