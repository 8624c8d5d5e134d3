"""A finding, and the phrases that several of them use."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from factorgrid.analysis.inference._multiple_tests import adjusted_p_values
from factorgrid.report._source import Source
from factorgrid.report._wording import LEVEL, number, p_value


class Finding(NamedTuple):
    """A verdict, the numbers behind it, and the section that shows them."""

    verdict: str
    evidence: str
    section: str


def p_equals(value: float) -> str:
    """Write "p = 0.031" or "p < 0.001", with no-break spaces."""
    text = p_value(value)
    return f"p {text if text.startswith('<') else f'= {text}'}".replace(" ", "\N{NO-BREAK SPACE}")


def holm_rejects(p_values: pd.Series) -> np.ndarray:
    """Mark the tests that reject after Holm's correction for their number. NaN is no test."""
    return adjusted_p_values(p_values.to_numpy(float), "holm") <= LEVEL


def in_points(gain: float, lower: float, upper: float) -> str:
    """Write a difference of R² with its interval, to enough digits to show the ends' signs."""
    digits = next((n for n in (1, 2) if 100 * min(abs(lower), abs(upper)) >= 10**-n), 3)
    gain_, lower_, upper_ = (number(100 * share, digits) for share in (gain, lower, upper))
    return f"{gain_} points (95% interval {lower_} to {upper_})"


def rolling_gains(results: Source, *columns: str) -> pd.Series | None:
    """Find the study's own line of ``r_squared_gain``, if it has all of `columns`."""
    if not results.has("r_squared_gain"):
        return None
    table, ranks = results.table("r_squared_gain"), results.fit.options.ranks
    # Ranks that are chosen from the data are chosen again in each window, and left blank.
    own = (table["k"] == ranks[0]) & (table["r"] == ranks[1]) if ranks else table["k"].isna()
    lines = table[own].reindex(columns=list(columns)).dropna()
    return lines.iloc[0] if len(lines) else None
