"""What the figures accept, brought to one form."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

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


def by_row(values: Any, name: str, rows: Sequence[Any]) -> pd.Series | None:
    """Look up each row's industry or group.

    `values` is a panel, a table with the columns ``row`` and `name`, a Series or mapping by row, or
    a sequence in the order of the rows. A panel or table without `name` gives None.
    """
    if hasattr(values, "data_vars"):
        values = values[name] if name in values.coords else None
    elif isinstance(values, pd.DataFrame):
        values = (values.set_index("row") if "row" in values else values).get(name)
    if values is None:
        return None
    if hasattr(values, "to_series"):
        values = values.to_series() if hasattr(values, "dims") else list(values)
    if not isinstance(values, pd.Series | dict):
        if len(values) != len(rows):
            raise InputError(f"There are {len(rows)} rows but {len(values)} {name} labels.")
        values = dict(zip(rows, values, strict=True))
    found = pd.Series(values).reindex(rows)
    if found.isna().any():
        raise InputError(f"The row {found.index[found.isna()][0]!r} has no {name}. Give it one.")
    return found
