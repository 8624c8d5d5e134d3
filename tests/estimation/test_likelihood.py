"""The likelihood estimator against dense calculations, statsmodels, and known truth."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from panels import draw
from scipy import stats
from scipy.special import digamma

import factorgrid as fg
from factorgrid.analysis.inference._standard_errors import long_run_sum
from factorgrid.estimation._likelihood import noise
from factorgrid.estimation._likelihood.ascent import ascend
from factorgrid.estimation._likelihood.coefficients import with_better_coefficients
from factorgrid.estimation._likelihood.fit import _first_coefficients
from factorgrid.estimation._likelihood.posterior import Posterior
from factorgrid.estimation._likelihood.problem import Problem
from factorgrid.estimation._likelihood.search import Search
from factorgrid.estimation._likelihood.tridiagonal import Tridiagonal
from factorgrid.estimation._likelihood.updates import m_step
from factorgrid.estimation._options import Options

GROUPS = [0, 0, 1, 1, 2, 3]


def small(gaps=False, columns=4, periods=30):
    """Return a panel with heavy tails, and a shock and variances that are not separable."""
    y, x, _ = draw(periods, 6, columns, ranks=(2, 1), noise=0.2)
    rng = np.random.default_rng(1)
    shock = 2 * rng.normal(size=(periods, 1, 1)) * rng.normal(size=y.shape[1:])
    own = 0.2 * 6 ** rng.random(y.shape[1:]) * rng.normal(size=y.shape)
    y += (shock + own) / np.sqrt(rng.gamma(3, 1 / 3, (periods, 1, 1)))
    if gaps:
        y[rng.random(y.shape) < 0.05] = y[:8, 1] = y[12] = np.nan
    return y, x


def fit(y, x=None, ranks=(2, 1), **options):
    return fg.MatrixFactorModel(y, x).fit(ranks, "likelihood", missing="impute", **options)


def full(covariance):
    return np.diag(covariance.values) if covariance.is_diagonal else covariance.values


def noise_covariance(model):
    scales = np.diag(model.scales.values.ravel())
    return (
        scales @ np.kron(full(model.rows), full(model.columns)) @ scales
        + model.shocks @ model.shocks.T
    )


def dense(model):
    """Return the covariance of all the cells of all periods, and of the factors with them."""
    periods, n = len(model.weights), len(model.transition)
    responses = np.linalg.inv(
        np.eye(periods * n) - np.kron(np.eye(periods, k=-1), model.transition)
    )
    factors = responses @ np.kron(np.eye(periods), model.innovation) @ responses.T
    design = np.kron(np.eye(periods), np.kron(model.row_loadings, model.column_loadings))
    own = np.kron(np.diag(1 / model.weights), noise_covariance(model))
    return design @ factors @ design.T + own, factors @ design.T


def weights_term(model, counts):
    """Return the bound's terms for the weights, from their gamma distributions."""
    shape, half = (model.degrees + counts) / 2, model.degrees / 2
    mean_log = digamma(shape) - np.log(shape / model.weights)
    prior = stats.gamma(half, scale=1 / half).logpdf(model.weights)
    prior += (half - 1) * (mean_log - np.log(model.weights))
    entropy = stats.gamma(shape, scale=model.weights / shape).entropy()
    return np.sum(counts / 2 * (mean_log - np.log(model.weights)) + prior + entropy)


def left_over(result):
    return result.estimate.less_known(result.sample.returns, result.sample.factors)


@given(st.integers(1, 40), st.integers(1, 3), st.integers(0, 99))
def test_cyclic_reduction_equals_dense_algebra(periods, n, seed):
    rng = np.random.default_rng(seed)
    band = np.kron(np.eye(periods) + np.eye(periods, k=-1), np.ones((n, n)))
    root = rng.normal(size=band.shape) * band
    matrix = root @ root.T + np.eye(len(root))

    def blocks(values):
        values, t = values.reshape(periods, n, periods, n), np.arange(periods)
        return values[t, :, t], values[t[1:], :, t[:-1]]

    reduced, right = Tridiagonal(*blocks(matrix)), rng.normal(size=(periods, n, 2))
    assert reduced.log_determinant == pytest.approx(np.linalg.slogdet(matrix)[1])
    assert_allclose(matrix @ reduced.solve(right).reshape(-1, 2), right.reshape(-1, 2), atol=1e-9)
    for found, expected in zip(
        reduced.inverse_blocks(), blocks(np.linalg.inv(matrix)), strict=True
    ):
        assert_allclose(found, expected, atol=1e-10)


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize(
    ("columns", "longest", "options"),
    [
        (4, 500, {}),
        (4, 500, {"exposures": "column", "row_groups": GROUPS}),
        (4, 500, {"ranks": (0, 0)}),
        (1, 500, {}),
        (4, 5, {}),  # the rows have variances alone
        (7, 6, {}),  # the columns have
    ],
)
def test_loglike_and_forecast_equal_a_dense_calculation(
    gaps, columns, longest, options, monkeypatch
):
    monkeypatch.setattr(noise, "LONGEST_FULL_SIDE", longest)
    y, x = small(gaps, columns)
    result = fit(y, x, **options)
    own, values = result.estimate.likelihood, left_over(result).ravel()
    seen = ~np.isnan(values)
    covariance, with_factors = (own.unit**2 * part for part in dense(own.model))
    covariance = covariance[seen][:, seen]
    gaussian = stats.multivariate_normal(
        cov=stats.Covariance.from_cholesky(np.linalg.cholesky(covariance))
    ).logpdf(values[seen])
    term = weights_term(own.model, seen.reshape(len(y), -1).sum(axis=1))
    assert result.loglike == pytest.approx(gaussian + term, abs=1e-6)

    smoothed = with_factors[:, seen] @ np.linalg.solve(covariance, values[seen])
    state = smoothed.reshape(len(y), len(own.state))[-1]
    ahead = (own.model.transition @ own.model.transition @ state).reshape(result.ranks)
    expected = result.row_loadings.to_numpy() @ ahead @ result.column_loadings.to_numpy().T
    assert_allclose(result.forecast(2, np.zeros((2, *x.shape[1:])))[1], expected, atol=1e-9)


def test_loglike_equals_the_state_space_filter_of_statsmodels():
    from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

    result = fit(*small(gaps=True))
    own, model = result.estimate.likelihood, result.estimate.likelihood.model
    assert model.shocks.size
    assert model.scales.shrinkage < 1
    values = left_over(result).reshape(30, -1)
    kalman = KalmanFilter(24, 2, selection=np.eye(2), transition=model.transition)
    kalman.bind(values)
    kalman["design"] = own.unit * np.kron(result.row_loadings, result.column_loadings)
    kalman["state_cov"] = model.innovation
    kalman["obs_cov"] = own.unit**2 * noise_covariance(model)[:, :, None] / model.weights
    kalman.initialize_known(np.zeros(2), model.innovation)
    term = weights_term(model, np.sum(~np.isnan(values), axis=1))
    assert result.loglike == pytest.approx(kalman.loglike() + term, abs=1e-6)


def test_without_latent_factors_it_is_the_multivariate_t_density():
    y, _ = small(periods=200)
    result = fit(y, ranks=(0, 0), tol=1e-12)
    own = result.estimate.likelihood
    density = stats.multivariate_t(
        shape=own.unit**2 * noise_covariance(own.model), df=own.model.degrees
    )
    assert result.loglike == pytest.approx(density.logpdf(y.reshape(200, -1)).sum(), abs=1e-3)


@pytest.mark.parametrize("exposures", ["common", "column"])
def test_coefficients_and_their_errors_equal_dense_generalized_least_squares(exposures):
    y, x = small()
    result = fit(y, x, exposures=exposures)
    model = result.estimate.likelihood.model
    own = np.eye(4) if exposures == "column" else np.ones((4, 1))
    design = np.einsum("ik,jl,taj->tijkla", np.eye(6), own, x).reshape(y.size, -1)
    precision = np.linalg.inv(dense(replace(model, scales=noise.Scales(np.ones((6, 4)))))[0])
    bread = np.linalg.inv(design.T @ precision @ design)
    expected = bread @ design.T @ precision @ y.ravel()
    assert_allclose(result.coefficients.to_numpy().ravel(), expected, atol=1e-8)
    scores = design * (precision @ (y.ravel() - design @ expected))[:, None]
    parts = scores.reshape(30, 24, -1).sum(axis=1) @ bread * (1 + 2 / (model.degrees + 24))
    errors = np.sqrt(np.diag(long_run_sum(parts, 2)))
    assert_allclose(result.coefficient_table(bandwidth=2)["std_error"], errors, rtol=1e-7)


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize("longest", [500, 5])
def test_without_shrinkage_em_climbs_to_a_stationary_point(gaps, longest, monkeypatch):
    monkeypatch.setattr(noise, "LONGEST_FULL_SIDE", longest)
    monkeypatch.setattr(
        "factorgrid.estimation._likelihood.updates.shrunk",
        lambda moment, *_: noise.Covariance((moment + moment.T) / 2, 0.0),
    )
    # The scales come from moments and not from the likelihood, so they are held at some values.
    logs = np.outer([1, -1, 0, 0, 2, -2], [1, -1, 2, -2]) / 10
    monkeypatch.setattr(
        "factorgrid.estimation._likelihood.updates.shrunk_scales",
        lambda *_: noise.Scales(np.exp(logs), 0.0),
    )
    y, x = small(gaps, periods=100)
    result = fit(y, x, tol=1e-22)
    own = result.estimate.likelihood
    problem = Problem(y, x, result.estimate.coefficients, result.options, own.unit)
    model = own.model
    for _ in range(20):  # A has moved a little since the last sweep
        before = Posterior(problem, model)
        model = m_step(before)
        assert Posterior(problem, model).loglike >= before.loglike - 1e-8
    rng = np.random.default_rng(0)

    def nudged(name, step):
        value = getattr(model, name)
        if isinstance(value, noise.Covariance):
            return replace(
                model, **{name: replace(value, values=value.values * (1 + step + step.T))}
            )
        return replace(
            model, **{name: value * (1 + (step + step.T if name == "innovation" else step))}
        )

    for name in sorted(set(vars(model)) - {"scales"}):
        shape = np.shape(getattr(getattr(model, name), "values", getattr(model, name)))
        step = 1e-5 * rng.normal(size=shape)
        up, down = (Posterior(problem, nudged(name, s)).loglike for s in (step, -step))
        # A tenth off its best value, a parameter has a slope of 5 or more.
        assert abs(up - down) / 2e-5 < 0.1, name


@st.composite
def awkward_fits(draw):
    """Draw a small panel, with any of the options and faults that the estimator allows for."""
    seed = draw(st.integers(0, 999))
    rng, columns = np.random.default_rng(seed), draw(st.sampled_from([1, 3, 5]))
    ranks = 2, min(columns, 2)
    kind = draw(st.sampled_from(["correlated", "heavy_tailed", "non_separable"]))
    truth = fg.simulate(60, 6, columns, seed=seed, ranks=ranks, noise=kind, known_factors=2)
    y = truth.returns * np.exp(draw(st.sampled_from([0, 0.5])) * rng.normal(size=(6, columns)))
    if draw(st.booleans()):
        y[::12] = 0  # holidays
    if draw(st.booleans()):
        y[rng.random(y.shape) < 0.05] = y[:15, 1] = np.nan
    more = ranks[0] + draw(st.integers(0, 2)), min(columns, ranks[1] + draw(st.integers(0, 3)))
    options = {
        "row_groups": draw(st.sampled_from([None, GROUPS])),
        "exposures": draw(st.sampled_from(["common", "column"])),
    }
    return y, truth.factors, more, options


@pytest.mark.filterwarnings("ignore::factorgrid.ConvergenceWarning")
@given(awkward_fits())
def test_no_step_lowers_the_likelihood(case):
    y, x, ranks, options = case
    options = Options("likelihood", ranks, missing="impute", **options)
    problem = Problem(y, x, _first_coefficients(y, x, options), options)
    reached = Search(problem).at(ranks)
    for sweeps in (1, 2, 1, 4, 6):
        posterior = Posterior(problem, reached.model)
        # This step has no guard, and must climb by itself. The slack is for rounding.
        assert Posterior(problem, m_step(posterior, hold_weights=True)).loglike > (
            posterior.loglike - 1e-6
        )
        reached = ascend(problem, reached, 0, sweeps)
        assert Posterior(problem, reached.model).loglike > posterior.loglike - 1e-6
    assert with_better_coefficients(problem, reached).loglike > reached.loglike - 1e-6


@pytest.mark.filterwarnings("ignore::factorgrid.ConvergenceWarning")
@pytest.mark.parametrize("seed", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_a_rank_too_many_gains_likelihood_and_converges_only_at_the_top(seed):
    truth = fg.simulate(200, 10, 10, seed=seed)
    nested, larger = (fit(truth.returns, truth.factors, ranks) for ranks in [(3, 3), (4, 3)])
    assert larger.converged
    assert larger.loglike > nested.loglike
    sweeps = larger.estimate.iterations
    longer = fit(truth.returns, truth.factors, (4, 3), tol=0, max_iter=sweeps + 40)
    assert 0 <= longer.loglike - larger.loglike < 1  # AIC's price of one parameter among 330


def test_the_quick_sweeps_of_a_large_model_lead_to_the_same_fit(monkeypatch):
    truth = fg.simulate(200, 10, 10, (0.5, 0), noise="heavy_tailed")
    exact = fit(truth.returns, truth.factors, (3, 3))
    own = exact.estimate.likelihood
    problem = Problem(truth.returns, truth.factors, exact.coefficients, exact.options, own.unit)
    both = [Posterior(problem, own.model, steady) for steady in (True, False)]
    # The means differ by the solver's accuracy, the covariances by the neighbours' weights.
    assert_allclose(*(each.states for each in both), atol=1e-3)
    for quick, right in zip(*(each.smoother.pairs() for each in both), strict=True):
        assert np.linalg.norm(quick - right) < 0.1 * np.linalg.norm(right)

    monkeypatch.setattr("factorgrid.estimation._likelihood.problem.MANY_STATES", 1)
    quick = fit(truth.returns, truth.factors, (3, 3))
    assert 0 < abs(quick.loglike - exact.loglike) < 0.5  # a sweep may still gain 0.03 at the end
    assert fg.subspace_distance(quick.row_loadings, exact.row_loadings) < 0.01


def test_a_long_side_has_variances_alone_and_its_common_noise_goes_to_shocks():
    truth = fg.simulate(200, 600, 3, ranks=(2, 1), known_factors=1)
    result = fit(truth.returns, truth.factors)
    model = result.estimate.likelihood.model
    assert (model.rows.values.shape, model.shocks.shape[1]) == ((600,), 3)
    assert fg.subspace_distance(result.row_loadings, truth.row_loadings) < 0.2


def test_too_few_periods_are_refused():
    with pytest.raises(fg.InputError, match="2 periods are too few"):
        fit(small()[0][:2], ranks=(1, 1))


def test_criteria_count_the_parameters():
    y, x, _ = draw(200, 7, 4)
    result = fit(y, x, (2, 2))
    model = result.estimate.likelihood.model
    assert not model.shocks.size
    correlations = 21 * (1 - model.rows.shrinkage) + 6 * (1 - model.columns.shrinkage)
    count = 14 + (10 + 4) + (16 + 10) + (7 + 4 - 1) + correlations + 1
    count += 18 * (1 - model.scales.shrinkage)
    assert result.aic == pytest.approx(2 * count - 2 * result.loglike)
    assert result.bic == pytest.approx(np.log(200) * count - 2 * result.loglike)
    assert result.aic < min(fit(y, x, ranks).aic for ranks in [(1, 2), (3, 3)])
    assert f"{result.loglike:.1f}" in result.summary()


@pytest.mark.parametrize("name", ["loglike", "aic", "bic"])
def test_other_methods_say_that_they_have_no_likelihood(name):
    with pytest.raises(fg.InputError, match="'autocov' has no likelihood"):
        getattr(fg.MatrixFactorModel(*small()).fit((2, 1)), name)


@pytest.mark.parametrize("kind", ["correlated", "heavy_tailed", "non_separable"])
@pytest.mark.slow
def test_weak_factors_are_found_better_than_by_whitening(kind):
    truth = fg.simulate(400, 20, 20, (0.5, 0.5), noise=kind)
    model = fg.MatrixFactorModel(truth.returns, truth.factors)
    found, rival = model.fit(method="likelihood"), model.fit((3, 3), "whitened")
    assert found.ranks == (3, 3)
    own, other = (fg.subspace_distance(f.row_loadings, truth.row_loadings) for f in (found, rival))
    assert own < other
    shocks = found.estimate.likelihood.model.shocks.shape[1]
    assert shocks == (5 if kind == "non_separable" else 0)


@pytest.mark.parametrize("kind", ["correlated", "independent", "heavy_tailed", "non_separable"])
@pytest.mark.slow
def test_noise_has_no_factor(kind):
    truth = fg.simulate(400, 20, 20, ranks=(0, 0), noise=kind)
    assert fit(truth.returns, truth.factors, None).ranks == (0, 0)


@pytest.mark.parametrize("late", [0, 100])
def test_the_error_of_least_squares_does_not_pass_for_factors(late):
    truth = fg.simulate(300, 20, 5, ranks=(1, 1), seed=900)
    returns = truth.signal + 0.1 * (truth.returns - truth.signal)
    returns[:late, :3] = np.nan
    assert fit(returns, truth.factors, None).ranks == (1, 1)


def test_the_search_keeps_to_max_ranks():
    truth = fg.simulate(100, 10, 10)
    assert fit(truth.returns, truth.factors, None, max_ranks=(2, 1)).searched_ranks == (2, 1)


def test_row_groups_share_their_loadings():
    rows = fit(*small(), ranks=None, row_groups=GROUPS).row_loadings.to_numpy()
    assert rows.size
    assert_allclose(rows[[0, 2]], rows[[1, 3]], atol=1e-12)


def test_the_order_of_the_rows_does_not_matter():
    y, x, _ = draw(150)
    order = np.random.default_rng(0).permutation(7)
    base, mixed = (fit(values, x, (2, 2), tol=1e-16) for values in (y, y[:, order]))
    assert mixed.loglike == pytest.approx(base.loglike, abs=1e-3)
    assert_allclose(mixed.row_loadings, base.row_loadings.to_numpy()[order], atol=1e-4)


@pytest.mark.parametrize(
    "fault", ["holidays", "constant row", "stale series", "repeated row", "no noise"]
)
def test_degenerate_returns_keep_the_loadings(fault):
    y, _, (_, r, c) = draw(200, 12, 6, known=0, noise=0 if fault == "no noise" else 0.5)
    if fault == "holidays":
        y[::10] = 0
    elif fault == "constant row":
        y[:, 0] = r[0] = 0
    elif fault == "stale series":
        y[:, np.abs(r).sum(axis=1).argmin(), np.abs(c).sum(axis=1).argmin()] = 0
    elif fault == "repeated row":
        y[:, 0], r[0] = y[:, 1], r[1]
    result = fit(y, ranks=(2, 2))
    assert np.isfinite(result.loglike)
    assert fg.subspace_distance(result.row_loadings, r) < 0.05
    assert fg.subspace_distance(result.column_loadings, c) < 0.05


def test_stopping_early_warns():
    with pytest.warns(fg.ConvergenceWarning, match="after 3 sweeps"):
        result = fit(*small(), tol=0, max_iter=3)
    assert "did not converge" in result.summary()


def test_an_order_without_effect_warns():
    with pytest.warns(fg.SettingWarning, match="order=2 has no effect"):
        fit(small()[0]).forecast(order=2)


@pytest.mark.parametrize(("columns", "ranks"), [(4, (2, 1)), (1, (2, 1)), (4, (0, 0))])
def test_a_fit_saves_and_loads(tmp_path, columns, ranks):
    result = fit(*small(columns=columns), ranks)
    result.save(tmp_path / "fit.nc")
    loaded = fg.load(tmp_path / "fit.nc")
    assert (loaded.loglike, loaded.bic) == (result.loglike, result.bic)
    assert loaded.summary() == result.summary()
    assert_allclose(loaded.std_errors, result.std_errors, rtol=1e-12)
    assert_allclose(loaded.forecast(3), result.forecast(3), rtol=1e-12)
