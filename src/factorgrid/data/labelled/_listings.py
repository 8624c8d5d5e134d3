"""Series that come and go: which are long enough to fit."""

from dataclasses import replace

import numpy as np
import pandas as pd

from factorgrid.data._screening import COPY
from factorgrid.data.labelled._sample import Sample
from factorgrid.data.labelled._unpacking import show_label, show_labels
from factorgrid.errors import DataWarning, InputError
from factorgrid.support._warnings import warn

_FEWEST_RETURNS = 20


def without_short_series(sample: Sample) -> Sample:
    """Exclude the series with too few returns, and drop the rows and columns that this empties.

    Unlabelled ones stay, all NaN, so that the others keep their positions.
    """
    counts, least = _counts_and_least(sample)
    if counts.max() < least:
        raise InputError(
            f"No series is long enough to fit: the longest has {counts.max()} returns, and {least} "
            "are needed. Prices that stand still for long give no returns. Widen the sample."
        )
    # In a grid, a cell without any value is no fault: a country does not trade with itself.
    never = (counts == 0) & counts.any(axis=1, keepdims=True) & counts.any(axis=0)
    sample = _without_copies(sample, counts < least)
    copies = sample.series.isin(list(sample.excluded.index)).reshape(counts.shape)
    sample = exclude(sample, (counts < least) & ~never & ~copies, least)
    rows, columns = (
        sample.present.any(axis=1 - side) | (name not in sample.labelled)
        for side, name in enumerate(("row", "column"))
    )
    if rows.all() and columns.all():
        return sample
    return replace(
        sample,
        returns=sample.returns.compress(rows, axis=1).compress(columns, axis=2),
        factors=sample.factors.compress(columns, axis=2),
        rows=sample.rows[rows],
        columns=sample.columns[columns],
        industries=None if sample.industries is None else sample.industries[rows],
        risk_free=None if sample.risk_free is None else sample.risk_free[:, columns],
        trading_states=sample.trading.states[:, rows][:, :, columns],
    )


def with_short_series_missing(sample: Sample) -> Sample:
    """Blank what a fit would exclude, so that scores are of its series. No row is dropped."""
    if not sample.listings:
        return sample
    counts, least = _counts_and_least(sample)
    if counts.max() < least or not (short := (counts > 0) & (counts < least)).any():
        return sample
    return replace(sample, returns=np.where(short, np.nan, sample.returns))


def _counts_and_least(sample: Sample) -> tuple[np.ndarray, int]:
    """Give each series' number of returns (p, q), and the number that a fit needs."""
    counts = np.sum(~np.isnan(sample.returns), axis=0)
    return counts, max(_FEWEST_RETURNS, len(sample.factor_names) + 2)


def _without_copies(sample: Sample, short: np.ndarray) -> Sample:
    """Exclude the series that are `short` (p, q) because what they copied was removed."""
    if sample.suspects is None:
        return sample
    copies = sample.suspects[sample.suspects["removed"] & (sample.suspects["kind"] == COPY)]
    originals = dict(zip(copies["series"], copies["original"], strict=True))
    gone = short & sample.series.isin(list(originals)).reshape(short.shape)
    reasons = [f"a copy of {show_label(originals[key])}" for key in sample.series[gone.ravel()]]
    return _set_missing(sample, gone, reasons) if reasons else sample


def exclude(sample: Sample, short: np.ndarray, least: int) -> Sample:
    """Blank the series (p, q) that are `short` of `least` returns, and name them in one warning."""
    if not short.any():
        return sample
    counts = np.sum(~np.isnan(sample.returns[:, short]), axis=0)
    reasons = [f"{count} return{'s' * int(count != 1)}, and {least} are needed" for count in counts]
    names = sample.series[short.ravel()]
    warn(
        f"{len(names)} of {short.size} series are too short to fit, with under {least} returns, "
        f"and are left out: {show_labels(names)}. fit.excluded lists them.",
        DataWarning,
    )
    return _set_missing(sample, short, reasons)


def _set_missing(sample: Sample, gone: np.ndarray, reasons: list[str]) -> Sample:
    excluded = pd.Series(reasons, sample.series[gone.ravel()], name="reason")
    if len(sample.excluded):
        excluded = pd.concat([sample.excluded, excluded])
    return replace(sample, returns=np.where(gone, np.nan, sample.returns), excluded=excluded)
