"""What the figures accept, brought to one form."""

from typing import Any

from factorgrid.errors import InputError


def require_columns(table: Any, source: str, *columns: str) -> None:
    """Refuse anything but a table with these columns, naming the result that has them."""
    lacking = [name for name in columns if name not in getattr(table, "columns", ())]
    if lacking:
        raise InputError(
            f"This figure needs a table with the columns {', '.join(lacking)}, such as "
            f"tables/{source}.csv of a study."
        )


def is_simulated(simulated: bool, *sources: Any) -> bool:
    """Tell whether the caller, a fit, or the attributes of a panel or table say so."""
    return simulated or any(
        getattr(source, "attrs", {}).get("simulated") or getattr(source, "simulated", None) is True
        for source in sources
    )


def as_panel(data: Any) -> Any:
    """Return a panel as it is, and the data of a model or a fit as a panel."""
    return data.sample.to_panel() if hasattr(getattr(data, "sample", None), "to_panel") else data
