"""Warnings about a fit that ran, but may not be what the caller meant."""

import warnings
from collections.abc import Iterator

import numpy as np

from factorgrid.analysis._fitted import Fitted
from factorgrid.data._standardization import observed_mean
from factorgrid.errors import DataWarning, SettingWarning
from factorgrid.estimation._methods import method_of
from factorgrid.estimation._options import Options
from factorgrid.support._numbers import magnitude

_PERIODS_LOOKED_AT = 32  # at least; enough to see whether means dominate, and no cost to a fit


def warn_of_idle_settings(fit: Fitted) -> None:
    """Name each setting that differs from its default and changed nothing."""
    for message in _idle_settings(fit):
        warnings.warn(message, SettingWarning, stacklevel=3)


def warn_of_means(fit: Fitted) -> None:
    """Warn if the series' means are larger than their variation."""
    sample = fit.sample
    centred = sample.scaling is not None or fit.options.alpha == -1
    some = slice(None, None, max(1, len(sample.time) // _PERIODS_LOOKED_AT))
    if centred or len(returns := sample.returns[some]) < 20:
        return
    if (share := _share_of_means(returns)) <= 0.5:
        return
    # A constant among the known factors can take up the means, so what they leave counts too.
    if _share_of_means(fit.estimate.less_known(returns, sample.factors[some])) > 0.5:
        warnings.warn(
            f"The series' means make up {share:.0%} of their sum of squares. The model has no "
            "intercept, so the loadings will describe the means and not the movements. Use "
            "MatrixFactorModel(..., standardize=True), or centre the data yourself.",
            DataWarning,
            stacklevel=3,
        )


def _share_of_means(values: np.ndarray) -> float:
    if (size := magnitude(values)) > 0:  # false if any is missing
        return (magnitude(values.mean(axis=0, dtype=np.float64)) / size) ** 2
    scaled = values / (np.nanmax(np.abs(values)) or 1)
    total = observed_mean(scaled**2).sum()
    return float(np.sum(observed_mean(scaled) ** 2) / total) if total else 0.0


def _idle_settings(fit: Fitted) -> Iterator[str]:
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
