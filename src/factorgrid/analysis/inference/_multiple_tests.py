"""P values corrected for the number of tests."""

import numpy as np

from factorgrid.errors import InputError


def adjusted_p_values(p_values: np.ndarray, method: str) -> np.ndarray:
    """Correct p values of any shape as one family, by statsmodels' `method`; NaN is no test."""
    from statsmodels.stats.multitest import multipletests, multitest_alias

    if method not in multitest_alias:
        raise InputError(
            f"Unknown correction {method!r}. Choose one of statsmodels' multipletests, such as "
            "holm, bonferroni, fdr_bh or fdr_by."
        )
    adjusted, tested = np.full(p_values.shape, np.nan), ~np.isnan(p_values)
    if tested.any():
        adjusted[tested] = multipletests(p_values[tested], method=method)[1]
    return adjusted
