"""P values corrected for the number of tests."""

import numpy as np

from factorgrid.errors import InputError


def adjusted_p_values(p_values: np.ndarray, method: str) -> np.ndarray:
    """Correct p values of any shape as one family, by statsmodels' `method`; NaN is no test."""
    adjusted, tested = np.full(p_values.shape, np.nan), ~np.isnan(p_values)
    family = p_values[tested]
    adjusted[tested] = _holm(family) if method == "holm" else _by_statsmodels(family, method)
    return adjusted


def _holm(p_values: np.ndarray) -> np.ndarray:
    """Apply Holm's method, the default, without the slow import of statsmodels."""
    order = np.argsort(p_values)
    rising = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(rising, 1)[np.argsort(order)]


def _by_statsmodels(p_values: np.ndarray, method: str) -> np.ndarray:
    from statsmodels.stats.multitest import multipletests, multitest_alias

    if method not in multitest_alias:
        raise InputError(
            f"Unknown correction {method!r}. Choose one of statsmodels' multipletests, such as "
            "holm, bonferroni, fdr_bh or fdr_by."
        )
    return multipletests(p_values, method=method)[1] if len(p_values) else p_values
