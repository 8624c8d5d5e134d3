"""The usual covariance estimators, against which the backtest holds a fit's."""

from dataclasses import replace

import numpy as np

from factorgrid.analysis._training import Training
from factorgrid.analysis.risk._factor_form import FactorForm, covariance_root
from factorgrid.analysis.risk._history import History
from factorgrid.analysis.risk._shrinkage import (
    linear_shrinkage,
    nonlinear_shrinkage,
    sample_spectrum,
)
from factorgrid.data._standardization import observed_mean
from factorgrid.estimation._estimate import Estimate
from factorgrid.estimation._fit_incomplete import observed_by_column
from factorgrid.support._numbers import Array


def shrinkage_rivals(returns: Array) -> dict[str, Array]:
    """Return ``inverse(covariance) @ 1`` by each kind of shrinkage, from centred returns (T, N).

    These estimators take no gaps. So a gap counts as the mean, and the series' other returns are
    widened to keep its variance.
    """
    centred = np.nan_to_num(returns) / np.sqrt(np.mean(~np.isnan(returns), axis=0))
    sd, ones = centred.std(axis=0, ddof=1), np.ones(centred.shape[1])
    sample = sample_spectrum(centred)
    correlations = nonlinear_shrinkage(sample_spectrum(centred / sd))
    return {
        "linear": linear_shrinkage(sample, centred).solve(ones),
        "nonlinear": nonlinear_shrinkage(sample).solve(ones),
        "nonlinear_correlations": correlations.solve(1 / sd) / sd,
    }


def known_and_diagonal(training: Training, fit: Estimate, held: np.ndarray) -> FactorForm:
    """Regress each `held` series on its column's known factors; the residuals count as unrelated.

    The coefficients take the place of those of `fit`, whose latent factors are dropped.
    """
    returns = np.where(held.reshape(training.returns.shape[1:]), training.returns, 0)
    factors = training.factors - training.factors.mean(axis=0)
    coefficients = observed_by_column(returns - observed_mean(returns), factors)
    history = History.of(
        returns, factors, replace(fit.truncated((0, 0)), coefficients=coefficients)
    )
    root = covariance_root(history.factors)
    return FactorForm(history.exposures, root, history.specific_variances())
