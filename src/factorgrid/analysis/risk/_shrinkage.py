"""Ledoit and Wolf's shrinkage of a sample covariance, without forming it if it is singular."""

from dataclasses import dataclass, replace

import numpy as np

from factorgrid.support._numbers import Array

_NULL = 1e-12  # of the largest eigenvalue


@dataclass(frozen=True, eq=False)
class Spectral:
    """A covariance by its eigenvalues.

    Attributes
    ----------
    vectors : ndarray of shape (N, n)
        Orthonormal eigenvectors.
    values : ndarray of shape (n,)
        Their eigenvalues.
    rest : float
        The eigenvalue of the other N - n directions.
    degrees : int
        The sample's degrees of freedom.
    """

    vectors: Array
    values: Array
    rest: float
    degrees: int

    @property
    def all_values(self) -> Array:
        """All N eigenvalues."""
        return np.append(np.full(len(self.vectors) - len(self.values), self.rest), self.values)

    def solve(self, right: Array) -> Array:
        """Multiply a vector by the inverse."""
        steps = 1 / self.values - 1 / self.rest
        return right / self.rest + self.vectors @ (steps * (right @ self.vectors))


def sample_spectrum(centred: Array) -> Spectral:
    """Decompose the covariance of centred data (T, N), from the smaller of their two sides."""
    periods, count = centred.shape
    degrees = periods - 1
    wide = count > periods
    values, vectors = np.linalg.eigh(centred @ centred.T if wide else centred.T @ centred)
    kept = values > _NULL * values[-1]
    values, vectors = values[kept], vectors[:, kept]
    if wide:
        vectors = centred.T @ (vectors / np.sqrt(values))
    return Spectral(vectors, values / degrees, 0.0, degrees)


def linear_shrinkage(sample: Spectral, centred: Array) -> Spectral:
    """Shrink towards a multiple of the identity (Ledoit and Wolf, 2004), as scikit-learn does."""
    periods, count = centred.shape
    values = sample.values * sample.degrees / periods
    mean, squares = values.sum() / count, values @ values
    distance = squares - count * mean**2
    noise = (np.mean(np.sum(centred**2, axis=1) ** 2) - squares) / periods
    share = noise / distance if distance > noise else 1.0
    return replace(sample, values=values + share * (mean - values), rest=share * mean)


def nonlinear_shrinkage(sample: Spectral) -> Spectral:
    """Apply the quadratic-inverse shrinkage of Ledoit and Wolf (2022), which keeps the trace.

    A repeated period or series adds no information, so it is not counted.
    """
    count, rank = sample.vectors.shape
    singular = count > sample.degrees
    size, ratio = (count, count / rank) if singular else (rank, rank / sample.degrees)
    bandwidth = (min(ratio, 1 / ratio) ** 2 / size) ** 0.35
    inverses = 1 / sample.values
    # The smoothed Stein shrinker is the real part, and its conjugate the imaginary part.
    stein = np.mean(inverses / (inverses * (1 - 1j * bandwidth) - inverses[:, None]), axis=1)
    if singular:
        values = sample.values / np.abs(stein) ** 2
        rest = 1 / ((ratio - 1) * inverses.mean())
    else:
        values = sample.values / np.abs(1 - ratio + ratio * stein) ** 2
        rest = values.min()
    scale = sample.values.sum() / (values.sum() + (count - rank) * rest)
    return replace(sample, values=scale * values, rest=float(scale * rest))


def guarded(shrunk: Spectral) -> Spectral:
    """Lift the smallest eigenvalues, and make `rest` the least of all.

    With about as many series as periods, the formula leaves a few eigenvalues near zero, and an
    optimizer would stake everything on them. The floor is half the median eigenvalue there, and
    falls away as either number outgrows the other.
    """
    ratio = len(shrunk.vectors) / shrunk.degrees
    floor = min(ratio, 1 / ratio) * np.median(shrunk.all_values) / 2
    rest = max(float(floor), min(shrunk.rest, float(np.median(shrunk.values))))
    above = shrunk.values > rest
    return Spectral(shrunk.vectors[:, above], shrunk.values[above], rest, shrunk.degrees)
