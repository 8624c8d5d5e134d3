"""Test covariances by the out-of-sample volatility of their minimum-variance portfolios."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from factorgrid.analysis._inputs import prepared
from factorgrid.analysis._resampling import block_interval, block_length, require_draws
from factorgrid.analysis.risk._attribution import is_schedule, scheduled
from factorgrid.analysis.risk._calibration import well_covered
from factorgrid.analysis.risk._covariance import next_covariance
from factorgrid.analysis.risk._history import History
from factorgrid.analysis.risk._horizon import over_horizon
from factorgrid.analysis.risk._of_fit import as_traded
from factorgrid.analysis.risk._recency import HalfLife
from factorgrid.analysis.risk._rivals import known_and_diagonal, shrinkage_rivals
from factorgrid.analysis.risk._schedule import LEAST_SCORED, Schedule
from factorgrid.analysis.risk._weights import by_series
from factorgrid.data.labelled._sample import Sample
from factorgrid.errors import InputError
from factorgrid.estimation._arrays import moving_sums
from factorgrid.estimation._options import Options
from factorgrid.support._numbers import Array
from factorgrid.support._progress import progress

COLUMNS = [
    *("method", "horizon", "realized", "predicted", "difference", "lower", "upper"),
    *("turnover", "gross_exposure", "window", "step", "refits", "periods", "periods_per_year"),
    *("bias", "qlike"),
]
_METHODS = (
    *("model", "no_factors", "linear", "nonlinear", "nonlinear_correlations", "known_diagonal"),
    "equal",
)


@dataclass(frozen=True, eq=False)
class _Portfolio:
    """Weights (N,), and the variance per period that is predicted for them."""

    weights: Array
    variance: float


def backtest(
    returns: Any,
    factors: Any = None,
    options: Options | None = None,
    window: int | None = None,
    step: int | None = None,
    *,
    half_life: HalfLife = "auto",
    portfolios: Mapping[str, Any] | None = None,
    standardize: bool = True,
    draws: int = 999,
    block: int | None = None,
    seed: int = 0,
) -> pd.DataFrame:
    """Hold each covariance's minimum-variance portfolio for `step` periods, then estimate again.

    Nothing is estimated from later periods, and only series that are live at a refit are bought.
    A step without two such series is left out. Short sales are free, and trading costs nothing.

    Parameters
    ----------
    returns, factors
        As for `MatrixFactorModel`, not standardized; or a panel alone.
    options : Options, optional
        Only ``missing`` matters, which says whether gaps are allowed: the covariance finds its
        own components in each window.
    window, step : int, optional
        The periods behind each covariance, and until the next; by default by the frequency.
    half_life : "auto", float or None
        As for `MatrixFactorFit.covariance`.
    portfolios : dict, optional
        Your own, by name, which get lines with the covariance's prediction. Each has weights as
        for `MatrixFactorFit.risk`, or a table of dates × series, whose last line before a refit is
        held through that step. The weight of a series that is not live stays in cash.
    standardize : bool
        Has no effect, since the covariance follows each series' units.
    draws, block, seed
        Of the block bootstrap.

    Returns
    -------
    DataFrame
        A line for each ``method`` and ``horizon``, with the ``realized`` and ``predicted``
        volatility: yearly if the periods are dates. ``difference`` is the realized volatility
        of ``model``, the factor covariance, less this method's, and its 95% interval is ``lower``
        to ``upper``. ``bias`` is 1 and ``qlike`` 0 for predictions that come true. docs/risk.md
        describes the methods and the other columns.
    """
    sample = prepared(returns, factors, options)[0]
    plan, own = Schedule.of(sample.timeline, window, step), _own_weights(portfolios, sample)
    require_draws(draws)
    history = as_traded(sample)
    refits, later = [], []
    for start in progress(plan.starts, "Backtest"):
        seen = history.during(slice(start - plan.window, start))
        live = sample.trading.live(start - 1).ravel()
        if (held := well_covered(seen) & live).sum() > 1:
            bought = {name: weights[start] * live for name, weights in own.items()}
            refits.append(_portfolios(seen, held, bought, plan.horizons, half_life))
            later.append(sample.returns[start : start + plan.step])
    if (scored := sum(map(len, later))) < LEAST_SCORED:
        raise InputError(
            "A backtest needs two series that trade through a window and still do at its end. "
            f"Only {scored} periods follow such windows, and {LEAST_SCORED} must. Add series, or "
            "shorten the window."
        )

    tables, per_year = [], sample.timeline.periods_per_year
    for horizon in plan.horizons:
        lines = {method: [refit[horizon][method] for refit in refits] for method in refits[0][1]}
        table = _scores(lines, later, horizon, draws, block_length(scored, block, horizon), seed)
        table[["realized", "predicted", "difference", "lower", "upper"]] *= per_year**0.5
        tables.append(table)
    design: dict[str, float] = {"window": plan.window, "step": plan.step, "refits": len(refits)}
    design |= {"periods": scored, "periods_per_year": per_year}
    return sample.table(pd.concat(tables, ignore_index=True).assign(**design)[COLUMNS])


def _own_weights(portfolios: Any, sample: Sample) -> dict[str, Array]:
    """Check the caller's portfolios, and give each its weights in every period: (T, N)."""
    if not isinstance(portfolios, Mapping | None):
        raise InputError('portfolios must be a dict of weights by name, as in {"mine": weights}.')
    present, live, found = sample.present.ravel(), sample.trading.live().ravel(), {}
    for name, weights in (portfolios or {}).items():
        if name in _METHODS or (name in set(sample.series) and np.isscalar(weights)):
            raise InputError(
                f"portfolios has the name {name!r}, which is that of a method or a series. Give "
                'each portfolio a name of its own, as in {"mine": weights}.'
            )
        if is_schedule(weights, sample):
            found[name] = scheduled(weights, sample, sample.timeline).reshape(-1, len(live))
        else:  # an array may follow the covariance, which covers only the live series
            in_order = isinstance(weights, np.ndarray | list) and len(weights) == live.sum()
            chosen, fixed = live if in_order else present, np.zeros(len(live))
            fixed[chosen] = by_series(weights, sample, chosen, f"portfolios[{name!r}]")
            found[name] = np.broadcast_to(fixed, (len(sample.time), len(live)))
        if not found[name].any():
            raise InputError(f"The portfolio {name!r} holds nothing. Check its weights and dates.")
    return found


def _portfolios(
    history: History,
    held: np.ndarray,
    own: dict[str, Array],
    horizons: tuple[int, ...],
    half_life: HalfLife,
) -> dict[int, dict[str, _Portfolio]]:
    """Form every method's portfolio of the `held` series for each horizon, from one window."""
    fixed = {"equal": held / held.sum(), **own}

    def minimum_variance(solved: Array) -> _Portfolio:
        weights = np.zeros(len(held))
        weights[held] = solved / solved.sum()
        return _Portfolio(weights, 1 / float(solved.sum()))

    ones = np.ones(held.sum())
    unstructured = next_covariance(history.without_factors(), half_life, components=False)
    rivals = {"no_factors": unstructured.of(held).solve(ones)} | shrinkage_rivals(history, held)
    if history.factors.size:
        rivals["known_diagonal"] = known_and_diagonal(history).of(held).solve(ones)
    form, found = next_covariance(history, half_life), {}
    for horizon in horizons:
        model = over_horizon(form, history, horizon).times(1 / horizon)
        found[horizon] = {
            "model": minimum_variance(model.of(held).solve(ones)),
            **{method: minimum_variance(solved) for method, solved in rivals.items()},
            **{name: _Portfolio(w, float(w @ model.multiply(w))) for name, w in fixed.items()},
        }
    return found


def _scores(
    held: dict[str, list[_Portfolio]],
    later: list[Array],
    horizon: int,
    draws: int,
    block: int,
    seed: int,
) -> pd.DataFrame:
    """Score each method's portfolios on the returns that followed them; the model's come first."""
    weights = np.array([[each.weights for each in line] for line in held.values()])
    variances = np.array([[each.variance for each in line] for line in held.values()])
    earned = np.concatenate(
        [
            np.nan_to_num(returns.reshape(len(returns), -1)) @ weights[:, refit].T
            for refit, returns in enumerate(later)
        ]
    )
    squares = moving_sums(earned - earned.mean(axis=0), horizon) ** 2 / horizon
    realized = np.sqrt(squares.mean(axis=0))

    def differences(days: np.ndarray) -> Array:
        volatilities: Array = np.sqrt(squares[days].mean(axis=0))
        return volatilities[:1] - volatilities

    lower, upper = block_interval(differences, len(squares), draws, block, seed)
    trades = np.abs(np.diff(weights, axis=1)).sum(axis=2)
    # A sum over several periods belongs to the refit in which it starts.
    refit = np.repeat(np.arange(len(later)), [len(run) for run in later])[: len(squares)]
    invested = np.where(variances > 0, variances, np.nan)
    standardized = pd.DataFrame(squares / invested.T[refit])
    ratios = standardized.groupby(refit).transform("mean").clip(np.finfo(float).eps)
    table = {
        "method": list(held),
        "horizon": horizon,
        "realized": realized,
        "predicted": np.sqrt(np.average(variances, axis=1, weights=[len(run) for run in later])),
        "difference": realized[0] - realized,
        "lower": lower,
        "upper": upper,
        "turnover": trades.mean(axis=1) if trades.size else np.nan,
        "gross_exposure": np.abs(weights).sum(axis=2).mean(axis=1),
        "bias": np.sqrt(standardized.mean()),
        "qlike": (ratios - np.log(ratios) - 1).mean(),
    }
    return pd.DataFrame(table)
