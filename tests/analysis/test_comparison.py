import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.decomposition import PCA
from sklearn.linear_model import LinearRegression

import factorgrid as fg
from factorgrid.analysis._omissions import Omissions
from factorgrid.analysis.validation._comparison import compare_models
from factorgrid.analysis.validation._r_squared import r_squared_table
from factorgrid.errors import ConvergenceWarning, InputError
from factorgrid.estimation._methods import METHODS
from factorgrid.estimation._options import Options

DATA = fg.simulate(100, 10, 4, known_factors=2, ranks=(2, 1), seed=2)


@pytest.fixture(scope="module")
def table():
    return compare_models(DATA.returns, DATA.factors, Options(ranks=(2, 1))).set_index("model")


def test_matrix_models_agree_with_the_r_squared_table(table):
    expected = r_squared_table(DATA.returns, DATA.factors, [(2, 1)], Options())
    models = {"This model (2, 1)": "total", "Known factors alone": "known"}
    for model, column in (models | {"Pure model (2, 1)": "pure"}).items():
        assert_allclose(table.loc[model, ["in_sample", "holdout"]].tolist(), expected[column])


def test_vector_models_agree_with_scikit_learn(table):
    y, x = ((v - v[:80].mean(0)) / v[:80].std(0, ddof=1) for v in (DATA.returns, DATA.factors))
    fitted = [
        LinearRegression().fit(x[:80, :, j], y[:80, :, j]).predict(x[:, :, j]) for j in range(4)
    ]
    flat, left = y.reshape(100, -1), (y - np.stack(fitted, axis=2)).reshape(100, -1)

    def after_pca(values, count):
        pca = PCA(count, svd_solver="full").fit(values[:80])
        return values - pca.inverse_transform(pca.transform(values))

    for model, errors in {
        "Per-stock regressions": left,
        "Per-stock regressions + PCA (2)": after_pca(left, 2),
        "Vector PCA (10)": after_pca(flat, 10),
    }.items():
        expected = 1 - np.sum(errors[80:] ** 2) / np.sum((flat[80:] - flat[80:].mean(0)) ** 2)
        assert table.loc[model, "holdout"] == pytest.approx(expected)


def test_counts(table):
    counts = table[["parameters", "daily_factors"]]
    assert counts.loc["This model (2, 1)"].tolist() == [20 + 16 + 3, 8 + 2]
    assert counts.loc["Per-stock regressions"].tolist() == [80, 8]
    assert counts.loc["Pure model (2, 4)"].tolist() == [16, 8]
    assert table.query("equal_count == 1")["daily_factors"].between(8, 10).all()
    assert (table["family"] == "estimator").sum() == sum(not m.costly for m in METHODS.values()) - 1


def test_without_latent_factors_or_a_holdout():
    table = compare_models(DATA.returns, DATA.factors, Options(ranks=(0, 0)), holdout=0)
    assert set(table["family"]) == {"study", "pure", "per_stock", "vector_pca"}
    assert table["holdout"].isna().all()


def test_a_fit_that_has_not_settled_says_so():
    with pytest.warns(ConvergenceWarning):
        table = compare_models(DATA.returns, DATA.factors, Options(ranks=(2, 1), max_iter=1))
    assert "huber (2, 1), not converged" in table["model"].tolist()


@pytest.mark.filterwarnings("ignore::factorgrid.errors.ConvergenceWarning")
def test_a_rival_that_cannot_be_fitted_is_left_out_with_its_reason():
    arguments = DATA.returns[:10], DATA.factors[:10], Options(ranks=(2, 1), max_iter=5)
    omissions = Omissions()
    table = compare_models(*arguments, omissions=omissions)
    assert "Vector PCA (10)" in omissions.table()["part"].tolist()
    assert "Vector PCA (10)" not in table["model"].tolist()
    with pytest.raises(InputError, match="too few"):
        compare_models(*arguments)
