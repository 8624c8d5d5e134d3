"""Ledoit and Wolf's shrinkage of a sample covariance, without forming it if it is singular."""

from dataclasses import dataclass, replace

import numpy as np

from factorgrid.support._numbers import Array

_NULL = 1e-12  # of the largest eigenvalue
_NEGLIGIBLE = 0.05  # of the floor: an eigenvalue no further above it is not worth a factor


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


def block_shrinkage(
    whitened: Array, observed: np.ndarray, blocks: list[slice]
) -> tuple[float, Array]:
    """Estimate a covariance that should be near the identity, as ``level * I + found found'``.

    The series (T, N) are shrunk block by block, with no links between blocks, or all together:
    whichever removes more error.
    """
    (periods, count), tables = whitened.shape, [whitened[:, block] for block in blocks]
    if len(blocks) > 1 and _shrinkage_gain([whitened]) > _shrinkage_gain(tables):
        blocks, tables = [slice(None)], [whitened]
    shrunk = {}
    for n, (block, table) in enumerate(zip(blocks, tables, strict=True)):
        traded = observed[:, block].any(axis=1)
        if traded.sum() > 1 and table.any():
            sample = sample_spectrum(table[traded] * (traded.sum() / periods) ** 0.5)
            shrunk[n] = nonlinear_shrinkage(_without_null_directions(sample))
    if not shrunk:
        return 1.0, whitened.T[:, :0]
    # Noise alone takes the least eigenvalue down to (1 - sqrt(ratio))². The nearer that is to 0,
    # the less a small eigenvalue means, and an optimizer would put all its weight there.
    ratio = min(1, tables[0].shape[1] / periods)
    median = float(np.median(np.concatenate([each.all_values for each in shrunk.values()])))
    least = min(min(each.rest, float(np.median(each.values))) for each in shrunk.values())
    level = max(least, median * (1 - (1 - ratio**0.5) ** 2))
    found = []
    for n, each in shrunk.items():
        above = each.values > level * (1 + _NEGLIGIBLE * ratio)
        found.append(np.zeros((count, above.sum())))
        found[-1][blocks[n]] = each.vectors[:, above] * np.sqrt(each.values[above] - level)
    return level, np.hstack(found)


def _without_null_directions(sample: Spectral) -> Spectral:
    """With more series than periods, drop the eigenvalues that lie far below those of noise.

    A holiday leaves one, and so does each factor that was regressed out. The formula would read
    them as proof that the directions outside the sample hold no risk.
    """
    lower_edge = max(1 - (sample.degrees / len(sample.vectors)) ** 0.5, 0) ** 2
    kept = sample.values > lower_edge * np.median(sample.values) / 2
    return replace(sample, vectors=sample.vectors[:, kept], values=sample.values[kept])


def _shrinkage_gain(tables: list[Array]) -> float:
    """Estimate the squared error that linear shrinkage removes from the tables' own covariances."""
    total = noise = 0.0
    for table in tables:
        squares = table**2
        products = table @ table.T if table.shape[1] > len(table) else table.T @ table
        total += np.sum(products**2) - np.sum(squares.sum(axis=0) ** 2)
        noise += float(np.sum(squares.sum(axis=1) ** 2) - np.sum(squares**2))
    return (total - noise) ** 2 / total if total > max(noise, 0) else 0.0
