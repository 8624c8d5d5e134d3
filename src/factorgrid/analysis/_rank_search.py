"""Searches for the ranks with the highest score: a full grid, and two kinds of hill climbing."""

from collections.abc import Callable, Iterator, Mapping
from itertools import product

import numpy as np

from factorgrid.estimation._options import Ranks

Scores = dict[Ranks, float]
Scorer = Callable[[list[Ranks]], Scores]

_FIRST_BOUNDS = 20, 8  # a bound doubles for as long as the best rank lies near it
_NEAR = 2
_TIE = 1e-5  # scores that differ by less count as equal
_STEP_SHARES = 1.0, 0.4, 0.1  # of a rank; among large ranks, a step of one changes too little


def best_ranks(scores: Mapping[Ranks, float]) -> Ranks:
    """Return the ranks with the highest score; of those equal to rounding, the smallest."""
    top = max(scores.values())
    return min((ranks for ranks in scores if scores[ranks] >= top - 1e-10), key=sum)


def full_grid(score: Scorer, limits: Ranks, first_bounds: Ranks | None) -> Scores:
    """Score every pair up to some bounds, and widen those as far as the `limits` if need be."""
    bounds = np.minimum(limits, first_bounds or _FIRST_BOUNDS)
    scores: Scores = {}
    while True:
        pairs = [(0, 0), *product(range(1, bounds[0] + 1), range(1, bounds[1] + 1))]
        scores |= score([pair for pair in pairs if pair not in scores])
        near = np.array(best_ranks(scores)) > bounds - _NEAR
        wider = np.minimum(limits, np.where(near, 2 * bounds, bounds))
        if np.array_equal(wider, bounds):
            return scores
        bounds = wider


def hill_climb(score: Scorer, limits: Ranks, start: Ranks) -> Scores:
    """Step from `start` to a better neighbour, for as long as there is one."""
    scores = score(list({(0, 0), (1, 1), start}))
    while untried := [n for n in _neighbours(best_ranks(scores), limits) if n not in scores]:
        scores |= score(untried)
    return scores


def pattern(score: Scorer, limits: Ranks) -> Scores:
    """Run a pattern search from (1, 1), first by doubling a rank and then in ever smaller steps."""
    scores = score([(0, 0), (1, 1)])
    for share in _STEP_SHARES:
        while True:
            latent = {ranks: scores[ranks] for ranks in scores if ranks != (0, 0)}
            best = best_ranks(latent)
            if share == 1:  # factors of delisted series add no score, so step over ties
                best = max(ranks for ranks in latent if latent[ranks] > latent[best] - _TIE)
            untried = (n for n in _neighbours(best, limits, share) if n not in scores)
            if (ranks := next(untried, None)) is None:
                break
            scores |= score([ranks])
    return scores


def _neighbours(ranks: Ranks, limits: Ranks, share: float = 0.0) -> Iterator[Ranks]:
    """Yield the ranks that lie a step away: one, or this share of the smaller rank."""

    def moved(rank: int, direction: int, limit: int) -> int:
        step = round(share * rank if direction > 0 else share * rank / (1 + share))
        return min(max(rank + direction * max(1, step), 1), limit)

    for step_k, step_r in ((1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, -1)):
        k, r = moved(ranks[0], step_k, limits[0]), moved(ranks[1], step_r, limits[1])
        if (k != ranks[0] or not step_k) and (r != ranks[1] or not step_r):
            yield k, r
