"""A model selected on the training periods, scored once on the hold-out against its rivals."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from factorgrid.analysis._resampling import block_length, share_interval
from factorgrid.analysis._scores import squared_errors, variation
from factorgrid.analysis._sizes import parameter_count
from factorgrid.analysis._training import Training, training_periods
from factorgrid.analysis.validation._candidates import Ranking, rank_candidates, specifications
from factorgrid.analysis.validation._comparison import stacked, vector_pca
from factorgrid.data.labelled._sample import Sample
from factorgrid.estimation._arrays import chunks
from factorgrid.estimation._options import Options
from factorgrid.support._numbers import Array

COLUMNS = [
    *("model", "method", "exposures", "row_groups", "k", "r", "parameters"),
    *("total", "left_out", "lead", "lower", "upper"),
]

_DRAWS = 999  # they refit nothing


@dataclass(frozen=True, eq=False)
class Contest:
    """The selection, and what came of it.

    Attributes
    ----------
    ranking : Ranking
        The search, which saw only the training periods.
    table : DataFrame
        A line for the ``selected`` model, the ``study``'s own, the selected one's ``known``
        factors alone, and the ``pure`` model and vector ``pca``, both selected in the same way.
        ``lead`` is the selected model's left-out R² less that line's, with a 95% block-bootstrap
        interval. Without a hold-out there are no scores.
    models : dict
        The settings of the ``selected`` model and of the ``study``'s, with their ranks.
    """

    ranking: Ranking
    table: pd.DataFrame
    models: dict[str, Options]


def hold_contest(
    sample: Sample,
    options: Options,
    holdout: float = 0.2,
    methods: Sequence[str] | None = None,
    block: int | None = None,
    seed: int = 0,
) -> Contest:
    """Select a model without the hold-out, and score it there beside the one in `options`."""
    periods = training_periods(len(sample.time), holdout) if holdout else None
    training = Training(sample.returns, sample.factors, periods)
    industries = None if sample.industries is None else tuple(sample.industries)
    base = Options(lags=options.lags, missing=options.missing, row_groups=industries)

    def search(among: Training) -> Ranking:
        return rank_candidates(among, specifications(among, base, methods))

    ranking = search(training)
    entries = {"selected": (training, ranking.winner), "study": (training, options)}
    if sample.factors.size:
        entries["known"] = training, replace(ranking.winner, ranks=(0, 0), row_groups=None)
        entries["pure"] = training.pure, search(training.pure).winner
    vector = Training(*stacked(sample.returns), periods)
    entries["pca"] = vector, rank_candidates(vector, [vector_pca(base)]).winner

    records, errors, fitted = [], [], {}
    for name, (data, settings) in entries.items():
        fit = data.fit(settings)
        shape, known = data.returns.shape[1:], data.factors.shape[1]
        fitted[name] = replace(settings, ranks=fit.ranks)
        size = parameter_count(shape, known, fitted[name])
        groups = len(set(settings.row_groups or ()))
        records.append((name, settings.method, settings.exposures, groups, *fit.ranks, size))
        y, x = data.returns[data.scored], data.factors[data.scored]
        parts = [
            squared_errors(fit, y[run], x[run], ("total", "left_out")).sum(axis=(2, 3))
            for run in (chunks(y) if holdout else ())
        ]
        errors += [np.hstack(parts)] if parts else []
    table = pd.DataFrame(records, columns=COLUMNS[:7]).reindex(columns=COLUMNS)
    if holdout:
        spread = variation(training.returns[training.scored])[0]
        table[COLUMNS[7:]] = _scores(np.stack(errors), spread, block, seed)
    return Contest(ranking, sample.table(table), {n: fitted[n] for n in ("selected", "study")})


def _scores(errors: Array, spread: Array, block: int | None, seed: int) -> Array:
    """Turn the models' squared errors (models, 2, periods) into the last five of `COLUMNS`."""
    total, left_out = (1 - errors.sum(axis=2) / spread.sum()).T
    saved = errors[:, 1] - errors[0, 1]
    # A block that was set for the whole sample may be too long for the hold-out.
    block = block_length(len(spread), block and min(block, len(spread) // 2))
    interval = share_interval(saved, spread, _DRAWS, block, seed)
    return np.column_stack([total, left_out, left_out[0] - left_out, *interval])
