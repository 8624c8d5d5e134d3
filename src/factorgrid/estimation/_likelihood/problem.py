"""The data of one fit, in the form that every sweep reads."""

import numpy as np

from factorgrid.estimation._likelihood.gaps import gap_batches
from factorgrid.estimation._likelihood.noise import MOST_DEGREES, Scales, unit_covariance
from factorgrid.estimation._likelihood.parameters import Parameters
from factorgrid.estimation._options import Options, Ranks
from factorgrid.estimation._regression import subtract_known
from factorgrid.estimation._restrictions import free_rows, group_basis
from factorgrid.support._numbers import Array, magnitude

MANY_STATES = 20


class Problem:
    """The returns less ``A X`` for given `coefficients`, in double precision.

    Attributes
    ----------
    series : ndarray of shape (T, p, q)
        Divided by `unit`, with zeros in the gaps.
    unit : float
        By default their root mean square.
    counts : ndarray of shape (T,)
        Each period's observed cells.
    batches : list of Batch
        The gaps.
    groups : ndarray of shape (p, groups) or None
        A basis within which the row loadings must lie.
    white_noise : Parameters
        The model of independent noise alone, with covariances in the shapes that they are to have.
    """

    def __init__(
        self,
        returns: Array,
        factors: Array,
        coefficients: Array,
        options: Options,
        unit: float | None = None,
    ) -> None:
        periods, p, q = returns.shape
        self.returns, self.factors = np.asarray(returns, float), np.asarray(factors, float)
        self.coefficients, self.options = np.asarray(coefficients, float), options
        series = subtract_known(self.returns, self.factors, self.coefficients)
        gaps = np.isnan(series)
        self.unit = unit or magnitude(series[~gaps]) or 1.0
        self.series = np.ascontiguousarray(np.where(gaps, 0, series / self.unit))
        self.counts = np.sum(~gaps, axis=(1, 2))
        self.groups = None if options.row_groups is None else group_basis(options.row_groups)
        rows, columns = unit_covariance(p, q, periods), unit_covariance(q, p, periods)
        self.batches = gap_batches(gaps, (rows.is_diagonal, columns.is_diagonal))
        self.white_noise = Parameters(
            row_loadings=np.zeros((p, 0)),
            column_loadings=np.zeros((q, 0)),
            transition=np.zeros((0, 0)),
            innovation=np.zeros((0, 0)),
            rows=rows,
            columns=columns,
            scales=Scales(np.ones((p, q))),
            shocks=np.zeros((p * q, 0)),
            weights=np.ones(periods),
            degrees=MOST_DEGREES,
        )

    def with_step(self, step: Array) -> "Problem":
        """Return the problem with `step` added to A."""
        coefficients = self.coefficients + step
        return Problem(self.returns, self.factors, coefficients, self.options, self.unit)

    def suits_steady_state(self, model: Parameters) -> bool:
        """Say whether `SteadySmoother` can do the model's sweeps, and would save time."""
        return not self.batches and len(model.transition) + model.shocks.shape[1] >= MANY_STATES

    @property
    def sizes(self) -> Ranks:
        """The largest ranks that there can be."""
        _, p, q = self.series.shape
        return free_rows(self.options, p), q

    def loading_count(self, ranks: Ranks) -> int:
        """Count the free entries of the two loading spaces."""
        return sum(rank * (size - rank) for rank, size in zip(ranks, self.sizes, strict=True))

    def parameter_count(self, model: Parameters) -> float:
        """Count all the parameters. The two covariances share a scale, and the t adds one."""
        n, g = len(model.transition), model.shocks.shape[1]
        latent = self.loading_count(model.ranks) + n**2 + n * (n + 1) // 2
        shocks = model.shocks.size - g * (g - 1) // 2
        noise = model.rows.parameters + model.columns.parameters + model.scales.parameters
        return self.coefficients.size + latent + noise + shocks
