"""A run's time axis, and the periods over which a long run is averaged to fit a page."""

import re
from typing import Any

import matplotlib.dates as dates
import pandas as pd
from matplotlib.axes import Axes

from analysis.runs.folder import Run

HOUR = pd.Timedelta(hours=1)
MOST_POINTS = 1000
MOST_MONTH_LABELS = 12

_PERIODS = {1: "hourly", 24: "daily mean", 168: "weekly mean"}
_dates: Any = dates  # It has no type annotations.


def times(run: Run) -> pd.DatetimeIndex:
    """The start of each hour."""
    return pd.DatetimeIndex(run.table("hours")["time"], name="time")


def period_hours(run: Run) -> int:
    return next((n for n in _PERIODS if len(times(run)) <= n * MOST_POINTS), max(_PERIODS))


def period_name(run: Run) -> str:
    return _PERIODS[period_hours(run)]


def by_period(run: Run, by_hour: pd.DataFrame) -> pd.DataFrame:
    """The means of a table indexed by hour, indexed by the time at which each period starts."""
    length = period_hours(run)
    means = by_hour.groupby(by_hour.index.to_numpy() // length * length).mean()
    return means.set_axis(times(run)[means.index.to_numpy()])


def days(moments: Any) -> Any:
    """Times as the numbers that `time_axis` takes."""
    return _dates.date2num(moments)


def time_axis(ax: Axes, run: Run) -> None:
    time_axis_between(ax, times(run)[0], times(run)[-1] + HOUR)


def time_axis_between(ax: Axes, start: pd.Timestamp, end: pd.Timestamp) -> None:
    locator = _dates.AutoDateLocator(minticks=4, maxticks=8)
    formatter = _dates.ConciseDateFormatter(
        locator,
        formats=["%Y", "%b", "%d %b", *["%H:%M"] * 3],
        zero_formats=["%Y", "%b\n%Y", "%d %b", "%H:%M\n%d %b", *["%H:%M"] * 2],
    )
    ax.set_xlim(days(start), days(end))
    # Fixed once, as matplotlib would work the calendar out again for every pass of every format.
    ticks = [tick for tick in locator.tick_values(start, end) if days(start) <= tick <= days(end)]
    ax.set_xticks(
        ticks, [re.sub(r"\b0(?=\d )", "", text) for text in formatter.format_ticks(ticks)]
    )
    ax.set_xlabel(f"Time, from {start.day} {start:%B %Y}")


def month_axis(ax: Axes, months: "pd.Series[str]") -> None:
    """For data drawn at 0, 1, 2 and so on."""
    places = range(0, len(months), -(-len(months) // MOST_MONTH_LABELS))
    ax.set_xticks(places, [pd.Timestamp(months.iloc[i]).strftime("%b\n%Y") for i in places])
    ax.set_xlim(-0.6, len(months) - 0.4)
    ax.set_xlabel("Month")
    ax.xaxis.grid(False)
