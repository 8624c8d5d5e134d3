import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import factorgrid as fg
from factorgrid.analysis._carried_sums import carrying_pays
from factorgrid.analysis.validation import _rolling as rolling
from factorgrid.analysis.validation._r_squared import r_squared_table
from factorgrid.analysis.validation._rolling import (
    rolling_errors,
    rolling_r_squared,
    rolling_windows,
)
from factorgrid.analysis.validation._rolling_tables import gain_table, split_table, window_table
from factorgrid.errors import InputError
from factorgrid.estimation._options import Options

ATOL = 1e-9  # carried sums differ from fresh ones by rounding
GRID = [(1, 1), (3, 2), (0, 0)]
SCORES = ["known", "latent", "total", "pure"]
DATES = pd.date_range("2019-01-01", periods=80, freq="W")


def raw_data(seed=0):
    """Series with their own means and scales, and a drift, so that every window differs."""
    data = fg.simulate(80, 6, 3, known_factors=2, ranks=(2, 2), seed=seed)
    generator = np.random.default_rng(seed)
    drift = np.linspace(0, 1, 80)[:, None, None]
    returns = (data.returns + drift) * generator.uniform(0.01, 9, (6, 3)) + 1000
    return returns, data.factors * (1 + drift) - 50


def naive(returns, factors, ranks, window, step, expanding, **settings):
    """Refit the public model in every window."""
    targets, errors = [], []
    for end in range(window, len(returns), step):
        past, future = slice(0 if expanding else end - window, end), slice(end, end + step)
        y, x = (
            (v - np.nanmean(v[past], axis=0)) / np.nanstd(v[past], axis=0, ddof=1)
            for v in (returns, factors)
        )
        fit = fg.MatrixFactorModel(y[past], x[past]).fit(ranks, **settings)
        known = fit.coefficients.to_numpy() @ x[future]
        total = fit.predict(y[future], x[future]).to_numpy()
        pure = fg.MatrixFactorModel(y[past]).fit(ranks, **settings).predict(y[future]).to_numpy()
        targets.append(y[future])
        errors.append(y[future] - np.stack([known, total - known, total, pure]))
    y = np.concatenate(targets)
    return np.concatenate(errors, axis=1) ** 2, (y - np.nanmean(y, axis=0)) ** 2


def naive_scores(*arguments, **settings):
    errors, variation = naive(*arguments, **settings)
    return 1 - np.nansum(errors, axis=(1, 2, 3)) / np.nansum(variation)


@given(
    window=st.integers(12, 70),
    step=st.integers(5, 45),
    expanding=st.booleans(),
    lags=st.integers(1, 3),
    carried=st.booleans(),
)
def test_agrees_with_naive_refits(window, step, expanding, lags, carried):
    returns, factors = raw_data()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(rolling, "carrying_pays", lambda *_: carried)
        table = rolling_r_squared(
            returns, factors, GRID, Options(lags=lags), window, step, expanding
        )
    expected = [naive_scores(returns, factors, r, window, step, expanding, lags=lags) for r in GRID]
    assert_allclose(table[SCORES], expected, atol=ATOL)


@pytest.mark.parametrize(
    "settings", [{"method": "tipup"}, {"method": "projected"}, {"missing": "impute"}]
)
def test_other_methods_and_gaps_agree_with_naive_refits(settings):
    returns, factors = raw_data()
    if "missing" in settings:
        returns[np.random.default_rng(0).random(returns.shape) < 0.05] = np.nan
    table = rolling_r_squared(returns, factors, GRID[:2], Options(**settings), 50, 15)
    expected = [naive_scores(returns, factors, r, 50, 15, True, **settings) for r in GRID[:2]]
    assert_allclose(table[SCORES], expected, atol=1e-6)  # the tolerance of imputation


def test_one_window_is_the_holdout_even_with_a_stock_not_yet_listed(monkeypatch):
    monkeypatch.setattr(rolling, "carrying_pays", lambda *_: True)
    returns, factors = raw_data()
    returns -= 1000
    returns[:70, 0, 0] = 0
    holdout = r_squared_table(returns, factors, GRID, Options(), 0.25).query("sample == 'holdout'")
    table = rolling_r_squared(returns, factors, GRID, Options(), window=60, step=20)
    assert list(table.columns) == list(holdout.columns)
    assert_allclose(table.iloc[:, 1:], holdout.iloc[:, 1:], atol=ATOL)


@pytest.mark.parametrize("carried", [False, True])
def test_later_days_change_no_earlier_error_or_rank(carried, monkeypatch):
    monkeypatch.setattr(rolling, "carrying_pays", lambda *_: carried)
    returns, factors = raw_data()
    windows = rolling_windows(80, 40, 10)
    before = rolling_errors(returns, factors, [None, (2, 1)], Options(), windows)
    assert_allclose(
        before.by_day[0], naive(returns, factors, None, 40, 10, True)[0].sum(axis=(2, 3)), rtol=1e-7
    )
    returns[65:], factors[65:] = (10 * part[65:] for part in raw_data(seed=1))
    after = rolling_errors(returns, factors, [None, (2, 1)], Options(), windows)
    assert_array_equal(after.by_day[:, :, :25], before.by_day[:, :, :25])
    assert after.window_ranks[:3] == before.window_ranks[:3]
    assert not np.allclose(after.by_day[:, :, 25:], before.by_day[:, :, 25:])


def test_sums_are_carried_at_the_papers_size_but_not_for_a_whole_market():
    assert carrying_pays((1000, 140, 5), 3, 60, 1)
    assert not carrying_pays((2000, 10_000, 5), 3, 100, 1)


@pytest.fixture(scope="module")
def errors():
    return rolling_errors(*raw_data(), [(2, 1), None], Options(), rolling_windows(80, 40, 10))


def test_splits_agree_with_naive_refits(errors):
    squares, variation = naive(*raw_data(), (2, 1), 40, 10, True)
    table = split_table(errors, DATES, ["US", "JP", "UK"], list("bbaacc")).set_index("label")
    assert list(table.index) == ["US", "JP", "UK", "b", "a", "c", "2019", "2020"]
    for label, part in {"JP": np.s_[:, :, 1], "a": np.s_[:, 2:4], "2020": np.s_[12:]}.items():
        expected = [1 - squares[i][part].sum() / variation[part].sum() for i in (0, 2, 3)]
        assert_allclose(table.loc[label, ["known", "total", "pure"]].astype(float), expected)
    second = window_table(errors, DATES).iloc[1]
    assert (second["start"], second["training_days"]) == (str(DATES[50].date()), 50)
    assert second["total"] == pytest.approx(1 - squares[2, 10:20].sum() / variation[10:20].sum())


def test_gain_interval_is_seeded_and_has_the_width_of_the_delta_method(errors):
    table = gain_table(errors, draws=2000, block=1)
    assert table.equals(gain_table(errors, draws=2000, block=1))
    assert table["k"].isna().tolist() == [False, True]
    row, variation = table.iloc[0], errors.variation_by_day
    influence = errors.by_day[0, 3] - errors.by_day[0, 2] - row["gain"] * variation
    width = 2 * 1.96 * np.linalg.norm(influence) / variation.sum()
    assert row["lower"] < row["gain"] < row["upper"]
    assert row["upper"] - row["lower"] == pytest.approx(width, rel=0.15)  # 40 days are few


def test_the_left_out_gains_are_those_of_the_daily_errors(errors):
    row = gain_table(errors, draws=2000, block=1).iloc[0]
    own, pure = errors.left_out_by_day[0]
    variation = errors.variation_by_day
    for name, saved in {"latent": errors.by_day[0, 0] - own, "left_out": pure - own}.items():
        gain = saved.sum() / variation.sum()
        width = 2 * 1.96 * np.linalg.norm(saved - gain * variation) / variation.sum()
        assert row[f"{name}_gain"] == pytest.approx(gain)
        assert row[f"{name}_lower"] < gain < row[f"{name}_upper"]
        assert row[f"{name}_upper"] - row[f"{name}_lower"] == pytest.approx(width, rel=0.15)
    assert row["latent_gain"] == pytest.approx(row["left_out"] - row["known"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"window": 79}, "does not fit a sample of 80"),
        ({"step": 0}, "step must be"),
        ({"ranks": [(7, 1)]}, "cannot be fitted"),
        ({"ranks": []}, "No ranks"),
        ({"options": Options(lags=60)}, "too short"),
        ({"factors": np.ones((79, 2, 3))}, "do not match"),
        ({"returns": np.full((80, 6, 3), np.nan)}, "NaN"),
    ],
)
def test_refusals(arguments, message):
    returns, factors = raw_data()
    usual = {"returns": returns, "factors": factors, "ranks": GRID, "options": Options()}
    with pytest.raises(InputError, match=message):
        rolling_r_squared(**usual | arguments)
