"""Standardize on some periods, fit to them, and score others: the one path that does so."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import cached_property

import numpy as np

from factorgrid.analysis._own_market import OwnMarket, own_markets
from factorgrid.analysis._rank_search import Scorer, Scores, best_ranks, climb, stride, whole_grid
from factorgrid.analysis._scores import RSquared, left_out_sums, score, variation
from factorgrid.data._standardization import Scaling, winsorize
from factorgrid.errors import ConvergenceWarning, InputError
from factorgrid.estimation._estimate import Estimate
from factorgrid.estimation._fit_incomplete import require_observations
from factorgrid.estimation._methods import estimate, estimate_grid, fitter, method_of, shares_work
from factorgrid.estimation._options import Options, Ranks, largest_ranks
from factorgrid.estimation._regression import CollinearFactorsError, least_squares
from factorgrid.estimation._restrictions import free_rows
from factorgrid.estimation._spectrum import leading_only
from factorgrid.support._numbers import Array, least_observations
from factorgrid.support._warnings import silenced

VALIDATION_SHARE = 0.2

_FEWEST_PERIODS = 10  # for a validation
# A candidate only has to be accurate against the sampling error of its score.
_ROUGH_TOLERANCE, _ROUGH_SWEEPS = 1e-3, 20
# Beyond so many returns, rough fits are made in single precision, which is twice as quick. The
# sweeps of a pairwise fit stop long before it shows.
_SINGLE_PRECISION, _SINGLE_PRECISION_PAIRWISE = 2e6, 2e5
_NEARLY_ALL = 0.99  # beyond this R², a factor that single precision drowns could still matter


class Training:
    """The first periods of a sample, from which alone every mean, s.d. and parameter comes.

    Parameters
    ----------
    returns, factors : ndarray of shape (T, p, q) and (T, m, q)
        In their own units. m may be 0.
    periods : int, optional
        How many periods to train on; by default all.
    standardize : bool
        False leaves the data as they are.
    allow_empty : bool
        Whether a row or column without any return is so on purpose, and passes a strict fit.

    Attributes
    ----------
    returns, factors : ndarray
        All T periods, in the units of the training periods.
    scaling : Scaling or None
    scored : slice
        The periods after the training ones, or all if there are none.
    """

    returns: Array
    factors: Array

    def __init__(
        self,
        returns: Array,
        factors: Array,
        periods: int | None = None,
        *,
        standardize: bool = True,
        allow_empty: bool = False,
    ) -> None:
        self._allow_empty = allow_empty
        self.periods = len(returns) if periods is None else periods
        self.scored = slice(self.periods if self.periods < len(returns) else 0, None)
        self.given = returns[: self.periods], factors[: self.periods]
        self.scaling = Scaling.of(*self.given) if standardize else None
        both = _without_untrained(returns, self.periods), factors
        self.returns, self.factors = self.scaling.apply(*both) if self.scaling else both

    @cached_property
    def pure(self) -> "Training":
        """The same returns and periods, without the known factors."""
        twin = Training(self.returns, self.factors[:, :0], self.periods, standardize=False)
        twin.given = self.given[0], self.given[1][:, :0]
        twin.scaling = self.scaling and replace(
            self.scaling,
            factors_mean=self.scaling.factors_mean[:0],
            factors_sd=self.scaling.factors_sd[:0],
        )
        return twin

    @cached_property
    def own_markets(self) -> list[OwnMarket]:
        """The known factors that are the mean of the returns, on the `scored` periods."""
        y, x = self.returns[self.scored], self.factors[self.scored]
        return own_markets(self.given, y, x, self.scaling)

    def fit(self, options: Options, *, strict: bool = False) -> Estimate:
        """Fit the training periods, choosing the ranks by validation if `options` ask for it.

        A row or column that has barely begun trading gets no coefficients and no loadings. With
        `strict` it is refused instead.
        """
        searched = None
        if options.ranks is None and options.validate:
            scores = self.rank_scores(options)
            searched = largest_ranks(scores)
            options = replace(options, ranks=best_ranks(scores))
        returns = self._vetted(options) if strict else self._listed(options, [options.ranks])
        fit = estimate(returns, self.factors[: self.periods], options)
        return fit.replace(searched_ranks=searched) if searched else fit

    def refit(self, options: Options, *, strict: bool = False) -> Estimate:
        """Give the same sooner, for a caller who reads no eigenvalues: they may be incomplete."""
        with refitting(options, [options.ranks]):
            return self.fit(options, strict=strict)

    def fit_grid(self, options: Options, grid: Sequence[Ranks | None]) -> list[Estimate]:
        """Fit every entry of `grid`, in which None stands for ranks chosen from the data."""
        seen = self._listed(options, grid), self.factors[: self.periods]
        return fill_grid(
            grid,
            lambda given: estimate_grid(*seen, options, given),
            lambda: self.fit(replace(options, ranks=None)),
        )

    def score(self, fit: Estimate) -> RSquared:
        """Score a fit on the `scored` periods."""
        return score(fit, self.returns[self.scored], self.factors[self.scored], self.own_markets)

    def rank_scores(self, options: Options) -> Scores:
        """Return the left-out R² of every pair of ranks that was tried, (0, 0) among them.

        The first four fifths of the training periods are fitted, and the last fifth is scored.
        Where one decomposition serves all ranks, a whole grid is tried. Otherwise the search climbs
        from the best ranks of `projected`. Pairwise fits are quick enough to start from (1, 1).
        """
        inner, has_gaps = self._validation, bool(np.isnan(self.given[0]).any())
        sizes = free_rows(options, inner.returns.shape[1]), inner.returns.shape[2]
        k, r = np.minimum(np.minimum(sizes, options.max_ranks or sizes), inner.periods // 2)
        if inner.own_markets:  # the residuals sum to zero, which the highest ranks only restate
            k = min(k, max(sizes[0] // 2, 1))
        limits = int(k), int(r)
        if not has_gaps and shares_work(inner.returns, options):
            return whole_grid(inner._scorer(options), limits, options.max_ranks)
        tol, sweeps = max(options.tol, _ROUGH_TOLERANCE), min(options.max_iter, _ROUGH_SWEEPS)
        rough = replace(options, tol=tol, max_iter=sweeps)
        with silenced(ConvergenceWarning):
            if has_gaps and options.missing == "pairwise" and not method_of(options).costly:
                fit = fitter(inner._listed(rough, [None]), inner.factors[: inner.periods], rough)
                return stride(lambda grid: inner._left_out(list(map(fit, grid))), limits)
            filled = np.nan_to_num(inner.returns)
            complete = Training(filled, inner.factors, inner.periods, standardize=False)
            quick = complete._scorer(replace(options, method="projected", alpha=0.0, iterate=False))
            start = best_ranks(whole_grid(quick, limits, options.max_ranks))
            return climb(inner._scorer(rough), limits, start)

    @cached_property
    def _validation(self) -> "Training":
        """The training periods alone, split again and winsorized: no outlier is to pick a model."""
        if self.periods < _FEWEST_PERIODS:
            raise InputError(
                f"{self.periods} periods are too few to validate a model: at least "
                f"{_FEWEST_PERIODS} are needed. Widen the sample, or give the ranks."
            )
        split = self.periods - round(VALIDATION_SHARE * self.periods)
        returns, factors = winsorize(self.given[0], split), self.given[1]
        inner = Training(returns, factors, split, standardize=self.scaling is not None)
        try:
            least_squares(inner.returns[:split, :1], inner.factors[:split])
        except CollinearFactorsError as error:
            # A fault of all the periods is reported as such.
            least_squares(self.given[0][:, :1], self.factors[: self.periods])
            raise InputError(
                f"Validation fits only the first {split} of {self.periods} periods, and there "
                f"the known factors at positions {error.positions} are constant or collinear. "
                "Leave them out, or give the ranks."
            ) from None
        return inner

    def _scorer(self, options: Options) -> Scorer:
        def exact(grid: list[Ranks]) -> Scores:
            return self._left_out(self.fit_grid(options, grid))

        large = self.returns.size > _SINGLE_PRECISION
        if not (large and self.scaling and shares_work(self.returns, options)):
            return exact
        y, x = (v[: self.periods].astype(np.float32) for v in (self.returns, self.factors))
        single = Training(y, x, standardize=False)

        def rounded(grid: list[Ranks]) -> Scores:
            scores = self._left_out(single.fit_grid(options, grid))
            return exact(grid) if max(scores.values()) > _NEARLY_ALL else scores

        return rounded

    def _left_out(self, fits: Sequence[Estimate]) -> Scores:
        returns, factors = self.returns[self.scored], self.factors[self.scored]
        unit = float(np.nanmax(np.abs(returns))) or 1.0
        total = variation(returns, unit)[0].sum()
        sums = left_out_sums(fits, returns, factors, unit, self.own_markets)
        return {fit.ranks: float(1 - sums[fit.ranks] / total) for fit in fits}

    def _vetted(self, options: Options) -> Array:
        """Return the training returns, refusing a row or column that is too short to fit."""
        seen = self.returns[: self.periods]
        if self._allow_empty:
            absent = np.isnan(np.fmax.reduce(seen))
            if (empty := absent.all(axis=1, keepdims=True) | absent.all(axis=0)).any():
                seen = np.where(empty, 0, seen)
        if options.missing == "pairwise":  # which by itself takes any gaps
            require_observations(np.isnan(seen), self.factors.shape[1] + options.intercept, (0, 0))
        return seen

    def _listed(self, options: Options, grid: Sequence[Ranks | None]) -> Array:
        """Return the training returns, with zeros in the rows and columns that are too new."""
        seen = self.returns[: self.periods]
        if not options.allows_gaps:
            return seen
        counts = np.sum(~np.isnan(seen), axis=0)
        # Pairwise loadings shrink with few returns, so their number sets no limit on the ranks.
        k, r = largest_ranks(
            [ranks if ranks and options.missing == "impute" else (1, 1) for ranks in grid]
        )
        least = least_observations(counts)
        if options.intercept and (short := (counts > 0) & (counts < least)).any():
            seen, counts = np.where(short, np.nan, seen), counts * ~short  # too few for a mean
        rows = counts.sum(axis=1) < max(least, self.factors.shape[1] + k + 1)
        columns = counts.sum(axis=0) < max(least, r + 1)
        unlisted = rows[:, None] | columns
        if (
            self.scaling
            and options.missing == "pairwise"
            and seen.size > _SINGLE_PRECISION_PAIRWISE
        ):
            seen = seen.astype(np.float32, copy=False)
        return np.where(unlisted, 0, seen) if unlisted.any() else seen


def _without_untrained(returns: Array, periods: int) -> Array:
    """Blank the series with no return in the first `periods`, of which a fit knows nothing."""
    if periods == len(returns) or not np.isnan(returns[0]).any():
        return returns
    untrained = np.isnan(np.fmax.reduce(returns[:periods]))
    nothing_left = np.isnan(returns[periods:, ~untrained]).all()
    return returns if nothing_left or not untrained.any() else np.where(untrained, np.nan, returns)


def refitting(options: Options, grid: Sequence[Ranks | None]) -> AbstractContextManager[None]:
    """Let fits at these ranks seek their loadings alone, if no rank or gap is to be estimated."""
    wanted = max(np.inf if ranks is None or options.allows_gaps else max(ranks) for ranks in grid)
    return leading_only(wanted)


def fill_grid(
    grid: Sequence[Ranks | None],
    fit_given: Callable[[list[Ranks]], list[Estimate]],
    fit_chosen: Callable[[], Estimate],
) -> list[Estimate]:
    """Fit all of a grid's given ranks together, and its None by itself."""
    given = [ranks for ranks in grid if ranks is not None]
    fits = iter(fit_given(given) if given else ())
    return [fit_chosen() if ranks is None else next(fits) for ranks in grid]


def training_periods(periods: int, holdout: float) -> int:
    """Return how many periods come before the hold-out, the last ``round(holdout * T)``."""
    held = round(holdout * periods)
    if not 2 <= held <= periods - 3:
        raise InputError(
            f"A hold-out of {holdout:g} leaves {held} of {periods} periods to score and "
            f"{periods - held} to fit. Change evaluation.holdout or widen the window."
        )
    return periods - held


def in_and_out_of_sample(returns: Array, factors: Array, holdout: float) -> dict[str, Training]:
    """Train on all periods ("in_sample") and, unless `holdout` is 0, on those before "holdout"."""
    trainings = {"in_sample": Training(returns, factors)}
    if holdout:
        trainings["holdout"] = Training(returns, factors, training_periods(len(returns), holdout))
    return trainings
