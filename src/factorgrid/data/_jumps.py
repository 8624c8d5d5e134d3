"""Price moves that may be faults of the data, such as unadjusted splits or pence for pounds.

No rule tells such a fault from a real crash, so the moves are ranked, and none is changed.
"""

import numpy as np
import pandas as pd

JUMP_COLUMNS = ["ticker", "date", "return", "score", "hint"]

# A suspect's log return, less the market's, is this large and this many usual moves; or it is huge.
MIN_JUMP = 0.2
MIN_SCORE = 10
HUGE_JUMP = np.log(2.5)
UNDONE_WITHIN = 5  # prices
MIN_STOCKS_FOR_MARKET = 5
MIN_USUAL_MOVE = 0.005  # so that a price which seldom changes does not score without bound

_SPLITS = {1.5: (3, 2), 2.5: (5, 2)} | {n: (n, 1) for n in (2, 3, 4, 5, 6, 7, 8, 10, 15, 20, 50)}
_MEDIAN_TO_SD = 1.4826


def suspect_jumps(prices: pd.DataFrame) -> pd.DataFrame:
    """List one market's suspect jumps, the most suspect first.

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
    steps = logs.diff()
    market = steps.median(axis=1).where(steps.count(axis=1) >= MIN_STOCKS_FOR_MARKET, 0.0)
    own_logs = logs.sub(market.cumsum(), axis=0)
    rows = []
    for ticker in logs.columns[(own_logs.ffill().diff().abs() >= MIN_JUMP).any().to_numpy()]:
        priced = np.flatnonzero(logs[ticker].notna())
        moves = np.diff(logs[ticker].to_numpy()[priced])
        own_moves = np.diff(own_logs[ticker].to_numpy()[priced])
        rows += [
            (ticker, logs.index[priced[step + 1]], np.expm1(moves[step]), score, hint)
            for step, score, hint in _scan(own_moves, np.diff(priced))
            if abs(moves[step]) >= MIN_JUMP  # standing still in a crash is no jump
        ]
    jumps = pd.DataFrame(rows, columns=JUMP_COLUMNS).astype({"return": float, "score": float})
    return jumps.sort_values("score", ascending=False, kind="stable", ignore_index=True)


def _scan(moves: np.ndarray, spans: np.ndarray) -> list[tuple[int, float, str]]:
    """Give the position, score and hint of each suspect among one stock's log returns."""
    sizes = np.abs(moves)
    usual = max(_MEDIAN_TO_SD * float(np.median(sizes)), MIN_USUAL_MOVE)
    scores = sizes / (usual * np.sqrt(spans))
    suspect = ((sizes >= MIN_JUMP) & (scores >= MIN_SCORE)) | (sizes >= HUGE_JUMP)
    tolerance = min(max(2 * usual, 0.02), 0.06)
    found, corrections = [], set()
    for step in np.flatnonzero(suspect):
        if step in corrections:
            continue
        hints = [_ratio_hint(moves[step], tolerance)]
        if spans[step] > 1:
            hints.append(f"no price for {spans[step] - 1} of the sessions before")
        # A bad print and its correction are one fault.
        undone = np.abs(moves[step + 1 : step + 1 + UNDONE_WITHIN] + moves[step]) < tolerance
        if undone.any():
            corrections.add(step + 1 + undone.argmax())
            hints.append("soon undone: a bad print?")
        found.append((int(step), float(scores[step]), "; ".join(filter(None, hints))))
    return found


def _ratio_hint(jump: float, tolerance: float) -> str:
    if abs(abs(jump) - np.log(100)) < 0.15:
        return "a factor of 100: pence for pounds?"
    ratio = min(_SPLITS, key=lambda ratio: abs(abs(jump) - np.log(ratio)))
    if abs(abs(jump) - np.log(ratio)) > tolerance:
        return ""
    many, few = _SPLITS[ratio]
    if jump < 0:
        return f"the size of a {many}-for-{few} split"
    return f"the size of a 1-for-{many} reverse split" if few == 1 else ""
