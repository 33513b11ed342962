"""From a row for each day to consecutive hours."""

from calendar import FRIDAY
from collections.abc import Iterator
from datetime import date
from itertools import pairwise

import pandas as pd

from market.errors import InputError
from scenarios.readers.draft import Findings, refuse
from scenarios.readers.limits import MAX_HOURS
from scenarios.readers.tabular.clocks import DAY
from scenarios.readers.tabular.table import Table
from scenarios.readers.tabular.time_axis import Axis, day_readings
from scenarios.readers.tabular.time_columns import Times


def build_day_axis(table: Table, times: Times, findings: Findings) -> Axis:
    """A row holds for its day. Markets quote no weekend, so a Friday's may hold for that too."""
    column, readings = times.columns[-1], day_readings(table, times)
    found = [(days, list(_breaks(table, column, days))) for days in readings]
    if len(sound := [days for days, problems in found if not problems]) > 1:
        first, second = (f"{days[0]:%d %B %Y}" for days in sound)
        cause = f"the date could be {first} or {second}; write it like 2020-07-06"
        raise InputError(f"{table.place(0, column)}: {cause}")
    # Mistaking the day for the month scatters a series over the year.
    days, problems = min(found, key=lambda own: (bool(own[1]), max(own[0]) - min(own[0])))
    refuse(problems)
    hours = pd.date_range(min(days), max(days) + DAY, freq="h", inclusive="left")
    if len(hours) > MAX_HOURS:
        raise InputError(f"{table.sheet.source}: more hours than the limit of {MAX_HOURS:,}")
    if len(readings) > 1:
        findings.notes.append(
            f"The dates in {table.sheet.name} are read as the days from {min(days):%d %B} to "
            f"{max(days):%d %B %Y}."
        )
    if len(hours) > 24 * len(days):
        findings.notes.append(f"Where {table.sheet.name} skips a weekend, Friday's values hold.")
    rows = pd.Series(range(len(days)), index=pd.DatetimeIndex(days)).sort_index()
    return Axis(hours, rows.reindex(hours, method="ffill").tolist(), rows_per_hour=1)


def _breaks(table: Table, column: int, days: list[date]) -> Iterator[str]:
    for earlier, later in pairwise(sorted(range(len(days)), key=days.__getitem__)):
        before, day = days[earlier], days[later]
        is_weekend = before.weekday() == FRIDAY and day - before == 3 * DAY
        if day == before:
            cause = f"a duplicate: {day} is also in row {table.row_numbers[earlier]}"
            yield f"{table.place(later, column)}: {cause}"
        elif day - before > DAY and not is_weekend:
            cause = f"a gap: no values after {before} and before {day}. Give each day a row"
            yield f"{table.place(later, column)}: {cause}"
