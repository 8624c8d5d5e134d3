"""The circular block bootstrap, and the signs of the block wild bootstrap."""

from collections.abc import Callable

import numpy as np

from factorgrid.errors import InputError
from factorgrid.estimation._options import whole_number

LEAST_DRAWS = 19  # the fewest with which a test can reject at 5%


def block_length(periods: int, block: int | None = None, lags: int = 1) -> int:
    """Check a block length, or choose 2 T^(1/3), at least 5 `lags` and at most T / 4.

    Each join between blocks breaks `lags` lagged pairs, so blocks must be long against the lags.
    """
    if block is None:
        return max(1, min(max(round(2 * periods ** (1 / 3)), 5 * lags), periods // 4))
    if 2 * whole_number("block", block, least=1) > periods:
        raise InputError(
            f"Blocks of {block} periods are too long to resample {periods}. "
            f"Use at most {periods // 2}."
        )
    return block


def resampled_days(periods: int, block: int, seed: int, draw: int) -> np.ndarray:
    """Return the positions of one resample; they depend on no other draw."""
    starts = np.random.default_rng([seed, draw]).integers(periods, size=-(-periods // block))
    return ((starts[:, None] + np.arange(block)) % periods).ravel()[:periods]


def block_signs(periods: int, blocks: int, draws: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the blocks' starts, and random signs (1 + draws, blocks); the first row is all 1."""
    signs = np.random.default_rng(seed).choice([-1.0, 1.0], (draws + 1, blocks))
    signs[0] = 1
    return np.linspace(0, periods, blocks, endpoint=False).astype(int), signs


def share_interval(
    reduction: np.ndarray, variation: np.ndarray, draws: int, block: int, seed: int
) -> np.ndarray:
    """Return the 95% interval (2, n) of ``sum(reduction) / sum(variation)``, from (n, T), (T,)."""
    return block_interval(
        lambda days: reduction[:, days].sum(axis=1) / variation[days].sum(),
        len(variation),
        draws,
        block,
        seed,
    )


def block_interval(
    statistic: Callable[[np.ndarray], np.ndarray], periods: int, draws: int, block: int, seed: int
) -> np.ndarray:
    """Return the 95% interval (2, n) of a `statistic` (n,) of the periods at given positions.

    This is the expanded percentile interval. With few blocks the bootstrap variance is too small,
    so the draws' percentiles move outwards, as they do from the normal to Student's t.
    """
    from scipy.special import ndtri, stdtrit

    require_draws(draws)
    blocks, estimate = periods / block, statistic(np.arange(periods))
    widening = stdtrit(blocks - 1, 0.975) / ndtri(0.975) * np.sqrt(blocks / (blocks - 1))
    redrawn = [statistic(resampled_days(periods, block, seed, draw)) for draw in range(draws)]
    return estimate + widening * (np.quantile(redrawn, (0.025, 0.975), axis=0) - estimate)


def require_draws(count: int) -> None:
    """Refuse a 95% band from too few draws."""
    if count < LEAST_DRAWS:
        raise InputError(
            f"{count} bootstrap draws are too few; at least {LEAST_DRAWS} are needed. "
            "Ask for more (in a study, `inference.bootstrap`)."
        )
