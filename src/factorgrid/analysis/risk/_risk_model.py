"""A fit's covariance with its labels, and a portfolio's risk under it."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from factorgrid.analysis._fitted import Fitted
from factorgrid.analysis.risk._attribution import by_name
from factorgrid.analysis.risk._calibration import specific_multiple
from factorgrid.analysis.risk._factor_form import FactorForm
from factorgrid.analysis.risk._horizon import over_horizon
from factorgrid.analysis.risk._of_fit import (
    LATENT,
    RESIDUAL,
    as_given,
    as_traded,
    covariance_of,
    factor_labels,
    scales,
)
from factorgrid.analysis.risk._recency import HalfLife
from factorgrid.analysis.risk._weights import by_series, covered
from factorgrid.errors import InputError
from factorgrid.estimation._options import whole_number
from factorgrid.support._memory import require_memory
from factorgrid.support._numbers import Array


@dataclass(frozen=True, eq=False, repr=False)
class PortfolioRisk:
    """A portfolio's risk over the model's horizon, in the units of the returns.

    A part is its covariance with the whole portfolio, so a hedge has a negative one. In both
    tables ``variance`` adds up to the portfolio's, ``volatility`` likewise, and ``share`` to 1.

    Attributes
    ----------
    variance : float
    by_factor : DataFrame
        A line for each known factor, over all columns, one for the latent factors together, and
        one for the residual.
    by_holding : DataFrame
        A line for each series, which also has its ``weight``.
    exposures : Series
        The portfolio's exposure to each known and latent factor. Those to the known ones are the
        weighted sums of the series' ordinary betas.
    by_latent_factor : DataFrame
        The line "Latent factors", split among the names of `MatrixFactorFit.factor_returns`.
        "Other" gathers the factors that are a mere mix and carry under 1% of the variance.
    """

    variance: float
    by_factor: pd.DataFrame
    by_holding: pd.DataFrame
    exposures: pd.Series
    by_latent_factor: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def volatility(self) -> float:
        """The standard deviation of the portfolio's return."""
        return self.variance**0.5

    def __repr__(self) -> str:
        return f"{self._headline}\n{self.by_factor}"

    def _repr_html_(self) -> str:
        return f"<p>{self._headline}</p>{self.by_factor.to_html()}"

    @property
    def _headline(self) -> str:
        mark = " (simulated data)" if self.by_factor.attrs.get("simulated") else ""
        return f"Portfolio volatility: {self.volatility:.4g}{mark}"


class RiskModel:
    """A fit's covariance in factor form, from `MatrixFactorFit.risk_model`.

    The covariance is ``exposures @ factor_covariance @ exposures.T + diag(specific_variances)``,
    in the caller's units. Only `covariance` forms that matrix. The factors are labelled by
    (kind, factor, column). Their kinds are "known", "latent" for those of the fit, and
    "statistical" for all else that the series have in common.

    Parameters
    ----------
    fit : MatrixFactorFit
    horizon, half_life, series, max_factors
        As for `MatrixFactorFit.risk_model`.

    Attributes
    ----------
    horizon : int
    """

    def __init__(
        self,
        fit: Fitted,
        horizon: int = 1,
        half_life: HalfLife = "auto",
        *,
        series: Any = None,
        max_factors: int | None = None,
    ) -> None:
        self._sample = sample = fit.sample
        self._fit, self.horizon = fit, horizon
        self._chosen = chosen = covered(sample, series)
        self._index = sample.series[chosen]
        history, given = as_traded(sample), as_given(sample)
        form = over_horizon(covariance_of(sample, half_life), history, horizon)
        history.warn_of_short_series(sample.series, chosen)
        # The latent factors are the known ones' residuals, projected on the fit's loadings.
        sd = scales(sample)[:, None]
        latent = np.kron(fit.estimate.row_loadings, fit.estimate.column_loadings)
        left = (form.loadings - given.betas @ form.known) / sd * sample.present.reshape(-1, 1)
        self._names = factor_labels(fit, given)
        self._named_exposures = np.hstack([given.betas, latent * sd])[chosen]
        self._named_loadings = np.vstack([form.known, latent.T @ left])
        self._form, self._named_count = form.of(chosen), len(self._names)
        self._axes = np.eye(form.loadings.shape[1])  # the statistical factors' own loadings
        if max_factors is not None:
            self._compact(whole_number("max_factors", max_factors, least=1))

    def _compact(self, most: int) -> None:
        """Keep the known factors if they fit, and the leading components of what they leave."""
        form, known = self._form, len(self._form.known)
        if most >= self._named_count + len(self._axes):
            return
        self._named_count = known if known < most else 0
        left = self._unnamed_loadings()
        axes = np.linalg.svd(left / np.sqrt(form.idiosyncratic)[:, None], full_matrices=False)[2]
        axes = axes[: most - self._named_count]
        dropped = left - left @ axes.T @ axes
        loadings = form.loadings - dropped
        # Where the kept factors overstate a series' common variance, scale its exposures down.
        # A share class's own risk may be among them, and then needs no room beside them.
        own = np.minimum(form.idiosyncratic, form.specific + np.vecdot(dropped, dropped))
        common, room = np.vecdot(loadings, loadings), form.variances - own / 2
        scale = np.sqrt(room / np.maximum(common, room))[:, None]
        self._named_exposures = self._named_exposures * scale
        specific = form.variances - np.minimum(common, room)
        shocks = np.linalg.qr(np.vstack([form.known, axes]).T)[0]
        self._form = FactorForm(scale * loadings @ shocks, specific, form.known @ shocks)
        self._named_loadings, self._axes = self._named_loadings @ shocks, axes @ shocks

    def _unnamed_loadings(self) -> Array:
        """Return the loadings, less what the named (known and latent) factors carry."""
        named = slice(self._named_count)
        return self._form.loadings - self._named_exposures[:, named] @ self._named_loadings[named]

    @cached_property
    def _factors(self) -> pd.MultiIndex:
        more = [("statistical", f"Factor {n + 1}", "shared") for n in range(len(self._axes))]
        labels = [*self._names[: self._named_count], *more]
        return pd.MultiIndex.from_tuples(labels, names=self._names.names)

    @cached_property
    def _optimized(self) -> FactorForm:
        return self._form.with_idiosyncratic_times(specific_multiple(as_traded(self._sample)))

    @property
    def exposures(self) -> pd.DataFrame:
        """Each series' exposure to each factor, (N, K); to a known one, its ordinary beta."""
        named = self._named_exposures[:, : self._named_count]
        statistical = self._unnamed_loadings() @ self._axes.T
        return self._sample.table(np.hstack([named, statistical]), self._index, self._factors)

    @property
    def factor_covariance(self) -> pd.DataFrame:
        """The factors' covariance, positive semidefinite: (K, K)."""
        root = np.vstack([self._named_loadings[: self._named_count], self._axes])
        return self._sample.table(root @ root.T, self._factors, self._factors)

    @property
    def specific_variances(self) -> pd.Series:
        """The positive variance of each series that no factor carries."""
        return self._series(self._form.specific, "specific_variance")

    def covariance(self) -> pd.DataFrame:
        """Form the whole matrix, unless it would not fit in memory.

        Returns
        -------
        DataFrame of shape (N, N)
        """
        series = self._index
        try:
            require_memory(8 * len(series) ** 2, "The matrix")
        except InputError:
            raise InputError(
                f"The covariance matrix of {len(series):,} series takes "
                f"{8e-9 * len(series) ** 2:,.1f} GB, more memory than is free. Use "
                "fit.risk_model(), which holds it in factor form and can solve with it."
            ) from None
        matrix = pd.DataFrame(self._form.dense(), series, series, copy=False)
        matrix.attrs = self._sample.marks
        return matrix

    def solve(self, values: Any) -> pd.Series:
        """Multiply a number for each series by the inverse of the covariance.

        Parameters
        ----------
        values
            In any of the forms that `MatrixFactorFit.risk` takes for its weights.

        Returns
        -------
        Series
        """
        vector = by_series(values, self._sample, self._chosen, "values")
        return self._series(self._form.solve(vector), None)

    def risk(self, weights: Any, *, optimized: bool = False) -> PortfolioRisk:
        """Split a portfolio's risk by factor and by holding.

        Parameters
        ----------
        weights, optimized
            As for `MatrixFactorFit.risk`.

        Returns
        -------
        PortfolioRisk
        """
        sample = self._sample
        held = by_series(weights, sample, self._chosen, "weights")
        if not held.any():
            raise InputError("All weights are 0, so there is no risk to split. Check the weights.")
        form = self._optimized if optimized else self._form
        by_holding = held * form.multiply(held)
        variance, exposures = float(by_holding.sum()), held @ self._named_exposures
        covariances = self._named_loadings @ (held @ form.loadings)
        parts = exposures * covariances
        kinds, names = (self._names.get_level_values(level) for level in ("kind", "factor"))
        by_factor = [
            *(parts[(kinds == "known") & (names == name)].sum() for name in sample.factor_names),
            parts[kinds == "latent"].sum(),
            variance - parts.sum(),
        ]

        def shares(variances: Array) -> dict[str, Array]:
            volatility = variances / variance**0.5
            return {"variance": variances, "volatility": volatility, "share": variances / variance}

        latent = kinds == "latent"
        named = by_name(self._fit, exposures[latent], covariances[latent], variance)
        sources = pd.Index([*sample.factor_names, LATENT, RESIDUAL], name="source")
        return PortfolioRisk(
            variance,
            sample.table(shares(np.array(by_factor)), sources),
            sample.table({"weight": held, **shares(by_holding)}, self._index),
            pd.Series(exposures, self._names, name="exposure"),
            sample.table(shares(named.to_numpy()), named.index),
        )

    def __repr__(self) -> str:
        count, factors = len(self._index), len(self._factors)
        mark = ", simulated data" if self._sample.simulated else ""
        return f"RiskModel({count:,} series, {factors:,} factors, horizon {self.horizon}{mark})"

    def _series(self, values: Array, name: str | None) -> pd.Series:
        series = pd.Series(values, self._index, name=name, copy=True)
        series.attrs = self._sample.marks
        return series
