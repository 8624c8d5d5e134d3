"""A portfolio's return in each period, split by its sources."""

from typing import Any

import numpy as np
import pandas as pd

from factorgrid.analysis._fitted import Fitted
from factorgrid.analysis.risk._expected import other_periods
from factorgrid.analysis.risk._of_fit import LATENT, RESIDUAL, as_given, scales
from factorgrid.analysis.risk._weights import by_series
from factorgrid.errors import InputError


def attribution(fit: Fitted, weights: Any, returns: Any, factors: Any) -> pd.DataFrame:
    """Split the return of fixed weights; see `MatrixFactorFit.attribution`."""
    if returns is None and factors is not None:
        raise InputError("Pass the returns of the same periods as these factors.")
    sample, history = fit.sample, as_given(fit.sample)
    periods = sample if returns is None else other_periods(fit, returns, factors)
    y, x = periods.in_units()
    present, shape = sample.present, y.shape[1:]
    held = np.zeros(shape)
    held[present] = by_series(weights, sample, present.ravel(), "weights")
    held = held * ~np.isnan(y)

    # A factor that a column has twice shares its beta between the two.
    repeats = np.sum(history.places[:, None] == history.places, axis=0)
    betas = history.betas.reshape(*shape, history.factors.shape[1])
    betas = betas[:, np.arange(shape[1]), history.places] / repeats  # (p, m, q)
    known = np.einsum("tij,iaj,taj->ta", held, betas, x, optimize=True)
    usual = history.given_factors.mean(axis=0)[history.places]
    left = y - history.constants.reshape(shape)
    left -= np.einsum("iaj,taj->tij", betas, x - usual, optimize=True)
    sd = scales(sample).reshape(shape)
    signal = fit.estimate.signal(fit.estimate.latent_factors(np.where(present, left / sd, np.nan)))
    latent = np.sum(held * signal * sd, axis=(1, 2))
    rest = np.nansum(held * y, axis=(1, 2)) - known.sum(axis=1) - latent
    sources = pd.Index([*sample.factor_names, LATENT, RESIDUAL], name="source")
    return sample.table(np.column_stack([known, latent, rest]), periods.time, sources)
