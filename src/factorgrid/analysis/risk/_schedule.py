"""When a backtest estimates and what it scores, by the frequency and length of the data."""

from dataclasses import dataclass

import pandas as pd

from factorgrid.data._timeline import Timeline
from factorgrid.errors import InputError
from factorgrid.estimation._options import whole_number

# The periods in a year, and the usual window and step.
_USUAL = {
    "daily": (252, 252, 63),
    "every day": (365, 252, 63),
    "weekly": (52, 104, 13),
    "monthly": (12, 60, 12),
    "quarterly": (4, 40, 4),
    "annual": (1, 20, 1),
    None: (1, 252, 63),
}
_LEAST_WINDOW, _LEAST_SCORED = 12, 20
_WEEKS, _LEAST_WEEKS = {"daily": 5, "every day": 7}, 8


@dataclass(frozen=True)
class Schedule:
    """The windows of a backtest of `periods` periods.

    Attributes
    ----------
    per_year : int
        The periods in a year; 1 if they are not dates.
    horizons : tuple of int
        The numbers of periods over which returns are summed: 1, and for daily data a week too.
    """

    periods: int
    window: int
    step: int
    per_year: int
    horizons: tuple[int, ...]

    @classmethod
    def of(cls, time: pd.Index, window: int | None, step: int | None) -> "Schedule":
        """Check `window` and `step`, or choose them: the window is at most half the sample."""
        name, periods = _frequency(time), len(time)
        per_year, usual_window, usual_step = _USUAL[name]
        if window is None:
            window = max(_LEAST_WINDOW, min(usual_window, periods // 2, periods - _LEAST_SCORED))
        window = whole_number("window", window, least=_LEAST_WINDOW)
        if periods < window + _LEAST_SCORED:
            raise InputError(
                f"{periods} periods are too few for a backtest, which needs {_LEAST_SCORED} after "
                f"its first window of {window}. Widen the sample"
                + (" or shorten the window." if periods >= _LEAST_WINDOW + _LEAST_SCORED else ".")
            )
        step = min(usual_step, window // 4) if step is None else whole_number("step", step, least=1)
        week = _WEEKS.get(name or "", periods)
        weekly = min(window, periods - window) >= _LEAST_WEEKS * week
        return cls(periods, window, step, per_year, (1, week) if weekly else (1,))

    @property
    def starts(self) -> range:
        """The first period for which each portfolio is held."""
        return range(self.window, self.periods, self.step)

    @property
    def scored(self) -> int:
        """How many periods follow the first window."""
        return self.periods - self.window


def _frequency(time: pd.Index) -> str | None:
    """Name the frequency; None for periods that are not dates, or several to a day."""
    timeline = Timeline.of(time)
    dates, name = timeline.dates, timeline.frequency
    if dates is None or name == "intraday":
        return None
    # A market that opens on one day of the weekend has at most a fifth of its sessions there.
    return "every day" if name == "daily" and (dates.day_of_week >= 5).mean() > 0.25 else name
