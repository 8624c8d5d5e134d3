import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from panels import draw, reference

import factorgrid as fg
from factorgrid.estimation import _autocovariance as autocovariance
from factorgrid.estimation import _spectrum as spectrum
from factorgrid.estimation._autocovariance import autocovariance_moments, choose_route

ATOL = 1e-9  # the same formulas in another order differ only by rounding


def loop_moment(w, lags):
    periods, rows, columns = w.shape
    total = np.zeros((rows, rows))
    for h in range(1, lags + 1):
        for i in range(columns):
            for j in range(columns):
                omega = np.zeros((rows, rows))
                for t in range(periods - h):
                    omega += np.outer(w[t, :, i], w[t + h, :, j]) / (periods - h)
                total += omega @ omega.T
    return total


def loop_loadings(moment, count):
    values, vectors = np.linalg.eigh(moment)
    vectors = vectors[:, ::-1][:, :count]
    return values[::-1], vectors * np.sign(vectors.sum(axis=0))


@pytest.fixture(params=["direct", "gram"])
def route(request, monkeypatch):
    monkeypatch.setattr(autocovariance, "choose_route", lambda *_: request.param)


@pytest.mark.usefixtures("route")
@pytest.mark.parametrize("lags", [1, 3])
@pytest.mark.parametrize(("columns", "known"), [(4, 2), (4, 0), (1, 2)])
def test_fit_equals_the_papers_formulas_as_loops(lags, columns, known):
    ranks = (2, min(2, columns))
    y, x, _ = draw(columns=columns, known=known, ranks=ranks)
    a = sum(yt @ xt.T for yt, xt in zip(y, x, strict=True)) @ np.linalg.inv(
        sum(xt @ xt.T for xt in x)
    )
    w = np.array([yt - a @ xt for yt, xt in zip(y, x, strict=True)])
    row_values, q1 = loop_loadings(loop_moment(w, lags), ranks[0])
    column_values, q2 = loop_loadings(loop_moment(w.swapaxes(1, 2), lags), ranks[1])
    z = np.array([q1.T @ wt @ q2 for wt in w])
    latent = np.array([q1 @ zt @ q2.T for zt in z])

    fit = fg.MatrixFactorModel(y, x if known else None).fit(ranks, lags=lags)

    for found, expected in [
        (fit.coefficients, a),
        (fit.row_eigenvalues, row_values),
        (fit.column_eigenvalues, column_values),
        (fit.row_loadings, q1),
        (fit.column_loadings, q2),
        (fit.latent_factors, z),
        (fit.latent_signal, latent),
        (fit.fitted, y - w + latent),
        (fit.residuals, w - latent),
    ]:
        assert_allclose(found, expected, rtol=0, atol=ATOL)


@given(
    periods=st.integers(6, 25),
    rows=st.integers(1, 5),
    columns=st.integers(1, 4),
    lags=st.integers(1, 4),
    block=st.integers(1, 9),
)
def test_both_routes_match_the_loops_for_any_block_size(periods, rows, columns, lags, block):
    w = np.random.default_rng(periods).normal(size=(periods, rows, columns))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(autocovariance, "_kernel_block", lambda _: block)
        patch.setattr(autocovariance, "_omega_block", lambda _: block)
        for route in ("direct", "gram"):
            m1, m2 = autocovariance_moments(w, lags, route)
            assert_allclose(m1, loop_moment(w, lags), rtol=0, atol=ATOL)
            assert_allclose(m2, loop_moment(w.swapaxes(1, 2), lags), rtol=0, atol=ATOL)


@pytest.mark.usefixtures("route")
@pytest.mark.parametrize("name", ["gauss", "heavy"])
@pytest.mark.parametrize("lags", [1, 2])
def test_fit_equals_tensorts(name, lags):
    y, x, results = reference(name)
    peer = results[f"tensorTS/TOPUP_h{lags}"]
    q1, q2 = np.array(peer["Q1"]), np.array(peer["Q2"])
    fit = fg.MatrixFactorModel(y, x).fit((q1.shape[1], q2.shape[1]), lags=lags)
    for found, expected in [
        (fit.coefficients, results["lm/A"]["A"]),
        (fit.row_loadings, q1 * np.sign(q1.sum(axis=0))),
        (fit.column_loadings, q2 * np.sign(q2.sum(axis=0))),
        (fit.row_eigenvalues, peer["eig1"]),
        (fit.column_eigenvalues, peer["eig2"]),
    ]:
        assert_allclose(found, expected, rtol=0, atol=ATOL)


def test_the_cheaper_route_is_chosen():
    assert choose_route((100_000, 140, 5), 1) == "direct"
    assert choose_route((250, 100, 100), 1) == "gram"


@pytest.mark.parametrize("method", ["autocov", "itopup", "tipup", "alpha_pca", "huber"])
@pytest.mark.parametrize("long_side", ["rows", "columns"])
def test_a_large_side_gives_the_same_fit_from_products_alone(monkeypatch, method, long_side):
    sizes = {"rows": 3, "columns": 3} | {long_side: 150}
    y, x, _ = draw(periods=60, **sizes, ranks=(2, 1) if long_side == "rows" else (1, 2))
    lags = 1 if method in ("alpha_pca", "huber") else 2
    dense = fg.MatrixFactorModel(y, x).fit(method=method, lags=lags)
    monkeypatch.setattr(spectrum, "DENSE_LIMIT", 50)
    fit = fg.MatrixFactorModel(y, x).fit(method=method, lags=lags)

    assert fit.ranks == dense.ranks
    assert max(fit.searched_ranks) == spectrum.SEARCHED_WHEN_LARGE
    assert_allclose(fit.fitted, dense.fitted, rtol=0, atol=1e-6)  # both stop at tol=1e-8
    values, expected = (getattr(f, f"{long_side[:-1]}_eigenvalues") for f in (fit, dense))
    assert len(values) < 150
    assert_allclose(values, expected[: len(values)], rtol=0, atol=1e-8 * expected[1])


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("known", [0, 2])
def test_a_short_sample_does_not_take_the_rank_where_the_eigenvalues_run_out(seed, known):
    y, x, _ = draw(periods=15, rows=100, columns=2, known=known, ranks=(1, 1), seed=seed)
    assert fg.MatrixFactorModel(y, x).fit().ranks == (1, 1)
    # Centring lowers the rank of M, which must not pass for noise-free data.
    assert fg.MatrixFactorModel(y - y.mean(0), x - x.mean(0)).fit().searched_ranks[0] <= 14


@pytest.mark.parametrize(
    ("rows", "columns", "ranks"),
    [(20, 10, (3, 2)), (4, 3, (3, 2)), (5, 1, (3, 1)), (16, 1, (10, 1)), (9, 5, (3, 4))],
)
def test_noise_free_data_get_their_rank(rows, columns, ranks):
    y, _, _ = draw(rows=rows, columns=columns, known=0, ranks=ranks, noise=0)
    fit = fg.MatrixFactorModel(y).fit()
    assert fit.ranks == ranks
    assert_allclose(fit.fitted, y, rtol=0, atol=ATOL)


def test_a_repeated_row_or_a_removed_mean_is_not_taken_for_noise_free_data():
    y, x, _ = draw(periods=300, rows=30, columns=6)
    assert fg.MatrixFactorModel(y - y.mean(axis=2, keepdims=True)).fit().ranks[1] <= 2
    y[:, 1] = y[:, 0]
    assert fg.MatrixFactorModel(y, x).fit().ranks == (2, 2)


def test_max_ranks_overrides_the_bound():
    y, x, _ = draw(periods=400, rows=5, columns=4, ranks=(3, 3), noise=0.1)
    model = fg.MatrixFactorModel(y, x)
    assert model.fit().searched_ranks == (2, 2)
    assert model.fit(max_ranks=(4, 9)).ranks == (3, 3)
    assert model.fit(max_ranks=1).ranks == (1, 1)
