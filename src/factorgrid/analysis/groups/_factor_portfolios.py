"""The rotated latent factors as portfolios: their weights, returns, order and names."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from factorgrid.analysis.groups._factor_names import Meaning, meaning, tickers, unique_names
from factorgrid.analysis.groups._rotation import rotate_fit
from factorgrid.support._numbers import Array

if TYPE_CHECKING:
    import xarray as xr

    from factorgrid.analysis._fitted import Fitted


@dataclass(frozen=True, eq=False)
class NamedSide:
    """The row factors or the column factors after varimax, from the strongest.

    Attributes
    ----------
    loadings : DataFrame
        A column for each factor, under its name.
    meanings : list of Meaning
    numbers : ndarray
        Each factor's number in `rotate` and in a study's tables, where its sign may differ.
    strengths : ndarray
        The factors' shares of the latent variance.
    rotation : ndarray
        The orthogonal matrix that takes the fit's loadings to these.
    """

    loadings: pd.DataFrame
    meanings: list[Meaning]
    numbers: np.ndarray
    strengths: Array
    rotation: Array

    @property
    def names(self) -> list[str]:
        """The factors' names, no two alike."""
        return self.loadings.columns.tolist()


class NamedFactors:
    """A fit's latent factors under their names. A panel gives a single market's tickers."""

    def __init__(self, fit: "Fitted", panel: "xr.Dataset | None" = None) -> None:
        self._fit, self._panel, self._rotation = fit, panel, rotate_fit(fit)
        sample = fit.sample
        scales = sample.scaling.returns_sd if sample.scaling else 1.0
        # This converts weights on the standardized series to weights in the caller's units.
        self._inverse_sd = sample.present / np.where(sample.present, scales, 1)

    @cached_property
    def rows(self) -> NamedSide:
        """The row factors."""
        sample, estimate = self._fit.sample, self._fit.estimate
        labels = {} if self._panel is None else tickers(self._panel)
        words = sample.layout.rows, sample.industries, len(sample.columns) > 1
        rotated, squares = self._rotation.rows, self._squares.sum(axis=1)
        rotation = estimate.row_loadings.T @ rotated.to_numpy()
        weights = estimate.row_weights @ rotation * _capped(self._inverse_sd.mean(axis=1))
        return _side(rotated, rotation, weights, squares, labels, *words)

    @cached_property
    def columns(self) -> NamedSide:
        """The column factors."""
        estimate, rotated = self._fit.estimate, self._rotation.columns
        rotation = estimate.column_loadings.T @ rotated.to_numpy()
        weights = estimate.column_weights @ rotation * _capped(self._inverse_sd.mean(axis=0))
        noun = f"{self._fit.sample.layout.column}s"
        return _side(rotated, rotation, weights, self._squares.sum(axis=0), {}, noun)

    @property
    def weights(self) -> pd.DataFrame:
        """Each factor's portfolio, series × factors."""
        weights = self._gross_weights / np.abs(self._gross_weights).sum(axis=0)
        return self._fit.sample.table(weights, self._fit.sample.series, self._labels)

    @property
    def returns(self) -> pd.DataFrame:
        """The portfolios' returns, less what the known factors explain: dates × factors."""
        fit, sample, weights = self._fit, self._fit.sample, self._gross_weights
        scores = self.rows.rotation.T @ fit.latent_factors.to_numpy() @ self.columns.rotation
        # The scores exclude the series' intercepts, so add those of the series that trade.
        observed = ~np.isnan(sample.returns.reshape(len(scores), -1))
        alphas = observed @ (np.nan_to_num(fit.intercepts.to_numpy())[:, None] * weights)
        returns = (scores.reshape(alphas.shape) + alphas) / np.abs(weights).sum(axis=0)
        return sample.table(returns, sample.time, self._labels)

    @cached_property
    def _squares(self) -> Array:
        return np.nansum(self._rotation.factors.to_numpy() ** 2, axis=0)

    @cached_property
    def _gross_weights(self) -> Array:
        """The weights (pq, kr) that give the rotated factors from returns in the caller's units."""
        estimate = self._fit.estimate
        rows = estimate.row_weights @ self.rows.rotation
        columns = estimate.column_weights @ self.columns.rotation
        return np.kron(rows, columns) * self._inverse_sd.reshape(-1, 1)

    @property
    def _labels(self) -> pd.Index:
        if len(self._fit.sample.columns) == 1:
            return pd.Index(self.rows.names, dtype=str, name="factor")
        sides = [self.rows.names, self.columns.names]
        return pd.MultiIndex.from_product(sides, names=["factor", "column"])


def _capped(inverse_sd: Array) -> Array:
    """Cap at the median, or a takeover target that stands almost still would decide the signs."""
    return np.minimum(inverse_sd, np.median(inverse_sd[inverse_sd > 0]))[:, None]


def _side(
    rotated: pd.DataFrame,
    rotation: Array,
    weights: Array,
    squares: Array,
    labels: dict,
    *words: Any,
) -> NamedSide:
    """Order one side's factors by strength, make their largest weights long, and name them."""
    order = np.argsort(-squares, kind="stable")
    signs = np.where(np.sum(weights**3, axis=0) < 0, -1, 1)
    loadings = (rotated * signs).iloc[:, order]
    meanings = [meaning(values.rename(labels), *words) for _, values in loadings.items()]
    loadings.columns = unique_names([each.name for each in meanings])
    strengths = squares[order] / (squares.sum() or 1)
    return NamedSide(loadings, meanings, order + 1, strengths, (rotation * signs)[:, order])
