"""What the figures accept, brought to one form."""

import re
from typing import Any

import numpy as np
import pandas as pd

from factorgrid.analysis.groups._factor_portfolios import NamedFactors
from factorgrid.data._layout import Layout
from factorgrid.errors import InputError
from factorgrid.report._text import wrap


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


def drawn_layout(*sources: Any) -> Layout:
    """Name the sides for matplotlib: literally, and short enough for an axis label."""
    layout = Layout.of(*sources)
    row, column = (wrap(name, 1.0, lines=1) for name in (layout.row_name, layout.column_name))
    return Layout("grid", row, column) if layout.is_grid else Layout()


def named_loadings(source: Any, panel: Any = None) -> pd.DataFrame:
    """Return a table as it is, and a fit's rotated row loadings by name, from the strongest."""
    if isinstance(source, pd.DataFrame):
        return source
    return NamedFactors(source, panel if hasattr(panel, "data_vars") else None).rows.loadings


def factor_names(loadings: pd.DataFrame) -> list[str]:
    """List the factors' names, or none if they are only numbered."""
    names = list(map(str, loadings.columns))
    return [] if all(re.fullmatch(r"(Factor )?\d+", name) for name in names) else names


def shares_factors(panel: Any) -> bool:
    """Tell whether several columns all have the same known factors."""
    factors = panel["factors"].transpose("column", ...).to_numpy()
    return len(factors) > 1 and factors.size > 0 and bool(np.allclose(factors, factors[:1]))


def as_panel(data: Any) -> Any:
    """Return a panel as it is, and the data of a model or a fit as a panel."""
    return data.sample.to_panel() if hasattr(getattr(data, "sample", None), "to_panel") else data
