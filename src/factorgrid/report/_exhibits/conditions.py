"""What decides whether a study has an exhibit, and whether its page shows it."""

from collections.abc import Mapping
from typing import Any

from factorgrid.report._source import Source


def has_universe(study: Mapping[str, Any]) -> bool:
    """Tell whether a study's rows have industries."""
    return bool(study["universe"])


def names_factors(study: Mapping[str, Any]) -> bool:
    """Tell whether a study has known factors."""
    return bool(study["factor_names"])


def studies_returns(study: Mapping[str, Any]) -> bool:
    """Tell whether a study's numbers are returns, which can be priced and held."""
    return (study.get("grid") or {}).get("kind") != "values"


def has_returns(source: Source) -> bool:
    """Tell whether the panel's numbers are returns."""
    return source.layout.holds_returns


def has_latent_factors(source: Source) -> bool:
    """Tell whether the fit has loadings to show."""
    return min(source.fit.ranks) > 0


def has_known_factors(source: Source) -> bool:
    """Tell whether the panel has known factors."""
    return source.panel.sizes.get("factor", 0) > 0


def has_industries(source: Source) -> bool:
    """Tell whether the rows have industries."""
    return "industry" in source.panel.coords


def has_own_exposures(source: Source) -> bool:
    """Tell whether each of several columns has its own coefficients."""
    return has_several_columns(source) and source.fit.coefficients.index.nlevels > 1


def has_several_columns(source: Source) -> bool:
    """Tell whether there are columns to compare."""
    return source.panel.sizes["column"] > 1


def is_grid(source: Source) -> bool:
    """Tell whether the panel is a grid with named sides, and not stocks in regions."""
    return source.layout.is_grid


def has_several_markets(source: Source) -> bool:
    """Tell whether the columns are regions, and more than one."""
    return has_several_columns(source) and source.layout.has_regions


def has_closing_times(source: Source) -> bool:
    """Tell whether markets that close at different hours could make returns look predictable."""
    return has_several_markets(source) and source.period == "day"


def has_two_models(source: Source) -> bool:
    """Tell whether the study sets its own model, beside the one that validation selects."""
    return not (source.has_file("provenance.json") and source.provenance["settings"].get("select"))


def selects_latent_factors(source: Source) -> bool:
    """Tell whether a model was selected, and has loadings to show."""
    return source.has("selected_comparison") and min(source.selected.ranks) > 0
