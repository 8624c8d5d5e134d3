"""Rivals that predict each series from the same period's others, with no factor model between."""

import numpy as np

from factorgrid.analysis._training import VALIDATION_SHARE, Training
from factorgrid.analysis.risk._conditional import given_others
from factorgrid.analysis.risk._covariance import next_covariance
from factorgrid.analysis.risk._factor_form import FactorForm
from factorgrid.analysis.risk._history import History
from factorgrid.analysis.risk._shrinkage import sample_spectrum
from factorgrid.support._numbers import Array

_PENALTIES = np.geomspace(1e-3, 1e2, 16)  # for series of variance 1


def covariance_errors(training: Training) -> Array:
    """Return each scored period's squared errors under the covariance's conditional means."""
    seen = slice(training.periods)
    history = History.of(training.returns[seen], training.factors[seen])
    return _errors(next_covariance(history), history.constants, training)


def ridge_errors(training: Training) -> Array:
    """Return each scored period's squared errors of every series' ridge regression on the others.

    Those regressions are the conditional means under the sample covariance plus the penalty on
    its diagonal. A gap in training counts as the mean. The penalty is validated as the ranks are.
    """
    seen = np.nan_to_num(training.returns[: training.periods]).reshape(training.periods, -1)
    split = len(seen) - round(VALIDATION_SHARE * len(seen))
    early, late = sample_spectrum(seen[:split]), seen[split:]
    scores = late @ early.vectors

    def loss(penalty: float) -> float:
        kept = early.values / (early.values + penalty)
        errors = (late - (scores * kept) @ early.vectors.T) / (1 - early.vectors**2 @ kept)
        return float(np.sum(errors**2, where=late != 0))

    whole, specific = sample_spectrum(seen), np.full(seen.shape[1], min(_PENALTIES, key=loss))
    loadings = whole.vectors * np.sqrt(whole.values)
    return _errors(FactorForm(loadings, specific, loadings[:0]), np.zeros(len(specific)), training)


def _errors(form: FactorForm, means: Array, training: Training) -> Array:
    later = training.returns[training.scored].reshape(-1, len(means)) - means
    return np.nansum((later - given_others(form, later)) ** 2, axis=1)
