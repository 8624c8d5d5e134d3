"""What a fit expects of each series: given the period's other series, or given a scenario."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from factorgrid.analysis._fitted import Fitted
from factorgrid.analysis._own_market import outside_factors
from factorgrid.analysis._sizes import distinct_factors
from factorgrid.analysis.risk._conditional import given_factors, given_others
from factorgrid.analysis.risk._covariance import next_covariance
from factorgrid.analysis.risk._factor_form import FactorForm
from factorgrid.analysis.risk._history import History
from factorgrid.analysis.risk._of_fit import as_traded, covariance_of
from factorgrid.analysis.risk._recency import HalfLife
from factorgrid.analysis.risk._weights import (
    as_labelled,
    as_numbers,
    by_place,
    covered,
    require_covered,
)
from factorgrid.data.labelled._sample import Sample
from factorgrid.data.labelled._unpacking import show_labels
from factorgrid.errors import InputError
from factorgrid.estimation._options import Options
from factorgrid.support._numbers import Array

_FOLDS = 10


def expected(fit: Fitted, returns: Any, factors: Any, half_life: HalfLife) -> Any:
    """Give each series' mean given the others; see `MatrixFactorFit.expected`."""
    sample = fit.sample
    with_factors = factors is not None or (isinstance(returns, xr.Dataset) and "factors" in returns)
    new = other_periods(fit, returns, factors, with_factors=with_factors)
    y, x = new.in_units()
    places = distinct_factors(sample.in_units()[1])[1][: x.shape[1]]
    # A factor that is the series' own mean would leak each one's return.
    outside = outside_factors(*sample.in_units())[: x.shape[1]]
    places, first = np.unique(places[outside], return_index=True)
    values, moves = y.reshape(len(y), -1), x[:, outside][:, first]
    history, means = as_traded(sample), np.empty_like(values, float)
    # Cross-fitting: a period of the fit's own gets the covariance that was estimated without it.
    # The folds interleave, so that a short listing keeps most of its returns in each.
    own = _own_periods(sample, new)
    folds = np.where(own < 0, -1, own % _FOLDS)
    for fold in np.unique(folds):
        seen = history.during(np.arange(len(sample.time)) % _FOLDS != fold)
        form = covariance_of(sample, half_life) if fold < 0 else next_covariance(seen, half_life)
        rows = folds == fold
        means[rows] = _means(sample, seen, form, values[rows], places, moves[rows])
    means = means.reshape(y.shape)
    if new.risk_free is not None:
        means += new.risk_free[:, None]
    return fit._like_given(means, new, returns)


def _own_periods(sample: Sample, new: Sample) -> np.ndarray:
    """Find each new period among the sample's, by its date or else by its returns; -1 if absent."""
    keys: list[Any] = [sample.timeline.dates, new.timeline.dates]
    if keys[0] is None or keys[1] is None:
        shared = sample.present & new.present
        keys = [[hash(line[shared].tobytes()) for line in each.returns] for each in (sample, new)]
    places = {key: place for place, key in enumerate(keys[0])}
    return np.array([places.get(key, -1) for key in keys[1]])


def other_periods(fit: Fitted, returns: Any, factors: Any, *, with_factors: bool = True) -> Sample:
    """Match other periods to the fit, with gaps allowed whether or not the fit had any."""
    sample = fit.sample
    if not with_factors:
        scaling = sample.scaling and sample.scaling.without_factors()
        sample = replace(sample, factor_names=sample.factor_names[:0], scaling=scaling)
    lenient = Fitted(sample, Options(missing="pairwise"), fit.estimate)
    return lenient._match_to_fit(returns, factors)


def scenario(fit: Fitted, factors: Any, series: Any, half_life: HalfLife) -> pd.Series:
    """Give every series' expected return, given some moves; see `MatrixFactorFit.scenario`."""
    sample = fit.sample
    moves, returns = _factor_moves(sample, factors), np.full(len(sample.series), np.nan)
    if series is not None:
        if (labelled := as_labelled(series, sample)) is None:
            raise InputError(
                f"series must be a dict or Series of returns by label, not {series!r}."
            )
        found = by_place(labelled, sample, "series")
        returns[list(found)] = [_move(value, sample, "series") for value in found.values()]
    given = ~np.isnan(returns)
    if not (moves or given.any()):
        raise InputError(
            "A scenario needs a move. Pass factors={name: move} or series={key: move}."
        )
    require_covered(given, sample, sample.present.ravel(), "series")
    places, values = np.array(list(moves), int), np.array([list(moves.values())])
    form = covariance_of(sample, half_life)
    means = _means(sample, as_traded(sample), form, returns[None], places, values)[0]
    means, shown = np.where(given, returns, means), given | (not sample.listings)
    if sample.listings:
        shown[covered(sample, "live")] = True
    return sample.table({"expected": means[shown]}, sample.series[shown])["expected"]


def _means(
    sample: Sample,
    history: History,
    form: FactorForm,
    returns: Array,
    places: np.ndarray,
    factors: Array,
) -> Array:
    """Condition on returns (T, N) and on the known factors at `places`, (T, len(places))."""
    means, form = given_factors(form, history, places, factors)
    present = sample.present.ravel()
    result = means + given_others(form, np.where(present, returns - means, np.nan))
    return np.where(present, result, np.nan)


def _factor_moves(sample: Sample, factors: Any) -> dict[int, float]:
    """Find the place of each factor that moves, among the different known factors."""
    if factors is None:
        return {}
    if not isinstance(factors, Mapping | pd.Series):
        raise InputError(f"factors must be a dict or Series of moves by name, not {factors!r}.")
    places: dict[Any, Any] = {}
    for name, line in zip(
        sample.factor_names, distinct_factors(sample.in_units()[1])[1], strict=True
    ):
        places |= {(name, column): [at] for column, at in zip(sample.columns, line, strict=True)}
        places[name] = line
    moves: dict[int, float] = {}
    # A move in one column takes the place of that in all.
    for key, move in sorted(factors.items(), key=lambda item: item[0] not in sample.factor_names):
        if key not in places:
            had = show_labels(sample.factor_names) or "none"
            raise InputError(
                f"factors names {key!r}, which is no factor of the fit. It has {had}. Give a name, "
                "or (name, column)."
            )
        for place in places[key]:
            moves[place] = _move(move, sample, "factors")
    return moves


def _move(value: Any, sample: Sample, name: str) -> float:
    if (number := as_numbers(value, sample, name)).ndim or not np.isfinite(number):
        raise InputError(f"{name} holds {value!r}, which is not finite or not a single number.")
    return float(number)
