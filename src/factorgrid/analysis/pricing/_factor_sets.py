"""The joint tests for several sets of factors, in several subperiods."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from factorgrid.analysis.pricing._alphas import JOINT_COLUMNS, joint_line
from factorgrid.analysis.pricing._cross_sections import (
    cross_sections,
    least_returns,
    nested_index,
    shares_factors,
)
from factorgrid.analysis.pricing._joint import JointSettings
from factorgrid.analysis.pricing._regressions import Regressions
from factorgrid.data._timeline import Timeline
from factorgrid.data.labelled._sample import Sample
from factorgrid.data.labelled._unpacking import show_label
from factorgrid.errors import InputError


def compare_factor_sets(
    sample: Sample,
    factor_sets: Mapping[Hashable, Any],
    subperiods: Mapping[Hashable, Any] | None,
    settings: JointSettings,
    *,
    overall: bool,
) -> pd.DataFrame:
    """Test each set in each subperiod; `MatrixFactorModel.compare_alphas` has the arguments."""
    subperiods = {"all": (None, None)} if subperiods is None else subperiods
    _require_mapping("factor_sets", factor_sets, '{"CAPM": ["Mkt-RF"]}')
    _require_mapping("subperiods", subperiods, '{"early": ("1963-07", "1990-12")}')
    sets = {name: _positions(sample, name, each) for name, each in factor_sets.items()}
    spans = {name: _span(sample.timeline, name, ends) for name, ends in subperiods.items()}
    returns, factors = sample.in_units()
    lines = []
    for (name, chosen), (subperiod, span) in product(sets.items(), spans.items()):
        part = replace(
            sample,
            returns=returns[span],
            factors=factors[span][:, chosen],
            time=sample.time[span],
            factor_names=sample.factor_names[chosen],
            scaling=None,
            trading_states=sample.trading.states[span],
        )
        try:
            least, sections = least_returns(part), cross_sections(part, pooled=overall)
            JointSettings.checked(*settings, len(part.time))
        except InputError as error:
            raise InputError(f"The set {name!r} in the subperiod {subperiod!r}: {error}") from None
        if overall and not shares_factors(part):
            raise InputError(
                "The columns have factors of their own, so there is no one test of all series. "
                "Leave out `overall`."
            )
        lines += [joint_line(Regressions.of(*each, least)[0], settings) for each in sections]
    index = nested_index(
        factors=sets, subperiod=spans, column=["all"] if overall else sample.columns
    )
    return sample.table(lines, index, JOINT_COLUMNS)


def _require_mapping(argument: str, given: Any, example: str) -> None:
    if not (isinstance(given, Mapping) and given):
        raise InputError(f"{argument} is {given!r}. Give each a name, as in {example}.")


def _positions(sample: Sample, name: Hashable, factors: Any) -> np.ndarray:
    """Find a set's factors among the model's."""
    wanted = list(factors) if pd.api.types.is_list_like(factors) else [factors]
    positions = sample.factor_names.get_indexer(wanted)
    if not wanted or (positions < 0).any():
        fault = f"has the unknown factor {wanted[positions.argmin()]!r}" if wanted else "is empty"
        known = ", ".join(map(repr, sample.factor_names.tolist())) or "it has none"
        raise InputError(f"The set {name!r} {fault}. Choose from the model's factors: {known}.")
    return positions


def _span(timeline: Timeline, name: Hashable, ends: Any) -> slice:
    """Find a subperiod, with both of its ends, as pandas' ``loc`` does."""
    time = timeline.labels
    try:
        span = timeline.between(*ends)
    except (KeyError, TypeError, ValueError):
        span = slice(0)
    if time[span].empty:
        raise InputError(
            f"The subperiod {name!r} is {ends!r}, which holds none of the periods. Give (start, "
            f"end) between {show_label(time[0])} and {show_label(time[-1])}. None leaves an end "
            "open."
        )
    return span
