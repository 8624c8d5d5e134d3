"""Tests that all the alphas of one column are zero."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from factorgrid.analysis._resampling import block_signs
from factorgrid.analysis.inference._standard_errors import checked_bandwidth, default_bandwidth
from factorgrid.analysis.pricing._regressions import EXACT, Regressions
from factorgrid.errors import InputError
from factorgrid.estimation._options import whole_number

GRS, PESARAN_YAMAGATA = "GRS", "Pesaran-Yamagata"
CHOICES = ("auto", "grs", "pesaran-yamagata")

_FEWEST_BLOCKS = 20  # fewer leave too few patterns of signs, and cost much power
_VALUES_AT_ONCE = 4_000_000
_THRESHOLD_LEVEL = 0.1  # of the test that decides which correlations count


class Joint(NamedTuple):
    """One column's test. `AlphaTest.joint` describes the fields."""

    test: str = "none"
    statistic: float = np.nan
    p_value: float = np.nan
    p_value_flips: float = np.nan
    series: int = 0
    periods: int = 0


class JointSettings(NamedTuple):
    """How a column is tested."""

    test: str
    bandwidth: int | None
    draws: int
    seed: int

    @classmethod
    def checked(
        cls, test: str, bandwidth: int | None, draws: int, seed: int, periods: int
    ) -> "JointSettings":
        """Check a caller's settings for a sample of so many `periods`."""
        if str(test).lower() not in CHOICES:
            raise InputError(f"Unknown joint test {test!r}. Choose from {', '.join(CHOICES)}.")
        checked_bandwidth(bandwidth, periods)
        draws, seed = whole_number("draws", draws, least=1), whole_number("seed", seed, least=0)
        return cls(test.lower(), bandwidth, draws, seed)


def joint_test(fits: Regressions, test: str, draws: int, seed: int) -> Joint:
    """Run the test that one of `CHOICES` names."""
    if not fits.returns.size:
        return Joint()
    if test == "grs":
        return gibbons_ross_shanken(fits, draws, seed) or Joint()
    if test == "auto" and _suits_grs(fits) and (grs := gibbons_ross_shanken(fits, draws, seed)):
        return grs
    return pesaran_yamagata(fits, draws, seed)


def _suits_grs(fits: Regressions) -> bool:
    """Tell whether gaps cost GRS at most half of the periods, and leave it enough for the series.

    GRS is defined while the series are fewer than the periods, but loses its power well before.
    """
    complete, series = fits.observed.all(axis=1).sum(), fits.returns.shape[1]
    keeps_half = 2 * complete >= fits.observed.any(axis=1).sum()
    return bool(keeps_half and complete - (fits.design.shape[1] - 1) >= 1.25 * series)


def gibbons_ross_shanken(fits: Regressions, draws: int, seed: int) -> Joint | None:
    """Run the F test on the periods in which every series has a return, if there are enough.

    The statistic equals that of adding the series to a regression of the constant on the factors
    (Britten-Jones, 1999), which needs no inverse of the residuals' covariance.
    """
    from scipy.special import fdtrc

    complete = fits.observed.all(axis=1)
    periods, series = int(complete.sum()), fits.returns.shape[1]
    freedom = periods - series - (fits.design.shape[1] - 1)
    if freedom < 1:
        return None
    fits, kept = Regressions.of(fits.returns[complete], fits.design[complete, 1:])
    if not (kept.all() and fits.noisy.all()):
        return None
    residuals = fits.residuals(zero_alphas=True)
    basis, sizes, _ = np.linalg.svd(residuals / np.linalg.norm(residuals, axis=0), False)
    if sizes[-1] < EXACT * sizes[0]:  # a series is a portfolio of the others and the factors
        return None
    gram = fits.design.T @ fits.design

    def statistics(sums: np.ndarray) -> np.ndarray:
        left = np.linalg.inv(gram - sums.transpose(1, 2, 0) @ sums.transpose(1, 0, 2))
        return freedom / series * (left[:, 0, 0] / fits.inverses[0, 0, 0] - 1)

    statistic, flips = _flip_signs(basis, fits.design, statistics, draws, seed)
    statistic = max(statistic, 0.0)
    return Joint(GRS, statistic, float(fdtrc(series, freedom, statistic)), flips, series, periods)


def pesaran_yamagata(fits: Regressions, draws: int, seed: int) -> Joint:
    """Standardize the sum of the squared t statistics, each from its series' own periods.

    The statistic is standard normal only if the residuals are weakly correlated across series.
    Latent factors break that, so the p value comes from sign flips.
    """
    residuals, v = fits.residuals(zero_alphas=True), fits.freedom[:, None]
    total = np.sum(residuals**2, axis=0)[:, None]

    def statistics(sums: np.ndarray) -> np.ndarray:
        coefficients = sums @ fits.inverses
        variances = (total - np.sum(coefficients * sums, axis=2)) / v
        return np.sum(coefficients[..., 0] ** 2 / (variances * fits.inverses[:, :1, 0]), axis=0)

    squares, flips = _flip_signs(residuals, fits.design, statistics, draws, seed)
    mean = v / (v - 2)
    variance = np.sum(2 * mean**2 * (v - 1) / (v - 4)) * (1 + _squared_correlations(fits) / len(v))
    statistic = float((squares - mean.sum()) / np.sqrt(variance))
    periods = int(fits.observed.any(axis=1).sum())
    return Joint(PESARAN_YAMAGATA, statistic, flips, flips, len(v), periods)


def _squared_correlations(fits: Regressions) -> float:
    """Sum the residuals' significant squared correlations over ordered pairs of two series."""
    from scipy.special import ndtri

    unit = fits.residuals()
    unit /= np.linalg.norm(unit, axis=0)
    count, roots = unit.shape[1], np.sqrt(fits.freedom)
    threshold = ndtri(_THRESHOLD_LEVEL / (2 * count)) ** 2
    total, step = 0.0, max(1, _VALUES_AT_ONCE // count)
    for first in range(0, count, step):
        some = slice(first, first + step)
        squares = (unit[:, some].T @ unit) ** 2
        np.fill_diagonal(squares[:, some], 0)
        total += squares[squares * np.outer(roots[some], roots) > threshold].sum()
    return total


def _flip_signs(
    residuals: np.ndarray,
    design: np.ndarray,
    statistics: Callable[[np.ndarray], np.ndarray],
    draws: int,
    seed: int,
) -> tuple[float, float]:
    """Return a statistic, and its p value from flipping the signs of blocks of periods.

    All series flip together. That keeps their correlation, their tails, their gaps and any serial
    correlation within a block. `statistics` takes each series' sums of residuals times the design,
    of shape (n, draws, 1 + m), and returns a value a draw.
    """
    periods, series = residuals.shape
    blocks = min(periods, max(periods // (default_bandwidth(periods) + 1), _FEWEST_BLOCKS))
    starts, signs = block_signs(periods, blocks, draws, seed)
    parts = np.stack([np.add.reduceat(residuals * x[:, None], starts) for x in design.T], axis=2)
    step = max(1, _VALUES_AT_ONCE // (series * design.shape[1]))
    batches = (np.tensordot(signs[n : n + step], parts, 1) for n in range(0, len(signs), step))
    values = np.concatenate([statistics(sums.transpose(1, 0, 2)) for sums in batches])
    return float(values[0]), float(np.mean(values >= values[0] - 1e-9 * (1 + abs(values[0]))))
