"""How often each test and interval errs on the rough market, where every null hypothesis is true.

Each trial takes a design, (periods, stocks, frequency), and a seed. It gives for each of its lines
whether a 5% test rejected, or whether a 95% interval missed; one that is not given counts as NaN.
"""

import numpy as np
import pandas as pd
from rough_market import FACTORS, rough_market

import factorgrid as fg
from factorgrid.analysis._resampling import block_length, share_interval
from factorgrid.analysis.pricing._premia import METHODS, premia_tables
from factorgrid.analysis.risk._backtest import _Portfolio, _scores
from factorgrid.analysis.validation import score_forecasts
from factorgrid.errors import DataWarning
from factorgrid.support._warnings import silenced

LEVEL, FLIPS = 0.05, 99
SHORT = 40  # returns
COLUMNS = 5  # of a grid


def rejected(p_values):
    p_values = np.ravel(p_values).astype(float)
    return np.where(np.isnan(p_values), np.nan, p_values <= LEVEL)


def model_of(market, **more_factors):
    factors = market.factors.assign(**more_factors)
    return fg.MatrixFactorModel(
        market.returns, factors, standardize=True, listings=True, excess_returns=True
    )


def fit_of(market, ranks=0):
    return fg.auto_fit(market.returns, market.factors, ranks, excess_returns=True)


def grid_of(design, seed):
    """Return the market, its excess returns as a grid that has one A, and its factors."""
    market = rough_market(*design, seed, COLUMNS)
    # A target's betas fall to zero, and so really differ from its row's.
    excess = market.excess.assign(**dict.fromkeys(market.targets, np.nan))
    returns = excess.to_numpy().reshape(design[0], -1, COLUMNS)
    return market, returns, market.factors[FACTORS].to_numpy()


def coefficients(design, seed):
    market = rough_market(*design, seed)
    fit = fit_of(market)
    # A target's beta changes, so it has no one true value.
    truth = (market.betas.drop(market.targets) * fit.coefficients / fit.betas).stack().dropna()
    interval = fit.conf_int().loc[truth.index].dropna()
    missed = ~truth[interval.index].between(interval["lower"], interval["upper"])
    short = market.returns.count()[missed.index.get_level_values(0)].to_numpy() <= SHORT

    market, returns, factors = grid_of(design, seed)
    pooled = fg.MatrixFactorModel(returns, factors).fit((0, 0), missing="pairwise").conf_int()
    truth = market.betas[::COLUMNS].to_numpy().ravel()
    return {
        "`conf_int`, `pvalues`": missed,
        f"… of series with at most {SHORT} returns": missed[short],
        "… of a grid's common A": (truth < pooled["lower"]) | (truth > pooled["upper"]),
    }


def alphas(design, seed):
    found = model_of(rough_market(*design, seed)).test_alphas(seed, draws=FLIPS)
    return {
        "One alpha": rejected(found.pvalues),
        "Any alpha, after Holm": rejected(found.adjusted_pvalues.min()),
        "All alphas, `p_value`": rejected(found.joint["p_value"]),
        "All alphas, `p_value_flips`": rejected(found.joint["p_value_flips"]),
        "The mean alpha": rejected(found.joint["mean_alpha_p"]),
    }


def premia(design, seed):
    market, lines = rough_market(*design, seed), {}
    for method, table in premia_tables(model_of(market).sample, METHODS).items():
        errors = (table["premium"] - market.premia).abs()
        lines[f"A premium ± 2 standard errors, {method}"] = errors > 2 * table["std_error"]
    return lines


def zero_beta(design, seed):
    sample = model_of(rough_market(*design, seed)).sample
    return {
        f"The zero-beta rate, {method}": rejected(table["p_value"].iloc[-1])
        for method, table in premia_tables(sample, METHODS, zero_beta=True).items()
    }


def useless_factor(design, seed):
    market = rough_market(*design, seed)
    # Random signs keep the market's volatility, and remove every relation to the returns.
    signs = np.random.default_rng([seed, 1]).choice([-1, 1], design[0])
    sample, lines = model_of(market, Noise=signs * market.factors["SMB"]).sample, {}
    for method, table in premia_tables(sample, METHODS).items():
        lines[f"`weak_p_value` of noise, {method}"] = rejected(table.at["Noise", "weak_p_value"])
    return lines


def structure(design, seed):
    fit = fit_of(rough_market(*design, seed), 3)
    grid = fg.MatrixFactorModel(*grid_of(design, seed)[1:])
    block = min(block_length(design[0]), design[0] // 8)  # the test refuses fewer blocks
    with silenced(DataWarning) as warnings:
        autocorrelated = rejected(fit.diagnostics(adjust=None)["autocorrelation_p"])
    return {
        "`model.test_latent`": rejected(fit.model.test_latent(seed, draws=FLIPS).pvalue),
        "`fit.test_latent`": rejected(fit.test_latent(seed, draws=FLIPS).pvalue),
        "`test_exposures`": rejected(grid.test_exposures(seed, draws=FLIPS, block=block).pvalue),
        "`diagnostics`, autocorrelation": autocorrelated,
        "… where they do not warn": autocorrelated[: 0 if warnings else None],
    }


def scores(design, seed):
    market = rough_market(*design, seed)
    fit = fit_of(market, 1)
    forecasts = score_forecasts(fit.returns, fit.factors, fit.options)
    line = forecasts[forecasts["benchmark"] == "training_mean"].iloc[0]

    # Two models whose betas err by opposite amounts are equally good.
    rng, held = np.random.default_rng([seed, 1]), slice(-design[0] // 5, None)
    returns, factors = market.excess[held].drop(columns=market.targets), market.factors[held]
    betas = market.betas.loc[returns.columns]
    error = rng.normal(0, 0.3, betas.shape)
    first, second = (
        ((returns - factors[FACTORS] @ (betas + sign * error).T) ** 2).sum(axis=1)
        for sign in (1, -1)
    )
    saved, total = (first - second).to_numpy()[None], (returns**2).sum(axis=1).to_numpy()
    lower, upper = share_interval(saved, total, 199, block_length(len(total)), seed)

    # Random signs leave the stocks nothing in common, but for their own mean as a factor.
    unrelated = market.returns * rng.choice([-1, 1], market.returns.shape)
    own, early = unrelated.mean(axis=1).to_frame("Mkt-RF"), slice(held.start)
    blind = fg.auto_fit(unrelated[early], own[early], 3)
    return {
        "Diebold-Mariano": rejected(line["dm_p_value"]),
        "Clark-West": rejected(line["cw_p_value"]),
        "The interval of a lead or gain in R²": lower * upper > 0,
        "A left-out R² above 0 for unrelated stocks": [
            blind.r_squared(unrelated[held], own[held]).left_out > 0
        ],
    }


def backtest(design, seed):
    market, scored = rough_market(*design, seed), design[0] // 2
    returns = market.excess[-scored:].drop(columns=market.targets).dropna(axis=1)
    covariance = market.covariance.loc[returns.columns, returns.columns].to_numpy()
    # A tilt that has no market beta and no covariance with the base adds as much risk as its
    # opposite, whatever the volatilities are.
    base, tilt = (
        np.ones(len(covariance)),
        np.random.default_rng([seed, 1]).normal(size=len(covariance)),
    )
    neutral = np.column_stack([market.betas.loc[returns.columns, "Mkt-RF"], covariance @ base])
    tilt -= neutral @ np.linalg.lstsq(neutral, tilt)[0]
    tilt *= 0.5 * np.sqrt(base @ covariance @ base / (tilt @ covariance @ tilt))
    held = {sign: [_Portfolio(base + sign * tilt, 1.0)] for sign in (1, -1)}
    table = _scores(held, [returns.to_numpy()], 1, 199, block_length(scored), seed)
    return {"The backtest's interval": [table["lower"][1] * table["upper"][1] > 0]}


def bands(design, seed):
    model = fg.MatrixFactorModel(*grid_of(design, seed)[1:])
    fit = model.fit((min(6, design[1] // COLUMNS), 1), "projected", missing="pairwise")
    draws = fit.bootstrap(40, seed=seed)
    with silenced(DataWarning) as warnings:
        table = draws.column_bands()
    truth = COLUMNS**-0.5  # every column has the same industry factors
    missed = (truth < table["lower"]) | (truth > table["upper"])
    return {"`column_bands`": missed, "… where it does not warn": missed[: 0 if warnings else None]}


TRIALS = coefficients, alphas, premia, zero_beta, useless_factor, structure, scores, backtest, bands


def error_rates(trial, design, runs):
    """Return each line's share of errors over seeded runs."""
    with silenced(DataWarning):
        outcomes = [trial(design, seed) for seed in range(runs)]
    joined = {line: np.concatenate([each[line] for each in outcomes]) for line in outcomes[0]}
    return pd.Series({line: pd.Series(each, dtype=float).mean() for line, each in joined.items()})
