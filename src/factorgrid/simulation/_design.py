"""The data-generating process of section 5 of Hui, Zhang and Huang (2024)."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from types import MappingProxyType
from typing import Any

import numpy as np

from factorgrid.errors import InputError
from factorgrid.estimation._options import whole_number
from factorgrid.simulation._noise import NOISES, ar1_filter

Seed = int | Sequence[int] | np.random.SeedSequence | np.random.Generator | None

# The AR(1) coefficients of vec(F_t). Other ranks than (3, 3) cycle through them.
LATENT_PERSISTENCE = (-0.5, 0.6, 0.5, 0.8, -0.4, 0.6, 0.7, 0.3, 0.4)


class SimulatedArray(np.ndarray):
    """An array whose `attrs` mark it, and so any fit to it or to a slice of it, as simulated."""

    attrs = MappingProxyType({"simulated": 1})

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array[()] if array.ndim == 0 else array.view(SimulatedArray)


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """A simulated panel and the truth behind it.

    Attributes
    ----------
    returns : ndarray of shape (T, p, q)
        Y, the signal plus noise.
    factors : ndarray of shape (T, m, q)
        X, the known factors.
    coefficients : ndarray of shape (p, m)
        A.
    row_loadings, column_loadings : ndarrays of shapes (p, k) and (q, r)
        Orthonormal bases Q1 and Q2 of R and C, each column's sum positive.
    latent_factors : ndarray of shape (T, k, r)
        Z, such that Q1 Z_t Q2' = R F_t C'.
    signal : ndarray of shape (T, p, q)
        S_t = A X_t + R F_t C'.
    """

    returns: np.ndarray
    factors: np.ndarray
    coefficients: np.ndarray
    row_loadings: np.ndarray
    column_loadings: np.ndarray
    latent_factors: np.ndarray
    signal: np.ndarray

    def __repr__(self) -> str:
        periods, rows, columns = self.returns.shape
        return (
            f"Simulation(periods={periods}, rows={rows}, columns={columns}, "
            f"known_factors={self.factors.shape[1]}, ranks={self.latent_factors.shape[1:]})"
        )


def simulate(
    periods: int,
    rows: int,
    columns: int,
    strength: tuple[float, float] = (0, 0),
    seed: Seed = 0,
    *,
    known_factors: int = 5,
    ranks: tuple[int, int] | None = None,
    noise: str = "correlated",
    loading_seed: Seed = None,
) -> Simulation:
    """Draw a panel from Y_t = A X_t + R F_t C' + E_t, as in the paper's simulations.

    Parameters
    ----------
    periods, rows, columns : int
        T, p and q.
    strength : (float, float)
        The paper's (δ1, δ2), each from 0 (strong) to 1 (weak). The entries of R are uniform
        on ±p^(-δ1/2), those of C on ±q^(-δ2/2).
    seed : int, sequence of int, SeedSequence or Generator
    known_factors : int
        m. Each column of X is a VAR(1) whose matrix has 1/8 off the diagonal and rows that sum
        to 7/8: at 3 the matrix that the paper prints, at 5 the one that gives its tables.
    ranks : (int, int), optional
        (k, r); (0, 0) leaves the latent factors out. By default (3, 3), or as many as fit.
    noise : str
        Every kind is uncorrelated over time, and has an average variance of 1.

        - "correlated": the paper's matrix normal; any two rows or columns correlate at 0.2.
        - "independent": standard normal.
        - "heavy_tailed": the paper's, as a multivariate t with 3 degrees of freedom.
        - "unequal_variance": independent, with s.d.s that differ up to fourfold among the rows,
          and among the columns.
        - "non_separable": five random clusters of cells share a shock; each cell has its own s.d.
    loading_seed : optional
        A seed for A, R and C alone, to hold them fixed while `seed` varies.

    Returns
    -------
    Simulation
        The arrays ``returns`` (T, p, q) and ``factors`` (T, m, q), and the truth behind them:
        ``coefficients``, ``row_loadings``, ``column_loadings``, ``latent_factors`` and ``signal``.
        The factors start from their stationary distribution. Whatever is fitted to the returns is
        marked as simulated.

    Examples
    --------
    >>> import factorgrid as fg
    >>> truth = fg.simulate(periods=400, rows=20, columns=20, seed=0)
    >>> truth.returns.shape, truth.factors.shape
    ((400, 20, 20), (400, 5, 20))
    >>> fit = fg.MatrixFactorModel(truth.returns, truth.factors).fit(ranks=(3, 3))
    >>> fg.subspace_distance(fit.row_loadings, truth.row_loadings) < 0.1
    True
    """
    for name, size in (("periods", periods), ("rows", rows), ("columns", columns)):
        whole_number(name, size, least=1)
    whole_number("known_factors", known_factors, least=0)
    _check_strength(strength)
    k, r = _checked_ranks(ranks, rows, columns)
    if noise not in NOISES:
        raise InputError(f"Unknown noise {noise!r}. Choose from {', '.join(NOISES)}.")

    # A stream for each part, so that changing one option leaves the other parts as they were.
    root = np.random.default_rng(np.random.default_rng(seed).integers(2**63, size=4))
    for_loadings, for_known, for_latent, for_noise = root.spawn(4)
    if loading_seed is not None:
        for_loadings = np.random.default_rng(loading_seed)
    row_basis, row_scale = _draw_loadings(for_loadings, rows, k, strength[0])
    column_basis, column_scale = _draw_loadings(for_loadings, columns, r, strength[1])
    coefficients = for_loadings.uniform(-1, 1, (rows, known_factors))

    factors = _draw_known_factors(for_known, periods, known_factors, columns)
    persistence = np.resize(LATENT_PERSISTENCE, (r, k)).T
    innovations = for_latent.standard_normal((periods, k, r))
    latent = row_scale @ _stationary_ar1(innovations, persistence) @ column_scale.T
    signal = np.hstack([coefficients, row_basis]) @ np.concatenate(
        [factors, latent @ column_basis.T], axis=1
    )
    returns = NOISES[noise](for_noise, (periods, rows, columns))
    returns += signal
    marked = returns.view(SimulatedArray)
    return Simulation(marked, factors, coefficients, row_basis, column_basis, latent, signal)


def _draw_loadings(
    generator: np.random.Generator, size: int, rank: int, strength: float
) -> tuple[np.ndarray, np.ndarray]:
    """Draw uniform loadings and return them as an orthonormal basis times a square matrix."""
    basis, scale = np.linalg.qr(generator.uniform(-1, 1, (size, rank)) * size ** (-strength / 2))
    signs = np.where(basis.sum(axis=0) < 0, -1.0, 1.0)
    return basis * signs, signs[:, None] * scale


def _draw_known_factors(
    generator: np.random.Generator, periods: int, count: int, columns: int
) -> np.ndarray:
    """Draw the VAR(1) as independent AR(1)s along the eigenvectors of its symmetric matrix."""
    # Beyond seven factors the off-diagonal entries shrink, which keeps the process stable.
    off_diagonal = min(1 / 8, 7 / (8 * max(count, 1)))
    transition = off_diagonal + (7 / 8 - count * off_diagonal) * np.eye(count)
    roots, vectors = np.linalg.eigh(transition)
    persistence = np.broadcast_to(roots[:, None], (count, columns))
    innovations = vectors.T @ generator.standard_normal((periods, count, columns))
    return vectors @ _stationary_ar1(innovations, persistence)


def _stationary_ar1(innovations: np.ndarray, persistence: np.ndarray) -> np.ndarray:
    """Give the first unit-variance innovations the stationary variance in place, and filter."""
    innovations[0] /= np.sqrt(1 - persistence**2)
    return ar1_filter(innovations, persistence)


def _check_strength(strength: tuple[float, float]) -> None:
    if np.shape(strength) != (2,) or not all(isinstance(d, Real) and 0 <= d <= 1 for d in strength):
        raise InputError(
            f"strength must be two numbers from 0 (strong) to 1 (weak), not {strength!r}."
        )


def _checked_ranks(ranks: tuple[int, int] | None, rows: int, columns: int) -> tuple[int, int]:
    if ranks is None:
        return min(3, rows), min(3, columns)
    if np.shape(ranks) != (2,):
        raise InputError(f"ranks must be a pair (k, r), not {ranks!r}.")
    k, r = ranks
    whole_number("The row rank", k, least=0)
    whole_number("The column rank", r, least=0)
    if k > rows or r > columns or (k == 0) != (r == 0):
        raise InputError(
            f"ranks {ranks!r} do not fit a {rows} × {columns} grid. "
            "Each must lie between 1 and its side's size, or both be 0."
        )
    return k, r
