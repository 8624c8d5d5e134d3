"""Notes on why an exhibit is absent."""

from factorgrid.report._exhibits.catalogue import declared
from factorgrid.report._exhibits.conditions import has_industries, has_latent_factors, is_grid
from factorgrid.report._exhibits.declaration import Figure
from factorgrid.report._source import Source
from factorgrid.report._wording import heading

_TITLES = {figure.name: figure.title for figure in declared(Figure)}


def no_universe(results: Source) -> str:
    """Say that there are no industries."""
    if has_industries(results) or is_grid(results):
        return ""
    return "The study has no universe file, so the exhibits by industry are left out."


def no_latent_factors(results: Source) -> str:
    """Say that there are no loadings."""
    if has_latent_factors(results):
        return ""
    return "At ranks (0, 0) the fit has no latent factors or loadings."


def no_groups(results: Source) -> str:
    """Say that there are no groups."""
    if has_latent_factors(results):
        return ""
    return "Without latent factors there are no loadings to group."


def omitted(results: Source, table: str) -> list[str]:
    """Give the reasons that the study recorded for leaving out a table, or parts of it."""
    if not results.has("omissions"):
        return []
    omissions = results.table("omissions")
    notes = []
    for reason, parts in omissions[omissions["table"] == table].groupby("reason", sort=False):
        names = [part.replace("_", " ") for part in parts["part"] if part not in ("", "all")]
        title = results.layout.fill(_TITLES[table]) if table in _TITLES else heading(table)
        what = f"Left out of “{title}”: {'; '.join(names)}." if names else f"“{title}” is left out."
        notes.append(f"{what} {reason.replace('`', '')}")
    return notes
