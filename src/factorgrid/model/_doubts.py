"""Warnings about a fit that ran, but may not be what the caller meant."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from factorgrid.analysis._fitted import Fitted
from factorgrid.data._screening import describe, typical_return, unit_of
from factorgrid.data._shifts import describe_shifts, market_factor, shift_blocks
from factorgrid.data.labelled._sample import Sample, risk_free_position
from factorgrid.data.labelled._unpacking import show_label
from factorgrid.data.readers._series.units import HIGHEST_RATE, yearly_rate
from factorgrid.errors import DataWarning, SettingWarning
from factorgrid.estimation._methods import method_of
from factorgrid.estimation._options import Options
from factorgrid.support._numbers import magnitude, observed_mean
from factorgrid.support._warnings import warn

_SAMPLED_PERIODS = 32  # at least; enough to see whether means dominate, and no cost to a fit
# Of a factor's s.d. to a stock's, which is between 0.1 and 1 when both have the same units.
_SMALLEST_RATIO, _LARGEST_RATIO = 0.02, 5
_SD_PER_MEDIAN = 1.8  # of the sizes of fat-tailed returns
_SLOW_TO_IMPUTE = 200_000  # returns; from here on, the rounds of filling take seconds


def warn_of_ineffective_settings(fit: Fitted) -> None:
    """Name each setting that differs from its default and changed nothing."""
    for message in _ineffective_settings(fit):
        warn(message, SettingWarning)


def warn_of_risk_free(sample: Sample) -> None:
    """Warn if the risk-free rate is about to be fitted as a factor, or is implausibly high."""
    if sample.risk_free is not None and sample.timeline.frequency:
        unit = unit_of(sample.returns + sample.risk_free[:, None], sample.trading)
        if (
            unit
            and (yearly := yearly_rate(sample.risk_free / unit, sample.timeline)) > HIGHEST_RATE
        ):
            warn(
                f"The risk-free rate RF comes to {yearly:.0%} a year, and was subtracted. It must "
                "be the rate for one period, in the units of the returns.",
                DataWarning,
            )
    if (at := risk_free_position(sample.factor_names)) is not None:
        name = sample.factor_names[at]
        warn(
            f"The factor {name!r} looks like the risk-free rate, and is fitted as a factor. Pass "
            f"excess_returns=True to subtract it from the returns, or drop it from the factors.",
            DataWarning,
        )


def warn_of_suspects(sample: Sample) -> None:
    """Name the worst suspect returns, the stale series and cash, in one warning."""
    if sample.suspects is not None and (found := describe(sample.suspects, "clean=True")):
        warn(f"{found} fit.suspects has the list.", DataWarning)


def warn_of_shifted_dates(sample: Sample) -> None:
    """Warn of a column whose returns follow the market factor of another period."""
    dates = sample.timeline.dates
    if dates is None or not dates.is_unique or not sample.factors.size:
        return
    unit = unit_of(sample.returns, sample.trading) or 1
    for column, name in enumerate(sample.columns):
        factors = pd.DataFrame(sample.factors[:, :, column], dates, sample.factor_names)
        if (market := market_factor(factors)) is not None:
            returns = pd.DataFrame(sample.returns[:, :, column] / unit, dates)
            where = f"Column {show_label(name)}" if len(sample.columns) > 1 else "Shifted dates"
            for shift in describe_shifts(shift_blocks(returns, market), sample.timeline.frequency):
                warn(f"{where}: {shift} Align the dates of the returns and factors.", DataWarning)


def warn_of_mixed_up_inputs(sample: Sample) -> None:
    """Warn of prices in place of one market's returns, and of percent beside decimals.

    Standardizing hides both, so nothing else would show them.
    """
    if not sample.by_ticker:
        return
    returns = sample.returns[:, sample.present]
    if np.mean(np.fmin.reduce(returns) > 0) > 0.5:
        warn(
            "Most series are always positive, so they look like prices. If they are, pass "
            "prices.pct_change(fill_method=None).",
            DataWarning,
        )
    elif (
        sample.factors.size
        and (typical := _SD_PER_MEDIAN * typical_return(sample.returns, sample.trading)) > 0
    ):
        ratios = sample.factors.std(axis=0) / typical
        if ratios.min() > _LARGEST_RATIO or ratios.max() < _SMALLEST_RATIO:
            warn(
                f"The factors vary {np.median(ratios):.2g} times as much as a typical return. If "
                "one of them is in percent, divide it by 100: otherwise the betas are off by that.",
                DataWarning,
            )


def warn_of_slow_imputation(sample: Sample, options: Options) -> None:
    """Name the quick way, before a large panel's gaps are filled again and again."""
    imputes = options.missing == "impute" and options.ranks != (0, 0)
    large = imputes and sample.returns.size >= _SLOW_TO_IMPUTE
    if large and not method_of(options).self_contained and np.isnan(sample.returns).any():
        warn(
            'missing="impute" refits until the filled gaps settle, which can take minutes on data '
            'of this size. missing="pairwise" is the quick way, and factorgrid.auto_fit uses it.',
            SettingWarning,
        )


def warn_of_means(fit: Fitted) -> None:
    """Warn if the series' means are larger than their variation."""
    sample = fit.sample
    centred = sample.scaling is not None or fit.options.alpha == -1 or fit.options.intercept
    some = slice(None, None, max(1, len(sample.time) // _SAMPLED_PERIODS))
    if centred or len(returns := sample.returns[some]) < 20:
        return
    if (share := _share_of_means(returns)) <= 0.5:
        return
    # A constant among the known factors can take up the means, so check its residuals too.
    if _share_of_means(fit.estimate.less_known(returns, sample.factors[some])) > 0.5:
        warn(
            f"The series' means make up {share:.0%} of their sum of squares. The model has no "
            "intercept, so the loadings will describe the means and not the movements. Use "
            "MatrixFactorModel(..., standardize=True), or fit with intercept=True.",
            DataWarning,
        )


def _share_of_means(values: np.ndarray) -> float:
    if (size := magnitude(values)) > 0:  # false if any is missing
        return (magnitude(values.mean(axis=0, dtype=np.float64)) / size) ** 2
    scaled = values / (np.nanmax(np.abs(values)) or 1)
    total = observed_mean(scaled**2).sum()
    return float(np.sum(observed_mean(scaled) ** 2) / total) if total else 0.0


def _ineffective_settings(fit: Fitted) -> Iterator[str]:
    options, method = fit.options, method_of(fit.options)
    if options.lags != Options.lags and not method.lagged:
        yield (
            f"lags={options.lags} has no effect on the estimate, since method {options.method!r} "
            "uses no autocovariances. Leave it out, or change the method."
        )
    if options.ranks is not None and options.max_ranks is not None:
        yield (
            f"max_ranks={options.max_ranks} has no effect, since ranks={options.ranks} are given. "
            "It limits only ranks that are chosen from the data."
        )
    if options.exposures == "column" and not fit.sample.factors.size:
        yield 'exposures="column" has no effect, since the model has no known factors.'
    if options.row_groups is not None and options.ranks == (0, 0):
        yield "row_groups has no effect, since at ranks (0, 0) there are no loadings."
    single_pass = method.nested or (options.method == "projected" and not options.iterate)
    if single_pass and not options.allows_gaps:
        for name in ("tol", "max_iter"):
            if getattr(options, name) != getattr(Options, name):
                yield f"{name} has no effect, since method {options.method!r} does not iterate."
