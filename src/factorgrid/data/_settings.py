"""The types of a study's settings, as `load_study` gives them. A test holds them to the schema.

Every key is optional, because a rule of the workflow is given only those that it reads.
"""

from collections.abc import Mapping
from typing import Any, Literal, TypedDict, cast

import pandas as pd

Tables = Mapping[str, pd.DataFrame]
# One of file, french, url, yahoo or fred, and the options that its reader checks.
Source = Mapping[str, Any]


class Market(TypedDict, total=False):
    """A region."""

    kind: Literal["prices", "returns", "values"]
    series: Source
    factors: list[Source]
    fx: Source | Mapping[str, Source] | None
    sessions: list[str]


class Grid(Market, total=False):
    """One source whose series fill the cells."""

    shape: list[int] | None
    sides: list[str]


class ExtremeReturns(TypedDict, total=False):
    """The rule for returns beyond two bounds."""

    above: float
    below: float
    action: Literal["clip", "drop"]


class Model(TypedDict, total=False):
    """What the panel needs to know of the model."""

    missing: Literal["raise", "impute", "pairwise"]


class Settings(TypedDict, total=False):
    """The keys of a study that lead to its panel."""

    study: str
    demo: bool
    simulated: bool
    start: str | None
    end: str | None
    regions: dict[str, Market]
    market: bool
    grid: Grid | None
    factors: list[Source] | None
    universe: Source | None
    factor_names: list[str] | str
    excess_returns: bool
    french_library: str | None
    cache: str
    stocks_per_industry: int | str
    max_missing: float
    short_industry: Literal["error", "trim"]
    exclude: list[str] | dict[str, list[str]] | None
    extreme_returns: ExtremeReturns | None
    clean: bool
    calendar: str
    frequency: Literal["daily", "weekly", "monthly"] | None
    weekly_dates: Literal["start", "end"] | None
    factor_alignment: Literal["ffill", "compound"]
    seed: int
    model: Model
    own_market: list[str]
    defaults: list[str]  # the keys that the user has left to defaults that can mislead
    tables_read: dict[str, pd.DataFrame]  # where sources are kept, so that each is read once
    empty_cells: bool  # whether a row stays though some columns lack it


def as_settings(study: Mapping[str, Any]) -> Settings:
    """Give its type to a mapping that `load_study` has checked."""
    return cast("Settings", study)
