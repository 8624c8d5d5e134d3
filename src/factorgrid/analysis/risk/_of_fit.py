"""What the risk methods take from a fit, all in the caller's units."""

from itertools import product
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from factorgrid.analysis._fitted import Fitted
from factorgrid.analysis.risk._covariance import next_covariance
from factorgrid.analysis.risk._factor_form import FactorForm
from factorgrid.analysis.risk._history import History
from factorgrid.analysis.risk._recency import HalfLife
from factorgrid.data.labelled._sample import Sample
from factorgrid.support._numbers import Array

LATENT, RESIDUAL = "Latent factors", "Residual"

# Each sample's latest covariance, so that a second portfolio or scenario costs little.
_LATEST: WeakKeyDictionary[Sample, tuple[object, FactorForm]] = WeakKeyDictionary()


def covariance_of(sample: Sample, half_life: HalfLife) -> FactorForm:
    """Estimate the covariance of all of a sample's series."""
    latest = _LATEST.get(sample)
    if latest is None or latest[0] != half_life:
        latest = half_life, next_covariance(as_traded(sample), half_life)
        _LATEST[sample] = latest
    return latest[1]


def as_traded(sample: Sample) -> History:
    """Return the history in which stale prices, carried forward without a trade, are gaps."""
    return History.of(*sample.in_units(), sample.trading)


def as_given(sample: Sample) -> History:
    """Return the history in which a suspension's zeros are returns, as for ordinary betas."""
    return History.of(*sample.in_units())


def scales(sample: Sample) -> Array:
    """Return the s.d. by which each series was standardized."""
    return sample.scaling.returns_sd.ravel() if sample.scaling else np.ones(len(sample.series))


def factor_labels(fit: Fitted, history: History) -> pd.MultiIndex:
    """Label the history's known factors and the fit's latent ones by (kind, factor, column)."""
    sample, labels = fit.sample, []
    for place in range(history.factors.shape[1]):
        factors, columns = np.nonzero(history.places == place)
        column = sample.columns[columns[0]] if len(columns) == 1 else "shared"
        labels.append(("known", sample.factor_names[factors[0]], column))
    pairs = product(*(range(1, rank + 1) for rank in fit.ranks))
    labels += [("latent", f"Factor {pair}", "shared") for pair in pairs]
    return pd.MultiIndex.from_tuples(labels, names=["kind", "factor", "column"])
