"""Every series' alpha, and each column's test that all of them are zero."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from factorgrid.analysis.inference._multiple_tests import adjusted_p_values
from factorgrid.analysis.inference._standard_errors import _checked_bandwidth
from factorgrid.analysis.pricing._joint import CHOICES, Joint, joint_test
from factorgrid.analysis.pricing._regressions import EXACT, Regressions
from factorgrid.data.labelled._sample import Sample
from factorgrid.errors import InputError
from factorgrid.estimation._options import whole_number
from factorgrid.support._numbers import least_observations

COLUMNS = ["alpha", "std_error", "t_value", "p_value", "adjusted_p_value", "periods"]
JOINT_COLUMNS = [*Joint._fields, "mean_alpha", "mean_absolute_alpha"]

_SPARE_PERIODS = 6  # beyond the factors; with fewer, a squared t statistic has no variance


class AlphaTables(NamedTuple):
    """The alphas by (row, column), each column's joint test, and that of all series together.

    The last has a line only if there are several columns and they share their factors.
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
    from scipy.special import stdtr

    returns, factors = sample.in_units()
    counts = np.sum(~np.isnan(returns), axis=0)
    least = _least_returns(counts, factors.shape[1])
    if str(joint).lower() not in CHOICES:
        raise InputError(f"Unknown joint test {joint!r}. Choose from {', '.join(CHOICES)}.")
    draws, seed = whole_number("draws", draws, least=1), whole_number("seed", seed, least=0)
    _checked_bandwidth(bandwidth, len(returns))

    alphas, errors, freedom = np.full((3, *counts.shape), np.nan)
    lines, overall = [], []

    def summed_up(fits: Regressions) -> tuple[object, ...]:
        found = pd.Series(fits.coefficients[:, 0])
        test = joint_test(fits.only(fits.noisy), joint.lower(), draws, seed)
        return *test, found.mean(), found.abs().mean()

    for j, column in enumerate(sample.columns):
        _require_distinct(factors[..., j], column, sample.factor_names)
        fits, kept = Regressions.of(returns[..., j], factors[..., j], least)
        lines.append(summed_up(fits))
        alphas[kept, j] = fits.coefficients[:, 0]
        tested, fits = np.flatnonzero(kept)[fits.noisy], fits.only(fits.noisy)
        errors[tested, j], freedom[tested, j] = fits.alpha_errors(bandwidth)
    apart = np.ptp(factors, axis=2).max(axis=0) > EXACT * np.abs(factors).max(axis=(0, 2))
    if len(lines) > 1 and not apart.any():
        together = returns.reshape(len(returns), -1)
        overall.append(summed_up(Regressions.of(together, factors[..., 0], least)[0]))
    t_values = alphas / errors
    p_values = 2 * stdtr(freedom, -np.abs(t_values))
    values = alphas, errors, t_values, p_values, adjusted_p_values(p_values, adjust), counts
    return AlphaTables(
        sample.table(dict(zip(COLUMNS, map(np.ravel, values), strict=True)), sample.series),
        sample.table(lines, sample.columns, JOINT_COLUMNS),
        sample.table(overall, ["all"] * len(overall), JOINT_COLUMNS),
    )


def _least_returns(counts: np.ndarray, known: int) -> float:
    """Return how many returns a series needs for an alpha, and refuse a model with none."""
    if not known:
        raise InputError(
            "The model has no known factors, and an alpha is what they leave of a mean return. "
            "Give the model factors, such as the market's excess return."
        )
    if counts.max() < known + _SPARE_PERIODS:
        raise InputError(
            f"The longest series has {counts.max()} returns, and a test of its alpha needs "
            f"{known + _SPARE_PERIODS}: {_SPARE_PERIODS} more than there are factors. Widen the "
            "sample, or use fewer factors."
        )
    return max(known + _SPARE_PERIODS, least_observations(counts))


def _require_distinct(factors: np.ndarray, column: object, names: pd.Index) -> None:
    """Refuse factors that could stand in for the constant, or for each other."""
    for count in range(1, len(names) + 1):
        if not Regressions.of(np.zeros((len(factors), 1)), factors[:, :count])[1].all():
            raise InputError(
                f"In column {column!r}, the factor {names.tolist()[count - 1]!r} is constant or a "
                "combination of the factors before it, so there is no telling it from them or from "
                "the alpha. Drop it: the test adds its own constant."
            )
