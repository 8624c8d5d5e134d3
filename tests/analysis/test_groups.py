import numpy as np
import pandas as pd
import pytest
from sklearn.cluster import AgglomerativeClustering, KMeans
from sklearn.metrics import adjusted_rand_score

from factorgrid.analysis.groups._grouping import GROUP_METHODS, group_rows
from factorgrid.errors import InputError

PATTERNS = np.array([[1, 0], [0, 1], [0, 0], [1, 1]])
PLANTED = np.tile([3, 1, 0, 2], 10)
LOADINGS = PATTERNS[PLANTED] + 0.03 * np.random.default_rng(0).normal(size=(40, 2))


@pytest.mark.parametrize("method", GROUP_METHODS)
def test_the_papers_patterns_get_the_papers_numbers(method):
    groups = group_rows(LOADINGS, 4, method)
    assert list(groups.labels) == list(PLANTED + 1)
    assert list(groups.centres["pattern"]) == [
        "heavy on Factor 1",
        "heavy on Factor 2",
        "light on both",
        "heavy on Factor 1 and Factor 2",
    ]


@pytest.mark.parametrize(
    ("method", "peer"),
    [("ward", AgglomerativeClustering(3)), ("kmeans", KMeans(3, n_init=50, random_state=0))],
)
def test_clusters_agree_with_scikit_learn_and_ignore_rotation(method, peer):
    rng = np.random.default_rng(1)
    loadings = rng.normal(size=(60, 2)) + 2.5 * PATTERNS[np.arange(60) % 3]
    turned = loadings @ np.linalg.qr(rng.normal(size=(2, 2)))[0]
    assert (
        adjusted_rand_score(group_rows(turned, 3, method).labels, peer.fit_predict(loadings)) == 1
    )


def test_a_cluster_gets_no_pattern_that_its_centre_lacks():
    loadings = np.repeat([[1.0, 0], [0.9, 0], [-1, 0], [0, 1]], 5, axis=0)
    assert list(group_rows(loadings).centres["pattern"]) == [
        "heavy on Factor 1",
        "heavy on Factor 1",
        "heavy on Factor 1 (negative)",
        "heavy on Factor 2",
    ]


def test_threshold_numbers_survive_an_empty_pattern():
    assert set(group_rows(LOADINGS[PLANTED != 2], method="threshold").labels) == {1, 2, 4}


def test_counts_keep_the_order_of_the_industries():
    counts = group_rows(LOADINGS).counts(pd.Series(["Z"] * 6 + ["A"] * 34))
    assert counts.index.tolist() == ["Z", "A"]
    assert counts.to_numpy().tolist() == [[1, 2, 1, 2], [9, 8, 9, 8]]


def test_more_groups_than_rows_are_refused():
    with pytest.raises(InputError, match="3 rows cannot form 4 groups"):
        group_rows(LOADINGS[:3])


@pytest.mark.parametrize("method", ["ward", "kmeans"])
def test_rounding_errors_do_not_split_equal_loadings(method):
    blurred = PATTERNS[PLANTED] * 0.3 + 1e-16 * np.random.default_rng(0).normal(size=(40, 2))
    assert list(group_rows(blurred, 9, method).labels) == list(PLANTED + 1)


def test_a_long_pattern_names_the_heaviest_factor_first():
    loadings = np.array([[0.5, 0, -0.7, 0.9], [0, 1, 0, 0]])
    pattern = group_rows(loadings, 2).centres["pattern"].iloc[-1]
    assert pattern == "heaviest on Factor 4, then on 3 (negative), 1"
