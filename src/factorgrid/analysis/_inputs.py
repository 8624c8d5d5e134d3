"""Checks and conversions of the data and labels that the public analyses accept."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from factorgrid.data._layout import UNCLASSIFIED
from factorgrid.data.labelled._listings import with_short_series_missing
from factorgrid.data.labelled._sample import Sample, checked_sample
from factorgrid.data.labelled._unpacking import show_labels
from factorgrid.errors import DataWarning, InputError
from factorgrid.estimation._options import Options
from factorgrid.support._warnings import warn


def prepared(returns: Any, factors: Any, options: Options | None) -> tuple[Sample, Options]:
    """Check data of any kind that a model takes, and the options of their fit."""
    sample = with_short_series_missing(checked_sample(returns, factors))
    return sample, options_for(sample, options or Options())


def options_for(sample: Sample, options: Options) -> Options:
    """Refuse gaps that `options` do not allow, and put the industries in place of their name."""
    if not options.allows_gaps:
        sample.require_complete()
    if options.row_groups == "industry" and sample.industries is not None:
        return replace(options, row_groups=tuple(sample.industries))
    return options


def by_row(values: Any, name: str, rows: Sequence[Any] | pd.Index) -> pd.Series | None:
    """Look up each row's industry or group.

    `values` is a panel, a table with the columns ``row`` and `name`, a Series or mapping by row, or
    a sequence in the order of the rows. A panel or table without `name` gives None.
    """
    if hasattr(values, "centres") and hasattr(values, "counts"):  # what `group_rows` returns
        values = values.labels if name == "group" else None
    if hasattr(values, "data_vars"):
        values = values[name] if name in values.coords else None
    elif isinstance(values, pd.DataFrame):
        values = (values.set_index("row") if "row" in values else values).get(name)
    if values is None:
        return None
    if hasattr(values, "to_series"):
        values = values.to_series() if hasattr(values, "dims") else list(values)
    if not isinstance(values, pd.Series | Mapping):
        if len(values) != len(rows):
            raise InputError(f"There are {len(rows)} rows but {len(values)} {name} labels.")
        values = dict(zip(rows, values, strict=True))
    found = pd.Series(dict(values) if isinstance(values, Mapping) else values).reindex(rows)
    if found.isna().any():
        raise InputError(f"The row {found.index[found.isna()][0]!r} has no {name}. Give it one.")
    return found


def industry_labels(industries: Any, rows: pd.Index) -> pd.Series:
    """Look up each row's industry in a mapping, which may lack a few."""
    is_mapping = isinstance(industries, Mapping | pd.Series)
    known = dict(industries.items()) if is_mapping else {}
    labels = pd.Series([known.get(row) for row in rows], rows, object, "industry")
    lacking = labels.isna() | (labels == "")
    if lacking.all():
        raise InputError(
            "industries must map each ticker to its industry, and it has none for "
            f"{show_labels(rows, 3)}. Pass a dict or a Series by ticker."
        )
    if lacking.any():
        names = show_labels(rows[lacking], 5)
        warn(f'industries lacks {names}, which count as "{UNCLASSIFIED}".', DataWarning)
    return labels.mask(lacking, UNCLASSIFIED).astype(str)


def in_row_order(groups: Any, rows: pd.Index) -> Any:
    """List each row's group, from anything that `by_row` takes. A name or None stays as it is."""
    if groups is None or np.isscalar(groups):
        return groups
    found = by_row(groups, "group", rows)
    if found is None:
        raise InputError("The table of row_groups needs a column `group`. Or pass that column.")
    return found.tolist()
