import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.regression.linear_model import OLS

import factorgrid as fg
from factorgrid.analysis.validation._forecast_scores import (
    one_day_forecasts,
    score_forecasts,
    timing_table,
)
from factorgrid.errors import InputError
from factorgrid.estimation._options import Options

OPTIONS = Options(ranks=(2, 1))


@pytest.fixture
def data():
    drawn = fg.simulate(200, 8, 3, known_factors=2, ranks=(2, 1), seed=4)
    return 0.01 * drawn.returns + 0.002, drawn.factors + 1


def test_first_forecast_is_that_of_the_fit_in_raw_units(data):
    y, x = (part[:160] for part in data)
    standardized = ((v - v.mean(0)) / v.std(0, ddof=1) for v in (y, x))
    forecast = fg.MatrixFactorModel(*standardized).fit((2, 1)).forecast(1).to_numpy()[0]
    expected = y.mean(0) + y.std(0, ddof=1) * forecast
    assert_allclose(one_day_forecasts(*data, OPTIONS, 160)["all_regions"][0], expected)


def test_each_forecast_sees_only_its_information(data):
    returns, factors = data
    before = one_day_forecasts(returns, factors, OPTIONS, 160)
    returns[170, :, 0] += 1
    factors[170, :, 0] += 1
    after = one_day_forecasts(returns, factors, OPTIONS, 160)
    for information, day in {"all_regions": 11, "own_region": 11, "skip_a_day": 12}.items():
        changed = (after[information] != before[information]).any(axis=(1, 2))
        assert np.flatnonzero(changed).tolist() == [day]
    assert_array_equal(after["own_region"][:, :, 1:], before["own_region"][:, :, 1:])


@pytest.mark.parametrize("benchmark", ["zero", "training_mean"])
def test_statistics_agree_with_statsmodels(data, benchmark):
    actual = data[0][160:]
    simple = 0 if benchmark == "zero" else data[0][:160].mean(0)
    forecast = one_day_forecasts(*data, OPTIONS, 160)["all_regions"]
    saved = (actual - simple) ** 2 - (actual - forecast) ** 2
    row = score_forecasts(*data, OPTIONS).query("benchmark == @benchmark").iloc[0]
    assert row["r_squared"] == pytest.approx(saved.sum() / np.sum((actual - simple) ** 2))
    for test, loss in {"dm": saved, "cw": saved + (forecast - simple) ** 2}.items():
        fit = OLS(loss.sum(axis=(1, 2)), np.ones(40)).fit(cov_type="HAC", cov_kwds={"maxlags": 3})
        assert row[f"{test}_statistic"] == pytest.approx(fit.tvalues[0])
        assert row[f"{test}_p_value"] == pytest.approx(fit.pvalues[0] / 2)


def test_tells_closing_times_from_persistence(data):
    generator = np.random.default_rng(0)
    news = generator.normal(size=2001)
    # The east closes first, so it learns the west's news a day later.
    factors = np.stack([news[1:], news[:-1]], axis=1)[:, None] + generator.normal(size=(2000, 1, 2))
    returns = factors + generator.normal(size=(2000, 6, 2))
    scores = score_forecasts(returns, factors, Options(ranks=(0, 0)), regions=["west", "east"])
    east = timing_table(scores).set_index("region").loc["east"]
    assert east["all_regions"] > 0.1
    assert east["share"] > 0.9
    assert east["skip_a_day"] < 0.02
    assert timing_table(score_forecasts(*data, OPTIONS)).loc[0, "share"] < 0.3


def test_refuses_a_short_holdout(data):
    with pytest.raises(InputError, match="hold-out has 4 periods"):
        score_forecasts(*data, OPTIONS, holdout=0.02)


@pytest.mark.filterwarnings("ignore::factorgrid.DataWarning")
def test_recent_listings_do_not_make_noise_predictable():
    p_values = []
    for seed in range(20):
        rng = np.random.default_rng(seed)
        returns = rng.normal(size=(250, 1)) + rng.normal(0, 2, (250, 100))
        returns[np.arange(250)[:, None] < np.r_[rng.integers(150, 225, 50), np.zeros(50)]] = np.nan
        options = Options("projected", (1, 1), missing="pairwise", intercept=True)
        scores = score_forecasts(returns, None, options).query("benchmark == 'training_mean'")
        p_values.append(scores[["dm_p_value", "cw_p_value"]].iloc[0])
    assert np.less(p_values, 0.05).sum(axis=0).max() <= 4  # exceeded once in 400 at a true 5%
