"""A market factor that is the mean of the series must not give their returns away."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rough_market import rough_market

import factorgrid as fg
from factorgrid.analysis._inputs import prepared
from factorgrid.analysis._own_market import outside_factors
from factorgrid.analysis.validation._holdout import compare_on_holdout
from factorgrid.estimation._options import Options

pytestmark = pytest.mark.filterwarnings("ignore::factorgrid.DataWarning")


def one_factor(shape, seed=0):
    """Draw returns of which the true market explains 31%."""
    rng = np.random.default_rng(seed)
    return rng.normal(0, 0.01, (shape[0], 1, 1)) + rng.normal(0, 0.015, shape)


def means(returns, pooled):
    mean = np.nanmean(returns, axis=(1, 2) if pooled else 1, keepdims=True)
    return np.broadcast_to(mean, (len(returns), 1, returns.shape[2]))


@given(st.integers(0, 99), st.booleans(), st.booleans())
def test_the_score_is_that_of_a_mean_without_each_series(seed, pooled, gaps):
    y = one_factor((40, 4, 2), seed)
    y[: 8 * gaps, 0, 0] = np.nan
    model = fg.MatrixFactorModel(y, means(y, pooled), standardize=True)
    fit = model.fit((1, 1), "projected", exposures="column", intercept=True, missing="pairwise")
    scaling, estimate = fit.sample.scaling, fit.estimate
    loadings = np.kron(estimate.row_loadings, estimate.column_loadings)
    squares = 0
    for i, j in np.ndindex(4, 2):
        hidden = y.copy()
        hidden[:, i, j] = np.nan
        left = estimate.less_known(*scaling.apply(y, means(hidden, pooled)))
        for t in np.flatnonzero(~np.isnan(y[:, i, j])):
            others = ~np.isnan(hidden[t]).ravel()
            latent = np.linalg.lstsq(loadings[others], left[t].ravel()[others])[0]
            squares += (left[t, i, j] - loadings[2 * i + j] @ latent) ** 2
    total = np.nansum((fit.sample.returns - np.nanmean(fit.sample.returns, axis=0)) ** 2)
    assert fit.r_squared().left_out == pytest.approx(1 - squares / total)


@pytest.mark.parametrize("frequency", ["daily", "monthly"])
def test_only_the_mean_is_taken_for_an_own_market_even_less_a_varying_rate(frequency):
    market = rough_market(240, 30, frequency)
    factors = market.factors.assign(RF=market.returns.mean(axis=1) - market.factors["RF"])
    found = outside_factors(market.returns.to_numpy()[..., None], factors.to_numpy()[..., None])
    assert found.ravel().tolist() == [True, True, True, False]


@pytest.mark.parametrize(("shape", "pooled"), [((15, 1), True), ((8, 2), False), ((8, 2), True)])
def test_no_score_beats_knowing_the_true_market(shape, pooled):
    y = one_factor((500, *shape))
    x = means(y, pooled)
    fit = fg.auto_fit(y[:400], x[:400])
    large = fit.model.fit((shape[0] - 1, shape[1]), "projected", exposures="column")
    errors = y[400:] - fit.expected(y[400:], x[400:])
    contest = compare_on_holdout(*prepared(y, x, Options(ranks=(2, 1)))).table.set_index("model")
    scores = [
        *(each.r_squared(y[400:], x[400:]).left_out for each in (fit, large)),
        *large.rolling_r_squared()["left_out"],
        *fit.model.fit((5, 1)).compare()["holdout_left_out"],
        *contest["left_out"],
        1 - np.sum(errors**2) / np.sum(y[400:] ** 2),
    ]
    truth = 1 - 0.015**2 / y[400:].var(axis=0).mean()
    assert max(scores) < truth + 0.03
    count = y[0].size if pooled else shape[0]
    mean_of_others = (count * x - y)[400:] / (count - 1)
    plain = 1 - np.sum((y[400:] - mean_of_others) ** 2) / np.sum(y[400:] ** 2)
    assert contest["left_out"][["selected", "ridge", "covariance"]].min() > plain - 0.03
