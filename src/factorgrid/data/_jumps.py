"""Price moves that may be faults of the data, such as unadjusted splits or pence for pounds."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

JUMP_COLUMNS = ["ticker", "date", "return", "score", "hint"]
BAD_TICK, SPLIT, JUMP = "bad tick", "split", "jump"

# A move is worth a look if its log return, less the market's, is this large and this many usual
# moves; or if it is huge.
MIN_JUMP = 0.2
MIN_SCORE = 10
HUGE_JUMP = np.log(2.5)
UNDONE_WITHIN = 5  # prices
MIN_STOCKS_FOR_MARKET = 5
MIN_USUAL_MOVE = 0.005  # so that a price which seldom changes does not score without bound
LEAST_ERROR = np.log(1.4)  # a smaller move is never taken for an error

_SPLITS = {1.5: (3, 2), 2.5: (5, 2)} | {
    n: (n, 1) for n in (2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50)
}
_MEDIAN_TO_SD = 1.4826
_RECENT = 60  # moves before a jump, which give the volatility at that time
_CALM = 2  # the mean size of the moves around a jump, in units of that volatility
_ISOLATED = 17  # the size of a jump in those units that fat tails alone hardly ever reach
_LARGEST_MARKET_MOVE = np.log(4)  # beyond it, the whole date is wrong, as in a change of units
_TOTAL_LOSS = np.log(1e-5)
_ERRATIC = 6  # doubtful jumps in a series, after which no jump between them is trusted


class _Jump(NamedTuple):
    """A large move of one series. `kind` is empty unless it looks like an error."""

    step: int
    score: float
    hint: str
    kind: str = ""
    certain: bool = False
    correction: int | None = None  # the step that undoes it


def suspect_jumps(prices: pd.DataFrame) -> pd.DataFrame:
    """List one market's jumps that are worth a look, real ones included, the most suspect first.

    A jump's `score` is its log return, net of the market's median, in units of the stock's usual
    move (a robust s.d., grown by the root of the sessions spanned if prices were missing).

    Parameters
    ----------
    prices : DataFrame of shape (dates, stocks)
        Missing and non-positive prices are skipped.

    Returns
    -------
    DataFrame
        ``ticker``, ``date``, ``return`` (simple, decimal), ``score`` and a ``hint`` at the cause.
    """
    logs = np.log(prices.where(np.isfinite(prices) & (prices > 0)).dropna(how="all"))
    own_logs = logs.sub(market_moves(logs.diff().to_numpy()).cumsum(), axis=0)
    rows = []
    for ticker in logs.columns[(own_logs.ffill().diff().abs() >= MIN_JUMP).any().to_numpy()]:
        priced = np.flatnonzero(logs[ticker].notna())
        moves = np.diff(logs[ticker].to_numpy()[priced])
        own_moves = np.diff(own_logs[ticker].to_numpy()[priced])
        rows += [
            (ticker, logs.index[priced[step + 1]], np.expm1(moves[step]), score, hint)
            for step, score, hint, *_ in _scan(moves, own_moves, np.diff(priced))
        ]
    jumps = pd.DataFrame(rows, columns=JUMP_COLUMNS).astype({"return": float, "score": float})
    return jumps.sort_values("score", ascending=False, kind="stable", ignore_index=True)


def market_moves(moves: np.ndarray) -> np.ndarray:
    """Return each period's median of log returns (T, N), or 0 if too few or impossible."""
    counts = np.sum(~np.isnan(moves), axis=1, keepdims=True)
    if counts.max(initial=0) < MIN_STOCKS_FOR_MARKET:
        return np.zeros(len(moves))
    middle = np.hstack([(counts - 1) // 2, counts // 2])  # NaN sorts last
    medians = np.take_along_axis(np.sort(moves, axis=1), middle, axis=1).mean(axis=1)
    possible = np.abs(medians) < _LARGEST_MARKET_MOVE
    return np.where((counts[:, 0] >= MIN_STOCKS_FOR_MARKET) & possible, medians, 0.0)


def find_errors(moves: np.ndarray, own_moves: np.ndarray) -> dict[int, tuple[str, bool]]:
    """Judge one series' log returns, given also net of the market's.

    Each step that looks like an error gets its kind, and whether it is near certain.
    """
    errors = {
        step: (jump.kind, jump.certain)
        for jump in _scan(moves, own_moves, np.ones(len(moves), int))
        for step in (jump.step, jump.correction)
        if jump.kind and step is not None
    }
    # In real turbulence, a price does not stand still right before or after a large move.
    large, still = np.flatnonzero(np.abs(moves) >= LEAST_ERROR).tolist(), np.pad(moves == 0, 1)
    signs = [t for t in large if still[t] or still[t + 2] or errors.get(t, ("", False))[1]]
    for step in large if len(signs) >= _ERRATIC else ():
        if signs[0] <= step <= signs[-1]:
            errors[step] = errors.get(step, (JUMP,))[0], True
    if len(signs) >= _ERRATIC and len(errors) > len(moves) / 2:  # as for percent among decimals
        return {step: (errors.get(step, (JUMP,))[0], True) for step in range(len(moves))}
    return errors


def _scan(moves: np.ndarray, own: np.ndarray, spans: np.ndarray) -> Iterator[_Jump]:
    sizes = np.abs(own)
    usual = _robust_sd(sizes)
    scores = sizes / (usual * np.sqrt(spans))
    large = ((sizes >= MIN_JUMP) & (scores >= MIN_SCORE)) | (sizes >= HUGE_JUMP)
    corrections = set()
    large &= np.abs(moves) >= MIN_JUMP  # standing still in a crash is no jump
    for step in np.flatnonzero(large).tolist():
        if step in corrections:
            continue
        volatility = max(usual, _robust_sd(sizes[max(step - _RECENT, 0) : step]))
        # A bad print and its correction are one fault. Each has the noise of its own period.
        misses = np.abs(own[step + 1 : step + 1 + UNDONE_WITHIN] + own[step])
        undone = misses < max(min(4 * volatility, sizes[step] / 5), sizes[step] / 12)
        correction = int(step + 1 + undone.argmax()) if undone.any() else None
        ratio = _split_ratio(sizes[step], volatility)
        hints = [
            _ratio_hint(own[step], ratio),
            f"no price for {spans[step] - 1} of the sessions before" * int(spans[step] > 1),
            "soon undone: a bad print?" * (correction is not None),
        ]
        kind, certain = _diagnose(own, step, correction, ratio, volatility)
        corrections.add(correction)
        hint = "; ".join(filter(None, hints))
        yield _Jump(step, float(scores[step]), hint, kind, certain, correction)


def _diagnose(
    own: np.ndarray, step: int, correction: int | None, ratio: float | None, volatility: float
) -> tuple[str, bool]:
    """Name the error that a jump looks like, and say whether it is near certain.

    News makes a stock volatile for some time, whereas an error leaves the moves around it calm.
    """
    size, factor = abs(own[step]), np.exp(abs(own[step]))
    around = [t for t in range(max(step - 2, 0), step + 4) if t not in (step, correction)]
    neighbours = np.abs(own[[t for t in around if t < len(own)]])
    calm = neighbours.sum() <= max(_CALM * volatility, size / 40) * len(neighbours)
    isolated = calm and (size >= _ISOLATED * volatility or factor >= 8)
    if size < LEAST_ERROR:
        return "", False
    if correction is not None and (factor >= 4 or (isolated and correction <= step + 2)):
        return BAD_TICK, True
    if own[step] < 0 and step == len(own) - 1:  # a last return may be a bankruptcy's
        return JUMP * bool(factor >= 45 and own[step] > _TOTAL_LOSS), False
    if own[step] > _TOTAL_LOSS and (factor >= 45 or (isolated and own[step] >= np.log(8))):
        return SPLIT if ratio else JUMP, True
    if isolated and ratio and ratio % 1 == 0:
        return SPLIT, ratio >= 4  # real crashes and takeover bids reach a factor of 2 or 3
    return JUMP * bool(factor >= (3 if isolated else 8)), False


def _robust_sd(sizes: np.ndarray) -> float:
    return max(_MEDIAN_TO_SD * float(np.median(sizes)) if len(sizes) else 0, MIN_USUAL_MOVE)


def _split_ratio(size: float, volatility: float) -> float | None:
    """Find the usual ratio of a split that is within the period's noise of a jump's log size."""
    ratio = min(_SPLITS, key=lambda ratio: abs(size - np.log(ratio)))
    tolerance = np.clip(3 * volatility, max(0.03, size / 40), 0.06 if ratio < 8 else 0.25)
    return ratio if abs(size - np.log(ratio)) <= tolerance else None


def _ratio_hint(jump: float, ratio: float | None) -> str:
    if abs(abs(jump) - np.log(100)) < 0.15:
        return "a factor of 100: pence for pounds?"
    if ratio is None:
        return ""
    many, few = _SPLITS[ratio]
    if jump < 0:
        return f"the size of a {many}-for-{few} split"
    return f"the size of a 1-for-{many} reverse split" if few == 1 else ""
