"""``fit.to_latex``: the declared tables whose inputs a fit can give."""

from collections.abc import Mapping
from typing import Any

from factorgrid.errors import InputError
from factorgrid.model._on_demand import Fit, OnDemand, needs_only_a_fit
from factorgrid.report._exhibits.catalogue import declared
from factorgrid.report._exhibits.declaration import Table
from factorgrid.report._typesetting import typeset


def fit_latex(fit: Fit, name: str | None, settings: Mapping[str, Any]) -> str:
    """Typeset a table; `MatrixFactorFit.to_latex` has the arguments."""
    if name is None:
        name = "standard_errors" if fit.sample.factors.size else "rotated_loadings"
    offered = [table.name for table in declared(Table) if table.batch and needs_only_a_fit(table)]
    if name not in offered:
        raise InputError(f"A fit has no table {name!r}. Choose from {', '.join(offered)}.")
    source = OnDemand(fit, settings)
    latex = typeset(name, source, **source.take("digits", "stars", "caption", "label"))
    if unused := list(source.other_settings):
        raise InputError(f"The table {name!r} has no setting {unused[0]!r}. Leave it out.")
    return latex
