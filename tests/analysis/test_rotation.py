import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from panels import REFERENCE

import factorgrid as fg


def same_columns(found, expected):
    """Give `expected` the order and signs of `found`, which R leaves arbitrary."""
    match = np.linalg.lstsq(expected, found)[0].round()
    assert_allclose(match.T @ match, np.eye(len(match)))
    return expected @ match


@pytest.mark.parametrize("name", ["L140x2", "L30x4"])
@pytest.mark.parametrize("normalize", [True, False])
def test_agrees_with_rs_fixed_point(name, normalize):
    folder = REFERENCE / "varimax"
    results = json.loads((folder / "results.json").read_text())
    expected = np.array(results[f"varimax/{name}_{str(normalize).upper()}_fixedpoint"]["loadings"])
    found = fg.varimax(np.load(folder / f"{name}.npy"), normalize=normalize)
    assert_allclose(found, same_columns(found, expected), rtol=0, atol=1e-9)


def test_agrees_with_statsmodels_without_normalization():
    from statsmodels.multivariate.factor_rotation import rotate_factors

    rng = np.random.default_rng(0)
    loadings = rng.standard_t(3, (40, 3))
    found = fg.varimax(loadings, normalize=False)
    expected = same_columns(found, rotate_factors(loadings, "varimax")[0])
    assert_allclose(found, expected, rtol=0, atol=1e-4)  # statsmodels stops at a gradient of 1e-5


@given(seed=st.integers(0, 1000), count=st.integers(1, 4), exponent=st.integers(-100, 100))
def test_rotation_is_orthogonal_unit_free_and_ordered(seed, count, exponent):
    loadings = np.linalg.qr(np.random.default_rng(seed).normal(size=(20, count)))[0]
    rotated = fg.varimax(loadings)
    assert_allclose(rotated @ rotated.T, loadings @ loadings.T, rtol=0, atol=1e-12)
    assert_allclose(fg.varimax(loadings * 10.0**exponent) / 10.0**exponent, rotated, atol=1e-9)
    assert (rotated.sum(axis=0) > 0).all()
    assert (np.diff(rotated.var(axis=0)) <= 0).all()


def test_leaves_a_stationary_point_and_keeps_labels_and_zero_rows():
    mirrored = pd.DataFrame([[1.0, 1], [1, 1], [1, -1], [1, -1], [0, 0]], index=list("abcde"))
    rotated = fg.varimax(mirrored)
    assert list(rotated.index) == list("abcde")
    assert_allclose(rotated.abs().min(axis=1), 0, atol=1e-12)


@pytest.mark.parametrize("seed", range(5))
def test_factors_of_full_rank_follow_the_order_of_their_rows(seed):
    basis = np.linalg.qr(np.random.default_rng(seed).normal(size=(5, 5)))[0]
    assert_allclose(fg.varimax(basis), np.eye(5), atol=1e-6)
