"""The sign-flip test at each stage of a fit."""

from functools import partial

import pandas as pd

from factorgrid.analysis._fitted import Fitted
from factorgrid.analysis.inference._sign_flip import sign_flip_test
from factorgrid.data._standardization import is_standardized

COLUMNS = ["tested", "k", "r", "statistic", "p_value", "draws"]


def latent_table(fit: Fitted, draws: int = 999, seed: int = 0) -> pd.DataFrame:
    """Test the returns, what the known factors leave of them, and what the whole fit leaves.

    Parameters
    ----------
    fit : MatrixFactorFit
    draws, seed : int
        As in `sign_flip_test`.

    Returns
    -------
    DataFrame
        Columns tested ("returns", "known" or "fit"), k, r, statistic, p_value and draws.
    """
    returns, factors = fit.sample.returns, fit.sample.factors
    standardized = bool(fit.sample.scaling) or is_standardized(returns)  # as a study's panel is
    test = partial(sign_flip_test, lags=fit.options.lags, draws=draws, seed=seed)
    tests = {("returns", 0, 0): test(returns, centred=standardized)}
    centred = standardized or fit.options.intercept
    if factors.size:
        tests["known", 0, 0] = test(fit.estimate.less_known(returns, factors), centred=centred)
    if fit.ranks != (0, 0):
        tests["fit", *fit.ranks] = test(fit.estimate.residuals(returns, factors), centred=centred)
    records = [(*stage, each.statistic, each.pvalue, each.draws) for stage, each in tests.items()]
    return fit.sample.table(pd.DataFrame(records, columns=COLUMNS))
