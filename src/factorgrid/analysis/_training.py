"""Standardize on some periods, fit to them, and score others: the one path that does so."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from factorgrid.analysis import _rank_search as search
from factorgrid.analysis._own_market import OwnMarket, own_markets
from factorgrid.analysis._rank_search import Scorer, Scores, best_ranks
from factorgrid.analysis._scores import RSquared, left_out_sums, score, variation
from factorgrid.data._standardization import Scaling, winsorize
from factorgrid.errors import ConvergenceWarning, InputError
from factorgrid.estimation._estimate import Estimate
from factorgrid.estimation._fit_incomplete import require_observations
from factorgrid.estimation._methods import estimate, estimate_grid, fitter, method_of, shares_work
from factorgrid.estimation._options import Options, Ranks, largest_ranks
from factorgrid.estimation._regression import CollinearFactorsError, least_squares
from factorgrid.estimation._restrictions import free_rows
from factorgrid.support._numbers import Array, least_observations
from factorgrid.support._warnings import silenced

VALIDATION_SHARE = 0.2

_FEWEST_PERIODS = 10  # for a validation
# A candidate only has to be accurate against the sampling error of its score.
_ROUGH_TOLERANCE, _ROUGH_SWEEPS = 1e-3, 20
_SINGLE_PRECISION = 2e5  # returns; see `suits_single_precision`
_NEARLY_ALL = 0.99  # above this R², a factor that float32 rounds away could still matter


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
        Whether a strict fit accepts a row or column that has no return at all.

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
        both = _mask_untrained(returns, self.periods), factors
        self.returns, self.factors = self.scaling.apply(*both) if self.scaling else both

    @cached_property
    def pure(self) -> "Training":
        """The same returns and periods, without the known factors."""
        pure = Training(self.returns, self.factors[:, :0], self.periods, standardize=False)
        pure.given = self.given[0], self.given[1][:, :0]
        pure.scaling = self.scaling and self.scaling.without_factors()
        return pure

    @cached_property
    def own_markets(self) -> list[OwnMarket]:
        """The known factors that are the mean of the returns, on the `scored` periods."""
        return own_markets(self.given, *self.scored_data, self.scaling)

    @property
    def scored_data(self) -> tuple[Array, Array]:
        """The returns and the factors of the `scored` periods."""
        return self.returns[self.scored], self.factors[self.scored]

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
        if strict:
            returns = self._checked_returns(options)
        else:
            returns = self._usable_returns(options, [options.ranks])
        fit = estimate(returns, self.factors[: self.periods], options)
        return fit.replace(searched_ranks=searched) if searched else fit

    def refit(self, options: Options, *, strict: bool = False) -> Estimate:
        """Like `fit`, but faster on many rows: only the leading eigenvalues may be computed."""
        return self.fit(leading_only(options, [options.ranks]), strict=strict)

    def fit_grid(self, options: Options, grid: Sequence[Ranks | None]) -> list[Estimate]:
        """Fit every entry of `grid`, in which None stands for ranks chosen from the data."""
        seen = self._usable_returns(options, grid), self.factors[: self.periods]
        return fill_grid(
            grid,
            lambda given: estimate_grid(*seen, options, given),
            lambda: self.fit(replace(options, ranks=None)),
        )

    def score(self, fit: Estimate) -> RSquared:
        """Score a fit on the `scored` periods."""
        return score(fit, *self.scored_data, self.own_markets)

    def rank_scores(self, options: Options) -> Scores:
        """Return the left-out R² of every pair of ranks that was tried, (0, 0) among them.

        The first four fifths of the training periods are fitted, and the last fifth is scored.
        Where one decomposition serves all ranks, a whole grid is tried. Otherwise a local search
        starts from the best ranks of `projected`, or for the quick pairwise fits from (1, 1).
        """
        inner, has_gaps = self._validation, bool(np.isnan(self.given[0]).any())
        sizes = free_rows(options, inner.returns.shape[1]), inner.returns.shape[2]
        k, r = np.minimum(np.minimum(sizes, options.max_ranks or sizes), inner.periods // 2)
        if inner.own_markets:  # residuals sum to zero, and high ranks would exploit that
            k = min(k, max(sizes[0] // 2, 1))
        limits = int(k), int(r)
        if not has_gaps and shares_work(inner.returns, options):
            return search.full_grid(inner._scorer(options), limits, options.max_ranks)
        tol, sweeps = max(options.tol, _ROUGH_TOLERANCE), min(options.max_iter, _ROUGH_SWEEPS)
        rough = replace(options, tol=tol, max_iter=sweeps)
        with silenced(ConvergenceWarning):
            if has_gaps and options.missing == "pairwise" and not method_of(options).costly:
                seen = inner._usable_returns(rough, [None]), inner.factors[: inner.periods]
                fit = fitter(*seen, rough)
                return search.pattern(lambda grid: inner._left_out_r2([*map(fit, grid)]), limits)
            filled = np.nan_to_num(inner.returns)
            complete = Training(filled, inner.factors, inner.periods, standardize=False)
            quick = complete._scorer(replace(options, method="projected", alpha=0.0, iterate=False))
            start = best_ranks(search.full_grid(quick, limits, options.max_ranks))
            return search.hill_climb(inner._scorer(rough), limits, start)

    @cached_property
    def _validation(self) -> "Training":
        """The training periods alone, split for validation, and winsorized against outliers."""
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
            # This raises the usual error if the factors are collinear on all the periods too.
            least_squares(self.given[0][:, :1], self.factors[: self.periods])
            raise InputError(
                f"Validation fits only the first {split} of {self.periods} periods, and there "
                f"the known factors at positions {error.positions} are constant or collinear. "
                "Leave them out, or give the ranks."
            ) from None
        return inner

    def _scorer(self, options: Options) -> Scorer:
        def in_double(grid: list[Ranks]) -> Scores:
            return self._left_out_r2(self.fit_grid(options, grid))

        # These scores are reported and compared closely, so only a far larger search is rounded.
        large = suits_single_precision(self.returns.size / 10)
        if not (large and self.scaling and shares_work(self.returns, options)):
            return in_double
        y, x = (v[: self.periods].astype(np.float32) for v in (self.returns, self.factors))
        single = Training(y, x, standardize=False)

        def in_single(grid: list[Ranks]) -> Scores:
            scores = self._left_out_r2(single.fit_grid(options, grid))
            return in_double(grid) if max(scores.values()) > _NEARLY_ALL else scores

        return in_single

    def _left_out_r2(self, fits: Sequence[Estimate]) -> Scores:
        returns, factors = self.scored_data
        unit = float(np.nanmax(np.abs(returns))) or 1.0
        total = variation(returns, unit)[0].sum()
        sums = left_out_sums(fits, returns, factors, unit, self.own_markets)
        return {fit.ranks: float(1 - sums[fit.ranks] / total) for fit in fits}

    def _checked_returns(self, options: Options) -> Array:
        """Return the training returns, refusing a row or column that is too short to fit."""
        seen = self.returns[: self.periods]
        if self._allow_empty:
            absent = np.isnan(np.fmax.reduce(seen))
            if (empty := absent.all(axis=1, keepdims=True) | absent.all(axis=0)).any():
                seen = np.where(empty, 0, seen)
        if options.missing == "pairwise":  # the other ways with gaps make this check themselves
            require_observations(np.isnan(seen), self.factors.shape[1] + options.intercept, (0, 0))
        return seen

    def _usable_returns(self, options: Options, grid: Sequence[Ranks | None]) -> Array:
        """Return the training returns, with zeros in the rows and columns that are too short."""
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
        too_short = rows[:, None] | columns
        if self.scaling and options.missing == "pairwise" and suits_single_precision(seen.size):
            seen = seen.astype(np.float32, copy=False)
        return np.where(too_short, 0, seen) if too_short.any() else seen


def _mask_untrained(returns: Array, periods: int) -> Array:
    """Set to NaN the series with no return in the first `periods`, which a fit cannot predict."""
    if periods == len(returns) or not np.isnan(returns[0]).any():
        return returns
    untrained = np.isnan(np.fmax.reduce(returns[:periods]))
    nothing_left = np.isnan(returns[periods:, ~untrained]).all()
    return returns if nothing_left or not untrained.any() else np.where(untrained, np.nan, returns)


def leading_only(options: Options, grid: Sequence[Ranks | None]) -> Options:
    """Let fits at these ranks compute only their loadings, unless ranks or gaps are estimated."""
    if None in grid or options.allows_gaps:
        return options
    return replace(options, leading_only=max(max(ranks) for ranks in grid if ranks))


def suits_single_precision(count: float) -> bool:
    """Say whether a rough fit to so many returns is worth making in float32, at half the time."""
    return count > _SINGLE_PRECISION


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
