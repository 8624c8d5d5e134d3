"""The parameters of the state-space model."""

from dataclasses import dataclass, replace

import numpy as np

from factorgrid.estimation._likelihood.noise import Covariance, Scales
from factorgrid.estimation._options import Ranks
from factorgrid.support._numbers import Array


@dataclass(frozen=True, eq=False)
class Parameters:
    """All but A. With f_t the entries of F_t row by row, ``f_t = transition f_{t-1} + u_t``.

    Attributes
    ----------
    row_loadings, column_loadings : ndarray of shape (p, k) and (q, r)
    transition, innovation : ndarray of shape (kr, kr)
        The second is the covariance of u_t. The factors start from ``f_0 = 0``.
    rows, columns : Covariance
        U and V.
    scales : Scales
        The diagonal of D.
    shocks : ndarray of shape (pq, g)
        B, the cells' loadings on shocks that follow neither the rows nor the columns. A period's
        noise has the covariance ``(D (U ⊗ V) D + B B') / weight``.
    weights : ndarray of shape (T,)
    degrees : float
        Of the Student t.
    """

    row_loadings: Array
    column_loadings: Array
    transition: Array
    innovation: Array
    rows: Covariance
    columns: Covariance
    scales: Scales
    shocks: Array
    weights: Array
    degrees: float

    @property
    def ranks(self) -> Ranks:
        """The numbers of row and column factors."""
        return self.row_loadings.shape[1], self.column_loadings.shape[1]

    @property
    def design(self) -> Array:
        """The loadings of the pq cells on the states, f_t and the shocks: (pq, kr + g)."""
        return np.hstack([np.kron(self.row_loadings, self.column_loadings), self.shocks])

    def times_precision(self, series: Array) -> Array:
        """Multiply a series (T, p, q) by the inverse of ``D (U ⊗ V) D``."""
        weighted = self.rows.solve_left(self.columns.solve_right(self.scales.remove(series)))
        return self.scales.remove(weighted)

    def precision_design(self, design: Array) -> Array:
        """Multiply loadings of shape (pq, any) by that inverse."""
        series = design.T.reshape(-1, *self.scales.values.shape)
        return self.times_precision(series).reshape(-1, len(design)).T

    def least_squares_weights(self) -> tuple[Array, Array]:
        """Return the weights of generalized least squares on the row and the column loadings."""
        rows = self.rows.gls_weights(self.row_loadings)
        return rows, self.columns.gls_weights(self.column_loadings)

    def change_basis(self, rows: Array, columns: Array) -> "Parameters":
        """Return the same model, with the loadings multiplied by these invertible matrices."""
        back = np.kron(np.linalg.inv(rows), np.linalg.inv(columns))
        return replace(
            self,
            row_loadings=self.row_loadings @ rows,
            column_loadings=self.column_loadings @ columns,
            transition=back @ self.transition @ np.kron(rows, columns),
            innovation=back @ self.innovation @ back.T,
        )

    def normalized(self) -> "Parameters":
        """Return the same model, with loadings that are orthonormal once whitened."""
        sides = (self.row_loadings, self.rows), (self.column_loadings, self.columns)
        roots = (np.linalg.cholesky(side.T @ noise.solve_left(side)) for side, noise in sides)
        return self.change_basis(*(np.linalg.inv(root).T for root in roots))


@dataclass(frozen=True, eq=False)
class Likelihood:
    """What a fit by likelihood knows beyond A and the loadings.

    Attributes
    ----------
    model : Parameters
        For ``(Y - A X) / unit``, with the fit's own orthonormal loadings.
    unit : float
        It keeps the variances within range, whatever the returns' units.
    state : ndarray of shape (kr,)
        The last period's expected factors given all the periods, in the returns' units.
    loglike : float
        In the returns' units.
    parameters : float
        Their effective number.
    """

    model: Parameters
    unit: float
    state: Array
    loglike: float
    parameters: float
