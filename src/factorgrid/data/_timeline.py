"""The dates behind the labels of the periods, their frequency, and how many make a year."""

from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile
from typing import Any

import numpy as np
import pandas as pd

from factorgrid.data.readers._cells.dates import stamp_of

# The longest typical gap between two observations, in days.
_LONGEST_GAPS = {"daily": 4, "weekly": 16, "monthly": 45, "quarterly": 135, "annual": np.inf}
FREQUENCIES = tuple(_LONGEST_GAPS)
PERIOD_NAMES = dict(zip(FREQUENCIES, ("day", "week", "month", "quarter", "year"), strict=True))
# Longer than any exchange's holiday; Shanghai shut for 20 days in February 1999.
LONGEST_CLOSURE = pd.Timedelta(days=21)
_DAY = pd.Timedelta(days=1)


@dataclass(frozen=True, eq=False)
class Timeline:
    """The periods of a table.

    Attributes
    ----------
    labels : Index
        As the caller gave them: timestamps, dates, periods, text, or numbers such as 20240131.
    dates : DatetimeIndex or None
        In local time, without a zone. None if the labels are no dates.
    """

    labels: pd.Index
    dates: pd.DatetimeIndex | None

    @classmethod
    def of(cls, labels: pd.Index) -> "Timeline":
        """Read labels of any type. A label that names a whole month or year gets its last day."""
        if isinstance(labels, pd.PeriodIndex):
            ends = labels.to_timestamp(how="end").normalize()
            return cls(labels, ends if ends.is_unique else labels.to_timestamp())
        if holds_dates(labels):
            return cls(labels, pd.DatetimeIndex(labels).tz_localize(None))
        return cls(labels, _parse(labels))

    @cached_property
    def frequency(self) -> str | None:
        """One of `FREQUENCIES`, or "intraday"; None without two dates."""
        if not len(self.gaps):
            return None
        gap = np.median(self.gaps)
        if gap < 0.9:  # a change of the clocks takes an hour off a day
            return "intraday"
        return next(name for name, longest in _LONGEST_GAPS.items() if gap <= longest)

    @property
    def is_monthly(self) -> bool:
        """Whether the periods are a month or longer, and so are matched by month."""
        return self.frequency in FREQUENCIES[2:]

    @cached_property
    def periods_per_year(self) -> float:
        """How many periods a year really has, holes in the sample aside; 1 without dates."""
        if not len(gaps := self.gaps):
            return 1.0
        gaps = gaps[gaps <= max(LONGEST_CLOSURE / _DAY, 1.5 * np.median(gaps))]
        return round(365.25 / float(gaps.mean()), 1)

    def between(self, start: Any, end: Any) -> slice:
        """Find the periods from `start` to `end`, both included. "2016" means all of that year."""
        if self.dates is None:
            return self.labels.slice_indexer(start, end)
        if isinstance(self.labels, pd.DatetimeIndex | pd.PeriodIndex):
            return self.labels.slice_indexer(_as_bound(start), _as_bound(end))
        known = dict(zip(self.labels, self.dates, strict=True))
        return self.dates.slice_indexer(*(known.get(e, _as_bound(e)) for e in (start, end)))

    @cached_property
    def gaps(self) -> np.ndarray:
        """The days from each date to the next."""
        if self.dates is None:
            return np.empty(0)
        gaps = np.diff(np.sort(self.dates.to_numpy())) / np.timedelta64(1, "D")
        return gaps[gaps > 0]


def holds_dates(index: pd.Index) -> bool:
    """Say whether labels are dates by their type, and not text or numbers."""
    kinds = ("date", "datetime", "datetime64", "period")
    return index.dtype.kind == "M" or index.inferred_type in kinds


def _as_bound(end: Any) -> Any:
    """Write 2016, 201612 or 20161231 as text that pandas slices by."""
    text = str(end)
    if not text.isdecimal():
        return end
    return f"{text[:4]}-{text[4:]}" if len(text) == 6 else text


def _parse(labels: pd.Index) -> pd.DatetimeIndex | None:
    """Read text or numbers as dates. Where day and month could be swapped, their order decides."""
    # Spreadsheets' serial days and Unix times cannot be told from plain counters.
    read = (stamp_of(str(label)) for label in labels)
    stamps = list(takewhile(lambda stamp: stamp and stamp.kind not in ("serial", "unix"), read))
    if not stamps or len(stamps) < len(labels):
        return None
    parts = pd.DataFrame(stamps)
    swapped = parts.assign(month=parts["day"], day=parts["month"])
    readings = [
        pd.DatetimeIndex(pd.to_datetime(each[["year", "month", "day", "minute"]], errors="coerce"))
        for each in (parts, swapped.where(parts["kind"] == "either", parts))
    ]
    return min(
        (dates for dates in readings if not dates.hasnans),
        key=lambda dates: (not dates.is_monotonic_increasing, abs(dates.diff()).max()),
        default=None,
    )
