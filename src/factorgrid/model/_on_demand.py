"""A study's tables for a single fit, each computed when an exhibit first asks for it."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import pandas as pd

from factorgrid.analysis._estimates import column_loading_table
from factorgrid.analysis._training import Training
from factorgrid.analysis.groups._agreement import silhouette_table
from factorgrid.analysis.groups._grouping import Groups
from factorgrid.analysis.groups._rotation import varimax
from factorgrid.analysis.inference._latent_table import latent_table
from factorgrid.analysis.validation import _rolling_tables as rolling_tables
from factorgrid.analysis.validation._candidates import rank_candidates
from factorgrid.analysis.validation._forecast_scores import score_forecasts
from factorgrid.analysis.validation._r_squared import r_squared_table
from factorgrid.analysis.validation._rolling import RollingErrors, rolling_errors, rolling_windows
from factorgrid.data._summary_statistics import summary_statistics
from factorgrid.errors import InputError
from factorgrid.report._exhibits.declaration import Exhibit
from factorgrid.report._presentation import Presentation
from factorgrid.report._source import Source

Fit = Any  # a MatrixFactorFit, whose methods import this module


class OnDemand(Source):
    """The inputs of exhibits, from a fit and the caller's `settings` for the analyses."""

    def __init__(self, fit: Fit, settings: Mapping[str, Any]) -> None:
        self._fit, self._settings = fit, settings
        self._taken: set[str] = set()

    @property
    def other_settings(self) -> dict[str, Any]:
        """The settings that no analysis has taken so far."""
        return {name: value for name, value in self._settings.items() if name not in self._taken}

    @property
    def simulated(self) -> bool:
        """Whether the data are simulated."""
        return self._fit.simulated

    @property
    def presentation(self) -> Presentation:
        """The default look, and the currency if the caller has named it."""
        return Presentation(**self.take("currency"))

    def stored(self, name: str) -> Any:
        """Return the fit, its data as a panel, or the same fit without known factors, if any."""
        if name == "panel":
            return self._fit.sample.to_panel()
        return self._fit if name == "fit" else self._pure

    def has(self, table: str) -> bool:
        """Tell whether a fit is enough for this table."""
        return table in _TABLES

    def table(self, name: str, labels: Iterable[str] = ()) -> pd.DataFrame:
        """Compute a table."""
        return _TABLES[name](self, self._fit)

    def take(self, *names: str) -> dict[str, Any]:
        """Return those of the named settings that were given."""
        self._taken |= set(names)
        return {name: self._settings[name] for name in names if name in self._settings}

    @cached_property
    def _pure(self) -> Fit:
        fit, sample = self._fit, self._fit.sample
        if not sample.factors.size:
            return None
        training = Training(*sample.in_units(), standardize=sample.scaling is not None).pure
        bare = {"factors": training.factors, "factor_names": sample.factor_names[:0]}
        sample = replace(sample, **bare, scaling=training.scaling)
        return type(fit)(sample, fit.options, training.fit(fit.options))

    @cached_property
    def _groups(self) -> Groups:
        settings = self.take(*_GROUPING)
        given = settings.get("count")
        return given if isinstance(given, Groups) else self._fit.groups(**settings)

    @cached_property
    def _rolling(self) -> RollingErrors:
        fit = self._fit
        windows = rolling_windows(len(fit.sample.time), **self.take("window", "step", "expanding"))
        return rolling_errors(fit.sample, None, [fit.ranks], fit.options, windows)


def needs_only_a_fit(exhibit: Exhibit) -> bool:
    """Tell whether a fit can give all the inputs of an exhibit."""
    return all(name in ("panel", "fit", "pure", *_TABLES) for name in exhibit.reads)


def _members(source: OnDemand, fit: Fit) -> pd.DataFrame:
    return pd.concat([fit.sample.industries, source._groups.labels], axis=1).reset_index()


def _group_counts(source: OnDemand, fit: Fit) -> pd.DataFrame:
    industries = source.take("industries").get("industries", fit.sample.industries)
    if industries is None:
        raise InputError("The data name no industries. Pass each row's as `industries`.")
    return source._groups.counts(industries).reset_index()


def _column_bands(source: OnDemand, fit: Fit) -> pd.DataFrame:
    draws = source.take(*_DRAWS)
    if len(fit.sample.columns) == 1:
        return pd.DataFrame()  # the figure says that there is nothing to compare
    fits = filter(None, (fit, source._pure))
    return pd.concat([each.bootstrap(**draws).column_bands() for each in fits])


def _rank_scores(_: OnDemand, fit: Fit) -> pd.DataFrame:
    training = Training(*fit.sample.in_units(), standardize=fit.sample.scaling is not None)
    return rank_candidates(training, [fit.options]).scores


_GROUPING, _DRAWS = ("count", "method", "seed"), ("draws", "block", "seed")
_TABLES: dict[str, Callable[[OnDemand, Fit], pd.DataFrame]] = {
    "summary_statistics": lambda s, fit: summary_statistics(s.panel),
    "coefficients": lambda s, fit: fit.coefficients.reset_index(),
    "standard_errors": lambda s, fit: fit.coefficient_table(**s.take("level", "bandwidth")),
    "column_loadings": lambda s, fit: column_loading_table(fit, s._pure),
    "column_bands": _column_bands,
    "latent_test": lambda s, fit: latent_table(fit, **s.take("draws", "seed")),
    "rotated_loadings": lambda s, fit: varimax(fit.row_loadings).reset_index(),
    "groups": _members,
    "group_centres": lambda s, fit: s._groups.centres.reset_index(),
    "group_counts": _group_counts,
    "silhouette": lambda s, fit: silhouette_table(fit, fit.sample.industries, **s.take(*_GROUPING)),
    "group_stability": lambda s, fit: fit.bootstrap(**s.take(*_DRAWS)).group_stability(
        **s.take(*_GROUPING)
    ),
    "r_squared": lambda s, fit: r_squared_table(
        fit.sample, None, s.take("ranks").get("ranks"), fit.options, **s.take("holdout")
    ),
    "r_squared_gain": lambda s, fit: rolling_tables.gain_table(s._rolling, **s.take(*_DRAWS)),
    "r_squared_windows": lambda s, fit: rolling_tables.window_table(s._rolling, fit.sample.time),
    "r_squared_splits": lambda s, fit: rolling_tables.split_table(
        s._rolling, fit.sample.time, fit.sample.columns, fit.sample.industries
    ),
    "comparison": lambda s, fit: fit.compare(**s.take("holdout")),
    "forecasts": lambda s, fit: score_forecasts(fit.sample, None, fit.options, **s.take("holdout")),
    "backtest": lambda s, fit: fit.backtest(
        **s.take("window", "step", "half_life", "portfolios", *_DRAWS)
    ),
    "rank_scores": _rank_scores,
}
