"""The table of risk premia."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from factorgrid.analysis.inference._standard_errors import checked_bandwidth
from factorgrid.analysis.pricing._components import component_loadings
from factorgrid.analysis.pricing._cross_sections import (
    cross_sections,
    least_returns,
    nested_index,
    shares_factors,
)
from factorgrid.analysis.pricing._passes import period_slopes, strength_test, three_pass, two_pass
from factorgrid.analysis.pricing._regressions import Regressions, lags_for, two_sided
from factorgrid.data.labelled._sample import Sample
from factorgrid.errors import InputError
from factorgrid.estimation._options import whole_number

TWO_PASS = "two-pass"
METHODS = TWO_PASS, "three-pass"
ZERO_BETA = "zero-beta rate"
_COUNTS = ["latent_factors", "series", "periods"]
COLUMNS = ["premium", "std_error", "t_value", "p_value", "mean", "weak_p_value", "r_squared"]
COLUMNS += [*_COUNTS, "correction", "bias_allowance"]

_THIN = 0.1  # of the usual number of series; a period with fewer would add mostly noise


def premia_tables(
    sample: Sample,
    methods: Sequence[str],
    latent_factors: int | None = None,
    bandwidth: int | None = None,
    *,
    zero_beta: bool = False,
    fewest_series: int = 0,
) -> dict[str, pd.DataFrame]:
    """Estimate the premia by each method; `MatrixFactorModel.premia` has the arguments.

    A column with fewer than `fewest_series`, or than there are premia, has blank lines.
    """
    if unknown := [method for method in methods if method not in METHODS]:
        raise InputError(f"Unknown method {unknown[0]!r}. Choose from {', '.join(METHODS)}.")
    least, pooled = least_returns(sample), shares_factors(sample)
    checked_bandwidth(bandwidth, len(sample.time))
    if latent_factors is not None:
        latent_factors = whole_number("latent_factors", latent_factors, least=1)
    names = sample.factor_names.tolist() + ([ZERO_BETA] if zero_beta else [])
    fewest = max(fewest_series, 1 + (len(names) if TWO_PASS in methods else 1 + zero_beta))
    sections = [_usable(*each, least, fewest) for each in cross_sections(sample, pooled=pooled)]
    if not any(fits.returns.size for fits in sections):
        raise InputError(
            f"Premia come from the differences between series, and need at least {fewest} that "
            "have the same factors and trade at the same time. Add series."
        )
    blank = pd.DataFrame(dict.fromkeys(_COUNTS, 0), range(len(names)))
    parts: dict[str, list[pd.DataFrame]] = {method: [] for method in methods}
    for fits in sections:
        found = component_loadings(fits, latent_factors) if fits.returns.size else None
        lags = lags_for(len(fits.returns), bandwidth)
        for method, lines in parts.items():
            lines.append(_lines(fits, *found, method, lags, zero_beta) if found else blank)
    index = nested_index(column=sample.columns[: len(sections)], factor=names)
    index = index.droplevel() if pooled else index
    return {m: sample.table(pd.concat(parts[m])[COLUMNS].set_axis(index)) for m in methods}


def widened(table: pd.DataFrame) -> pd.DataFrame:
    """Keep the lines in which a possible bias makes up a quarter of the squared error or more."""
    if "bias_allowance" not in table:  # a study that an earlier release ran
        return table[:0]
    return table[table["bias_allowance"] > table["std_error"] / 2]


def _usable(returns: np.ndarray, factors: np.ndarray, least: float, fewest: int) -> Regressions:
    """Regress the series that move and are long enough, on the periods that have enough of them."""
    returns = returns[:, np.fmax.reduce(returns) > np.fmin.reduce(returns)]
    fits = Regressions.of(returns, factors, least)[0]
    # Dropping a thin period may leave a series too short, and dropping that another period thin.
    while (counts := fits.observed.sum(axis=1)).any():
        wide = counts >= max(fewest, _THIN * np.median(counts))
        if wide.all():
            break
        returns = np.where(fits.observed & wide[:, None], fits.returns, np.nan)
        fits = Regressions.of(returns, fits.factors, least)[0].without_empty_periods()
    return fits


def _lines(
    fits: Regressions,
    loadings: np.ndarray,
    missed: np.ndarray,
    method: str,
    lags: int,
    zero_beta: bool,
) -> pd.DataFrame:
    """Give a line for each factor of one cross-section, and one for a zero-beta rate."""
    (periods, series), factors = fits.returns.shape, fits.factors
    components, allowance = period_slopes(fits, loadings), np.zeros(factors.shape[1] + zero_beta)
    if method == TWO_PASS:
        found = two_pass(fits, zero_beta=zero_beta)
    else:
        found = three_pass(fits, loadings, lags, zero_beta=zero_beta)
        # The two-pass premium misses no part of a factor, so the difference estimates the bias.
        if missed.any() and series > len(allowance):
            distances = two_pass(fits, zero_beta=zero_beta).premia - found.premia
            affected = np.append(missed, True) if zero_beta else missed
            allowance = np.abs(distances) * affected
    errors = np.sqrt(found.variances + allowance**2)
    table = pd.DataFrame({"premium": found.premia, "std_error": errors})
    table = table.assign(correction=found.correction, bias_allowance=allowance)
    table["t_value"] = table["premium"] / errors
    table["p_value"] = two_sided(table["t_value"], found.freedom)
    # For two passes a factor must be strong given the others; three passes take each alone.
    tests = []
    for n, factor in enumerate(factors.T):
        controls = np.delete(factors, n, axis=1) if method == TWO_PASS else factors[:, :0]
        tests.append(strength_test(factor, components, controls, lags))
    table[["weak_p_value", "r_squared"]] = pd.DataFrame(tests)
    table["mean"] = pd.Series(factors.mean(axis=0))
    return table.assign(latent_factors=loadings.shape[1], series=series, periods=periods)
