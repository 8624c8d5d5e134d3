"""Rivals that predict each series from the same period's others, by regression."""

import numpy as np

from factorgrid.analysis._own_market import outside_factors
from factorgrid.analysis._training import VALIDATION_SHARE, Training
from factorgrid.analysis.risk._conditional import given_factors, given_others
from factorgrid.analysis.risk._covariance import next_covariance
from factorgrid.analysis.risk._factor_form import FactorForm
from factorgrid.analysis.risk._of_fit import as_traded
from factorgrid.analysis.risk._shrinkage import sample_spectrum
from factorgrid.analysis.validation._comparison import stacked
from factorgrid.data.labelled._sample import Sample
from factorgrid.estimation._options import Options
from factorgrid.support._numbers import Array

_PENALTIES = np.geomspace(1e-3, 1e2, 16)  # for series of variance 1


def per_series_residuals(training: Training, options: Options) -> Training:
    """Return the residuals of each series' regression on its known factors, as one column."""
    settings = Options("alpha_pca", (0, 0), missing=options.missing, intercept=options.intercept)
    residuals = np.empty_like(training.returns)
    for column, usable in enumerate(outside_factors(*training.given).T):
        y, x = training.returns[..., [column]], training.factors[:, usable][..., [column]]
        fit = Training(y, x, training.periods, standardize=False).refit(settings)
        residuals[..., [column]] = fit.less_known(y, x)
    return Training(*stacked(residuals), training.periods, standardize=False)


def covariance_errors(sample: Sample, training: Training) -> Array:
    """Return each scored period's squared errors of the means that `fit.expected` gives."""
    whole = as_traded(sample)
    seen, later = whole.during(slice(training.periods)), whole.during(training.scored)
    places = np.unique(whole.places[outside_factors(*training.given)])
    means, form = given_factors(next_covariance(seen), seen, places, later.given_factors[:, places])
    if scaling := training.scaling:
        sd = np.nan_to_num(scaling.returns_sd.ravel(), nan=1)
        means, form = (means - scaling.returns_mean.ravel()) / sd, form.scaled(1 / sd)
    return _errors(form, means, training)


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
        shrinkage = early.values / (early.values + penalty)
        leverage = early.vectors**2 @ shrinkage
        errors = (late - (scores * shrinkage) @ early.vectors.T) / (1 - leverage)
        return float(np.sum(errors**2, where=late != 0))

    whole, specific = sample_spectrum(seen), np.full(seen.shape[1], min(_PENALTIES, key=loss))
    loadings = whole.vectors * np.sqrt(whole.values)
    return _errors(FactorForm(loadings, specific, loadings[:0]), np.zeros(len(specific)), training)


def _errors(form: FactorForm, means: Array, training: Training) -> Array:
    later = training.returns[training.scored].reshape(-1, len(form.specific)) - means
    return np.nansum((later - given_others(form, later)) ** 2, axis=1)
