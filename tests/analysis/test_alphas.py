"""Alphas and their joint tests, against statsmodels, linearmodels and the formulas as loops."""

from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.stats.multitest import multipletests

import factorgrid as fg
from factorgrid.data.readers import read_factors, read_returns
from factorgrid.errors import DataWarning, InputError

RTOL = 1e-8  # the same sums in another order


def draw(periods=120, rows=6, columns=2, alpha=0.0, latent=0.0, seed=0):
    rng = np.random.default_rng(seed)
    x = rng.normal(0.005, 0.04, (periods, 3, columns))
    noise = rng.normal(size=(periods, rows, columns)) + latent * rng.normal(size=(periods, 1, 1))
    return alpha + rng.normal(size=(rows, 3)) @ x + 0.02 * noise, x


def alphas_of(y, x, **settings):
    return fg.MatrixFactorModel(y, x).test_alphas(**settings)


def ols(y, x):
    return sm.OLS(y, sm.add_constant(x), missing="drop")


def multivariate_f(y, x):
    """Test the constant in statsmodels' multivariate regression, where Wilks's F is exact."""
    tested = sm.MANOVA(y, sm.add_constant(x)).mv_test([("alpha", np.eye(1, x.shape[1] + 1))])
    return tested["alpha"]["stat"].loc["Wilks' lambda", ["F Value", "Pr > F"]].astype(float)


@pytest.mark.parametrize(("bandwidth", "lags"), [(None, 4), (0, 0), (9, 9)])
def test_alphas_and_errors_are_statsmodels(bandwidth, lags):
    y, x = draw(alpha=0.003)
    y[:15, 2, 1] = np.nan
    found = alphas_of(y, x, bandwidth=bandwidth, adjust="fdr_bh")
    for i, j in product(range(6), range(2)):
        options = {"maxlags": lags, "use_correction": True}
        fit = ols(y[:, i, j], x[..., j]).fit(cov_type="HAC", cov_kwds=options)
        p = 2 * stats.t.sf(abs(fit.tvalues[0]), fit.df_resid * min(1, 1.5 / (lags + 1)))
        ours = [
            t.iloc[i, j] for t in (found.alphas, found.std_errors, found.tvalues, found.pvalues)
        ]
        assert_allclose(ours, [fit.params[0], fit.bse[0], fit.tvalues[0], p], rtol=RTOL)
    adjusted = multipletests(found.pvalues.to_numpy().ravel(), method="fdr_bh")[1]
    assert_allclose(found.adjusted_pvalues.to_numpy().ravel(), adjusted)
    holm = multipletests(found.table["p_value"], method="holm")[1]
    assert_allclose(alphas_of(y, x, bandwidth=bandwidth).table["adjusted_p_value"], holm)


def test_alphas_and_errors_are_linearmodels():
    pricing = pytest.importorskip("linearmodels.asset_pricing")
    y, x = draw(columns=1)
    theirs = pricing.TradedFactorModel(y[..., 0], x[..., 0]).fit("kernel", False, bandwidth=4)
    found = alphas_of(y, x)
    assert_allclose(found.alphas[0], theirs.alphas, rtol=RTOL)
    assert_allclose(found.std_errors[0] * (116 / 120) ** 0.5, theirs.std_errors["alpha"], RTOL)


def test_the_mean_alpha_is_tested_as_the_alpha_of_the_equally_weighted_portfolio():
    y, x = draw(alpha=0.002, latent=1)
    joint = alphas_of(y, x).joint
    for j in range(2):
        options = {"maxlags": 4, "use_correction": True}
        t = ols(y[..., j].mean(axis=1), x[..., j]).fit("pinv", "HAC", options).tvalues[0]
        expected = [t, 2 * stats.t.sf(abs(t), 116 * 1.5 / 5)]
        assert_allclose(joint.loc[j, ["mean_alpha_t", "mean_alpha_p"]].tolist(), expected, RTOL)


def test_the_mean_alpha_keeps_its_size_among_correlated_series_with_gaps():
    def p_values(seed):
        y, x = draw(120, 30, 1, latent=1, seed=seed)
        y[:60, :10], y[70:, 10:20] = np.nan, np.nan
        found = alphas_of(y, x, draws=1)
        return found.joint.at[0, "mean_alpha_p"], stats.ttest_1samp(found.alphas[0], 0).pvalue

    ours, naive = np.sum([np.less(p_values(seed), 0.05) for seed in range(150)], axis=0)
    assert 0 < ours <= stats.binom.ppf(0.999, 150, 0.05) < naive


def test_the_mean_alpha_has_no_test_if_the_factor_is_the_mean_of_the_series():
    y = draw(columns=1)[0][..., 0]
    assert np.isnan(alphas_of(y, y.mean(axis=1)).joint.at[0, "mean_alpha_p"])


def test_grs_is_the_exact_f_test_on_the_complete_periods():
    y, x = draw(alpha=0.002, latent=1)
    y[30:40, 1, 0] = np.nan
    joint = alphas_of(y, x).joint
    assert joint[["test", "series", "periods"]].to_numpy().tolist() == [
        ["GRS", 6, 110],
        ["GRS", 6, 120],
    ]
    for j in range(2):
        kept = ~np.isnan(y[..., j]).any(axis=1)
        expected = multivariate_f(y[kept, :, j], x[kept, :, j])
        assert_allclose(joint.loc[j, ["statistic", "p_value"]].astype(float), expected, rtol=RTOL)


def test_pesaran_and_yamagatas_statistic_is_their_formula():
    y, x = (part[..., 0] for part in draw(40, 50, 1, alpha=0.002, latent=1))
    fits, n, v = [ols(series, x).fit() for series in y.T], 50, 36
    correlations = [np.corrcoef(a.resid, b.resid)[0, 1] for a, b in combinations(fits, 2)]
    threshold = stats.norm.ppf(1 - 0.1 / (2 * n)) / v**0.5
    mean_square = np.mean([r**2 * (abs(r) > threshold) for r in correlations])
    assert 0 < mean_square < np.mean(np.square(correlations))
    top = sum(fit.tvalues[0] ** 2 - v / (v - 2) for fit in fits) / n**0.5
    bottom = v / (v - 2) * (2 * (v - 1) / (v - 4) * (1 + (n - 1) * mean_square)) ** 0.5
    line = alphas_of(y, x).joint.iloc[0]
    assert line["test"] == "Pesaran-Yamagata"
    assert_allclose(line["statistic"], top / bottom, rtol=RTOL)


@pytest.mark.parametrize("joint", ["grs", "pesaran-yamagata"])
def test_sign_flips_are_refits_of_flipped_residuals(joint):
    y, x = (part[..., 0] for part in draw(40, 4, 1, alpha=0.002))
    if joint != "grs":
        y[5:12, 0] = np.nan
    left = np.column_stack([s - x @ sm.OLS(s, x, missing="drop").fit().params for s in y.T])

    def statistic(data):
        if joint == "grs":
            return multivariate_f(data, x).iloc[0]
        return sum(ols(series, x).fit().tvalues[0] ** 2 for series in data.T)

    signs = np.random.default_rng(3).choice([-1.0, 1.0], (30, 20))[1:].repeat(2, axis=1)
    larger = sum(statistic(left * each[:, None]) >= statistic(y) for each in signs)
    assert 0 < larger < 29
    found = alphas_of(y, x, joint=joint, draws=29, seed=3).joint
    assert found.at[0, "p_value_flips"] == pytest.approx((1 + larger) / 30)


def test_the_sign_flips_keep_their_size_where_the_normal_p_value_does_not():
    samples = (draw(60, 150, 1, latent=0.4, seed=seed) for seed in range(150))
    runs = pd.concat(alphas_of(*sample, draws=99).joint for sample in samples)
    most = stats.binom.ppf(0.999, 150, 0.05)
    assert (runs["p_value"] <= 0.05).sum() <= most < (runs["statistic"] > 1.645).sum()


@pytest.mark.parametrize("rows", [6, 200])
def test_planted_alphas_are_found_in_their_column(rows):
    found = alphas_of(*draw(rows=rows, alpha=np.array([0.0, 0.01])))
    assert found.joint.at[1, "p_value"] < 0.002 < found.joint.at[0, "p_value"]
    assert_allclose(found.joint["mean_alpha"], [0, 0.01], atol=3 * 0.02 / (120 * rows) ** 0.5)


@given(st.integers(0, 99), st.sampled_from([4, 60]), st.floats(-6, 6), st.booleans())
def test_units_and_exposures_do_not_matter(seed, rows, power, standardize):
    y, x = draw(50, rows, seed=seed)
    y[:4, 0, 0] = np.nan
    changed = 10**power * (y + 2 * x[:, :1]), x * np.array([1e3, 1, 1e-3])[:, None]
    plain = alphas_of(y, x, draws=19)
    other = fg.MatrixFactorModel(*changed, standardize=standardize).test_alphas(draws=19)
    assert_allclose(other.alphas, 10**power * plain.alphas, rtol=1e-6)
    assert_allclose(other.pvalues, plain.pvalues, rtol=1e-6)
    tests = ["statistic", "p_value", "p_value_flips"]
    assert_allclose(other.joint[tests], plain.joint[tests], rtol=1e-6)


def test_shared_factors_also_get_one_test_of_all_series():
    y, x = draw()
    assert alphas_of(y, x).overall.empty
    assert alphas_of(y[..., 0], x[..., 0]).overall.empty
    found = fg.MatrixFactorModel(y, x[..., 0], standardize=True).test_alphas()
    expected = multivariate_f(y.reshape(120, -1), x[..., 0])
    assert_allclose(found.overall[["statistic", "p_value"]].iloc[0], expected, rtol=RTOL)
    assert len(found.joint) == 2
    assert "\nall " in repr(found)


def test_series_that_cannot_be_tested_are_blank_and_counted():
    y, x = draw(columns=3)
    y[10:, 0, 0], y[:, 1, 0], y[..., 2] = np.nan, x[:, 0, 0], np.nan
    found = alphas_of(y, x)
    assert np.isnan(found.alphas.iloc[0, 0])
    assert abs(found.alphas.iloc[1, 0]) < 1e-15
    assert found.pvalues.count().tolist() == found.joint["series"].tolist() == [4, 6, 0]
    assert found.joint["test"].tolist() == ["GRS", "GRS", "none"]
    assert "2 series" in repr(found)
    assert "nan" not in repr(found).lower()


def test_the_joint_test_changes_where_grs_is_impossible_or_powerless():
    def chosen(y, x, **settings):
        return alphas_of(y, x, draws=1, **settings).joint.at[0, "test"]

    assert chosen(*draw(53, 40)) == chosen(*draw(44, 40), joint="GRS") == "GRS"
    assert chosen(*draw(52, 40)) == "Pesaran-Yamagata"
    assert chosen(*draw(43, 40), joint="grs") == "none"
    y, x = draw()
    late, repeated = y.copy(), y.copy()
    late[:70, 0], repeated[:, 0] = np.nan, y[:, 1] + y[:, 2]
    assert chosen(late, x) == chosen(repeated, x) == "Pesaran-Yamagata"


def test_the_shortest_sample_with_one_series_gets_a_test():
    y, x = draw(9, 1, 1)
    line = alphas_of(y, x).joint.iloc[0]
    assert_allclose(line["p_value"], ols(y[:, 0, 0], x[..., 0]).fit().pvalues[0], rtol=RTOL)


def test_bad_input_is_refused():
    y, x = draw()
    constant = x.copy()
    constant[:, 1, 1] = 1
    for data, settings, message in [
        ((y, None), {}, "no known factors"),
        ((y[:8], x[:8]), {}, "has 8 returns.*needs 9"),
        ((y, constant), {}, "column 1, the factor 1 is constant"),
        ((y, x), {"joint": "wald"}, "Unknown joint test"),
        ((y, x), {"adjust": "none"}, "Unknown correction"),
        ((y, x), {"bandwidth": 120}, "bandwidth is 120"),
        ((y, x), {"draws": 0}, "draws must be"),
    ]:
        with pytest.raises(InputError, match=message):
            alphas_of(*data, **settings)


def test_a_panel_whose_risk_free_rate_is_still_in_its_returns_gets_a_warning(recwarn):
    panel = fg.MatrixFactorModel(*draw()).sample.to_panel()
    panel["risk_free"] = ("time", "column"), np.full((120, 2), 0.001)
    fg.MatrixFactorModel(panel.assign_attrs(excess_returns=1)).test_alphas()
    assert not recwarn.list
    with pytest.warns(DataWarning, match="excess_returns: true"):
        fg.MatrixFactorModel(panel).test_alphas()


def test_the_result_keeps_labels_as_text_and_draws_each_alpha_in_its_cell():
    y, x = draw(rows=3, alpha=np.array([[0, 0], [0, 0], [0.02, 0]]))
    labels = {"row": ["z", "$a$", "m"], "column": ["<b>US", "JP"]}
    marks = {"simulated": 1, "row_side": "size", "column_side": "market"}
    found = alphas_of(xr.DataArray(y, labels, ("time", "row", "column"), attrs=marks), x)
    assert [list(found.alphas.index), list(found.alphas.columns)] == list(labels.values())
    assert "&lt;b&gt;US" in found._repr_html_()
    assert "Simulated data" in found._repr_html_()
    assert r"Market & Test" in found.to_latex()
    assert r"\textless{}b\textgreater{}US & GRS & 3 & 120" in found.to_latex()
    ax = found.plot().axes[0]
    assert (ax.get_ylabel(), ax.get_xlabel()) == ("size", "market")
    assert_allclose(ax.collections[0].get_array(), 100 * found.alphas)
    assert ax.lines[0].get_xydata().round().tolist() == [[0, 2]]


def test_many_rows_are_drawn_by_industry():
    y, x = draw(rows=60)
    industry = {"industry": ("row", ["Oil", "Banks"] * 30)}
    found = alphas_of(xr.DataArray(y, industry, ("time", "row", "column")), x)
    ax = found.plot().axes[0]
    assert [label.get_text() for label in ax.get_yticklabels()] == ["Oil", "Banks"]
    assert_allclose(ax.collections[0].get_array()[:30], 100 * found.alphas[::2])


@pytest.mark.parametrize("region", ["North_America", "Europe", "Asia_Pacific_ex_Japan", "Japan"])
def test_grs_on_the_25_portfolios(shared, region):
    x = read_factors(shared / f"data/monthly/{region}_3_Factors.csv")
    y = read_returns(shared / f"data/monthly/{region}_25_Portfolios_ME_BE-ME.csv")
    y = y.sub(x.pop("RF"), axis=0).dropna()
    statistic = alphas_of(y, x.loc[y.index]).joint["statistic"].item()
    assert_allclose(statistic, multivariate_f(y.to_numpy(), x.loc[y.index].to_numpy()).iloc[0])
