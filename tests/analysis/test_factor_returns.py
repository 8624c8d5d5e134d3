"""The latent factors as portfolios, and a portfolio's risk and return by their names."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import factorgrid as fg
from factorgrid.errors import DataWarning, InputError

INDUSTRIES = {f"S{n:02}": ("Oil", "Banks", "Food")[n // 15] for n in range(45)}


@pytest.fixture(scope="module")
def market():
    """Give returns with a market, a strong factor for Banks and a weaker one for Oil."""
    rng = np.random.default_rng(0)
    dates = pd.bdate_range("2020-01-01", periods=400)
    truth = pd.DataFrame(rng.normal(0, 0.01, (400, 3)), dates, ["Mkt-RF", "Banks", "Oil"])
    industry = np.array(list(INDUSTRIES.values()))
    loadings = np.array([rng.normal(1, 0.2, 45), 2.0 * (industry == "Banks"), industry == "Oil"])
    values = truth.to_numpy() @ loadings + rng.normal(2e-4, 0.01, (400, 45))
    return pd.DataFrame(values, dates, list(INDUSTRIES)), truth


@pytest.fixture(scope="module")
def fit(market):
    returns, truth = market
    return fg.auto_fit(returns, truth[["Mkt-RF"]], ranks=2, industries=INDUSTRIES)


def test_factor_returns_are_those_of_hedged_portfolios(market, fit):
    returns, truth = market
    weights = fit.factor_weights

    assert list(weights) == list(fit.factor_returns) == ["Banks", "Oil"]
    assert_allclose(weights.abs().sum(), 1)
    assert (weights.max() > -weights.min()).all()
    hedged = returns @ weights - truth[["Mkt-RF"]] @ (fit.betas.T @ weights)
    assert_allclose(fit.factor_returns, hedged, atol=1e-12)
    assert (fit.factor_returns.corrwith(truth[["Banks", "Oil"]]) > 0.9).all()


def test_names_and_returns_outlast_a_refit_with_gaps_in_percent(market, fit):
    returns, truth = market
    later = 100 * returns.iloc[1:, ::-1].copy()
    later.iloc[:150, ::4] = np.nan

    refit = fg.auto_fit(later, 100 * truth[["Mkt-RF"]], ranks=2, industries=INDUSTRIES)

    assert list(refit.factor_returns) == ["Banks", "Oil"]
    errors = refit.factor_returns / 100 - fit.factor_returns
    assert (errors.std() < 0.2 * fit.factor_returns.std()).all()


def test_a_grids_portfolios_give_its_factor_returns():
    data = fg.simulate(periods=80, rows=7, columns=4, seed=1)
    fit = fg.MatrixFactorModel(data.returns, standardize=True).fit((3, 2))

    assert fit.factor_returns.columns.nlevels == 2
    expected = np.reshape(np.asarray(data.returns), (80, -1)) @ fit.factor_weights.to_numpy()
    assert_allclose(fit.factor_returns, expected, atol=1e-12)


def test_industries_only_name_and_survive_saving(market, fit, tmp_path):
    returns, truth = market
    plain = fg.auto_fit(returns, truth[["Mkt-RF"]], ranks=2)
    fit.save(tmp_path / "fit.nc")

    assert_allclose(plain.factor_returns, fit.factor_returns)
    pd.testing.assert_frame_equal(
        fg.load(tmp_path / "fit.nc").factor_returns, fit.factor_returns, check_freq=False
    )


def test_tickers_without_an_industry_are_named(market):
    some = {ticker: name for ticker, name in INDUSTRIES.items() if ticker != "S44"}
    with pytest.warns(DataWarning, match="S44"):
        assert "Banks" in fg.auto_fit(market[0], ranks=3, industries=some).factor_returns
    with pytest.raises(InputError, match="industries"):
        fg.auto_fit(market[0], ranks=3, industries={"Banks": ["S15", "S16"]})


def test_a_tilts_latent_risk_goes_to_its_industry(fit):
    tilt = {ticker: {"Oil": 1, "Food": -1}.get(name, 0) / 15 for ticker, name in INDUSTRIES.items()}

    risk = fit.risk(tilt)

    assert risk.by_latent_factor.index.tolist() == ["Banks", "Oil", "Other"]
    assert_allclose(risk.by_latent_factor.sum(), risk.by_factor.loc["Latent factors"])
    # Oil's factor has the variance 1, and the noise of 30 stocks 2/15.
    assert risk.by_latent_factor.loc["Oil", "share"] == pytest.approx(15 / 17, abs=0.1)


def test_without_latent_factors_there_is_nothing_to_name(market):
    fit = fg.auto_fit(market[0], market[1][["Mkt-RF"]], ranks=0)
    assert fit.factor_returns.shape == (400, 0)
    assert fit.risk(1).by_latent_factor["variance"].to_dict() == {"Other": 0}


@pytest.mark.parametrize("form", [pd.to_datetime, pd.Index], ids=["dates", "text"])
def test_each_line_of_weights_is_held_from_the_next_period(market, fit, form):
    returns = market[0]
    # Out of order, and the second date is a Sunday.
    dates = form(["2020-06-01", "2020-03-01"])
    lines = pd.DataFrame({"S01": [0.5, np.nan], "S20": [-0.5, 1.0]}, dates)

    parts = fit.attribution(lines)

    assert not parts[:"2020-03-01"].any(axis=None)
    first, second = slice("2020-03-02", "2020-06-01"), slice("2020-06-02", None)
    assert_allclose(parts[first].sum(axis=1), returns["S20"][first], atol=1e-14)
    assert_allclose(parts[second], fit.attribution(lines.iloc[0])[second], atol=1e-14)


@pytest.mark.parametrize(
    ("frequency", "chosen", "first"),
    [
        ("W-FRI", "2000-05-31", "2000-06-09"),
        ("W-FRI", "2000-06-03", "2000-06-09"),
        ("W-WED", "2000-05-31", "2000-06-07"),
        ("W-WED", "2000-06-01", "2000-06-14"),
        ("W-SUN", "2000-06-02", "2000-06-11"),
        ("ME", "2000-04-28", "2000-05-31"),
        ("QE", "2000-05-31", "2000-09-30"),
        ("QS", "2000-06-30", "2000-07-01"),
    ],
)
def test_weights_earn_no_period_that_began_before_them(market, frequency, chosen, first):
    returns = market[0][:60].set_axis(pd.date_range("2000", periods=60, freq=frequency))
    lines = pd.DataFrame({"S01": [1.0]}, pd.to_datetime([chosen]))
    parts = fg.auto_fit(returns, ranks=0).attribution(lines)
    assert parts.index[parts.any(axis=1)][0] == pd.Timestamp(first)


def test_a_takeover_target_does_not_turn_a_factor_over(market):
    returns, truth = market
    calm = 2e-4 * (np.random.default_rng(1).normal(size=400) - 30 * truth["Banks"])
    returns, industries = returns.assign(BID=calm), INDUSTRIES | {"BID": "Food"}
    fit = fg.auto_fit(returns, truth[["Mkt-RF"]], ranks=2, industries=industries)
    assert list(fit.factor_returns) == ["Banks", "Oil"]


def test_the_summary_of_a_standardized_market_shows_ordinary_betas(market):
    returns, truth = market
    fit = fg.MatrixFactorModel(returns, truth[["Mkt-RF"]], standardize=True).fit((2, 1))
    mean = np.polyfit(truth["Mkt-RF"], returns.mean(axis=1), 1)[0]
    assert f"Mkt-RF {mean:.3f}" in fit.summary()


def test_a_months_weights_are_not_held_before_it_ends(fit):
    parts = fit.attribution(pd.DataFrame({"S01": [1.0]}, pd.PeriodIndex(["2020-03"], freq="M")))
    assert parts.index[parts.any(axis=1)][0] == pd.Timestamp("2020-04-01")


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (pd.DataFrame({"XX": [1.0]}, pd.to_datetime(["2020-03-02"])), "'XX'"),
        (pd.DataFrame({"S01": [1.0, 2]}, pd.to_datetime(["2020-03-02"] * 2)), "date of its own"),
        (pd.DataFrame({"S01": [1.0], "S02": [1.0]}), "date of its own"),
    ],
)
def test_unusable_lines_of_weights_are_refused(fit, lines, message):
    with pytest.raises(InputError, match=message):
        fit.attribution(lines)
