"""The validation scores of many specifications, and the best of them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pandas as pd

from factorgrid.analysis._rank_search import best_ranks
from factorgrid.analysis._sizes import parameter_count
from factorgrid.analysis._training import Training
from factorgrid.errors import InputError
from factorgrid.estimation._methods import method_of
from factorgrid.estimation._options import Options, largest_ranks
from factorgrid.support._progress import progress

SPECIFICATION = ["method", "exposures", "row_groups"]
COLUMNS = [*SPECIFICATION, "k", "r", "parameters", "left_out", "chosen"]

_QUICK_METHODS = ("autocov", "tipup", "projected", "alpha_pca")  # the earlier wins a tie


@dataclass(frozen=True, eq=False)
class Ranking:
    """The outcome of a search.

    Attributes
    ----------
    winner : Options
        The best specification, with its ranks.
    searched : pair of int
        The largest ranks tried for it.
    scores : DataFrame
        A line for every specification and pair of ranks, with `COLUMNS`. ``row_groups`` is the
        number of groups, or 0 for free loadings.
    """

    winner: Options
    searched: tuple[int, int]
    scores: pd.DataFrame


def best_of_each(scores: pd.DataFrame) -> pd.DataFrame:
    """Keep each specification's best line of `Ranking.scores`, the winner first."""
    ordered = scores.sort_values(["chosen", "left_out"], ascending=False, kind="stable")
    return ordered.drop_duplicates(SPECIFICATION, ignore_index=True)


def specifications(
    training: Training,
    base: Options,
    methods: Sequence[str] | None = None,
    exposures: Sequence[str] = ("common", "column"),
) -> Iterator[Options]:
    """Yield `base` under each method and kind of exposures, with and without its `row_groups`."""
    if methods is None:
        methods = ["projected"] if np.isnan(training.given[0]).any() else _QUICK_METHODS
    methods, exposures = ([v] if isinstance(v, str) else list(v) for v in (methods, exposures))
    if not (methods and exposures):
        raise InputError("There is nothing to select from. Give at least one method and exposures.")
    _, known, columns = training.factors.shape
    if not known or columns == 1:  # both kinds are then the same model
        exposures = exposures[:1]
    for method, kind, groups in product(methods, exposures, dict.fromkeys([None, base.row_groups])):
        options = replace(base, method=method, exposures=kind, row_groups=groups)
        yield options if method_of(options).lagged else replace(options, lags=1)


def rank_candidates(training: Training, candidates: Iterable[Options]) -> Ranking:
    """Score every candidate over the ranks, on the last fifth of the training periods.

    Among scores that are equal to rounding, the model with the fewest parameters wins.
    """
    records: list[tuple[object, ...]] = []
    finalists = []
    shape, known = training.returns.shape[1:], training.factors.shape[1]
    for options in progress(list(candidates), "Selecting a model"):
        scores = training.rank_scores(options)
        best, groups = best_ranks(scores), len(set(options.row_groups or ()))
        for ranks, score in sorted(scores.items()):
            at_ranks = replace(options, ranks=ranks)
            size = parameter_count(shape, known, at_ranks)
            if ranks == best:
                finalists.append((score, size, len(records), at_ranks, largest_ranks(scores)))
            records.append((options.method, options.exposures, groups, *ranks, size, score, 0))
    top = max(entry[0] for entry in finalists)
    _, _, line, winner, searched = min(
        (entry for entry in finalists if entry[0] >= top - 1e-10), key=lambda entry: entry[1:3]
    )
    table = pd.DataFrame(records, columns=COLUMNS)
    table.loc[line, "chosen"] = 1
    return Ranking(winner, searched, table)
