"""Every series' ordinary betas."""

import numpy as np
import pandas as pd
import xarray as xr

from factorgrid.analysis.pricing._regressions import Regressions
from factorgrid.data.labelled._sample import make_sample
from factorgrid.support._numbers import least_observations


def beta_table(panel: xr.Dataset) -> pd.DataFrame:
    """Regress each series on a constant and its own column's factors, on its own periods.

    Parameters
    ----------
    panel : Dataset
        From `factorgrid.load_panel`, `build_panel` or `make_panel`.

    Returns
    -------
    DataFrame
        A study's ``betas.csv``: row, column, ticker and periods, each factor's beta in the units of
        the data, and then each one's ordinary standard error as ``<factor>_std_error``. A series
        that is too short has blanks, and a cell without any value has no line.
    """
    sample = make_sample(panel, None)
    names, counts = sample.factor_names.tolist(), np.sum(~np.isnan(sample.returns), axis=0)
    least = max(len(names) + 2, least_observations(counts))
    values = np.full((*counts.shape, 2 * len(names)), np.nan)
    for j in range(len(sample.columns)):
        fits, kept = Regressions.of(sample.returns[..., j], sample.factors[..., j], least)
        values[kept, j] = np.hstack([fits.betas, fits.beta_errors()])
    keys = pd.MultiIndex.from_product([sample.rows, sample.columns]).to_frame(index=False)
    tickers = panel["ticker"].to_numpy().ravel() if "ticker" in panel.coords else keys["row"]
    keys = keys.assign(ticker=tickers, periods=counts.ravel())
    headings = [*names, *(f"{name}_std_error" for name in names)]
    estimates = pd.DataFrame(values.reshape(counts.size, -1), columns=headings)
    table = pd.concat([keys, estimates], axis=1)[counts.ravel() > 0]
    return sample.table(table.reset_index(drop=True))
