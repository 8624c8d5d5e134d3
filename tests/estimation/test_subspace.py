import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import factorgrid as fg
from factorgrid.estimation._subspace import column_signs


@given(seed=st.integers(0, 1000), first=st.integers(1, 4), second=st.integers(1, 4))
def test_distance_is_the_papers_formula_for_any_basis(seed, first, second):
    rng = np.random.default_rng(seed)
    a, b = rng.normal(size=(9, first)), rng.normal(size=(9, second))
    trace = np.trace(a @ np.linalg.pinv(a) @ b @ np.linalg.pinv(b))
    assert fg.subspace_distance(a, b) == pytest.approx(np.sqrt(1 - trace / max(first, second)))
    assert fg.subspace_distance(a, a @ rng.normal(size=(first, first))) < 1e-11


def test_labelled_rows_are_matched_by_label():
    a = pd.DataFrame(np.eye(3)[:, :1], index=list("xyz"))
    assert fg.subspace_distance(a, a.iloc[::-1]) == 0
    assert fg.subspace_distance(a.to_numpy(), a.to_numpy()[::-1]) == 1
    with pytest.raises(fg.InputError, match="different row labels"):
        fg.subspace_distance(a, a.set_axis(list("xyw")))


def test_dependent_columns_are_refused():
    with pytest.raises(fg.InputError, match="linearly dependent"):
        fg.subspace_distance(np.ones((4, 2)), np.eye(4))


def test_a_column_that_sums_to_zero_still_gets_one_sign():
    column = np.array([[0.1], [-0.7], [0.6]])
    assert (column * column_signs(column) == -column * column_signs(-column)).all()
