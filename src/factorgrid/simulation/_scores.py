"""How far an estimate lies from the truth of a simulated panel, by the paper's measures."""

import numpy as np

from factorgrid.estimation._arrays import times, transposed
from factorgrid.estimation._estimate import Estimate
from factorgrid.estimation._subspace import orthonormal_distance
from factorgrid.simulation._design import Simulation
from factorgrid.support._numbers import Array


def errors(fit: Estimate, truth: Simulation) -> dict[str, float]:
    """Return the error of A, the two loading distances and the error of the signal."""
    rows = len(truth.coefficients)
    return {
        "coefficient_error": float(
            np.linalg.norm(fit.coefficients - truth.coefficients) / np.sqrt(rows)
        ),
        "row_distance": orthonormal_distance(truth.row_loadings, fit.row_loadings),
        "column_distance": orthonormal_distance(truth.column_loadings, fit.column_loadings),
        "signal_error": signal_error(fit, truth),
    }


def signal_error(fit: Estimate, truth: Simulation) -> float:
    """Return the mean over periods of the spectral norm of the error in S_t, over ``sqrt(pq)``.

    Each period's error lies in the span of the error of A and both row loadings, so its norm
    is that of a matrix with m + 2k rows, which is much cheaper than the p × q one.
    """
    _, rows, columns = truth.returns.shape
    left = np.hstack([fit.coefficients - truth.coefficients, fit.row_loadings, -truth.row_loadings])
    right = np.concatenate(
        [
            truth.factors,
            times(_latent_factors(fit, truth), fit.column_loadings.T),
            times(truth.latent_factors, truth.column_loadings.T),
        ],
        axis=1,
    )
    small = np.linalg.qr(left, mode="r") @ right
    largest = np.linalg.eigvalsh(small @ transposed(small))[:, -1]
    return float(np.sqrt(np.maximum(largest, 0) / (rows * columns)).mean())


def _latent_factors(fit: Estimate, truth: Simulation) -> Array:
    """Return Z without forming the residuals."""
    known = fit.row_weights.T @ fit.coefficients @ times(truth.factors, fit.column_weights)
    return fit.latent_factors(truth.returns) - known
