"""Test covariances by the volatility that their minimum-variance portfolios go on to have."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from factorgrid.analysis._inputs import prepared
from factorgrid.analysis._resampling import block_length, require_draws, resampled_days
from factorgrid.analysis.risk._calibration import well_covered
from factorgrid.analysis.risk._covariance import HALF_LIFE, next_covariance
from factorgrid.analysis.risk._history import History
from factorgrid.analysis.risk._horizon import over_horizon, overlapping_sums
from factorgrid.analysis.risk._rivals import known_and_diagonal, shrinkage_rivals
from factorgrid.analysis.risk._schedule import Schedule
from factorgrid.errors import InputError
from factorgrid.estimation._options import Options
from factorgrid.support._numbers import Array
from factorgrid.support._progress import progress

COLUMNS = [
    *("method", "horizon", "realized", "predicted", "difference", "lower", "upper"),
    *("turnover", "gross_exposure", "window", "step", "refits", "periods", "periods_per_year"),
    *("bias", "qlike"),
]


@dataclass(frozen=True, eq=False)
class _Portfolio:
    """Weights (N,) that add up to 1, and the variance per period that is predicted for them."""

    weights: Array
    variance: float


def backtest(
    returns: Any,
    factors: Any = None,
    options: Options | None = None,
    window: int | None = None,
    step: int | None = None,
    *,
    half_life: float | None = HALF_LIFE,
    standardize: bool = True,
    draws: int = 999,
    block: int | None = None,
    seed: int = 0,
) -> pd.DataFrame:
    """Hold each covariance's minimum-variance portfolio for `step` periods, then estimate again.

    Nothing is estimated from later periods. Short sales are free, and trading costs nothing.

    Parameters
    ----------
    returns, factors
        As for `MatrixFactorModel`, not standardized; or a panel alone.
    options : Options, optional
        Only ``missing`` matters, which says whether gaps are allowed: the covariance finds its
        own components in each window.
    window, step : int, optional
        The periods behind each covariance, and until the next; by default by the frequency.
    half_life : float or None
        As for `MatrixFactorFit.covariance`.
    standardize : bool
        Has no effect, since the covariance follows each series' units.
    draws, block, seed
        Of the block bootstrap.

    Returns
    -------
    DataFrame
        A line for each ``method`` and ``horizon``, with the ``realized`` and ``predicted``
        volatility: yearly if the periods are dates. ``difference`` is the model's realized
        volatility less this method's, and its 95% interval is ``lower`` to ``upper``.
        ``bias`` is 1 and ``qlike`` 0 for predictions that come true. docs/risk.md describes the
        methods and the other columns.
    """
    sample = prepared(returns, factors, options)[0]
    plan = Schedule.of(sample.time, window, step)
    require_draws(draws)
    blocks = {horizon: block_length(plan.scored, block, horizon) for horizon in plan.horizons}
    refits = []
    for start in progress(plan.starts, "Backtest"):
        seen = slice(start - plan.window, start)
        history = History.of(sample.returns[seen], sample.factors[seen])
        refits.append(_portfolios(history, plan.horizons, half_life))

    later = [sample.returns[start : start + plan.step] for start in plan.starts]
    tables = []
    for horizon, length in blocks.items():
        held = {method: [refit[horizon][method] for refit in refits] for method in refits[0][1]}
        table = _scores(held, later, horizon, draws, length, seed)
        table[["realized", "predicted", "difference", "lower", "upper"]] *= plan.per_year**0.5
        tables.append(table)
    design = {"window": plan.window, "step": plan.step, "refits": len(refits)}
    design |= {"periods": plan.scored, "periods_per_year": plan.per_year}
    return sample.table(pd.concat(tables, ignore_index=True).assign(**design)[COLUMNS])


def _portfolios(
    history: History, horizons: tuple[int, ...], half_life: float | None
) -> dict[int, dict[str, _Portfolio]]:
    """Form every method's portfolio for each horizon, from one window."""
    held = well_covered(history)
    if held.sum() < 2:
        raise InputError(
            "A backtest needs two series that trade through each window, and one window has "
            f"{held.sum()}. Add series, or start the sample later."
        )
    equal = np.full(held.sum(), 1 / held.sum())

    def portfolio(weights: Array, variance: float) -> _Portfolio:
        everywhere = np.zeros(len(held))
        everywhere[held] = weights
        return _Portfolio(everywhere, variance)

    def least_variance(solved: Array) -> _Portfolio:
        return portfolio(solved / solved.sum(), 1 / solved.sum())

    ones = np.ones(held.sum())
    unstructured = next_covariance(history.without_factors(), half_life, components=False)
    rivals = {"no_factors": unstructured.of(held).solve(ones)} | shrinkage_rivals(history, held)
    if history.factors.size:
        rivals["known_diagonal"] = known_and_diagonal(history).of(held).solve(ones)
    form, found = next_covariance(history, half_life), {}
    for horizon in horizons:
        model = over_horizon(form, history, horizon).of(held).times(1 / horizon)
        found[horizon] = {
            "model": least_variance(model.solve(ones)),
            **{method: least_variance(solved) for method, solved in rivals.items()},
            "equal": portfolio(equal, float(equal @ model.multiply(equal))),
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
    squares = overlapping_sums(earned - earned.mean(axis=0), horizon) ** 2 / horizon
    realized = np.sqrt(squares.mean(axis=0))
    resamples = (resampled_days(len(squares), block, seed, draw) for draw in range(draws))
    redrawn = np.sqrt([squares[days].mean(axis=0) for days in resamples])
    lower, upper = np.quantile(redrawn[:, :1] - redrawn, (0.025, 0.975), axis=0)
    trades = np.abs(np.diff(weights, axis=1)).sum(axis=2)
    # A sum over several periods belongs to the refit in which it starts.
    refit = np.repeat(np.arange(len(later)), [len(run) for run in later])[: len(squares)]
    surprises = pd.DataFrame(squares / variances.T[refit])
    ratios = surprises.groupby(refit).transform("mean").clip(np.finfo(float).eps)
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
        "bias": np.sqrt(surprises.mean()),
        "qlike": (ratios - np.log(ratios) - 1).mean(),
    }
    return pd.DataFrame(table)
