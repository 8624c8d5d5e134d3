"""From a study's inputs to its panel in one call, by the same steps as the workflow's rules."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
import xarray as xr

from factorgrid.data._alarms import data_alarms, warn_of
from factorgrid.data._alignment import align_markets
from factorgrid.data._panel import assemble_panel, standardize_panel
from factorgrid.data._settings import as_settings
from factorgrid.data._sources import Inputs, load_inputs
from factorgrid.data._stock_selection import select_stocks


def build_panel(study: Mapping[str, Any], inputs: Inputs | None = None) -> xr.Dataset:
    """Select, align, assemble and standardize, with a warning for each fault of a whole market.

    Parameters
    ----------
    study : mapping
        From `factorgrid.load_study`.
    inputs : Inputs, optional
        Saves reading the files again, when only the later settings differ.

    Returns
    -------
    Dataset
        The panel that a run writes to ``panel.nc``; see `load_panel`.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import pandas as pd
    >>> import factorgrid as fg
    >>> folder = pathlib.Path(tempfile.mkdtemp())
    >>> steps = fg.simulate(periods=100, rows=8, columns=3).returns[:, :, 0] / 1000
    >>> days = pd.bdate_range("2023-01-02", periods=100, name="date")
    >>> prices = pd.DataFrame(50 * (1 + steps).cumprod(axis=0), days).add_prefix("S")
    >>> prices.to_csv(folder / "prices.csv")
    >>> _ = (folder / "study.yaml").write_text("market: {prices: prices.csv}")
    >>> fg.build_panel(fg.load_study(folder / "study.yaml"))["returns"].shape
    (99, 8, 1)
    """
    inputs, settings = inputs or load_inputs(study), as_settings(study)
    selection = select_stocks(inputs.prices, inputs.universe, settings)
    tables = inputs.prices, inputs.factors, inputs.rates
    returns, factors, risk_free, _ = align_markets(*tables, selection, settings)
    warn_of(data_alarms(*tables, selection, returns, settings))
    return standardize_panel(assemble_panel(returns, factors, selection, settings, risk_free))


def selected_panel(study: Mapping[str, Any], inputs: Inputs, selection: pd.DataFrame) -> xr.Dataset:
    """Align, assemble and standardize the series of a `selection`."""
    tables, settings = (inputs.prices, inputs.factors, inputs.rates), as_settings(study)
    returns, factors, risk_free, _ = align_markets(*tables, selection, settings)
    return standardize_panel(assemble_panel(returns, factors, selection, settings, risk_free))
