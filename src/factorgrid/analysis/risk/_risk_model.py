"""A fit's covariance with its labels, and a portfolio's risk under it."""

import warnings
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from factorgrid.analysis._fitted import Fitted
from factorgrid.analysis._sizes import distinct_factors
from factorgrid.analysis.risk._covariance import HALF_LIFE, next_covariance
from factorgrid.analysis.risk._factor_form import FactorForm
from factorgrid.analysis.risk._history import History
from factorgrid.analysis.risk._horizon import over_horizon
from factorgrid.analysis.risk._weights import by_series
from factorgrid.errors import DataWarning, InputError
from factorgrid.support._memory import require_memory
from factorgrid.support._numbers import Array

LATENT, RESIDUAL = "Latent factors", "Residual"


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
        A line for each (row, column), which also has its ``weight``.
    exposures : Series
        The portfolio's exposure to each known and latent factor.
    """

    variance: float
    by_factor: pd.DataFrame
    by_holding: pd.DataFrame
    exposures: pd.Series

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
    (kind, factor, column), and their kinds are "known", "latent" and "statistical": the last are
    what the shrinkage finds beyond the fit.
    """

    def __init__(self, fit: Fitted, horizon: int = 1, half_life: float | None = HALF_LIFE) -> None:
        self._sample = sample = fit.sample
        self.horizon = horizon
        history = History.of(sample.returns, sample.factors, fit.estimate)
        form = next_covariance(history, half_life)
        form = over_horizon(form, history, len(sample.columns), horizon)
        self._factors, units = _describe_factors(fit, len(form.root))
        form = FactorForm(form.exposures / units, form.root * units[:, None], form.specific)
        self._form = form.scaled(sample.scaling.returns_sd.ravel()) if sample.scaling else form
        if len(short := sample.series[history.lacking > 0]):
            warnings.warn(
                f"{len(short)} of {len(sample.series)} series, first {short.tolist()[0]}, barely "
                "traded or never moved, so their risk is taken largely from the other series.",
                DataWarning,
                stacklevel=3,
            )

    @property
    def exposures(self) -> pd.DataFrame:
        """Each series' exposure to each factor, at its recent volatility: (pq, K)."""
        return self._sample.table(self._form.exposures.copy(), self._sample.series, self._factors)

    @property
    def factor_covariance(self) -> pd.DataFrame:
        """The factors' covariance, positive semidefinite: (K, K)."""
        root = self._form.root
        return self._sample.table(root @ root.T, self._factors, self._factors)

    @property
    def specific_variances(self) -> pd.Series:
        """The positive variance of each series that no factor carries."""
        return self._series(self._form.specific, "specific_variance")

    def covariance(self) -> pd.DataFrame:
        """Form the whole matrix, unless it would not fit in memory."""
        series = self._sample.series
        try:
            require_memory(8 * (len(series) ** 2 + self._form.exposures.size), "The matrix")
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
        """Multiply a number for each series, given as for `risk`, by the inverse covariance."""
        return self._series(self._form.solve(by_series(values, self._sample, "values")), None)

    def risk(self, weights: Any) -> PortfolioRisk:
        """Split a portfolio's risk by factor and by holding; see `MatrixFactorFit.risk`."""
        form, sample = self._form, self._sample
        held = by_series(weights, sample, "weights")
        by_holding = held * form.multiply(held)
        variance = float(by_holding.sum())
        if not variance > 0:
            raise InputError("All weights are 0, so there is no risk to split. Check the weights.")
        exposures = held @ form.exposures
        parts = exposures * (form.root @ (exposures @ form.root))
        kinds, names = (self._factors.get_level_values(level) for level in ("kind", "factor"))
        by_factor = [
            *(parts[(kinds == "known") & (names == name)].sum() for name in sample.factor_names),
            parts[kinds == "latent"].sum(),
            parts[kinds == "statistical"].sum() + held**2 @ form.specific,
        ]

        def shares(variances: Array) -> dict[str, Array]:
            volatilities = variances / variance**0.5
            return {
                "variance": variances,
                "volatility": volatilities,
                "share": variances / variance,
            }

        sources = pd.Index([*sample.factor_names, LATENT, RESIDUAL], name="source")
        return PortfolioRisk(
            variance,
            sample.table(shares(np.array(by_factor)), sources),
            sample.table({"weight": held, **shares(by_holding)}, sample.series),
            pd.Series(exposures, self._factors, name="exposure")[kinds != "statistical"],
        )

    def __repr__(self) -> str:
        count, factors = self._form.exposures.shape
        mark = ", simulated data" if self._sample.simulated else ""
        return f"RiskModel({count:,} series, {factors:,} factors, horizon {self.horizon}{mark})"

    def _series(self, values: Array, name: str | None) -> pd.Series:
        series = pd.Series(values, self._sample.series, name=name, copy=True)
        series.attrs = self._sample.marks
        return series


def _describe_factors(fit: Fitted, count: int) -> tuple[pd.MultiIndex, Array]:
    """Label all `count` factors, and give the s.d. by which each was standardized."""
    sample, units = fit.sample, np.ones(count)
    known, places = distinct_factors(sample.factors)
    labels = []
    for place in range(known.shape[1]):
        factors, columns = np.nonzero(places == place)
        column = sample.columns[columns[0]] if len(columns) == 1 else "shared"
        labels.append(("known", sample.factor_names[factors[0]], column))
        if sample.scaling:
            units[place] = sample.scaling.factors_sd[factors[0], columns[0]]
    pairs = product(*(range(1, rank + 1) for rank in fit.ranks))
    labels += [("latent", f"Factor {pair}", "shared") for pair in pairs]
    labels += [("statistical", f"Factor {n + 1}", "shared") for n in range(count - len(labels))]
    return pd.MultiIndex.from_tuples(labels, names=["kind", "factor", "column"]), units
