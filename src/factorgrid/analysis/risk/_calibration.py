"""Cross-validation of how far the covariance understates the risk of optimized portfolios."""

import numpy as np

from factorgrid.analysis.risk._covariance import next_covariance
from factorgrid.analysis.risk._history import History
from factorgrid.errors import InputError

_BLOCKS, _LEAST_BLOCK = 4, 3
_COVERAGE = 0.8  # of the fullest series' returns, which a holding must have
_BREAK_RATIO = 2  # times the usual change of volatility, which marks a structural break


def well_covered(history: History) -> np.ndarray:
    """Say which series have traded enough for a test portfolio to hold them."""
    return (history.counts >= _COVERAGE * history.counts.max()) & history.returns.any(axis=0)


def specific_multiple(history: History) -> float:
    """Return the multiple of the specific variances that removes the bias of optimized risk.

    The covariance is estimated without each of four blocks of periods in turn, and its minimum-
    variance portfolio is held through that block. The forecast's shortfall is attributed to the
    specific variances, since an optimizer's errors grow with its bets on single series.
    """
    periods = np.arange(len(history.given))
    if len(periods) < _BLOCKS * _LEAST_BLOCK:
        raise InputError(
            f"optimized=True needs {_BLOCKS * _LEAST_BLOCK} periods, and the fit has "
            f"{len(periods)}. Widen the sample."
        )
    ratios, shares = [], []
    for block in np.array_split(periods, _BLOCKS):
        training, validation = history.during(np.delete(periods, block)), history.during(block)
        if not (held := well_covered(training) & well_covered(validation)).any():
            continue
        # Leave out structural breaks: a takeover's target is calm after the bid, and would be held
        # through the volatile time before it.
        change = np.sqrt(validation.variances / training.variances)
        held &= change < _BREAK_RATIO * np.median(change[held])
        form = next_covariance(training, None).of(held)
        weights = form.solve(np.ones(held.sum()))  # their predicted variance is their sum
        ratios.append(np.var(validation.returns[:, held] @ weights, ddof=1) / weights.sum())
        shares.append(weights**2 @ form.idiosyncratic / weights.sum())
    if not ratios:
        raise InputError(
            "optimized=True needs series that trade through most of the sample, and there are "
            "none. Fit a shorter sample."
        )
    return 1 + max(float(np.median(ratios) - 1) / float(np.mean(shares)), 0)
