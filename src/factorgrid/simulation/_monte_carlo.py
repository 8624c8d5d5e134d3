"""The runs of one cell of the Monte Carlo study."""

from collections.abc import Sequence
from dataclasses import asdict

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from factorgrid.errors import ConvergenceWarning
from factorgrid.estimation._estimate import Estimate
from factorgrid.estimation._methods import estimate, method_of
from factorgrid.estimation._options import Options, Ranks, whole_number
from factorgrid.estimation._ranks import ratio_ranks
from factorgrid.estimation._spectrum import Spectrum
from factorgrid.simulation._cells import Cell
from factorgrid.simulation._design import Simulation, simulate
from factorgrid.simulation._scores import errors
from factorgrid.support._numbers import Array
from factorgrid.support._warnings import silenced


def run_cell(
    cell: Cell,
    methods: Sequence[str] = ("autocov",),
    runs: int = 200,
    seed: int = 0,
    *,
    fixed_loadings: bool = False,
    known_factors: int = 5,
    ranks: Ranks = (3, 3),
    noise: str = "correlated",
) -> pd.DataFrame:
    """Simulate `runs` panels and fit each by every method.

    A run's panel depends only on `seed`, the cell and the run's number: not on the methods, the
    number of runs, or what else is running.

    Parameters
    ----------
    cell : Cell
        The strengths and sizes: ``Cell(row_strength, column_strength, rows, columns, periods)``.
    methods : sequence of str
        Those of `MatrixFactorModel.fit`. All of them see the same panels.
    runs, seed : int
    fixed_loadings : bool
        Draw A, R and C once for the cell, not in every run.
    known_factors, ranks, noise
        See `simulate`.

    Returns
    -------
    DataFrame
        A line for each run and method: the cell; the errors at the true ranks; the ranks ``k``
        and ``r`` that the method's rule picks; ``ranks_right`` and ``converged`` (0 or 1).
    """
    lines = []
    # The order of a threaded sum, and so its last digits, depends on the number of threads.
    with threadpool_limits(1), silenced(ConvergenceWarning):  # counted in `converged` instead
        for run in range(1, whole_number("runs", runs, least=1) + 1):
            truth = simulate(
                cell.periods,
                cell.rows,
                cell.columns,
                cell.strength,
                seed=(seed, *cell.key, run),
                loading_seed=(seed, *cell.key, 0) if fixed_loadings else None,
                known_factors=known_factors,
                ranks=ranks,
                noise=noise,
            )
            lines += [
                {"method": method, **asdict(cell), "run": run, **score_method(truth, method)}
                for method in methods
            ]
    return pd.DataFrame(lines)


def score_method(truth: Simulation, method: str) -> dict[str, float]:
    """Score a method's fit at the true ranks, and the ranks that it would have picked."""
    ranks = truth.row_loadings.shape[1], truth.column_loadings.shape[1]
    # Single precision halves the time, and its rounding is far below the sampling error.
    returns, factors = truth.returns.astype(np.float32), truth.factors.astype(np.float32)
    if method_of(Options(method)).nested:
        fit = estimate(returns, factors, Options(method, ranks))
        picked = _ratio_ranks(fit, factors)
    else:
        fit = estimate(returns, factors, Options(method))
        picked = fit.ranks
        if picked != ranks:
            fit = estimate(returns, factors, Options(method, ranks))
    return {
        **errors(fit, truth),
        "k": picked[0],
        "r": picked[1],
        "ranks_right": int(picked == ranks),
        "converged": int(fit.converged),
    }


def _ratio_ranks(fit: Estimate, factors: Array) -> Ranks:
    """Apply the ratio rule to a fit's eigenvalues, which saves a second decomposition."""
    periods, known, _ = factors.shape
    rows = Spectrum(fit.row_eigenvalues, fit.row_loadings)
    columns = Spectrum(fit.column_eigenvalues, fit.column_loadings)
    return ratio_ranks(rows, columns, periods, known)[0]
