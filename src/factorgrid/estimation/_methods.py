"""The table of estimators, and the one entry point that checks and runs them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from factorgrid.errors import InputError
from factorgrid.estimation._estimate import Estimate
from factorgrid.estimation._fit_incomplete import Estimator, estimate_with_gaps, observed_intercepts
from factorgrid.estimation._likelihood.fit import likelihood
from factorgrid.estimation._moments import (
    InnerAutocovariance,
    Moment,
    OuterAutocovariance,
    SecondMoment,
)
from factorgrid.estimation._options import Options, Ranks, largest_ranks
from factorgrid.estimation._pairwise import PairwiseFits
from factorgrid.estimation._restrictions import Reduction, free_rows, is_restricted
from factorgrid.estimation._spectrum import is_large
from factorgrid.estimation._two_step import Refinement, projected_grid, two_step
from factorgrid.estimation._whitened import whitened
from factorgrid.support._memory import require_memory
from factorgrid.support._numbers import Array

Fitter = Callable[[Ranks | None], Estimate]


@dataclass(frozen=True)
class Method:
    """An estimator.

    Attributes
    ----------
    description : str
    run : callable
        From complete returns (T, p, q), factors (T, m, q) and `Options` to an `Estimate`.
    lagged : bool
        Whether it uses autocovariances, and so ``options.lags``.
    nested : bool
        Whether the fit at lower ranks is the leading part of the fit at higher ones. Such a
        method does not iterate.
    costly : bool
        Whether it is too slow to be run as a rival in every study.
    self_contained : bool
        Whether `run` itself handles gaps, an A for each column and row groups.
    """

    description: str
    run: Estimator
    lagged: bool = False
    nested: bool = False
    costly: bool = False
    self_contained: bool = False


def _two_step(kind: type[Moment], refinement: Refinement = "none") -> Estimator:
    """Make the estimator that takes its loadings from this kind of moment."""

    def run(returns: Array, factors: Array, options: Options) -> Estimate:
        # `method_of` allows `iterate` for the method "projected" alone.
        chosen = "iterated" if options.iterate else refinement
        return two_step(returns, factors, options, kind.of(options), chosen)

    return run


METHODS = {
    "autocov": Method(
        "lagged autocovariances (Hui, Zhang and Huang)",
        _two_step(OuterAutocovariance),
        lagged=True,
        nested=True,
    ),
    "whitened": Method("iterated autocovariances of whitened data", whitened, lagged=True),
    "itopup": Method("iterated TOPUP", _two_step(OuterAutocovariance, "iterated"), lagged=True),
    "tipup": Method("TIPUP", _two_step(InnerAutocovariance), lagged=True, nested=True),
    "itipup": Method("iterated TIPUP", _two_step(InnerAutocovariance, "iterated"), lagged=True),
    "alpha_pca": Method("alpha-PCA", _two_step(SecondMoment), nested=True),
    "projected": Method("projected estimation", _two_step(SecondMoment, "once")),
    "huber": Method("Huber-weighted projection", _two_step(SecondMoment, "robust")),
    "likelihood": Method("quasi-maximum likelihood", likelihood, costly=True, self_contained=True),
}


def estimate(returns: Array, factors: Array | None, options: Options) -> Estimate:
    """Fit ``Y_t = A X_t + R F_t C' + E_t`` to plain arrays.

    Parameters
    ----------
    returns : ndarray of shape (T, p, q)
    factors : ndarray of shape (T, m, q), or None
    options : Options

    Returns
    -------
    Estimate
    """
    factors = check_fit(returns, factors, options)
    if options.ranks is None and options.validate:
        raise InputError('ranks="validate" needs periods to score. Use MatrixFactorModel.fit.')
    return fitter(returns, factors, options)(options.ranks)


def fitter(returns: Array, factors: Array, options: Options) -> Fitter:
    """Do the work that does not depend on the ranks, and return a function that fits at any."""
    method = method_of(options)
    if options.missing == "pairwise" and not method.self_contained and _has_gaps(returns, options):
        return PairwiseFits(returns, factors, options, _complete)
    if options.intercept:
        constants = observed_intercepts(returns, factors, options)
        rest = fitter(returns - constants, factors, replace(options, intercept=False))
        return lambda ranks: _with_intercepts(rest(ranks), constants)
    if method.self_contained:
        return lambda ranks: method.run(returns, factors, replace(options, ranks=ranks))
    if not _has_gaps(returns, options):
        return lambda ranks: _complete(returns, factors, replace(options, ranks=ranks))
    return lambda ranks: estimate_with_gaps(
        returns, factors, replace(options, ranks=ranks), _complete
    )


def estimate_grid(
    returns: Array, factors: Array | None, options: Options, grid: Sequence[Ranks]
) -> list[Estimate]:
    """Fit every pair of ranks in `grid`, sharing the decompositions where the method allows."""
    options = replace(options, ranks=largest_ranks(grid))
    if not shares_work(returns, options):
        for ranks in grid:
            factors = check_fit(returns, factors, replace(options, ranks=ranks))
        assert factors is not None
        return list(map(fitter(returns, factors, options), grid))
    if method_of(options).nested:
        full = estimate(returns, factors, options)
        return [full.truncated(ranks) for ranks in grid]
    factors = check_fit(returns, factors, options)
    if options.intercept:
        constants = observed_intercepts(returns, factors, options)
        fits = estimate_grid(returns - constants, factors, replace(options, intercept=False), grid)
        return [_with_intercepts(fit, constants) for fit in fits]
    if not is_restricted(options, factors):
        return projected_grid(returns, factors, options, grid)
    reduced = Reduction(returns, factors, options)
    pure = projected_grid(reduced.series, factors[:, :0], options, grid)
    return [reduced.restore(each) for each in pure]


def shares_work(returns: Array, options: Options) -> bool:
    """Say whether a whole grid of ranks costs little more than one fit."""
    projected_once = options.method == "projected" and not options.iterate
    return (method_of(options).nested or projected_once) and not _has_gaps(returns, options)


def _with_intercepts(fit: Estimate, constants: Array) -> Estimate:
    if (model := fit.likelihood) is not None:
        fit = fit.replace(likelihood=replace(model, parameters=model.parameters + constants.size))
    return fit.replace(intercepts=constants)


def _has_gaps(returns: Array, options: Options) -> bool:
    return options.allows_gaps and bool(np.isnan(returns).any())


def _complete(returns: Array, factors: Array, options: Options) -> Estimate:
    """Run the method on data without gaps."""
    run = METHODS[options.method].run
    if not is_restricted(options, factors):
        return run(returns, factors, options)
    reduced = Reduction(returns, factors, options)
    return reduced.restore(run(reduced.series, factors[:, :0], options))


def check_fit(returns: Array, factors: Array | None, options: Options) -> Array:
    """Refuse a fit that the sizes or the memory rule out; return the factors as an array."""
    check_sizes(returns.shape, options)
    shape = " × ".join(map(str, returns.shape))
    require_memory(working_memory(returns, options.leading_only), f"A fit to {shape} data")
    return returns[:, :0] if factors is None else factors


def method_of(options: Options) -> Method:
    """Look up the method, and refuse settings that it would silently ignore."""
    if not isinstance(options.method, str) or options.method not in METHODS:
        raise InputError(f"Unknown method {options.method!r}. Choose from {', '.join(METHODS)}.")
    for setting, owner in (("alpha", "alpha_pca"), ("iterate", "projected")):
        if getattr(options, setting) and options.method != owner:
            raise InputError(
                f"{setting} belongs to method {owner!r}, not {options.method!r}. "
                "Leave it out or change the method."
            )
    return METHODS[options.method]


def working_memory(returns: Array, leading_only: int | None = None) -> float:
    """Estimate the bytes that a fit needs beyond its input."""
    periods, *sides = returns.shape
    # A side's matrix, LAPACK's copies and workspace; or the kernel in their place.
    squares = sum(2 * periods**2 if is_large(n, periods, leading_only) else 5 * n**2 for n in sides)
    return 1.3 * returns.nbytes + 8 * squares


def check_sizes(shape: tuple[int, ...], options: Options) -> None:
    """Refuse ranks and lags that returns of this shape cannot support."""
    method = method_of(options)
    periods, rows, columns = shape[0], free_rows(options, shape[1]), shape[2]
    lags = options.lags if method.lagged else 0
    if periods < lags + 2:
        raise InputError(
            f"{periods} periods are too few: at least {lags + 2} are needed"
            + (f" for lags={lags}. Widen the sample or use fewer lags." if lags else ".")
        )
    if options.ranks is None:
        return
    k, r = options.ranks
    if k > rows or r > columns:
        noun = "rows" if options.row_groups is None else "groups of rows"
        raise InputError(
            f"ranks={options.ranks} is impossible for {rows} {noun} and {columns} columns. "
            f"Use at most ({rows}, {columns})."
        )
    usable = periods - 1 if lags else periods
    seen_columns, seen_rows = (columns, rows) if method.nested else (r, k)
    if k > usable * seen_columns or r > usable * seen_rows:
        raise InputError(
            f"{periods} periods are too few to identify ranks={options.ranks}. "
            "Widen the sample or lower the ranks."
        )
