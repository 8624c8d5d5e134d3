"""The ranks that best predict each series from the others, on periods kept out of the fit."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from factorgrid.analysis._scores import left_out_sums, variation
from factorgrid.analysis._training import Training
from factorgrid.errors import ConvergenceWarning, InputError
from factorgrid.estimation._estimate import Estimate
from factorgrid.estimation._methods import method_of, shares_work
from factorgrid.estimation._options import Options, Ranks
from factorgrid.estimation._regression import CollinearFactorsError, least_squares
from factorgrid.estimation._restrictions import free_rows
from factorgrid.support._warnings import silenced

VALIDATION_SHARE = 0.2
_FEWEST_PERIODS = 10
_FIRST_BOUNDS = 20, 8  # a bound doubles for as long as the best rank lies near it
_NEAR = 2
_STRIDES = 1.0, 0.4, 0.1  # shares of a rank; among large ranks, a step of one changes too little
# A candidate only has to be accurate against the sampling error of its score.
_ROUGH_TOLERANCE, _ROUGH_SWEEPS = 1e-3, 20


class RankSearch:
    """Fits to the first four fifths of a training's periods, scored on its last fifth.

    The periods after the training's own are never seen here.
    """

    def __init__(self, outer: Training) -> None:
        if outer.periods < _FEWEST_PERIODS:
            raise InputError(
                f"{outer.periods} periods are too few to validate a model: at least "
                f"{_FEWEST_PERIODS} are needed. Widen the sample, or give the ranks."
            )
        split = outer.periods - round(VALIDATION_SHARE * outer.periods)
        self.training = Training(*outer.given, split, standardize=outer.scaling is not None)
        try:
            least_squares(self.training.returns[:split, :1], self.training.factors[:split])
        except CollinearFactorsError as error:
            # A fault of all the periods is reported as such.
            least_squares(outer.given[0][:, :1], outer.factors[: outer.periods])
            raise InputError(
                f"Validation fits only the first {split} of {outer.periods} periods, and there "
                f"the known factors at positions {error.positions} are constant or collinear. "
                "Leave them out, or give the ranks."
            ) from None
        self._has_gaps = bool(np.isnan(outer.given[0]).any())

    def scores(self, options: Options) -> dict[Ranks, float]:
        """Return the left-out R² of every pair of ranks that was tried, (0, 0) among them.

        Where one decomposition serves all ranks, a whole grid is scored. Otherwise the search
        starts from the best ranks of `projected`, and steps to a better neighbour while there is
        one. Pairwise fits are quick enough to start from (1, 1).
        """
        training = self.training
        if not self._has_gaps and shares_work(training.returns, options):
            return _whole_grid(training, options)
        if self._has_gaps and options.missing == "pairwise" and not method_of(options).costly:
            with silenced(ConvergenceWarning):
                return _stride(training, _rough(options))
        filled = np.nan_to_num(training.returns)
        rough = Training(filled, training.factors, training.periods, standardize=False)
        quick = replace(options, method="projected", alpha=0.0, iterate=False)
        with silenced(ConvergenceWarning):
            return _climb(training, _rough(options), best_ranks(_whole_grid(rough, quick)))


def best_ranks(scores: Mapping[Ranks, float]) -> Ranks:
    """Return the ranks with the highest score; of those equal to rounding, the smallest."""
    top = max(scores.values())
    return min((ranks for ranks in scores if scores[ranks] >= top - 1e-10), key=sum)


def _rough(options: Options) -> Options:
    tol, sweeps = max(options.tol, _ROUGH_TOLERANCE), min(options.max_iter, _ROUGH_SWEEPS)
    return replace(options, tol=tol, max_iter=sweeps)


def _whole_grid(training: Training, options: Options) -> dict[Ranks, float]:
    limits = _limits(training, options)
    bounds = np.minimum(limits, options.max_ranks or _FIRST_BOUNDS)
    scores: dict[Ranks, float] = {}
    while True:
        pairs = [(0, 0), *product(range(1, bounds[0] + 1), range(1, bounds[1] + 1))]
        scores |= _left_out(training, options, [pair for pair in pairs if pair not in scores])
        near = np.array(best_ranks(scores)) > bounds - _NEAR
        wider = np.minimum(limits, np.where(near, 2 * bounds, bounds))
        if np.array_equal(wider, bounds):
            return scores
        bounds = wider


def _climb(training: Training, options: Options, start: Ranks) -> dict[Ranks, float]:
    limits = _limits(training, options)
    scores = _left_out(training, options, list({(0, 0), (1, 1), start}))
    while untried := [n for n in _neighbours(best_ranks(scores), limits) if n not in scores]:
        scores |= _left_out(training, options, untried)
    return scores


def _stride(training: Training, options: Options) -> dict[Ranks, float]:
    """Climb from (1, 1), at first by doubling a rank and then by ever smaller shares of it."""
    limits, fit = _limits(training, options), training.fitter(options)
    scores = _scores(training, [fit((0, 0)), fit((1, 1))])
    for share in _STRIDES:
        while True:
            best = best_ranks({ranks: score for ranks, score in scores.items() if ranks != (0, 0)})
            untried = (n for n in _neighbours(best, limits, share) if n not in scores)
            if (ranks := next(untried, None)) is None:
                break
            scores |= _scores(training, [fit(ranks)])
    return scores


def _neighbours(ranks: Ranks, limits: Ranks, share: float = 0.0) -> Iterator[Ranks]:
    """Yield the ranks that lie a step away: one, or this share of the smaller rank."""

    def moved(rank: int, direction: int, limit: int) -> int:
        step = round(share * rank / (1 + share * (direction < 0)))
        return min(max(rank + direction * max(1, step), 1), limit)

    for step_k, step_r in ((1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, -1)):
        k, r = moved(ranks[0], step_k, limits[0]), moved(ranks[1], step_r, limits[1])
        if (k != ranks[0] or not step_k) and (r != ranks[1] or not step_r):
            yield k, r


def _limits(training: Training, options: Options) -> Ranks:
    """Return the largest ranks that the sizes and `max_ranks` allow."""
    _, rows, columns = training.returns.shape
    sizes = free_rows(options, rows), columns
    k, r = np.minimum(np.minimum(sizes, options.max_ranks or sizes), training.periods // 2)
    return int(k), int(r)


def _left_out(training: Training, options: Options, grid: Sequence[Ranks]) -> dict[Ranks, float]:
    return _scores(training, training.fit_grid(options, grid))


def _scores(training: Training, fits: Sequence[Estimate]) -> dict[Ranks, float]:
    returns, factors = training.returns[training.scored], training.factors[training.scored]
    unit = float(np.nanmax(np.abs(returns))) or 1.0
    total = variation(returns, unit)[0].sum()
    sums = left_out_sums(fits, returns, factors, unit)
    return {fit.ranks: float(1 - errors / total) for fit, errors in zip(fits, sums, strict=True)}
