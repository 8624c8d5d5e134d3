"""The choice between starting values, and between ranks, by penalized likelihood."""

from factorgrid.estimation._likelihood.ascent import Ascent, ascend
from factorgrid.estimation._likelihood.coefficients import with_better_coefficients
from factorgrid.estimation._likelihood.parameters import Parameters
from factorgrid.estimation._likelihood.posterior import Posterior
from factorgrid.estimation._likelihood.problem import Problem
from factorgrid.estimation._likelihood.starts import (
    LOADING_PENALTY,
    Loadings,
    neighbours,
    quick_loadings,
    start,
)
from factorgrid.estimation._options import Ranks, largest_ranks

# A candidate only has to be accurate against the gap to its rivals.
_ROUGH, _FINE = (1e-2, 6), (1e-3, 20)  # the tolerance, and the most sweeps
_CLOSE = 15  # fits within so much penalized log-likelihood of the best are refined
_PERIODS_PER_FACTOR = 4
_RANK_PENALTY = 3  # about one standard deviation of what a needless factor gains in a small model


class Search:
    """Rough fits to one problem, compared by their log-likelihood less a penalty on their size."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    def at(self, ranks: Ranks) -> Ascent:
        """Return the better start at the given ranks."""
        white = self.problem.white_noise
        if ranks == (0, 0):
            return self._rough_fit((white.row_loadings, white.column_loadings))
        return self._better_start(ranks)

    def hill_climb(self) -> tuple[Ascent, Ranks]:
        """Step to better ranks while there are any; return the best fit and the largest tried."""
        problem = self.problem
        limits = tuple(map(min, problem.sizes, problem.options.max_ranks or problem.sizes))
        most = max(1, len(problem.series) // _PERIODS_PER_FACTOR)
        best = self._better_start(None)
        # What least squares gets wrong about A would pass for further factors.
        moved = with_better_coefficients(problem, best)
        problem = self.problem = moved.problem
        best = ascend(problem, Ascent(best.model, moved.loglike), *_ROUGH)
        tried = {best.model.ranks}
        while True:
            rivals = []
            for loadings in neighbours(Posterior(problem, best.model)):
                k, r = (side.shape[1] for side in loadings)
                smaller = k * r < len(best.model.transition)
                possible = (
                    1 <= k <= limits[0] and 1 <= r <= limits[1] and (k * r <= most or smaller)
                )
                if possible and (k, r) not in tried:
                    tried.add((k, r))
                    rivals.append(self._rough_fit(loadings, best.model))
            before, best = best.model.ranks, self._best([best, *rivals])
            if best.model.ranks == before:
                return self._best([self.at((0, 0)), best]), largest_ranks(tried)

    def _better_start(self, ranks: Ranks | None) -> Ascent:
        """Keep the start from lagged covariances, unless the other is better by more than chance.

        The two may differ only in which direction is a factor and which a shock. Their scores then
        differ at random, by about the square root of the number of the shocks' loadings.
        """
        lagged, same_day = map(self._rough_fit, quick_loadings(self.problem, ranks))
        chance = 2 * min(lagged.model.shocks.size, same_day.model.shocks.size) ** 0.5
        return same_day if self._penalized(same_day) > self._penalized(lagged) + chance else lagged

    def _best(self, fits: list[Ascent]) -> Ascent:
        """Return the fit of highest penalized likelihood, after refining any close rivals."""
        top = max(map(self._penalized, fits))
        close = [fit for fit in fits if self._penalized(fit) >= top - _CLOSE]
        if len(close) > 1:
            close = [ascend(self.problem, fit, *_FINE) for fit in close]
        return max(close, key=self._penalized)

    def _rough_fit(self, loadings: Loadings, near: Parameters | None = None) -> Ascent:
        return ascend(self.problem, Ascent(start(self.problem, loadings, near)), *_ROUGH)

    def _penalized(self, fit: Ascent) -> float:
        # AIC, with an extra penalty on factors but not shocks, so that a tie goes to the noise.
        ranks = fit.model.ranks
        penalty = (LOADING_PENALTY - 1) * self.problem.loading_count(ranks)
        penalty += _RANK_PENALTY * sum(ranks)
        return fit.loglike - self.problem.parameter_count(fit.model) - penalty
