"""When a backtest estimates and what it scores, by the frequency and length of the data."""

from dataclasses import dataclass

from factorgrid.data._timeline import Timeline
from factorgrid.errors import InputError
from factorgrid.estimation._options import whole_number

# The usual window and step, where they differ from those of daily data.
_USUAL = {"weekly": (104, 13), "monthly": (60, 12), "quarterly": (40, 4), "annual": (20, 1)}
_DAILY = (252, 63)
_LEAST_WINDOW, LEAST_SCORED = 12, 20
_LEAST_WEEKS = 8
_EVERY_DAY = 340  # periods a year, from which a week has seven


@dataclass(frozen=True)
class Schedule:
    """The windows of a backtest of `periods` periods.

    Attributes
    ----------
    horizons : tuple of int
        The numbers of periods over which returns are summed: 1, and for daily data a week too.
    """

    periods: int
    window: int
    step: int
    horizons: tuple[int, ...]

    @classmethod
    def of(cls, timeline: Timeline, window: int | None, step: int | None) -> "Schedule":
        """Check `window` and `step`, or choose them: the window is at most half the sample."""
        periods = len(timeline.labels)
        usual_window, usual_step = _USUAL.get(timeline.frequency or "", _DAILY)
        if window is None:
            window = max(_LEAST_WINDOW, min(usual_window, periods // 2, periods - LEAST_SCORED))
        window = whole_number("window", window, least=_LEAST_WINDOW)
        if periods < window + LEAST_SCORED:
            raise InputError(
                f"{periods} periods are too few for a backtest, which needs {LEAST_SCORED} after "
                f"its first window of {window}. Widen the sample"
                + (" or shorten the window." if periods >= _LEAST_WINDOW + LEAST_SCORED else ".")
            )
        step = min(usual_step, window // 4) if step is None else whole_number("step", step, least=1)
        week = 7 if timeline.periods_per_year > _EVERY_DAY else 5
        weeks = min(window, periods - window) // week if timeline.frequency == "daily" else 0
        return cls(periods, window, step, (1, week) if weeks >= _LEAST_WEEKS else (1,))

    @property
    def starts(self) -> range:
        """The first period for which each portfolio is held."""
        return range(self.window, self.periods, self.step)
