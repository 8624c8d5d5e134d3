import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.metrics import adjusted_rand_score, silhouette_score

import factorgrid as fg
from factorgrid.analysis._resampling import block_length, resampled_days
from factorgrid.analysis.groups._agreement import adjusted_rand, silhouette, silhouette_table
from factorgrid.analysis.groups._stability import (
    Draws,
    bootstrap_loadings,
    column_bands,
    group_stability,
    load_draws,
)
from factorgrid.errors import InputError

PLANTED = np.repeat([0, 1, 2], 6)
COLUMN = np.array([1, 2, 2]) / 3


def planted_fit(strength, ranks=(2, 1), seed=5):
    generator = np.random.default_rng(seed)
    shocks = generator.normal(size=(301, 2, 1))
    rows = np.array([[1, 0], [0, 1], [0, 0]])[PLANTED]
    signal = strength * rows @ (shocks[1:] + shocks[:-1]) * COLUMN
    return fg.MatrixFactorModel(signal + generator.normal(size=signal.shape)).fit(ranks)


@given(st.lists(st.tuples(st.integers(0, 3), st.sampled_from("abc")), min_size=1, max_size=30))
def test_adjusted_rand_agrees_with_scikit_learn(pairs):
    first, second = zip(*pairs, strict=True)
    assert adjusted_rand(first, second) == pytest.approx(adjusted_rand_score(first, second))


@given(rows=st.integers(5, 700), seed=st.integers(0, 99))
def test_silhouette_agrees_with_scikit_learn(rows, seed):
    generator = np.random.default_rng(seed)
    points, labels = (
        generator.normal(size=(rows, 2)),
        np.r_[9, generator.integers(3, size=rows - 1)],
    )
    assert silhouette(points, labels) == pytest.approx(silhouette_score(points, labels), abs=1e-7)


def test_silhouette_peaks_at_the_planted_count():
    table = silhouette_table(planted_fit(3).row_loadings, PLANTED, count=4).set_index("count")
    assert table["silhouette"].idxmax() == 3
    assert table.loc[3, "adjusted_rand"] == 1
    assert table.index[table["chosen"] == 1].tolist() == [4]


def test_resamples_are_runs_of_days():
    days = resampled_days(103, 10, seed=0, draw=3)
    assert len(days) == 103
    assert (np.diff(days[:100].reshape(10, 10)) % 103 == 1).all()
    with pytest.raises(InputError, match="at most 51"):
        block_length(103, 60)


def test_draws_do_not_depend_on_how_they_are_split(tmp_path):
    fit = planted_fit(1)
    bootstrap_loadings(fit, range(2), seed=7).save(tmp_path / "a.npz")
    bootstrap_loadings(fit, range(2, 2), seed=7).save(tmp_path / "b.npz")
    bootstrap_loadings(fit, range(2, 5), seed=7).save(tmp_path / "c.npz")
    joined = load_draws(sorted(tmp_path.iterdir()))
    assert_array_equal(joined.row_loadings, bootstrap_loadings(fit, 5, seed=7).row_loadings)
    assert not np.allclose(joined.row_loadings, bootstrap_loadings(fit, 5, seed=8).row_loadings)


@pytest.mark.parametrize("method", ["ward", "kmeans", "threshold"])
def test_planted_groups_are_firm_and_groups_in_noise_are_not(method):
    firm, loose = (
        group_stability(fit, bootstrap_loadings(fit, 20), 3, method)["stability"]
        for fit in (planted_fit(3), planted_fit(0))
    )
    assert (firm == 1).all()
    assert loose.mean() < 0.8


def test_bands_are_on_average_as_wide_as_the_sampling_error():
    fits = [planted_fit(3, seed=seed) for seed in range(200)]
    error = np.sqrt(np.mean([(fit.column_loadings["Factor 1"] - COLUMN) ** 2 for fit in fits], 0))
    bands = [column_bands(fit, bootstrap_loadings(fit, 40)) for fit in fits[:10]]
    width = np.mean([table["upper"] - table["lower"] for table in bands], axis=0)
    # One band's width varies by a fifth and `error` by 5%: this is three standard errors.
    assert_allclose(width, 2 * 1.96 * error, rtol=0.25)


def test_a_turn_within_the_space_is_no_uncertainty():
    fit = planted_fit(1, ranks=(2, 2))
    turns = np.linalg.qr(np.random.default_rng(0).normal(size=(20, 2, 2)))[0]
    draws = Draws(fit.estimate.row_loadings @ turns, fit.estimate.column_loadings @ turns)
    bands = column_bands(fit, draws)
    assert_allclose(bands["lower"], bands["upper"], atol=1e-12)


def test_unsettled_refits_are_counted_in_one_warning():
    with pytest.warns(fg.ConvergenceWarning):
        fit = fg.MatrixFactorModel(planted_fit(0).returns).fit((2, 1), "itopup", max_iter=1)
    with pytest.warns(fg.ConvergenceWarning, match="3 of 3 bootstrap refits") as caught:
        bootstrap_loadings(fit, 3)
    assert len(caught) == 1


def test_refusals():
    fit, empty = planted_fit(1), planted_fit(1, ranks=(0, 0))
    draws = bootstrap_loadings(fit, 5)
    with pytest.raises(InputError, match="5 bootstrap draws are too few"):
        column_bands(fit, draws)
    with pytest.raises(InputError, match="3 of 8 resamples"):
        column_bands(fit, Draws(draws.row_loadings, draws.column_loadings, failed=3))
    full = planted_fit(1, ranks=(2, 3))
    with pytest.raises(InputError, match="as many column factors as columns"):
        column_bands(full, bootstrap_loadings(full, 20))
    with pytest.raises(InputError, match="no latent factor"):
        group_stability(empty, bootstrap_loadings(empty, 30))
