"""The sets of series that are priced together, each with its factors, in the caller's units."""

from collections.abc import Collection, Hashable

import numpy as np
import pandas as pd

from factorgrid.analysis.pricing._regressions import EXACT, Regressions
from factorgrid.data.labelled._sample import Sample
from factorgrid.errors import InputError
from factorgrid.support._numbers import least_observations

SPARE_PERIODS = 6  # beyond the factors; with fewer, a squared t statistic has no variance


def cross_sections(sample: Sample, *, pooled: bool) -> list[tuple[np.ndarray, np.ndarray]]:
    """Return each column's returns (T, p) and factors (T, m), or all series' as one pair."""
    returns, factors = sample.in_units()
    for j, column in enumerate(sample.columns.tolist()):
        _require_distinct(factors[..., j], column, sample.factor_names)
    if pooled:
        return [(returns.reshape(len(returns), -1), factors[..., 0])]
    return [(returns[..., j], factors[..., j]) for j in range(len(sample.columns))]


def shares_factors(sample: Sample) -> bool:
    """Tell whether every column has the same factors."""
    factors = sample.in_units()[1]
    apart = np.ptp(factors, axis=2).max(axis=0) > EXACT * np.abs(factors).max(axis=(0, 2))
    return not apart.any()


def least_returns(sample: Sample) -> float:
    """Return how many returns a series needs to be priced, and refuse a model with none."""
    counts, known = np.sum(~np.isnan(sample.returns), axis=0), len(sample.factor_names)
    if not known:
        raise InputError(
            "The model has no known factors, and alphas and premia are about those. Give the model "
            "factors, such as the market's excess return."
        )
    if counts.max() < known + SPARE_PERIODS:
        raise InputError(
            f"The longest series has {counts.max()} returns, and a test of its pricing needs "
            f"{known + SPARE_PERIODS}: {SPARE_PERIODS} more than there are factors. Widen the "
            "sample, or use fewer factors."
        )
    return max(known + SPARE_PERIODS, least_observations(counts))


def nested_index(**levels: Collection[Hashable]) -> pd.MultiIndex:
    """Pair all labels in the order given, such that ``loc`` takes the index as sorted."""
    codes = np.indices([len(labels) for labels in levels.values()]).reshape(len(levels), -1)
    return pd.MultiIndex([list(labels) for labels in levels.values()], codes, names=list(levels))


def _require_distinct(factors: np.ndarray, column: object, names: pd.Index) -> None:
    """Refuse factors that could stand in for the constant, or for each other."""
    for count in range(1, len(names) + 1):
        if not Regressions.of(np.zeros((len(factors), 1)), factors[:, :count])[1].all():
            raise InputError(
                f"In column {column!r}, the factor {names.tolist()[count - 1]!r} is constant or a "
                "combination of the factors before it, so there is no telling it from them or from "
                "the alpha. Drop it: the test adds its own constant."
            )
