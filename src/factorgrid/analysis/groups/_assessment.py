"""A fit's groups, with their number taken from the data, and the evidence for them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from factorgrid.analysis._fitted import Fitted
from factorgrid.analysis._training import Training
from factorgrid.analysis.groups._agreement import adjusted_rand, clearest_count, silhouette
from factorgrid.analysis.groups._grouping import Groups, group_rows
from factorgrid.analysis.groups._rotation import for_grouping, varimax
from factorgrid.errors import InputError

COLUMNS = ["count", "silhouette", "adjusted_rand", "halves_rand"]


def assess_grouping(
    fit: Fitted, method: str = "ward", seed: int = 0
) -> tuple[Groups, pd.DataFrame]:
    """Group the rows into the number of groups with the best silhouette.

    Returns
    -------
    groups : Groups
    checks : DataFrame
        One line: the ``count``, its ``silhouette``, and the adjusted Rand index with the industries
        (``adjusted_rand``) and between fits to the two halves of the periods (``halves_rand``).
    """
    if not min(fit.ranks):
        raise InputError("The model has no latent factor, so there are no loadings to group.")
    rotated = varimax(fit.row_loadings)
    count = clearest_count(rotated, method, seed)
    groups = group_rows(rotated, count, method, seed)
    labels, industries = groups.labels.to_numpy(), fit.sample.industries
    try:
        parts = (group_rows(half, count, method, seed).labels for half in _halves(fit, method))
        halves = adjusted_rand(*parts)
    except InputError:  # half the sample is too short for these ranks
        halves = np.nan
    agreement = np.nan if industries is None else adjusted_rand(labels, industries.to_numpy(str))
    line = len(groups.centres), silhouette(rotated.to_numpy(), labels), agreement, halves
    return groups, fit.sample.table([line], None, COLUMNS)


def _halves(fit: Fitted, method: str) -> list[np.ndarray]:
    """Fit the same model to each half of the periods, and return the loadings to group."""
    options, standardize = replace(fit.options, ranks=fit.ranks), fit.sample.scaling is not None
    halves = zip(*(np.array_split(part, 2) for part in fit.sample.in_units()), strict=True)
    fits = (Training(*half, standardize=standardize).refit(options) for half in halves)
    return [for_grouping(each.row_loadings, method) for each in fits]
