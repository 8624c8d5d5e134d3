"""A study's ordinary betas, against statsmodels."""

import numpy as np
import statsmodels.api as sm
from numpy.testing import assert_allclose
from small_study import FACTOR_NAMES, write_study

import factorgrid as fg
from factorgrid.analysis.pricing import beta_table
from factorgrid.data._panel import raw_values


def test_betas_are_statsmodels_on_each_series_own_periods(tmp_path):
    panel = fg.build_panel(fg.load_study(write_study(tmp_path)))
    gaps = panel["returns"].data
    gaps[:30, 0, 1], gaps[10:, 1, 0], gaps[:, 2, 1] = np.nan, np.nan, np.nan
    returns, factors = raw_values(panel)

    table = beta_table(panel)

    errors = [f"{name}_std_error" for name in FACTOR_NAMES]
    assert list(table) == ["row", "column", "ticker", "periods", *FACTOR_NAMES, *errors]
    assert len(table) == panel["ticker"].size - 1
    short = table["periods"] == 10
    assert table.loc[short, [*FACTOR_NAMES, *errors]].isna().to_numpy().tolist() == [
        [True] * 2 * len(errors)
    ]
    for _, line in table[~short].iterrows():
        y = returns.sel(row=line["row"], column=line["column"])
        x = sm.add_constant(factors.sel(column=line["column"]).to_numpy())
        fit = sm.OLS(y.to_numpy(), x, missing="drop").fit()
        assert (line["ticker"], line["periods"]) == (y["ticker"].item(), fit.nobs)
        assert_allclose(line.iloc[4:].astype(float), [*fit.params[1:], *fit.bse[1:]], rtol=1e-8)
