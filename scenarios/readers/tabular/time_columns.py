"""Which columns of a table tell the time, and what they say for each row."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cache
from typing import TypeVar

from market.errors import InputError
from scenarios.readers.draft import refuse
from scenarios.readers.limits import MAX_HOURS
from scenarios.readers.tabular.cells import key, tidy
from scenarios.readers.tabular.stamps import Stamp, read_stamp
from scenarios.readers.tabular.table import Table

T = TypeVar("T")

UNDATED_START = date(2020, 1, 1)
"""The first day of a series that counts its hours and has no dates."""

_ENDING = ("hourending", "he", "hourend", "intervalending", "intervalend")
_BEGINNING = ("hourbeginning", "hb", "hourstart", "intervalbeginning", "intervalstart")
_CLOCKS = ("time", "timestamp", "datetime", *_BEGINNING, *_ENDING, "period", "hour")
_DATES = ("date", "day")
TIME_HEADINGS = frozenset({*_CLOCKS, *_DATES, "year", "month"})


@dataclass(frozen=True)
class Times:
    """Each row's stamp, with both a day and a clock. `ending` is whether it marks the interval's
    end, and `counted` whether the clock was a number of hours."""

    columns: tuple[int, ...]
    stamps: list[Stamp]
    ending: bool
    counted: bool = False
    undated: bool = False


def read_times(table: Table) -> Times:
    """One column of dates with times; or a date, or a year, month and day, beside an hour."""
    candidates = [n for heading in (*_CLOCKS, *_DATES) for n in table.positions(heading)]
    clock = _first(table, _CLOCKS)
    # A data frame's index comes first, under any heading or none.
    for column in (*candidates, 0):
        if _holds_whole_stamps(table.columns[column], alone=clock in (None, column)):
            return _from_stamps(table, column)
    if clock is None:
        raise InputError(
            f"{table.place(None)}: no column tells the hour. Add `time`, with values like "
            "2020-07-06 13:00, or `date` and `hour_ending`"
        )
    return _from_days_and_clock(table, clock)


def _first(table: Table, headings: Sequence[str]) -> int | None:
    return next((n for heading in headings for n in table.positions(heading)), None)


def _holds_whole_stamps(cells: Sequence[str], alone: bool) -> bool:
    """Midnight may be a bare date, and a workbook's bare dates come with a time of midnight."""
    stamps = []
    for cell in cells[:3]:
        try:
            stamps.append(read_stamp(cell))
        except ValueError:
            continue
    dated = [stamp for stamp in stamps if stamp.days]
    is_single_hour = alone and len(cells) == 1 and bool(dated) and dated[0].clock is not None
    return is_single_hour or any(stamp.clock for stamp in dated)


def _each(table: Table, column: int, cells: Sequence[str], read: Callable[[str], T]) -> list[T]:
    values, problems = [], []
    # Dates and hours repeat from row to row.
    read = cache(read)
    for row, cell in enumerate(cells):
        try:
            values.append(read(cell))
        except ValueError as error:
            problems.append(f"{table.place(row, column)}: {error}")
    refuse(problems)
    return values


def _dated(cell: str) -> Stamp:
    stamp = read_stamp(cell)
    if stamp.days is None:
        raise ValueError(f"{cell.strip()!r} has no date")
    return replace(stamp, clock=timedelta()) if stamp.clock is None else stamp


def _time_of_day(cell: str) -> Stamp:
    stamp = read_stamp(cell)
    if stamp.clock is None:
        raise ValueError(f"{cell.strip()!r} has no time of day")
    return stamp


def _count(cell: str, most: int) -> Stamp:
    # Markets write the repeated hour of a 25-hour day as `2*` or `02X`.
    match = re.fullmatch(r"(?:he? ?)?(\d{1,9})[*x]?", tidy(cell).casefold())
    if not match or int(match[1]) > most:
        raise ValueError(f"{cell.strip()[:40]!r} is not an hour from 0 to {most}")
    return Stamp(None, timedelta(hours=int(match[1])))


def _from_stamps(table: Table, column: int) -> Times:
    stamps = _each(table, column, table.columns[column], _dated)
    clocks = {stamp.clock for stamp in stamps}
    runs_to_24 = timedelta(hours=24) in clocks and timedelta() not in clocks
    heading = table.header[column]
    words = set(re.findall(r"[a-z]+", heading.casefold()))
    if words & {"utc", "gmt"}:
        stamps = [replace(stamp, offset=stamp.offset or timedelta()) for stamp in stamps]
    says_ending = bool(words & {"end", "ending"}) or key(heading) in _ENDING
    return Times((column,), stamps, says_ending or runs_to_24)


def _day_cells(table: Table) -> tuple[tuple[int, ...], Sequence[str]]:
    parts = [n for heading in ("year", "month", "day") for n in table.positions(heading)[:1]]
    if len(parts) == 3:
        rows = zip(*(map(cache(tidy), table.columns[n]) for n in parts), strict=True)
        return tuple(parts), list(map("-".join, rows))
    column = _first(table, _DATES)
    return ((), ()) if column is None else ((column,), table.columns[column])


def _from_days_and_clock(table: Table, column: int) -> Times:
    day_columns, day_cells = _day_cells(table)
    cells = table.columns[column]
    counted = not re.search(r"[-:/]|[aApP]\.?[mM]", cells[0])
    most = 25 if day_columns else MAX_HOURS
    clocks = _each(table, column, cells, (lambda c: _count(c, most)) if counted else _time_of_day)
    if day_columns:
        days = [stamp.days for stamp in _each(table, day_columns[-1], day_cells, _dated)]
    else:
        days = [clock.days or (UNDATED_START, UNDATED_START) for clock in clocks]
    return Times(
        columns=(*day_columns, column),
        stamps=[Stamp(day, c.clock, c.offset) for day, c in zip(days, clocks, strict=True)],
        ending=_is_ending(table, column, clocks, counted, dated=bool(day_columns)),
        counted=counted,
        undated=not day_columns,
    )


def _is_ending(table: Table, column: int, stamps: list[Stamp], counted: bool, dated: bool) -> bool:
    heading, clocks = key(table.header[column]), {stamp.clock for stamp in stamps}
    if heading in (*_BEGINNING, *_ENDING):
        return heading in _ENDING
    if timedelta() in clocks:
        return False
    if heading == "period" or timedelta(hours=24) in clocks or (counted and not dated):
        return True
    if counted:
        raise InputError(
            f"{table.place(None, column)}: with neither an hour 0 nor an hour 24, hour 1 could "
            "start at 00:00 or at 01:00. Name the column hour_ending or hour_beginning"
        )
    return False
