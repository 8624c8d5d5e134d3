"""Ticks for numbers and dates that are chosen at drawing time, to fit the panel's real width."""

from typing import Any, cast

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import date2num, num2date
from matplotlib.ticker import Locator, MaxNLocator

from factorgrid.report._style import SMALL
from factorgrid.report._text import text_width


def number_axis(ax: Axes) -> None:
    """Give the x axis as many round numbers as have room, and never fewer than two."""
    ax.xaxis.set_major_locator(_NumberLocator())


def round_y_ticks(ax: Axes, most: int) -> None:
    """Divide the y axis at round numbers, into `most` intervals at most."""
    ax.yaxis.set_major_locator(MaxNLocator(most, steps=[1, 2, 5, 10]))


def time_axis(ax: Axes, times: Any) -> None:
    """Span the x axis over `times`, with as many round dates as have room."""
    index = pd.Index(times)
    ax.set_xlim(index.min(), index.max())
    if not isinstance(index, pd.DatetimeIndex):
        number_axis(ax)
        return
    dates = _DateLocator(pd.date_range(index.min().ceil("D"), index.max()))
    ax.xaxis.set_major_locator(dates)
    ax.xaxis.set_major_formatter(lambda x, _: num2date(x).strftime(dates.pattern))


class _WidthAwareLocator(Locator):
    @property
    def inches(self) -> float:
        ax = cast(Any, self.axis).axes
        return ax.bbox.width / ax.get_figure(root=True).dpi

    @property
    def view(self) -> tuple[float, float]:
        low, high = sorted(cast(Any, self.axis).get_view_interval())
        return low, high

    def has_room(self, ticks: np.ndarray, label: str) -> bool:
        low, high = self.view
        gaps = np.diff(ticks) / (high - low) * self.inches
        return bool((gaps > text_width(label, SMALL) + 0.12).all())


class _NumberLocator(_WidthAwareLocator):
    def __call__(self) -> Any:
        low, high = self.view
        for bins in range(7, 0, -1):
            ticks = np.asarray(MaxNLocator(bins, steps=[1, 2, 5, 10]).tick_values(low, high))
            decimals = max(0, -int(np.floor(np.log10(ticks[1] - ticks[0]) + 1e-9)))
            ticks = ticks[(ticks >= low - 1e-12) & (ticks <= high + 1e-12)]
            if self.has_room(ticks, f"−{np.abs(ticks).max():.{decimals}f}"):
                return ticks
        return ticks[[0, -1]]


class _DateLocator(_WidthAwareLocator):
    def __init__(self, days: pd.DatetimeIndex) -> None:
        months, years = days[days.day == 1], days[days.day_of_year == 1]
        choices = [(years[years.year % n == 0], "%Y") for n in (1, 2, 5, 10, 20, 50, 100)]
        if len(years) < 3:
            choices = [
                *((days[::n], "%Y-%m-%d") for n in (1, 2, 7, 14) if len(months) < 3),
                *((months[(months.month - 1) % n == 0], "%Y-%m") for n in (1, 2, 3, 6)),
                *choices,
            ]
        self.choices = [(date2num(ticks), pattern) for ticks, pattern in choices if len(ticks)]
        self.pattern = "%Y"

    def __call__(self) -> Any:
        low, high = self.view
        for ticks, pattern in self.choices:
            self.pattern = pattern
            ticks = ticks[(ticks >= low) & (ticks <= high)]
            if len(ticks) <= 12 and self.has_room(ticks, f"{num2date(low):{self.pattern}}0"):
                return ticks
        return [(low + high) / 2]
