"""A model selected on the training periods, scored once on the hold-out against its rivals."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from factorgrid.analysis._own_market import OwnMarket
from factorgrid.analysis._resampling import block_length, share_interval
from factorgrid.analysis._scores import error_chunks, variation
from factorgrid.analysis._sizes import parameter_count
from factorgrid.analysis._training import Training, training_periods
from factorgrid.analysis.validation._candidates import Ranking, rank_candidates, specifications
from factorgrid.analysis.validation._comparison import vector_pca
from factorgrid.analysis.validation._influence import INFLUENCE_COLUMNS, most_influential
from factorgrid.analysis.validation._regression_rivals import (
    covariance_errors,
    per_series_residuals,
    ridge_errors,
)
from factorgrid.data.labelled._sample import Sample
from factorgrid.estimation._estimate import Estimate
from factorgrid.estimation._options import Options
from factorgrid.support._numbers import Array

COLUMNS = [
    *("model", "method", "exposures", "row_groups", "k", "r", "parameters"),
    *("total", "left_out", "lead", "lower", "upper"),
]

_DRAWS = 999  # cheap, since the errors are resampled and nothing is refitted


@dataclass(frozen=True, eq=False)
class HoldoutComparison:
    """The selected model, and its out-of-sample scores beside its rivals'.

    Attributes
    ----------
    ranking : Ranking
        The search, which saw only the training periods.
    table : DataFrame
        A line for the ``selected`` model, the ``study``'s own, the selected one's ``known``
        factors alone, and the ``pure`` model and vector ``pca``, both selected in the same way.
        With a hold-out, three rivals follow that have a left-out R² alone: ``separate`` principal
        components for each column, a ``ridge`` regression on the other series, and the conditional
        mean under the ``covariance``. All three, and ``pca``, are given the known factors. For
        ``pca`` and ``ridge``, each series is first regressed on them.
        ``lead`` is the selected model's left-out R² less that line's, with a 95% block-bootstrap
        interval. Without a hold-out there are no scores.
    models : dict
        The settings of the ``selected`` model and of the ``study``'s, with their ranks.
    influence : DataFrame
        The selected model's scores without the series that moves them most.
    """

    ranking: Ranking
    table: pd.DataFrame
    models: dict[str, Options]
    influence: pd.DataFrame


def compare_on_holdout(
    sample: Sample,
    options: Options,
    holdout: float = 0.2,
    methods: Sequence[str] | None = None,
    block: int | None = None,
    seed: int = 0,
    *,
    select: bool = False,
    fixed: Mapping[str, Any] | None = None,
) -> HoldoutComparison:
    """Select a model without the hold-out, and score it there beside the one in `options`.

    With `select`, the study's model is the selected one. `fixed` may hold the ``ranks`` and the
    ``exposures``, which the search then keeps.
    """
    periods = training_periods(len(sample.time), holdout) if holdout else None
    training = Training(sample.returns, sample.factors, periods)
    industries = None if sample.industries is None else tuple(sample.industries)
    shared = {name: getattr(options, name) for name in ("lags", "missing", "intercept")}
    base, fixed = Options(**shared, row_groups=industries), fixed or {}
    kinds = [fixed["exposures"]] if "exposures" in fixed else ["common", "column"]

    def search(data: Training, ranks: Any = None) -> Ranking:
        groups = None if ranks and ranks[0] > len(set(industries or ())) else industries
        settings = replace(base, ranks=ranks, row_groups=groups)
        return rank_candidates(data, specifications(data, settings, methods, kinds))

    ranking = search(training, fixed.get("ranks"))
    entries = {"selected": (training, ranking.winner)}
    entries["study"] = entries["selected"] if select else (training, options)
    if sample.factors.size:
        entries["known"] = training, replace(ranking.winner, ranks=(0, 0), row_groups=None)
        entries["pure"] = training.pure, search(training.pure).winner
    vector = per_series_residuals(training, base)
    entries["pca"] = vector, rank_candidates(vector, [vector_pca(base)]).winner

    records, errors, fitted = [], {}, {}
    fit_once = cache(Training.refit)
    for name, (data, settings) in entries.items():
        fit = fit_once(data, settings)
        shape, known = data.returns.shape[1:], data.factors.shape[1]
        if data is vector and sample.factors.size:
            settings, known = replace(settings, exposures="column"), sample.factors.shape[1]
        fitted[name] = replace(settings, ranks=fit.ranks)
        size = parameter_count(shape, known, fitted[name])
        groups = len(set(settings.row_groups or ()))
        records.append((name, settings.method, settings.exposures, groups, *fit.ranks, size))
        if holdout:
            errors[name] = _period_errors(data, fit, data.own_markets)
    table = pd.DataFrame(records, columns=COLUMNS[:7]).reindex(columns=COLUMNS)
    influence = pd.DataFrame(columns=INFLUENCE_COLUMNS)
    if holdout:
        rivals = _left_out_rivals(sample, training, vector, base)
        errors |= {name: np.stack([np.full(len(e), np.nan), e]) for name, e in rivals.items()}
        table = table.astype(dict.fromkeys(COLUMNS[3:7], "Int64"))
        table = table.set_index("model").reindex(list(errors)).reset_index()
        total_squares = variation(training.returns[training.scored])[0]
        table[COLUMNS[7:]] = _scores(np.stack(list(errors.values())), total_squares, block, seed)
        influence = most_influential(sample, training, fit_once(*entries["selected"]))
    models = {name: fitted[name] for name in ("selected", "study")}
    return HoldoutComparison(ranking, sample.table(table), models, influence)


def _period_errors(training: Training, fit: Estimate, markets: Sequence[OwnMarket]) -> Array:
    """Return the scored periods' squared errors, ordinary and left-out: (2, periods)."""
    errors = error_chunks(fit, *training.scored_data, ("total", "left_out"), markets)
    return np.hstack([np.nansum(np.square(chunk), axis=(2, 3)) for chunk in errors])


def _left_out_rivals(
    sample: Sample, training: Training, vector: Training, base: Options
) -> dict[str, Array]:
    """Return the scored periods' squared errors of the rivals that have only a left-out R²."""
    returns, factors = sample.returns, sample.factors

    def separate(column: int) -> Array:
        one = np.s_[..., [column]]
        if np.isnan(returns[one][: training.periods // 2]).all():  # listed too late to validate
            return np.nansum(training.returns[training.scored][one] ** 2, axis=(1, 2))
        alone = Training(returns[one], factors[one], training.periods)
        markets = [OwnMarket(m.places[one], m.shifts[one]) for m in training.own_markets]
        fit = alone.fit(replace(vector_pca(base), validate=True))
        return _period_errors(alone, fit, markets)[1]

    columns = training.returns.shape[2]
    rivals = {"separate": np.sum(list(map(separate, range(columns))), 0)} if columns > 1 else {}
    return rivals | {
        "ridge": ridge_errors(vector),
        "covariance": covariance_errors(sample, training),
    }


def _scores(errors: Array, total_squares: Array, block: int | None, seed: int) -> Array:
    """Turn the models' squared errors (models, 2, periods) into the last five of `COLUMNS`."""
    total, left_out = (1 - errors.sum(axis=2) / total_squares.sum()).T
    reduction, periods = errors[:, 1] - errors[0, 1], len(total_squares)
    # A block that was set for the whole sample may be too long for the hold-out.
    block = block_length(periods, block and min(block, periods // 2))
    interval = share_interval(reduction, total_squares, _DRAWS, block, seed)
    return np.column_stack([total, left_out, left_out[0] - left_out, *interval])
