import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from statsmodels.regression.linear_model import GLS

import factorgrid as fg
from factorgrid.errors import InputError
from factorgrid.estimation import _spectrum as spectrum
from factorgrid.estimation._methods import estimate
from factorgrid.estimation._noise_edge import edge_excess
from factorgrid.estimation._options import Options
from factorgrid.simulation._cells import Cell
from factorgrid.simulation._monte_carlo import run_cell
from factorgrid.simulation._noise import NOISES

SAMPLE = fg.simulate(150, 8, 6, ranks=(2, 2), known_factors=2)
ITERATED = 1e-6  # the iteration stops at a change of 1e-8


def fit(returns=SAMPLE.returns, factors=SAMPLE.factors, ranks=(2, 2), **options):
    return estimate(returns, factors, Options("whitened", ranks, **options))


def power(matrix, exponent):
    values, vectors = np.linalg.eigh(matrix)
    return vectors * values**exponent @ vectors.T


def plain_whitened(y, x, ranks, lags):
    """The method in loops, with symmetric roots where the package has Cholesky factors."""
    periods, _, q = y.shape

    def coefficients(weight):
        return sum(a @ weight @ b.T for a, b in zip(y, x, strict=True)) @ np.linalg.inv(
            sum(b @ weight @ b.T for b in x)
        )

    def covariance(series, other):
        sample = sum(w @ np.linalg.solve(other, w.T) for w in series) / (periods * len(other))
        share = np.sqrt(len(sample) / (periods * len(other)))
        return (1 - share) * sample + share * np.diag(np.diag(sample))

    def leading(series, count):
        moment = 0
        for h in range(1, lags + 1):
            for i, j in np.ndindex(series.shape[2], series.shape[2]):
                omega = series[:-h, :, i].T @ series[h:, :, j] / (periods - h)
                moment = moment + omega @ omega.T + omega.T @ omega
        return np.linalg.eigh(moment)[1][:, -count:]

    w, columns = y - coefficients(np.eye(q)) @ x, np.eye(q)
    for _ in range(2):
        rows = covariance(w, columns)
        columns = covariance(w.swapaxes(1, 2), rows)
    a = coefficients(np.linalg.inv(columns))
    u = power(rows, -0.5) @ (y - a @ x) @ power(columns, -0.5)
    norms = np.sum(u**2, axis=(1, 2), keepdims=True)
    u *= np.sqrt(np.minimum(1, np.median(norms) / norms))
    right = np.eye(q)
    for _ in range(30):
        left = leading(u @ right, ranks[0])
        right = leading(u.swapaxes(1, 2) @ left, ranks[1])
    row_map = power(rows, 0.5) @ left @ left.T @ power(rows, -0.5)
    column_map = power(columns, 0.5) @ right @ right.T @ power(columns, -0.5)
    return a @ x + row_map @ (y - a @ x) @ column_map.T


@pytest.mark.parametrize("lags", [1, 2])
def test_fitted_values_agree_with_plain_loops(lags):
    fitted = fg.MatrixFactorModel(SAMPLE.returns, SAMPLE.factors).fit((2, 2), "whitened", lags)
    expected = plain_whitened(SAMPLE.returns, SAMPLE.factors, (2, 2), lags)
    assert_allclose(fitted.fitted, expected, atol=ITERATED)


def test_coefficients_are_gls_with_the_stated_precision():
    result = fit(SAMPLE.returns[:40], SAMPLE.factors[:40])
    sigma = np.kron(np.eye(40), np.linalg.inv(result.column_precision))
    design = SAMPLE.factors[:40].swapaxes(1, 2).reshape(-1, 2)
    expected = GLS(SAMPLE.returns[:40, 3].ravel(), design, sigma).fit().params
    assert_allclose(result.coefficients[3], expected, rtol=1e-9)


@pytest.mark.parametrize("unit", [1e-120, 0.01, 1e120])
def test_results_have_no_unit(unit):
    base, scaled = fit(ranks=None), fit(SAMPLE.returns * unit, ranks=None)
    assert_allclose(scaled.coefficients / unit, base.coefficients, rtol=1e-8)
    for name in ("row_loadings", "column_weights", "row_eigenvalues", "column_precision"):
        assert_allclose(getattr(scaled, name), getattr(base, name), atol=ITERATED)


def test_rescaling_rows_rescales_the_loadings():
    units = np.geomspace(1e-3, 1e3, 8)[:, None]
    scaled = fit(SAMPLE.returns * units)
    assert fg.subspace_distance(scaled.row_loadings / units, fit().row_loadings) < ITERATED


@pytest.mark.filterwarnings("ignore::factorgrid.errors.ConvergenceWarning")
@given(
    st.sampled_from([(40, 6, 1), (40, 1, 6), (40, 5, 4), (8, 30, 2), (8, 2, 30), (30, 1, 1)]),
    st.sampled_from([None, (0, 0), (1, 1)]),
    st.integers(0, 2),
    st.sampled_from([np.float32, np.float64]),
)
def test_any_shape_gives_orthonormal_loadings_and_dual_weights(shape, ranks, known, dtype):
    s = fg.simulate(*shape, known_factors=known)
    result = fit(s.returns.astype(dtype), s.factors.astype(dtype), ranks, max_iter=20)
    for side in ("row", "column"):
        loadings, weights = getattr(result, f"{side}_loadings"), getattr(result, f"{side}_weights")
        identity = np.eye(loadings.shape[1])
        assert loadings.dtype == dtype
        assert_allclose(loadings.T @ loadings, identity, atol=1e-5)
        assert_allclose(weights.T @ loadings, identity, atol=1e-4)
        assert (loadings.sum(axis=0) > 0).all()


def test_more_rows_than_observations():
    s = fg.simulate(60, 200, 2, ranks=(1, 1), noise="independent")
    assert (
        fg.subspace_distance(fit(s.returns, s.factors, (1, 1)).row_loadings, s.row_loadings) < 0.6
    )


def test_a_long_side_gives_the_same_without_its_matrix(monkeypatch):
    s = fg.simulate(60, 90, 6, ranks=(2, 2))
    dense = fit(s.returns, s.factors, None)
    monkeypatch.setattr(spectrum, "DENSE_LIMIT", 10)
    assert_allclose(fit(s.returns, s.factors, None).row_loadings, dense.row_loadings, atol=ITERATED)


def test_noise_free_data_are_recovered():
    s = fg.simulate(300, 9, 7, ranks=(3, 2), known_factors=0)
    result = fit(s.signal, None, None)
    assert result.ranks == (3, 2)
    assert_allclose(result.signal(result.latent_factors(s.signal)), s.signal, atol=1e-8)


def test_a_row_of_zeros_gets_no_loading():
    returns = SAMPLE.returns.copy()
    returns[:, 2] = 0
    assert_allclose(fit(returns).row_loadings[2], 0, atol=1e-12)


def test_returns_that_the_known_factors_explain_exactly():
    exact = SAMPLE.coefficients @ SAMPLE.factors
    assert_allclose(fit(exact, ranks=(0, 0)).coefficients, SAMPLE.coefficients)
    with pytest.raises(InputError, match="exactly"):
        fit(exact)


def test_weak_factors_are_found_where_the_papers_method_fails():
    runs = run_cell(Cell(0.5, 0.5, 20, 20, 400), ["autocov", "whitened"], runs=20)
    paper, ours = (part.mean(numeric_only=True) for _, part in runs.groupby("method"))
    assert ours["row_distance"] < 0.14 < 0.5 < paper["row_distance"]
    assert ours["ranks_right"] >= 0.9
    assert ours["coefficient_error"] < paper["coefficient_error"]


@pytest.mark.parametrize("ranks", [(1, 1), (1, 3), (4, 2), (9, 9)])
@pytest.mark.parametrize("noise", NOISES)
def test_other_ranks_and_noises(ranks, noise):
    s = fg.simulate(500, 24, 20, ranks=ranks, noise=noise)
    assert fit(s.returns, s.factors, None).ranks == ranks


def test_max_ranks_bounds_the_rule():
    s = fg.simulate(400, 12, 12)
    result = fit(s.returns, s.factors, None, max_ranks=(2, 5))
    assert (result.ranks, result.searched_ranks) == ((2, 3), (2, 5))


def test_the_edge_is_where_white_noise_ends():
    generator = np.random.default_rng(0)
    directions = np.eye(40)[:, :3]
    excess = [edge_excess(generator.normal(size=(2000, 3, 40)), directions, 1) for _ in range(10)]
    assert -3 < np.mean(excess) < 0
    assert max(excess) < 1
