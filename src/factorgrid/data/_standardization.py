"""Series at mean 0 and standard deviation 1."""

from dataclasses import dataclass, replace

import numpy as np

from factorgrid.support._numbers import least_observations, observed_mean


@dataclass(frozen=True, eq=False)
class Scaling:
    """Each series' mean and standard deviation: (p, q) for the returns, (m, q) for the factors."""

    returns_mean: np.ndarray
    returns_sd: np.ndarray
    factors_mean: np.ndarray
    factors_sd: np.ndarray

    @classmethod
    def of(cls, returns: np.ndarray, factors: np.ndarray) -> "Scaling":
        """Measure returns (T, p, q) and factors (T, m, q) by the rules of `standardize`."""
        return cls(*_mean_and_sd(returns), *_mean_and_sd(factors, listings=False))

    def without_factors(self) -> "Scaling":
        """Return the scaling of the returns alone, with m = 0."""
        return replace(self, factors_mean=self.factors_mean[:0], factors_sd=self.factors_sd[:0])

    def apply(self, returns: np.ndarray, factors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Standardize any periods."""
        centred = returns - self.returns_mean
        centred /= self.returns_sd
        return centred, (factors - self.factors_mean) / self.factors_sd

    def undo(self, returns: np.ndarray, factors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Bring standardized periods back to their own units."""
        return self.in_units(returns), factors * self.factors_sd + self.factors_mean

    def in_units(self, returns: np.ndarray) -> np.ndarray:
        """Bring standardized returns, or fitted values, back to their own units."""
        return returns * self.returns_sd + self.returns_mean


def standardize(
    values: np.ndarray, training: slice = slice(None)
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Standardize each series along the first axis, by its mean and s.d. (n - 1) on `training`.

    NaN is skipped and stays NaN. A series that does not move on the training periods has no scale
    of its own, and takes the median s.d. of the others. So does a recent listing, with under 20
    observations, and its mean is taken as 0: its first few days would mislead on both. A constant
    run at the start, such as the zeros before a listing, does not count as observations. Among
    levels, such as a country's indicators, 0 would be no guess at all, and a short series keeps
    its own mean and s.d.

    Returns
    -------
    standardized, mean, sd : ndarray
        ``values == mean + sd * standardized``.
    """
    mean, sd = _mean_and_sd(values[training])
    return (values - mean) / sd, mean, sd


def winsorize(values: np.ndarray, periods: int) -> np.ndarray:
    """Clip each series at about ten standard deviations, as measured on its first `periods`.

    The range from the 5% to the 95% quantile stands for 3.3 of them, and a few outliers cannot
    widen it. A series with few observations, or hardly any movement, takes the median range.
    """
    ordered = np.sort(values[:periods], axis=0)  # NaN sorts last
    counts = np.sum(~np.isnan(ordered), axis=0)
    tail = np.ceil(0.05 * (counts - 1)).astype(int)
    low, high = np.take_along_axis(ordered, np.stack([tail, counts - 1 - tail]), axis=0)
    own = (high > low) & (counts >= least_observations(counts))
    if not own.any():
        return values
    reach = 3 * np.where(own, high - low, np.fmax(high - low, np.median((high - low)[own])))
    centre = np.nan_to_num((low + high) / 2)
    return np.clip(values, centre - reach, centre + reach)


def is_standardized(values: np.ndarray) -> bool:
    """Tell whether most series have mean 0 and s.d. 1, too exactly for it to be chance."""
    mean, sd = _mean_and_sd(values)
    return bool(np.mean((np.abs(mean) < 1e-9) & (np.abs(sd - 1) < 1e-9)) > 0.5)


def _mean_and_sd(seen: np.ndarray, *, listings: bool = True) -> tuple[np.ndarray, np.ndarray]:
    mean = seen.sum(axis=0, dtype=np.float64) / max(len(seen), 1)
    gaps = np.isnan(seen) if np.isnan(mean).any() else None  # without any, most passes are saved
    counts = np.full(mean.shape, len(seen)) - (0 if gaps is None else gaps.sum(axis=0))
    mean = (mean if gaps is None else observed_mean(seen)).astype(np.result_type(seen, "f4"))
    centred = seen - mean if gaps is None else np.where(gaps, 0, seen - mean)
    squares = np.einsum("t...,t...->...", centred, centred, dtype=np.float64)
    sd = np.sqrt(squares / np.maximum(counts - 1, 1))
    own_scale = sd > 100 * np.finfo(mean.dtype).eps * np.abs(mean)
    if gaps is None and len(seen):  # a constant must become 0 exactly, and not rounding error
        mean = np.where(own_scale, mean, seen[0])
    own_scale &= sd > 1e-12 * min(1.0, sd.max(initial=0))
    if listings and len(seen):
        moved = seen != seen[:1] if gaps is None else (seen != seen[:1]) & ~gaps
        # All that was observed before a series first moved is its first value, again and again.
        still = moved.argmax(axis=0)
        if gaps is not None:
            earlier = np.less.outer(np.arange(len(seen)), still)
            still = np.count_nonzero(earlier & ~gaps, axis=0)
        listed = np.where(moved.any(axis=0), counts - still, 0)
        established = listed >= least_observations(listed)
        recent = ~established & (listed > 0)
        if recent.any():
            recent &= ~_among_levels(np.abs(mean) > sd, established & own_scale)
        mean, own_scale = np.where(recent, 0, mean), own_scale & ~recent
    sd = np.where(own_scale, sd, np.median(sd[own_scale]) if own_scale.any() else 1.0)
    return mean, sd.astype(mean.dtype)


def _among_levels(far_from_zero: np.ndarray, established: np.ndarray) -> np.ndarray:
    """Say where most established series of the same row, or of the same column, are levels."""
    votes = np.where(established, np.where(far_from_zero, 1, -1), 0)
    found = np.zeros(votes.shape, bool)
    for axis in range(votes.ndim):
        found |= votes.sum(axis=axis, keepdims=True) > 0
    return found
