"""Every series' alpha, and each column's test that all of them are zero."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from factorgrid.analysis.inference._multiple_tests import adjusted_p_values
from factorgrid.analysis.pricing._cross_sections import (
    cross_sections,
    least_returns,
    shares_factors,
)
from factorgrid.analysis.pricing._joint import Joint, JointSettings, joint_test
from factorgrid.analysis.pricing._regressions import EXACT, Regressions, two_sided
from factorgrid.data.labelled._sample import Sample

COLUMNS = ["alpha", "std_error", "t_value", "p_value", "adjusted_p_value", "periods"]
JOINT_COLUMNS = [*Joint._fields, "mean_alpha", "mean_absolute_alpha"]
JOINT_COLUMNS += ["mean_alpha_t", "mean_alpha_p"]


class AlphaTables(NamedTuple):
    """The tables behind `factorgrid.model.AlphaTest`, which describes their columns.

    Attributes
    ----------
    alphas : DataFrame
        A line for each series.
    joint : DataFrame
        A line for each column.
    overall : DataFrame
        A line for all series together, only if several columns share their factors.
    """

    alphas: pd.DataFrame
    joint: pd.DataFrame
    overall: pd.DataFrame


def alpha_tables(
    sample: Sample,
    adjust: str = "holm",
    joint: str = "auto",
    bandwidth: int | None = None,
    draws: int = 999,
    seed: int = 0,
) -> AlphaTables:
    """Estimate and test the alphas; `MatrixFactorModel.test_alphas` has the arguments."""
    least = least_returns(sample)
    settings = JointSettings.checked(joint, bandwidth, draws, seed, len(sample.time))
    counts = np.sum(~np.isnan(sample.returns), axis=0)
    alphas, errors, freedom = np.full((3, *counts.shape), np.nan)
    lines, overall = [], []
    for j, (returns, factors) in enumerate(cross_sections(sample, pooled=False)):
        fits, kept = Regressions.of(returns, factors, least)
        lines.append(joint_line(fits, settings))
        alphas[kept, j] = fits.coefficients[:, 0]
        tested, fits = np.flatnonzero(kept)[fits.noisy], fits.only(fits.noisy)
        errors[tested, j], freedom[tested, j] = fits.alpha_errors(bandwidth)
    if len(lines) > 1 and shares_factors(sample):
        [together] = cross_sections(sample, pooled=True)
        overall.append(joint_line(Regressions.of(*together, least)[0], settings))
    t_values = alphas / errors
    p_values = two_sided(t_values, freedom)
    values = alphas, errors, t_values, p_values, adjusted_p_values(p_values, adjust), counts
    return AlphaTables(
        sample.table(dict(zip(COLUMNS, map(np.ravel, values), strict=True)), sample.series),
        sample.table(lines, sample.columns, JOINT_COLUMNS),
        sample.table(overall, ["all"] * len(overall), JOINT_COLUMNS),
    )


def joint_line(fits: Regressions, settings: JointSettings) -> tuple[object, ...]:
    """Test that all the alphas are zero, and that their mean is: the values of `JOINT_COLUMNS`."""
    alphas, noisy = pd.Series(fits.coefficients[:, 0]), fits.noisy
    test = joint_test(fits.only(noisy), settings.test, settings.draws, settings.seed)
    error, freedom = fits.mean_alpha_error(settings.bandwidth) if noisy.any() else (np.nan, np.nan)
    # Series whose mean is a factor, as with an equally weighted market, leave only rounding error.
    testable = error > EXACT * np.linalg.norm(fits.returns) / max(fits.observed.sum(), 1)
    t_value = alphas.mean() / error if testable else np.nan
    return *test, alphas.mean(), alphas.abs().mean(), t_value, two_sided(t_value, freedom)
