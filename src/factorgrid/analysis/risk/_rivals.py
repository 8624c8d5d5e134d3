"""The usual covariance estimators, with which the backtest compares the factor covariance."""

import numpy as np

from factorgrid.analysis.risk._factor_form import FactorForm
from factorgrid.analysis.risk._history import History
from factorgrid.analysis.risk._shrinkage import (
    linear_shrinkage,
    nonlinear_shrinkage,
    sample_spectrum,
)
from factorgrid.support._numbers import Array


def shrinkage_rivals(history: History, held: np.ndarray) -> dict[str, Array]:
    """Return ``inverse(covariance) @ 1`` for the `held` series, by each kind of shrinkage.

    These estimators take no gaps. So a gap counts as the mean, and the series is scaled by
    sqrt(T / n) to keep its variance unbiased.
    """
    centred = history.returns[:, held] / np.sqrt(history.counts[held] / len(history.given))
    sd, ones = centred.std(axis=0, ddof=1), np.ones(centred.shape[1])
    sample = sample_spectrum(centred)
    correlations = nonlinear_shrinkage(sample_spectrum(centred / sd))
    return {
        "linear": linear_shrinkage(sample, centred).solve(ones),
        "nonlinear": nonlinear_shrinkage(sample).solve(ones),
        "nonlinear_correlations": correlations.solve(1 / sd) / sd,
    }


def known_and_diagonal(history: History) -> FactorForm:
    """Take each series' regression on its known factors, and count the residuals as unrelated."""
    known = np.linalg.qr(history.factors).R.T / (len(history.factors) - 1) ** 0.5
    specific = history.shrink_to_median(np.sum(history.residuals**2, axis=0), history.counts - 1)
    return FactorForm(history.betas @ known, np.maximum(specific, 1e-4 * history.variances), known)
