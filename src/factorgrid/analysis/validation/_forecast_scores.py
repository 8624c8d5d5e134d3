"""One-day-ahead forecasts, scored in unstandardized returns against simple benchmarks."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from factorgrid.analysis._forecast import regress
from factorgrid.analysis._inputs import prepared
from factorgrid.analysis._sizes import known_values
from factorgrid.analysis._training import Training, training_periods
from factorgrid.analysis.inference._standard_errors import default_bandwidth, long_run_sum
from factorgrid.analysis.pricing._regressions import newey_west_freedom
from factorgrid.errors import InputError
from factorgrid.estimation._options import Options
from factorgrid.support._numbers import Array

COLUMNS = [
    *("information", "scope", "region", "benchmark", "r_squared"),
    *("dm_statistic", "dm_p_value", "cw_statistic", "cw_p_value", "days"),
]
INFORMATION = ["all_regions", "own_region", "skip_a_day"]

LEAST_DAYS = 10
_NORMAL_DAYS = 40  # with fewer, the tests take their p values from Student's t


def one_day_forecasts(
    returns: Array, factors: Array, options: Options, split: int
) -> dict[str, Array]:
    """Forecast each day from `split` on, with parameters from the days before `split` alone.

    Each forecast is A X + Q1 Z Q2' at predicted factors, in the units of `returns`. The factors
    are predicted by least squares with an intercept, from three sets of information:

    all_regions
        All of yesterday's factors: the VAR of ``fit.forecast``.
    own_region
        For each region, its own known factors and row factors of yesterday. No market can then
        use news that reached another after its own close.
    skip_a_day
        All factors of the day before yesterday, when every market's session was over.

    Returns
    -------
    dict of ndarray of shape (T - split, p, q)
    """
    return _forecasts_and_mean(returns, factors, options, split)[0]


def _forecasts_and_mean(
    returns: Array, factors: Array, options: Options, split: int
) -> tuple[dict[str, Array], Array]:
    """Return `one_day_forecasts`, and the same model's forecast (p, q) from no information.

    For a complete series that is its training mean. A recent listing's own mean is so noisy that
    the model would beat it without predicting anything.
    """
    training = Training(returns, factors, split)
    y, x, scaling = training.returns, training.factors, training.scaling
    fit = training.refit(options)
    assert scaling is not None
    latent = fit.scores(y, x)
    state = np.hstack([latent.reshape(len(y), -1), x.reshape(len(y), -1)])
    count = latent[0].size + known_values(factors)
    if split < (needed := count + 4):
        raise InputError(
            f"Forecasting {count} factor series needs at least {needed} training periods, "
            f"and there are {split}. Widen the sample, or use fewer factors."
        )

    def forecast(predictors: Array, gap: int) -> Array:
        intercept, slopes = regress(predictors[: split - gap], state[gap:split])
        z, known = np.hsplit(intercept + predictors[split - gap : -gap] @ slopes, [latent[0].size])
        signal = fit.signal(z.reshape(latent[split:].shape), known.reshape(x[split:].shape))
        return scaling.in_units(signal)

    by_region = np.hstack([fit.row_weights.T @ np.nan_to_num(fit.less_known(y, x)), x])
    own = np.empty(y[split:].shape)
    for region in range(y.shape[2]):
        own[:, :, region] = forecast(by_region[:, :, region], 1)[:, :, region]
    forecasts = zip(INFORMATION, (forecast(state, 1), own, forecast(state, 2)), strict=True)
    mean = fit.signal(*(part[:split].mean(axis=0, keepdims=True) for part in (latent, x)))
    return dict(forecasts), scaling.in_units(mean[0])


def score_forecasts(
    returns: Any,
    factors: Any = None,
    options: Options | None = None,
    holdout: float = 0.2,
    regions: Sequence[str] | None = None,
) -> pd.DataFrame:
    """Score `one_day_forecasts` on the hold-out against zero and against the training mean.

    r_squared is 1 less the ratio of the mean squared errors. Diebold and Mariano's test (dm) asks
    whether this forecast is the better one. Clark and West's (cw) asks whether there is anything
    to predict: it credits the model for the noise of its estimates, so it can reject even where
    r_squared is negative. Both are one-sided, on daily losses summed over the series. Where
    there are gaps, the training mean is the one that the model implies for all training periods.

    Parameters
    ----------
    returns, factors
        As for `MatrixFactorModel`, unstandardized.
    options : Options, optional
    holdout : float
        The share of periods, at the end, to forecast.
    regions : labels of the q columns, optional

    Returns
    -------
    DataFrame
        A line for each set of information, scope and benchmark.
    """
    sample, options = prepared(returns, factors, options)
    returns, factors = sample.returns, sample.factors
    if (days := round(holdout * len(returns))) < LEAST_DAYS:
        raise InputError(
            f"The hold-out has {days} periods, and scoring forecasts needs {LEAST_DAYS}. "
            "Raise evaluation.holdout or widen the sample."
        )
    split = training_periods(len(returns), holdout)
    actual = returns[split:]
    forecasts, mean = _forecasts_and_mean(returns, factors, options, split)
    benchmarks = {"zero": np.zeros(()), "training_mean": mean}
    names = list(map(str, sample.columns)) if regions is None else regions
    scopes = [("all", "", slice(None))]
    scopes += [("region", name, slice(j, j + 1)) for j, name in enumerate(names)]
    records = []
    # The others are about markets that close at different hours, which a grid's columns are not.
    for information in INFORMATION if sample.layout.has_regions else INFORMATION[:1]:
        forecast = forecasts[information]
        for benchmark, simple in benchmarks.items():
            difference = np.where(np.isnan(actual), np.nan, forecast - simple)
            errors = actual - simple, actual - forecast, difference
            losses = np.stack([np.nansum(error**2, axis=1) for error in errors])
            for scope, region, part in scopes:
                scores = _scores(*losses[:, :, part].sum(axis=2))
                records.append((information, scope, region, benchmark, *scores, days))
    return sample.table(pd.DataFrame(records, columns=COLUMNS))


def timing_table(scores: pd.DataFrame) -> pd.DataFrame:
    """Say how much of the gain over the training mean needs other markets' last session.

    cross_market is the R² from all regions less that from the own region, and share is its part
    of the former, between 0 and 1 (blank where there is no gain). Different closing times act
    through that part; so would a truly slow reaction to foreign news.

    Parameters
    ----------
    scores : DataFrame
        From `score_forecasts`.

    Returns
    -------
    DataFrame
        A line for all series and one a region.
    """
    if "own_region" not in scores["information"].to_numpy():
        scores = scores.iloc[:0]
    against_mean = scores[scores["benchmark"] == "training_mean"].set_index(["scope", "region"])
    table = pd.DataFrame(
        {
            name: against_mean.loc[against_mean["information"] == name, "r_squared"]
            for name in INFORMATION
        }
    )
    gain = table["all_regions"]
    table["cross_market"] = gain - table["own_region"]
    table["share"] = (table["cross_market"] / gain.where(gain > 0)).clip(0, 1)
    return table.reset_index()


def mean_test(values: Array) -> tuple[float, float]:
    """Return the Newey-West t statistic of the mean of `values`, and its p value against > 0."""
    from scipy.special import stdtr

    days, lags = len(values), default_bandwidth(len(values))
    variance = long_run_sum((values - values.mean())[:, None], lags).item()
    statistic = values.sum() / np.sqrt(variance) if variance > 0 else np.nan
    if days >= _NORMAL_DAYS:
        return float(statistic), float(stdtr(np.inf, -statistic))
    unbiased = statistic * np.sqrt(1 - (lags + 1) / days)  # centring shrinks the variance
    return float(statistic), float(stdtr(newey_west_freedom(days - 1, lags), -unbiased))


def _scores(benchmark: Array, model: Array, adjustment: Array) -> tuple[float, ...]:
    """Return R², Diebold-Mariano and Clark-West from daily squared errors and the CW adjustment."""
    gain = benchmark - model
    return gain.sum() / (benchmark.sum() or np.nan), *mean_test(gain), *mean_test(gain + adjustment)
