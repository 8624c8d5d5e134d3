"""The covariance of returns summed over several periods, allowing for lead-lag effects."""

from dataclasses import replace

import numpy as np

from factorgrid.analysis.risk._factor_form import FactorForm
from factorgrid.analysis.risk._history import History
from factorgrid.errors import InputError
from factorgrid.estimation._arrays import moving_sums
from factorgrid.estimation._options import whole_number
from factorgrid.support._numbers import Array

_LEAST_SPANS = 4  # horizons that the sample must hold


def over_horizon(form: FactorForm, history: History, horizon: int) -> FactorForm:
    """Turn the covariance of one period into that of the sum of `horizon` periods.

    It is `horizon` times as large, but for the factors' covariance in the directions that move
    the columns' average returns. That changes as the averages' own covariance does when they are
    summed over the horizon.
    """
    periods, columns = len(history.given), len(history.columns)
    if whole_number("horizon", horizon, least=1) == 1:
        return form
    if _LEAST_SPANS * horizon > periods:
        raise InputError(
            f"{periods} periods are too few for horizon={horizon}. Widen the sample, or use at "
            f"most {max(1, periods // _LEAST_SPANS)}."
        )
    sd = np.sqrt(history.variances)

    def by_column(values: Array) -> Array:
        return (values / sd).reshape(len(values), len(sd) // columns, columns).sum(axis=1)

    # The whitened averages are orthonormal.
    averages, sizes, axes = np.linalg.svd(by_column(history.returns), False)
    kept = sizes > 1e-8 * sizes[0]
    sums = moving_sums(averages[:, kept], horizon)
    # Lo and MacKinlay's (1988) variance ratio, which allows for the mean that was taken out.
    ratio = sums.T @ sums * (periods - 1) / (horizon * len(sums) * (1 - horizon / periods))
    # It is shrunk towards the identity, which means no autocorrelation.
    weight = periods / (periods + columns * horizon)
    values, vectors = np.linalg.eigh(weight * ratio + (1 - weight) * np.eye(len(ratio)))

    loadings = by_column(form.loadings.T) @ (axes[kept].T / sizes[kept])
    left, _, right = np.linalg.svd(loadings, full_matrices=False)
    directions = left @ right @ vectors

    def stretched(rows: Array) -> Array:
        return rows + (rows @ directions * (np.sqrt(values) - 1)) @ directions.T

    summed = replace(form, loadings=stretched(form.loadings), known=stretched(form.known))
    return summed.times(horizon)
